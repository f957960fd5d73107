"""One worker against two on PostgreSQL: `python benchmarks/workers.py`.

Each gets its own copy of the same heavy day: reads to bill, payments to post and requests to answer. A worker is a
whole `edi-gateway run`. The server is a private one on this machine, with its usual settings, so it competes with the
workers for the cores. Time is by the clock, start-up included. Exits 1 if two workers send anything but what one does.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing
from pathlib import Path

from edi_gateway.audit import check
from edi_gateway.basics.clock import MAINE, Clock
from edi_gateway.demo.generator import MadeUpUtility
from edi_gateway.home.gateway import Gateway
from transactions import parse_body, read_interchanges

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.support.servers import Postgres

URL = "EDI_GATEWAY_DATABASE_URL"


def prepare(home: Path, reads: int) -> str:
    """Leave the day's input ready, and give its time."""
    home.mkdir()
    (home / "gateway.toml").write_text("exchange.still_seconds = 0\n")
    with closing(Gateway.create(home, Clock())) as gateway:
        utility = MadeUpUtility(reads + reads // 4, cycle_size=reads)
        utility.first_load(gateway)
        utility.bring(gateway, 0, requests=reads // 40)
    return f"{utility.moment(0).astimezone(MAINE):%Y-%m-%dT%H:%M}"


def run_workers(home: Path, now: str, workers: int) -> tuple[float, list[int]]:
    """The seconds until the last has ended, and the bills that each made."""
    command = [sys.executable, "-m", "edi_gateway", "--home", str(home), "--now", now, "run", "--json"]
    started = time.perf_counter()
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(workers)]
    results = [json.loads(process.communicate()[0]) for process in processes]
    return time.perf_counter() - started, [result["bills"] for result in results]


def what_was_sent(home: Path) -> Counter[tuple[object, ...]]:
    """Each invoice by partner, account and amount, and every other set by partner and type."""
    sent = Counter[tuple[object, ...]]()
    for path in home.glob("mailboxes/*/from-utility/*.x12"):
        (interchange,) = read_interchanges(path.read_bytes())
        for each in interchange.groups[0].sets:
            invoice = parse_body(each.type, each.body) if each.type == "810" else None
            sent[path.parts[-3], each.type, invoice and (invoice.account, invoice.total)] += 1
    return sent


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reads", type=int, default=40_000)
    parser.add_argument("--workers", type=int, default=2, help="to set against one")
    options = parser.parse_args()
    server, seconds, sent, books_agree = Postgres(durable=True), [], [], True
    try:
        with tempfile.TemporaryDirectory() as folder:
            os.environ[URL] = server.url(day := server.new_database())
            now = prepare(Path(folder, "day"), options.reads)
            server.execute(day, "VACUUM ANALYZE")
            for workers in (1, options.workers):
                os.environ[URL] = server.url(server.new_database(like=day))
                home = shutil.copytree(Path(folder, "day"), Path(folder, f"run-{len(seconds)}"))
                took, bills = run_workers(home, now, workers)
                print(f"{workers} at work: {took:5.1f} s, bills {' + '.join(f'{each:,}' for each in bills)}")
                seconds.append(took)
                sent.append(what_was_sent(home))
                with closing(Gateway.open(home, Clock())) as gateway:
                    books_agree &= check(gateway).ok
    finally:
        server.remove()
    same = sent[0] == sent[1] and books_agree
    print(
        f"{options.workers} workers are {seconds[0] / seconds[1]:.2f} times as fast as one, on {os.cpu_count()} cores"
    )
    print(f"the same {sent[0].total():,} documents, and the books agree" if same else "THE RESULTS DIFFER")
    return 0 if same else 1


if __name__ == "__main__":
    sys.exit(main())
