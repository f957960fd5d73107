"""After the past has changed, new entries bring a whole ledger to what its replay says."""

from collections.abc import Collection, Mapping
from datetime import date
from decimal import Decimal

from edi_gateway.home.settings import Settings, in_force
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import load_customers
from edi_gateway.market.accounts.facts import Facts
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.items import Debt
from edi_gateway.market.ledger.late_charges import late_charges
from edi_gateway.market.ledger.replay import Outcome, replay
from edi_gateway.market.ledger.reversals import handed_back_on


def restate(ledger: Ledger, facts: Facts, settings: Settings, since: date = date.max) -> None:
    """Allocate again what was paid from a day on, and cancel the late charges that are then too high.

    It also reaches back to any payment that lies on another customer's debt, as when a newcomer is learned late.
    """

    def late(debts: Collection[Debt], customer_day: date, day: date) -> dict[str, Decimal]:
        program = (
            ledger.arrears_before(customer_day, day) or facts.customer(customer_day, day).arrearage_program
        )
        percent = in_force(settings.late_charge, day).percent
        return late_charges(debts, day, percent, program if program and program <= day else None)

    since = min([since, *_paid_for_another(ledger)])
    if since < date.max:
        _post(ledger, replay(ledger, since, late))


def restate_all(work: Work, ledgers: Mapping[str, Ledger], since: Mapping[str, date]) -> None:
    """Restate each account of `since` from its day, and spend whatever credit that leaves."""
    for account, customer in load_customers(work, since).items():
        restate(ledgers[account], customer.facts, work.settings, since[account])
        ledgers[account].apply_credit()


def _paid_for_another(ledger: Ledger) -> list[date]:
    return [
        ledger.credits[payment_id].dated
        for debt_id, payment_id, book in (ledger.paid_by(ledger.debts.values()) if ledger.newcomers else ())
        if book == "unapplied"
        and not ledger.same_customer(ledger.debts[debt_id].day, ledger.credits[payment_id].day)
    ]


def _post(ledger: Ledger, outcome: Outcome) -> None:
    handed_back = handed_back_on(ledger)
    for payment_id, day in outcome.payers.items():
        payment = ledger.changed_credits[payment_id] = ledger.credits[payment_id]
        payment.customer_day = day
    allocated_before = {entry.payment_id for entry in ledger.entries if entry.kind == "payment"}
    for key, change in sorted(outcome.allocations.items(), key=lambda item: item[1] > 0):
        debt, payment = ledger.debts[key[0]], ledger.credits[key[1]]
        if change < 0:
            ledger.post("payment", "receivable", "unapplied", -change, debt, payment, rule="reallocated")
        elif change:
            rule = "reallocated" if payment.id in allocated_before else outcome.rules[key]
            ledger.post("payment", "unapplied", "receivable", change, debt, payment, rule=rule)
    for debt_id, excess in outcome.excess_late_charges.items():
        ledger.post(
            "late-charge-cancelled", "owner", "receivable", excess, ledger.debts[debt_id], rule="not-late"
        )
    for debt_id, day in handed_back.items():
        debt = ledger.debts[debt_id]
        if debt.balance < 0:
            ledger.post(
                "handed-back", "receivable", "owner", -debt.balance, debt, rule="reallocated", as_of=day
            )
        else:
            ledger.post("handed-back", "owner", "receivable", debt.balance, debt, as_of=day)
