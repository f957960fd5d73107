"""How an account's reads stand once some are withdrawn: as if those had never come. It reads no database."""

from collections.abc import Collection, Sequence
from copy import copy
from operator import attrgetter

from edi_gateway.basics.errors import InputError
from edi_gateway.feeds.feed import RowError
from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.enrollment.reads_loader import of_same_service, place_among
from edi_gateway.market.usage.overlaps import first_status
from edi_gateway.market.usage.quantities import kind_of
from edi_gateway.market.usage.tables import Read

_days = attrgetter("meter", "start", "end")
_figures = attrgetter("meter", "start", "end", "kwh", "others", "generated_kwh", "remnant")
_as_given = attrgetter(
    "meter", "start", "end", "kwh", "others", "generated_kwh", "estimated", "reason", "fed_rate"
)


def touched_by(customer: Customer, withdrawn: Sequence[Read], others: Sequence[Read]) -> list[Read]:
    """The reads that overlap the withdrawn ones, or overlap one that does."""
    reached, rest = list(withdrawn), list(others)
    for read in reached:
        near = [r for r in of_same_service(customer, read, rest) if r.start < read.end and read.start < r.end]
        rest = [each for each in rest if not any(each is other for other in near)]
        reached += near
    return reached[len(withdrawn) :]


def repeat_of(customer: Customer, read: Read, others: Sequence[Read]) -> Read | None:
    """The first later row that only repeated a live read, if nothing but such rows touches its days."""
    near = touched_by(customer, [read], others) if read.status != "replaced" else []
    repeats = all(each.id is None and _as_given(each) == _as_given(read) for each in near)
    return min(near, key=lambda each: each.load_id or 0) if near and repeats else None


def place_again(
    customer: Customer,
    stored: Sequence[Read],
    later: Sequence[Read],
    current_bills: Collection[int],
    forgone: Collection[int],
) -> list[Read]:
    """Set each stored read's status, and give the reads to add.

    `later` are rows of later loads. One that was not stored, as a repeat or an overlap, may count now.
    `forgone` are the bills that were canceled with no rebill. Their reads stay unbilled.
    """
    placed: list[Read] = []
    unbilled = {row.id: row.bill_id for row in stored if row.bill_id in forgone}
    for read in _in_order_of_arrival(stored, later):
        try:
            result = place_among(customer, read, of_same_service(customer, read, placed))
        except RowError as error:
            if read.id is None:
                continue
            first = f"undo load {read.load_id}" if read.load_id else "void that read"
            raise InputError(
                f"a later read would become invalid: {error.cause.partition(';')[0]}; {first} first"
            ) from None
        placed += result.new if result else []
        if read.id in unbilled and read.status != "replaced":
            read.status, read.bill_id = "history", unbilled[read.id]
    live = [read for read in placed if read.status != "replaced"]
    for row in sorted(stored, key=lambda row: (row.bill_id not in current_bills, row.status == "replaced")):
        twins = (r for r in live if r.id == row.id or (row.remnant and _figures(r) == _figures(row)))
        if (twin := next(twins, None)) is None:
            row.status = "replaced"
            continue
        live = [each for each in live if each is not twin]
        _bring_into_line(row, twin, placed, is_billed=row.bill_id in current_bills)
    return [r for r in placed if r.id is None and (any(r is each for each in live) or not r.remnant)]


def _in_order_of_arrival(stored: Sequence[Read], later: Sequence[Read]) -> list[Read]:
    """Copies of what was given, as it came. A read that a person entered follows the load before it."""
    given, load = [], 0
    for row in sorted((row for row in stored if not row.remnant), key=attrgetter("id")):
        read, load = copy(row), row.load_id or load
        read.status, read.corrects, read.bill_id = first_status(row.reason), None, None
        given.append((load, read))
    kept = {(row.load_id, _days(row), row.reason) for row in stored}
    given += [(r.load_id or 0, r) for r in later if (r.load_id, _days(r), r.reason) not in kept]
    return [read for _, read in sorted(given, key=lambda each: each[0])]


def _bring_into_line(row: Read, twin: Read, placed: Sequence[Read], *, is_billed: bool) -> None:
    revived, same_kind = row.status == "replaced", kind_of(row) == kind_of(twin)
    row.corrects = twin.corrects
    if is_billed and revived:
        longer = any(r.status != "replaced" and r.start == row.start and row.end < r.end for r in placed)
        row.status = "divided" if kind_of(row) == "off-cycle" and longer else "billed"
    elif not is_billed and (revived or not same_kind):
        row.status, row.bill_id, row.net_kwh = twin.status, twin.bill_id, None
