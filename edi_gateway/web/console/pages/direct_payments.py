"""Exhibit D: a supplier's report of money it collected itself, and all that can follow it."""

from starlette.responses import Response

from edi_gateway.desk.links import link_to
from edi_gateway.desk.remittances import advices_of_credit
from edi_gateway.desk.standing import standing
from edi_gateway.desk.words import day_name, dollars
from edi_gateway.market.ledger import direct_payments
from edi_gateway.market.ledger.direct_payments import DirectCredit
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import optional
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.rendering import path_of
from edi_gateway.web.console.routing import Done, Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()


@routes.page("/direct-payments")
def show_credits(visit: Visit) -> Response:
    credits = Table(
        ("Credit", "Reported", "Partner", "=Account", "Status", "$Amount", "$Applied"),
        (
            (
                link_to("credit", c.id, f"Credit {c.id}"),
                c.reported,
                link_to("partner", c.partner),
                link_to("account", c.account),
                *(standing(c.status), c.amount, c.applied),
            )
            for c in direct_payments.direct_payments(visit.gateway, limit=visit.limit - 1)
        ),
    )
    return visit.page("direct_payments.html", credits=credits)


@routes.page("/direct-payments/{number:id}")
def show_credit(visit: Visit, number: int) -> Response:
    credit = direct_payments.find_direct_payment(visit.gateway, number)
    advices = advices_of_credit(visit.gateway, number)
    return visit.page("direct_payment.html", credit=credit, advices=advices)


@routes.action("/direct-payments", "direct-payment", show_credits)
def report(visit: Visit) -> Done:
    typed = visit.form.read(
        partner=forms.identifier,
        account=forms.identifier,
        name=forms.line,
        amount=forms.money,
        reference=optional(forms.identifier),
    )
    credit = direct_payments.report_direct_payment(visit.gateway, **typed)
    return _done(credit, _applied(credit), typed)


@routes.action("/direct-payments/{number:id}/dispute", "exhibit-d dispute", show_credit)
def dispute(visit: Visit, number: int) -> Done:
    typed = visit.form.read(reason=forms.note)
    credit = direct_payments.dispute(visit.gateway, number, **typed)
    due = f" Its correction is due by {day_name(credit.deadline)}." if credit.deadline else ""
    return _done(credit, f"Credit {number} is disputed.{due}", typed)


@routes.action("/direct-payments/{number:id}/correct", "exhibit-d correct", show_credit)
def correct(visit: Visit, number: int) -> Done:
    typed = visit.form.read(
        account=optional(forms.identifier), name=optional(forms.line), amount=optional(forms.money)
    )
    credit = direct_payments.correct(visit.gateway, number, **typed)
    again = f" {_applied(credit)}" if credit.id != number else ""
    return _done(credit, f"Credit {number} is taken back.{again}", typed | {"corrects": number})


@routes.action("/direct-payments/{number:id}/uphold", "exhibit-d uphold", show_credit)
def uphold(visit: Visit, number: int) -> Done:
    return _done(direct_payments.uphold(visit.gateway, number), f"Credit {number} stands.", {})


@routes.action("/direct-payments/{number:id}/late-charges", "exhibit-d remove-late-charges", show_credit)
def remove_late_charges(visit: Visit, number: int) -> Done:
    typed = visit.form.read(collected=forms.day)
    total = direct_payments.remove_late_charges(visit.gateway, number, **typed)
    credit = direct_payments.find_direct_payment(visit.gateway, number)
    return _done(credit, f"{dollars(total)} of late charges is cancelled.", typed | {"cancelled": total})


def _applied(credit: DirectCredit) -> str:
    rest = f", and {dollars(credit.unapplied)} is not" if credit.unapplied else ""
    return f"{dollars(credit.applied)} is applied to account {credit.account}{rest}."


def _done(credit: DirectCredit, notice: str, typed: dict[str, object]) -> Done:
    return Done(notice, path_of("credit", credit.id), credit.account, typed | {"credit": credit.id})
