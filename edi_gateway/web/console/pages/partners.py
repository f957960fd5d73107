"""The partners, and each one's month, statements and certification."""

from dataclasses import asdict
from datetime import timedelta

from starlette.responses import Response

from edi_gateway.basics.dates import add_months
from edi_gateway.basics.errors import InputError
from edi_gateway.certification import rounds
from edi_gateway.desk.links import link_to
from edi_gateway.desk.partner import partner_month, partner_summaries
from edi_gateway.desk.standing import standing
from edi_gateway.desk.words import kind_name, sentence
from edi_gateway.exchange.partners import add_partner_file, approve_bank, show_partner
from edi_gateway.market.billing.statements import statement
from edi_gateway.market.suppliers.fees import fee_statement
from edi_gateway.market.suppliers.nonstandard import list_requests
from edi_gateway.web.console import forms
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.pages.requests import request_table
from edi_gateway.web.console.rendering import path_of
from edi_gateway.web.console.routing import Done, Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()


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
    return visit.page("partners.html", partners=partners)


@routes.action("/partners", "partner add", show_partners, role="admin")
def add(visit: Visit) -> Done:
    upload = visit.form.upload("file")
    try:
        outcome, view = add_partner_file(visit.gateway, upload.content, upload.name)
    except InputError as error:
        raise InputError(str(error), field="file") from None
    partner = view.profile.id
    return Done(
        f"Partner {partner} is {outcome}.",
        path_of("partner", partner),
        partner,
        {"outcome": outcome, "bank": view.bank, "bank_awaiting_approval": view.bank_awaiting_approval},
    )


@routes.page("/partners/{partner}")
def show(visit: Visit, partner: str) -> Response:
    gateway = visit.gateway
    view, month = show_partner(gateway, partner), partner_month(gateway, partner, _month(visit))
    sides = (("Received", month.traffic.received), ("Sent", month.traffic.sent))
    return visit.page(
        "partner.html",
        view=view,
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
            ("Dated", "=Advice", "Kind", "=ACH trace", "$Total"),
            (
                (r.dated, r.advice or r.reference, "Cash" if r.cash else "Credits only", r.ach_trace, r.total)
                for r in month.remittances
            ),
        ),
        fees=Table(("Fee", "#Count", "$Amount"), ((f.description, f.count, f.amount) for f in month.fees)),
        requests=request_table(list_requests(gateway, partner=partner)),
        certification=next((each for each in rounds.list_progress(gateway) if each.partner == partner), None),
    )


@routes.page("/partners/{partner}/statement.csv")
def download_statement(visit: Visit, partner: str) -> Response:
    made = statement(visit.gateway, partner, _month(visit))
    table = Table(("Line", "Value"), ((sentence(name), value) for name, value in asdict(made).items()))
    return visit.csv(f"{partner}-statement-{made.month}", table)


@routes.page("/partners/{partner}/fees.csv")
def download_fees(visit: Visit, partner: str) -> Response:
    made = fee_statement(visit.gateway, partner, _month(visit))
    rows = ((each.date, each.description, each.account, each.note, each.amount) for each in made.lines)
    return visit.csv(
        f"{partner}-fees-{made.month}", Table(("Date", "Fee", "Account", "Note", "Amount"), rows)
    )


@routes.action("/partners/{partner}/approve-bank", "partner approve-bank", show, role="admin")
def approve(visit: Visit, partner: str) -> Done:
    """The form names the account that was shown, so that a later change cannot be approved unseen."""
    seen = visit.form.read(bank=forms.line)
    if show_partner(visit.gateway, partner).bank_awaiting_approval not in (seen["bank"], None):
        raise InputError("another bank account has been asked for since this page was shown; look again")
    approve_bank(visit.gateway, partner)
    return Done(f"{partner} is now paid at {seen['bank']}.", path_of("partner", partner), partner, seen)


@routes.action("/partners/{partner}/certify", "certification start", show)
def start_tests(visit: Visit, partner: str) -> Done:
    rounds.start(visit.gateway, partner)
    return Done(
        "The sandbox is open. The next run sends a test 810 and 820.", path_of("partner", partner), partner
    )


@routes.action("/partners/{partner}/promote", "certification promote", show)
def promote(visit: Visit, partner: str) -> Done:
    rounds.promote(visit.gateway, partner)
    return Done(f"{partner} is in production.", path_of("partner", partner), partner)


def _month(visit: Visit) -> str:
    return visit.query.shown("month") or f"{visit.gateway.clock.today():%Y-%m}"
