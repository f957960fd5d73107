"""A true year with mistakes in it. Each is billed, paid and remitted, and is taken back some runs later.

A mistake is a generator: it makes the mistake, yields, and then takes it back. One that does not suit the day
returns before it yields.
"""

from collections import Counter
from decimal import Decimal
from random import Random

from edi_gateway.basics.errors import InputError
from edi_gateway.daily.exception_handling import RELEASABLE
from edi_gateway.imports.control_totals import Expected
from edi_gateway.imports.undoing import undo_load
from edi_gateway.market.bank import entries
from edi_gateway.market.billing.stale import rebill_stale
from edi_gateway.market.billing.watching import missing_reads
from edi_gateway.market.enrollment.drops import customer_drop
from edi_gateway.market.enrollment.moves import move
from edi_gateway.market.enrollment.service_status import deactivate
from edi_gateway.market.ledger import balances
from edi_gateway.market.ledger.payment_corrections import move_payment, split_payment, void_payment
from edi_gateway.market.ledger.tables import Remittance
from edi_gateway.market.undoing.bills import bill_again, cancel_bill
from edi_gateway.market.undoing.reads import void_read
from edi_gateway.market.undoing.renumbering import renumber
from edi_gateway.market.undoing.supply import undo_event
from tests.simulation import charging, judging
from tests.simulation.delivering import Delivery
from tests.simulation.year import DAY, STANDARD_OFFER, SUPPLIERS

WHY = "a simulated mistake"
LONGEST = 6  # runs for which a mistake stands


class Blundering(Delivery):
    def __init__(self, market, year):
        super().__init__(market, year)
        self.dice = Random(f"{year.seed}/mistakes")
        self.standing = {}  # by account, or None for one of the district: (day to take it back, mistake)
        self.gross = []  # (kind of exception, account), which the next run must leave open
        self.withheld = {}  # by account: the reads of files that were dropped
        self.made, self.findings = Counter(), []
        self.turns = iter(self.dice.sample(MISTAKES, len(MISTAKES)) * len(year.run_days))

    def _run(self, day):
        if due := [key for key, (until, _) in self.standing.items() if until <= day]:
            for key in due:
                self.log[key].append((day, "the mistake is taken back"))
                next(self.standing.pop(key)[1], None)
            self.findings += judging.audit_findings(self)
            rebill_stale(self.market.gateway)
        charging.a_wrong_file(self, day)
        super()._run(day)
        later = self.year.run_days[self.year.run_days.index(day) + 1 : -1][:LONGEST]
        for _ in range(2 if later else 0):
            self._blunder(day, self.dice.choice(later), next(self.turns))
        self.market.run()
        for kind, number in self.gross:
            if number not in [item.account for item in self.market.exceptions(kind)]:
                self.findings.append(judging.Finding(number, f"no {kind} exception on {day}"))
        self.gross = []
        rebill_stale(self.market.gateway)
        self.findings += judging.audit_findings(self)

    def _blunder(self, day, until, kind):
        for account in self.dice.sample(self.year.accounts[1:], len(self.year.accounts) - 1):
            key = None if kind in OF_THE_DISTRICT else account.number
            if key in self.standing or day - DAY not in account.facts or until not in account.facts:
                continue
            mistake = kind(Scene(self, account, day, until))
            if next(mistake, "unsuited") != "unsuited":
                self.standing[key] = until, mistake
                self.made[kind.__name__] += 1
                self.log[key].append((day, f"MISTAKE: {kind.__name__}"))
                return

    def _import(self, messages):
        lost = [each for each in messages if each.kind == "reads" and each.account in self.withheld]
        for message in lost:
            self.withheld[message.account].append(message)
        super()._import([each for each in messages if each not in lost])

    def _true_holds(self):
        """A careless person releases half of the mistaken ones too."""
        held = [item for item in self.market.exceptions() if item.kind in RELEASABLE]
        return [item.id for item in held if not self.standing.keys() & {None, item.account} or item.id % 2]

    def _reject(self, message, why):
        """A row that a mistake has kept out takes effect when that is undone."""
        if message.account not in self.standing:
            super()._reject(message, why)


