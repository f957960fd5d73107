"""The morning's overview: what came and went, and what needs someone."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

from sqlalchemy import func, select, text

from edi_gateway.audit.day.proof import Proof, prove_day
from edi_gateway.audit.readiness import readiness
from edi_gateway.basics.clock import maine_date
from edi_gateway.certification.onboarding import ProfileSubmission, list_submissions
from edi_gateway.certification.rounds import Progress
from edi_gateway.daily.exception_handling import Group, by_cause
from edi_gateway.daily.runs import RunRecord, list_runs
from edi_gateway.desk.deadlines import Deadline, deadlines
from edi_gateway.desk.links import Link, link_to
from edi_gateway.desk.setup_steps import ready_to_promote
from edi_gateway.desk.traffic import Traffic, count_traffic
from edi_gateway.desk.words import counted
from edi_gateway.exchange.partners import PartnerView, list_partners
from edi_gateway.home.exceptions import OPEN
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work
from outbound.tables import OutboundFile
from stored import col

_MOST_SHOWN = 4


@dataclass(frozen=True)
class OpenKind:
    kind: str
    count: int
    newest: ExceptionItem


@dataclass(frozen=True)
class Unacknowledged:
    partner: str
    file: Link
    documents: int
    delivered_at: datetime


@dataclass(frozen=True)
class Today:
    day: date
    since: date  # the business day before
    traffic: Traffic  # of today
    traffic_before: Traffic  # from `since` until last midnight
    exceptions: list[tuple[Group, ExceptionItem]]  # by cause, each with its newest; newest first
    overdue: list[Unacknowledged]  # the oldest few
    overdue_count: int
    undelivered: int
    deadlines: list[Deadline]
    last_run: RunRecord | None
    proofs: list[Proof]  # of the last run's day if that is over, and of today
    unready: list[str]
    bank_changes: list[PartnerView]  # those that wait for a second person
    profiles: list[ProfileSubmission]  # those from the portal that wait for approval
    certified: list[Progress]  # the suppliers that wait to be promoted

    @property
    def other_needs(self) -> list[str]:
        """What needs someone, although it is no exception."""
        run, late = self.last_run, sum(each.day <= self.day for each in self.deadlines)
        needs = (
            (not all(proof.ok for proof in self.proofs), "a day is out of balance"),
            (run and run.status in ("failed", "interrupted"), "the last run did not finish"),
            (run and maine_date(run.started_at) < self.since, "the exchange has missed a day"),
            (late, f"{counted(late, 'deadline')} due"),
            (self.bank_changes, "a bank account waits for approval"),
            (self.profiles, "a profile waits for approval"),
            (self.certified, "a supplier waits to be promoted"),
            (self.undelivered, "files are not delivered"),
            (self.unready, "the gateway is not ready to go live"),
        )
        return [words for stands, words in needs if stands]


def today(gateway: Gateway) -> Today:
    due, runs = deadlines(gateway), list_runs(gateway, job="exchange", idle_too=True, limit=1)
    groups, days = by_cause(gateway), {gateway.clock.today(), *(maine_date(run.started_at) for run in runs)}
    proofs = [prove_day(gateway, day) for day in sorted(days) if day <= gateway.clock.today()]
    unready, banks = (
        readiness(gateway).problems,
        [v for v in list_partners(gateway) if v.bank_awaiting_approval],
    )
    profiles = [each for each in list_submissions(gateway) if each.state == "waiting"]
    certified = ready_to_promote(gateway)
    with gateway.read() as work:
        newest = {
            i.id: i for i in work.among(ExceptionItem, col(ExceptionItem.id), [g.newest for g in groups])
        }
        day, since = work.today, work.today - timedelta(days=1)
        while not work.calendar.is_business_day(since):
            since -= timedelta(days=1)
        partners, overdue = list(work.partners), _overdue(work)
        return Today(
            day=day,
            since=since,
            traffic=count_traffic(work, partners, day, day + timedelta(days=1)),
            traffic_before=count_traffic(work, partners, since, day),
            exceptions=[(group, newest[group.newest]) for group in groups],
            overdue=overdue[:_MOST_SHOWN],
            overdue_count=len(overdue),
            undelivered=work.count(OutboundFile, text("state <> 'delivered'")),
            deadlines=due,
            last_run=next(iter(runs), None),
            proofs=proofs,
            unready=unready,
            bank_changes=banks,
            profiles=profiles,
            certified=certified,
        )


def open_by_kind(work: Work) -> list[OpenKind]:
    kind = col(ExceptionItem.kind)
    counts = dict(work.rows(select(func.max(col(ExceptionItem.id)), func.count()).where(OPEN).group_by(kind)))
    newest = sorted(work.among(ExceptionItem, col(ExceptionItem.id), counts), key=lambda item: -item.id)
    return [OpenKind(item.kind, counts[item.id], item) for item in newest]


def _overdue(work: Work) -> list[Unacknowledged]:
    """Those whose exception is still open: one that a coordinator has closed needs nobody."""
    file: Any = OutboundFile
    waiting = select(col(ExceptionItem.outbound_file_id)).where(
        OPEN, col(ExceptionItem.kind) == "997-overdue"
    )
    query = select(file.id, file.name, file.partner, file.documents, file.delivered_at).order_by(file.id)
    return [
        Unacknowledged(
            row.partner, link_to("outbound-file", row.id, row.name), row.documents, row.delivered_at
        )
        for row in work.rows(query.where(file.id.in_(waiting)))
    ]
