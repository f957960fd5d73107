"""Posting a charge's lines to the ledger, and taking them back. The next bill shows whatever has no bill yet.

A credit's line is a debt of a negative amount that never has a balance. Its money is a credit adjustment's: it
pays the utility's charges first, and follows rebills as a payment does.
"""

from datetime import date
from decimal import Decimal

from edi_gateway.basics.money import ZERO
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.settings import in_force
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.charges.arrearage import Progress, progress
from edi_gateway.market.charges.eligibility import day_of_customer
from edi_gateway.market.charges.kinds import KINDS, amount_of
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.allocation import TO_ARREARS
from edi_gateway.market.ledger.budget_plan import defer_on_bill
from edi_gateway.market.ledger.charge_book import ARREARAGE, CANCELS, ChargeBook
from edi_gateway.market.ledger.restating import restate
from edi_gateway.market.ledger.reversals import cancel_debt, take_back
from edi_gateway.market.ledger.tables import Charge, ChargeLine
from edi_gateway.pricing import round_cents
from edi_gateway.store.transaction import record
from partners.profile import UTILITY

IN_DEFAULT = "arrearage-default"


class Lines:
    """Those of one account. Taking any back needs a whole ledger, and then a call of `restate`."""

    def __init__(self, work: Work, customer: Customer, ledger: Ledger) -> None:
        self.work, self.customer, self.ledger = work, customer, ledger
        self.book = ledger.charge_book or ChargeBook([])
        self._since = date.max
        if work.load:  # an undo reads later loads again as of their days, but posts today
            ledger.today = work.installation.clock.today()

    def change(self, charge: Charge, **columns: object) -> None:
        for name, value in columns.items():
            setattr(charge, name, value)
        self.book.changed[charge.id] = charge

    def post(self, charge: Charge, start: date, priced_on: date, count: int = 1) -> None:
        """`count` bills' or months' worth, for the period from `start`."""
        amount, words = amount_of(charge, self.work.fees_on(priced_on)) * count, charge.description
        if charge.bills and charge.bills > 1 and count == 1:
            words += f" ({charge.billed + 1} of {charge.bills})"
        elif count > 1:
            words += f" ({count} {'installments' if charge.bills else 'months'})"
        self._add(charge, amount, words, start, count)
        if charge.billed == charge.bills:
            self.change(charge, status="billed")

    def forgive(self, program: Charge, start: date) -> None:
        """Bring what an arrearage program has forgiven to what the customer's payments have earned."""
        found = progress(self.ledger, program)
        while self._forgiven(program) > found.earned:  # a payment has been returned or voided
            self.withdraw(program, self.book.standing(program)[-1])
            self.restate()
            found = progress(self.ledger, program)
        if (amount := min(found.earned - self._forgiven(program), found.owed)) > 0:
            self._add(program, -amount, program.description, start, 1)
        if found.finished:
            self.change(program, status="billed", ends=found.removed_on or program.ends)
        self._report(program, found)

    def withdraw(self, charge: Charge, line: ChargeLine) -> None:
        ledger, kind = self.ledger, KINDS[charge.kind]
        debt = ledger.debts[line.receivable_id]
        if kind.is_credit:
            credit = ledger.credits[self._credit_of(line)]
            take_back(ledger, credit, "voided")
            ledger.post("adjustment-credit", "unapplied", "receivable", credit.amount, debt, credit)
            rule = None if debt.due else "never-billed"
            ledger.post(CANCELS[kind.entry], "receivable", "owner", credit.amount, debt, rule=rule)
            debt.due = debt.due or ledger.today  # so that no bill shows it
        else:
            cancel_debt(ledger, debt, CANCELS[kind.entry])
        if line.tax_id:
            cancel_debt(ledger, ledger.debts[line.tax_id], CANCELS["fee-tax"], "tax")
        if charge.kind != ARREARAGE:
            tax = ledger.debts[line.tax_id].amount if line.tax_id else ZERO
            defer_on_bill(ledger, debt.bill_id, -debt.amount - tax)
        line.withdrawn = ledger.today
        if line.receivable_id not in self.book.new_lines:
            self.book.changed_lines[line.receivable_id] = line
        self.change(charge, billed=charge.billed - line.count, status="open")
        self.past_changed(debt.dated)

    def past_changed(self, since: date) -> None:
        self._since = min(self._since, since)

    def restate(self) -> None:
        """Allocate payments again, and cancel the late charges that what was withdrawn had caused."""
        if self._since < date.max:
            restate(self.ledger, self.customer.facts, self.work.settings, self._since)
            self._since = date.max

    def _add(self, charge: Charge, amount: Decimal, words: str, start: date, count: int) -> None:
        ledger, kind, day = self.ledger, KINDS[charge.kind], day_of_customer(self.customer, charge)
        debt = ledger.new_debt(
            UTILITY, "credit" if kind.is_credit else "fee", amount, description=words, day=day
        )
        line = record(ChargeLine, receivable_id=debt.id, charge_id=charge.id, start=start, count=count)
        if kind.is_credit:
            ledger.post(kind.entry, "owner", "receivable", -amount, debt)
            credit = ledger.new_credit("adjustment", "receivable", -amount, ledger.today, day, debt)
            credit.owner = TO_ARREARS if charge.kind == ARREARAGE else UTILITY
        else:
            ledger.post(kind.entry, "receivable", "owner", amount, debt)
        if kind.entry == "taxable-fee" and (tax := self._tax(amount, charge, day)):
            owed = ledger.new_debt(UTILITY, "tax", tax, description=f"Maine sales tax on {words}", day=day)
            ledger.post("fee-tax", "receivable", "tax", tax, owed)
            line.tax_id = owed.id
        self.book.lines.append(line)
        self.book.new_lines[debt.id] = line
        self.change(charge, billed=charge.billed + count)

    def _tax(self, amount: Decimal, charge: Charge, day: date) -> Decimal:
        on = charge.dated if charge.bills == 1 else self.work.today
        exempt = self.customer.facts.customer(day, on).tax_exempt_percent
        return round_cents(
            amount * (100 - exempt) * in_force(self.work.settings.sales_tax, on).percent / 10_000
        )

    def _credit_of(self, line: ChargeLine) -> str:
        return next(
            e.payment_id
            for e in self.ledger.entries
            if e.receivable_id == line.receivable_id and e.payment_id
        )

    def _forgiven(self, program: Charge) -> Decimal:
        return -sum((self.ledger.debts[n.receivable_id].amount for n in self.book.standing(program)), ZERO)

    def _report(self, program: Charge, found: Progress) -> None:
        if not (found.missed and (found.in_default or found.removed_on)):
            if found.missed or program.billed:
                self.work.clear(IN_DEFAULT, [program.name], "the missed payments are made good")
            return
        days = ", ".join(map(str, found.missed))
        cause = (
            f"account {program.account} is in the arrearage program, and missed the payments due on {days}"
        )
        fix = (
            f"It is out of the program. Tell the customer. If that is a mistake: `charge resume {program.name}`."
            if found.removed_on
            else "Tell the customer that paying them, with their late charges, earns those months' forgiveness."
        )
        self.work.flag(
            Trouble(IN_DEFAULT, program.name, cause, fix, account=program.account, items=len(found.missed))
        )
