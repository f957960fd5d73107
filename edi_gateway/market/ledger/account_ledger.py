"""One account's books, in memory. Every change goes through `post`, so no balance moves without its entry."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import date, timedelta
from decimal import Decimal

from msgspec import field

from edi_gateway.basics.dates import add_months
from edi_gateway.basics.money import ZERO
from edi_gateway.basics.quick import Quick
from edi_gateway.home.settings import Billing
from edi_gateway.market.ledger.allocation import allocate
from edi_gateway.market.ledger.charge_book import ChargeBook
from edi_gateway.market.ledger.items import Book, Credit, Debt, Posting, customer_since, is_supplier
from edi_gateway.market.ledger.payers import former_payer
from edi_gateway.market.ledger.tables import Arrangement, Charge
from partners.profile import UTILITY

_PAYS_NOTHING = ("refund-recalled", "adjustment-credit")  # although they name both a debt and a payment


class Ledger(Quick):
    """It holds open or unbilled debts and unspent credit; loaded `whole`, all debts, payments and entries as well.

    An account can have had several customers. A method that takes a `day` speaks of that day's alone.
    """

    account: str
    today: date
    policy: Billing
    next_number: Callable[[str], int]
    debts: dict[int, Debt] = field(default_factory=dict)
    credits: dict[str, Credit] = field(default_factory=dict)
    newcomers: Sequence[date] = ()
    whole: bool = False
    arrangement: Arrangement | None = None
    charge_book: ChargeBook | None = None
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

    def same_customer(self, day: date, other: date) -> bool:
        return not self.newcomers or customer_since(self.newcomers, day) == customer_since(
            self.newcomers, other
        )

    def debts_of(self, day: date) -> Collection[Debt]:
        debts = self.debts.values()
        return [debt for debt in debts if self.same_customer(debt.day, day)] if self.newcomers else debts

    def credits_of(self, day: date) -> Collection[Credit]:
        credits = self.credits.values()
        return [each for each in credits if self.same_customer(each.day, day)] if self.newcomers else credits

    def entries_of(self, day: date) -> list[Posting]:
        return [
            entry
            for entry in self.entries
            if self.same_customer(
                (self.debts.get(entry.receivable_id or 0) or self.credits[entry.payment_id or ""]).day, day
            )
        ]

    def credit_of(self, day: date) -> Decimal:
        return sum([credit.unapplied + credit.reserved for credit in self.credits_of(day)], ZERO)

    def balance_of(self, day: date) -> Decimal:
        return sum((debt.balance for debt in self.debts_of(day)), ZERO) - self.credit_of(day)

    def billed_before(self, program: Charge) -> date:
        """An arrearage program's arrears were past due when it began, and so were billed before this day."""
        return program.dated - timedelta(days=self.policy.due_days)

    def arrears_before(self, customer_day: date, day: date) -> date | None:
        """`billed_before`, if that customer was in the program on `day`."""
        programs = self.charge_book.programs_on(day, self.policy.due_days) if self.charge_book else ()
        own = (each for each in programs if self.same_customer(each.customer_day, customer_day))
        return max(map(self.billed_before, own), default=None)

    def withdrew(self, debt_id: int | None) -> bool:
        """Whether a debt is a dated charge's line that has been taken back."""
        return self.charge_book is not None and self.charge_book.withdrew(debt_id)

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
        as_of: date | None = None,
    ) -> None:
        if not amount:
            return
        entry = Posting(self.account, UTILITY, self.today, kind, debit, credit, amount)
        entry.direct_payment_id, entry.rule, entry.as_of = direct_payment_id, rule, as_of
        self.postings.append(entry)
        if debt:
            entry.owner, entry.receivable_id = debt.owner, debt.id
            self.changed_debts[debt.id] = debt
            if debit == "receivable":
                debt.balance += amount
            if credit == "receivable":
                debt.balance -= amount
        if payment:
            entry.payment_id = payment.id
            self.changed_credits[payment.id] = payment
            if debit == "unapplied":
                payment.unapplied -= amount
            elif debit == "reserved":
                payment.reserved -= amount
            if credit == "unapplied":
                payment.unapplied += amount
            elif credit == "reserved":
                payment.reserved += amount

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
        day: date | None = None,
    ) -> Debt:
        """A debt whose balance is nothing until an entry says otherwise."""
        number = self.next_number("receivable")
        debt = Debt(
            number,
            self.account,
            owner,
            kind,
            description,
            bill_id,
            dated or self.today,
            due,
            amount,
            ZERO,
            day,
        )
        self.debts[number] = self.new_debts[number] = debt
        return debt

    def charge(
        self, owner: str, kind: str, amount: Decimal, *, description: str, day: date | None = None
    ) -> None:
        """A fee or a deposit. It falls due with the next bill."""
        if amount:
            debt = self.new_debt(owner, kind, amount, description=description, day=day)
            self.post(kind, "receivable", "deposits" if kind == "deposit" else "owner", amount, debt)

    def bill(
        self,
        owner: str,
        kind: str,
        amount: Decimal,
        bill_id: int,
        due: date,
        day: date,
        *,
        dated: date | None = None,
        deferred: Decimal | None = None,
    ) -> None:
        if amount:
            debt = self.new_debt(owner, kind, amount, bill_id=bill_id, dated=dated, due=due, day=day)
            debt.deferred = deferred
            self.post(kind, "receivable", "owner", amount, debt)

    def put_on_bill(self, debt: Debt, bill_id: int, due: date) -> None:
        debt.bill_id, debt.due = bill_id, due
        self.changed_debts[debt.id] = debt

    def new_credit(
        self,
        source: str,
        book: Book,
        amount: Decimal,
        dated: date,
        day: date | None = None,
        debt: Debt | None = None,
    ) -> Credit:
        """Credit that came by no payment: an opening balance, a deposit given back, or an adjustment."""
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
            day,
        )
        self.credits[credit.id] = self.new_credits[credit.id] = credit
        self.post(f"{source}-credit", book, "unapplied", amount, debt, credit)
        return credit

    def take_in(self, payment: Credit) -> None:
        """Post a payment, as credit so far."""
        source: Book = "suspense" if payment.status == "suspense" else "cash"
        payment.status = "posted"
        self.credits[payment.id] = payment
        self.post("received", source, "unapplied", payment.amount, payment=payment)

    def apply_payment(self, payment: Credit) -> None:
        """Allocate a payment that nothing on the account is later than, judging what is past due by its date."""
        if self.newcomers and payment.customer_day is None:
            charged = not self.whole or bool(self.debts_of(payment.dated))  # see `load_ledgers`
            payment.customer_day = former_payer(payment, self.debts.values(), self.newcomers, charged=charged)
        self._apply(payment, payment.dated)

    def reserve_duplicate(self, payment: Credit) -> None:
        """Exhibit D: what is left of a payment may have been paid to the supplier as well."""
        if payment.unapplied and (twice := min(payment.unapplied, self._paid_directly(payment))):
            self.post("reserved", "unapplied", "reserved", twice, payment=payment, rule="duplicate-payment")

    def apply_credit(self) -> None:
        """Exhibit A: an overpayment is applied to later bills in the same order as a payment."""
        if not self.credits:
            return
        credits = sorted(self.credits.values(), key=lambda credit: credit.sequence)
        for credit in credits:
            if credit.reserved:
                ours = [debt for debt in self.debts_of(credit.day) if debt.owner == UTILITY]
                for debt, amount, _ in allocate(credit.reserved, ours, self.today, self.policy.payment_order):
                    self.post(
                        "payment", "reserved", "receivable", amount, debt, credit, rule="duplicate-payment"
                    )
        for credit in credits:
            if credit.unapplied:
                self._apply(credit, self.today)

    def release_reserved(self, amount: Decimal, day: date) -> None:
        """So much of an Exhibit D credit is taken back, so that much was not paid twice after all."""
        for credit in sorted(self.credits_of(day), key=lambda credit: -credit.sequence):
            part = min(amount, credit.reserved)
            self.post("reserved", "reserved", "unapplied", part, payment=credit)
            amount -= part

    def paid_by(self, debts: Iterable[Debt]) -> dict[tuple[int, str, Book], Decimal]:
        """What each payment still has on each of these debts, and the book it came from."""
        wanted = {debt.id for debt in debts}
        paid: defaultdict[tuple[int, str, Book], Decimal] = defaultdict(Decimal)
        for entry in self.entries:
            if entry.receivable_id in wanted and entry.payment_id and entry.kind not in _PAYS_NOTHING:
                book: Book = "reserved" if "reserved" in (entry.debit, entry.credit) else "unapplied"
                paid[entry.receivable_id or 0, entry.payment_id, book] -= entry.change_to("receivable")
        return {key: amount for key, amount in paid.items() if amount}

    def _apply(self, payment: Credit, day: date) -> None:
        order, arranged = self.policy.payment_order, self.due_under_arrangement(payment, day)
        aside = self.arrears_before(payment.day, day) if self.charge_book else None
        for debt, amount, rule in allocate(
            payment.unapplied, self.debts_of(payment.day), day, order, arranged, payment.owner, aside
        ):
            self.post("payment", "unapplied", "receivable", amount, debt, payment, rule=rule)

    def due_under_arrangement(self, payment: Credit, day: date) -> Decimal | None:
        """An instalment is payable as long before its date as a bill is. None once all are paid."""
        if (
            (plan := self.arrangement) is None
            or day < plan.began
            or not self.same_customer(plan.began, payment.day)
        ):
            return None
        paid = sum(
            entry.amount
            for entry in self.entries
            if entry.rule == "arrangement"
            and entry.posted >= plan.began
            and self.credits[entry.payment_id or ""].status == "posted"
        )
        if paid >= plan.instalment * plan.instalments:
            return None
        horizon = day + timedelta(days=self.policy.due_days)
        payable = sum(add_months(plan.first_due, n) <= horizon for n in range(plan.instalments))
        return max(plan.instalment * payable - paid, ZERO)

    def _paid_directly(self, payment: Credit) -> Decimal:
        """Exhibit D credits of late that no overpayment has yet been set against."""
        since, total = payment.dated - timedelta(days=self.policy.duplicate_payment_days), ZERO
        for entry in self.entries_of(payment.day) if self.whole else ():
            if entry.posted >= since and entry.kind == "direct-payment" and is_supplier(entry.owner):
                total -= entry.change_to("receivable")
            elif entry.posted >= since and entry.kind == "reserved":
                total = max(total + entry.change_to("reserved"), ZERO)
        return max(total, ZERO)
