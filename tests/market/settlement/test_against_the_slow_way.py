"""The rules worked account by account and hour by hour, in fractions, with none of the product's code."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import groupby, pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edi_gateway.market.settlement.runs import totals_of
from edi_gateway.market.settlement.settling import settle_day, settle_month
from tests.market.settlement.district import MAINE, PUBLIC_LOAD, STANDARD, rows_of, starts

MARCH = date(2022, 3, 1)
LOSSES = {"secondary": "1.0812", "primary": "1.0377"}
HOLIDAYS = {date(2022, 2, 21), date(2022, 4, 18), date(2017, 2, 20), date(2017, 4, 17)}
HALF_A_KWH = Fraction(1, 2000)


def profile_kw(name, month, kind, hour):
    size = {"residential": 1, "small": 3, "large": 40}[name]
    return Decimal(size * (50 + (hour * 37 + month * 11 + len(name)) % 60 + (kind == "weekday") * 25)) / 100


def metered_kwh(local):
    return Decimal(300 + local.day * 7 + local.hour * 3) + Decimal("0.123")


@dataclass
class Premises:
    rate: str
    max_kw: int
    voltage: str
    changes: dict  # by day, the new supplier; None is out of service
    reads: list

    def supplier(self, day):
        past = [when for when in self.changes if when <= day]
        return self.changes[max(past)] if past else STANDARD

    def load_class(self):
        return "residential" if self.rate == "A" else "small" if self.max_kw <= 25 else "large"


@cache
def shape(name, day):
    kind = "weekend" if day.weekday() >= 5 or day in HOLIDAYS else "weekday"
    endings = [(start + timedelta(hours=1)).astimezone(MAINE).hour or 24 for start in starts(day)]
    return [Fraction(profile_kw(name, day.month, kind, ending)) for ending in endings]


def usage_factor(premises, day, monthly):
    """A read's kWh fall on its days in service. In a month's run, each supplier has its days' share of them."""
    for start, end, kwh in reversed(premises.reads):
        every = [start + timedelta(n) for n in range((end - start).days)]
        served = [each for each in every if premises.supplier(each)]
        if monthly and day in served:
            own = next(
                run for run in (list(run) for _, run in groupby(every, premises.supplier)) if day in run
            )
        elif end <= day and served:
            own = served
        else:
            continue
        typical = sum(sum(shape(premises.load_class(), each)) for each in own)
        return Fraction(kwh * len(own), len(served)) / typical
    return 1


def slow_day(everyone, day, system, monthly):
    factors = [usage_factor(premises, day, monthly) for premises in everyone]
    for hour, start in enumerate(starts(day)):
        metered, profiled = defaultdict(Fraction), defaultdict(Fraction)
        for premises, factor in zip(everyone, factors, strict=True):
            loss, supplier = Fraction(LOSSES[premises.voltage]), premises.supplier(day)
            if supplier and premises.max_kw >= 500:
                metered[supplier] += Fraction(metered_kwh(start.astimezone(MAINE))) * loss / 1000
            elif supplier:
                profiled[supplier] += shape(premises.load_class(), day)[hour] * factor * loss / 1000
        scale = (Fraction(system[start]) - sum(metered.values())) / sum(profiled.values())
        yield start, {name: metered[name] + profiled[name] * scale for name in ("pine", "harbor", STANDARD)}


def load(district, everyone, first):
    for number, premises in enumerate(everyone):
        district.account(str(number), premises.rate, max_kw=premises.max_kw, voltage=premises.voltage)
        for day, supplier in premises.changes.items():
            district.event(
                str(number), day, "enrolled" if supplier else "closed", supplier=supplier or STANDARD
            )
        for read in premises.reads:
            district.read(str(number), *read)
        if premises.max_kw >= 500:
            district.intervals(str(number), metered_kwh, first, days=31)


def agree(loads, everyone, system, monthly):
    """Each load is within a kWh of its exact share, and each hour ties exactly."""
    fast = defaultdict(dict)
    for each in loads:
        fast[each.start_utc][each.partner] = each.mwh
    hours = 0
    for day in {each.date for each in loads}:
        for start, exact in slow_day(everyone, day, system, monthly):
            assert sum(fast[start].values()) == system[start]
            assert all(
                abs(Fraction(fast[start].get(name, 0)) - exact[name]) < 2 * HALF_A_KWH for name in exact
            )
            hours += 1
    return hours


