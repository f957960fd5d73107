"""The `balances` feed: what customers owed on the day the gateway took over. It sends nothing."""

from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from sqlmodel import col

from edi_gateway.basics.money import LARGEST_AMOUNT
from edi_gateway.feeds import cells
from edi_gateway.feeds.feed import Counts, Feed, RowError
from edi_gateway.feeds.table import Column, Row, Table
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import load_customers, no_such_account
from edi_gateway.market.accounts.reviews import ask_for_review
from edi_gateway.market.accounts.tables import Account
from edi_gateway.market.accounts.timeline import BEGINNING
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.posting import load_ledgers, save_ledgers
from edi_gateway.market.usage.quantities import tidy
from edi_gateway.market.usage.tables import BankedKwh
from partners.profile import STANDARD_OFFER, UTILITY

_BANKED = "banked-kwh"

_COLUMNS = (
    Column("account", cells.identifier(30), True, "", "0100003", ("acct",)),
    Column("owner", cells.text(30), True, "utility, standard-offer or a partner id.", "harbor"),
    Column("bill_date", cells.day, True, "The bill it stood on; it falls due from this.", "2022-02-14"),
    Column(
        "amount",
        cells.money,
        True,
        "Still owed. Below zero, for the utility only, it is credit.",
        "80.00",
        ("balance",),
    ),
    Column(
        "kind",
        cells.choice("charge", "late-charge", "deposit", _BANKED),
        help="charge (the default), late-charge, deposit, or banked-kwh: the amount is then kWh.",
    ),
)

_Key = tuple[str, date, str]  # owner, bill date, kind


def _load(work: Work, table: Table) -> Counts:
    rows = list(table)
    banked = _load_banked(work, table, [row for row in rows if row.values.get("kind") == _BANKED])
    owed = _load_owed(work, table, [row for row in rows if row.values.get("kind") != _BANKED])
    return Counts(banked.loaded + owed.loaded, banked.unchanged + owed.unchanged)


def _load_banked(work: Work, table: Table, rows: list[Row]) -> Counts:
    """Bills that were issued without these kWh become stale."""
    customers = load_customers(work, {row.values["account"] for row in rows})
    stored = {
        (each.account, each.earned): each.kwh
        for each in work.among(BankedKwh, col(BankedKwh.account), customers)
    }
    new, unchanged = [], 0
    for row in rows:
        account, earned, kwh = (row.values[name] for name in ("account", "bill_date", "amount"))
        try:
            if account not in customers:
                raise RowError("account", no_such_account(work, account))
            if _key(work, row.values)[0] != UTILITY:
                raise RowError("owner", "banked kWh have the owner utility")
            if not any(state.account.net_billing for state in customers[account].facts.states):
                raise RowError(
                    "account", f"account {account} is not on net billing; say so in the accounts feed"
                )
            if stored.get((account, earned), kwh) != kwh:
                raise RowError(
                    "amount",
                    f"the kWh banked on {earned} are already loaded as {tidy(stored[account, earned]):f}",
                )
        except RowError as error:
            table.refuse(row, error.column, error.cause)
            continue
        if (account, earned) in stored or not kwh:
            unchanged += 1
        else:
            stored[account, earned] = kwh
            new.append({"account": account, "earned": earned, "kwh": kwh})
    work.add_all(BankedKwh, new)
    ask_for_review(
        work, dict.fromkeys(work.existing(col(Bill.account), {each["account"] for each in new}), BEGINNING)
    )
    return Counts(len(new), unchanged)


def _load_owed(work: Work, table: Table, rows: list[Row]) -> Counts:
    accounts = set(work.existing(col(Account.number), {row.values["account"] for row in rows}))
    billed = set(work.existing(col(Bill.account), accounts))
    ledgers = load_ledgers(work, accounts, whole=accounts)
    # Two rows alike are two debts, so each stored balance stands for one row only.
    stored = {account: _opening_balances(ledger) for account, ledger in ledgers.items() if ledger.stored}
    loaded = unchanged = 0
    for row in rows:
        values, account = row.values, row.values["account"]
        try:
            if account not in accounts:
                raise RowError("account", no_such_account(work, account))
            key, amount = _key(work, values), values["amount"]
            earlier = stored.get(account, Counter())
            if not amount:
                unchanged += 1
                continue
            if earlier[key, amount]:
                earlier[key, amount] -= 1
                unchanged += 1
                continue
            if other := next((each for each in earlier if each[0] == key and each[1] != amount), None):
                raise RowError(
                    "amount", f"this opening balance is already loaded as {other[1]}, and cannot change"
                )
            if account in billed:
                raise RowError(
                    "account", f"account {account} has been billed here; opening balances come before that"
                )
        except RowError as error:
            table.refuse(row, error.column, error.cause)
            continue
        _open(ledgers[account], key, amount)
        loaded += 1
    save_ledgers(work, ledgers.values())
    return Counts(loaded, unchanged)


def _key(work: Work, values: dict[str, Any]) -> _Key:
    owner, kind, amount = (
        values["owner"].lower().replace(" ", "-"),
        values.get("kind", "charge"),
        values["amount"],
    )
    if owner not in (UTILITY, STANDARD_OFFER, *work.partners):
        raise RowError(
            "owner", f"{values['owner']!r} is not utility, standard-offer or a partner; add the partner first"
        )
    if values["bill_date"] > work.today:
        raise RowError("bill_date", f"{values['bill_date']} is still to come")
    if abs(amount) > LARGEST_AMOUNT:
        raise RowError("amount", f"{amount} is over {LARGEST_AMOUNT:,}")
    if amount < 0 and kind == _BANKED:
        raise RowError("amount", "banked kWh cannot be below zero")
    if amount < 0 and (owner, kind) != (UTILITY, "charge"):
        raise RowError(
            "amount", "credit is held by the utility: give it the owner utility and the kind charge"
        )
    if kind == "deposit" and owner != UTILITY:
        raise RowError("owner", "a deposit is owed to the utility")
    return owner, values["bill_date"], kind


def _opening_balances(ledger: Ledger) -> Counter[tuple[_Key, Decimal]]:
    debts = [ledger.debts[entry.receivable_id or 0] for entry in ledger.stored if entry.kind == "opening"]
    credits = [credit for credit in ledger.credits.values() if credit.source == "opening"]
    return Counter(
        [((debt.owner, debt.dated, debt.kind), debt.amount) for debt in debts]
        + [((UTILITY, credit.dated, "charge"), -credit.amount) for credit in credits]
    )


def _open(ledger: Ledger, key: _Key, amount: Decimal) -> None:
    owner, dated, kind = key
    if amount < 0:
        ledger.new_credit("opening", "owner", -amount, dated)
        return
    due = dated + timedelta(days=ledger.policy.due_days)
    debt = ledger.new_debt(owner, kind, amount, description="Opening balance", dated=dated, due=due)
    ledger.post("opening", "receivable", "deposits" if kind == "deposit" else "owner", amount, debt)


BALANCES = Feed("Opening balances, on a first load.", _COLUMNS, _load)
