"""The reports that are owed, and those at risk of their due time."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from edi_gateway.basics.clock import MAINE
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.sections.settlement import OPERATORS
from edi_gateway.home.work import Work
from edi_gateway.market.settlement.periods import DAILY, MONTHLY, Period, due_at
from edi_gateway.market.settlement.reference import system_load
from edi_gateway.market.settlement.tables import SettlementRun, SystemLoad
from edi_gateway.market.usage.hours import DAY, days, hours_of
from stored import col

AT_RISK, BLOCKED = "settlement-at-risk", "settlement-blocked"

_LONGEST_WAIT = 45 * DAY  # from a period's start to its due time, beyond what the settings add


@dataclass(frozen=True)
class Owed:
    period: Period
    due_at: datetime
    at_risk: bool
    has_system_load: bool
    ripe: bool  # a month is not, until its reads have had time to come in


def owed_reports(gateway: Gateway) -> list[Owed]:
    """The days and months that are over and not yet settled, days first.

    A district owes none until it has had system load.
    """
    with gateway.read() as work:
        return [owed for district in OPERATORS for owed in _owed(work, district)]


def flag_reports_at_risk(gateway: Gateway) -> int:
    """Keep an exception open for each report not made near or past its due time, and count them."""
    at_risk = [owed for owed in owed_reports(gateway) if owed.at_risk]
    if at_risk:
        with gateway.write() as work:
            for owed in at_risk:
                if owed.period.start not in _settled(
                    work, owed.period.district, owed.period.kind, owed.period.start
                ):
                    work.flag(_trouble(owed, work.now))
    return len(at_risk)


def _owed(work: Work, district: str) -> list[Owed]:
    settings = work.settings.settlement
    loaded = work.first(SystemLoad, SystemLoad.district == district)
    if loaded is None:
        return []
    oldest_due = work.now - settings.catch_up_days * DAY
    first = settings.district(district).first_day or loaded.day
    start = max(first, oldest_due.date() - settings.monthly_due_days * DAY - _LONGEST_WAIT)
    periods = [Period.day(district, day) for day in days(start, work.today)]
    periods += [Period.month(district, day) for day in days(start, work.today.replace(day=1)) if day.day == 1]
    settled = {kind: _settled(work, district, kind, start) for kind in (DAILY, MONTHLY)}
    waiting = [(p, due_at(work, p)) for p in periods if p.start not in settled[p.kind]]
    waiting = [(period, due) for period, due in waiting if due >= oldest_due]
    if not waiting:
        return []
    load = system_load(work, district, min(period.start for period, _ in waiting), work.today)
    return [
        Owed(
            period,
            due,
            work.now >= due - timedelta(hours=settings.at_risk_hours),
            all(len(load.get(day, ())) == len(hours_of(day)) for day in days(period.start, period.end)),
            period.kind == DAILY
            or (work.today - period.end).days + 1
            >= min(settings.monthly_after_days, settings.monthly_due_days),
        )
        for period, due in waiting
    ]


def _settled(work: Work, district: str, kind: str, since: date) -> set[date]:
    where = (SettlementRun.district == district, SettlementRun.kind == kind, SettlementRun.start >= since)
    return set(work.distinct(col(SettlementRun.start), *where))


def _trouble(owed: Owed, now: datetime) -> Trouble:
    period = owed.period
    due = f"{'was' if now > owed.due_at else 'is'} due {owed.due_at.astimezone(MAINE):%Y-%m-%d %H:%M}"
    cause = (
        f"the {period.kind} report of {period} to {OPERATORS[period.district]} {due} and has not been made"
    )
    command = f"`settle {period.kind} {period.name} --district {period.district}`"
    if owed.has_system_load:
        return Trouble(AT_RISK, str(period), cause, f"Run {command}.")
    return Trouble(AT_RISK, str(period), f"{cause}: system load is missing", f"Import it, and run {command}.")