days = st.dates(date(2022, 1, 5), date(2022, 4, 25))


@st.composite
def premises(draw):
    rate, max_kw = draw(st.sampled_from([("A", 5), ("B-1", 25), ("M-2", 26), ("M-2", 499), ("D-4", 500)]))
    changes = st.dictionaries(
        st.dates(date(2022, 2, 25), date(2022, 4, 2)),
        st.sampled_from(["pine", "harbor", STANDARD, None]),
        max_size=3,
    )
    periods = pairwise(sorted(draw(st.sets(days, max_size=5))))
    reads = [(start, end, draw(st.integers(0, 9000))) for start, end in periods if draw(st.integers(0, 4))]
    return Premises(rate, max_kw, draw(st.sampled_from(list(LOSSES))), draw(changes), reads)


def test_the_fast_way_agrees(district):
    district.at("2022-05-02T09:00")
    district.profiles(profile_kw, ["residential", "small", "large"], range(1, 5))
    district.losses(**LOSSES)
    district.system("87.654", MARCH, 31)
    system = dict.fromkeys(starts(MARCH, days=31), Decimal("87.654"))

    @settings(max_examples=20)
    @given(st.lists(premises(), min_size=2, max_size=6), st.dates(MARCH, date(2022, 3, 31)))
    def check(drawn, day):
        everyone = [Premises("A", 5, "secondary", {MARCH: "pine"}, []), *drawn]  # so some load is profiled
        with district.gateway.rehearse():
            load(district, everyone, MARCH)
            assert agree(
                settle_day(district.gateway, "BHD", day, dry_run=True).loads, everyone, system, False
            )
            month = settle_month(district.gateway, "BHD", "2022-03", dry_run=True)
            assert agree(month.loads, everyone, system, True) == 743

    check()


@pytest.mark.skipif(not PUBLIC_LOAD.is_dir(), reason="the public load data is not here")
def test_march_2017_ties_to_maines_real_load_in_every_hour(district):
    """ISO New England's Maine zone, scaled to 40 made-up customers. It invents an hour on March 12."""
    march = date(2017, 3, 1)
    source = rows_of((PUBLIC_LOAD / "isone_maine_zone_hourly_2017_jan_apr.csv").read_text())
    real = [(r["date"], r["hour_ending"], round(Decimal(r["rt_demand_mwh"]) / 400, 3)) for r in source]
    real = [row for row in real if row[0].startswith("2017-03")]
    done = district.offer(
        "system-load", "district,date,hour_ending,mwh\n" + "".join(f"BHD,{d},{h},{m}\n" for d, h, m in real)
    )
    assert (done.loaded, done.refused) == (743, 1)
    assert "2017-03-12 has 23 hours" in done.problems[0].message
    figures = [mwh for day, hour, mwh in real if (day, hour) != ("2017-03-12", "2")]
    system = dict(zip(starts(march, days=31), figures, strict=True))

    everyone = []
    for n in range(40):
        rate, max_kw = ("D-4", 900) if n < 3 else [("A", 5), ("B-1", 20), ("M-2", 300)][n % 3]
        ends = [date(2017, 1, 10) + timedelta(n % 20 + 30 * k) for k in range(4)]
        reads = [(a, b, max_kw * (300 + 7 * n + b.day)) for a, b in pairwise(ends)]
        changes = {date(2017, 1, 1): ["pine", "harbor", STANDARD, STANDARD][n % 4]}
        changes |= {march + timedelta(n % 31): STANDARD} if n % 5 == 0 else {}
        everyone.append(Premises(rate, max_kw, "primary" if n < 3 else "secondary", changes, reads))
    district.profiles(profile_kw, ["residential", "small", "large"], range(1, 5))
    district.losses(**LOSSES)
    load(district, everyone, march)

    daily = [h for n in range(31) for h in settle_day(district.gateway, "BHD", march + timedelta(n)).loads]
    run, monthly = settle_month(district.gateway, "BHD", "2017-03")
    assert agree(daily, everyone, system, False) == agree(monthly, everyone, system, True) == 743
    assert run.mwh == sum(figures)
    differences = [total.difference_mwh for total in totals_of(monthly)]
    assert all(differences)
    assert sum(differences) == 0
