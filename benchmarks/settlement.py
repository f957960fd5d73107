"""A month's settlement, for a district and for one ten times its size: `python benchmarks/settlement.py`.

Each district is made up: 21 cycles, a year of reads, twelve suppliers, 15-minute intervals with a few gaps.
The time and memory are those of the whole `settle monthly` command. Exits 1 if a target is missed.
"""

import argparse
import multiprocessing
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise, product
from pathlib import Path

from edi_gateway.basics.clock import Clock
from edi_gateway.exchange.partners import add_partner, parse_profile
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import Account, Service, SupplyEvent
from edi_gateway.market.accounts.timeline import BEGINNING
from edi_gateway.market.settlement.tables import LossFactor, ProfileHour, SystemLoad
from edi_gateway.market.usage.hours import days, hours_of
from edi_gateway.market.usage.intervals import DayOfIntervals
from edi_gateway.market.usage.tables import IntervalDay, Read

ACCOUNTS, ONE_TELEMETERED_IN = 165_000, 550
MOST_SECONDS, MOST_MB, MOST_RATIO = 15, 500, 12
MARCH, APRIL = date(2022, 3, 1), date(2022, 4, 1)
SUPPLIERS = [f"supplier{n}" for n in range(12)]
BATCH = 10_000


def make_home(home: Path, accounts: int, reads: int) -> None:
    gateway = Gateway.create(home, Clock())
    for n, name in enumerate(SUPPLIERS):
        ids = {"isa_qualifier": "ZZ", "isa_id": name, "gs_id": name}
        asset = {"BHD": {"company_id": name, "load_asset": name, "effective": BEGINNING}}
        profile = {"id": name, "name": name, "districts": ["BHD"], "duns": f"{n:09d}"}
        add_partner(gateway, parse_profile(profile | {"production": ids, "settlement": asset}, name))
    chance = random.Random(1)
    for first in range(0, accounts, BATCH):
        with gateway.write() as work:
            add_accounts(work, range(first, min(first + BATCH, accounts)), reads, chance)
    with gateway.write() as work:
        add_reference(work, accounts)
    gateway.close()


def add_accounts(work: Work, numbers: range, reads: int, chance: random.Random) -> None:
    rows: dict[type, list[dict[str, object]]] = {
        table: [] for table in (Account, Service, SupplyEvent, Read, IntervalDay)
    }
    for n in numbers:
        key = {"account": f"{n:08d}", "meter": f"M{n}"}
        rate = "D-4" if n % ONE_TELEMETERED_IN == 0 else chance.choices(["A", "B-1", "M-2"], [84, 14, 2])[0]
        kw = {"D-4": 900, "M-2": 80}.get(rate)
        plain = {"net_billing": False, "budget_plan": False, "tax_exempt_percent": 0}
        rows[Account].append(
            {"number": key["account"], "name": "MADE UP", "district": "BHD", "cycle": "1"} | plain
        )
        rows[Service].append(key | {"line": 1, "rate": rate, "telemetered": False, "terms": "{}"})
        changes = [BEGINNING] * (chance.random() < 0.3)
        changes += [MARCH + timedelta(chance.randrange(31))] * (chance.random() < 0.02)
        for sequence, start in enumerate(changes, 1):
            event = {"account": key["account"], "sequence": sequence, "start": start, "cause": "enrolled"}
            rows[SupplyEvent].append(
                event | {"supplier": chance.choice(SUPPLIERS), "actual_read": False, "recorded_at": work.now}
            )
        ends = [APRIL + timedelta(n % 21 - 30 * back) for back in range(reads, -1, -1)]
        billed = {"estimated": False, "reason": "regular", "status": "billed", "loaded_at": work.now}
        for start, end in pairwise(ends):
            kwh = chance.randrange(100, 1200) * (kw or 1)
            rows[Read].append(key | billed | {"start": start, "end": end, "kwh": kwh, "max_kw": kw})
        for day in days(MARCH - timedelta(35), APRIL) if rate == "D-4" else ():
            recorded = DayOfIntervals.empty(day, 15)
            recorded.values = [chance.randrange(50_000, 200_000) * 1000 for _ in recorded.values]
            if chance.random() < 0.01:
                recorded.values[40:60] = [None] * 20
            rows[IntervalDay].append(key | {"day": day, "minutes": 15, "packed": recorded.packed()})
    for table, values in rows.items():
        work.add_all(table, values)


def add_reference(work: Work, accounts: int) -> None:
    since = {"district": "BHD", "effective": BEGINNING}
    names = ("load_class", "month", "day_type", "hour_ending")
    keys = product(("residential", "small", "large"), range(1, 13), ("weekday", "weekend"), range(1, 25))
    work.add_all(
        ProfileHour, [since | dict(zip(names, k, strict=True), kw=Decimal(60 + k[3]) / 100) for k in keys]
    )
    losses = {"secondary": Decimal("1.07"), "primary": Decimal("1.03")}
    work.add_all(LossFactor, [since | {"voltage": v, "month": 0, "factor": f} for v, f in losses.items()])
    hours = [(day, hour.label) for day in days(MARCH, APRIL) for hour in hours_of(day)]
    mwh = Decimal(accounts * 3) / 1000
    work.add_all(SystemLoad, [{"district": "BHD", "day": d, "hour_ending": h, "mwh": mwh} for d, h in hours])


@contextmanager
def made_up_home(accounts: int, reads: int) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        # Apart, because a child's peak memory starts from its parent's.
        maker = multiprocessing.Process(target=make_home, args=(Path(folder), accounts, reads))
        maker.start()
        maker.join()
        yield folder


def timed(home: str, *arguments: str) -> tuple[float, float, float]:
    """One whole command's seconds by the clock, seconds of CPU, and peak MB."""
    command = [sys.executable, "-m", "edi_gateway", "--home", home, *arguments]
    began = time.perf_counter()
    with tempfile.TemporaryFile("w+") as output:
        child = subprocess.Popen(command, stdout=output, stderr=output)
        _, status, used = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        seconds = time.perf_counter() - began
        if child.returncode:
            output.seek(0)
            sys.exit(output.read())
    return (
        seconds,
        used.ru_utime + used.ru_stime,
        used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
    )


def measure(accounts: int, reads: int) -> tuple[float, float]:
    """Seconds and peak MB."""
    with made_up_home(accounts, reads) as home:
        seconds, cpu, megabytes = timed(home, "settle", "monthly", "2022-03", "--district", "BHD")
    print(
        f"{accounts:>9,} accounts, {-(-accounts // ONE_TELEMETERED_IN):>5,} telemetered: {seconds:6.1f} s "
        f"({cpu:.1f} s of CPU), {megabytes:.0f} MB",
        flush=True,
    )
    return seconds, megabytes


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--accounts", type=int, default=ACCOUNTS, help="the larger district; the other is a tenth"
    )
    parser.add_argument("--reads", type=int, default=12, help="stored for each account")
    options = parser.parse_args()
    os.environ.pop("EDI_GATEWAY_DATABASE_URL", None)  # never fill a real database with made-up accounts
    small, large = (
        measure(accounts, options.reads) for accounts in (options.accounts // 10, options.accounts)
    )
    ratio = large[0] / small[0]
    print(f"ten times the accounts took {ratio:.1f} times as long")
    seconds, megabytes = large if options.accounts <= ACCOUNTS else small
    return int(ratio > MOST_RATIO or seconds > MOST_SECONDS or megabytes > MOST_MB)


if __name__ == "__main__":
    sys.exit(main())
