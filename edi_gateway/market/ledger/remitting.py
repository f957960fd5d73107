"""The 820s, and standard-offer providers' payments: which waiting lines go, and with what cash."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any, cast

from edi_gateway.basics.banking_days import banking_day_after
from edi_gateway.basics.money import ZERO
from edi_gateway.exchange.documents import prepare
from edi_gateway.home.exceptions import Trouble, is_restore_open, open_of_kind
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import supplier_accounts
from edi_gateway.market.ledger.paying import UNPAID, Payout
from edi_gateway.market.ledger.provider_books import EARNED
from edi_gateway.market.ledger.recovered_lines import WAITING, match_recovered_lines
from edi_gateway.market.ledger.references import PROVIDER_PAYMENT, payment_named
from edi_gateway.market.ledger.tables import RemitLine, Remittance
from edi_gateway.market.suppliers.awards import DEAR_AWARD
from transactions import documents


def remit(gateway: Gateway, only: str | None = None) -> int:
    """Send each supplier, or `only` one, its waiting lines, and say how many 820s that made.

    Cash that adds up to nothing or less waits some days for payments. Lines that move no cash never wait.
    """
    with gateway.write() as work:
        match_recovered_lines(work)
        if is_restore_open(work):
            return 0
        payout, sent = Payout(work), 0
        for owed in work.all(Remittance, UNPAID, Remittance.unpaid == "due"):
            if only in (None, owed.partner) and not payout.obstacle(owed.partner, owed.total):
                payout.add(owed.partner, owed.reference, owed.total)
        groups: defaultdict[tuple[str, bool], list[RemitLine]] = defaultdict(list)
        earned: defaultdict[str, list[RemitLine]] = defaultdict(list)
        for line in (each for each in _ready(work) if only in (None, each.partner)):
            (earned[line.partner] if line.kind == EARNED else groups[line.partner, line.cash]).append(line)
        for (partner, cash), lines in sorted(groups.items(), key=lambda g: (g[0][0], not g[0][1])):
            total = _total(lines)
            if not cash:
                _remit_lines(work, partner, lines, cash=False)
            elif total > 0 and not payout.obstacle(partner, total):
                payout.add(partner, _remit_lines(work, partner, lines, cash=True), total)
            elif total <= 0 and _has_waited(work, lines):
                reference = _remit_lines(work, partner, lines, cash=False, owed_back=ZERO - total)
                flag_owed_back(work, partner, reference, -total)
            else:
                continue
            sent += 1
        for partner in sorted(earned.keys() - {item.partner for item in open_of_kind(work, DEAR_AWARD)}):
            _pay_provider(work, payout, partner, earned[partner])
        payout.make_file()
        return sent


def _pay_provider(work: Work, payout: Payout, partner: str, lines: Sequence[RemitLine]) -> None:
    """It owes cash back only when all that it has earned, due or not, comes to less than nothing."""
    payable = _payable(lines, work.today)
    if (total := _total(payable)) > 0:
        if not payout.obstacle(partner, total):
            reference = work.reference(PROVIDER_PAYMENT)
            _record(work, partner, reference, payable, cash=True)
            payout.add(partner, reference, total)
    elif (balance := _total(lines)) <= 0 and _has_waited(work, lines):
        reference = work.reference(PROVIDER_PAYMENT)
        _record(work, partner, reference, lines, cash=False, owed_back=ZERO - balance)
        flag_owed_back(work, partner, reference, -balance)


def _payable(lines: Sequence[RemitLine], today: date) -> list[RemitLine]:
    """The lines that are due. A later day of cancels counts at once, so that no cash leaves only to be owed back."""
    last_days = sorted({today, *(line.due for line in lines if line.due and line.due > today)})
    return min(([line for line in lines if (line.due or today) <= day] for day in last_days), key=_total)


def _total(lines: Sequence[RemitLine]) -> Decimal:
    return sum((line.amount for line in lines), ZERO)


def flag_owed_back(work: Work, partner: str, reference: str, amount: Decimal) -> None:
    if amount:
        cause = f"{partner} owes back ${amount:,}: {payment_named(reference)} took back cash that no payments offset"
        fix = f"Ask the supplier for it; it is never netted. Record it with `ach repaid {reference}`."
        work.flag(Trouble("cash-owed-back", reference, cause, fix, partner, amount=amount))


def send_820(
    work: Work, partner: str, reference: str, lines: Sequence[RemitLine], *, cash: bool, dated: date
) -> None:
    numbers = supplier_accounts(work, partner, [line.account for line in lines])
    document = documents.Remittance(
        reference=reference,
        date=dated,
        total=_total(lines),
        cash=cash,
        settles=banking_day_after(dated) if cash else None,
        utility=work.utility,
        supplier=work.partner(partner).party,
        lines=tuple(
            documents.RemittanceLine(
                account=line.account,
                kind=cast(documents.RemittanceKind, line.kind),
                amount=line.amount,
                supplier_account=numbers.get(line.account),
                posted=line.posted,
            )
            for line in lines
        ),
    )
    work.send(prepare(work, partner, document))


def _ready(work: Work) -> list[RemitLine]:
    """Cash is held for `remit_days`. What takes it back is held only as long as the payment itself."""
    lines = sorted(work.all(RemitLine, WAITING, order=["remittance_id"]), key=lambda line: line.id)
    held_on = cache(lambda posted: work.calendar.after(posted, work.settings.billing.remit_days) > work.today)
    held = {
        (line.partner, line.payment_id)
        for line in lines
        if line.cash and line.amount > 0 and line.kind != EARNED and held_on(line.posted)
    }
    return [
        line
        for line in lines
        if not line.cash or line.kind == EARNED or (line.partner, line.payment_id) not in held
    ]


def _has_waited(work: Work, lines: Sequence[RemitLine]) -> bool:
    """The days count from the line since which the total has been nothing or less."""
    total, since = ZERO, lines[0].posted
    for line in lines:
        if total > 0:
            since = line.posted
        total += line.amount
    return work.calendar.after(since, work.settings.bank.owed_back_days) <= work.today


def _remit_lines(work: Work, partner: str, lines: Sequence[RemitLine], *, cash: bool, **columns: Any) -> str:
    reference = work.reference("T")
    send_820(work, partner, reference, lines, cash=cash, dated=work.today)
    _record(work, partner, reference, lines, cash=cash, **columns)
    return reference


def _record(work: Work, partner: str, reference: str, lines: Sequence[RemitLine], **columns: Any) -> None:
    facts = {"partner": partner, "reference": reference, "dated": work.today, "total": _total(lines)}
    remittance_id = work.add(Remittance, **facts, **columns)
    work.update_all(RemitLine, [{"id": line.id, "remittance_id": remittance_id} for line in lines])
