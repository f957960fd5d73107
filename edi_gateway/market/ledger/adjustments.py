"""What a coordinator posts by hand: deposits, arrangements, refunds, and the cancelling of late charges."""

from datetime import date
from decimal import Decimal

from edi_gateway.basics.errors import InputError
from edi_gateway.basics.money import ZERO, require_money
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import load_customer
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.payers import customers_named
from edi_gateway.market.ledger.posting import changing_ledger
from edi_gateway.market.ledger.references import bill_reference
from edi_gateway.market.ledger.restating import restate
from edi_gateway.market.ledger.reversals import cancel_late_charge
from edi_gateway.market.ledger.tables import Arrangement
from partners.profile import UTILITY
from stored import col

_MOST_INSTALMENTS = 120


def require_deposit(gateway: Gateway, account: str, amount: Decimal) -> None:
    """Ask for a deposit. Exhibit A: until it is paid, it comes before everything else."""
    with changing_ledger(gateway, account) as (_, ledger):
        ledger.charge(UTILITY, "deposit", require_money(amount), description="Deposit")
        ledger.apply_credit()


def release_deposit(gateway: Gateway, account: str, customer: str | None = None) -> Decimal:
    """Give back as credit what is held, cancel what was never paid, and say how much was held."""
    with changing_ledger(gateway, account) as (work, ledger):
        day = day_of(work, ledger, customer)
        held = -sum((entry.change_to("deposits") for entry in ledger.entries_of(day)), ZERO)
        if not held:
            raise InputError(f"account {account} has no deposit{_whose(ledger, customer)}", field="account")
        # Newest first: one already given back is owed again, like any debt, if its payment was returned.
        for debt in sorted(ledger.debts_of(day), key=lambda debt: -debt.id):
            if debt.kind == "deposit":
                ledger.post(
                    "deposit-cancelled", "deposits", "receivable", unpaid := min(debt.balance, held), debt
                )
                held -= unpaid
        if held:
            ledger.new_credit("deposit", "deposits", held, work.today, day)
            ledger.apply_credit()
        return held


def refund(
    gateway: Gateway, account: str, amount: Decimal | None = None, customer: str | None = None
) -> Decimal:
    """Record that credit was paid back to the customer: all of it, unless an amount is given."""
    with changing_ledger(gateway, account) as (work, ledger):
        day = day_of(work, ledger, customer)
        available = ledger.credit_of(day)
        left = wanted = available if amount is None else require_money(amount)
        if not 0 < wanted <= available:
            raise InputError(
                f"account {account} has {available} of credit to refund{_whose(ledger, customer)}",
                field="amount",
            )
        credits = sorted(ledger.credits_of(day), key=lambda credit: credit.sequence)
        for credit in credits:  # Exhibit D: a duplicate payment is what a customer asks to have back
            ledger.post("refund", "reserved", "cash", part := min(left, credit.reserved), payment=credit)
            left -= part
        for credit in credits:
            ledger.post("refund", "unapplied", "cash", part := min(left, credit.unapplied), payment=credit)
            left -= part
        return wanted


def cancel_late_charges(
    gateway: Gateway, account: str, bill: int | None = None, owner: str | None = None
) -> Decimal:
    """Exhibit A, Late Charges: cancel the unpaid ones, or all those of one bill, and say how much that was."""
    with changing_ledger(gateway, account) as (_, ledger):
        total = ZERO
        for debt in list(ledger.debts.values()):
            if debt.kind == "late-charge" and owner in (None, debt.owner) and bill in (None, debt.bill_id):
                total += cancel_late_charge(ledger, debt, debt.balance if bill is None else None)
        if not total:
            which = "unpaid late charge" if bill is None else f"late charge on bill {bill_reference(bill)}"
            raise InputError(
                f"account {account} has no {which}{f' for {owner}' if owner else ''}", field="account"
            )
        ledger.apply_credit()
        return total


def arrange(gateway: Gateway, account: str, instalment: Decimal, instalments: int, first_due: date) -> None:
    """Record a Deferred Payment Arrangement, in place of any earlier one."""
    if not 1 <= instalments <= _MOST_INSTALMENTS:
        raise InputError(f"an arrangement has 1 to {_MOST_INSTALMENTS} installments", field="instalments")
    with gateway.write() as work:
        load_customer(work, account)
        if abs((first_due - work.today).days) > 366:
            raise InputError(f"{first_due} is over a year away", field="first_due")
        _end(work, account)
        terms = {"instalment": require_money(instalment, "instalment"), "instalments": instalments}
        work.add(Arrangement, account=account, first_due=first_due, began=work.today, **terms)


def end_arrangement(gateway: Gateway, account: str) -> None:
    with gateway.write() as work:
        load_customer(work, account)
        if not _end(work, account):
            raise InputError(f"account {account} has no payment arrangement", field="account")


def day_of(work: Work, ledger: Ledger, name: str | None) -> date:
    """A day of the customer with that name, or else today, once each customer has its own payments."""
    facts = load_customer(work, ledger.account).facts
    restate(ledger, facts, work.settings)
    if name is None:
        return work.today
    for day in customers_named(facts, name, work.today):
        return day
    raise InputError(f"account {ledger.account} has had no customer named {name!r}", field="customer")


def _whose(ledger: Ledger, name: str | None) -> str:
    return (
        " for its present customer; for a former one, give its name" if ledger.newcomers and not name else ""
    )


def _end(work: Work, account: str) -> int:
    return work.update(
        Arrangement, Arrangement.account == account, col(Arrangement.ended).is_(None), ended=work.today
    )
