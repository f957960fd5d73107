"""A partner's month: its traffic, why its requests were refused, and its money."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from sqlalchemy import func, select

from edi_gateway.basics.dates import month_span
from edi_gateway.basics.money import ZERO
from edi_gateway.desk.aging import Aging, aging_of
from edi_gateway.desk.links import Link
from edi_gateway.desk.remittances import advice_links
from edi_gateway.desk.traffic import Traffic, count_traffic, start_of
from edi_gateway.desk.words import sentence
from edi_gateway.exchange.tables import InboundDocument
from edi_gateway.home.exceptions import OPEN
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work
from edi_gateway.market.billing.tables import BillShare
from edi_gateway.market.ledger.provider_books import IS_820, OF_CUSTOMERS
from edi_gateway.market.ledger.tables import RemitLine, Remittance
from edi_gateway.market.suppliers.fees import DESCRIPTIONS
from edi_gateway.market.suppliers.tables import Fee
from outbound.tables import OutboundDocument
from partners.profile import PartnerProfile
from stored import col


@dataclass(frozen=True)
class RefusalCount:
    code: str
    reason: str
    requests: int


@dataclass(frozen=True)
class FeeTotal:
    description: str
    count: int
    amount: Decimal


@dataclass(frozen=True)
class Remitted:
    dated: date
    reference: str
    cash: bool
    total: Decimal
    ach_trace: str | None
    advice: Link | None


@dataclass(frozen=True)
class PartnerMonth:
    first: date
    traffic: Traffic
    refusals: list[RefusalCount]  # commonest first; a request refused for two reasons counts under both
    billed: Decimal  # with tax and late charges, less cancels
    remittances: list[Remitted]  # newest first
    fees: list[FeeTotal]
    # These two are as of now, whatever the month.
    aging: Aging
    unremitted: Decimal

    @property
    def remitted(self) -> Decimal:
        return sum((each.total for each in self.remittances if each.cash), ZERO)

    @property
    def fee_total(self) -> Decimal:
        return sum((fee.amount for fee in self.fees), ZERO)


@dataclass(frozen=True)
class PartnerSummary:
    profile: PartnerProfile
    last_heard: datetime | None
    open_exceptions: int


def partner_summaries(gateway: Gateway) -> list[PartnerSummary]:
    theirs: Any = InboundDocument
    with gateway.read() as work:
        whose = col(ExceptionItem.partner)
        troubles = dict(work.rows(select(whose, func.count()).where(OPEN).group_by(whose)))
        return [
            PartnerSummary(
                partner.profile,
                work.rows(select(func.max(theirs.received_at)).where(theirs.partner == partner.id))[0][0],
                troubles.get(partner.id, 0),
            )
            for partner in work.partners.values()
        ]


def partner_month(gateway: Gateway, partner: str, month: str) -> PartnerMonth:
    first, after = month_span(month)
    with gateway.read() as work:
        work.partner(partner)
        share: Any = BillShare
        billed = select(*map(func.sum, (share.charges, share.tax, share.late_charge))).where(
            share.supplier == partner, share.dated >= first, share.dated < after
        )
        line: Any = RemitLine
        waiting = select(func.sum(line.amount)).where(
            line.remittance_id.is_(None), line.partner == partner, line.cash, OF_CUSTOMERS
        )
        return PartnerMonth(
            first,
            count_traffic(work, [partner], first, after),
            _refusals(work, partner, first, after),
            sum((part or ZERO for part in work.rows(billed)[0]), ZERO),
            _remittances(work, partner, first, after),
            _fees(work, partner, first, after),
            aging_of(work, partner),
            work.rows(waiting)[0][0] or ZERO,
        )


def latest_820s(gateway: Gateway, partner: str, most: int = 60) -> list[Remitted]:
    with gateway.read() as work:
        latest = (
            select(Remittance)
            .where(col(Remittance.partner) == partner, IS_820)
            .order_by(col(Remittance.id).desc())
        )
        rows = work.found(Remittance, latest.limit(most))
        return [Remitted(r.dated, r.reference, r.cash, r.total, r.ach_trace, None) for r in rows]


def _refusals(work: Work, partner: str, first: date, after: date) -> list[RefusalCount]:
    sent: Any = OutboundDocument
    within = (sent.partner == partner, sent.created_at >= start_of(first), sent.created_at < start_of(after))
    query = (
        select(sent.note, func.count()).where(*within, sent.kind == "814-6", ~sent.test).group_by(sent.note)
    )
    counts, codes = Counter[str](), work.codes(partner)
    for note, count in work.rows(query):
        counts.update(dict.fromkeys((note or "").split(), count))
    return [
        RefusalCount(codes.refusal_code(reason), codes.refusal_text(reason), count)
        for reason, count in counts.most_common()
    ]


def _remittances(work: Work, partner: str, first: date, after: date) -> list[Remitted]:
    within = (Remittance.partner == partner, Remittance.dated >= first, Remittance.dated < after)
    rows = work.all(Remittance, *within, IS_820, order=[col(Remittance.id).desc()])
    advices = advice_links(work, [row.reference for row in rows])
    return [
        Remitted(r.dated, r.reference, r.cash, r.total, r.ach_trace, advices.get(r.reference)) for r in rows
    ]


def _fees(work: Work, partner: str, first: date, after: date) -> list[FeeTotal]:
    fee: Any = Fee
    query = select(fee.kind, func.count(), func.sum(fee.amount)).group_by(fee.kind).order_by(fee.kind)
    rows = work.rows(query.where(fee.partner == partner, fee.dated >= first, fee.dated < after))
    return [FeeTotal(DESCRIPTIONS.get(kind) or sentence(kind), count, amount) for kind, count, amount in rows]
