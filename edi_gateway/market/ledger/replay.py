"""An account's past, played again from the debts that now stand and each payment's own date. It changes nothing."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import partial
from operator import itemgetter
from sys import maxsize

from edi_gateway.basics.money import ZERO
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.allocation import ARRANGEMENT_RULES, allocate
from edi_gateway.market.ledger.charge_book import CANCELS
from edi_gateway.market.ledger.items import STANDING, Credit, Debt
from edi_gateway.market.ledger.payers import former_payer
from edi_gateway.market.ledger.reversals import handed_back_on, standing_late_charge

# Each owner's late charge, from a customer's debts, a day of that customer and the day of the bill.
LateCharges = Callable[[Collection[Debt], date, date], dict[str, Decimal]]

# A day, and a place among that day's entries. What was posted after its day comes at the day's end.
_Moment = tuple[date, int]
_DAYS_END = maxsize - 1
_MAKE_A_DEBT = {"charge", "late-charge", "deposit", "refund-recalled", "adjustment", *CANCELS}


@dataclass
class Outcome:
    """How the ledger should differ. Allocations are keyed by debt and payment."""

    allocations: defaultdict[tuple[int, str], Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    rules: dict[tuple[int, str], str] = field(default_factory=dict)
    excess_late_charges: dict[int, Decimal] = field(default_factory=dict)
    payers: dict[str, date] = field(default_factory=dict)  # the payments that are a former customer's


def replay(ledger: Ledger, since: date, late_charges: LateCharges) -> Outcome:
    """The ledger must be whole. What was paid before `since`, on debts from before it, stays as it is.

    So does all that is not for the gateway to allocate: refunds, and Exhibit D credits and duplicate payments.
    """
    return _Replay(ledger, since, late_charges).play()


class _Replay:
    def __init__(self, ledger: Ledger, since: date, late_charges: LateCharges) -> None:
        self._ledger, self._late_charges, self._outcome = ledger, late_charges, Outcome()
        self._entries = ledger.entries
        self._returns = {c.returns: c for c in ledger.credits.values() if c.returns and c.status in STANDING}
        for payment in sorted(ledger.credits.values(), key=lambda payment: payment.dated, reverse=True):
            if payment.status == "returned" and self._returns[payment.id].dated >= since:
                since = min(since, payment.dated)  # it still stood then, so it is played too
        self._since = since
        self._debts = {number: replace(debt) for number, debt in ledger.debts.items()}
        self._credits = {name: replace(credit) for name, credit in ledger.credits.items()}
        self._handed_back = handed_back_on(ledger)
        self._charged: list[Debt] = []  # so far
        self._received: list[Credit] = []
        self._rewind()

    def play(self) -> Outcome:
        for _, happen in sorted(self._events(), key=itemgetter(0)):
            happen()
        return self._outcome

    def _rewind(self) -> None:
        for (debt_id, payment_id, book), amount in self._ledger.paid_by(self._debts.values()).items():
            debt, payment = self._debts[debt_id], self._credits[payment_id]
            if book == "unapplied" and max(debt.dated, payment.dated) >= self._since:
                self._pay(debt, payment, -amount)
        for entry in self._entries:
            if entry.kind == "handed-back":
                self._debts[entry.receivable_id or 0].balance -= entry.change_to("receivable")
            elif entry.kind in ("received", "refund", "reserved"):
                payment = self._credits[entry.payment_id or ""]
                undoing = entry.kind == "reserved" and entry.debit == "reserved"
                if payment.status == "returned" and payment.dated >= self._since and not undoing:
                    payment.unapplied -= entry.change_to("unapplied")

    def _events(self) -> Iterator[tuple[_Moment, Callable[[], None]]]:
        first_charge: dict[date, int] = {}
        bills: dict[tuple[date, int | None], tuple[_Moment, list[Debt]]] = {}
        for at, entry in enumerate(self._entries):
            payment = self._credits.get(entry.payment_id or "")
            if entry.kind in _MAKE_A_DEBT:
                debt = self._debts[entry.receivable_id or 0]
                if entry.kind in ("charge", "late-charge"):
                    first_charge.setdefault(entry.posted, at)
                place = at if entry.posted == debt.dated else first_charge.get(debt.dated, -1)
                bills.setdefault((debt.dated, debt.bill_id), ((debt.dated, place), []))[1].append(debt)
            elif entry.kind == "opening":
                debt = self._debts[entry.receivable_id or 0]
                yield (debt.dated, -1), partial(self._charged.append, debt)
            elif payment and entry.kind == "opening-credit":  # it waits for the next bill
                yield (payment.dated, -1), partial(self._received.append, payment)
            elif payment and entry.kind in ("received", "deposit-credit", "adjustment-credit"):
                moment = payment.dated, at if entry.posted == payment.dated else _DAYS_END
                yield moment, partial(self._receive, payment)
            elif payment and entry.kind == payment.status == "returned" and payment.dated >= self._since:
                day = self._returns[payment.id].dated
                yield (day, at if entry.posted == day else _DAYS_END), partial(self._return, payment, day)
        for moment, debts in sorted(
            bills.values(), key=lambda bill: all(d.kind != "late-charge" for d in bill[1])
        ):
            yield moment, partial(self._bill, debts, moment)
        for debt_id, day in self._handed_back.items():
            yield (day, _DAYS_END + 1), partial(self._hand_back, self._debts[debt_id])

    def _bill(self, debts: list[Debt], moment: _Moment) -> None:
        day = moment[0]
        if day >= self._since and (late := [debt for debt in debts if debt.kind == "late-charge"]):
            self._spend_credit(day)
            for debt in late:
                due = self._late_charges(self._owed_at(debt.day, moment), debt.day, day).get(debt.owner, ZERO)
                if (excess := min(standing_late_charge(self._ledger, debt) - due, debt.balance)) > 0:
                    self._outcome.excess_late_charges[debt.id] = excess
                    debt.balance -= excess
        self._charged += debts
        self._spend_credit(day)

    def _receive(self, payment: Credit) -> None:
        newcomers = self._ledger.newcomers
        if newcomers and payment.customer_day is None and payment.dated >= self._since:
            charged = bool(self._charged_to(payment.day))
            if day := former_payer(payment, self._charged, newcomers, charged=charged):
                self._outcome.payers[payment.id] = payment.customer_day = day
        self._received.append(payment)
        self._spend(payment, payment.dated)

    def _return(self, payment: Credit, day: date) -> None:
        for (debt_id, payment_id), amount in list(self._outcome.allocations.items()):
            if payment_id == payment.id:
                self._pay(self._debts[debt_id], payment, -amount)
        payment.unapplied = ZERO
        for debt_id, handed_back in self._handed_back.items():
            if handed_back < day:
                self._hand_back(self._debts[debt_id])
        self._spend_credit(day)

    def _hand_back(self, debt: Debt) -> None:
        debt.balance = ZERO

    def _spend_credit(self, day: date) -> None:
        for payment in sorted(
            (each for each in self._received if each.unapplied), key=lambda each: each.sequence
        ):
            self._spend(payment, day)

    def _spend(self, payment: Credit, day: date) -> None:
        debts, order = self._open_to(payment, day), self._ledger.policy.payment_order
        aside = self._ledger.arrears_before(payment.day, day)
        for debt, amount, rule in allocate(
            payment.unapplied, debts, day, order, self._arranged(payment, day), payment.owner, aside
        ):
            self._pay(self._debts[debt.id], payment, amount)
            self._outcome.rules.setdefault((debt.id, payment.id), rule)

    def _open_to(self, payment: Credit, day: date) -> list[Debt]:
        """What a returned payment paid may have been credited since it came back, so it takes no other's room."""
        if not self._returns:
            return self._charged_to(payment.day)
        owed = self._owed_at(payment.day, (day, _DAYS_END))
        room = {debt.id: self._debts[debt.id].balance for debt in owed}
        for (debt_id, payment_id), amount in self._outcome.allocations.items():
            if debt_id in room and self._credits[payment_id].status == "returned":
                room[debt_id] += amount
        for debt in owed if payment.status != "returned" else ():
            debt.balance = min(debt.balance, room[debt.id])
        return owed

    def _pay(self, debt: Debt, payment: Credit, amount: Decimal) -> None:
        debt.balance -= amount
        payment.unapplied -= amount
        self._outcome.allocations[debt.id, payment.id] += amount

    def _arranged(self, payment: Credit, day: date) -> Decimal | None:
        """A payment that has been allocated before keeps the part that it then had in an arrangement."""
        paid = [e for e in self._entries if e.payment_id == payment.id and e.kind == "payment"]
        if not paid:
            return self._ledger.due_under_arrangement(payment, day)
        if any(entry.rule in ARRANGEMENT_RULES for entry in paid):
            return sum((entry.amount for entry in paid if entry.rule == "arrangement"), ZERO)
        return None

    def _charged_to(self, day: date) -> list[Debt]:
        return [debt for debt in self._charged if self._ledger.same_customer(debt.day, day)]

    def _owed_at(self, day: date, moment: _Moment) -> list[Debt]:
        """A customer's debts, without the Exhibit D credits and duplicate payments that came later."""
        later: defaultdict[int | None, Decimal] = defaultdict(Decimal)
        reported: dict[int, _Moment] = {}
        for at, entry in enumerate(self._entries):
            when = entry.posted, at
            if entry.direct_payment_id:  # a rebill moves a credit, but not its date
                when = reported.setdefault(entry.direct_payment_id, when)
            if when > moment and (entry.direct_payment_id or "reserved" in (entry.debit, entry.credit)):
                later[entry.receivable_id] -= entry.change_to("receivable")
        return [replace(d, balance=d.balance + max(later[d.id], ZERO)) for d in self._charged_to(day)]
