"""A request's course: received, estimated by the utility, accepted by the supplier, completed. Or closed."""

from dataclasses import dataclass, fields
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any, Literal

from edi_gateway.basics.clock import from_maine
from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.basics.money import ZERO, require_money
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import load_timelines
from edi_gateway.market.suppliers.fees import NewFee, charge_fees
from edi_gateway.market.suppliers.tables import NonstandardRequest
from stored import col

Kind = Literal["rate", "meter", "bill-format"]
Status = Literal["received", "estimated", "accepted", "completed", "closed"]

_OPEN: tuple[Status, ...] = ("received", "estimated", "accepted")
_ESTIMATE_DAYS = 15  # business days: 19-G, which covers rates and bill formats. 19-F sets no time for meters.
_LONGEST_TEXT = 2000
_IN_ORDER = ("received_at", "id")


@dataclass(frozen=True)
class SupplierRequest:
    id: int
    partner: str
    kind: Kind
    description: str
    account: str | None
    received_at: datetime
    estimate_due: date | None
    status: Status
    estimated_on: date | None
    price: Decimal | None
    ready_by: date | None
    in_advance: bool
    charged: Decimal
    closed_on: date | None
    note: str | None
    overdue: bool  # for its estimate


def receive(
    gateway: Gateway,
    partner: str,
    kind: Kind,
    description: str,
    *,
    account: str | None = None,
    received: date | None = None,
) -> SupplierRequest:
    """`received` is for one that came on an earlier day, by letter or e-mail."""
    description = _text(description, "description")
    with gateway.write() as work:
        work.partner(partner)
        if kind == "meter" and account is None:
            raise InputError("a request for a meter names its account", field="account")
        if account is not None:
            timeline = load_timelines(work, [account])[account]
            if partner not in timeline.suppliers_from(work.today):
                raise InputError(f"{partner} has no customer with account {account}", field="account")
        if received and not work.today - timedelta(days=366) <= received <= work.today:
            raise InputError(f"{received} is not within the last year", field="received")
        at = work.now if received in (None, work.today) else from_maine(datetime.combine(received, time()))
        due = None if kind == "meter" else work.calendar.after(work.calendar.receipt_day(at), _ESTIMATE_DAYS)
        facts = {"partner": partner, "kind": kind, "description": description, "account": account}
        state = {"received_at": at, "estimate_due": due, "status": "received", "in_advance": False}
        return _find(work, work.add(NonstandardRequest, charged=ZERO, **facts, **state))


def estimate(
    gateway: Gateway, request_id: int, price: Decimal, ready_by: date, *, in_advance: bool = False
) -> SupplierRequest:
    """Give the price and the date, or revise them. Exhibit A: rates are considered in order of receipt."""
    price = _price(price, "price")
    with gateway.write() as work:
        request = _in_status(work, request_id, "received", "estimated")
        if ready_by < work.today:
            raise InputError(f"{ready_by} is past", field="ready_by")
        if (request.kind, request.status) == ("rate", "received"):
            rates = (NonstandardRequest.kind == "rate", NonstandardRequest.status == "received")
            (first,) = work.all(NonstandardRequest, *rates, order=_IN_ORDER, limit=1)
            if first.id != request_id:
                raise InputError(
                    f"requests for rates are taken in order of receipt: estimate or close request {first.id} first",
                    field="request_id",
                )
        terms = {"price": price, "ready_by": ready_by, "in_advance": in_advance}
        return _move(work, request, "estimated", estimated_on=request.estimated_on or work.today, **terms)


def accept(gateway: Gateway, request_id: int, price: Decimal) -> SupplierRequest:
    """The supplier agrees to the estimate. It names the price, so that it cannot agree to a revision unseen."""
    with gateway.write() as work:
        request = _in_status(work, request_id, "estimated")
        if price != request.price:
            raise InputError(f"the estimate for request {request_id} is {request.price}", field="price")
        due = _price(price, "price") if request.in_advance else ZERO
        return _move(work, request, "accepted", charged=_charge_up_to(work, request, due))


