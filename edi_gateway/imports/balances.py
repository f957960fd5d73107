"""The `balances` feed: what customers owed on the day the gateway took over. It sends nothing."""

from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from edi_gateway.basics.clock import maine_date
from edi_gateway.basics.money import LARGEST_AMOUNT, ZERO
from edi_gateway.feeds import cells
from edi_gateway.feeds.feed import Counts, Feed, RowError, Undoing
from edi_gateway.feeds.table import Column, Row, Table
from edi_gateway.feeds.tables import Load
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import load_customers, no_such_account
from edi_gateway.market.accounts.reviews import ask_for_review
from edi_gateway.market.accounts.tables import Account
from edi_gateway.market.accounts.timeline import BEGINNING
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.charges.interest import void_interest
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.items import HELD_DEPOSIT, Book, Debt
from edi_gateway.market.ledger.posting import load_ledgers, save_ledgers
from edi_gateway.market.ledger.restating import restate_all
from edi_gateway.market.ledger.reversals import cancel_debt, take_back
from edi_gateway.market.ledger.summaries import share_again
from edi_gateway.market.ledger.tables import Payment, Receivable
from edi_gateway.market.ledger.unsent import netting_unsent_lines
from edi_gateway.market.usage.quantities import tidy
from edi_gateway.market.usage.tables import BankedKwh
from partners.profile import STANDARD_OFFER, UTILITY
from stored import col

_BANKED = "banked-kwh"
_STANDS = col(BankedKwh.withdrawn_at).is_(None)

_COLUMNS = (
    Column("account", cells.identifier(30), True, "", "0100003", ("acct",)),
    Column("owner", cells.text(30), True, "utility, standard-offer or a partner id.", "harbor"),
    Column(
        "bill_date",
        cells.day_of_event,
        True,
        "The date of the bill that charged it. The due date counts from this.",
        "2022-02-14",
    ),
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
        cells.choice("charge", "late-charge", "deposit", HELD_DEPOSIT, _BANKED),
        help="charge (the default), late-charge, deposit (still unpaid), deposit-held (already paid), "
        "or banked-kwh: the amount is then kWh.",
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
        for each in work.among(BankedKwh, col(BankedKwh.account), customers, _STANDS)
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
            new.append({"account": account, "earned": earned, "kwh": kwh, "load_id": work.load})
    work.add_all(BankedKwh, new)
    _review_bills(work, {each["account"] for each in new})
    return Counts(len(new), unchanged)


def _review_bills(work: Work, accounts: set[str]) -> None:
    ask_for_review(work, dict.fromkeys(work.existing(col(Bill.account), accounts), BEGINNING))


def _load_owed(work: Work, table: Table, rows: list[Row]) -> Counts:
    accounts = set(work.existing(col(Account.number), {row.values["account"] for row in rows}))
    billed = set(work.existing(col(Bill.account), accounts))
    too_late = _billed_too_early(work, billed)
    ledgers = load_ledgers(work, accounts, whole=accounts)
    for ledger in ledgers.values():  # an undo reads later loads again as of their days, but posts today
        ledger.today = work.installation.clock.today()
    # Two rows alike are two debts, so each stored balance stands for one row only.
    stored = {account: _opening_balances(ledger) for account, ledger in ledgers.items() if ledger.stored}
    loaded = unchanged = 0
    since: dict[str, date] = {}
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
                    "amount",
                    f"this opening balance is already loaded as {other[1]}; undo its load, or use `account adjust`",
                )
            if account in too_late and key[2] != HELD_DEPOSIT:  # which changes no bill
                raise RowError(
                    "account",
                    f"account {account} has been billed here; opening balances come before that. Use `account adjust`",
                )
        except RowError as error:
            table.refuse(row, error.column, error.cause)
            continue
        _open(ledgers[account], key, amount, work.load)
        if account in billed or any(entry.kind == "received" for entry in ledgers[account].stored):
            since[account] = min(key[1], since.get(account, date.max))
        loaded += 1
    restate_all(work, ledgers, since)
    save_ledgers(work, ledgers.values())
    return Counts(loaded, unchanged)


def _billed_too_early(work: Work, billed: set[str]) -> set[str]:
    """A file can take the place of a load that was undone, on the accounts that had no bill before that load."""
    undone = work.first(Load, Load.kind == "balances", col(Load.undone_at).is_not(None))
    if undone is None:
        return billed
    return {
        b.account
        for b in work.among(Bill, col(Bill.account), billed, Bill.dated < maine_date(undone.loaded_at))
    }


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
    if kind in ("deposit", HELD_DEPOSIT) and owner != UTILITY:
        raise RowError("owner", "a deposit is owed to the utility, and held by it")
    return owner, values["bill_date"], kind


