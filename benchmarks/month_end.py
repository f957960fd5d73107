"""A month's report and a supplier's statement, after one year and after five. No month is closed.

The journal is synthetic: each business day has the totals of eight batches of bills and payments for twelve owners.
Exits 1 if either takes half as long again after five years.
"""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

from edi_gateway.accounting.months import show_month
from edi_gateway.basics.clock import Clock, from_maine
from edi_gateway.demo.sample_month import SAMPLE
from edi_gateway.exchange.partners import add_partner_file
from edi_gateway.home.gateway import Gateway
from edi_gateway.market.billing.statements import statement
from edi_gateway.market.journal.keeping import Heading, add_to_journal, fee_heading, tax_heading

OWNERS = ("utility", "standard-offer", "pine", *(f"supplier{n}" for n in range(9)))
BATCHES, MOST_RATIO = 8, 1.5


def batch(day: date) -> Iterator[tuple[Heading, Decimal]]:
    yield Heading(day, "utility", "received", "cash", "unapplied"), Decimal(48_000)
    for owner in OWNERS:
        yield Heading(day, owner, "charge", "receivable", "owner"), Decimal(4100)
        yield tax_heading(day, owner), Decimal(100)
        yield fee_heading(day, owner), Decimal(27)
        for age in range(4):
            yield Heading(day, owner, "payment", "unapplied", "receivable", age), Decimal(1000)


def fill(gateway: Gateway, first: date, last: date) -> None:
    for day in (first + timedelta(days=n) for n in range((last - first).days + 1)):
        if day.weekday() < 5:
            gateway.clock.fixed = from_maine(datetime.fromisoformat(f"{day}T18:00"))
            with gateway.write() as work:
                for _ in range(BATCHES):
                    add_to_journal(work, batch(day))


def milliseconds(work: Callable[[], object]) -> float:
    """The least CPU time of twenty tries."""
    times = []
    for _ in range(20):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return 1000 * min(times)


def measure(gateway: Gateway, month: str) -> dict[str, float]:
    return {
        "report": milliseconds(lambda: show_month(gateway, month)),
        "statement": milliseconds(lambda: statement(gateway, "pine", month)),
    }


def main() -> int:
    with TemporaryDirectory() as folder, closing(Gateway.create(Path(folder), Clock())) as gateway:
        add_partner_file(gateway, (SAMPLE / "pine.toml").read_bytes(), "pine.toml")
        fill(gateway, date(2022, 1, 1), date(2022, 12, 31))
        early = measure(gateway, "2022-12")
        fill(gateway, date(2023, 1, 1), date(2026, 12, 31))
        late = measure(gateway, "2026-12")
    for name, first in early.items():
        print(
            f"{name}: {first:.1f} ms after one year, {late[name]:.1f} after five: {late[name] / first:.2f}x"
        )
    return int(any(late[name] > MOST_RATIO * early[name] for name in early))


if __name__ == "__main__":
    sys.exit(main())
