"""What a true year should come to, worked day by day with no rounding. It shares no code with the product."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby

from tests.simulation.rate_sheets import RESIDENTIAL, delivery_lines, standard_offer_code
from tests.simulation.year import (
    DAY,
    LOSS_FACTOR,
    PEAK_DAY,
    STANDARD_OFFER,
    SYSTEM_MW,
    UTILITY,
    Read,
    hours,
    is_business_day,
    profile_kw,
)

SALES_TAX, EXEMPT_KWH = 0.055, 750


@dataclass
class Part:
    """A read, or what lies on one side of the actual read that divides it."""

    read: Read
    days: list[date]  # in service
    used: dict[str, float]  # under net billing, `kwh` ends up as what is billed
    rate: str = ""
    tax_exempt_percent: int = 0


@dataclass
class Bill:
    periods: list[list[Part]]  # a billing period of each service
    charges: Counter = field(default_factory=Counter)  # by owner, with tax
    lines: Counter = field(default_factory=Counter)  # by owner: how many amounts a real bill would round
    sold: dict[date, float] = field(default_factory=dict)  # a generator's kWh, by day

    @property
    def parts(self):
        return [part for period in self.periods for part in period]

    @property
    def days(self):
        return sorted({day for part in self.parts for day in part.days})


@dataclass(frozen=True)
class Truth:
    bills: dict[str, list[Bill]]  # by account
    loads: Counter  # MWh by month and supplier
    tags: dict[str, float]  # kW by account, for those in service on the peak day


def truth_of(year):
    bills = {account.number: _bills(year, account) for account in year.accounts}
    used = _used_by_day(year, bills)
    return Truth(bills, _monthly_loads(bills, *used), _tags(*used))


def _bills(year, account):
    bills = _on_bills(*(_periods(account, line) for line in sorted({read.line for read in account.reads})))
    bank, customer = (
        [account.opening_bank] if account.opening_bank else [],
        account.facts[account.first_day].name,
    )
    for bill in bills:
        facts = account.facts[bill.days[-1]]
        if facts.name != customer:
            bank, customer = [], facts.name
        if facts.net_billing:
            excess = sum(part.used.get("generated_kwh", 0) - part.used["kwh"] for part in bill.parts)
            served = bill.days if excess > 0 else []
            bill.sold = {day: excess / len(served) for day in served if account.sells_on(day)}
            bank = _without(_net(bill, bank), sum(bill.sold.values()))
        _price(year, account, bill)
    return bills


def _on_bills(of_first_service, *of_others):
    """A period goes on the first service's bill for much the same days, unless its own next one does."""

    def fit(bill, period):
        theirs, own = {*_days(bill.periods[0])}, {*_days(period)}
        return max(own) - max(theirs) <= DAY * 15, len(theirs & own) / len(theirs | own)

    bills, alone = [Bill([period]) for period in of_first_service], []
    for periods in of_others:
        homes = [max(bills, key=lambda bill, period=period: fit(bill, period)) for period in periods]
        for period, home, next_home in zip(periods, homes, [*homes[1:], None], strict=True):
            if home is next_home:
                alone.append(Bill([period]))
            else:
                home.periods.append(period)
    return sorted([*bills, *alone], key=lambda bill: bill.days[-1])


def _used_by_day(year, bills):
    """The kWh with losses, profiled and telemetered: each by day, and then by account and supplier."""
    profiled, telemetered = defaultdict(Counter), defaultdict(Counter)
    for account in year.accounts:
        for part in (part for bill in bills[account.number] for part in bill.parts):
            for days in _settled_alike(account, part):
                services = {day: account.facts[day].services[part.read.line] for day in days}
                shape = {day: _profile_kwh(service, day) for day, service in services.items()}
                usage_factor = part.used["kwh"] * len(days) / len(part.days) / sum(shape.values())
                for day, service in services.items():
                    whose = account.number, account.facts[day].supply.supplier
                    if service.telemetered:
                        telemetered[day][whose] += account.daily_kwh[part.read.line, day] * float(LOSS_FACTOR)
                    else:
                        profiled[day][whose] += shape[day] * usage_factor * float(LOSS_FACTOR)
    return profiled, telemetered


