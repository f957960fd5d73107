"""A cycle day on 165,000 made-up accounts, beside pyx12: `python benchmarks/cycle_day.py`.

The day is three whole commands: import 8,000 reads, import 8,000 payments, and a run that also answers 1,000
requests. pyx12 only checks the X12 which that run wrote. Then comes a day ten times as large, and the same day
after a year of trading, which takes long to play. Time is CPU time, start-up included. Exits 1 if a target is missed.
"""

import argparse
import multiprocessing
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from validate import measure

ACCOUNTS, READS, REQUESTS = 165_000, 8_000, 1_000
LEAST_LEAD, MOST_MEGABYTES, MOST_GROWTH, MOST_AGEING = 3, 500, 12, 1.5

PYX12 = """
import sys
from pyx12.params import ParamsBase
from pyx12.x12n_document import x12n_document
sys.exit(not all(x12n_document(ParamsBase(), path, None, None, map_path=sys.argv[1]) for path in sys.argv[2:]))
"""


@dataclass(frozen=True)
class Day:
    seconds: float
    megabytes: float
    written: list[Path]


def prepare(home: Path, times: int, days_before: int, with_supplier: float) -> str:
    """Make a home and play the days before. Leave the day's input ready, and give its time."""
    from edi_gateway.clock import Clock
    from edi_gateway.demo.generator import MadeUpUtility
    from edi_gateway.exchange.run import run_exchange
    from edi_gateway.gateway import Gateway

    home.mkdir()
    (home / "gateway.toml").write_text("exchange.still_seconds = 0\n")
    gateway = Gateway.create(home, Clock())
    utility = MadeUpUtility(ACCOUNTS, with_supplier=with_supplier, cycle_size=times * READS)
    utility.first_load(gateway)
    for day in range(days_before):
        print(f"playing day {day + 1} of {days_before}", end="\r", file=sys.stderr)
        utility.bring(gateway, day, REQUESTS // 10)
        run_exchange(gateway)
        utility.acknowledge(gateway)
    if days_before:
        run_exchange(gateway)  # the first day has no 997s to take in, so neither has this
    (home / "reads.csv").write_bytes(utility.reads(days_before))
    (home / "payments.csv").write_bytes(
        utility.payments(gateway, days_before, cycle=1 if times > 1 else None)
    )
    utility.send(gateway, days_before, utility.requests(days_before, times * REQUESTS))
    gateway.close()
    return f"{utility.date_of(days_before)}T16:00"


def cycle_day(home: Path, with_supplier: float, times: int = 1, days_before: int = 0) -> Day:
    # Apart, because a child's peak memory starts from its parent's.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as apart:
        now = apart.submit(prepare, home, times, days_before, with_supplier).result()
    before = set(home.glob("mailboxes/*/from-utility/*.x12"))
    gateway = [sys.executable, "-m", "edi_gateway", "--home", home, "--now", now]
    parts = [
        measure([*gateway, *command])
        for command in (
            ["import", "reads", home / "reads.csv"],
            ["import", "payments", home / "payments.csv"],
            ["run"],
        )
    ]
    written = sorted(set(home.glob("mailboxes/*/from-utility/*.x12")) - before)
    return Day(sum(seconds for seconds, _ in parts), max(megabytes for _, megabytes in parts), written)


def show(name: str, seconds: float, megabytes: float, remark: str) -> None:
    print(f"{name:24}{seconds:7.1f} s {megabytes:5.0f} MB  {remark}", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--with-supplier", type=float, default=0.5, help="the share of accounts that have one"
    )
    parser.add_argument(
        "--history", type=int, default=252, help="business days to play; 0 leaves that part out"
    )
    options = parser.parse_args()
    os.environ.pop("EDI_GATEWAY_DATABASE_URL", None)  # never fill a real database with made-up accounts
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        first = cycle_day(folder / "first", options.with_supplier)
        segments = sum(path.read_bytes().count(b"~") for path in first.written)
        show("the day", first.seconds, first.megabytes, f"wrote {segments:,} segments")
        measure([sys.executable, "-m", "edi_gateway", "maps", "export", folder / "maps"])
        seconds, megabytes = measure([sys.executable, "-c", PYX12, folder / "maps", *first.written])
        lead = seconds / first.seconds
        show("pyx12 checking them", seconds, megabytes, f"{lead:.1f} times as long (target {LEAST_LEAD})")
        met = lead >= LEAST_LEAD and first.megabytes < MOST_MEGABYTES
        for label, most, times, days_before in (
            ("ten times the day", MOST_GROWTH, 10, 0),
            (f"after {options.history} days", MOST_AGEING, 1, options.history),
        )[: 2 if options.history else 1]:
            day = cycle_day(folder / label, options.with_supplier, times, days_before)
            ratio = day.seconds / first.seconds
            show(label, day.seconds, day.megabytes, f"{ratio:.2f} times as long (at most {most})")
            met &= ratio <= most
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