class Scene:
    def __init__(self, delivery, account, day, until):
        self.delivery, self.market, self.gateway, self.dice = (
            delivery,
            delivery.market,
            delivery.market.gateway,
            delivery.dice,
        )
        self.account, self.number, self.day, self.until = account, account.number, day, until
        self.facts = account.facts[day]

    def is_steady(self):
        """Its supplier, its customer and its status stay the same, so no answer to an 814 can depend on the mistake."""
        since = self.day - DAY * 45
        states = {
            (f.supply, f.name, f.in_service)
            for day, f in self.account.facts.items()
            if since <= day <= self.until + DAY * 10
        }
        return (
            len(states) == 1
            and self.facts.in_service
            and not any(since <= r.day <= self.until for r in self.account.requests)
        )

    def last_read(self):
        """The last true read, if nothing will correct it."""
        read = max(
            (r for r in self.account.reads if r.start < r.end <= self.day), key=lambda r: r.end, default=None
        )
        return None if any(read in estimate.true for estimate in self.account.estimates) else read

    def load(self, kind, *rows, **options):
        lines = [
            ",".join(rows[0]),
            *(",".join(str(value or "") if value != 0 else "0" for value in row.values()) for row in rows),
        ]
        return self.market.attempt(kind, "\n".join(lines), **options)

    def load_read(self, read, times, **columns):
        row = {"account": self.number, "meter": read.meter, "start": read.start, "end": read.end}
        return self.load(
            "reads", row | {name: value * times for name, value in read.quantities.items()} | columns
        )

    def load_account(self, rate=None, **columns):
        row = {
            "account": self.number,
            "name": self.facts.name,
            "district": "BHD",
            "cycle": self.account.cycle,
        }
        return self.load(
            "accounts",
            *(
                row | {"meter": s.meter, "rate": rate or s.rate} | columns
                for s in self.facts.services.values()
            ),
        )

    def pay(self, amount):
        name = f"X{self.number}-{self.day}"
        return name, self.load(
            "payments", {"payment_id": name, "account": self.number, "date": self.day, "amount": amount}
        )

    def undo(self, imported):
        assert imported.load, imported.problems
        undo_load(self.gateway, imported.load, WHY)

    def undoing_the_last_event(self):
        event = max(change.event for change in self.market.account(self.number).history)
        yield
        undo_event(self.gateway, self.number, WHY, event)


def a_read_doubled(scene):
    if read := scene.last_read():
        scene.load_read(read, 2, reason="correction")
        yield
        void_read(scene.gateway, scene.number, read.meter, read.end, WHY)


def a_read_times_100(scene):
    read, bills = scene.last_read(), scene.market.account(scene.number).bills
    if (
        read
        and read.quantities["kwh"] > 400
        and not scene.facts.net_billing
        and None not in scene.delivery.standing  # a wrong price may have raised the bills to compare with
        and (
            sum(not b.cancelled for b in bills) > 4
            or all(each.rate != "M-2" for each in scene.account.facts[read.start].services.values())
        )
        and any(b.end == read.end for b in bills)
    ):
        loaded = scene.load_read(read, 100, reason="correction")
        scene.delivery.gross.append(("held-bill", scene.number))
        yield
        scene.undo(loaded)


def another_accounts_final_read(scene):
    if (
        scene.is_steady()
        and len(scene.facts.services) == 1
        and (read := scene.last_read())
        and read.end < scene.day
    ):
        loaded = scene.load_read(
            read,
            1,
            meter=scene.facts.services[read.line].meter if read.line in scene.facts.services else read.meter,
            start=read.end,
            end=scene.day,
            reason="final",
        )
        yield
        scene.undo(loaded)


def a_wrong_rate(scene):
    loaded = scene.load_account("B-4" if scene.dice.random() < 0.5 else "B-1")
    yield
    scene.undo(loaded)


def a_backdated_exemption(scene):
    since = scene.day - DAY * 40
    if (
        scene.is_steady()
        and since in scene.account.facts
        and scene.account.facts[since].services == scene.facts.services
    ):
        loaded = scene.load_account(tax_exempt_percent=100, effective=since)
        yield
        scene.undo(loaded)


def a_wrong_status(scene):
    if scene.is_steady():
        loaded = scene.load_account(status="inactive")
        yield
        scene.undo(loaded)


def a_wrong_disconnection(scene):
    if scene.is_steady():
        deactivate(scene.gateway, scene.number, "disconnected", scene.day - DAY * scene.dice.randrange(2))
        yield from scene.undoing_the_last_event()


def a_switch_without_consent(scene):
    if scene.is_steady():
        supplier = next(each for each in SUPPLIERS if each != scene.facts.supply.supplier)
        code = {"pine": "P1", "harbor": "H1"}[supplier]
        scene.market.send(
            supplier, scene.market.request(supplier, "enroll", scene.number, name=scene.facts.name, code=code)
        )
        scene.market.run()
        yield from scene.undoing_the_last_event()


def a_drop_of_the_wrong_customer(scene):
    if scene.is_steady() and scene.facts.supply.supplier != STANDARD_OFFER:
        customer_drop(scene.gateway, scene.number, scene.day + DAY * scene.dice.choice((-1, 5)))
        yield from scene.undoing_the_last_event()


def a_payment_that_never_came(scene):
    name, _ = scene.pay(Decimal(scene.dice.randrange(1000, 60_000)) / 100)
    yield
    void_payment(scene.gateway, name, WHY)


def a_payment_times_100(scene):
    _, loaded = scene.pay(100 * max(sum(scene.market.account(scene.number).balances.values()), 25))
    scene.delivery.gross.append(("held-payment", scene.number))
    yield
    scene.undo(loaded)


