"""The one clock. Instants are UTC; business dates are Maine's."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

MAINE = ZoneInfo("America/New_York")


def maine_date(instant: datetime) -> date:
    return instant.astimezone(MAINE).date()


def from_maine(local: datetime) -> datetime:
    """The instant that a time means; one without an offset is Maine's."""
    return (local if local.tzinfo else local.replace(tzinfo=MAINE)).astimezone(UTC)


@dataclass
class Clock:
    """The wall clock, or a business clock stopped at `fixed` for a replay or rehearsal."""

    fixed: datetime | None = None

    def now(self) -> datetime:
        return self.fixed or datetime.now(UTC)

    def today(self) -> date:
        return maine_date(self.now())
