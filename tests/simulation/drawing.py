"""Draws a true year from a seed. Each account has dice of its own, so its year is the same alone as in company."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import count, pairwise
from random import Random

from tests.simulation.year import (
    DAY,
    GO_LIVE,
    LAST_DAY,
    STANDARD_OFFER,
    SUPPLIERS,
    Account,
    Change,
    Estimate,
    Facts,
    Payment,
    PriceList,
    Read,
    Request,
    Service,
    Supply,
    Year,
    business_days_after,
    days,
    hours,
)

BILL_CODES = {"pine": ("P1", "P2"), "harbor": ("H1",)}
RESIDENCE_RATES, BUSINESS_RATES = ("A", "A-20", "A-4"), ("B-1", "B-2", "M-2")
NET_BILLING_RATES = ("A", "A-20", "B-1", "B-2")
MAX_KW = {"B-1": 12, "B-2": 20, "B-4": 5, "M-2": 90}
# Each name differs from the others in its first four letters.
NAMES = ("ALDER", "BIRCH", "CEDAR", "DOGWOOD", "ELMER", "FIRTH", "GUMM", "HAZEL", "IVES", "JUNIPER", "KOA")
READ_WINDOW = 3  # days either side of a scheduled date


def draw_year(seed, accounts):
    dice = Random(f"{seed}/calendar")
    months = [(2022 + n // 12, n % 12 + 1) for n in range(15)]
    cycles = {
        cycle: [business_days_after(date(*month, earliest + dice.randrange(3)), 1) for month in months]
        for cycle, earliest in (("03", 2), ("12", 13))
    }
    after_reads = {
        business_days_after(day, dice.randrange(1, 3)) for dates in cycles.values() for day in dates
    }
    between = {business_days_after(date(*month, dice.randrange(21, 28)), 1) for month in months}
    run_days = sorted(day for day in {*after_reads, *between, LAST_DAY} if GO_LIVE < day <= LAST_DAY)
    lives = [_Life(seed, n, cycles, run_days) for n in range(accounts + 1)]
    return Year(
        seed, cycles, run_days, _draw_prices(Random(f"{seed}/prices")), [life.live() for life in lives]
    )


def _draw_prices(dice):
    """Suppliers give notice, and change a price at most once in a period. Standard offer's price may be late."""
    codes = [(partner, code) for partner, own in BILL_CODES.items() for code in own]
    lists = []
    for partner, code in (*codes, (STANDARD_OFFER, "BHD-small"), (STANDARD_OFFER, "BHD-medium")):
        effective, received = date(2022, 1, 1), GO_LIVE
        while effective < date(2022, 12, 15):
            per_month = Decimal(dice.randrange(200, 900)) / 100 if code == "P2" else Decimal(0)
            per_kwh = Decimal(dice.randrange(7000, 19000)) / 100_000
            lists.append(PriceList(partner, code, effective, received, per_kwh, per_month))
            effective += DAY * dice.randrange(50, 200)
            received = effective + DAY * dice.randrange(-25, 40 if partner == STANDARD_OFFER else -10)
    return lists


