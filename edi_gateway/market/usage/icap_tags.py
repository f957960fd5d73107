"""Which ICAP tag an account has on a day: the feed's, or else the computed one, or else its class's average."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

from edi_gateway.feeds.feed import batches
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import load_customers
from edi_gateway.market.accounts.facts import State
from edi_gateway.market.accounts.tables import Service
from edi_gateway.market.usage.load_classes import classify, demand_of, must_be_telemetered
from edi_gateway.market.usage.read_periods import ReadPeriod
from edi_gateway.market.usage.tables import IcapRun, IcapTag
from edi_gateway.pricing import RateInfo
from stored import col

_BATCH = 5000
_RUNS: WeakKeyDictionary[Work, list[IcapRun]] = WeakKeyDictionary()  # so that an 814 costs no query for them


class Tag(NamedTuple):
    kw: Decimal
    source: Literal["feed", "computed", "class-average"]


def tags_on(work: Work, accounts: Collection[str], day: date) -> dict[str, Tag]:
    """An account that has no tag on that day is left out."""
    found = {}
    for numbers in batches(sorted(accounts), _BATCH):
        tags = Tags(work, numbers)
        for number, customer in load_customers(work, numbers).items():
            if tag := tags.of(customer.facts.on(day), day):
                found[number] = tag
    return found


def year_of(day: date) -> date:
    """The June 1 that begins the day's capacity year."""
    return date(day.year - (day.month < 6), 6, 1)


def runs_of(work: Work, district: str) -> list[IcapRun]:
    """By effective date and then as they were made, with those that were undone."""
    if work not in _RUNS:
        _RUNS[work] = work.all(IcapRun, order=[col(IcapRun.effective), col(IcapRun.id)])
    return [run for run in _RUNS[work] if run.district == district]


def forget_runs(work: Work) -> None:
    """Call it after changing one."""
    _RUNS.pop(work, None)


def run_on(work: Work, district: str, day: date) -> IcapRun | None:
    """The run whose tags hold on a day. They go on holding until those of a later year replace them."""
    live = (run for run in reversed(runs_of(work, district)) if not run.undone_at)
    return next((run for run in live if run.effective <= day), None)


def status_of(work: Work, run: IcapRun) -> str:
    if run.undone_at:
        return "undone"
    holds = run_on(work, run.district, max(run.effective, work.today))
    return "replaced" if holds is not run else "coming" if run.effective > work.today else "current"


def year_named(run: IcapRun) -> str:
    return f"{run.district} {run.effective}"


def class_of(district: str, service: Service, rate: RateInfo, periods: Collection[ReadPeriod] = ()) -> str:
    """Its load class. One that is telemetered by choice keeps its profile's, since its size is that class's."""
    if must_be_telemetered(rate, demand_of(service, rate, periods)):
        return "telemetered"
    return classify(district, service, rate, periods).load_class


class Tags:
    """The tags of some accounts. The computed ones are fetched once for each run, when first asked for."""

    def __init__(self, work: Work, accounts: Collection[str]) -> None:
        self._work, self._accounts = work, accounts
        self._runs: dict[tuple[str, date], IcapRun | None] = {}
        self._computed: dict[int, dict[str, Decimal]] = {}

    def of(self, state: State, day: date) -> Tag | None:
        """`state` is the account's on that day."""
        account = state.account
        if account.icap_kw is not None:
            return Tag(account.icap_kw, "feed")
        if (run := self._run_on(account.district, day)) is None:
            return None
        return self.computed(account.number, run.district, day) or self._class_average(run, state.services)

    def computed(self, account: str, district: str, day: date) -> Tag | None:
        """Whatever the feed says."""
        run = self._run_on(district, day)
        kw = self._of_run(run).get(account) if run else None
        return None if kw is None else Tag(kw, "computed")

    def kw(self, state: State, day: date) -> Decimal | None:
        return tag.kw if (tag := self.of(state, day)) else None

    def _run_on(self, district: str, day: date) -> IcapRun | None:
        if (district, day) not in self._runs:
            self._runs[district, day] = run_on(self._work, district, day)
        return self._runs[district, day]

    def _of_run(self, run: IcapRun) -> dict[str, Decimal]:
        if run.id not in self._computed:
            own: defaultdict[str, Decimal] = defaultdict(Decimal)
            for row in self._work.among(
                IcapTag, col(IcapTag.account), self._accounts, IcapTag.run_id == run.id
            ):
                own[row.account] += row.kw  # two, if it was renumbered to the number of a removed account
            self._computed[run.id] = own
        return self._computed[run.id]

    def _class_average(self, run: IcapRun, services: Iterable[Service]) -> Tag | None:
        """Once for each service. Reads do not decide the class, so that a read never changes a tag unannounced."""
        averages, parts = averages_of(run.averages), []
        for service in services:
            rate = self._work.installation.tariffs.describe(run.district, service.rate)
            if rate is None or (kw := averages.get(class_of(run.district, service, rate))) is None:
                return None
            parts.append(kw)
        return Tag(sum(parts, Decimal(0)), "class-average") if parts else None


@lru_cache(maxsize=64)
def averages_of(stored: str) -> dict[str, Decimal]:
    return {name: Decimal(kw) for name, kw in json.loads(stored).items()}
