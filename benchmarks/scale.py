"""The long jobs on PostgreSQL, for 1,650,000 accounts and for a tenth of that: `python benchmarks/scale.py`.

The gateway itself loads 1,650 made-up accounts, with opening balances and a month of reads. The last cycles of the
month are billed, with their 810s, and the others' reads are history. SQL then repeats those accounts under new numbers
in a database of format 0001. No payment is stored before the cycle day, and the archive's files are the sample's own.

Each job is one whole command, or three for the cycle day, on a private server with its usual settings. CPU time is
the command's and the server's together, and memory is the command's peak. Linux only. Exits 1 if a job takes over
12 times the CPU time at ten times the size, or needs 1 GB.
"""

import argparse
import multiprocessing
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

from alembic import command
from settlement import APRIL, MARCH, ONE_TELEMETERED_IN, add_reference
from sqlalchemy import Connection, inspect

from edi_gateway.basics.clock import Clock
from edi_gateway.demo.generator import CYCLES, MadeUpUtility, load
from edi_gateway.exchange.delivery import deliver
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import CycleRead, Service
from edi_gateway.market.billing.run import bill_reads
from edi_gateway.market.usage.hours import days
from edi_gateway.market.usage.intervals import DayOfIntervals
from edi_gateway.market.usage.tables import IntervalDay
from edi_gateway.store.database import Database
from edi_gateway.store.schema import alembic_config
from partners.tables import PartnerRecord

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.support.servers import Postgres

URL = "EDI_GATEWAY_DATABASE_URL"
ACCOUNTS, SAMPLE, SAMPLE_CYCLE = 1_650_000, 1_650, 80
MOST_RATIO, MOST_MEGABYTES = 12, 1000
DAY_NOW, LATER = "2022-03-30T16:00", "2022-04-05T09:00"

# In order. The first command to open the home migrates it.
JOBS = {
    "migration": (DAY_NOW, ["partner list"]),
    "day": (DAY_NOW, ["import reads reads.csv", "import payments payments.csv", "run"]),
    "check": (LATER, ["check"]),
    "settlement": (LATER, ["settle monthly 2022-03 --district BHD"]),
    "backup": (LATER, ["backup backup.zip"]),
}

# Each row of these tables is repeated for every `copy`. The other tables are taken once.
REPEATED = (
    *("account", "service", "supply_event", "read", "interval_day"),
    *("bill", "bill_share", "receivable", "entry", "outbound_document"),
)
SUFFIX = "to_char(copy, 'FM0000')"
BILL = "'B' || to_char((substr(reference, 2)::int - 1) * {copies} + copy + 1, 'FM0000000')"
IN_A_COPY = {
    **{name: f"{name} || {SUFFIX}" for name in ("number", "account", "meter", "supplier_account")},
    **{
        name: f"({name} - 1) * {{copies}} + copy + 1"
        for name in ("id", "bill_id", "receivable_id", "position")
    },
    "outbound_document.reference": BILL,
    "body": f"replace(replace(replace(body, reference, {BILL}), account, account || {SUFFIX}), "
    f"'M' || substr(account, 2), 'M' || substr(account, 2) || {SUFFIX})",
    "content": f"replace(content, substr(account, 2) || '\"', substr(account, 2) || {SUFFIX} || '\"')",
}
MULTIPLIED = ("counter.last", "outbound_file.documents", "system_load.mwh")


class Cost(NamedTuple):
    clock: float
    command: float
    server: float
    megabytes: float

    @property
    def cpu(self) -> float:
        return self.command + self.server


def make_sample(home: Path, billed_cycles: int) -> None:
    """In the current format, with the feeds of the next cycle day left in the home."""
    home.mkdir()
    with closing(Gateway.create(home, Clock())) as gateway:
        utility = MadeUpUtility(SAMPLE, cycle_size=SAMPLE_CYCLE)
        utility.first_load(gateway)
        with gateway.write() as work:
            work.update(PartnerRecord, layout="first-release")
        for day in range(CYCLES):
            gateway.clock.fixed = utility.moment(day)
            if day < CYCLES - billed_cycles:
                heading, *rows = utility.reads(day).splitlines()
                load(gateway, "reads", b"\n".join([heading + b",reason", *(r + b",history" for r in rows)]))
            else:
                load(gateway, "reads", utility.reads(day))
                bill_reads(gateway)
        deliver(gateway)
        with gateway.write() as work:
            work.delete(CycleRead, CycleRead.read_date < MARCH)  # or February's reads would be missing
            add_reference(work, SAMPLE)
            add_intervals(work)
        (home / "reads.csv").write_bytes(utility.reads(CYCLES))
        (home / "payments.csv").write_bytes(utility.payments(gateway, CYCLES))