def a_payment_put_elsewhere(scene):
    if payment := next((each for each in reversed(scene.account.payments) if each.day <= scene.day), None):
        split_payment(scene.gateway, payment.id, {scene.number: Decimal(1), "0000": payment.amount - 1}, WHY)
        yield
        move_payment(scene.gateway, payment.id, scene.number, WHY)


def a_bill_canceled(scene):
    bills = [bill for bill in scene.market.account(scene.number).bills if not bill.cancelled]
    if bills and scene.is_steady() and not scene.account.estimates:
        cancel_bill(scene.gateway, bills[-1].id, WHY)
        yield
        bill_again(scene.gateway, bills[-1].id)


def a_credit_in_error(scene):
    made = balances.adjust(
        scene.gateway, scene.number, "utility", Decimal(-scene.dice.randrange(5, 400)), WHY
    )
    yield
    balances.reverse_adjustment(scene.gateway, made.id, WHY)


def a_wrong_number(scene):
    if scene.is_steady() and not any(
        scene.day < change.day <= scene.until for change in scene.account.changes
    ):
        renumber(scene.gateway, scene.number, wrong := f"9{scene.number}-{scene.day:%j}")
        yield
        renumber(scene.gateway, wrong, scene.number)


def a_truncated_file(scene):
    if read := scene.last_read():
        row = {
            "account": scene.number,
            "meter": read.meter,
            "start": read.start,
            "end": read.end,
            "kwh": 1,
            "reason": "correction",
        }
        try:
            scene.load("reads", row, expected=Expected(rows=2))
        except InputError:
            yield
        else:
            raise AssertionError("it was loaded")


def a_dropped_file(scene):
    if scene.is_steady():
        scene.delivery.withheld[scene.number] = []
        yield
        lost = scene.delivery.withheld.pop(scene.number)
        last_run = max(day for day in scene.delivery.year.run_days if day < scene.until)
        if any(scene.day + DAY * 10 < day < last_run - DAY * 7 for day in scene.account.scheduled):
            assert scene.number in [each.account for each in missing_reads(scene.gateway)]
        scene.delivery._import(lost)


def a_wrong_move(scene):
    if scene.is_steady():
        spare = f"8{scene.number}-{scene.day:%j}"
        added = scene.load_account(account=spare, status="inactive")
        move(scene.gateway, scene.number, spare, scene.day + DAY * 5)
        yield from scene.undoing_the_last_event()
        scene.undo(added)


def a_write_off_in_error(scene):
    shown = scene.market.account(scene.number)
    if 0 < shown.balances["utility"] < 1000 and len(shown.customers) == 1 and scene.is_steady():
        made = balances.write_off(scene.gateway, scene.number, WHY, "utility")
        yield
        balances.reverse_adjustment(scene.gateway, made.id, WHY)


def another_meters_interval(scene):
    if (read := scene.last_read()) and scene.account.facts[read.start].services[read.line].telemetered:
        row = {"account": scene.number, "meter": read.meter, "start": f"{read.start}T12:00", "minutes": 60}
        loaded = scene.load("intervals", row | {"kwh": 90_000})
        yield
        scene.undo(loaded)


def a_price_in_cents(scene):
    true = scene.dice.choice(
        [each for each in scene.delivery.year.prices if max(each.effective, each.received) < scene.day]
    )
    row = {"partner": true.partner, "code": true.code, "effective": true.effective, "charge": "kwh"}
    loaded = scene.load("prices", row | {"price": true.per_kwh * 100, "reason": "correction"})
    scene.delivery.gross.append(("price-implausible", None))
    yield
    scene.undo(loaded)


def a_wrong_award(scene):
    row = {"partner": "harbor", "district": "BHD", "class": "small", "effective": scene.day - DAY * 71}
    loaded = scene.load("standard-offer", row | {"share": 100, "price": "0.19"})
    yield
    scene.undo(loaded)


def a_wrong_loss_factor(scene):
    loaded = scene.load("losses", {"district": "BHD", "voltage": "secondary", "factor": "1.6"})
    yield
    scene.undo(loaded)


def an_ach_entry_returned(scene):
    with scene.gateway.read() as work:
        paid = work.all(Remittance, Remittance.cash, Remittance.dated < scene.day)
    if paid:
        reference = scene.dice.choice(paid[-4:]).reference  # a supplier's, or a standard-offer provider's
        entries.record_return(scene.gateway, reference, "R03")
        yield
        entries.resend(scene.gateway, reference, WHY)


OF_THE_DISTRICT = (a_price_in_cents, a_wrong_award, a_wrong_loss_factor, an_ach_entry_returned)
MISTAKES = [
    function for name, function in list(globals().items()) if name.startswith(("a_", "an_", "another_"))
]
