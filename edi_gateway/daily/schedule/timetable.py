"""When each job is due. This is arithmetic on Maine's clock and the business calendar, and nothing else."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import count

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.clock import from_maine, maine_date
from edi_gateway.home.installation import Installation

_MINUTE = timedelta(minutes=1)


@dataclass(frozen=True)
class Every:
    """So many minutes apart, all day and every day. One of its times is `through`."""

    minutes: int
    through: time = time()

    @property
    def words(self) -> str:
        return {1: "every minute", 60: "every hour"}.get(self.minutes, f"every {self.minutes} minutes")

    def last(self, now: datetime) -> datetime:
        anchor = from_maine(datetime.combine(maine_date(now), self.through))
        return now - (now - anchor) % (self.minutes * _MINUTE)

    def next(self, now: datetime) -> datetime:
        return self.last(now) + self.minutes * _MINUTE


@dataclass(frozen=True)
class OnDays:
    """A time that the clocks skip comes an hour later, and one that they repeat comes once."""

    days: str
    is_one: Callable[[date], bool]
    times: tuple[time, ...]

    @property
    def words(self) -> str:
        return f"{self.days} at {' and '.join(f'{each:%H:%M}' for each in sorted(self.times))}"

    def last(self, now: datetime) -> datetime:
        return next(moment for moment in self._from(now, -1) if moment <= now)

    def next(self, now: datetime) -> datetime:
        return next(moment for moment in self._from(now, 1) if moment > now)

    def _from(self, now: datetime, step: int) -> Iterator[datetime]:
        for day in filter(self.is_one, (maine_date(now) + n * DAY for n in count(0, step))):
            yield from sorted(
                (from_maine(datetime.combine(day, each)) for each in self.times), reverse=step < 0
            )


@dataclass(frozen=True)
class Entry:
    job: str
    what: str
    when: Every | OnDays
    for_suppliers: bool = False


@dataclass(frozen=True)
class Upcoming:
    job: str
    what: str
    when: str
    next_at: datetime


def timetable(gateway: Installation) -> dict[str, Entry]:
    settings, calendar = gateway.settings.schedule, gateway.calendar

    def starts_a_month(day: date) -> bool:
        return day == calendar.after(day.replace(day=1) - DAY, 1)

    entries = (
        Entry(
            "collection",
            "Files are collected, and acknowledged with a 997",
            Every(settings.collection_minutes, through=last_call(gateway)),
            for_suppliers=True,
        ),
        Entry(
            "exchange",
            "Requests are answered, and 810s, 820s and 867s are sent",
            OnDays("business days", calendar.is_business_day, settings.exchange_at),
            for_suppliers=True,
        ),
        Entry(
            "settlement",
            "Daily and monthly loads are reported, once the system load is in",
            Every(settings.settlement_minutes),
            for_suppliers=True,
        ),
        Entry(
            "statements",
            "Last month's statement and fees are sent",
            OnDays("the first business day of a month", starts_a_month, (settings.statements_at,)),
            for_suppliers=True,
        ),
        Entry(
            "customer-lists",
            "Customer lists are sent, as often as each supplier has asked",
            OnDays("business days", calendar.is_business_day, (settings.customer_lists_at,)),
            for_suppliers=True,
        ),
        Entry("feeds", "Feeds left in the feeds folder are loaded", Every(settings.feeds_minutes)),
        Entry("delivery", "What is queued is sent, and failed deliveries are tried again", Every(1)),
        Entry(
            "deadlines", "997s, Exhibit D disputes, estimates and reports are checked for lateness", Every(60)
        ),
        Entry(
            "exports",
            "What is new is written to the export folder, if one is set",
            OnDays("every day", lambda day: True, settings.exports_at),
        ),
        Entry("alerts", "New exceptions are announced", Every(1)),
        Entry(
            "housekeeping",
            "Old idle records are deleted, and the backup is made",
            OnDays("every day", lambda day: True, (settings.housekeeping_at,)),
        ),
    )
    return {entry.job: entry for entry in entries}


def upcoming(gateway: Installation) -> list[Upcoming]:
    """Each job with its next time, soonest first."""
    now = gateway.clock.now()
    jobs = [Upcoming(e.job, e.what, e.when.words, e.when.next(now)) for e in timetable(gateway).values()]
    return sorted(jobs, key=lambda job: job.next_at)


def supplier_notice(gateway: Installation) -> str:
    """Exhibit A has the utility post its processing schedule. This is that page, in Markdown."""
    calendar, today, settings = gateway.calendar, gateway.clock.today(), gateway.settings
    year = (today + n * DAY for n in range(366))
    closed = [day for day in year if day.weekday() < 5 and not calendar.is_business_day(day)]
    days = settings.exchange.acknowledgment_days
    lines = [
        f"# {settings.utility.name}: EDI processing schedule",
        "",
        f"Times are Eastern. This is the schedule as of {today}.",
        "",
        "| What | When |",
        "|---|---|",
        *(f"| {e.what} | {e.when.words} |" for e in timetable(gateway).values() if e.for_suppliers),
        "",
        f"A file is received when we first see it. The cut-off is {settings.calendar.cut_off:%H:%M}, and the last "
        f"collection before it starts at {last_call(gateway):%H:%M}. What is received later, or on a day that is "
        "not a business day, counts from the next business day.",
        "",
        f"Please send your 997 within {days} business day{'' if days == 1 else 's'} of each file.",
        "",
        "Business days are Monday to Friday, except:",
        "",
        *(f"- {day:%A} {day}" for day in closed),
    ]
    return "\n".join(lines) + "\n"


def last_call(gateway: Installation) -> time:
    """A collection starts a minute before the cut-off, so that what is there in time is received in time."""
    return (datetime.combine(date.max, gateway.settings.calendar.cut_off) - _MINUTE).time()
