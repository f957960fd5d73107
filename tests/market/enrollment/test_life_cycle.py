"""Random requests, reads, disconnections, moves and orders, against suppliers who know only what they are sent.

After every run, the suppliers' own books must agree with the gateway's on every day, past and to come.
A meter records 10 kWh on each day in service, so a change of status in the past brings a corrected read.
HYPOTHESIS_PROFILE=explore tries new histories, and many more of them.
"""

import os
from collections import Counter, defaultdict
from contextlib import suppress
from datetime import date, timedelta

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule, run_state_machine_as_test

from edi_gateway.basics.errors import InputError
from edi_gateway.exchange.partners import set_status
from edi_gateway.market.accounts.customers import load_customer, load_customers
from edi_gateway.market.billing.stale import rebill_stale
from edi_gateway.market.enrollment.drops import customer_drop
from edi_gateway.market.enrollment.moves import move
from edi_gateway.market.enrollment.pending_orders import cancel_order, open_orders, register_order
from edi_gateway.market.enrollment.service_status import activate, deactivate
from edi_gateway.market.enrollment.supplier_exit import return_customers
from tests.support.market import day
from tests.support.supplier_books import SupplierBooks
from transactions.documents import Invoice

FIRST = day("03-01")
READ_DATES = [FIRST + timedelta(days=10 * n) for n in range(100)]  # often, so that much happens in few steps
DAILY_KWH = 10
CODES = {"pine": ("HOME1", "ONE"), "harbor": ("BIZ1", "ONE"), "cove": ("ONE", "TWO")}
ACCOUNTS = """account,name,district,rate,cycle,meter,supplier,billing_option,bill_code
A,WORKS,BHD,D-4,09,A,harbor,LDC,BIZ1
B,WORKS,BHD,D-4,09,B,,,"""
PRICES = "partner,code,effective,charge,price\nstandard-offer,BHD-large,2022-01-01,kwh,0.1\n" + "".join(
    f"{partner},{code},2022-01-01,kwh,0.1\n" for partner in CODES for code in ("ONE", "TWO")
)
DEMAND = dict.fromkeys(("kw", "peak_kw", "shoulder_kw", "offpeak_kw", "peak_kwh", "shoulder_kwh"), 0)

accounts = st.sampled_from("AAAB")
partners = st.sampled_from(list(CODES))
offsets = st.none() | st.sampled_from([0, 1, 3, 5, 10, 14, 25, -2])
actions = st.sampled_from(["enroll", "drop", "enroll", "cancel-drop", "change", "history"])
requests = st.tuples(st.none() | partners, actions, accounts, offsets, st.booleans())


def days(start, end):
    return [start + timedelta(days=n) for n in range((end - start).days)]


class Books(SupplierBooks):
    """It also counts how often each day stands invoiced."""

    def __init__(self):
        super().__init__()
        self.invoiced = defaultdict(Counter)

    def read(self, document):
        for service in document.services if isinstance(document, Invoice) else ():
            assert service.measures[0].quantity == DAILY_KWH * (service.end - service.start).days
            for on in days(service.start, service.end):
                self.invoiced[document.account][on] += -1 if document.cancels else 1
                assert self.invoiced[document.account][on] in (0, 1)
        super().read(document)


