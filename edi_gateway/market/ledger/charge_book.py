"""An account's dated charges, which are loaded and saved with its ledger. `market.charges` has their rules."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, field
from datetime import date, timedelta
from operator import attrgetter
from typing import Any, cast

from sqlalchemy import text

from edi_gateway.basics.dates import add_months
from edi_gateway.home.work import Work
from edi_gateway.market.ledger.tables import AT_WORK, Charge, ChargeLine
from stored import col

ARREARAGE = "arrearage-program"
PROGRAM_MONTHS = 12  # Terms and Conditions 31-G
IN_EFFECT = ("open", "billed")  # the statuses of a charge that is neither held nor taken back
_AT_WORK = text(AT_WORK)

# The kinds of ledger entry that a dated charge makes, each with the kind that takes it back.
CANCELS = {"fee": "fee-cancelled"} | {
    kind: f"{kind}-canceled"
    for kind in (
        *("taxable-fee", "fee-tax", "bill-credit", "assistance-credit"),
        *("arrears-forgiven", "rec-credit", "deposit-interest"),
    )
}


@dataclass(slots=True)
class ChargeBook:
    """The charges that are still at work; with a whole ledger, all of them, and their lines."""

    charges: list[Charge]
    lines: list[ChargeLine] = field(default_factory=list)
    # What has yet to be saved:
    changed: dict[int, Charge] = field(default_factory=dict)
    new_lines: dict[int, ChargeLine] = field(default_factory=dict)
    changed_lines: dict[int, ChargeLine] = field(default_factory=dict)

    def standing(self, charge: Charge) -> list[ChargeLine]:
        return [line for line in self.lines if line.charge_id == charge.id and not line.withdrawn]

    def withdrew(self, debt_id: int | None) -> bool:
        return debt_id is not None and any(
            line.withdrawn and debt_id in (line.receivable_id, line.tax_id) for line in self.lines
        )

    def forgives(self, debt_id: int) -> bool:
        """Whether a debt is the line of an arrearage program."""
        programs = {charge.id for charge in self.charges if charge.kind == ARREARAGE}
        return any(line.receivable_id == debt_id and line.charge_id in programs for line in self.lines)

    def programs_on(self, day: date, due_days: int) -> list[Charge]:
        """The arrearage programs that cover a day. One lasts until its last month's bill falls due."""
        return [
            each
            for each in self.charges
            if each.kind == ARREARAGE
            and each.status in IN_EFFECT
            and each.dated <= day < (each.ends or date.max)
            and day <= add_months(each.dated, PROGRAM_MONTHS) + timedelta(days=due_days)
        ]


def charges_at_work(work: Work, accounts: Collection[str]) -> dict[str, ChargeBook]:
    """Only for the accounts that have any."""
    found = work.grouped(Charge, col(Charge.account), accounts, _AT_WORK)
    return {account: _book(charges) for account, charges in found.items()}


def need_their_past(books: Mapping[str, ChargeBook]) -> set[str]:
    """What an arrearage program forgives depends on when each bill was paid."""
    return {
        account
        for account, book in books.items()
        if any(each.kind == ARREARAGE and each.status == "open" for each in book.charges)
    }


def whole_books(work: Work, accounts: Collection[str]) -> dict[str, ChargeBook]:
    books = {a: _book(own) for a, own in work.grouped(Charge, col(Charge.account), accounts).items()}
    book_of = {charge.id: book for book in books.values() for charge in book.charges}
    for line in sorted(
        work.among(ChargeLine, col(ChargeLine.charge_id), book_of), key=attrgetter("receivable_id")
    ):
        book_of[line.charge_id].lines.append(line)
    return books


def save_books(work: Work, books: Collection[ChargeBook]) -> None:
    work.update_all(Charge, _rows(each for book in books for each in book.changed.values()))
    work.add_all(ChargeLine, _rows(line for book in books for line in book.new_lines.values()))
    work.update_all(ChargeLine, _rows(line for book in books for line in book.changed_lines.values()))


def _book(charges: list[Charge]) -> ChargeBook:
    return ChargeBook(sorted(charges, key=attrgetter("dated", "name")))


def _rows(records: Iterable[object]) -> list[dict[str, Any]]:
    return [asdict(cast(Any, each)) for each in records]