def add_intervals(work: Work) -> None:
    chance = random.Random(1)
    for service in work.all(Service, Service.rate == "M-2", limit=SAMPLE // ONE_TELEMETERED_IN):
        work.update(Service, Service.account == service.account, telemetered=True)
        for day in days(MARCH, APRIL):
            recorded = DayOfIntervals.empty(day, 15)
            recorded.values = [chance.randrange(2_000, 9_000) * 1000 for _ in recorded.values]
            key = {"account": service.account, "meter": service.meter, "day": day}
            work.add(IntervalDay, **key, minutes=15, packed=recorded.packed())


def multiply(home: Path, copies: int) -> None:
    """Put so many copies of the sample, in format 0001, in the place of the sample and its feeds."""
    database = Database(os.environ[URL], home / "locks")
    with database.writing() as connection:
        run = connection.exec_driver_sql
        run("ALTER SCHEMA public RENAME TO sample; CREATE SCHEMA public")
        command.upgrade(alembic_config(connection), "0001")
        run("SET LOCAL session_replication_role = replica; SET LOCAL maintenance_work_mem = '1GB'")
        plain = "schemaname = 'public' AND indexname NOT IN (SELECT conname FROM pg_constraint)"
        indexes = run(f"SELECT indexname, indexdef FROM pg_indexes WHERE {plain}").all()
        for name, _ in indexes:
            run(f"DROP INDEX {name}")
        for table in set(inspect(connection).get_table_names()) - {"alembic_version"}:
            copy_table(connection, table, copies)
        for _, definition in indexes:
            run(definition)
        run("DROP SCHEMA sample CASCADE")
    database.engine.dispose()
    for feed in home.glob("*.csv"):  # the first two columns of each are what must differ
        heading, *rows = feed.read_text().splitlines()
        cells = (row.split(",", 2) for row in rows)
        lines = (f"{a}{copy:04d},{b}{copy:04d},{rest}" for a, b, rest in cells for copy in range(copies))
        feed.write_text("\n".join([heading, *lines]))


def copy_table(connection: Connection, table: str, copies: int) -> None:
    columns = {column["name"]: column for column in inspect(connection).get_columns(table)}
    changed = IN_A_COPY if table in REPEATED else {}
    values = [
        f"{name} * {copies}"
        if f"{table}.{name}" in MULTIPLIED
        else changed.get(f"{table}.{name}", changed.get(name, f'"{name}"')).format(copies=copies)
        for name in columns
    ]
    # A row's copies stay together, so that rows are stored in the order of their keys.
    key = ", ".join(
        f'"{name}"' for name in inspect(connection).get_pk_constraint(table)["constrained_columns"]
    )
    each = f"SELECT *, generate_series(0, {copies - 1 if changed else 0}) AS copy"
    connection.exec_driver_sql(
        f'INSERT INTO "{table}" SELECT {", ".join(values)} '
        f'FROM ({each} FROM (SELECT * FROM sample."{table}" ORDER BY {key}) AS ordered) AS copies'
    )
    if columns.get("id", {}).get("autoincrement"):
        connection.exec_driver_sql(
            f"SELECT setval(pg_get_serial_sequence('{table}', 'id'), max(id)) FROM \"{table}\""
        )


def apart(job: Callable[..., None], *arguments: Any) -> None:
    """In another process, because a child's peak memory starts from its parent's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as other:
        other.submit(job, *arguments).result()


def server_seconds(server: Postgres) -> float:
    """The CPU time of the server's processes so far, ended ones included."""
    time.sleep(0.2)  # for those that are ending
    ticks = 0
    for file in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            fields = file.read_text().rpartition(")")[2].split()
            if server.pid in (int(file.parent.name), int(fields[1])):
                ticks += sum(map(int, fields[11:15]))
    return ticks / os.sysconf("SC_CLK_TCK")


def measure(server: Postgres, home: Path, now: str, commands: list[str]) -> Cost:
    before, began, seconds, kilobytes = server_seconds(server), time.perf_counter(), 0.0, 0
    for words in commands:
        gateway = [sys.executable, "-m", "edi_gateway", "--home", str(home), "--now", now]
        with tempfile.TemporaryFile("w+") as output:
            child = subprocess.Popen([*gateway, *words.split()], cwd=home, stdout=output, stderr=output)
            _, status, used = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
            if child.returncode:
                output.seek(0)
                sys.exit(f"`{words}` failed:\n{output.read(2000)}")
        seconds, kilobytes = seconds + used.ru_utime + used.ru_stime, max(kilobytes, used.ru_maxrss)
    return Cost(time.perf_counter() - began, seconds, server_seconds(server) - before, kilobytes / 1024)


def costs(server: Postgres, sample: str, home: Path, accounts: int) -> Iterator[tuple[str, Cost]]:
    os.environ[URL] = server.url(name := server.new_database(like=sample))
    apart(multiply, home, accounts // SAMPLE)
    server.execute(name, "VACUUM ANALYZE")  # as a database in use would have been
    server.execute(name, "CHECKPOINT")
    facts = "pg_size_pretty(pg_database_size(current_database())), count(*) FROM bill"
    for job, (now, commands) in JOBS.items():
        if job in ("migration", "check"):
            size, bills = server.execute(name, f"SELECT {facts}")[0]
            print(f"{accounts:,} accounts and {bills:,} bills, in {size}", flush=True)
        yield job, measure(server, home, now, commands)
    server.execute("postgres", f"DROP DATABASE {name} WITH (FORCE)")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accounts", type=int, default=ACCOUNTS, help=f"a multiple of {10 * SAMPLE:,}")
    parser.add_argument("--billed-cycles", type=int, default=CYCLES, help=f"of the month's {CYCLES}")
    options = parser.parse_args()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package is compiled
    server, tenth, met = Postgres(durable=True), dict[str, Cost](), True
    try:
        with tempfile.TemporaryDirectory() as folder:
            os.environ[URL] = server.url(sample := server.new_database())
            apart(make_sample, Path(folder, "sample"), options.billed_cycles)
            for accounts in (options.accounts // 10, options.accounts):
                home = shutil.copytree(Path(folder, "sample"), Path(folder, str(accounts)))
                for job, cost in costs(server, sample, home, accounts):
                    small = tenth.setdefault(job, cost)
                    ratio = cost.cpu / small.cpu
                    print(
                        f"  {job:11}{cost.clock:7.1f} s by the clock, {cost.cpu:6.1f} s of CPU "
                        f"({cost.server:5.1f} the server's), {cost.megabytes:4.0f} MB"
                        + ("" if cost is small else f": {ratio:.1f} times the CPU"),
                        flush=True,
                    )
                    met &= ratio <= MOST_RATIO and cost.megabytes < MOST_MEGABYTES
    finally:
        server.remove()
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
