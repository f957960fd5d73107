"""814-1: enrollment."""

from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.accounts.timeline import CONSOLIDATED, Terms
from edi_gateway.market.enrollment import pending_orders, rules
from edi_gateway.market.enrollment.bill_codes import meters_support, requested_codes
from edi_gateway.market.enrollment.notices import full_item, tell_of_losses
from edi_gateway.market.enrollment.request import Request


def answer_enrollment(request: Request, customer: Customer) -> None:
    """Service starts on the first cycle read with two business days' notice, and not before any date asked."""
    work, item = request.work, request.item
    order = pending_orders.expecting(request, customer)
    if order is None and not rules.stays_in_service(customer.timeline, work.today):
        raise rules.RefusedError("account-not-active")
    codes = requested_codes(customer, item.services)
    if item.billing_option == CONSOLIDATED:
        asked = Terms(request.supplier, bill_codes=codes)
        if not meters_support(customer, asked, request.batch.prices, work.installation.tariffs):
            raise rules.RefusedError("bad-bill-code")
    terms = {
        "supplier_account": item.supplier_account,
        "billing_option": item.billing_option,
        "bill_codes": codes,
        "reference": request.document.reference,
    }
    if order:
        pending_orders.hold(request, order, terms)
        return
    if rules.too_far(item.effective, work.today):
        raise rules.RefusedError("not-understood")
    start = request.batch.cycles.next_read(
        customer.account, max(request.notice, item.effective or request.notice)
    )
    losses = rules.enroll(customer.timeline, request.supplier, start, **terms)
    request.answer(customer, full_item(customer, "enroll-accepted", start))
    tell_of_losses(work, customer, losses)
