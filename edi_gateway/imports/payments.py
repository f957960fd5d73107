"""The `payments` feed. It stores; the next run posts."""

from typing import Any

from sqlmodel import col

from edi_gateway.basics.money import LARGEST_AMOUNT, ZERO
from edi_gateway.feeds import cells
from edi_gateway.feeds.feed import Counts, Feed, RowError, batches
from edi_gateway.feeds.table import Column, Row, Table
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import load_customers, lost_zeros, with_zeros_restored
from edi_gateway.market.accounts.tables import Account
from edi_gateway.market.ledger.items import Credit
from edi_gateway.market.ledger.payers import customers_named
from edi_gateway.market.ledger.posting import credit_of
from edi_gateway.market.ledger.tables import Payment

_COLUMNS = (
    Column(
        "payment_id",
        cells.identifier(40),
        True,
        "The customer system's id. It posts once.",
        "P-0001",
        ("payment",),
    ),
    Column("account", cells.identifier(30), True, "", "0100001", ("acct",)),
    Column(
        "date",
        cells.day,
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
        "customer", cells.text(60), help="The payer's name, if the account has had more than one customer."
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
    ids = {row.values["payment_id"] for row in rows} | returned
    known = {payment.id: credit_of(payment) for payment in work.among(Payment, col(Payment.id), ids)}
    returners = {p.returns: p.id for p in work.among(Payment, col(Payment.returns), returned)}
    numbers = {row.values["account"] for row in rows}
    strangers = numbers - set(work.existing(col(Account.number), numbers))
    padded = with_zeros_restored(work, strangers)
    customers = load_customers(work, {row.values["account"] for row in rows if "customer" in row.values})
    new, unchanged = [], 0
    for row in rows:
        values = row.values
        try:
            if earlier := known.get(values["payment_id"]):
                _require_same(earlier, values)
                unchanged += 1
                continue
            payment = _payment(work, values, known, returners, padded)
        except RowError as error:
            table.refuse(row, error.column, error.cause)
            continue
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
        known[payment.id], returners[payment.returns] = payment, payment.id
        new.append(payment)
    work.add_records(Payment, Credit.__slots__, new)
    return Counts(len(new), unchanged)


def _require_same(earlier: Credit, values: dict[str, Any]) -> None:
    amount = abs(values["amount"]) if "returns" in values else values["amount"]
    for column, stored, given in (
        ("amount", earlier.amount, amount),
        ("account", earlier.fed_account or earlier.account, values["account"]),
        ("date", earlier.dated, values["date"]),
        ("returns", earlier.returns, values.get("returns")),
    ):
        if stored != given:
            raise RowError(
                column,
                f"payment {earlier.id} is already loaded with {column} {stored or 'blank'}, not {given or 'blank'}; "
                "a payment cannot be changed: return it, and load the right one under a new id",
            )


def _payment(
    work: Work,
    values: dict[str, Any],
    known: dict[str, Credit],
    returners: dict[str | None, str],
    padded: dict[str, str],
) -> Credit:
    account, amount, returns = values["account"], values["amount"], values.get("returns")
    if values["payment_id"].startswith(("opening#", "deposit#")):
        raise RowError("payment_id", "ids that start with opening# or deposit# are the gateway's own")
    if returns:
        amount, original = abs(amount), known.get(returns)
        if original is None or original.returns or original.source != "feed":
            raise RowError("returns", f"there is no payment {returns} to return; load it first")
        if returns in returners:
            raise RowError("returns", f"payment {returns} is already returned, by {returners[returns]}")
        if account not in (original.account, original.fed_account):
            raise RowError("account", f"payment {returns} was for account {original.account}, not {account}")
        if amount != original.amount:
            raise RowError(
                "amount", f"payment {returns} was {original.amount}, and is returned whole or not at all"
            )
        if values["date"] < original.dated:
            raise RowError("date", f"payment {returns} was made on {original.dated}, after this return")
        account = original.account
    elif not 0 < amount <= LARGEST_AMOUNT:
        raise RowError(
            "amount",
            f"{amount} is not from 0.01 to {LARGEST_AMOUNT:,}; a return names its payment in `returns`",
        )
    elif account in padded:
        raise RowError("account", lost_zeros(account, padded[account]))
    fed = values["account"] if values["account"] != account else None
    sequence = work.numbers.next("payment")
    return Credit(
        values["payment_id"],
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
    )


PAYMENTS = Feed("What customers paid, and what the bank returned.", _COLUMNS, _load)
