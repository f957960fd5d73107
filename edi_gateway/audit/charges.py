"""Dated charges against the ledger: each has been billed as often as it says, and no more."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from sqlalchemy import select

from edi_gateway.audit.progress import account_batches
from edi_gateway.basics.money import ZERO
from edi_gateway.home.work import Work
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.charge_book import CANCELS, IN_EFFECT, ChargeBook
from edi_gateway.market.ledger.posting import load_ledgers
from edi_gateway.market.ledger.tables import Charge
from stored import col

_KINDS = {*CANCELS, *CANCELS.values()}


def problems(work: Work) -> Iterator[str]:
    for numbers in account_batches(work, "dated charges", select(col(Charge.account)).distinct()):
        for ledger in load_ledgers(work, numbers, whole=numbers).values():
            yield from _of_account(ledger, ledger.charge_book or ChargeBook([]))


def _of_account(ledger: Ledger, book: ChargeBook) -> Iterator[str]:
    posted: defaultdict[int | None, Decimal] = defaultdict(lambda: ZERO)
    for entry in (entry for entry in ledger.entries if entry.kind in _KINDS):
        posted[entry.receivable_id] += entry.change_to("receivable")
    for charge in book.charges:
        name, count = f"account {ledger.account}: charge {charge.name}", 0
        for line in (line for line in book.lines if line.charge_id == charge.id):
            debt = ledger.debts[line.receivable_id]
            count += 0 if line.withdrawn else line.count
            if charge.amount is not None and debt.amount != charge.amount * line.count:
                yield f"{name} is for {charge.amount}, but a bill carries {debt.amount} for {line.count} of it"
            for number in filter(None, (line.receivable_id, line.tax_id)):
                due = ZERO if line.withdrawn else ledger.debts[number].amount
                if posted[number] != due and (posted[number] or due < 0):  # a fee may have been waived
                    yield f"{name} should have added {due} on {debt.dated}; its entries make {posted[number]}"
        most = (charge.bills or count) if charge.status in IN_EFFECT else 0
        if count != charge.billed or count > most:
            yield f"{name} is {charge.status} and counted as billed {charge.billed} times, but has {count} lines"
        elif charge.bills and not charge.ends and charge.status == "billed" and count < charge.bills:
            yield f"{name} is marked as billed, but only {count} of its {charge.bills} bills carry it"
