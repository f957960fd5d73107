"""The 814s that the utility writes."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from edi_gateway.basics.business_days import DAY
from edi_gateway.exchange.documents import prepare
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.accounts.tables import Account
from edi_gateway.market.enrollment.rules import Loss
from edi_gateway.market.usage.icap_tags import Tags, runs_of, year_of
from edi_gateway.market.usage.tables import IcapNotice
from partners.profile import STANDARD_OFFER
from transactions.documents import Action, Address, Change, Enrollment, EnrollmentItem, ServiceDetail


def full_item(customer: Customer, action: Action, day: date, **more: Any) -> EnrollmentItem:
    """All that the supplier of that day may know of the account. `send_814` adds the ICAP tag."""
    state = customer.facts.on(max(day, customer.today))
    account, services = state.account, state.services
    terms = customer.timeline.on(day)
    return EnrollmentItem(
        action=action,
        account=account.number,
        supplier_account=terms.supplier_account,
        billing_option=terms.billing_option,
        cycle=account.cycle,
        district=account.district,
        budget_plan=account.budget_plan,
        effective=day,
        tax_exempt_share=account.tax_exempt_percent / 100
        if account.tax_exempt_percent or "tax-exempt" in more.get("changes", ())
        else None,
        services=tuple(
            ServiceDetail(meter=service.meter, rate=service.rate, bill_code=terms.bill_code(service.line))
            for service in services
        ),
        **more,
    )


def short_item(customer: Customer, supplier: str, action: Action, day: date, **more: Any) -> EnrollmentItem:
    number = customer.timeline.supplier_account(supplier)
    return EnrollmentItem(
        action=action, account=customer.number, supplier_account=number, effective=day, **more
    )


def send_814(
    work: Work,
    supplier: str,
    customer: Customer,
    item: EnrollmentItem,
    *,
    request_reference: str | None = None,
    answers: int | None = None,
    known_on: date | None = None,
    tags: Tags | None = None,
) -> None:
    """`known_on` is for a former supplier: a day of the customer that it had. `tags` saves a query."""
    account = customer.facts.customer(known_on, customer.today) if known_on else _known_to(customer, item)
    address = [account.address or "", account.city or "", account.state or "", account.zip or ""]
    if item.cycle:  # only a full item has one
        item = replace(item, capacity_tag=_give_tag(work, supplier, customer, item, tags))
    document = Enrollment(
        reference=work.reference("R"),
        date=work.today,
        request_reference=request_reference,
        utility=work.utility,
        supplier=work.partner(supplier).party,
        customer_name=account.name,
        address=Address(*address) if item.cycle and any(address) else None,
        items=(item,),
    )
    work.send(prepare(work, supplier, document, account=account.number, answers=answers, load_id=work.load))


def _give_tag(
    work: Work, supplier: str, customer: Customer, item: EnrollmentItem, tags: Tags | None
) -> Decimal | None:
    """The tag on the item's day, with a record that the supplier has it."""
    day = max(item.effective or work.today, work.today)
    kw = (tags or Tags(work, [customer.number])).kw(customer.facts.on(day), day)
    if work.telling and runs_of(work, customer.account.district):
        work.add(IcapNotice, account=customer.number, partner=supplier, year=year_of(day), kw=kw)
    return kw


def _known_to(customer: Customer, item: EnrollmentItem) -> Account:
    """The customer that an item is about, who need not be today's."""
    if not customer.facts.statements:
        return customer.account
    day = item.effective or customer.today
    leaving = item.action in ("customer-left", "drop-confirmed")
    if leaving and (ended := [each for each in customer.facts.newcomers if each <= day]):
        # An enrollment that was undone by a closing was for the customer before that closing.
        supplied = any(
            event.supplier != STANDARD_OFFER for event in customer.timeline.events if event.start >= ended[-1]
        )
        day = day if supplied and day > ended[-1] else ended[-1] - DAY
    return customer.facts.customer(day, max(day, customer.today))


def tell_of_losses(work: Work, customer: Customer, losses: Iterable[Loss]) -> None:
    """814-7."""
    for supplier, day in losses:
        send_814(work, supplier, customer, short_item(customer, supplier, "customer-left", day))


def tell_of_changes(
    work: Work, customer: Customer, changes: tuple[Change, ...], effective: date, asked_by: str | None = None
) -> None:
    """814-3, to the present supplier and to any that has yet to start, but not to one that asked for the change."""
    for supplier, first in customer.timeline.suppliers_from(max(effective, work.today)).items():
        if supplier != asked_by:
            day = max(effective, customer.timeline.on(first).since)
            send_814(work, supplier, customer, full_item(customer, "change", day, changes=changes))
