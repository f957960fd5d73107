"""The console and the portal with 165,000 accounts and a million documents: `python benchmarks/desk.py`.

A made-up utility trades for a month, and that month's files and documents are copied into earlier months until
there are a million. Every page is then fetched over HTTP from a real `serve`: first at rest, and then while
that same server runs a cycle day. Times are wall-clock. Exits 1 if a page's 95th percentile is 200 ms or more.
"""

import argparse
import os
import random
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import date, datetime, timedelta
from itertools import product
from pathlib import Path
from typing import Any

import httpx
from sqlalchemy import func, insert, literal, select, text

from edi_gateway.access import tokens
from edi_gateway.basics.clock import Clock
from edi_gateway.basics.spreadsheet import to_csv
from edi_gateway.daily.run import run_exchange
from edi_gateway.daily.tables import Run
from edi_gateway.demo.generator import MadeUpUtility, load
from edi_gateway.exchange.outcomes import OUTCOMES
from edi_gateway.exchange.tables import InboundDocument, InboundFile, InboundInterchange
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import SupplyEvent
from edi_gateway.market.ledger.tables import Remittance
from edi_gateway.market.settlement.jobs import send_out
from edi_gateway.market.settlement.settling import settle_day
from edi_gateway.market.usage.tables import Read
from edi_gateway.store.transaction import table_of
from outbound.tables import OutboundDocument, OutboundFile

MOST_MILLISECONDS, REQUESTS_A_DAY, DAYS = 200, 1000, 21
APART = 10**7  # between the ids of one copy of the month and the next
_AMOUNTS = (("58.24", "58.24"), ("100", ""), ("5000", ""), ("", "-0.01"))  # the last matches nothing

Pages = dict[str, Callable[[], str]]


def trade(gateway: Gateway, utility: MadeUpUtility) -> None:
    """One account in fifty has an accent in its name, and one supplier sends no 997s for the last week."""
    utility.customers[::50] = [each._replace(name=f"{each.name} CÔTÉ") for each in utility.customers[::50]]
    utility.first_load(gateway)
    for day in range(DAYS):
        print(f"playing day {day + 1} of {DAYS}", end="\r", file=sys.stderr)
        utility.bring(gateway, day, REQUESTS_A_DAY)
        run_exchange(gateway)
        if day < DAYS - 5:
            utility.acknowledge(gateway)
    settle(gateway, utility.date_of(DAYS - 2))


def settle(gateway: Gateway, day: date) -> None:
    """On flat profiles: only the size of the result matters here."""
    hours = range(1, 25)
    shapes = product(("residential", "small", "large"), range(1, 13), ("weekday", "weekend"), hours)
    for kind, headings, rows in (
        ("profiles", "district class month day_type hour_ending kw", [("BHD", *each, 1) for each in shapes]),
        ("losses", "district voltage factor", [("BHD", "secondary", "1.07")]),
        ("system-load", "district date hour_ending mwh", [("BHD", day, hour, 200) for hour in hours]),
    ):
        load(gateway, kind, to_csv(headings.split(), rows).encode())
    settle_day(gateway, "BHD", day)
    send_out(gateway)


def copy_month(work: Work, copy: int) -> None:
    """Below the real month's ids, as older rows would be."""
    shifted = {"id", "file_id", "interchange_id", "answers"}
    for model in (InboundFile, InboundInterchange, InboundDocument, OutboundFile, OutboundDocument):
        table = table_of(model)
        dated = table.c.get("received_at", table.c.get("created_at"))
        for moment in work.distinct(dated, table.c.id > 0) if dated is not None else [None]:
            values: dict[str, Any] = {c.name: c - copy * APART if c.name in shifted else c for c in table.c}
            where = [table.c.id > 0]
            if moment:
                values[dated.name] = literal(moment - timedelta(days=30 * copy), dated.type)
                where.append(dated == moment)
            if "reference" in values:
                values["reference"] = table.c.reference + f"-{copy}"
            if model in (InboundInterchange, OutboundFile):
                values["control"] = table.c.control + copy * 10**5
            work.connection.execute(
                insert(table).from_select(list(values), select(*values.values()).where(*where))
            )


def fill(gateway: Gateway, documents: int) -> None:
    copy = 0
    while True:
        with gateway.write() as work:
            if work.count(InboundDocument) + work.count(OutboundDocument) >= documents:
                if gateway.database.is_postgres:  # as its autovacuum would have, over those months
                    work.connection.execute(text("ANALYZE"))
                return
            copy_month(work, copy := copy + 1)