def _opening_balances(ledger: Ledger) -> Counter[tuple[_Key, Decimal]]:
    entries = Counter(e.receivable_id or 0 for e in ledger.stored if e.kind in ("opening", HELD_DEPOSIT))
    debts = [ledger.debts[number] for number, count in entries.items() if count == 1]  # a second withdraws it
    credits = [c for c in ledger.credits.values() if c.source == "opening" and c.status == "posted"]
    return Counter(
        [((debt.owner, debt.dated, debt.kind), debt.amount) for debt in debts]
        + [((UTILITY, credit.dated, "charge"), -credit.amount) for credit in credits]
    )


def _open(ledger: Ledger, key: _Key, amount: Decimal, load: int | None) -> None:
    owner, dated, kind = key
    if amount < 0:
        ledger.new_credit("opening", "owner", -amount, dated).load_id = load
        return
    due = dated + timedelta(days=ledger.policy.due_days)
    debt = ledger.new_debt(owner, kind, amount, description="Opening balance", dated=dated, due=due)
    debt.load_id = load
    if kind == HELD_DEPOSIT:
        ledger.post(kind, "owner", "deposits", amount, debt)
    else:
        ledger.post("opening", "receivable", _book(debt), amount, debt)


def _book(debt: Debt) -> Book:
    return "deposits" if debt.kind == "deposit" else "owner"


def _undo(undoing: Undoing) -> None:
    work = undoing.work
    banked = work.all(BankedKwh, BankedKwh.load_id == undoing.load)
    work.update(BankedKwh, BankedKwh.load_id == undoing.load, withdrawn_at=work.now)
    _review_bills(work, {each.account for each in banked})
    if banked:
        undoing.effects.append(
            f"Banks of kWh withdrawn: {len(banked):,}, for {tidy(sum((b.kwh for b in banked), ZERO)):,f} kWh. "
            "Bills that used them become stale."
        )
    with netting_unsent_lines(work):
        since = _withdraw_owed(undoing)
        undoing.accounts |= {*since, *(each.account for each in banked)}
        undoing.load_later_rows(lambda values: values["account"] in undoing.accounts)
        ledgers = load_ledgers(
            work, since, whole=since
        )  # only now, or a debt that stands would seem not late
        restate_all(work, ledgers, since)
        save_ledgers(work, ledgers.values())
        share_again(work, since)


def _withdraw_owed(undoing: Undoing) -> dict[str, date]:
    """Gives the day from which each account's past has changed."""
    work = undoing.work
    debts = work.all(Receivable, Receivable.load_id == undoing.load)
    credits = work.all(Payment, Payment.load_id == undoing.load)
    days = [(debt.dated, debt.account) for debt in debts] + [(c.dated, c.account) for c in credits]
    since = {account: day for day, account in sorted(days, reverse=True)}
    ledgers = load_ledgers(work, since, whole=since)
    withdrawn, released, not_held = [], [], []
    for ledger, debt in ((ledgers[row.account], ledgers[row.account].debts[row.id]) for row in debts):
        if (
            debt.kind in ("deposit", HELD_DEPOSIT)
            and -sum(e.change_to("deposits") for e in ledger.entries_of(debt.day)) < debt.amount
        ):
            released.append(debt.amount)
        elif debt.kind == HELD_DEPOSIT:
            ledger.post(debt.kind, "deposits", "owner", debt.amount, debt)
            not_held.append(debt)
        else:
            cancel_debt(ledger, debt, "opening", _book(debt))
            withdrawn.append(debt.amount)
    for row in credits:
        ledger = ledgers[row.account]
        take_back(ledger, credit := ledger.credits[row.id], "undone")
        ledger.post("opening-credit", "unapplied", "owner", credit.amount, payment=credit)
    save_ledgers(work, ledgers.values())
    for words, amounts in (
        ("Opening debts withdrawn, and what was paid on them allocated again", withdrawn),
        ("Opening credits withdrawn", [credit.amount for credit in credits]),
        ("Held deposits withdrawn", [debt.amount for debt in not_held]),
        ("Deposits left as they are, because they have been released", released),
    ):
        if amounts:
            undoing.effects.append(f"{words}: {len(amounts):,}, for ${sum(amounts):,}.")
    if voided := void_interest(work, {debt.account for debt in not_held}):
        undoing.effects.append(
            f"Credits of interest voided: {voided:,}. Run `deposit interest` once the right deposits are loaded."
        )
    return since


BALANCES = Feed("Opening balances, on a first load.", _COLUMNS, _load, undo=_undo, repeat="both count")
