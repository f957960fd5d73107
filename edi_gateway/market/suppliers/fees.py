"""What suppliers owe the utility for its services (Terms and Conditions 19, 20 and 28). Never netted from an 820."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Literal

from edi_gateway.basics.dates import month_span
from edi_gateway.basics.errors import InputError
from edi_gateway.basics.money import ZERO, require_money
from edi_gateway.basics.quick import Quick
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import load_customer
from edi_gateway.market.journal.keeping import add_to_journal, fee_heading
from edi_gateway.market.suppliers.tables import Fee
from edi_gateway.pricing import round_cents
from stored import col

OFFER_BILLS = "standard-offer-bills"

DESCRIPTIONS = {
    "consolidated-bill": "Consolidated bill (19-B)",
    OFFER_BILLS: "Share of standard-offer bills (19-A, 19-B)",
    "off-cycle-drop": "Off-cycle drop (19-C)",
    "actual-read": "Off-cycle drop with an actual read (19-C, 3-B)",
    "same-day-read": "Off-cycle drop with a read the same day (19-C, 3-B)",
    "history": "Usage history (20)",
    "interval-history": "Interval history (20)",
    "older-history": "Older history (20)",
    "special-work": "Special work (20)",
    "non-standard": "Non-standard work, as quoted (19-F, 19-G)",
    "credit": "Credit",
}

ServiceKind = Literal["older-history", "special-work", "non-standard", "credit"]


class NewFee(Quick):
    partner: str
    dated: date
    kind: str
    amount: Decimal
    account: str | None = None
    note: str | None = None
    once: str | None = None  # a fee with this key is charged only the first time
    incurred: date | None = None


@dataclass(frozen=True)
class FeeLine:
    date: date
    kind: str
    description: str
    account: str | None
    note: str | None
    amount: Decimal


@dataclass(frozen=True)
class FeeStatement:
    partner: str
    month: str
    lines: list[FeeLine]
    total: Decimal


def describe_fee(kind: str) -> str:
    return DESCRIPTIONS.get(kind) or kind.replace("-", " ").capitalize()


def charge_fees(work: Work, fees: Sequence[NewFee]) -> None:
    charged = set(work.existing(col(Fee.once), {fee.once for fee in fees if fee.once}))
    new = [_in_an_open_month(work, fee) for fee in fees if fee.amount and fee.once not in charged]
    work.add_records(Fee, NewFee.__struct_fields__, new)
    sums: defaultdict[tuple[date, str], Decimal] = defaultdict(Decimal)
    for fee in new:
        sums[fee.dated, fee.partner] += fee.amount
    add_to_journal(work, ((fee_heading(*key), amount) for key, amount in sums.items()))


def _in_an_open_month(work: Work, fee: NewFee) -> NewFee:
    if fee.dated >= work.open_from:
        return fee
    note = ", ".join(filter(None, (fee.note, f"for {fee.dated}")))
    return replace(fee, dated=work.today, incurred=fee.dated, note=note)


def charge_for_service(
    gateway: Gateway,
    partner: str,
    kind: ServiceKind,
    quantity: Decimal,
    account: str | None = None,
    note: str | None = None,
) -> Decimal:
    """`quantity` is months of older history, hours of special work, or dollars quoted or credited."""
    quantity = require_money(quantity, "quantity")
    with gateway.write() as work:
        work.partner(partner)
        if account is not None:
            load_customer(work, account)
        if kind == "older-history" and quantity % 1:
            raise InputError("older history is charged by the whole month", field="quantity")
        schedule = work.fees_on(work.today)
        each = {
            "older-history": schedule.older_history_month,
            "special-work": schedule.special_work_hour,
            "credit": Decimal(-1),
        }
        amount = round_cents(quantity * each.get(kind, Decimal(1)))
        charge_fees(work, [NewFee(partner, work.today, kind, amount, account, note)])
        return amount


def fee_statement(gateway: Gateway, partner: str, month: str) -> FeeStatement:
    first, after = month_span(month)
    with gateway.read() as work:
        work.partner(partner)
        fees = work.all(
            Fee, Fee.partner == partner, Fee.dated >= first, Fee.dated < after, order=["dated", "id"]
        )
    lines = [
        FeeLine(
            f.dated,
            f.kind,
            describe_fee(f.kind),
            f.account,
            f.note,
            f.amount,
        )
        for f in fees
    ]
    return FeeStatement(partner, f"{first:%Y-%m}", lines, sum((line.amount for line in lines), ZERO))
