"""What the utility publishes to every supplier: the read calendar, load profiles and loss factors."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, datetime

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.clock import MAINE, from_maine
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import CycleRead
from edi_gateway.market.settlement.tables import LossFactor, ProfileHour
from stored import col


@dataclass(frozen=True)
class ScheduledRead:
    district: str
    cycle: str
    read_date: date
    deadline: datetime  # in Maine, for an enrollment, a drop or a price change to take effect with this read
    open: bool  # what is received now is still in time


def read_calendar(gateway: Gateway, districts: Collection[str]) -> list[ScheduledRead]:
    """From today on, soonest first."""
    with gateway.read() as work:
        coming = (col(CycleRead.district).in_(districts), CycleRead.read_date >= work.today)
        reads = work.all(CycleRead, *coming, order=["read_date", "district", "cycle"])
        earliest = work.calendar.notice_day(work.now)
        return [
            ScheduledRead(
                r.district, r.cycle, r.read_date, _deadline(work, r.read_date), r.read_date >= earliest
            )
            for r in reads
        ]


def _deadline(work: Work, read: date) -> datetime:
    """The last moment at which a request still gives notice for that read."""
    calendar, day = work.calendar, read
    while True:
        moment = from_maine(datetime.combine(day, work.settings.calendar.cut_off))
        if calendar.is_business_day(day) and calendar.notice_day(moment) <= read:
            return moment.astimezone(MAINE)
        day -= DAY


def load_profiles(gateway: Gateway, district: str) -> list[ProfileHour]:
    """Every version, the oldest first."""
    with gateway.read() as work:
        return work.all(ProfileHour, ProfileHour.district == district)


def loss_factors(gateway: Gateway, district: str) -> list[LossFactor]:
    """Every version, the oldest first."""
    with gateway.read() as work:
        return work.all(LossFactor, LossFactor.district == district)
