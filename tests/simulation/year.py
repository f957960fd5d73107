"""A true year: what happened to each account, whatever the gateway is told of it and when."""

from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cache
from zoneinfo import ZoneInfo

DAY = timedelta(days=1)
MAINE = ZoneInfo("America/New_York")
UTILITY, STANDARD_OFFER, SUPPLIERS = "utility", "standard-offer", ("pine", "harbor")

GO_LIVE = date(2022, 1, 20)  # the first load, just after January's reads
LAST_DAY = date(2023, 1, 31)  # by which everything has arrived
SETTLED_MONTHS = [f"2022-{month:02}" for month in range(2, 13)]
SELLING_FROM = date(2022, 3, 1)  # the date of the small generators' contracts
PEAK_DAY = date(2022, 7, 20)

# Terms and Conditions 43, as observed.
HOLIDAYS = {
    *(date(2022, *day) for day in ((2, 21), (4, 18), (5, 30), (7, 4), (9, 5), (10, 10), (11, 11))),
    *(date(2022, 11, 24), date(2022, 11, 25), date(2022, 12, 26), date(2023, 1, 2), date(2023, 2, 20)),
}

# Made up. A profile is flat within a day, and the system's load is steady.
LOSS_FACTOR = Decimal("1.06")
SYSTEM_MW = 100
CLASS_KW = {"residential": 1, "small": 3, "large": 40}


def profile_kw(profile_class, month, weekend):
    return CLASS_KW[profile_class] * Decimal(10 + month % 4 + (-2 if weekend else 0)) / 10


def days(start, end):
    """A period includes its start and not its end."""
    return [start + DAY * n for n in range((end - start).days)]


@cache
def hours(day):
    """When each of a day's 23, 24 or 25 hours begins."""
    first, after = (int(datetime.combine(each, time(), MAINE).timestamp()) for each in (day, day + DAY))
    return [datetime.fromtimestamp(second, MAINE) for second in range(first, after, 3600)]


def is_business_day(day):
    return day.weekday() < 5 and day not in HOLIDAYS


def business_days_after(day, count):
    for _ in range(count):
        day += DAY
        while not is_business_day(day):
            day += DAY
    return day


@dataclass(frozen=True)
class Service:
    meter: str
    rate: str
    max_kw: int | None = None
    telemetered: bool = False


@dataclass(frozen=True)
class Supply:
    supplier: str = STANDARD_OFFER
    bill_code: str | None = None  # None on standard offer, and under dual billing


@dataclass(frozen=True)
class Facts:
    """What is so of an account on one day."""

    name: str
    services: dict[int, Service]  # by line: a meter that replaces another takes over its line
    supply: Supply = Supply()
    in_service: bool = True
    tax_exempt_percent: int = 0
    net_billing: bool = False


@dataclass(frozen=True)
class Read:
    line: int
    meter: str
    start: date
    end: date
    quantities: dict[str, int]  # by column of the feed
    reason: str = "regular"


@dataclass(frozen=True)
class Estimate:
    """Reads that the utility sent first, and the true ones with which it corrected them."""

    sent: tuple[Read, ...]
    true: tuple[Read, ...]
    corrected_on: date


@dataclass(frozen=True)
class Change:
    """The CIS reports the account as it stands from a day."""

    day: date
    dated: bool = True  # False: the row has no `effective`, and is imported on that day


@dataclass(frozen=True)
class Request:
    """An 814."""

    day: date
    supplier: str
    action: str
    details: dict


@dataclass(frozen=True)
class Payment:
    id: str
    day: date
    amount: Decimal


@dataclass(frozen=True)
class PriceList:
    partner: str
    code: str
    effective: date
    received: date
    per_kwh: Decimal
    per_month: Decimal = Decimal(0)


@dataclass
class Account:
    number: str
    cycle: str
    scheduled: list[date]  # its cycle's read dates
    facts: dict[date, Facts] = field(default_factory=dict)  # for every day from its first
    daily_kwh: dict[tuple[int, date], int] = field(default_factory=dict)  # by line and day
    reads: list[Read] = field(default_factory=list)  # all that are billed, by date
    actual_reads: list[Read] = field(default_factory=list)  # taken at a drop; each divides one of `reads`
    estimates: list[Estimate] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    requests: list[Request] = field(default_factory=list)
    payments: list[Payment] = field(default_factory=list)
    opening_bank: tuple[date, int] | None = None  # when the kWh were earned, and how many
    story: list[tuple[date, str]] = field(default_factory=list)

    @property
    def first_day(self):
        return next(iter(self.facts))

    def sells_on(self, day):
        """Half of those on net billing at go-live sell their excess, until a new customer comes."""
        return (
            GO_LIVE in self.facts
            and self.facts[GO_LIVE].net_billing
            and int(self.number) % 2 == 1
            and day >= SELLING_FROM
            and self.facts[day].name == self.facts[SELLING_FROM].name
        )

    def days_in_service(self, start, end):
        return [day for day in days(start, end) if self.facts[day].in_service]


@dataclass(frozen=True)
class Year:
    seed: int
    cycles: dict[str, list[date]]
    run_days: list[date]  # the exchange runs on these business days, not on all, to keep the year quick
    prices: list[PriceList]
    accounts: list[Account]  # nothing happens to the first: it stands for the rest of the district

    def only(self, numbers):
        """The same year for some of the accounts."""
        return replace(
            self, accounts=[self.accounts[0], *(a for a in self.accounts[1:] if a.number in numbers)]
        )
