"""After a restore: a waiting line that a recovered 820 has told already joins that 820, and is not sent again."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import asdict
from datetime import date
from decimal import Decimal
from itertools import accumulate
from typing import Any

from sqlalchemy import text

from edi_gateway.basics.money import ZERO
from edi_gateway.exchange.recovered import RELOAD, some_of
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.work import Work
from edi_gateway.market.ledger.provider_books import EARNED
from edi_gateway.market.ledger.tables import Payment, RecoveredLine, RemitLine, Remittance
from stored import col

WAITING = col(RemitLine.remittance_id).is_(None)
UNMATCHED = text("unmatched <> 0")


def match_recovered_lines(work: Work, new: Collection[int] = ()) -> None:
    """Equal amounts are matched first, then parts, and last the ACH entries that came without their 820.

    The exception is brought up to date for each remittance that changed or is `new`.
    """
    told = work.all(RecoveredLine, UNMATCHED)
    if not told:
        return
    remittances = _remittances_of(work, told)
    told.sort(key=lambda each: (_order_sent(remittances[each.remittance_id]), each.id))
    before, waiting = {each.id: each.unmatched for each in told}, _Waiting(work)
    for whole in (True, False):
        for each in told:
            if each.account:
                for line in waiting.candidates(remittances[each.remittance_id], each):
                    if line.amount == each.unmatched or (not whole and line.amount * each.unmatched > 0):
                        waiting.take(line, each)
    for each in told:
        if not each.account:
            _match_entry(waiting, waiting.candidates(remittances[each.remittance_id], each), each)
    waiting.save()
    changed = [each for each in told if each.unmatched != before[each.id]]
    work.update_all(RecoveredLine, [{"id": each.id, "unmatched": each.unmatched} for each in changed])
    for key in {*new, *(each.remittance_id for each in changed)} & remittances.keys():
        _report(
            work, remittances[key], [each for each in told if each.remittance_id == key and each.unmatched]
        )


def match_afresh(work: Work, partner: str, since: date) -> None:
    """An earlier 820 has come to light, and lines that later ones took may be its own."""
    later = [
        each.id
        for each in _remittances_of(work, work.all(RecoveredLine)).values()
        if each.partner == partner and each.dated >= since
    ]
    work.update(RemitLine, col(RemitLine.remittance_id).in_(later), remittance_id=None)
    work.update(RecoveredLine, col(RecoveredLine.remittance_id).in_(later), unmatched=RecoveredLine.amount)


def reverse_unmatched_lines(work: Work) -> int:
    """Take back, in the next 820, what suppliers were told and the books still lack. Say how many lines."""
    told = [each for each in work.all(RecoveredLine, UNMATCHED) if each.account]
    remittances = _remittances_of(work, told)
    for each in told:
        line: dict[str, Any] = {
            "partner": remittances[each.remittance_id].partner,
            "account": each.account,
            "cash": each.cash,
            "posted": work.today,
        }
        opposite = each.kind if not each.cash else "bill-cancelled" if each.unmatched > 0 else "payment"
        work.add(RemitLine, kind=each.kind, amount=each.unmatched, remittance_id=each.remittance_id, **line)
        work.add(RemitLine, kind=opposite, amount=-each.unmatched, **line)
    work.delete(RecoveredLine, col(RecoveredLine.remittance_id).in_(remittances))
    work.clear("restore-unmatched", [each.reference for each in remittances.values()], "reversed")
    return len(told)


class _Waiting:
    def __init__(self, work: Work) -> None:
        self._work = work
        lines = work.all(RemitLine, WAITING, order=["remittance_id"])
        lines.sort(key=lambda line: (line.due or date.min, line.id))  # the order in which they are paid
        payments = work.among(Payment, col(Payment.id), [line.payment_id for line in lines])
        self._paid_on: dict[str | None, date] = {payment.id: payment.dated for payment in payments}
        self._lines: defaultdict[tuple[str, str | None, bool], list[RemitLine]] = defaultdict(list)
        for line in lines:
            for account in (line.account, None):
                self._lines[line.partner, account, line.cash].append(line)
        self._changed: dict[int, RemitLine] = {}
        self._parts: list[dict[str, Any]] = []

    def candidates(self, remittance: Remittance, told: RecoveredLine) -> list[RemitLine]:
        """A payment made after the 820 cannot be one of its own."""
        return [
            line
            for line in self._lines[remittance.partner, told.account, told.cash]
            if line.remittance_id is None
            and (line.cash or line.kind == told.kind)
            and (line.kind == EARNED) == (told.kind == EARNED)
            and self._paid_on.get(line.payment_id, date.min) <= remittance.dated
        ]

    def take(self, line: RemitLine, told: RecoveredLine, *, whole: bool = False) -> None:
        """Of a line that is for more than was told, the rest goes on waiting."""
        if whole or abs(line.amount) <= abs(told.unmatched):
            line.remittance_id = told.remittance_id
            told.unmatched -= line.amount
        else:
            columns = {name: value for name, value in asdict(line).items() if name != "id"}
            self._parts.append(columns | {"amount": told.unmatched, "remittance_id": told.remittance_id})
            line.amount -= told.unmatched
            told.unmatched = ZERO
        self._changed[line.id] = line

    def save(self) -> None:
        lines = self._changed.values()
        self._work.update_all(
            RemitLine, [{"id": n.id, "amount": n.amount, "remittance_id": n.remittance_id} for n in lines]
        )
        self._work.add_all(RemitLine, self._parts)


def _match_entry(waiting: _Waiting, lines: Sequence[RemitLine], told: RecoveredLine) -> None:
    """Only its total is known. It paid the oldest lines that add up to that or, failing those, the oldest cash."""
    totals: list[Decimal] = list(accumulate(line.amount for line in lines))
    if told.unmatched in totals:
        for line in lines[: totals.index(told.unmatched) + 1]:
            waiting.take(line, told, whole=True)
    for line in lines:
        if line.amount > 0 and told.unmatched:
            waiting.take(line, told)


def _order_sent(remittance: Remittance) -> tuple[date, int, str]:
    return remittance.dated, len(remittance.reference), remittance.reference


def _remittances_of(work: Work, told: Iterable[RecoveredLine]) -> dict[int, Remittance]:
    keys = {each.remittance_id for each in told}
    return {each.id: each for each in work.among(Remittance, col(Remittance.id), keys)}


def _report(work: Work, remittance: Remittance, left: Sequence[RecoveredLine]) -> None:
    if not left:
        work.clear("restore-unmatched", [remittance.reference], "all of it is in the books")
        return
    lines = [f"{e.kind} of {e.unmatched}" + (f" on account {e.account}" if e.account else "") for e in left]
    cause = f"{remittance.reference} went to {remittance.partner}, but the books lack its {some_of(lines)}"
    work.flag(Trouble("restore-unmatched", remittance.reference, cause, RELOAD, remittance.partner))
