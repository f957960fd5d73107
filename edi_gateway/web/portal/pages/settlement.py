"""The supplier's hourly loads, and the profiles, loss factors and read calendar that every supplier sees."""

from datetime import date
from decimal import Decimal

from starlette.responses import Response

from edi_gateway.basics.errors import NotFoundError
from edi_gateway.daily.schedule.timetable import timetable
from edi_gateway.desk import published
from edi_gateway.desk.standing import Standing
from edi_gateway.desk.words import capital
from edi_gateway.market.accounts.timeline import BEGINNING
from edi_gateway.market.settlement import runs
from edi_gateway.market.settlement.reference import DAY_TYPES, profiles_on
from edi_gateway.market.settlement.reports import hourly_csv
from edi_gateway.web.console import forms
from edi_gateway.web.console.chart import stacked_hours
from edi_gateway.web.console.forms import one_of, optional
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.portal.visit import PortalVisit, portal_routes

routes = portal_routes()

_MONTHS = [str(month) for month in range(1, 13)]


def _own_run(visit: PortalVisit, number: int) -> tuple[runs.Run, list[runs.HourlyLoad]]:
    """A run's total and its warnings are about everyone, so no template may show them."""
    return runs.get_run(visit.gateway, number), runs.hourly_loads(visit.gateway, number, visit.partner)


@routes.page("/settlement")
def show_loads(visit: PortalVisit) -> Response:
    asked = visit.filters(run=optional(forms.whole), day=optional(forms.day), before=optional(forms.whole))
    latest = visit.paged(
        runs.runs_with(visit.gateway, visit.partner, before=asked["before"], limit=visit.limit)
    )
    if not (number := asked["run"] or next((each.id for each in latest), None)):
        return visit.page("loads.html", run=None)
    run, loads = _own_run(visit, number)
    day = asked["day"] or loads[0].date
    if not (shown := [each for each in loads if each.date == day]):
        raise NotFoundError(f"that report has no load of yours on {day}")
    totals = Table(
        ("=Load asset", "#MWh", "#Daily reports", "#Difference"),
        ((t.load_asset or "None", t.mwh, t.daily_mwh, t.difference_mwh) for t in runs.totals_of(loads)),
    )
    return visit.page(
        "loads.html",
        run=run,
        latest=latest,
        day=day,
        days=sorted({each.date for each in loads}),
        chart=stacked_hours(shown, everyone=shown),
        totals=totals if run.kind == "monthly" else totals.without("Daily reports").without("Difference"),
    )


@routes.page("/settlement/{number:id}.csv")
def download_hours(visit: PortalVisit, number: int) -> Response:
    run, loads = _own_run(visit, number)
    name = f"settlement-{run.district}-{run.kind}-{run.period}-v{run.version}.csv"
    return visit.download(name, hourly_csv(run, loads).encode(), "text/csv")


@routes.page("/profiles")
def show_profiles(visit: PortalVisit) -> Response:
    districts, today = visit.districts, visit.gateway.clock.today()
    asked = visit.filters(district=optional(one_of(districts)), month=optional(one_of(_MONTHS)))
    district, month = asked["district"] or districts[0], int(asked["month"] or today.month)
    rows = published.load_profiles(visit.gateway, district)
    shapes = {key: kw for key, kw in profiles_on(rows, today).items() if key[1] == month}
    keys = sorted(shapes, key=lambda key: (key[0], DAY_TYPES.index(key[2])))
    return visit.page(
        "profiles.html",
        district=district,
        month=month,
        hours=Table(
            ("#Hour ending", *(f"#{capital(name)} {kind}" for name, _, kind in keys)),
            ((hour, *(_to_a_watt(shapes[key].get(hour)) for key in keys)) for hour in range(1, 25) if keys),
        ),
        profiles=Table(
            ("district", "class", "month", "day_type", "hour_ending", "kw", "effective"),
            (
                (district, r.load_class, r.month, r.day_type, r.hour_ending, r.kw, _since(r.effective))
                for r in (rows if visit.exporting else ())
            ),
        ),
        losses=Table(
            ("Voltage", "#Factor", "=Month", "From"),
            (
                (capital(r.voltage), r.factor.normalize(), r.month or "All", _since(r.effective))
                for r in published.loss_factors(visit.gateway, district)
            ),
        ),
    )


def _to_a_watt(kw: Decimal | None) -> Decimal | None:
    """The CSV has every digit."""
    return None if kw is None else round(kw, 3)


def _since(effective: date) -> date | None:
    return None if effective == BEGINNING else effective


@routes.page("/calendar")
def show_calendar(visit: PortalVisit) -> Response:
    reads = published.read_calendar(visit.gateway, visit.districts)
    cycles = sorted({each.cycle for each in reads})
    cycle = visit.filters(cycle=optional(one_of(cycles)))["cycle"]
    states = {True: Standing("Open", "good"), False: Standing("Closed", "plain")}
    table = Table(
        ("=Cycle", "Read date", "Send by", "Enrollment", "District"),
        (
            (r.cycle, r.read_date, r.deadline, states[r.open], r.district)
            for r in reads
            if cycle in (None, r.cycle)
        ),
    )
    jobs = [each for each in timetable(visit.gateway).values() if each.for_suppliers]
    return visit.page("calendar.html", reads=table, cycles=cycles, jobs=jobs)
