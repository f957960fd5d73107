"""After something is taken back: the 814s that bring each supplier's customer list into line with ours."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date
from typing import NamedTuple

from edi_gateway.basics.business_days import DAY
from edi_gateway.exchange.withdrawing import unsent_documents, withdraw_documents
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.accounts.timeline import BEGINNING, Timeline
from edi_gateway.market.enrollment.notices import full_item, send_814, short_item
from edi_gateway.market.usage.tables import Read
from partners.profile import STANDARD_OFFER
from transactions import parse_body
from transactions.documents import Enrollment


class Turn(NamedTuple):
    """From a day on, a supplier has the account, or has it no longer."""

    supplier: str
    account: str
    day: date
    has_it: bool


def turns(account: str, before: Timeline, after: Timeline) -> list[Turn]:
    """What to tell suppliers who know `before`, in order.

    A reinstatement has no end, and an 814-7 ends only the period of supply in which its date falls.
    """
    found = []
    days = sorted({event.start for event in (*before.events, *after.events)})
    for supplier in sorted({event.supplier for event in (*before.events, *after.events)} - {STANDARD_OFFER}):
        known = [(span.start, span.end) for span in before.tenures(supplier, BEGINNING)]
        for day in days:
            has_it = after.supplier_on(day) == supplier
            if has_it == any(start <= day < end for start, end in known):
                continue
            found.append(Turn(supplier, account, day, has_it))
            known = [(start, day if start <= day < end else end) for start, end in known]
            known += [(day, date.max)] if has_it else []
    return found


def tell_difference(
    work: Work, customers: Collection[Customer], before: Mapping[str, Timeline]
) -> list[Turn]:
    """Give the turns. Where the 814 that one would reverse is still queued, that is withdrawn instead."""
    if not work.telling:
        return []
    changed = {
        c.number: (c, own) for c in customers if (own := turns(c.number, before[c.number], c.timeline))
    }
    unsent, withdrawn = dict(_unsent_turns(work, changed)), set()
    for customer, own in changed.values():
        was, never_left = before[customer.number], None
        for turn in own:
            if queued := unsent.get(turn._replace(has_it=not turn.has_it)):
                withdrawn.add(queued)
            if queued or _awaited_its_final_bill(work, was, turn):
                never_left = turn.supplier
            elif not (never_left == turn.supplier and _is_restored(customer.timeline, was, turn)):
                _tell(work, customer, turn)
    withdraw_documents(work, withdrawn)
    return [turn for _, own in changed.values() for turn in own]


def _tell(work: Work, customer: Customer, turn: Turn) -> None:
    if turn.has_it:
        item = full_item(customer, "reinstated", turn.day)
    else:
        item = short_item(customer, turn.supplier, "customer-left", turn.day)
    send_814(work, turn.supplier, customer, item)


def _unsent_turns(work: Work, accounts: Collection[str]) -> Iterator[tuple[Turn, int]]:
    """An answer is left out: each request gets one, even if the next 814 reverses it."""
    for stored in unsent_documents(work, "814", accounts):
        if stored.kind in ("814-5", "814-7", "814-R"):
            document = parse_body("814", stored.body, work.codes_of(stored))
            assert isinstance(document, Enrollment)
            (item,) = document.items
            if item.effective and not document.request_reference:
                yield (
                    Turn(stored.partner, stored.account or "", item.effective, stored.kind != "814-7"),
                    stored.id,
                )
                if item.old_account:
                    yield Turn(stored.partner, item.old_account, item.effective, False), stored.id


def _awaited_its_final_bill(work: Work, before: Timeline, turn: Turn) -> bool:
    """Whether a read had ended the supply, which only the final 810 tells, and that was never issued."""
    stop = before.event_on(turn.day)
    if not (turn.has_it and stop and (stop.start, stop.source) == (turn.day, "read")):
        return False
    reads = work.all(Read, Read.account == turn.account, Read.end == turn.day)
    return before.supplier_on(turn.day - DAY) == turn.supplier and not any(read.bill_id for read in reads)


def _is_restored(after: Timeline, before: Timeline, turn: Turn) -> bool:
    """Whether it follows from an event that had made way for the mistake. Its supplier was told of that one."""
    event = after.event_on(turn.day)
    return event is not None and all(each.sequence != event.sequence for each in before.events)
