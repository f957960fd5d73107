"""A settled day, hour by hour and supplier by supplier."""

from starlette.responses import Response

from edi_gateway.basics.errors import NotFoundError
from edi_gateway.desk.links import link_to
from edi_gateway.desk.words import capital, owner_name
from edi_gateway.home.sections.settlement import OPERATORS
from edi_gateway.market.settlement import runs
from edi_gateway.market.settlement.deadlines import owed_reports
from edi_gateway.market.settlement.reports import hourly_csv
from edi_gateway.market.usage.hours import days
from edi_gateway.web.console import forms
from edi_gateway.web.console.chart import stacked_hours
from edi_gateway.web.console.forms import one_of, optional
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.operations import offers
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()


@routes.place("settlement")
@routes.page("/settlement")
def show_settlement(visit: Visit) -> Response:
    gateway = visit.gateway
    asked = visit.filters(
        district=optional(one_of(OPERATORS)),
        run=optional(forms.whole),
        day=optional(forms.day),
        partner=optional(forms.identifier),
    )
    latest = runs.list_runs(gateway, asked["district"], limit=12)
    run = runs.get_run(gateway, asked["run"]) if asked["run"] else next(iter(latest), None)
    owed = [each for each in owed_reports(gateway) if asked["district"] in (None, each.period.district)]
    frame = {
        "latest": latest,
        "run": run,
        "owed": owed,
        "operators": OPERATORS,
        "offers": offers(visit, "settlement"),
    }
    if run is None:
        return visit.page("settlement.html", **frame)
    loads, day = runs.hourly_loads(gateway, run.id), asked["day"] or run.start
    shown = [each for each in loads if each.date == day and asked["partner"] in (None, each.partner)]
    if not shown:
        raise NotFoundError(f"run {run.id} has no load for {asked['partner'] or 'anyone'} on {day}")
    monthly = run.kind == "monthly"
    totals = Table(
        ("Supplier", "=Load asset", "#MWh", *(("#Daily runs", "#Difference") if monthly else ())),
        (
            (_supplier(t.partner), t.load_asset, t.mwh, *((t.daily_mwh, t.difference_mwh) if monthly else ()))
            for t in sorted(runs.totals_of(loads), key=lambda total: -total.mwh)
        ),
    )
    chart = stacked_hours(shown, everyone=loads)
    return visit.page(
        "settlement.html", **frame, day=day, days=days(run.start, run.end), chart=chart, totals=totals
    )


@routes.page("/settlement/{number:id}.csv")
def download_hours(visit: Visit, number: int) -> Response:
    """As the market operator gets it."""
    run = runs.get_run(visit.gateway, number)
    content = hourly_csv(run, runs.hourly_loads(visit.gateway, number)).encode()
    return visit.download(f"settlement-{run.district}-{run.period}-v{run.version}.csv", content, "text/csv")


def _supplier(partner: str) -> object:
    name = owner_name(partner)
    return link_to("partner", partner) if name == partner else capital(name)