def _settled(system_kwh, profiled, telemetered):
    """What the telemetered accounts leave of a day is shared among the others."""
    scale = (system_kwh - telemetered.total()) / profiled.total() if profiled.total() else 0
    return {whose: telemetered[whose] + profiled[whose] * scale for whose in {*profiled, *telemetered}}


def _monthly_loads(bills, profiled, telemetered):
    """What generators sell is added back to system load, and then taken off standard offer's."""
    sold, loads = Counter(), Counter()
    for bill in (bill for own in bills.values() for bill in own):
        sold.update(bill.sold)
    for day in profiled:
        system_kwh = SYSTEM_MW * 1000 * len(hours(day)) + sold[day]
        for (_, supplier), kwh in _settled(system_kwh, profiled[day], telemetered[day]).items():
            loads[f"{day:%Y-%m}", supplier] += kwh / 1000
        loads[f"{day:%Y-%m}", STANDARD_OFFER] -= sold[day] / 1000
    return loads


def _tags(profiled, telemetered):
    """Every hour of a day is alike, so the peak hour has a 24th of it."""
    settled = _settled(SYSTEM_MW * 1000 * 24, profiled[PEAK_DAY], telemetered[PEAK_DAY])
    return {number: kwh / 24 for (number, _), kwh in settled.items()}


def _settled_alike(account, part):
    """Unbroken days with one supplier and class. Each has its kWh by days, as the supplier is billed them."""

    def alike(numbered):
        n, day = numbered
        facts = account.facts[day]
        return day - DAY * n, facts.supply.supplier, _profile_class(facts.services[part.read.line])

    return [[day for _, day in same] for _, same in groupby(enumerate(part.days), key=alike)]


def _profile_class(service):
    return "residential" if service.rate in RESIDENTIAL else "small" if service.max_kw <= 25 else "large"


def _profile_kwh(service, day):
    return float(profile_kw(_profile_class(service), day.month, not is_business_day(day))) * len(hours(day))


# Billing periods


def _periods(account, line):
    reads = [read for read in account.reads if read.line == line]
    periods = [[]]
    for read, following in zip(reads, [*reads[1:], None], strict=True):
        periods[-1] += _parts(account, read)
        if following and _ends_period(account, periods[-1][0].read.start, read, following, reads):
            periods.append([])
    for period in periods:
        _set_terms(account, line, period)
    return periods


def _parts(account, read):
    parts, start, before = [], read.start, {}
    dividing = [
        r for r in account.actual_reads if (r.line, r.start) == (read.line, read.start) and r.end < read.end
    ]
    for each in (*dividing, read):
        used = {name: value - before.get(name, 0) for name, value in each.quantities.items()}
        if in_service := account.days_in_service(start, each.end):
            parts.append(Part(read, in_service, used | {"kw": read.quantities["kw"]}))
        start, before = each.end, each.quantities
    return parts


def _ends_period(account, began, read, following, reads):
    if read.reason == "final":
        return True
    if read.reason == "disconnect":
        back = account.days_in_service(following.start, following.end)[0]
        return any(read.end <= day <= back for day in account.scheduled)
    if not _is_at_a_change(account, read):
        return True
    plain = [each.end for each in reads if each.end > read.end and not _is_at_a_change(account, each)]
    return any(
        abs((read.end - scheduled).days) <= 3
        and all(abs((day - scheduled).days) > 3 for day in (began, *plain))
        for scheduled in account.scheduled
    )


def _is_at_a_change(account, read):
    before, after = (account.facts[day].services.get(read.line) for day in (read.end - DAY, read.end))
    return after is not None and (before.meter, before.rate) != (after.meter, after.rate)


def _set_terms(account, line, period):
    """A period takes the rate and tax status of its last day, unless a read divides it at the change."""
    later = None
    for part in reversed(period):
        own = account.facts[part.days[-1]]
        part.rate, part.tax_exempt_percent = own.services[line].rate, own.tax_exempt_percent
        if later:
            after = account.facts[later.days[0]]
            if after.services[line].rate == part.rate:
                part.rate = later.rate
            if after.tax_exempt_percent == part.tax_exempt_percent:
                part.tax_exempt_percent = later.tax_exempt_percent
        later = part


def _days(parts):
    return [day for part in parts for day in part.days]