def pages_of(gateway: Gateway, utility: MadeUpUtility) -> Pages:
    """For each page, a way to pick one of its addresses."""
    pick, customers = random.Random(1).choice, utility.customers
    with gateway.read() as work:

        def some(model: Any, column: str, *where: Any) -> list[Any]:
            query = select(getattr(model, column)).where(model.id > 0, *where).order_by(func.random())
            return [value for (value,) in work.rows(query.limit(200))]

        sent = {
            kind: some(OutboundDocument, "id", OutboundDocument.kind == kind)
            for kind in ("810", "820", "814-4")
        }
        received = some(InboundDocument, "id")
        references = some(OutboundDocument, "reference", OutboundDocument.kind == "810")
        reads = some(Read, "id")
        remitted = [(each.partner, each.reference) for each in work.all(Remittance, Remittance.cash)]
        traces = some(Remittance, "ach_trace", Remittance.cash)
        files = {"in": some(InboundFile, "id"), "out": some(OutboundFile, "id")}
    partners, kinds = list(utility.suppliers), ("810", "820", "814", "814-6", "824")
    return {
        "today": lambda: "/",
        "day's proof": lambda: f"/proof?day={pick(('', *map(utility.date_of, range(DAYS))))}",
        "readiness": lambda: "/readiness",
        "search: account": lambda: f"/search?q={pick(customers).account}",
        "search: name": lambda: f"/search?q={pick(customers).name}",
        "search: unknown name": lambda: f"/search?q={pick(('zimmer', 'quill pen', 'nobody here'))}",
        "search: address": lambda: f"/search?q={pick(range(1, 400))} example rd {pick(('bangor', 'orono'))}",
        "search: reference": lambda: f"/search?q={pick(references)}",
        "search: control number": lambda: f"/search?q={pick(range(1, 100))}",
        "search: trace number": lambda: f"/search?q={pick(traces)}",
        "account": lambda: f"/accounts/{pick(customers).account}",
        "account's tabs": lambda: f"/accounts/{pick(customers).account}?view={pick(('facts', 'reads'))}",
        "read": lambda: f"/reads/{pick(reads)}",
        "bill": lambda: f"/bills/{pick(references)}",
        "exceptions": lambda: f"/exceptions{pick(('', '?show=closed', '?kind=997-overdue', '/1'))}",
        "documents": lambda: f"/documents{pick(('', '?direction=in', '?direction=out'))}",
        "documents, filtered": lambda: f"/documents?partner={pick(partners)}&type={pick(('', *kinds))}",
        "documents by outcome": lambda: (
            f"/documents?partner={pick(('', *partners))}&outcome={pick(OUTCOMES)}"
        ),
        "documents by amount": lambda: "/documents?least={}&most={}".format(*pick(_AMOUNTS)),
        "document received": lambda: f"/documents/in/{pick(received)}",
        **{f"document: {kind}": lambda ids=ids: f"/documents/out/{pick(ids)}" for kind, ids in sent.items()},
        "files": lambda: f"/files?partner={pick(('', *partners))}&type={pick(('', '810', '814', '997'))}",
        **{f"file {way}": lambda way=way: f"/files/{way}/{pick(files[way])}" for way in files},
        "partners": lambda: "/partners",
        "partner": lambda: f"/partners/{pick(partners)}?month=2022-03",
        **{
            f"partner's {tab}": lambda tab=tab: f"/partners/{pick(partners)}/{tab}"
            for tab in ("customers", "prices", "profile")
        },
        "why an 820 is short": lambda: "/partners/{}/820?reference={}".format(*pick(remitted)),
        "why the next 820 is short": lambda: f"/partners/{pick(partners)}/820",
        "settlement": lambda: "/settlement",
        "forms and runs": lambda: pick(("/direct-payments", "/prices", "/drops", "/pending-orders", "/runs")),
    }


def portal_pages(gateway: Gateway, partner: str) -> Pages:
    pick = random.Random(1).choice
    with gateway.read() as work:

        def some(model: Any, column: str, *where: Any) -> list[Any]:
            query = select(getattr(model, column)).where(model.partner == partner, model.id > 0, *where)
            return [value for (value,) in work.rows(query.order_by(func.random()).limit(200))]

        customers = work.distinct(SupplyEvent.account, SupplyEvent.supplier == partner)
        keys = {
            "documents/in": some(InboundDocument, "id"),
            "documents/out": some(OutboundDocument, "id", OutboundDocument.file_id.is_not(None)),
            "files/in": some(InboundFile, "id"),
            "files/out": some(OutboundFile, "id"),
            "remittances": [*some(Remittance, "reference"), "next"],
            "accounts": some(OutboundDocument, "account", OutboundDocument.kind == "810"),
        }
        advices = some(OutboundDocument, "id", OutboundDocument.kind == "820")
    filters = ("", "type=810", "type=814-6", "direction=in", "outcome=rejected", "least=100")
    pages: Pages = {
        "overview": lambda: "/",
        "customers": lambda: f"/accounts?after={pick(('', pick(customers)))}",
        "search": lambda: f"/search?q={pick((pick(customers), 'sample', 'zimmer', 'B0000100'))}",
        "documents": lambda: f"/documents?{pick(filters)}",
        "an 820's lines": lambda: f"/documents/out/{pick(advices)}",
        **{f"{path}/N": lambda path=path: f"/{path}/{pick(keys[path])}" for path in keys},
        **{path: lambda path=path: f"/{path}?month=2022-03" for path in ("remittances", "statements")},
        **{
            path: lambda path=path: f"/{path}"
            for path in ("files", "rejections", "prices", "settlement", "profiles", "calendar")
        },
        "forms": lambda: pick(
            ("/direct-payments", "/requests", "/validate", "/profile", "/people", "/tokens")
        ),
    }
    return {f"portal: {name}": lambda path=path: f"/portal{path()}" for name, path in pages.items()}


