"""The API's lists and look-ups over HTTP, on the home that `desk.py --keep FOLDER` leaves: `api.py FOLDER`.

Each is also shown as a multiple of `/me`, which does nothing but check the token.
Exits 1 if a 95th percentile is 200 ms or more.
"""

import argparse
import random
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import httpx

from edi_gateway.access import tokens
from edi_gateway.basics.clock import Clock
from edi_gateway.home.gateway import Gateway
from edi_gateway.market.accounts.tables import Account
from outbound.tables import OutboundDocument

MOST_MILLISECONDS = 200


def addresses(gateway: Gateway) -> dict[str, Callable[[], str]]:
    pick = random.Random(1).choice
    with gateway.read() as work:
        partners, accounts = list(work.partners), work.all(Account)
        bills = work.all(OutboundDocument, OutboundDocument.id > 0, OutboundDocument.kind == "810", limit=500)
    return {
        "me": lambda: "/me",
        "search": lambda: f"/search?q={pick(accounts).name}",
        "accounts": lambda: f"/accounts?cycle={pick(accounts).cycle}&cursor={pick(accounts).number}",
        "account": lambda: f"/accounts/{pick(accounts).number}",
        "customers": lambda: f"/partners/{pick(partners)}/customers?cursor={pick(accounts).number}",
        "documents": lambda: f"/documents?partner={pick(partners)}&type={pick(('810', '814', '820'))}",
        "documents of an account": lambda: f"/documents?account={pick(bills).account}",
        "documents by reference": lambda: f"/documents?reference={pick(bills).reference}",
        "document": lambda: f"/documents/out/{pick(bills).id}",
        "files": lambda: f"/files?partner={pick(partners)}",
        "payments": lambda: pick(("/payments", f"/payments?account={pick(accounts).number}")),
        "remittances": lambda: f"/remittances?partner={pick(partners)}",
        "exceptions": lambda: "/exceptions",
        "metrics": lambda: "/metrics",
    }


def measure(client: httpx.Client, address: Callable[[], str], rounds: int) -> tuple[float, float]:
    times = []
    for _ in range(rounds + 1):
        asked, started = address(), time.perf_counter()
        client.get(asked).raise_for_status()
        times.append(1000 * (time.perf_counter() - started))
    return statistics.median(times[1:]), statistics.quantiles(times[1:], n=20)[-1]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rounds", type=int, default=40)
    options = parser.parse_args()
    home = options.folder / "desk-benchmark"
    with closing(Gateway.open(home, Clock())) as gateway:
        asked, (secret, _) = addresses(gateway), tokens.create(gateway, "benchmark", "viewer")
    command = [sys.executable, "-m", "edi_gateway", "--home", home, "--now", "2022-04-01T09:00"]
    with subprocess.Popen([*command, "serve", "--port", "0"], stdout=subprocess.PIPE, text=True) as server:
        try:
            root = re.search(r"http://[\d.:]+", server.stdout.readline())[0]
            headers = {"Authorization": f"Bearer {secret}"}
            with httpx.Client(base_url=f"{root}/api/v1", headers=headers, trust_env=False) as client:
                figures = {name: measure(client, address, options.rounds) for name, address in asked.items()}
        finally:
            server.terminate()
    print(f"{'ms':26}{'median':>8}{'p95':>8}{'x /me':>8}")
    for name, (median, slow) in figures.items():
        print(f"{name:26}{median:8.0f}{slow:8.0f}{median / figures['me'][0]:8.1f}")
    return 0 if all(slow < MOST_MILLISECONDS for _, slow in figures.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
