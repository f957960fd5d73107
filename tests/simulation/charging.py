"""Dated charges in a true year: their rows, a wrong file of them, and what each account must have been charged."""

from decimal import Decimal
from random import Random

from edi_gateway.imports.undoing import undo_load
from tests.simulation.year import DAY, GO_LIVE, days

# Each with what it comes to in all. The late charges that they bear stay within what `judging` allows for rounding.
ROWS = (
    ({"amount": "3.00", "description": "Meter test"}, "3.00"),
    ({"kind": "payment-agency"}, "1.00"),
    ({"amount": "-2.00", "description": "Goodwill"}, "-2.00"),
    ({"amount": "0.70", "description": "Pole", "bills": 3}, "2.10"),
)
A_MONTH = Decimal("0.25")
ENTRIES = ("fee", "fee-cancelled", "bill-credit", "bill-credit-canceled")
WRONG = ("90,,", "-400,,", "7,,yes", "20,taxable,")  # amount, kind, monthly
RUNS_A_WRONG_FILE_STANDS = 5


def _stays(account, start, end):
    """One customer is in service throughout, so there are bills to carry a charge."""
    facts = [account.facts.get(day) for day in days(start, end)]
    return all(each and each.in_service and each.name == facts[0].name for each in facts)


def drawn(year, account):
    """(row, total), where a monthly charge has no total."""
    dice, named = Random(f"{year.seed}/charges/{account.number}"), {"account": account.number}
    if _stays(account, GO_LIVE, max(account.facts)) and dice.random() < 0.5:
        row = {"charge_id": f"M-{account.number}", "date": GO_LIVE, "amount": A_MONTH, "description": "Light"}
        yield named | row | {"monthly": "yes"}, None
    for number, (row, total) in enumerate(ROWS):
        day = GO_LIVE + DAY * dice.randrange(120)
        if _stays(account, GO_LIVE, day + DAY * 240):
            yield named | {"charge_id": f"C-{account.number}-{number}", "date": day} | row, Decimal(total)


def a_wrong_file(delivery, day):
    """Before a run: take back the last wrong file when its time is up, and load another."""
    year, gateway = delivery.year, delivery.market.gateway
    runs_left = len(year.run_days) - 1 - year.run_days.index(day)
    if runs_left % RUNS_A_WRONG_FILE_STANDS != 1:
        return
    if wrong := vars(delivery).pop("wrong_charges", None):
        undo_load(gateway, wrong, "a simulated mistake")
    if runs_left > RUNS_A_WRONG_FILE_STANDS:
        dice = Random(f"{year.seed}/wrong charges/{day}")
        rows = [
            f"W-{account.number},{account.number},{day},{dice.choice(WRONG)},Wrong"
            for account in year.accounts[1:]
        ]
        text = "\n".join(["charge_id,account,date,amount,kind,monthly,description", *rows])
        delivery.wrong_charges = delivery.market.attempt("charges", text).load


def departures(delivery, truth):
    """(account, what) wherever the ledger has not charged each one exactly as often as it says."""
    for account in delivery.year.accounts:
        months = sum(max(1, (len(bill.days) + 8) // 30) for bill in truth.bills[account.number])
        due = sum(A_MONTH * months if total is None else total for _, total in drawn(delivery.year, account))
        found = sum(
            entry.amount * (1 if entry.debit == "receivable" else -1)
            for entry in delivery.market.account(account.number).ledger
            if entry.kind in ENTRIES
        )
        if found != due:
            yield account.number, f"dated charges of {found}, and the slow way gives {due}"
