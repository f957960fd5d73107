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
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from validate import ROUNDS, measure

ACCOUNTS, READS, REQUESTS = 165_000, 8_000, 1_000
LEAST_LEAD, MOST_MEGABYTES, MOST_GROWTH, MOST_AGEING = 5, 500, 1.2, 1.5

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
    commands = (
        ["import", "reads", home / "reads.csv"],
        ["import", "payments", home / "payments.csv"],
        ["run"],
    )

    def day(*, as_one_run: bool = False) -> Day:
        copy = home.with_name(f"{home.name} {'as one run' if as_one_run else 'done'}")
        gateway = [python, "-P", "-m", "edi_gateway", "--home", copy, "--now", now]
        shutil.rmtree(copy, ignore_errors=True)
        shutil.copytree(home, copy)
        for feed in copy.glob("*.csv") if as_one_run else ():
            feed.rename(copy / "feeds" / feed.name)
        os.sync()
        parts = [measure([*gateway, *command]) for command in (commands[-1:] if as_one_run else commands)]
        return Day(sum(seconds for seconds, _ in parts), max(megabytes for _, megabytes in parts))

    return day


def side_by_side(*contenders: Callable[[], Day], rounds: int = 1) -> list[Day]:
    """The mean of each. A shared machine's speed drifts from one minute to the next, so all run at once on one core.

    Each goes again and again until the slowest has had its rounds.
    """
    done: list[list[Day]] = [[] for _ in contenders]

    def keep_going(contender: Callable[[], Day], own: list[Day]) -> None:
        if hasattr(os, "sched_setaffinity"):  # it pins this thread, and what this thread starts
            os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
        try:
            while min(map(len, done)) < rounds:
                own.append(contender())
        except BaseException:
            own += [Day(0, 0)] * rounds  # so that the others stop
            raise

    with ThreadPoolExecutor(len(contenders)) as threads:
        list(threads.map(keep_going, contenders, done))
    return [Day(fmean(day.seconds for day in own), max(day.megabytes for day in own)) for own in done]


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
        "--beside", type=Path, help="a checkout of another release, to do the same day side by side"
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

        first = prepared(folder / "first", options)
        alone = first()
        written = [
            Path(shutil.copy(path, folder))
            for path in folder.glob("first done/mailboxes/*/from-utility/*.x12")
        ]
        show(
            "the day, alone",
            alone,
            f"wrote {sum(path.read_bytes().count(b'~') for path in written):,} segments",
        )
        releases = {"the day": first}
        if options.beside:
            releases["the other's"] = prepared_by(
                options.beside.absolute(), folder / "other", options.with_supplier
            )
        ways = {
            name + way: partial(day, as_one_run=bool(way))
            for name, day in releases.items()
            for way in ("", " as one run")
        }
        theirs, *days = side_by_side(
            lambda: Day(*measure([sys.executable, "-c", PYX12, folder / "maps", *written])), *ways.values()
        )
        show("pyx12 checking them", theirs)
        for label, day in zip(ways, days, strict=True):
            show(label, day, f"pyx12 takes {theirs.seconds / day.seconds:.1f} times as long")
        ours = days[0]
        met = (
            theirs.seconds >= LEAST_LEAD * days[1].seconds or options.smaller > 1
        ) and ours.megabytes < MOST_MEGABYTES
        if options.beside:
            print(f"the day takes {ours.seconds / days[2].seconds:.2f} times as long as the other's")
            met &= ours.seconds <= days[2].seconds
        others = [(f"{options.times} times the day", MOST_GROWTH * options.times, options.times, 0)] * bool(
            options.times
        )
        others += [(f"after {options.history} days", MOST_AGEING, 1, options.history)] * bool(options.history)
        for label, most, times, days_before in others:
            plain, day = side_by_side(
                first,
                prepared(folder / label, options, times, days_before),
                rounds=1 if times > 1 else ROUNDS,
            )
            ratio = day.seconds / plain.seconds
            show(label, day, f"{ratio:.2f} times the day's {plain.seconds:.1f} s (at most {most:g})")
            met &= ratio <= most
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