class LifeCycle(RuleBasedStateMachine):
    def __init__(self, market):
        super().__init__()
        self.market, self.gateway = market.with_sample(), market.gateway
        market.add_partner("pine", ("pine", "cove"), ("11111111", "33333333"))
        market.load("cycles", "district,cycle,read_date\n" + "".join(f"BHD,09,{on}\n" for on in READ_DATES))
        market.load("accounts", ACCOUNTS)
        market.load("prices", PRICES)
        self.books = {partner: Books() for partner in CODES}
        self.books["harbor"].begin("A", date.min)
        self.read_up_to = dict.fromkeys("AB", FIRST)
        self.reads = {}  # the kWh last sent for each account, start and end; None if there was nothing to read
        self.asked, self.answered = set(), Counter()

    def on(self, offset):
        return None if offset is None else self.market.today + timedelta(days=offset)

    def take_read(self, account, end, reason="regular"):
        if end > (start := self.read_up_to[account]):
            self.send_read(account, start, end, reason)
            self.read_up_to[account] = end

    def send_read(self, account, start, end, reason="regular"):
        """Send it if it is new, and correct it if its days in service have changed."""
        with self.gateway.read() as work:
            spans = load_customer(work, account).timeline.in_service(start, end)
        kwh = DAILY_KWH * sum((span.end - span.start).days for span in spans)
        sent = self.reads.setdefault((account, start, end), None)
        if kwh != (sent or 0):
            columns = {"meter": account, "reason": reason if sent is None else "correction"}
            self.market.read(account, str(start), str(end), kwh, offpeak_kwh=kwh, **columns, **DEMAND)
            self.reads[account, start, end] = kwh

    def request(self, partner, action, account, **details):
        request = self.market.request(partner, action, account, name="WORKS", **details)
        self.market.send(partner, request)
        return request.reference

    def by_hand(self, operation, *arguments, **options):
        """A coordinator's command may be refused, but only with its cause."""
        with suppress(InputError):
            operation(self.gateway, *arguments, **options)
        self.exchange()

    @rule(wait=st.sampled_from([0, 1, 2, 4, 9]), asked=st.lists(requests, max_size=4))
    def a_day_of_requests(self, wait, asked):
        self.market.at(self.on(wait), "16:00")
        for on in READ_DATES:
            for account in "AB" if on <= self.market.today else ():
                self.take_read(account, on)
        for partner, action, account, offset, either in asked:
            holders = [name for name, books in self.books.items() if books.periods[account]]
            partner = partner or (holders or ["pine"])[-either]
            details = {
                "enroll": {"code": CODES[partner][0], "effective": self.on(offset)},
                "drop": {"effective": self.on(offset), "actual_read": either},
                "change": {"code": CODES[partner][1]} if either else {"billing_option": "DUAL"},
            }
            self.asked.add(self.request(partner, action, account, **details.get(action, {})))
        self.exchange()

    @rule(asked=st.lists(requests, min_size=3, max_size=6))
    def more_requests_that_day(self, asked):
        self.a_day_of_requests(0, asked)

    @rule(account=accounts, offset=offsets, actual_read=st.booleans())
    def the_customer_drops(self, account, offset, actual_read):
        self.by_hand(customer_drop, account, self.on(offset), actual_read=actual_read)

    @rule(account=accounts, ago=st.integers(0, 3), has_read=st.booleans(), reconnected=st.booleans())
    def a_disconnection(self, account, ago, has_read, reconnected):
        if has_read:
            self.take_read(account, self.on(-ago), "disconnect")
            self.exchange()
        else:
            self.by_hand(deactivate, account, "disconnected", self.on(-ago))
        if reconnected:
            self.by_hand(activate, account)

    @rule(account=accounts, ago=st.integers(0, 2))
    def an_activation(self, account, ago):
        self.by_hand(activate, account, self.on(-ago))

    @rule(way=st.sampled_from(["AB", "BA"]), offset=st.integers(0, 12), gap=st.sampled_from([0, 0, 2]))
    def a_move(self, way, offset, gap):
        self.by_hand(move, *way, self.on(offset), self.on(offset + gap))

    @rule(account=accounts, partner=partners, kind=st.sampled_from(["upgrade", "seasonal", None]))
    def an_order(self, account, partner, kind):
        if kind is None:
            for order in open_orders(self.gateway):
                cancel_order(self.gateway, order.id)
        else:
            with suppress(InputError):
                dates = {"file_date": self.on(0), "service_date": self.on(4)}
                register_order(self.gateway, account, partner, kind, **dates)
                self.request(partner, "enroll", account, code="ONE")
        self.exchange()

    @rule(partner=partners, offset=offsets)
    def a_supplier_leaves_and_comes_back(self, partner, offset):
        self.by_hand(return_customers, partner, self.on(offset), preview=False)
        set_status(self.gateway, partner, "production")

    def exchange(self):
        for read in list(self.reads)[-6:]:  # nothing is dated back further than these
            self.send_read(*read)
        self.market.run()
        if self.market.exceptions("stale-bills"):
            rebill_stale(self.gateway)
            self.market.run()
        for partner, books in self.books.items():
            for document in self.market.received(partner):
                books.read(document)
                self.answered[getattr(document, "request_reference", None)] += 1
        assert {self.answered[reference] for reference in self.asked} <= {1}
        with self.gateway.read() as work:
            customers = load_customers(work, "AB")
        for account, customer in customers.items():
            for on in days(FIRST, self.on(45)):
                terms = customer.timeline.on(on)
                claims = [partner for partner, books in self.books.items() if books.has(account, on)]
                assert (claims or ["standard-offer"]) == [terms.supplier], (account, on)
                assert terms.in_service or not claims
                invoiced = [p for p, books in self.books.items() for _ in range(books.invoiced[account][on])]
                assert invoiced == (claims if on < self.read_up_to[account] else []), (account, on)

    def teardown(self):
        kinds = Counter(item.kind for item in self.market.exceptions() if item.kind != "actual-read-due")
        assert kinds == Counter("read-not-billed" for kwh in self.reads.values() if kwh == 0)
        self.market.assert_books_agree()


@pytest.mark.sqlite_only
def test_every_day_has_one_supplier_and_each_supplier_knows_its_own(new_market):
    limits = settings(max_examples=400, stateful_step_count=25)
    if os.environ.get("HYPOTHESIS_PROFILE") != "explore":  # shrinking a failure takes minutes
        limits = settings(limits, max_examples=5, phases=[Phase.generate])
    run_state_machine_as_test(lambda: LifeCycle(new_market()), settings=limits)