def _months(day_count):
    return max(1, (day_count + 8) // 30)


def _months_a_day(period):
    day_count = len(_days(period))
    return _months(day_count) / day_count


# Money


def _net(bill, bank):
    """Leaves each part the kWh to bill, and gives the bank afterwards.

    A service's generation is its own first. A surplus goes to the other services in turn, and serves twelve bills.
    """

    def net(part):
        return part.used["kwh"] - part.used.get("generated_kwh", 0)

    for period in sorted(bill.periods, key=lambda parts: sum(map(net, parts)) >= 0):
        first, last = period[0].days[0], period[-1].days[-1] + DAY
        middle, nets = first + (last - first) / 2, [net(part) for part in period]
        owed, left = max(sum(nets), 0), []
        for earned, kwh in bank:
            if earned.replace(year=earned.year + 1) > middle:
                drawn = min(kwh, owed)
                owed -= drawn
                left.append((earned, kwh - drawn))
        positive = sum(max(each, 0) for each in nets)
        for part, own in zip(period, nets, strict=True):
            part.used["kwh"] = owed * max(own, 0) / positive if owed else 0
        bank = [*left, (last, max(-sum(nets), 0))]
    return bank


def _without(bank, sold):
    """What is sold comes out of the newest surplus."""
    left = []
    for earned, kwh in reversed(bank):
        left.insert(0, (earned, max(kwh - sold, 0)))
        sold = max(sold - kwh, 0)
    return left


def _price(year, account, bill):
    home_kwh = sum(part.used["kwh"] for part in bill.parts if part.rate in RESIDENTIAL)
    exempt_kwh = EXEMPT_KWH * max(_exempt_months(account, period, bill) for period in bill.periods)
    home_taxable = max(home_kwh - exempt_kwh, 0) / home_kwh if home_kwh else 0
    last_status = account.facts[bill.days[-1]].tax_exempt_percent
    lines = set()
    for n, period in enumerate(bill.periods):
        for part, owner, line, amount in (*_delivery(period), *_supply(year, account, period)):
            undivided = part.tax_exempt_percent == period[-1].tax_exempt_percent
            taxable = 1 - (last_status if undivided else part.tax_exempt_percent) / 100
            taxable *= home_taxable if part.rate in RESIDENTIAL else 1
            bill.charges[owner] += amount * (1 + SALES_TAX * taxable)
            lines |= {(owner, n, line), (owner, "tax")}
    bill.lines.update(owner for owner, *_ in lines)


def _exempt_months(account, period, bill):
    """A read that is months long has no exemption for those in which another service had bills of its own."""
    there = account.facts[period[0].days[0]].services
    begins = max(other[0].days[0] for other in bill.periods if other[0].read.line in there)
    earlier = sum(day < begins for day in _days(period))
    return max(_months(len(_days(period))) - (_months(earlier) if earlier > 15 else 0), 1)


def _delivery(period):
    """Each day bears its share of the monthly bill that usage at its pace would come to."""
    month_share = _months_a_day(period)
    for rate, same in groupby(period, key=lambda part: part.rate):
        parts = list(same)
        months = month_share * len(_days(parts))
        monthly = {name: sum(part.used.get(name, 0) for part in parts) / months for name in parts[-1].used}
        monthly["kw"] = max(part.used["kw"] for part in parts)
        for part in parts:
            for day in part.days:
                amounts = delivery_lines(rate, day.month, monthly)
                season = rate in ("A-20", "B-2") and 5 <= day.month <= 9
                for n, amount in enumerate(amounts):
                    yield part, UTILITY, (rate, season, n), amount * month_share


def _supply(year, account, period):
    month_share = _months_a_day(period)
    for part in period:
        for day in part.days:
            supply = account.facts[day].supply
            code = standard_offer_code(part.rate) if supply.supplier == STANDARD_OFFER else supply.bill_code
            if code is None:
                continue
            prices = [each for each in year.prices if each.code == code and each.effective <= day][-1]
            line = (part.days[0], code, prices.effective)
            yield (
                part,
                supply.supplier,
                (*line, "kwh"),
                part.used["kwh"] / len(part.days) * float(prices.per_kwh),
            )
            if prices.per_month:
                yield part, supply.supplier, (*line, "month"), month_share * float(prices.per_month)
