"""Which debts a payment pays, in which order, and by which rule."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal

from edi_gateway.basics.money import ZERO
from edi_gateway.market.ledger.items import Debt, is_supplier
from partners.profile import UTILITY

RULES = {
    "deposit": "an unpaid deposit comes first (Exhibit A)",
    "arrangement": "the amount due under a payment arrangement (Exhibit A)",
    "supplier-after-arrangement": "after an arrangement's amount, the supplier (Exhibit A)",
    "past-due-utility": "past-due utility and standard-offer charges, oldest first",
    "past-due-supplier": "past-due supplier charges, oldest first",
    "current-utility": "current utility charges",
    "current-supply": "current standard-offer and supplier charges",
    "rebill": "what was paid on a canceled bill moves to its replacement",
    "left-standing": "the cancel 810 tells the supplier of this, in place of an 820",
    "reallocated": "moved, so that each payment is allocated as of its own date, to its own customer's debts",
    "not-late": "after the corrections to bills and payments, this much was not late",
    "duplicate-payment": "paid to both supplier and utility, so kept on the utility's side (Exhibit D)",
    "adjusted-owner": "a credit adjustment pays its own owner's charges first",
    "arrears-forgiven": "forgiveness goes to the arrears (Terms and Conditions 31-G)",
    "program-arrears": "arrears in the Arrearage Management Program come last",
    "written-off": "a coordinator wrote it off",
    "never-billed": "no bill had shown this charge",
    "taken-back": "the money that was refunded has been taken off the account",
}
ARRANGEMENT_RULES = ("arrangement", "supplier-after-arrangement")
TO_ARREARS = "*arrears"  # as `first_to`: the oldest charges of the utility and standard offer


Allocation = tuple[Debt, Decimal, str]  # a debt, what goes to it, and by which rule


def oldest_first(debts: Iterable[Debt]) -> list[Debt]:
    """Those still owed. The utility wins a tie."""
    return sorted([d for d in debts if d.balance > ZERO], key=lambda d: (d.dated, d.owner != UTILITY, d.id))


def is_arrears(debt: Debt, billed_before: date) -> bool:
    """Of those that the Arrearage Management Program forgives. A supplier's are not the utility's to forgive."""
    return debt.dated < billed_before and debt.kind != "deposit" and not is_supplier(debt.owner)


def allocate(
    amount: Decimal,
    debts: Iterable[Debt],
    day: date,
    order: Sequence[str],
    arranged: Decimal | None = None,
    first_to: str | None = None,
    arrears_before: date | None = None,
) -> list[Allocation]:
    """Share out a payment made on `day`. `arranged` is what is due under an arrangement, if there is one.

    With `arrears_before` the customer is in the arrearage program, which takes the place of any arrangement.
    Paying one month's bill must be enough (Terms and Conditions 31-G), so a supplier's older charges wait too.
    """
    owed = oldest_first(debts)
    unpaid = {debt.id: debt.balance for debt in owed}
    allocations = []
    claims: Iterable[tuple[str, list[Debt], Decimal | None]]
    if arrears_before and first_to != TO_ARREARS:
        current = [debt for debt in owed if debt.dated >= arrears_before or debt.kind == "deposit"]
        claims = [
            *_claims(current, day, order, None, first_to),
            ("past-due-supplier", [debt for debt in owed if is_supplier(debt.owner)], None),
            ("program-arrears", owed, None),
        ]
    else:
        claims = _claims(owed, day, order, arranged, first_to)
    for rule, claimants, limit in claims:
        left = amount if limit is None else min(amount, limit)
        for debt in claimants:
            if part := min(left, unpaid[debt.id]):
                allocations.append((debt, part, rule))
                unpaid[debt.id] -= part
                left, amount = left - part, amount - part
        if amount == ZERO:
            break
    return allocations


def _claims(
    owed: list[Debt], day: date, order: Sequence[str], arranged: Decimal | None, first_to: str | None
) -> Iterator[tuple[str, list[Debt], Decimal | None]]:
    if first_to == TO_ARREARS:
        yield "arrears-forgiven", [debt for debt in owed if is_arrears(debt, day)], None
    elif first_to:
        yield (
            "adjusted-owner",
            [debt for debt in owed if debt.owner == first_to and debt.kind != "deposit"],
            None,
        )
    if deposits := [debt for debt in owed if debt.kind == "deposit"]:
        yield "deposit", deposits, None
    if arranged is not None:
        yield "arrangement", [debt for debt in owed if not is_supplier(debt.owner)], arranged
        yield "supplier-after-arrangement", [debt for debt in owed if is_supplier(debt.owner)], None
    by_step = defaultdict(list)
    for debt in owed:
        by_step[_step_of(debt, day)].append(debt)
    for step in order:
        if step in by_step:
            yield step, by_step[step], None


def _step_of(debt: Debt, day: date) -> str:
    if debt.is_past_due(day):
        return "past-due-supplier" if is_supplier(debt.owner) else "past-due-utility"
    return "current-utility" if debt.owner == UTILITY else "current-supply"
