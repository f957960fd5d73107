"""Standard offer: its awards and retainage, and one provider's month."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from edi_gateway.basics.dates import month_span
from edi_gateway.basics.money import ZERO
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.billing.standard_offer.retainage import retainage_now
from edi_gateway.market.billing.standard_offer.tables import ProviderCredit
from edi_gateway.market.billing.statements import OfferStatement, offer_statement
from edi_gateway.market.ledger.provider_books import IS_820, OF_CUSTOMERS
from edi_gateway.market.ledger.recovered_lines import WAITING
from edi_gateway.market.ledger.tables import RemitLine, Remittance
from edi_gateway.market.suppliers.awards import CLASS_CODES, Awards
from edi_gateway.market.usage.quantities import tidy


@dataclass(frozen=True)
class ShareView:
    district: str
    customer_class: str
    effective: date
    until: date | None  # the first day of the class's next award
    partner: str
    percent: Decimal
    price: Decimal
    uncollectible_percent: Decimal
    load_asset: str | None  # None: the one in its profile
    load: int


@dataclass(frozen=True)
class Retainage:
    district: str
    customer_class: str
    balance: Decimal  # withheld, less written off


@dataclass(frozen=True)
class Payable:
    partner: str
    due: date
    amount: Decimal  # below zero, it is taken out of the next payment


@dataclass(frozen=True)
class CreditView:
    posted: date
    billed: date
    code: str  # the district and class
    cancel: bool
    kwh: Decimal
    price: Decimal
    amount: Decimal
    uncollectible: Decimal
    fee: Decimal
    invoice: str | None  # None: it goes in the next day's 810


@dataclass(frozen=True)
class PaymentView:
    dated: date
    reference: str
    amount: Decimal  # below zero, the provider owes it back
    ach_trace: str | None
    paid: bool


@dataclass(frozen=True)
class StandardOffer:
    awards: list[ShareView]
    retainage: list[Retainage]
    payable: list[Payable]


@dataclass(frozen=True)
class ProviderMonth:
    """It has nothing of another provider's."""

    partner: str
    month: str
    totals: OfferStatement
    credits: list[CreditView]
    payments: list[PaymentView]
    awards: list[ShareView]  # these two are as of now, whatever the month
    payable: list[Payable]


def show_standard_offer(gateway: Gateway) -> StandardOffer:
    with gateway.read() as work:
        awards = Awards.load(work)
        retainage = [
            Retainage(*CLASS_CODES[code], balance)
            for code, balance in retainage_now(work).items()
            if balance or awards.of_class(*CLASS_CODES[code])
        ]
        return StandardOffer(_shares(awards), retainage, _payable(work))


def provider_month(gateway: Gateway, partner: str, month: str) -> ProviderMonth:
    first, after = month_span(month)
    with gateway.read() as work:
        work.partner(partner)
        posted = (ProviderCredit.posted >= first, ProviderCredit.posted < after)
        credits = work.all(ProviderCredit, ProviderCredit.partner == partner, *posted, order=["posted", "id"])
        dated = (Remittance.dated >= first, Remittance.dated < after)
        payments = work.all(
            Remittance, Remittance.partner == partner, *dated, ~IS_820, Remittance.total != ZERO
        )
        return ProviderMonth(
            partner,
            f"{first:%Y-%m}",
            offer_statement(work, partner, first, after),
            list(map(_credit, credits)),
            [
                PaymentView(p.dated, p.reference, p.total, p.ach_trace, p.cash and not p.unpaid)
                for p in payments
            ],
            [each for each in _shares(Awards.load(work)) if each.partner == partner],
            [each for each in _payable(work) if each.partner == partner],
        )


def _credit(c: ProviderCredit) -> CreditView:
    money = (c.amount, c.uncollectible, c.fee)
    return CreditView(c.posted, c.billed, c.code, c.cancel, tidy(c.kwh), tidy(c.price), *money, c.invoice)


def _shares(awards: Awards) -> list[ShareView]:
    found = []
    for award in awards.all:
        key = (award.district, award.customer_class)
        until = next((a.effective for a in awards.of_class(*key) if a.effective > award.effective), None)
        for each in award.providers:
            terms = (tidy(each.percent), tidy(each.price), tidy(each.uncollectible_percent))
            found.append(
                ShareView(*key, award.effective, until, each.partner, *terms, each.load_asset, award.load)
            )
    return found


def _payable(work: Work) -> list[Payable]:
    totals: defaultdict[tuple[date, str], Decimal] = defaultdict(Decimal)
    for line in work.all(RemitLine, WAITING, ~OF_CUSTOMERS, order=["remittance_id"]):
        totals[line.due or work.today, line.partner] += line.amount
    return [Payable(partner, due, amount) for (due, partner), amount in sorted(totals.items()) if amount]