def largest_supplier(gateway: Gateway) -> str:
    with gateway.read() as work:
        return max(work.partners, key=lambda each: work.count(SupplyEvent, SupplyEvent.supplier == each))


@contextmanager
def signed_in(gateway: Gateway, now: datetime, partner: str) -> Iterator[httpx.Client]:
    command = [sys.executable, "-u", "-m", "edi_gateway", "--home", gateway.home, "--now", now.isoformat()]
    with subprocess.Popen(
        [*command, "serve", "--port", "0"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as server:
        try:
            address = next(
                found[0] for line in server.stdout if (found := re.search(r"http\S+/console", line))
            )
            with httpx.Client(
                base_url=address, follow_redirects=True, timeout=None, trust_env=False
            ) as client:
                secret, _ = tokens.create(gateway, "benchmark-admin", "admin")
                client.post("/sign-in", data=hidden(client, "/sign-in") | {"token": secret})
                secret, _ = tokens.create(gateway, f"{partner} desk", "supplier", partner=partner)
                portal = str(client.base_url.join("/portal/sign-in"))
                client.post(portal, data=hidden(client, portal) | {"token": secret})
                yield client
        finally:
            server.terminate()


def hidden(client: httpx.Client, path: str) -> dict[str, str]:
    return dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', client.get(path).text))


def fetch(client: httpx.Client, pages: Pages, times: dict[str, list[float]]) -> None:
    for name, address in pages.items():
        asked, started = address(), time.perf_counter()
        client.get(client.base_url.join(asked) if asked.startswith("/portal") else asked).raise_for_status()
        times[name].append(1000 * (time.perf_counter() - started))


def percentile(times: list[float], share: float) -> float:
    return sorted(times)[round(share * (len(times) - 1))]


def measure(gateway: Gateway, utility: MadeUpUtility, rounds: int) -> bool:
    supplier, resting, busy = largest_supplier(gateway), defaultdict(list), defaultdict(list)
    pages = pages_of(gateway, utility) | portal_pages(gateway, supplier)
    with gateway.read() as work:
        latest = work.first(Run, Run.job == "exchange", order=[Run.id.desc()]).started_at
        count = work.count(InboundDocument) + work.count(OutboundDocument)
    day = next(day for day in range(DAYS, 500) if utility.moment(day) > latest)
    gateway.clock.fixed = utility.moment(day)
    with signed_in(gateway, utility.moment(day), supplier) as client:
        fetch(client, pages, defaultdict(list))  # templates are compiled when first used
        for _ in range(rounds):
            fetch(client, pages, resting)
        load(gateway, "reads", utility.reads(day))
        load(gateway, "payments", utility.payments(gateway, day))
        form = hidden(client, "/") | {"confirmed": "yes"}
        run = threading.Thread(target=client.post, args=("/run",), kwargs={"data": form})
        started = time.perf_counter()
        run.start()
        while run.is_alive():
            fetch(client, pages, busy)
    print(
        f"{utility.accounts:,} accounts, {count:,} documents; the run took {time.perf_counter() - started:.0f} s"
    )
    print(f"{'ms':26}{'median':>8}{'p95':>8}{'in a run':>12}{'p95':>8}")
    for name in pages:
        figures = [percentile(times[name], share) for times in (resting, busy) for share in (0.5, 0.95)]
        print("{:26}{:8.0f}{:8.0f}{:12.0f}{:8.0f}".format(name, *figures))
    print(f"each page {rounds} times at rest, and {len(busy['today'])} times in the run")
    return all(
        percentile(each, 0.95) < MOST_MILLISECONDS for times in (resting, busy) for each in times.values()
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accounts", type=int, default=165_000)
    parser.add_argument("--documents", type=int, default=1_000_000)
    parser.add_argument("--rounds", type=int, default=20, help="how often each page is fetched at rest")
    parser.add_argument("--keep", type=Path, help="a folder to build the home in, or to use again")
    parser.add_argument(
        "--database-url", help="an empty PostgreSQL database, which is filled with made-up data"
    )
    options = parser.parse_args()
    os.environ.pop("EDI_GATEWAY_DATABASE_URL", None)  # never fill a real database with made-up accounts
    with tempfile.TemporaryDirectory() as scratch:
        home, utility = (options.keep or Path(scratch)) / "desk-benchmark", MadeUpUtility(options.accounts)
        if new := not home.exists():
            home.mkdir(parents=True)
            url = f'database_url = "{options.database_url}"\n' if options.database_url else ""
            (home / "gateway.toml").write_text(f"{url}exchange.still_seconds = 0\n")
        with closing(Gateway.create(home, Clock())) as gateway:
            if new:
                trade(gateway, utility)
            fill(gateway, options.documents)
            return 0 if measure(gateway, utility, options.rounds) else 1


if __name__ == "__main__":
    sys.exit(main())
