"""ICAP tags: their runs, and each day's totals by load asset."""

from typing import Any

from starlette.responses import Response

from edi_gateway.basics.errors import InputError
from edi_gateway.desk.standing import Standing
from edi_gateway.desk.words import capital, owner_name
from edi_gateway.home.sections.settlement import OPERATORS
from edi_gateway.market.settlement.icap import list_tag_runs
from edi_gateway.market.settlement.icap_totals import total_tags
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.routes.icap import district_tags
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import one_of, optional
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.operations import offers
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()

_STATUSES = {
    "current": Standing("Current", "good"),
    "coming": Standing("Coming", "wait"),
    "replaced": Standing("Replaced", "plain"),
    "undone": Standing("Undone", "plain"),
}


@routes.place("icap")
@routes.page("/icap")
def show_icap(visit: Visit) -> Response:
    found = list_tag_runs(visit.gateway)
    runs = Table(
        ("=Run", "District", "From", "Status", "Peak day", "Hour", "#kW", "#Accounts"),
        (
            (
                str(r.id),
                r.district,
                r.effective,
                _STATUSES[r.status],
                r.peak_day,
                r.hour_ending,
                r.peak_kw,
                r.accounts,
            )
            for r in found
        ),
    )
    in_use = [run for run in found if run.status in ("current", "coming")]
    offered = offers(visit, "icap", found)
    return visit.page("icap.html", runs=runs, in_use=in_use, offers=offered, **asked_totals(visit, None))


@routes.page("/icap/tags.csv")
def download_tags(visit: Visit) -> Response:
    asked = visit.query.read(district=one_of(OPERATORS), day=forms.day)
    return district_tags(Call(visit.gateway, visit.session.caller), **asked)


def asked_totals(visit: Visit, partner: str | None) -> dict[str, Any]:
    """What `icap_totals.html` shows. A district takes seconds to total, so that waits until it is asked for."""
    asked = visit.filters(
        district=optional(one_of(OPERATORS)), day=optional(forms.day), through=optional(forms.day)
    )
    day = asked["day"] or visit.gateway.clock.today()
    shown = {"districts": list(OPERATORS), "day": day, "totals": None, "warnings": []}
    if not asked["district"] or visit.query.errors:
        return shown
    try:
        found = total_tags(visit.gateway, asked["district"], day, asked["through"], partner)
    except InputError as error:
        visit.query.errors[error.field or "day"] = str(error)
        return shown
    totals = Table(
        ("Date", "Supplier", "=Load asset", "#Accounts", "#kW", "#Without a tag"),
        ((t.date, _name(t.partner), t.load_asset, t.accounts, t.kw, t.untagged) for t in found.totals),
    )
    return shown | {"totals": totals, "warnings": found.warnings}


def _name(partner: str) -> str:
    return partner if owner_name(partner) == partner else capital(owner_name(partner))
