"""A supplier's monthly statement: how what its customers owe it moved."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from sqlalchemy import func, select, text

from edi_gateway.basics.dates import month_span
from edi_gateway.basics.money import ZERO
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.billing.standard_offer.tables import ProviderCredit
from edi_gateway.market.billing.tables import BillShare
from edi_gateway.market.journal.keeping import FEES_OWED, SUPPLIER_FEE, balances_before, totals
from edi_gateway.market.journal.tables import JournalEntry
from edi_gateway.market.ledger.paying import CAME_BACK, PAID, REPAID
from edi_gateway.market.ledger.posting import IN_CASH
from edi_gateway.market.ledger.references import is_provider_payment
from edi_gateway.market.ledger.tables import Entry, Remittance
from edi_gateway.market.suppliers.awards import is_provider
from edi_gateway.market.usage.quantities import tidy
from stored import col

# The kinds of entry that put a payment on a debt, or take it off again.
COLLECTED = (
    "payment",
    "returned-payment",
    "bill-cancelled",
    "voided-payment",
    "moved-payment",
    "adjustment-credit",
)


@dataclass(frozen=True)
class OfferStatement:
    """A standard-offer provider's month. It is paid `billed` less `uncollectible`, some days after billing."""

    kwh: Decimal  # less cancels
    billed: Decimal
    uncollectible: Decimal
    remitted: Decimal  # less what the bank returned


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
    standard_offer: OfferStatement  # it is no part of the balances above, nor of `remitted`

    def figures(self) -> dict[str, Decimal]:
        """As one flat list. Standard offer's are left out of a month that has none."""
        own = {name: value for name, value in vars(self).items() if isinstance(value, Decimal)}
        offer = {f"standard_offer_{name}": value for name, value in vars(self.standard_offer).items()}
        return own | offer if any(offer.values()) else own


def statement(gateway: Gateway, partner: str, month: str) -> Statement:
    first, after = month_span(month)
    with gateway.read() as work:
        work.partner(partner)
        before = balances_before(work, first)[partner, "receivable"]
        during = totals(work, first, after, JournalEntry.owner == partner)
        sums = [func.sum(col(column)) for column in (BillShare.charges, BillShare.tax, BillShare.late_charge)]
        shares = select(*sums).where(
            col(BillShare.supplier) == partner, col(BillShare.dated) >= first, col(BillShare.dated) < after
        )
        billed, tax, late = (amount or ZERO for amount in work.rows(shares)[0])
        owed_back, offer = _owed_back(work, partner, after), offer_statement(work, partner, first, after)

    def change_to(book: str, *kinds: str) -> Decimal:
        return sum((h.sign_in(book) * n for h, n in during.items() if h.kind in kinds or not kinds), ZERO)

    def lowered_by(*kinds: str) -> Decimal:
        return ZERO - change_to("receivable", *kinds)

    return Statement(
        partner=partner,
        month=f"{first:%Y-%m}",
        opening_balance=before,
        opening_balances_loaded=change_to("receivable", "opening"),
        billed=billed,
        tax_billed=tax,
        late_charges=late,
        collected=lowered_by(*COLLECTED),
        credited=lowered_by("direct-payment", "late-charge-cancelled", "adjustment"),
        of_which_adjustments=lowered_by("adjustment"),
        handed_back=lowered_by("handed-back"),
        closing_balance=before + change_to("receivable"),
        remitted=ZERO - change_to("cash", PAID, CAME_BACK) - offer.remitted,
        repaid=change_to("cash", REPAID),
        owed_back=owed_back,
        fees=change_to(FEES_OWED, SUPPLIER_FEE),
        standard_offer=offer,
    )


def offer_statement(work: Work, partner: str, first: date, after: date) -> OfferStatement:
    within = (ProviderCredit.posted >= first, ProviderCredit.posted < after)
    credits, paid = work.all(ProviderCredit, ProviderCredit.partner == partner, *within, order=["posted"]), []
    if is_provider(work, partner):  # if not, spare reading the month's cash
        cash = (IN_CASH, Entry.posted >= first, Entry.posted < after, col(Entry.kind).in_((PAID, CAME_BACK)))
        paid = work.all(Entry, Entry.owner == partner, *cash, order=["posted"])
    return OfferStatement(
        tidy(sum((each.kwh for each in credits), ZERO)),
        sum((each.amount for each in credits), ZERO),
        sum((each.uncollectible for each in credits), ZERO),
        sum(
            (e.amount if e.kind == PAID else -e.amount for e in paid if is_provider_payment(e.rule or "")),
            ZERO,
        ),
    )


def _owed_back(work: Work, partner: str, after: date) -> Decimal:
    """Few 820s leave cash owed back, and a partial index holds those alone."""
    owing = (text("owed_back > 0"), Remittance.partner == partner, Remittance.dated < after)
    repaid = (text(f"kind = '{REPAID}'"), JournalEntry.owner == partner, JournalEntry.posted < after)
    owed = sum((each.owed_back or ZERO for each in work.all(Remittance, *owing, order=["dated"])), ZERO)
    repayments = work.all(JournalEntry, *repaid, order=["posted"])
    return owed - sum(each.amount if each.debit == "cash" else -each.amount for each in repayments)
