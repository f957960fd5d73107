"""A year of whatever customers, suppliers and coordinators might do, in a random order.

A year takes too long for Hypothesis to shrink, so the steps come from a plain seed, and a failure prints them.
HYPOTHESIS_PROFILE=explore plays many more years.
"""

import os
import random
from collections import defaultdict
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from itertools import cycle, pairwise

import achkit
import pytest

from edi_gateway.basics.dates import add_months
from edi_gateway.basics.errors import InputError
from edi_gateway.market.accounts.customers import load_customer
from edi_gateway.market.billing.printing import bill_page
from edi_gateway.market.billing.run import rebill
from edi_gateway.market.billing.statements import statement
from edi_gateway.market.ledger import adjustments, balances, direct_payments, payment_corrections
from edi_gateway.market.ledger.explanation import explain_payment
from edi_gateway.market.ledger.posting import changing_ledger
from edi_gateway.market.ledger.recovered_lines import WAITING
from edi_gateway.market.ledger.restating import restate
from edi_gateway.market.ledger.tables import RemitLine
from tests.market.billing.customers import add_account, bounce, collect, owe
from tests.support.market import day
from transactions.documents import Invoice, Remittance

HOME, SOLAR, SHOP = ACCOUNTS = "0300001", "0300002", "0300003"
PARTNERS = ("pine", "harbor")
OPENING = {("pine", HOME): Decimal("80.00"), ("harbor", HOME): Decimal("12.34")}
READS = [*map(day, ("02-14", "03-15", "04-14", "05-16")), *(add_months(day("06-15"), n) for n in range(9))]
EXPLORING = os.environ.get("HYPOTHESIS_PROFILE") == "explore"
EVERY_KIND = {
    "payment",
    "returned-payment",
    "bill-cancelled",
    "direct-payment",
    "handed-back",
    "late-charge-cancelled",
}


