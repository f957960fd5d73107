"""814-1: enrollment."""

from datetime import date
from functools import partial

from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.accounts.timeline import CONSOLIDATED, Terms
from edi_gateway.market.enrollment import pending_orders, rules
from edi_gateway.market.enrollment.bill_codes import meters_support, requested_codes
from edi_gateway.market.enrollment.notices import full_item, tell_of_losses
from edi_gateway.market.enrollment.request import Request


def answer_enrollment(request: Request, customer: Customer) -> None:
    """Service starts on the first cycle read with two business days' notice, and not before any date asked."""
    work, item, batch = request.work, request.item, request.batch
    order = pending_orders.expecting(request, customer)
    if order is None and not rules.stays_in_service(customer.timeline, work.today):
        raise rules.RefusedError("account-not-active")
    codes = requested_codes(customer, item.services)
    asked, consolidated = Terms(request.supplier, bill_codes=codes), item.billing_option == CONSOLIDATED
    if consolidated and not meters_support(customer, asked, batch.prices, work.installation.tariffs):
        raise rules.RefusedError("bad-bill-code")
    terms = {
        "supplier_account": item.supplier_account,
        "billing_option": item.billing_option,
        "bill_codes": codes,
        "reference": request.document.reference,
    }
    start = max(order.service_date, work.today) if order else _start(request, customer)
    used = (asked.bill_code(service.line) or "" for service in customer.services)
    if consolidated and not all(batch.prices.has_price(request.supplier, code, start) for code in used):
        raise rules.RefusedError("bad-bill-code")
    if order:
        pending_orders.hold(request, order, terms)
    else:
        reads_for = partial(batch.cycles.reads_for, customer)
        losses = rules.enroll(customer.timeline, request.supplier, start, reads_for, **terms)
        request.answer(customer, full_item(customer, "enroll-accepted", start))
        tell_of_losses(work, customer, losses)
    batch.load_assets.flag_if_missing(request.supplier, customer.account.district, start, customer.number)


def _start(request: Request, customer: Customer) -> date:
    asked = request.item.effective
    if rules.too_far(asked, request.work.today):
        raise rules.RefusedError("not-understood")
    return request.batch.cycles.next_read(customer, max(request.notice, asked or request.notice))
