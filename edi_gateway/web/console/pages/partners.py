"""The partners, and each one's month, statements and certification."""

from datetime import timedelta

from starlette.responses import Response

from edi_gateway.access.people import list_people
from edi_gateway.basics.dates import add_months
from edi_gateway.certification import rounds
from edi_gateway.desk.links import link_to
from edi_gateway.desk.partner import latest_820s, partner_month, partner_summaries
from edi_gateway.desk.remittances import advice_links
from edi_gateway.desk.short_820 import explain_820
from edi_gateway.desk.standing import standing
from edi_gateway.desk.words import day_name, dollars, kind_name, sentence
from edi_gateway.exchange.partners import show_partner
from edi_gateway.market.billing.statements import statement
from edi_gateway.market.suppliers.fees import fee_statement
from edi_gateway.market.suppliers.nonstandard import list_requests
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import optional
from edi_gateway.web.console.html_tables import Shortcut, Table
from edi_gateway.web.console.operations import offers
from edi_gateway.web.console.pages.people import people_table
from edi_gateway.web.console.pages.requests import request_table
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit
from partners.transports.config import TransportConfig
from partners.transports.keys import fingerprint

routes = Routes()


@routes.place("partners")
@routes.page("/partners")
def show_partners(visit: Visit) -> Response:
    partners = Table(
        ("Partner", "=Id", "Status", "Districts", "Last heard from", "#Open exceptions"),
        (
            (
                link_to("partner", each.profile.id, each.profile.name),
                each.profile.id,
                standing(each.profile.status),
                ", ".join(each.profile.districts),
                each.last_heard,
                each.open_exceptions,
            )
            for each in partner_summaries(visit.gateway)
        ),
    )
    return visit.page("partners.html", partners=partners, offers=offers(visit, "partners"))


@routes.place("partner")
@routes.page("/partners/{partner}")
def show(visit: Visit, partner: str) -> Response:
    gateway = visit.gateway
    view, month = show_partner(gateway, partner), partner_month(gateway, partner, _month(visit))
    sides = (("Received", month.traffic.received), ("Sent", month.traffic.sent))
    return visit.page(
        "partner.html",
        view=view,
        offers=offers(visit, "partner", view, partner=view.profile.id),
        month=month,
        months=[f"{add_months(month.first, step):%Y-%m}" for step in (-1, 0, 1)],
        last_day=add_months(month.first, 1) - timedelta(days=1),
        traffic=Table(
            ("Direction", "Kind", "Document", "#Count"),
            (
                (side, kind, kind_name(kind), count)
                for side, counts in sides
                for kind, count in counts.items()
            ),
        ),
        refusals=Table(
            ("Code", "Reason", "#Requests"), ((r.code, r.reason, r.requests) for r in month.refusals)
        ),
        remittances=Table(
            ("Dated", "=Advice", "Kind", "=ACH trace", "$Total", ">Explanation"),
            (
                (
                    r.dated,
                    r.advice or r.reference,
                    "Cash" if r.cash else "Credits only",
                    r.ach_trace,
                    r.total,
                    Shortcut(
                        "Why is it short?", visit.url(f"/partners/{partner}/820", reference=r.reference)
                    ),
                )
                for r in month.remittances
            ),
        ),
        fees=Table(("Fee", "#Count", "$Amount"), ((f.description, f.count, f.amount) for f in month.fees)),
        people=people_table(list_people(gateway, partner=partner) if visit.may("admin") else ()),
        aging=Table(("Age", "$Owed"), month.aging.by_age.items()),
        keys=[fingerprint(key) for key in _keys_of(view.profile.transport)],
        requests=request_table(list_requests(gateway, partner=partner)),
        certification=next((each for each in rounds.list_progress(gateway) if each.partner == partner), None),
    )


@routes.page("/partners/{partner}/820")
def show_why_short(visit: Visit, partner: str) -> Response:
    reference = visit.filters(reference=optional(forms.identifier))["reference"]
    why = explain_820(visit.gateway, partner, reference)
    choices = {
        each.reference: f"{each.reference}, {day_name(each.dated)}, {dollars(each.total) if each.cash else 'no cash'}"
        for each in latest_820s(visit.gateway, partner)
    }
    with visit.gateway.read() as work:
        advice = advice_links(work, [reference]).get(reference) if reference else None
    if reference:
        choices.setdefault(reference, reference)
    return visit.page(
        "partner_820.html",
        view=show_partner(visit.gateway, partner),
        why=why,
        advice=advice,
        choices=list(choices.items()),
    )


@routes.page("/partners/{partner}/statement.csv")
def download_statement(visit: Visit, partner: str) -> Response:
    made = statement(visit.gateway, partner, _month(visit))
    lines = {"partner": partner, "month": made.month, **made.figures()}
    table = Table(("Line", "Value"), ((sentence(name), value) for name, value in lines.items()))
    return visit.csv(f"{partner}-statement-{made.month}", table)


@routes.page("/partners/{partner}/fees.csv")
def download_fees(visit: Visit, partner: str) -> Response:
    made = fee_statement(visit.gateway, partner, _month(visit))
    rows = ((each.date, each.description, each.account, each.note, each.amount) for each in made.lines)
    return visit.csv(
        f"{partner}-fees-{made.month}", Table(("Date", "Fee", "Account", "Note", "Amount"), rows)
    )


def _keys_of(transport: TransportConfig) -> tuple[str, ...]:
    return transport.host_keys if transport.kind == "sftp" else transport.public_keys


def _month(visit: Visit) -> str:
    return visit.query.shown("month") or f"{visit.gateway.clock.today():%Y-%m}"
