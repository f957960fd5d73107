"""814-2: a supplier changes its account number, the billing option, the bill code or the tax exemption.

A change is applied whole, or rejected.
"""

from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.accounts.cycles import READ_WINDOW
from edi_gateway.market.accounts.statements import Statement
from edi_gateway.market.accounts.timeline import BEGINNING, CHANGED, CONSOLIDATED, Terms
from edi_gateway.market.enrollment.bill_codes import meters_support, requested_codes
from edi_gateway.market.enrollment.notices import full_item, tell_of_changes
from edi_gateway.market.enrollment.request import Request
from edi_gateway.market.enrollment.rules import RefusedError
from edi_gateway.market.usage.icap_tags import Tags
from edi_gateway.market.usage.quantities import tidy
from edi_gateway.market.usage.tables import IcapNotice, Read
from stored import col
from transactions.documents import Change, EnrollmentItem, Refusal

_WHEN_MISSING: dict[Change, Refusal] = {
    "supplier-account": "supplier-account-missing",
    "billing-option": "bad-billing-option",
    "bill-code": "bad-bill-code",
}


def answer_change(request: Request, customer: Customer) -> None:
    work, item, timeline = request.work, request.item, customer.timeline
    tenure = timeline.tenures(request.supplier, work.today)[0]
    present = timeline.on(tenure.end - timedelta(days=1))  # with any change that is still to come
    codes = requested_codes(customer, item.services, present)
    asked: dict[Change, tuple[str | None, str | None]] = {
        "supplier-account": (item.supplier_account, present.supplier_account),
        "billing-option": (item.billing_option, present.billing_option),
        "bill-code": (codes, present.bill_codes),
    }
    named = tuple(what for what in item.changes if what != "tax-exempt")
    _require_named_values(named, asked)
    _require_the_utilitys_facts(work, item, customer)
    exempt_from = max(work.today, tenure.start)
    exemption = _new_exemption(item, customer, exempt_from)
    new = {what: value for what, (value, now) in asked.items() if value and value != now}
    if item.changes:  # a request that names nothing in REF*TD changes whatever differs
        new = _named_changes(new, named, customer, request.supplier)
    if not new and not item.changes:
        raise RefusedError("not-understood")

    after = present._replace(
        billing_option=new.get("billing-option", present.billing_option),
        bill_codes=new.get("bill-code", present.bill_codes),
    )
    day = tenure.start if after == present else _day_of_change(request, customer, present, after)
    if day >= tenure.end:
        raise RefusedError("no-such-account")  # by then it is not this supplier's
    source = {"supplier": request.supplier, "reference": request.document.reference}
    if "supplier-account" in new:
        timeline.add(tenure.start, CHANGED, supplier_account=new["supplier-account"], **source)
    if after != present:
        codes = after.bill_codes if after.bill_codes != present.bill_codes else None
        timeline.add(day, CHANGED, billing_option=new.get("billing-option"), bill_codes=codes, **source)
    if exemption is not None:
        _change_exemption(request, customer, exemption, exempt_from)
        day = exempt_from if after == present else day
    if work.partner(request.supplier).profile.x12.confirm_changes:
        changes = tuple(dict.fromkeys((*item.changes, *new)))
        answer = full_item(customer, "change-accepted", day, changes=changes)
        request.answer(
            customer, answer if exemption is None else replace(answer, tax_exempt_share=exemption / 100)
        )


def _require_named_values(
    named: tuple[Change, ...], asked: dict[Change, tuple[str | None, str | None]]
) -> None:
    for what in named:
        if what not in asked:
            raise RefusedError("not-understood")
        if asked[what][0] is None:
            raise RefusedError(_WHEN_MISSING[what])


def _require_the_utilitys_facts(work: Work, item: EnrollmentItem, customer: Customer) -> None:
    """The CIS says what these are. A supplier may repeat one, but a request to change one is rejected whole."""
    if item.changes:
        return
    account, rates = customer.account, {service.rate for service in customer.services}
    tags = {state.account.icap_kw for state in customer.facts.states}  # it may still have last year's
    if item.capacity_tag:
        tags.update(work.distinct(col(IcapNotice.kw), IcapNotice.account == customer.number))
        tags.add(Tags(work, [customer.number]).kw(customer.facts.on(work.today), work.today))
    if (
        item.budget_plan not in (None, account.budget_plan)
        or (item.capacity_tag and item.capacity_tag not in tags)
        or (item.cycle or account.cycle).lstrip("0") != account.cycle.lstrip("0")
        or any(service.rate and service.rate.upper() not in rates for service in item.services)
    ):
        raise RefusedError("not-understood")