class Year:
    def __init__(self, market, seed):
        self.market, self.gateway, self.random = market, market.gateway, random.Random(seed)
        self.told = defaultdict(Decimal, OPENING)  # each supplier's own books, kept from its X12 alone
        self.cash, self.kinds = Decimal(0), set()  # of the 820s
        self.payments, self.credits, self.returned = [], [], []
        add_account(market, HOME, "pine", "HOME1")
        add_account(market, SOLAR, "harbor", "BIZ1", net_billing="yes")
        add_account(market, SHOP, "harbor", "BIZ1", rate="B-1", budget_plan="yes", budget_amount="150.00")
        opening = [f"{partner},2022-01-14,{amount}" for (partner, _), amount in OPENING.items()]
        owe(market, *opening, "utility,2022-02-14,45.67", account=HOME)
        owe(market, "utility,2022-02-14,-150.00", account=SHOP)

    def play(self, *, mistakes=True, corrections=False, months=12):
        self.mistakes = mistakes
        self.audits = cycle([True, False, False] if corrections and not EXPLORING else [True])
        steps = (
            [self.pay] * 4 + [self.collect_directly, self.step_in] * 2 + [self.return_a_payment, self.switch]
        )
        if mistakes:
            steps += [self.correct_a_bill] * 2 + [self.follow_up_a_credit, self.pay_late]
        if corrections:
            steps += [self.correct_a_payment, self.adjust] * 4
        for start, end in pairwise(READS[: months + 1]):
            self.market.at(end)
            self.take(self.read, start, end)
            for days in sorted(self.random.choices(range(28), k=6)):
                self.market.at(end + timedelta(days=days))
                self.take(self.random.choice(steps), self.random.choice(ACCOUNTS))

    def take(self, step, *details):
        print(self.market.today, step.__name__, *details)
        step(*details)
        self.market.run()
        if self.mistakes and next(self.audits):
            self.market.assert_books_agree()
        assert {item.kind for item in self.market.exceptions()} <= {
            "cash-owed-back",
            "direct-payment-shortfall",
        }
        self.assert_suppliers_agree()

    def amount(self):
        return Decimal(self.random.randint(1, 30_000)).scaleb(-2)

    def recent(self, items):
        return items[-1 - int(self.random.expovariate(0.6)) % len(items)]

    def read(self, start, end):
        for account in ACCOUNTS:
            generated = self.random.randrange(1500) if account == SOLAR else 0
            self.market.read(
                account, str(start), str(end), self.random.randrange(2000), generated_kwh=generated
            )

    def pay(self, account):
        owed = sum(self.market.account(account).balances.values())
        amount = self.random.choice([self.amount(), owed, owed + self.amount()])
        self.payments.append(self.market.pay(account, amount if amount > 0 else "0.01"))

    def pay_late(self, account):
        made = self.market.today - timedelta(days=self.random.randrange(70))
        self.payments.append(self.market.pay(account, self.amount(), date=made))

    def return_a_payment(self, _):
        if self.payments:
            self.payments.remove(payment := self.recent(self.payments))
            self.returned += [payment, bounce(self.market, payment)]

    def correct_a_payment(self, account):
        if not (ids := self.random.choice([self.payments, self.returned]) or self.payments):
            return
        payment = explain_payment(self.gateway, self.recent(ids))
        name, part = payment.payment_id, self.amount()
        if payment.returns or payment.status == "voided" or self.random.random() < 0.3:
            ids.remove(name)
            payment_corrections.void_payment(self.gateway, name, "wrong")
        elif part < payment.amount:
            shares = dict(zip(self.random.sample(ACCOUNTS, 2), (part, payment.amount - part), strict=True))
            payment_corrections.split_payment(self.gateway, name, shares, "wrong")
        else:
            payment_corrections.move_payment(self.gateway, name, account, "wrong")

    def adjust(self, account):
        owner, made = (
            self.random.choice(["utility", *PARTNERS]),
            balances.list_adjustments(self.gateway, account),
        )
        operation, *details = self.random.choice(
            [
                (balances.adjust, account, owner, self.amount()),
                (balances.adjust, account, owner, -self.amount()),
                (balances.waive_fee, account),
                (balances.write_off, account),
                *([(balances.reverse_adjustment, self.recent(made).id)] * 2 if made else ()),
            ]
        )
        with suppress(InputError):  # there may be nothing to waive, write off or reverse
            number = operation(self.gateway, *details, "agreed").id
            balances.approve_adjustment(self.gateway.acting_as("bob"), number)

    def correct_a_bill(self, account):
        bill = self.recent([bill for bill in self.market.account(account).bills if not bill.cancelled])
        if self.random.random() < 0.2:
            rebill(self.gateway, bill.id)
        else:
            kwh = self.random.randrange(2000)
            self.market.read(account, str(bill.start), str(bill.end), kwh, reason="correction")

    def switch(self, account):
        market, present = self.market, self.market.account(account).supplier
        if present in PARTNERS and self.random.random() < 0.4:
            when = self.random.choice([None, market.today + timedelta(days=6)])
            market.send(present, market.request(present, "drop", account, effective=when))
        else:
            partner = self.random.choice([each for each in PARTNERS if each != present])
            option = self.random.choice(["LDC", "LDC", "DUAL"])
            market.send(partner, market.request(partner, "enroll", account, billing_option=option))

    def collect_directly(self, account):
        for partner in PARTNERS:
            if self.told[partner, account] > 0:
                self.credits.append(collect(self.market, self.amount(), partner, account))

    def follow_up_a_credit(self, _):
        if not self.credits:
            return
        credit, amount = self.recent(self.credits), self.random.choice([None, Decimal(0), self.amount()])
        if amount is None:
            with suppress(InputError):  # there may be none to remove
                direct_payments.remove_late_charges(self.gateway, credit.id, READS[0])
        else:
            self.credits.remove(credit)
            new = direct_payments.correct(self.gateway, credit.id, amount=amount)
            self.credits += [new] if amount else []

    def step_in(self, account):
        waivers = [
            (adjustments.cancel_late_charges,),
            (adjustments.cancel_late_charges, self.recent(self.market.account(account).bills).id),
        ]
        operation, *details = self.random.choice(
            [
                (adjustments.refund,),
                *(waivers if self.mistakes else ()),
                (adjustments.require_deposit, self.amount()),
                (adjustments.release_deposit,),
                (adjustments.arrange, self.amount(), 3, self.market.today),
            ]
        )
        with suppress(InputError):  # there may be nothing to refund, release or cancel
            operation(self.gateway, account, *details)

    def assert_suppliers_agree(self):
        for partner in PARTNERS:
            for document in self.market.received(partner, Invoice | Remittance):
                self.enter(partner, document)
        with self.gateway.read() as work:
            waiting = {(line.partner, line.account) for line in work.all(RemitLine, WAITING)}
        for account in ACCOUNTS:
            story = self.market.account(account)
            for partner in PARTNERS:
                if (partner, account) not in waiting:
                    assert self.told[partner, account] == story.balances.get(partner, 0), (partner, account)

    def enter(self, partner, document):
        if isinstance(document, Invoice):
            lines = [
                *document.account_charges,
                *(c for service in document.services for c in service.charges),
            ]
            assert document.total == sum(line.amount for line in lines) + (document.tax or 0)
            self.told[partner, document.account] += -document.total if document.cancels else document.total
            return
        assert document.total == sum(line.amount for line in document.lines)
        for line in document.lines:
            self.told[partner, line.account] -= line.amount
            self.kinds.add(line.kind)
        if document.cash:
            assert document.total > 0
            self.cash += document.total

    def assert_the_bank_paid_what_the_820s_said(self):
        files = [path.read_text() for path in (self.market.home / "bank").glob("*.ach")]
        assert [achkit.validate(text)["errors"] for text in files] == [[]] * len(files)
        cents = sum(int(line[29:39]) for text in files for line in text.splitlines() if line[0] == "6")
        assert cents == 100 * self.cash

    def assert_bills_and_statements_follow_on(self):
        stories = [self.market.account(account) for account in ACCOUNTS]
        for bill in (bill for story in stories for bill in story.bills):
            assert "Adjustments" not in bill_page(self.gateway, bill.id), bill  # what no other line explains
        for partner in PARTNERS:
            balance = 0
            for month in (add_months(day("03-01"), n) for n in range(13)):
                s = statement(self.gateway, partner, f"{month:%Y-%m}")
                assert s.opening_balance == balance
                balance += s.opening_balances_loaded + s.billed + s.tax_billed + s.late_charges
                balance -= s.collected + s.credited + s.handed_back
                assert s.closing_balance == balance, s
            assert balance == sum(story.balances.get(partner, 0) for story in stories)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(100, 140) if EXPLORING else [1])
def test_the_books_agree_after_every_step_of_a_year(market, seed):
    year = Year(market.with_later_reads(), seed)
    year.play()
    year.assert_the_bank_paid_what_the_820s_said()
    year.assert_bills_and_statements_follow_on()
    assert EXPLORING or year.kinds == EVERY_KIND


@pytest.mark.long
@pytest.mark.parametrize("seed", range(100, 140) if EXPLORING else [1])
def test_the_books_agree_through_a_year_of_corrected_payments_and_balances(market, seed):
    year = Year(market.with_later_reads(), seed)
    year.play(corrections=True)
    market.assert_books_agree()
    year.assert_the_bank_paid_what_the_820s_said()
    year.assert_bills_and_statements_follow_on()


@pytest.mark.long
@pytest.mark.parametrize("seed", range(100, 140) if EXPLORING else [1])
def test_the_replay_of_a_year_with_nothing_corrected_changes_nothing(market, seed):
    year = Year(market.with_later_reads(), seed)
    year.play(mistakes=False, months=12 if EXPLORING else 6)
    for account in ACCOUNTS:
        with changing_ledger(market.gateway, account) as (work, ledger):
            restate(ledger, load_customer(work, account).facts, work.settings, day("01-01"))
            assert ledger.postings == []
