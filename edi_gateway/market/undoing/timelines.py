"""Taking back events of supply timelines, with all that follows from them."""

from collections.abc import Collection, Iterable
from datetime import date

from sqlalchemy import func

from edi_gateway.basics.errors import InputError
from edi_gateway.basics.money import ZERO
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customers, save_customers
from edi_gateway.market.accounts.former_numbers import present_numbers
from edi_gateway.market.accounts.timeline import BEGINNING, STARTS_SERVICE, Event
from edi_gateway.market.charges.managing import take_back_fee
from edi_gateway.market.enrollment import rules
from edi_gateway.market.enrollment.drops import CUSTOMERS_FEE, end_departed_suppliers
from edi_gateway.market.enrollment.retelling import Turn, tell_difference
from edi_gateway.market.enrollment.tables import PendingOrder
from edi_gateway.market.ledger.adjusting import fees_standing
from edi_gateway.market.ledger.posting import whole_ledger
from edi_gateway.market.ledger.restating import restate_all
from edi_gateway.market.ledger.reversals import cancel_debt
from edi_gateway.market.suppliers.fees import NewFee, charge_fees
from edi_gateway.market.suppliers.tables import Fee
from stored import col

_DROP_FEES = ("off-cycle-drop", "actual-read", "same-day-read")
_TURNS_NAMED = 10


class Reversal:
    """First `take_back` some events. Then change whatever else must change, untold, and `finish`."""

    def __init__(self, work: Work, customers: Iterable[Customer]) -> None:
        self._work = work
        self._customers = {customer.number: customer for customer in customers}
        self._before = {number: customer.timeline.copy() for number, customer in self._customers.items()}
        self._undone: dict[str, list[Event]] = {number: [] for number in self._customers}

    def take_back(self, customer: Customer, events: Collection[Event]) -> None:
        """One that is withdrawn already had made way for another, and now will never be restored."""
        timeline = customer.timeline
        for event in sorted(events, key=lambda event: -event.sequence):
            if event.withdrawn:
                event.displaced_by, timeline.unsaved[event.sequence] = None, event
            else:
                timeline.take_back(event)
                self._undone[customer.number].append(event)
        customer.reconsider()

    def finish(self) -> list[str]:
        """Tell the suppliers, and say what has happened."""
        work, said = self._work, []
        save_customers(work, self._customers.values())
        customers = load_customers(work, self._customers)
        for number, customer in customers.items():
            orphans = rules.left_with_no_cause(customer.timeline, self._undone[number])
            self.take_back(customer, orphans)
            said += [f"Account {number}: the {name_of(event)} goes too." for event in orphans]
            end_departed_suppliers(work, customer.timeline, self._before[number])
            for event in self._undone[number]:
                said += self._undo_what_it_caused(customer, event)
        turns = tell_difference(work, customers.values(), self._before)
        save_customers(work, customers.values())
        return [*_in_words(turns), *said]

    def _undo_what_it_caused(self, customer: Customer, event: Event) -> list[str]:
        work, number = self._work, customer.number
        if event.cause == "pending-order" and event.load_id:  # the account is not energized after all
            order = (PendingOrder.account == number, PendingOrder.reference == event.reference)
            work.update(PendingOrder, *order, PendingOrder.status == "activated", status="held")
        if event.cause in STARTS_SERVICE:
            return take_back_fee(work, number, event.cause, event.start)
        if event.cause == "supplier-drop":
            charged = (
                Fee.partner == event.leaver,
                col(Fee.account).in_([number, *present_numbers(work, [number])]),
                Fee.dated >= event.start,
                func.coalesce(Fee.incurred, Fee.dated) == event.start,
            )
            fees = [
                NewFee(
                    f.partner, work.today, f.kind, -f.amount, number, "The drop was undone", f"undo {f.id}"
                )
                for f in work.all(Fee, *charged, col(Fee.kind).in_(_DROP_FEES), Fee.amount > ZERO)
            ]
            charge_fees(work, fees)
            return [f"{fee.partner} is credited its ${-fee.amount} fee." for fee in fees]
        return self._waive_customers_fee(number, event) if event.cause == "customer-drop" else []

    def _waive_customers_fee(self, account: str, drop: Event) -> list[str]:
        """It was charged by the first run on or after the drop's day, unless the drop was free."""
        work = self._work
        later = [
            e.start
            for e in self._customers[account].timeline.events
            if e.cause == drop.cause and e.start > drop.start
        ]
        with whole_ledger(work, account) as ledger:
            standing = fees_standing(ledger, drop.start)
            own = [
                f
                for f in standing
                if f.description == CUSTOMERS_FEE and drop.start <= f.dated < min(later, default=date.max)
            ]
            for fee in own[:1]:
                cancel_debt(ledger, fee, "fee-cancelled")
                restate_all(work, {account: ledger}, {account: fee.dated})
        return [f"The customer's ${fee.amount} fee is canceled." for fee in own[:1]]


def require_same_customers(customer: Customer, before: set[date]) -> None:
    """Without the closing between them two customers would be one, and a supplier would get the wrong one."""
    if lost := before - set(customer.facts.newcomers):
        renamed = [s for s in customer.facts.statements if s.effective >= min(lost) and "name" in s.account]
        by = (
            f"undo load {renamed[0].load_id} first"
            if renamed and renamed[0].load_id
            else "load the old name first"
        )
        raise InputError(
            f"account {customer.number} has had a new customer since that closing; {by}", field="event"
        )


def name_of(event: Event) -> str:
    names = {
        "first-load": f"supply by {event.supplier}, as first loaded,",
        "enrolled": f"enrollment with {event.supplier}",
        "pending-order": f"enrollment with {event.supplier}",
        "changed": f"change of terms with {event.supplier}",
        "supplier-drop": f"drop by {event.leaver}",
        "customer-drop": f"customer's drop of {event.leaver}",
        "supplier-exit": f"return from {event.leaver} to standard offer",
        "moved-out": f"move to account {event.other_account}",
        "moved-in": f"move from account {event.other_account}",
        "disconnected": "disconnection",
        "reconnected": "reconnection",
    }
    return f"{names.get(event.cause, 'closing')} from {_day(event.start)}"


def _day(day: date) -> str:
    return "the beginning" if day == BEGINNING else str(day)


def _in_words(turns: list[Turn]) -> list[str]:
    said = [
        f"{t.supplier} {'has' if t.has_it else 'does not have'} account {t.account} from {_day(t.day)}."
        for t in turns[:_TURNS_NAMED]
    ]
    more = len(turns) - _TURNS_NAMED
    return said + ([f"There are {more:,} more such changes of supplier."] if more > 0 else [])