class _Life:
    """Walks one account through the year. Each of `HAPPENINGS` does nothing on a day that does not suit it."""

    def __init__(self, seed, index, cycles, run_days):
        self.dice = dice = Random(f"{seed}/account/{index}")
        cycle = dice.choice(sorted(cycles))
        self.account = Account(f"{index:04}", cycle, cycles[cycle])
        self.run_days, self.eventful = run_days, index > 0
        self.last_day = cycles[cycle][12]
        self.meters = (f"M{index}-{n}" for n in count(1))
        self.names = iter(dice.sample(NAMES, len(NAMES)))
        self.day = cycles[cycle][0]
        if self.eventful and dice.random() < 0.2:
            self.day = GO_LIVE + DAY * dice.randrange(5, 250)
        self.unread_since = {}  # by line
        self.next_read = {}  # by line
        self.next_supply = None  # (day, supply, with an actual read): what an 814 has set in motion
        self.next_step = None  # (day, method): nothing else happens before it
        self._open(telemetered=index % 12 == 1)

    def live(self):
        plan = self._plan() if self.eventful else {}
        for self.day in days(self.day, self.last_day + DAY):  # noqa: B020
            self._start_supply()
            if self.next_step and self.next_step[0] == self.day:
                (_, step), self.next_step = self.next_step, None
                step()
            elif self.day in plan and not self.next_step and self.facts.in_service:
                plan[self.day](self)
            self._read_on_schedule()
            if self.eventful and self.day in self.run_days:
                self._perhaps_request()
                self._perhaps_pay()
            self.account.facts[self.day] = self.facts
            self._use_energy()
        if self.eventful:
            self._estimate_some_reads()
        return self.account

    def _open(self, telemetered):
        dice, new = self.dice, self.day > GO_LIVE
        rate = "M-2" if telemetered else dice.choice((*RESIDENCE_RATES, "A", "A", *BUSINESS_RATES))
        self.daily_kwh = dice.randrange(8, 55) if rate in RESIDENCE_RATES else dice.randrange(30, 200)
        self.solar = self.eventful and rate in NET_BILLING_RATES and dice.random() < 0.3
        self.facts = Facts(
            next(self.names),
            {1: Service(next(self.meters), rate, MAX_KW.get(rate), telemetered)},
            supply=self._a_supply() if self.eventful and not new and dice.random() < 0.7 else Supply(),
            tax_exempt_percent=dice.choice((0, 0, 0, 95)),
            net_billing=self.solar and dice.random() < 0.8,
        )
        self._start_reading(1)
        if self.eventful and not telemetered and dice.random() < 0.25:
            self._add_line()
        if self.facts.net_billing and not new and dice.random() < 0.5:
            earned = self.day.replace(year=2021, month=dice.randrange(3, 13))
            self.account.opening_bank = (earned, dice.randrange(100, 4000))
        self.account.changes.append(Change(self.day))
        self._tell(f"{'opens' if new else 'at go-live'}: {self.facts}, bank {self.account.opening_bank}")

    def _plan(self):
        """A third of all that happens falls close to a scheduled read, where the rules are finest."""
        dice, plan = self.dice, {}
        for _ in range(dice.randrange(2, 11)):
            day = GO_LIVE + DAY * dice.randrange(1, 340)
            if dice.random() < 1 / 3:
                day = dice.choice(self.account.scheduled[1:12]) + DAY * dice.randrange(-4, 5)
            if self.day < day < self.last_day - DAY * 10:
                (plan[day],) = dice.choices(list(self.HAPPENINGS), self.HAPPENINGS.values())
        return plan

    # What can happen

    def exchange_meter(self, line=None):
        line = line or self.dice.choice(list(self.facts.services))
        self._read(line)
        if self._days_from_schedule() <= READ_WINDOW and self.dice.random() < 0.5:
            self._skip_read_nearby(line)
        self._set_service(line, meter=next(self.meters))
        self._report(f"line {line} has meter {self.facts.services[line].meter}", may_be_undated=True)

    def change_rate(self):
        service, with_read = self.facts.services[1], self.dice.random() < 0.5
        rates = RESIDENCE_RATES if service.rate in RESIDENCE_RATES else BUSINESS_RATES
        if not with_read and len(self.facts.services) == 1:
            rates = (*rates, "A", "B-1")
        rates = [r for r in rates if r != service.rate and (r in NET_BILLING_RATES or not self.solar)]
        if service.telemetered:
            return
        rate = self.dice.choice(rates)
        if with_read:
            self._read(1)
        self._set_service(1, rate=rate, max_kw=MAX_KW.get(rate))
        if with_read and len(self.facts.services) == 1 and self.dice.random() < 0.2:
            self._set_another_tax_status()
        self._report(
            f"rate {rate}, {self.facts.tax_exempt_percent}% exempt, {'with a' if with_read else 'no'} read",
            may_be_undated=not with_read and not self._would_pass_for_a_reads_cause(),
        )

    def _would_pass_for_a_reads_cause(self):
        """A change with no date is taken for the cause of today's read, or of a recent one that covers few days."""
        short = [read.end for read in self.account.reads if (read.end - read.start).days <= 2 * READ_WINDOW]
        return self.day in self.next_read.values() or any((self.day - day).days <= 7 for day in short)

    def change_tax_status(self):
        with_read = len(self.facts.services) == 1 and self.dice.random() < 0.4
        if with_read:
            self._read(1)
        self._set_another_tax_status()
        self._report(
            f"{self.facts.tax_exempt_percent}% exempt, {'with a' if with_read else 'no'} read",
            may_be_undated=True,
        )

    def add_or_remove_service(self):
        if self._days_from_schedule() <= 2 * READ_WINDOW + 1 or self.facts.services[1].telemetered:
            return
        if len(self.facts.services) == 1:
            removed = (day for line, day in self.unread_since.items() if line not in self.facts.services)
            if all((self.day - day).days > READ_WINDOW for day in removed):  # or that is an exchange
                self._report(f"adds {self._add_line()}")
            return
        line = max(self.facts.services)
        self._read(line, "final")
        self.facts = replace(self.facts, services={1: self.facts.services[1]})
        del self.next_read[line]
        self._report(f"line {line} is removed")

    def disconnect(self):
        self._stop_service(self.dice.choice(("disconnect", "disconnect", None)), self._reconnect)

    def move_out(self):
        self._stop_service("final", self._move_in)

    HAPPENINGS = {  # noqa: RUF012
        exchange_meter: 5,
        change_rate: 4,
        change_tax_status: 2,
        add_or_remove_service: 3,
        disconnect: 3,
        move_out: 2,
    }

    def _stop_service(self, reason, resume):
        """With no `reason`, the meters are not read, and only the accounts feed tells of it."""
        on_schedule = self.day in self.account.scheduled and all(
            (self.day - self.unread_since[line]).days > READ_WINDOW for line in self.facts.services
        )
        if self._days_from_schedule() <= READ_WINDOW and not (on_schedule and reason):
            return
        for line in self.facts.services if reason else ():
            self._read(line, reason)
        self.facts, self.next_supply = replace(self.facts, in_service=False, supply=Supply()), None
        self._tell(f"out of service, with {f'a {reason}' if reason else 'no'} read")
        if not reason or self.dice.random() < 0.5:
            self.account.changes.append(Change(self.day))
        back = self.day + DAY * self.dice.choice((1, 2, 5, 9, 14, 25, 45, 80))
        while self._days_from_schedule(back) <= READ_WINDOW:
            back += DAY
        self.next_step = (back if back < self.last_day else date.max, resume)

    def _reconnect(self):
        self.facts = replace(self.facts, in_service=True)
        for line, since in self.unread_since.items():
            if not self.account.days_in_service(since, self.day) and self.dice.random() < 0.6:
                self.unread_since[line] = self.day  # otherwise its next read also covers days out of service
        self._report("in service")

    def _move_in(self):
        self.facts = replace(self.facts, in_service=True, name=next(self.names), tax_exempt_percent=0)
        self.unread_since = dict.fromkeys(self.unread_since, self.day)
        self._report(f"{self.facts.name} moves in")

    def _add_line(self):
        line = max(self.unread_since) + 1
        residence = self.facts.services[1].rate in RESIDENCE_RATES
        rate = "A-2" if residence else self.dice.choice(("B-4", "B-1"))
        service = Service(next(self.meters), rate, MAX_KW.get(rate))
        self.facts = replace(self.facts, services=self.facts.services | {line: service})
        self._start_reading(line)
        return service

    def _set_service(self, line, **values):
        changed = replace(self.facts.services[line], **values)
        self.facts = replace(self.facts, services=self.facts.services | {line: changed})

    def _set_another_tax_status(self):
        others = [percent for percent in (0, 95, 100) if percent != self.facts.tax_exempt_percent]
        self.facts = replace(self.facts, tax_exempt_percent=self.dice.choice(others))

    def _report(self, what, may_be_undated=False):
        dated = not may_be_undated or self.dice.random() < 0.75
        self.account.changes.append(Change(self.day, dated))
        self._tell(what if dated else f"{what} (its row has no date)")

    def _tell(self, what):
        self.account.story.append((self.day, what))

    # Suppliers and money

    def _a_supply(self, but=None):
        supplier = self.dice.choice([each for each in SUPPLIERS if each != but])
        return Supply(supplier, self.dice.choice((*BILL_CODES[supplier] * 3, None)))

    def _perhaps_request(self):
        if self.next_supply or not self.facts.in_service or self.dice.random() > 0.12:
            return
        if self.day > self.last_day - DAY * 45:
            return
        dice, present = self.dice, self.facts.supply
        with_notice = business_days_after(self.day, 2)
        start = next(day for day in self.account.scheduled if day >= with_notice)
        kind = "enroll"
        if present.supplier != STANDARD_OFFER:
            kind = dice.choice(
                ("enroll", "enroll", "drop", "off-cycle", "actual read", "actual read", "option")
            )
        if kind == "enroll":
            supply, action = self._a_supply(but=present.supplier), "enroll"
        elif kind == "option":
            code = None if present.bill_code else dice.choice(BILL_CODES[present.supplier])
            supply, action = replace(present, bill_code=code), "change"
        else:
            supply, action = Supply(), "drop"
        details = {"billing_option": "LDC" if supply.bill_code else "DUAL", "code": supply.bill_code}
        if action == "drop":
            details = {}
        if kind in ("off-cycle", "actual read"):
            start = business_days_after(with_notice, dice.randrange(12))
            if start in self.account.scheduled:
                return
            details = {"effective": start, "actual_read": kind == "actual read"}
        sender = supply.supplier if action == "enroll" else present.supplier
        self.account.requests.append(Request(self.day, sender, action, details))
        self.next_supply = (start, supply, kind == "actual read")
        self._tell(f"814 from {sender} ({kind}): {supply} from {start}")

    def _start_supply(self):
        if not self.next_supply or self.next_supply[0] != self.day:
            return
        (_, supply, actual_read), self.next_supply = self.next_supply, None
        self.facts = replace(self.facts, supply=supply)
        for line in self.facts.services if actual_read else ():
            self.account.actual_reads.append(self._measure(line, "off-cycle"))

    def _perhaps_pay(self):
        """Some customers pay too little, and some too much."""
        if self.facts.in_service and self.account.reads and self.dice.random() < 0.3:
            amount = Decimal(self.daily_kwh * self.dice.randrange(300, 1000)) / 100
            self.account.payments.append(Payment(f"Y{self.account.number}-{self.day}", self.day, amount))

    # Meters

    def _use_energy(self):
        for line, service in self.facts.services.items():
            kwh = self.dice.randint(self.daily_kwh // 2, self.daily_kwh * 3 // 2) // min(line, 3)
            if service.telemetered:  # a steady load all day
                kwh = self.dice.randrange(40, 90) * len(hours(self.day))
            self.account.daily_kwh[line, self.day] = kwh if self.facts.in_service else 0

    def _days_from_schedule(self, day=None):
        return min(abs((each - (day or self.day)).days) for each in self.account.scheduled)

    def _start_reading(self, line):
        self.unread_since[line] = self.day
        self._plan_read(line, after=self.day)

    def _plan_read(self, line, after):
        """The meter reader may come early or late, and not on one day for all services."""
        scheduled = next(day for day in self.account.scheduled if day > after)
        off = self.dice.choice((0, 0, 0, 0, -2, -1, 1, 2) if line == 1 else (0, 0, -2, 1, 3))
        self.next_read[line] = scheduled if scheduled >= self.last_day else scheduled + DAY * off
        if self.next_read[line] <= self.day:
            self.next_read[line] = scheduled

    def _skip_read_nearby(self, line):
        if (self.next_read[line] - self.day).days <= 2 * READ_WINDOW:
            self._plan_read(line, after=self.next_read[line] + DAY * READ_WINDOW)

    def _read_on_schedule(self):
        for line in [line for line, day in self.next_read.items() if day == self.day]:
            if self.next_read[line] != self.day:
                continue
            self._plan_read(line, after=self.day + DAY * READ_WINDOW)
            luck = self.dice.random()
            if not self._is_ordinary_read(line) or luck > 0.12:
                self._read(line)
            elif luck < 0.06:
                self._tell("the read is missed")
                for other in self.facts.services:
                    self._skip_read_nearby(other)
            elif luck < 0.1 and self._days_from_schedule(self.day + DAY) <= READ_WINDOW:
                self.next_step = (self.day + DAY, lambda line=line: self.exchange_meter(line))  # in its place
            else:
                self._read(line)
                self._perhaps_start_net_billing()

    def _is_ordinary_read(self, line):
        """Nothing else is afoot, and no other service has just been read."""
        quiet = self.facts.in_service and not self.next_step and self.day < self.last_day
        just_read = any((self.day - self.unread_since[each]).days < 8 for each in self.facts.services)
        just_changed = self.account.changes[-1].day == self.day
        return self.eventful and quiet and not just_read and not just_changed

    def _perhaps_start_net_billing(self):
        if self.solar and not self.facts.net_billing and len(self.facts.services) == 1:
            self.facts = replace(self.facts, net_billing=True)
            self._report("net billing starts")

    def _read(self, line, reason="regular"):
        if self.account.days_in_service(self.unread_since[line], self.day):
            self.account.reads.append(self._measure(line, reason))
            self.unread_since[line] = self.day

    def _measure(self, line, reason):
        """The meter records all that any rate needs. A solar roof gives a surplus in summer."""
        account, start = self.account, self.unread_since[line]
        used = {day: account.daily_kwh[line, day] for day in days(start, self.day)}
        kwh, service = sum(used.values()), self.facts.services[line]
        quantities = {"kwh": kwh, "kw": max(used.values()) // (20 if service.telemetered else 12) + 1}
        if not self.solar:
            peak, shoulder = (sum(each // part for each in used.values()) for part in (3, 4))
            quantities |= {"peak_kwh": peak, "shoulder_kwh": shoulder, "offpeak_kwh": kwh - peak - shoulder}
        elif line == 1 and self.facts.net_billing:
            sun = (each * (17 - 3 * abs(day.month - 6)) // 10 for day, each in used.items())
            quantities["generated_kwh"] = sum(max(each, 0) for each in sun)
        return Read(line, service.meter, start, self.day, quantities, reason)

    def _estimate_some_reads(self):
        """An estimate has the wrong kWh. Now and then the day between two reads is wrong as well."""
        dice, account = self.dice, self.account
        divided = {(read.line, read.start) for read in account.actual_reads}
        read_for_a_drop = {(read.line, read.end) for read in account.actual_reads}
        reads = sorted(account.reads, key=lambda read: (read.line, read.start))
        taken = None
        for read, following in pairwise(reads):
            if read is taken or dice.random() > 0.12 or (read.line, read.end) in read_for_a_drop:
                continue
            scale = dice.choice((2, 3)) if (read.line, read.start) in divided else dice.choice((0, 2, 3))
            sent, true = (
                [replace(read, quantities={k: v * scale for k, v in read.quantities.items()})],
                [read],
            )
            if dice.random() < 0.4 and self._could_be_misdated(read, following, divided):
                wrong_day, taken = read.end + DAY * dice.choice((-2, -1, 1, 2)), following
                sent, true = (
                    [replace(sent[0], end=wrong_day), replace(following, start=wrong_day)],
                    [read, following],
                )
            corrected_on = min(sent[-1].end + DAY * dice.randrange(3, 60), LAST_DAY - DAY)
            account.estimates.append(Estimate(tuple(sent), tuple(true), corrected_on))

    def _could_be_misdated(self, read, following, divided):
        return (
            (read.meter, read.end) == (following.meter, following.start)
            and all(
                each.reason == "regular" and (each.end - each.start).days > 5 for each in (read, following)
            )
            and not {(read.line, read.start), (read.line, following.start)} & divided
            and len(self.account.days_in_service(read.end - DAY * 3, read.end + DAY * 3)) == 6
        )
