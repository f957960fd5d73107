"""The `payments` feed. It stores; the next run posts."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from edi_gateway.basics.errors import InputError
from edi_gateway.basics.money import LARGEST_AMOUNT, ZERO
from edi_gateway.feeds import cells
from edi_gateway.feeds.feed import Counts, Feed, RowError, Undoing, batches
from edi_gateway.feeds.kept import voided_by
from edi_gateway.feeds.table import Column, Row, Table
from edi_gateway.home.work import Work
from edi_gateway.imports.identifiers import PaymentIds
from edi_gateway.market.accounts.customers import load_customers, lost_zeros, with_zeros_restored
from edi_gateway.market.accounts.summary_members import summary_accounts
from edi_gateway.market.accounts.tables import Account
from edi_gateway.market.ledger.items import Credit
from edi_gateway.market.ledger.parts import IN_FORCE, holders, return_in_parts, returns_of, whole_on, withdraw
from edi_gateway.market.ledger.payers import customers_named
from edi_gateway.market.ledger.payments import name_of, payments_named
from edi_gateway.market.ledger.posting import credit_of
from edi_gateway.market.ledger.summaries import share_again
from edi_gateway.market.ledger.tables import Payment
from edi_gateway.market.ledger.unsent import netting_unsent_lines
from stored import col

_OUR_IDS = ("opening#", "deposit#", "adjustment#", "part#", "again#")
_AGAIN = "a corrected row may keep this id, but the same row needs a new one"

_COLUMNS = (
    Column(
        "payment_id",
        cells.identifier(40),
        True,
        "The payment's id in the CIS. Each id is posted only once.",
        "P-0001",
        ("payment",),
    ),
    Column("account", cells.identifier(30), True, "An account, or a summary account.", "0100001", ("acct",)),
    Column(
        "date",
        cells.day_of_event,
        True,
        "The day it was paid, or returned.",
        "2022-04-25",
        ("payment date", "paid", "date paid"),
    ),
    Column(
        "amount",
        cells.money,
        True,
        "Above zero. A return repeats the payment's amount.",
        "150.00",
        ("payment amount",),
    ),
    Column("returns", cells.identifier(40), help="The payment_id that the bank returned."),
    Column(
        "customer", cells.name(60), help="The payer's name, if the account has had more than one customer."
    ),
)


def _load(work: Work, table: Table) -> Counts:
    loaded = unchanged = 0
    returns: list[Row] = []  # last, so that the order of rows does not matter
    for rows in batches(table, 20_000):
        returns += [row for row in rows if "returns" in row.values]
        new, same = _load_batch(work, table, [row for row in rows if "returns" not in row.values])
        loaded, unchanged = loaded + new, unchanged + same
    new, same = _load_batch(work, table, returns)
    return Counts(loaded + new, unchanged + same)


def _load_batch(work: Work, table: Table, rows: list[Row]) -> Counts:
    returned = {row.values["returns"] for row in rows if "returns" in row.values}
    stored = _Stored(work, {row.values["payment_id"] for row in rows} | returned, returned)
    numbers = {row.values["account"] for row in rows}
    strangers = numbers - set(work.existing(col(Account.number), numbers))
    strangers -= summary_accounts(work, strangers)
    padded = with_zeros_restored(work, strangers)
    customers = load_customers(work, {row.values["account"] for row in rows if "customer" in row.values})
    ids = PaymentIds(work, rows)
    new, parts, unchanged = [], list[Credit](), 0
    for row in rows:
        values = row.values
        try:
            if earlier := stored.repeated_by(values):
                if earlier.status == "voided":
                    table.warn(
                        row,
                        "payment_id",
                        f"payment {earlier.name} was voided, and is not posted again; {_AGAIN}",
                    )
                unchanged += 1
                continue
            ids.check(row, table)
            payment = _payment(work, values, stored, padded)
        except RowError as error:
            table.refuse(row, error.column, error.cause)
            continue
        if shares := stored.parts.get(payment.returns):
            payment.status = "split"
            parts += return_in_parts(work, payment, shares)
        if payment.account in strangers and not payment.returns:
            table.warn(
                row, "account", f"there is no account {payment.account}; the payment will wait in suspense"
            )
        if "customer" in values and payment.account in customers and not payment.returns:
            facts = customers[payment.account].facts
            named = customers_named(facts, values["customer"], work.today)
            payment.customer_day = next(
                (day for day in named if day <= payment.dated), min(named, default=None)
            )
            if not named:
                table.warn(
                    row,
                    "customer",
                    f"account {payment.account} has had no customer of this name; the payment goes by its date",
                )
        if payment.dated > work.today:
            table.warn(row, "date", f"{payment.dated} is still to come; the payment waits until then")
        stored.add(payment)
        ids.add(row)
        new.append(payment)
    work.add_records(Payment, Credit.__struct_fields__, new + parts)
    return Counts(len(new), unchanged)


class _Stored:
    """What has been loaded under some ids. An id has several rows if one was voided, or its load undone."""

    def __init__(self, work: Work, ids: Collection[str], returned: Collection[str] = ()) -> None:
        self.named: dict[str, list[Credit]] = {}
        self.returners: dict[str | None, str] = {}
        self.parts: dict[str | None, list[Credit]] = {}
        self._names: dict[str | None, str] = {}
        rows = payments_named(work, ids)
        for row in rows:
            self.add(credit_of(row))
        for part in holders(work, [row for row in rows if row.status == "split"]):
            self.parts.setdefault(part.part_of, []).append(credit_of(part))
        for row in returns_of(work, [row.id for row in rows if name_of(row) in returned]):
            self.returners[row.returns] = name_of(row)
        for row in work.among(Payment, col(Payment.id), {row.returns for row in rows}):
            self._names[row.id] = name_of(row)

    def add(self, payment: Credit) -> None:
        self.named.setdefault(payment.name, []).append(payment)
        self._names[payment.id] = payment.name
        if payment.returns and payment.status in IN_FORCE:
            self.returners[payment.returns] = payment.name

    def in_force(self, name: str) -> Credit | None:
        return next((each for each in self.named.get(name, ()) if each.status in IN_FORCE), None)

    def accounts_of(self, payment: Credit) -> list[str]:
        """The one that its row named, and any that it has been put on since."""
        parts = self.parts.get(payment.id, ())
        return [payment.fed_account or payment.account, payment.account, *(part.account for part in parts)]

    def repeated_by(self, values: dict[str, Any]) -> Credit | None:
        """The payment, standing or voided, that a row only repeats. A row cannot change one that stands."""
        if values["payment_id"] not in self.named:
            return None
        for each in reversed(self.named[values["payment_id"]]):
            if each.status != "undone" and not self.difference(each, values):
                return each
        if (standing := self.in_force(values["payment_id"])) and (found := self.difference(standing, values)):
            column, stored, given = found
            raise RowError(
                column,
                f"payment {standing.name} is already loaded with {column} {stored or 'blank'}, "
                f"not {given or 'blank'}; to correct it, use `payment void` and then load this row again",
            )
        return None

    def difference(self, earlier: Credit, values: dict[str, Any]) -> tuple[str, object, object] | None:
        accounts = self.accounts_of(earlier)
        compared = (
            ("amount", earlier.amount, abs(values["amount"]) if "returns" in values else values["amount"]),
            (
                "account",
                values["account"] if values["account"] in accounts else accounts[0],
                values["account"],
            ),
            ("date", earlier.dated, values["date"]),
            ("returns", self._names.get(earlier.returns), values.get("returns")),
        )
        return next((each for each in compared if each[1] != each[2]), None)


def _payment(work: Work, values: dict[str, Any], stored: _Stored, padded: dict[str, str]) -> Credit:
    name, account, amount, returns = (
        values["payment_id"],
        values["account"],
        values["amount"],
        values.get("returns"),
    )
    if name.startswith(_OUR_IDS):
        raise RowError("payment_id", f"ids that start with {', '.join(_OUR_IDS)} are the gateway's own")
    if returns:
        amount, original = abs(amount), stored.in_force(returns)
        if original is None and returns in stored.named:
            raise RowError(
                "returns",
                f"payment {returns} was {stored.named[returns][-1].status}, so there is nothing to return",
            )
        if original is None or original.returns or original.source != "feed":
            raise RowError("returns", f"there is no payment {returns} to return; load it first")
        if original.id in stored.returners:
            raise RowError(
                "returns", f"payment {returns} is already returned, by {stored.returners[original.id]}"
            )
        if account not in stored.accounts_of(original):
            raise RowError("account", f"payment {returns} was for account {original.account}, not {account}")
        if amount != original.amount:
            raise RowError(
                "amount", f"payment {returns} was {original.amount}, and is returned whole or not at all"
            )
        if values["date"] < original.dated:
            raise RowError("date", f"payment {returns} was made on {original.dated}, after this return")
        account, returns = original.account, original.id
    elif not 0 < amount <= LARGEST_AMOUNT:
        raise RowError(
            "amount",
            f"{amount} is not from 0.01 to {LARGEST_AMOUNT:,}; a return names its payment in `returns`",
        )
    elif account in padded:
        raise RowError("account", lost_zeros(account, padded[account]))
    fed = values["account"] if values["account"] != account else None
    sequence = work.numbers.next("payment")
    taken = name in stored.named
    return Credit(
        f"again#{sequence}" if taken else name,
        sequence,
        "feed",
        account,
        fed,
        values["date"],
        amount,
        returns,
        "waiting",
        ZERO,
        ZERO,
        load_id=work.load,
        fed_id=name if taken else None,
    )


def _undo(undoing: Undoing) -> None:
    work = undoing.work
    rows = _not_repeated_later(undoing)
    ids, returned = {row.id for row in rows}, {row.returns for row in rows if row.returns}
    for other in returns_of(work, ids):
        if other.id not in ids:
            raise InputError(
                f"{name_of(other)}, of load {other.load_id}, returns one of this load's payments; "
                f"first undo load {other.load_id}, or use `payment void {name_of(other)}`"
            )
    held, uncorrected = holders(work, rows), _before_correction(undoing, rows)
    with netting_unsent_lines(work):
        since = withdraw(work, rows, "undone")
        share_again(work, since)
    # So that the file can be loaded again whole: a row that repeats a voided payment is not posted.
    work.update(Payment, Payment.load_id == undoing.load, Payment.status == "voided", status="undone")
    undoing.accounts |= since.keys()
    for words, some in (
        (
            "Payments taken off their accounts",
            [r for r in held if not r.returns and r.status in ("posted", "returned")],
        ),
        (
            "Payments withdrawn before they reached an account",
            [r for r in held if not r.returns and r.status in ("waiting", "suspense")],
        ),
        ("Returns withdrawn, with any fees", [r for r in held if r.returns]),
    ):
        if some:
            count, total = len({r.part_of or r.id for r in some}), sum(r.amount for r in some)
            undoing.effects.append(f"{words}: {count:,}, for ${total:,}.")
    undoing.effects.append(
        "The next 820 takes back whatever suppliers have been paid from them."
        if rows
        else "None of its rows is withdrawn: each is voided, or is also in another load."
    )
    work.add_records(Payment, Credit.__struct_fields__, uncorrected)
    undoing.effects += [
        f"The next run posts {each.name} as it was before: ${each.amount:,}, paid on {each.dated}."
        for each in uncorrected
    ]
    names = {name_of(row) for row in (*rows, *work.among(Payment, col(Payment.id), returned))}
    undoing.load_later_rows(lambda values: values["payment_id"] in names or values.get("returns") in names)


def _before_correction(undoing: Undoing, rows: list[Payment]) -> list[Credit]:
    """If the load corrected a payment, that payment with its earlier figures. It stays where it has been moved."""
    work, again = undoing.work, []
    for earlier, row in zip(voided_by(work, undoing.load, Payment), rows, strict=False):
        sequence = work.numbers.next("payment")
        again.append(
            replace(
                whole_on(work, row) or credit_of(row),
                id=f"again#{sequence}",
                sequence=sequence,
                dated=earlier.dated,
                amount=earlier.amount,
                status="waiting",
                unapplied=ZERO,
                reserved=ZERO,
                load_id=earlier.load_id,
            )
        )
    return again


def _not_repeated_later(undoing: Undoing) -> list[Payment]:
    """The load's rows. One that a later load repeats stands as it is, and now belongs to that load."""
    work = undoing.work
    rows = {
        name_of(row): row
        for row in work.all(Payment, Payment.load_id == undoing.load)
        if row.status in IN_FORCE
    }
    stored, kept = _Stored(work, rows), []
    for table in undoing.later(lambda values: values["payment_id"] in rows):
        for values in (row.values for row in table):
            payment = rows.get(values["payment_id"])
            if payment and not stored.difference(credit_of(payment), values):
                kept.append({"id": rows.pop(values["payment_id"]).id, "load_id": work.load})
    work.update_all(Payment, kept)
    if kept:
        undoing.effects.append(f"Rows that stay, because a later load repeats them: {len(kept):,}.")
    return list(rows.values())


PAYMENTS = Feed("What customers paid, and what the bank returned.", _COLUMNS, _load, undo=_undo)
