"""Residential bills priced a second on one core: `python benchmarks/pricing.py`.

Exits 1 if a month of residential reads falls below the target. Time is this process's CPU time, and each case
is also given as a multiple of the bare Decimal arithmetic of Rate A, which carries over between machines.
"""

import argparse
import random
import sys
import time
from collections.abc import Callable
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from functools import partial

from edi_gateway.pricing import TariffBook, Usage

TARGET = 20_000
CYCLES = 21
ROUNDS = 3
MIXED = "residential mix"

Reads = list[tuple[str, Usage]]


def make_reads(count: int, rates: dict[str, int], first_read: date) -> Reads:
    """A month's reads over every cycle, with `rates` in the given proportions."""
    chance, reads = random.Random(1), []
    for rate in chance.choices(list(rates), list(rates.values()), k=count):
        start = first_read + timedelta(chance.randrange(CYCLES))
        quantities = {"kwh": Decimal(chance.randrange(20, 2500))}
        if rate in ("A-1", "A-4"):
            third = quantities["kwh"] // 3
            rest = quantities["kwh"] - 2 * third
            quantities |= {"peak_kwh": third, "shoulder_kwh": third, "offpeak_kwh": rest}
        reads.append((rate, Usage(start, start + timedelta(chance.randrange(28, 34)), quantities)))
    return reads


def price(reads: Reads) -> Decimal:
    book = TariffBook.load()
    return sum((book.price("BHD", rate, usage).total for rate, usage in reads), Decimal(0))


def bare_arithmetic(reads: Reads) -> Decimal:
    """Four products, rounded and added: no checks, no minimum and no lines."""
    rates, cent = [Decimal(r) for r in ("0.07475", "0.00080", "0.04181", "0.00524")], Decimal("0.01")
    total = Decimal(0)
    for _, usage in reads:
        for rate in rates:
            total += (usage.quantities["kwh"] * rate).quantize(cent, ROUND_HALF_UP)
    return total


def best_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(ROUNDS):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bills", type=int, default=30_000)
    count = parser.parse_args().bills
    january, april = date(2022, 1, 3), date(2022, 4, 4)
    cases = {
        "Rate A": make_reads(count, {"A": 1}, january),
        MIXED: make_reads(count, {"A": 80, "A-20": 12, "A-4": 4, "A-2": 2, "A-1": 1, "A-3": 1}, april),
        "A-4, time of use": make_reads(count, {"A-4": 1}, january),
        "A-20, blocks": make_reads(count, {"A-20": 1}, january),
        "A-20, across two seasons": make_reads(count, {"A-20": 1}, april),
    }
    floor = best_seconds(partial(bare_arithmetic, cases["Rate A"]))
    speeds = {}
    for name, reads in cases.items():
        seconds = best_seconds(partial(price, reads))
        speeds[name] = count / seconds
        print(f"{name:26}{speeds[name]:10,.0f} bills a second{seconds / floor:7.1f} x bare arithmetic")
    met = speeds[MIXED] >= TARGET
    print(f"The target of {TARGET:,} a second for the {MIXED} is {'met' if met else 'missed'}.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
