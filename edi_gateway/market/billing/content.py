"""All that a bill said, kept as it was issued. Its 810s, its cancels and its printed page are made from this."""

from datetime import date
from decimal import Decimal
from operator import attrgetter, itemgetter

from msgspec import field, json

from edi_gateway.basics.money import ZERO
from edi_gateway.basics.quick import Quick
from edi_gateway.pricing import Line

_AMOUNT, _LATE_CHARGE = attrgetter("amount"), attrgetter("late_charge")
_SECOND = itemgetter(1)


class Priced(Quick):
    """One service over some days, with its delivery lines or one supplier's."""

    meter: str
    rate: str
    start: date
    end: date
    quantities: dict[str, Decimal]
    lines: list[Line]
    estimated: bool = False
    metered: bool = True
    bill_code: str | None = None

    @property
    def total(self) -> Decimal:
        return sum(map(_AMOUNT, self.lines), ZERO)


class Share(Quick):
    """One owner's part of a bill: the utility's, standard offer's or a supplier's."""

    owner: str
    services: list[Priced] = field(default_factory=list)
    tax: Decimal = ZERO
    late_charge: Decimal = ZERO
    balance_before: Decimal = ZERO
    supplier_account: str | None = None
    billing_option: str | None = None
    final: bool = False

    @property
    def charges(self) -> Decimal:
        total = ZERO
        for service in self.services:
            for line in service.lines:
                total += line.amount
        return total

    @property
    def total(self) -> Decimal:
        return self.charges + self.tax + self.late_charge


class NetBilling(Quick):
    delivered_kwh: Decimal
    generated_kwh: Decimal
    bank: list[tuple[date, Decimal]]  # after this bill: when each surplus was read, and the kWh left of it
    sold_kwh: Decimal | None = None  # of its surplus, in place of banking it (Terms and Conditions 29-D)


class BillContent(Quick):
    name: str
    address: list[str]
    cycle: str
    shares: list[Share]  # the utility's first
    fees: list[tuple[str, Decimal]] = field(default_factory=list)
    balance_before: Decimal = ZERO
    past_due: Decimal = ZERO
    credit_kept: Decimal = ZERO  # Exhibit D: credit on the utility's side, which pays for no supply
    budget_amount: Decimal | None = None
    net_billing: NetBilling | None = None
    lacks_supply: bool = False  # some supply could not be priced, and will come on a rebill
    fee_tax: Decimal | None = None  # the part of `fees` that is sales tax
    arrears: Decimal | None = None  # in the Arrearage Management Program, and so not asked for

    @property
    def total(self) -> Decimal:
        total = ZERO
        for share in self.shares:
            total += share.charges + share.tax + share.late_charge
        for _, amount in self.fees:
            total += amount
        return total

    @property
    def extras(self) -> Decimal:
        """All of the total but usage charges and their tax."""
        return sum(map(_LATE_CHARGE, self.shares), sum(map(_SECOND, self.fees), ZERO))

    @property
    def balance(self) -> Decimal:
        return self.balance_before + self.total

    @property
    def amount_due(self) -> Decimal:
        return max(self.balance + self.credit_kept - (self.arrears or ZERO), ZERO)

    @property
    def asked(self) -> Decimal:
        """A budget plan asks for its own amount and what is past due, in place of the balance."""
        return self.amount_due if self.budget_amount is None else self.budget_amount + self.past_due


_ENCODER, _DECODER = json.Encoder(), json.Decoder(BillContent)


def to_json(content: BillContent) -> str:
    return _ENCODER.encode(content).decode()


def from_json(stored: str) -> BillContent:
    return _DECODER.decode(stored)
