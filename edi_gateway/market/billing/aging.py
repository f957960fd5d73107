"""A rebill keeps the age of the debt, up to the old amount. Only what it adds is new."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from edi_gateway.basics.money import ZERO
from edi_gateway.market.accounts.facts import Facts
from edi_gateway.market.accounts.names import same_name
from edi_gateway.market.accounts.timeline import BEGINNING
from edi_gateway.market.billing.content import from_json
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.ledger.items import Debt


class Aged(NamedTuple):
    owner: str
    amount: Decimal
    like: Debt | None  # the canceled debt whose age it keeps


class Rebill(NamedTuple):
    charges: Mapping[str, Decimal]  # by owner
    own: Sequence[Debt]  # those of the canceled bills that were for much the same days
    replaced: Sequence[Debt]  # those of every bill that it replaces, if only for a day


def keep_ages(rebills: Sequence[Rebill], left: dict[int, Decimal]) -> list[list[Aged]]:
    """Each rebill takes the age of its own days' debts before any takes what a neighbor has left over.

    Otherwise one month's increase would pass for the next month's old debt, and stay old if that were lowered.
    `left` is how much of each old debt is not yet taken, and is kept up to date.
    """
    rests = [dict(each.charges) for each in rebills]
    aged = [_take(rest, each.own, left) for rest, each in zip(rests, rebills, strict=True)]
    for parts, rest, each in zip(aged, rests, rebills, strict=True):
        parts += _take(rest, each.replaced, left)
        parts += [Aged(owner, amount, None) for owner, amount in rest.items() if amount]
    return aged


def same_days(bill: Bill, start: date, end: date) -> bool:
    """Whether they share most of the shorter period. Neighbors overlap if meters are read on different days."""
    return 2 * (min(bill.end, end) - max(bill.start, start)) > min(bill.end - bill.start, end - start)


def _take(new: dict[str, Decimal], old: Sequence[Debt], left: dict[int, Decimal]) -> list[Aged]:
    """Each owner's charges take the age of its own old debts first, and then that of the others'."""
    parts = []
    for own in (True, False):
        for owner in new:
            for debt in old:
                if (debt.owner == owner) == own and (part := min(new[owner], left[debt.id])) > ZERO:
                    parts.append(Aged(owner, part, debt))
                    new[owner] -= part
                    left[debt.id] -= part
    return parts


def was_sent_to(facts: Facts, bill: Bill, day: date) -> bool:
    """Whether a bill went to that day's customer. One issued before a newcomer was known went to the last one."""
    if not facts.newcomers:
        return True
    if facts.customer_span(bill.start) != facts.customer_span(day):
        return False
    name = from_json(bill.content).name
    earlier = (since for since in (BEGINNING, *facts.newcomers) if since < facts.customer_span(day)[0])
    return same_name(name, facts.customer(day, bill.dated).name) or not any(
        same_name(name, facts.customer(since, bill.dated).name) for since in earlier
    )