def _new_exemption(item: EnrollmentItem, customer: Customer, day: date) -> Decimal | None:
    """As a percentage. It changes the tax on the utility's charges too, so REF*TD must name it."""
    share, named = item.tax_exempt_share, "tax-exempt" in item.changes
    if share == customer.facts.on(day).account.tax_exempt_percent / 100 or (share is None and not named):
        return None
    if share is None or not named or not 0 <= share <= 1 or share != round(share, 6):
        raise RefusedError("not-understood")
    return share * 100


def _change_exemption(request: Request, customer: Customer, percent: Decimal, day: date) -> None:
    work, supplier = request.work, request.supplier
    was = customer.facts.on(day).account.tax_exempt_percent
    said = Statement(effective=day, dated=True, account={"tax_exempt_percent": percent}, supplier=supplier)
    customer.state(said, work)
    tell_of_changes(work, customer, ("tax-exempt",), day, asked_by=supplier)
    work.flag(
        Trouble(
            "exemption-changed",
            f"{request.stored.id} {customer.number}",
            f"{supplier} changed account {customer.number} from {tidy(was):f}% to {tidy(percent):f}% "
            f"exempt from sales tax, from {day}",
            "Get the certificate, enter it in the CIS, and close this. "
            f"If the change is wrong, load the account's row with the effective date {day}.",
            supplier,
            customer.number,
            inbound_document_id=request.stored.id,
        )
    )


def _named_changes(
    differing: dict[Change, str], named: tuple[Change, ...], customer: Customer, supplier: str
) -> dict[Change, str]:
    """What to apply when REF*TD names some things, and others differ too.

    The supplier's own number is as it says, and the billing option and the bill code go together. A value may
    repeat today's while a change to it is pending. Of any other, nobody can tell whether it is meant.
    """
    meant = {*named, "supplier-account", *(("bill-code",) if "billing-option" in named else ())}
    now = customer.timeline.on(customer.today)
    todays = (
        {"billing-option": now.billing_option, "bill-code": now.bill_codes}
        if now.supplier == supplier
        else {}
    )
    if "bill-code" in named and differing.get("billing-option") != todays.get("billing-option"):
        meant.add("billing-option")
    if any(what not in meant and value != todays.get(what) for what, value in differing.items()):
        raise RefusedError("not-understood")
    return {what: value for what, value in differing.items() if what in meant}


def _day_of_change(request: Request, customer: Customer, present: Terms, after: Terms) -> date:
    """A billing option changes at a read, so that no period is billed half one way and half the other."""
    batch = request.batch
    supported = meters_support(customer, after, batch.prices, request.work.installation.tariffs)
    if after.billing_option == CONSOLIDATED and not supported:
        raise RefusedError("bad-bill-code")
    if after.billing_option != present.billing_option:
        return max(batch.cycles.next_read(customer, request.notice), present.since)
    day = _bill_code_date(request, customer, present)
    if (
        customer.timeline.on(day).billing_option == CONSOLIDATED and not supported
    ):  # dual billing is yet to begin
        raise RefusedError("bad-bill-code")
    return day


def _bill_code_date(request: Request, customer: Customer, present: Terms) -> date:
    """Exhibit A, Provider Bill Code and Price Changes.

    A change of bill code holds from the last billed read, if it comes two business days before the next
    read and is the period's only change. A late one starts with the next period.
    """
    work, cycles = request.work, request.batch.cycles
    reads = (Read.account == customer.number, Read.status == "billed")
    last = work.first(Read, *reads, order=[col(Read.end).desc()])
    start = max(present.since, last.end if last else BEGINNING)
    closing = cycles.next_read(customer, request.notice)
    missed = [day for day in cycles.dates(customer) if start + READ_WINDOW <= day < closing]
    # With no billed read, an old scheduled date says nothing of when a bill is due; one just now does.
    if missed and (last or start == BEGINNING or missed[-1] >= work.today - READ_WINDOW):
        start = missed[-1]
    elif start == BEGINNING:
        start = work.today

    changed = any(e.start > start - READ_WINDOW for e in customer.timeline.code_changes(request.supplier))
    codes = {present.bill_code(service.line) or "" for service in customer.services}
    first_day = max(start, present.since + timedelta(days=1))
    repriced = any(
        request.batch.prices.changed(request.supplier, code, first_day, work.today) for code in codes
    )
    if changed or (repriced and present.billing_option == CONSOLIDATED):
        raise RefusedError("second-change")
    return start
