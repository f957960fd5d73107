"""A cycle day on 165,000 made-up accounts, beside pyx12: `python benchmarks/cycle_day.py`.

The day is three whole commands: import 8,000 reads, import 8,000 payments, and a run that also answers 1,000
requests. pyx12 only checks the X12 which that run wrote. The day is also shown as one run that finds its feeds in
the feeds folder. Then comes a day ten times as large, and the same day after a year of trading, which takes long to
play. Time is CPU time, start-up included. Exits 1 if a target is missed.
"""

import argparse
import gc
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

from validate import ROUNDS, measure

ACCOUNTS, READS, REQUESTS = 165_000, 8_000, 1_000
LEAST_LEAD, MOST_MEGABYTES, MOST_GROWTH, MOST_AGEING = 3, 500, 1.2, 1.5

PYX12 = """
import sys
from pyx12.params import ParamsBase
from pyx12.x12n_document import x12n_document
sys.exit(not all(x12n_document(ParamsBase(), path, None, None, map_path=sys.argv[1]) for path in sys.argv[2:]))
"""


class Day(NamedTuple):
    seconds: float
    megabytes: float


def prepare(
    home: Path, times: int, days_before: int, with_supplier: float, awards: bool = False, smaller: int = 1
) -> str:
    """Make a home and play the days before. Leave the day's input ready, and give its time."""
    from edi_gateway.basics.clock import Clock
    from edi_gateway.daily.run import run_exchange
    from edi_gateway.demo.generator import MadeUpUtility
    from edi_gateway.home.gateway import Gateway

    gc.set_threshold(1_000_000)  # as the command does
    home.mkdir()
    (home / "gateway.toml").write_text("exchange.still_seconds = 0\n")
    gateway = Gateway.create(home, Clock())
    utility = MadeUpUtility(
        ACCOUNTS // smaller, with_supplier=with_supplier, cycle_size=times * READS // smaller, awards=awards
    )
    utility.first_load(gateway)
    for day in range(days_before):
        print(f"playing day {day + 1} of {days_before}", end="\r", file=sys.stderr)
        utility.bring(gateway, day, REQUESTS // 10 // smaller)
        run_exchange(gateway)
        utility.acknowledge(gateway)
        for taken in home.glob("mailboxes/*/from-utility/*"):
            taken.unlink()
    if days_before:
        run_exchange(gateway)  # the first day has no 997s to take in, so neither has this
    (home / "reads.csv").write_bytes(utility.reads(days_before))
    (home / "payments.csv").write_bytes(utility.payments(gateway, days_before))
    utility.send(gateway, days_before, utility.requests(days_before, times * REQUESTS // smaller))
    gateway.close()
    return f"{utility.date_of(days_before)}T16:00"


def prepared(
    home: Path, options: argparse.Namespace, times: int = 1, days_before: int = 0
) -> Callable[..., Day]:
    """Gives a function that does the day, each time in a fresh copy of the home."""
    # Apart, because a child's peak memory starts from its parent's.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as apart:
        kind = options.with_supplier, options.awards, options.smaller
        return day_in(home, apart.submit(prepare, home, times, days_before, *kind).result())


def prepared_by(checkout: Path, home: Path, with_supplier: float) -> Callable[..., Day]:
    """The same day, prepared and done by another release, from its own checkout and environment."""
    script = f"import cycle_day as c; print(c.prepare(c.Path({str(home)!r}), 1, 0, {with_supplier}))"
    python = checkout / ".venv/bin/python"
    now = subprocess.check_output([python, "-c", script], cwd=checkout / "benchmarks", text=True)
    return day_in(home, now.strip(), python)


def day_in(home: Path, now: str, python: Path | str = sys.executable) -> Callable[..., Day]:
    copy = home.with_name("copy")
    gateway = [python, "-P", "-m", "edi_gateway", "--home", copy, "--now", now]
    commands = (
        ["import", "reads", home / "reads.csv"],
        ["import", "payments", home / "payments.csv"],
        ["run"],
    )

    def day(*, as_one_run: bool = False) -> Day:
        shutil.rmtree(copy, ignore_errors=True)
        shutil.copytree(home, copy)
        for feed in copy.glob("*.csv") if as_one_run else ():
            feed.rename(copy / "feeds" / feed.name)
        os.sync()
        parts = [measure([*gateway, *command]) for command in (commands[-1:] if as_one_run else commands)]
        return Day(sum(seconds for seconds, _ in parts), max(megabytes for _, megabytes in parts))

    return day


def in_turn(*contenders: Callable[[], Day]) -> list[Day]:
    """The quickest round of each. A shared machine's speed drifts, so they take turns."""
    rounds = [[contender() for contender in contenders] for _ in range(ROUNDS)]
    return [min(each) for each in zip(*rounds, strict=True)]


def show(name: str, day: Day, remark: str = "") -> None:
    print(f"{name:24}{day.seconds:7.1f} s {day.megabytes:5.0f} MB  {remark}", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--with-supplier", type=float, default=0.5, help="the share of accounts that have one"
    )
    parser.add_argument(
        "--history", type=int, default=252, help="business days to play; 0 leaves that part out"
    )
    parser.add_argument(
        "--beside", type=Path, help="a checkout of another release, to do the same day in turn"
    )
    parser.add_argument("--awards", action="store_true", help="standard offer has providers, who get 810s")
    parser.add_argument("--times", type=int, default=10, help="the size of the larger day; 0 leaves it out")
    parser.add_argument(
        "--smaller", type=int, default=1, help="divides the utility's size, so that a year plays sooner"
    )
    options = parser.parse_args()
    if options.beside and options.smaller > 1:
        parser.error("--beside compares at full size")
    os.environ.pop("EDI_GATEWAY_DATABASE_URL", None)  # never fill a real database with made-up accounts
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package is compiled, as pyx12 is
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measure([sys.executable, "-m", "edi_gateway", "maps", "export", folder / "maps"])

        def written() -> list[Path]:
            return sorted(folder.glob("copy/mailboxes/*/from-utility/*.x12"))

        first = prepared(folder / "first", options)
        ours, unattended, theirs = in_turn(
            first,
            partial(first, as_one_run=True),
            lambda: Day(*measure([sys.executable, "-c", PYX12, folder / "maps", *written()])),
        )
        lead = theirs.seconds / ours.seconds
        show("the day", ours, f"wrote {sum(path.read_bytes().count(b'~') for path in written()):,} segments")
        show("pyx12 checking them", theirs, f"{lead:.1f} times as long (target {LEAST_LEAD})")
        show(
            "the day as one run",
            unattended,
            f"pyx12 takes {theirs.seconds / unattended.seconds:.1f} times as long",
        )
        met = (lead >= LEAST_LEAD or options.smaller > 1) and ours.megabytes < MOST_MEGABYTES
        if options.beside:
            other = prepared_by(options.beside.absolute(), folder / "other", options.with_supplier)
            plain, day = in_turn(first, other)
            show(
                "the other release's day",
                day,
                f"ours, in turn with it, takes {plain.seconds / day.seconds:.2f} times as long",
            )
            met &= plain.seconds <= day.seconds
        others = [(f"{options.times} times the day", MOST_GROWTH * options.times, options.times, 0)] * bool(
            options.times
        )
        others += [(f"after {options.history} days", MOST_AGEING, 1, options.history)] * bool(options.history)
        for label, most, times, days_before in others:
            plain, day = in_turn(first, prepared(folder / label, options, times, days_before))
            ratio = day.seconds / plain.seconds
            show(label, day, f"{ratio:.2f} times the day's {plain.seconds:.1f} s (at most {most:g})")
            met &= ratio <= most
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
