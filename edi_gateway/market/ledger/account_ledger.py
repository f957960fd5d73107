"""One account's books, in memory. Every change goes through `post`, so no balance moves without its entry."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal

from edi_gateway.basics.dates import add_months
from edi_gateway.basics.money import ZERO
from edi_gateway.home.settings import Billing
from edi_gateway.market.ledger.allocation import allocate
from edi_gateway.market.ledger.items import Book, Credit, Debt, Posting, is_supplier
from edi_gateway.market.ledger.tables import Arrangement
from partners.profile import UTILITY


@dataclass(slots=True)
class Ledger:
    """It holds open or unbilled debts and unspent credit; loaded `whole`, all debts, payments and entries as well."""

    account: str
    today: date
    policy: Billing
    next_number: Callable[[str], int]
    debts: dict[int, Debt] = field(default_factory=dict)
    credits: dict[str, Credit] = field(default_factory=dict)
    arrangement: Arrangement | None = None
    stored: list[Posting] = field(default_factory=list)
    # What has yet to be saved:
    postings: list[Posting] = field(default_factory=list)
    new_debts: dict[int, Debt] = field(default_factory=dict)
    changed_debts: dict[int, Debt] = field(default_factory=dict)
    new_credits: dict[str, Credit] = field(default_factory=dict)
    changed_credits: dict[str, Credit] = field(default_factory=dict)

    @property
    def entries(self) -> list[Posting]:
        return self.stored + self.postings

    def owed_to(self, owner: str) -> Decimal:
        return sum((debt.balance for debt in self.debts.values() if debt.owner == owner), ZERO)

    def credit(self) -> Decimal:
        return sum((credit.unapplied + credit.reserved for credit in self.credits.values()), ZERO)

    def balance(self) -> Decimal:
        return sum((debt.balance for debt in self.debts.values()), ZERO) - self.credit()

    def post(
        self,
        kind: str,
        debit: Book,
        credit: Book,
        amount: Decimal,
        debt: Debt | None = None,
        payment: Credit | None = None,
        *,
        direct_payment_id: int | None = None,
        rule: str | None = None,
    ) -> None:
        if not amount:
            return
        owner, debt_id = (debt.owner, debt.id) if debt else (UTILITY, None)
        links = (debt_id, payment.id if payment else None, direct_payment_id, rule)
        posting = Posting(self.account, owner, self.today, kind, debit, credit, amount, *links)
        self.postings.append(posting)
        if debt:
            debt.balance += posting.change_to("receivable")
            self.changed_debts[debt.id] = debt
        if payment:
            payment.unapplied -= posting.change_to("unapplied")
            payment.reserved -= posting.change_to("reserved")
            self.changed_credits[payment.id] = payment

    def new_debt(
        self,
        owner: str,
        kind: str,
        amount: Decimal,
        *,
        description: str | None = None,
        bill_id: int | None = None,
        dated: date | None = None,
        due: date | None = None,
    ) -> Debt:
        """A debt whose balance is nothing until an entry says otherwise."""
        number = self.next_number("receivable")
        debt = Debt(
            number, self.account, owner, kind, description, bill_id, dated or self.today, due, amount, ZERO
        )
        self.debts[number] = self.new_debts[number] = debt
        return debt

    def charge(self, owner: str, kind: str, amount: Decimal, *, description: str) -> None:
        """A fee or a deposit. It falls due with the next bill."""
        if amount:
            debt = self.new_debt(owner, kind, amount, description=description)
            self.post(kind, "receivable", "deposits" if kind == "deposit" else "owner", amount, debt)

    def bill(self, owner: str, kind: str, amount: Decimal, bill_id: int, due: date) -> None:
        if amount:
            debt = self.new_debt(owner, kind, amount, bill_id=bill_id, due=due)
            self.post(kind, "receivable", "owner", amount, debt)

    def put_on_bill(self, debt: Debt, bill_id: int, due: date) -> None:
        debt.bill_id, debt.due = bill_id, due
        self.changed_debts[debt.id] = debt

    def new_credit(self, source: str, book: Book, amount: Decimal, dated: date) -> None:
        """Credit that came by no payment: an opening balance, or a deposit given back."""
        number = self.next_number("payment")
        credit = Credit(
            f"{source}#{number}",
            number,
            source,
            self.account,
            None,
            dated,
            amount,
            None,
            "posted",
            ZERO,
            ZERO,
        )
        self.credits[credit.id] = self.new_credits[credit.id] = credit
        self.post(f"{source}-credit", book, "unapplied", amount, payment=credit)

    def receive(self, payment: Credit) -> None:
        """Post a payment, judging what is past due by the day it was made."""
        source: Book = "suspense" if payment.status == "suspense" else "cash"
        payment.status = "posted"
        self.credits[payment.id] = payment
        self.post("received", source, "unapplied", payment.amount, payment=payment)
        self._apply(payment, payment.dated)
        if payment.unapplied and (twice := min(payment.unapplied, self._paid_directly(payment.dated))):
            self.post("reserved", "unapplied", "reserved", twice, payment=payment, rule="duplicate-payment")

    def apply_credit(self) -> None:
        """Exhibit A: an overpayment is applied to later bills in the same order as a payment."""
        if not self.credits:
            return
        credits = sorted(self.credits.values(), key=lambda credit: credit.sequence)
        for credit in credits:
            if credit.reserved:
                ours = [debt for debt in self.debts.values() if debt.owner == UTILITY]
                for debt, amount, _ in allocate(credit.reserved, ours, self.today, self.policy.payment_order):
                    self.post(
                        "payment", "reserved", "receivable", amount, debt, credit, rule="duplicate-payment"
                    )
        for credit in credits:
            if credit.unapplied:
                self._apply(credit, self.today)

    def release_reserved(self, amount: Decimal) -> None:
        """So much of an Exhibit D credit is taken back, so that much was not paid twice after all."""
        for credit in sorted(self.credits.values(), key=lambda credit: -credit.sequence):
            part = min(amount, credit.reserved)
            self.post("reserved", "reserved", "unapplied", part, payment=credit)
            amount -= part

    def paid_by(self, debts: Iterable[Debt]) -> dict[tuple[int, str, Book], Decimal]:
        """What each payment still has on each of these debts, and the book it came from."""
        wanted = {debt.id for debt in debts}
        paid: defaultdict[tuple[int, str, Book], Decimal] = defaultdict(Decimal)
        for entry in self.entries:
            if entry.receivable_id in wanted and entry.payment_id and entry.kind != "refund-recalled":
                book: Book = "reserved" if "reserved" in (entry.debit, entry.credit) else "unapplied"
                paid[entry.receivable_id or 0, entry.payment_id, book] -= entry.change_to("receivable")
        return {key: amount for key, amount in paid.items() if amount}

    def _apply(self, payment: Credit, day: date) -> None:
        order, arranged = self.policy.payment_order, self._due_under_arrangement(day)
        for debt, amount, rule in allocate(payment.unapplied, self.debts.values(), day, order, arranged):
            self.post("payment", "unapplied", "receivable", amount, debt, payment, rule=rule)

    def _due_under_arrangement(self, day: date) -> Decimal | None:
        """An instalment is payable as long before its date as a bill is. None once all are paid."""
        if (plan := self.arrangement) is None:
            return None
        paid = sum(
            entry.amount
            for entry in self.entries
            if entry.rule == "arrangement"
            and entry.posted >= plan.began
            and self.credits[entry.payment_id or ""].status != "returned"
        )
        if paid >= plan.instalment * plan.instalments:
            return None
        horizon = day + timedelta(days=self.policy.due_days)
        payable = sum(add_months(plan.first_due, n) <= horizon for n in range(plan.instalments))
        return max(plan.instalment * payable - paid, ZERO)

    def _paid_directly(self, day: date) -> Decimal:
        """Exhibit D credits of late that no overpayment has yet been set against."""
        since, total = day - timedelta(days=self.policy.duplicate_payment_days), ZERO
        for entry in self.entries:
            if entry.posted >= since and entry.kind == "direct-payment" and is_supplier(entry.owner):
                total -= entry.change_to("receivable")
            elif entry.posted >= since and entry.kind == "reserved":
                total = max(total + entry.change_to("reserved"), ZERO)
        return max(total, ZERO)
