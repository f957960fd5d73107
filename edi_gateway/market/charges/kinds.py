"""The kinds of dated charge: what each is called, where its price comes from, and who may have it."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

from edi_gateway.home.gateway import Gateway
from edi_gateway.home.settings import Fees, in_force
from edi_gateway.market.ledger.charge_book import ARREARAGE
from edi_gateway.market.ledger.tables import Charge
from edi_gateway.pricing import round_cents

Needs = Literal["residence", "small", "net-billing"]
ConnectionFee = Literal["connection", "same-day-connection", "reconnection", "after-hours-reconnection"]
TransferFee = Literal["transfer", "same-day-transfer"]


@dataclass(frozen=True)
class Kind:
    words: str  # on the bill, unless the charge has its own
    clause: str | None = None  # of the Terms and Conditions
    entry: str = "fee"  # the kind of its ledger entries
    setting: str | None = None  # its price in `[[fees]]`. Without one, each charge gives its amount
    sheet: date = date.min  # the date of the sheet that the setting's default comes from
    unit: str | None = None  # what `quantity` counts
    scale: Decimal = Decimal(1)  # the part of the setting that one unit costs
    monthly: bool = False
    needs: Needs | None = None

    @property
    def is_credit(self) -> bool:
        return self.entry not in ("fee", "taxable-fee")

    def price(self, fees: Fees, quantity: Decimal | None) -> Decimal:
        return round_cents(getattr(fees, self.setting or "") * self.scale * (quantity or 1))

    def is_priced(self, fees: Fees, day: date) -> bool:
        """Whether the Terms that we have, or the operator, give its price for that day."""
        return self.setting is not None and (day >= self.sheet or self.setting in fees.model_fields_set)


_2020, _2022, _2025 = date(2020, 8, 15), date(2022, 8, 12), date(2025, 7, 1)
_HALF, _PERCENT = Decimal("0.5"), Decimal("0.01")
INSTALLED_COST = "dollars of installed cost"


def _once(words: str, clause: str, setting: str) -> Kind:
    return Kind(words, clause, setting=setting, sheet=_2020)


def _opt_out(words: str, setting: str, *, monthly: bool = False, liap: bool = False) -> Kind:
    scale, unit = _HALF if liap else Decimal(1), "meters"
    needs: Needs = "residence" if liap else "small"
    return Kind(words, "9-I", setting=setting, unit=unit, scale=scale, monthly=monthly, needs=needs)


def _monthly(words: str, clause: str, setting: str, sheet: date, unit: str) -> Kind:
    scale = _PERCENT if unit == INSTALLED_COST else Decimal(1)
    return Kind(words, clause, setting=setting, sheet=sheet, unit=unit, scale=scale, monthly=True)


KINDS = {
    "fee": Kind(""),
    "taxable": Kind("", entry="taxable-fee"),
    "credit": Kind("", entry="bill-credit"),
    "connection": _once("Connection of service", "3-B", "later_connection"),
    "same-day-connection": _once("Same-day connection of service", "3-B", "same_day_connection"),
    "reconnection": _once("Reconnection of service", "3-B", "reconnection"),
    "after-hours-reconnection": _once("After-hours reconnection", "3-B", "after_hours_reconnection"),
    "transfer": _once("Transfer of service", "3-B", "later_transfer"),
    "same-day-transfer": _once("Same-day transfer of service", "3-B", "same_day_transfer"),
    "collection": _once("Collection charge", "4-H", "collection"),
    "returned-check": _once("Returned check", "4-I", "returned_payment"),
    "landlord-collection": _once("Landlord's collection fee", "4-J", "landlord_collection"),
    "electronic-payment": Kind("Electronic payment fee", "4-K"),
    "payment-agency": _once("Payment agency fee", "4-L", "payment_agency"),
    "rental-meter": _monthly("Rental meter", "9-G", "rental_meter", _2022, "meters"),
    "opt-out": _opt_out("Advanced meter opt-out, initial charge", "opt_out"),
    "opt-out-monthly": _opt_out("Advanced meter opt-out", "opt_out_month", monthly=True),
    "opt-out-liap": _opt_out("Advanced meter opt-out, reduced initial charge", "opt_out", liap=True),
    "opt-out-monthly-liap": _opt_out(
        "Advanced meter opt-out, reduced", "opt_out_month", monthly=True, liap=True
    ),
    "opt-out-disconnection": _opt_out("Disconnection of an opt-out meter", "opt_out_disconnection"),
    "opt-out-reconnection": _opt_out("Reconnection of an opt-out meter", "opt_out_disconnection"),
    "plus-single-phase": _monthly("P.L.U.S. service, single phase", "14-C", "plus_pole", _2020, "poles"),
    "plus-polyphase": _monthly("P.L.U.S. service, polyphase", "14-C", "plus_polyphase_pole", _2020, "poles"),
    "upgrade-maintenance": _monthly(
        "O&M of distribution upgrades", "42-B", "upgrade_percent", _2025, INSTALLED_COST
    ),
    "interconnection-maintenance": _monthly(
        "O&M of interconnection facilities", "42-C", "interconnection_percent", _2025, INSTALLED_COST
    ),
    "low-income": Kind("Low-income assistance", "31-C", "assistance-credit", needs="residence"),
    "low-income-redistribution": Kind(
        "Low-income assistance, redistributed", "38-C", "assistance-credit", needs="residence"
    ),
    "oxygen": Kind("Oxygen pump or ventilator credit", "31-F", "assistance-credit", needs="residence"),
    ARREARAGE: Kind("Arrears forgiven", "31-G", "arrears-forgiven", needs="residence"),
    "expired-kwh": Kind("Share of expired kWh credits", "31-G", "assistance-credit"),
    "rec": Kind("Share of REC proceeds", "30-C", "rec-credit", needs="net-billing"),
    "deposit-interest": Kind("Interest on your deposit", "4-E", "deposit-interest"),
}


def is_monthly(charge: Charge) -> bool:
    return charge.bills is None and charge.kind != ARREARAGE


def amount_of(charge: Charge, fees: Fees) -> Decimal:
    """For one bill or, if it is monthly, one month. `fees` price a charge that gave no amount."""
    return KINDS[charge.kind].price(fees, charge.quantity) if charge.amount is None else charge.amount


@dataclass(frozen=True)
class KindView:
    kind: str
    description: str
    clause: str | None  # of the Terms and Conditions
    price: Decimal | None  # None: each charge gives its amount
    per: str | None
    credit: bool


def list_kinds(gateway: Gateway, on: date | None = None) -> list[KindView]:
    day = on or gateway.clock.today()
    fees, found = in_force(gateway.settings.fees, day), []
    for name, kind in KINDS.items():
        by_cost = kind.unit == INSTALLED_COST
        price = kind.price(fees, Decimal(1000 if by_cost else 1)) if kind.is_priced(fees, day) else None
        unit = "$1,000 of installed cost" if by_cost else (kind.unit or "").removesuffix("s")
        per = ", ".join(filter(None, (unit, "month" * kind.monthly)))
        found.append(KindView(name, kind.words, kind.clause, price, per or None, kind.is_credit))
    return found
