"""A supplier's monthly statement: how what its customers owe it moved."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from sqlalchemy import func, select
from sqlmodel import col

from edi_gateway.basics.dates import month_span
from edi_gateway.basics.money import ZERO
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.billing.tables import BillShare
from edi_gateway.market.ledger.remitting import cash_in_month
from edi_gateway.market.ledger.tables import Entry
from edi_gateway.market.suppliers.tables import Fee


@dataclass(frozen=True)
class Statement:
    """closing = opening + loaded + billed + tax_billed + late_charges - collected - credited - handed_back."""

    partner: str
    month: str
    opening_balance: Decimal
    opening_balances_loaded: Decimal
    billed: Decimal  # less cancels
    tax_billed: Decimal  # what the supplier owes the State
    late_charges: Decimal
    collected: Decimal  # less returns, and payments voided or moved away
    credited: Decimal  # Exhibit D, cancelled late charges and adjustments
    of_which_adjustments: Decimal  # credits less charges
    handed_back: Decimal
    closing_balance: Decimal
    remitted: Decimal  # less what the bank returned
    repaid: Decimal
    owed_back: Decimal  # by the supplier, at the month's end
    fees: Decimal  # billed apart, never netted


def statement(gateway: Gateway, partner: str, month: str) -> Statement:
    first, after = month_span(month)
    with gateway.read() as work:
        work.partner(partner)
        before, during = _changes(work, partner, first, after)
        sums = [func.sum(col(column)) for column in (BillShare.charges, BillShare.tax, BillShare.late_charge)]
        shares = select(*sums).where(
            col(BillShare.supplier) == partner, col(BillShare.dated) >= first, col(BillShare.dated) < after
        )
        billed, tax, late = (amount or ZERO for amount in work.rows(shares)[0])
        cash = cash_in_month(work, partner, first, after)
        fees = select(func.sum(col(Fee.amount))).where(
            col(Fee.partner) == partner, col(Fee.dated) >= first, col(Fee.dated) < after
        )
        fee_total = work.rows(fees)[0][0] or ZERO

    def lowered_by(*kinds: str) -> Decimal:
        return ZERO - sum((during.get(kind, ZERO) for kind in kinds), ZERO)

    return Statement(
        partner=partner,
        month=f"{first:%Y-%m}",
        opening_balance=before,
        opening_balances_loaded=during.get("opening", ZERO),
        billed=billed,
        tax_billed=tax,
        late_charges=late,
        collected=lowered_by(
            "payment",
            "returned-payment",
            "bill-cancelled",
            "voided-payment",
            "moved-payment",
            "adjustment-credit",
        ),
        credited=lowered_by("direct-payment", "late-charge-cancelled", "adjustment"),
        of_which_adjustments=lowered_by("adjustment"),
        handed_back=lowered_by("handed-back"),
        closing_balance=sum(during.values(), before),
        remitted=cash.remitted,
        repaid=cash.repaid,
        owed_back=cash.owed_back,
        fees=fee_total,
    )


def _changes(work: Work, partner: str, first: date, after: date) -> tuple[Decimal, dict[str, Decimal]]:
    """The receivable at the month's start, and its change within the month by kind of entry."""
    keys = (col(Entry.posted), col(Entry.kind), col(Entry.debit), col(Entry.credit))
    query = select(*keys, func.sum(col(Entry.amount))).where(
        col(Entry.owner) == partner, col(Entry.posted) < after
    )
    before, during = ZERO, dict[str, Decimal]()
    for posted, kind, debit, credit, amount in work.rows(query.group_by(*keys)):
        change = amount if debit == "receivable" else -amount if credit == "receivable" else ZERO
        if posted < first:
            before += change
        else:
            during[kind] = during.get(kind, ZERO) + change
    return before, during
