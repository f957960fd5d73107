"""The Arrearage Management Program of Terms and Conditions 31-G. It reads a whole ledger, and changes nothing.

The arrears are what was past due to the utility and standard offer on the day of enrollment. Each of the next
twelve bills is a month of the program.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from edi_gateway.basics.dates import add_months
from edi_gateway.basics.money import ZERO
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.allocation import is_arrears
from edi_gateway.market.ledger.charge_book import ARREARAGE, PROGRAM_MONTHS
from edi_gateway.market.ledger.items import Debt
from edi_gateway.market.ledger.tables import Charge
from edi_gateway.pricing import round_cents

_LEAST_ARREARS, _MOST_A_MONTH = Decimal("500.00"), Decimal("500.00")
_LEAST_AGE = timedelta(days=90)
_MOST_MISSED = 2
_YEARS_BETWEEN = 6


class Progress(NamedTuple):
    earned: Decimal  # the forgiveness of all its months so far
    owed: Decimal  # what is left of the arrears
    missed: list[date]  # the due dates of the payments that were missed
    in_default: bool  # one of them is still not made good
    removed_on: date | None  # for missing too many
    finished: bool  # nothing more can be earned


class _Payments:
    """What was paid on one customer's debts, and when."""

    def __init__(self, ledger: Ledger, program: Charge) -> None:
        debts, before = ledger.debts_of(program.customer_day), ledger.billed_before(program)
        self.arrears = [debt for debt in debts if is_arrears(debt, before)]
        canceled = {entry.receivable_id for entry in ledger.entries if entry.kind == "cancel"}
        self.current = [
            debt
            for debt in debts
            if debt.dated >= before and debt.due and debt.amount > 0 and debt.id not in canceled
        ]
        self._paid: defaultdict[int, list[tuple[date, Decimal]]] = defaultdict(list)
        for (debt_id, payment_id, _), amount in ledger.paid_by(debts).items():
            self._paid[debt_id].append((ledger.credits[payment_id].dated, amount))

    def made(self, debts: Sequence[Debt], after: date, through: date = date.max) -> Decimal:
        return sum((n for debt in debts for day, n in self._paid[debt.id] if after < day <= through), ZERO)

    def unpaid(self, debts: Sequence[Debt], day: date = date.max) -> Decimal:
        """At the end of a day."""
        return sum((debt.balance for debt in debts), ZERO) + self.made(debts, day)


def progress(ledger: Ledger, program: Charge) -> Progress:
    payments, today = _Payments(ledger, program), ledger.today
    bills = [debt for debt in payments.current if debt.kind != "late-charge"]
    late_fees = payments.unpaid([d for d in payments.current if d.kind == "late-charge" and d.dated < today])
    months, missed, last_due = 0, list[date](), date.min
    in_default = False
    for due, deferred in _months(program, bills):
        so_far = [debt for debt in bills if debt.due and debt.due <= due]
        asked = sum((debt.amount for debt in so_far if debt.due == due), ZERO)
        on_time = payments.unpaid(so_far, due) <= deferred
        if due < today and not on_time and payments.made(payments.current, last_due, due) < asked:
            missed.append(due)
        if len(missed) > _MOST_MISSED:
            break
        if on_time or (payments.unpaid(so_far) <= deferred and not late_fees):
            months += 1
        else:
            in_default |= due < today
        last_due = due
    arrears = payments.unpaid(payments.arrears, program.dated)
    earned = min(round_cents(arrears * months / PROGRAM_MONTHS), _MOST_A_MONTH * months)
    removed_on = missed[-1] if len(missed) > _MOST_MISSED else None
    over = today > (program.ends or add_months(program.dated, PROGRAM_MONTHS + 2))
    finished = months == PROGRAM_MONTHS or bool(removed_on) or over
    return Progress(earned, payments.unpaid(payments.arrears), missed, in_default, removed_on, finished)


def _months(program: Charge, bills: Sequence[Debt]) -> list[tuple[date, Decimal]]:
    """Each bill's due date, and what a budget plan had not asked for by then.

    A rebill is no new month: it keeps its bill's due date, and an increase goes with the next bill.
    """
    first_of: dict[date, Debt] = {}  # by period
    for debt in sorted(bills, key=lambda debt: (debt.dated, debt.id)):
        if debt.kind == "charge":
            first_of.setdefault(debt.day, debt)
    found = {
        debt.due: max(debt.deferred or ZERO, ZERO)
        for debt in first_of.values()
        if debt.due
        and debt.due <= (program.ends or date.max)
        and debt.dated < add_months(program.dated, PROGRAM_MONTHS)
    }
    return sorted(found.items())[:PROGRAM_MONTHS]


def why_ineligible(ledger: Ledger, program: Charge, others: Sequence[Charge]) -> str | None:
    """`others` are the same customer's charges that stand."""
    payments, day = _Payments(ledger, program), program.dated
    earlier = [each for each in others if each.kind == ARREARAGE]
    if last := max(earlier, key=lambda each: each.dated, default=None):
        ended = last.ends or add_months(last.dated, PROGRAM_MONTHS)
        then = _Payments(ledger, last)
        if not last.ends and then.unpaid(then.arrears, last.dated) > _MOST_A_MONTH * PROGRAM_MONTHS:
            if day < ended:
                return f"its program {last.name} runs until {ended}"
            return None if payments.unpaid(payments.arrears, day) else "its arrears are forgiven in full"
        missed = progress(ledger, last).missed
        since = missed[_MOST_MISSED - 1] if len(missed) > _MOST_MISSED else ended
        if day < (again := add_months(since, 12 * _YEARS_BETWEEN)):
            return f"it has been in the program, as charge {last.name}, and may not join again before {again}"
    if (arrears := payments.unpaid(payments.arrears, day)) < _LEAST_ARREARS:
        return f"its arrears on {day} are {arrears}, and the program needs {_LEAST_ARREARS}"
    if not payments.unpaid([d for d in payments.arrears if d.due and d.due <= day - _LEAST_AGE], day):
        return f"none of its arrears is {_LEAST_AGE.days} days past due on {day}"
    return None