def complete(gateway: Gateway, request_id: int, cost: Decimal | None = None) -> SupplierRequest:
    """The work is done, and is charged at the estimate or at `cost`, less anything charged in advance.

    19-G fixes the price of a rate or a bill format beforehand, so only a meter (19-F) can cost more.
    """
    with gateway.write() as work:
        request = _in_status(work, request_id, "accepted")
        price = request.price or ZERO
        cost = price if cost is None else _price(cost, "cost")
        if cost > price and request.kind != "meter":
            raise InputError(f"the price was fixed at {price}, and no more can be charged", field="cost")
        return _move(
            work, request, "completed", charged=_charge_up_to(work, request, cost), closed_on=work.today
        )


def close(gateway: Gateway, request_id: int, note: str) -> SupplierRequest:
    """Withdrawn by the supplier, or declined by the utility. Anything charged in advance is credited."""
    note = _text(note, "note")
    with gateway.write() as work:
        request = _in_status(work, request_id, *_OPEN)
        charged = _charge_up_to(work, request, ZERO)
        return _move(work, request, "closed", charged=charged, closed_on=work.today, note=note)


def find_request(gateway: Gateway, request_id: int) -> SupplierRequest:
    with gateway.read() as work:
        return _find(work, request_id)


def list_requests(
    gateway: Gateway, *, partner: str | None = None, closed_too: bool = False
) -> list[SupplierRequest]:
    """The queue, in order of receipt."""
    where = [
        *([] if closed_too else [col(NonstandardRequest.status).in_(_OPEN)]),
        *([col(NonstandardRequest.partner) == partner] if partner else []),
    ]
    with gateway.read() as work:
        return [_view(work, row) for row in work.all(NonstandardRequest, *where, order=_IN_ORDER)]


def flag_overdue_estimates(gateway: Gateway) -> int:
    with gateway.write() as work:
        late = [request for request in list_requests(gateway) if request.overdue]
        for request in late:
            cause = (
                f"{request.partner}'s request {request.id} for a non-standard {request.kind.replace('-', ' ')} "
                f"was due its estimate by {request.estimate_due} (Terms and Conditions 19-G)"
            )
            fix = "Give it with `request estimate`, or close the request."
            work.flag(Trouble("estimate-overdue", str(request.id), cause, fix, request.partner))
        return len(late)


def _charge_up_to(work: Work, request: SupplierRequest, total: Decimal) -> Decimal:
    more = total - request.charged
    kind = "non-standard" if more > 0 else "credit"
    note = f"request {request.id}: {request.kind}"
    charge_fees(work, [NewFee(request.partner, work.today, kind, more, request.account, note)])
    return total


def _move(work: Work, request: SupplierRequest, status: Status, **values: Any) -> SupplierRequest:
    work.update(NonstandardRequest, NonstandardRequest.id == request.id, status=status, **values)
    work.clear("estimate-overdue", [str(request.id)], status)
    return _find(work, request.id)


def _in_status(work: Work, request_id: int, *allowed: Status) -> SupplierRequest:
    request = _find(work, request_id)
    if request.status not in allowed:
        raise InputError(
            f"request {request_id} is {request.status}; this is for one that is {' or '.join(allowed)}",
            field="request_id",
        )
    return request


def _find(work: Work, request_id: int) -> SupplierRequest:
    row = work.get(NonstandardRequest, request_id)
    if row is None:
        raise NotFoundError(f"there is no request {request_id}", field="request_id")
    return _view(work, row)


def _view(work: Work, row: NonstandardRequest) -> SupplierRequest:
    overdue = row.status == "received" and row.estimate_due is not None and row.estimate_due < work.today
    stored = {
        each.name: getattr(row, each.name) for each in fields(SupplierRequest) if each.name != "overdue"
    }
    return SupplierRequest(**stored, overdue=overdue)


def _price(amount: Decimal, field: str) -> Decimal:
    return ZERO if amount.is_zero() else require_money(amount, field)


def _text(text: str, field: str) -> str:
    text = text.strip()
    if not 0 < len(text) <= _LONGEST_TEXT or not "".join(text.split()).isprintable():
        raise InputError(f"{field} must be plain text, of 1 to {_LONGEST_TEXT:,} characters", field=field)
    return text
