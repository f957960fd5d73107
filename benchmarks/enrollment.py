"""From a file of 10,000 enrollments to delivered answers, beside pyx12: `python benchmarks/enrollment.py`.

One supplier sends one file to a made-up utility, where half the accounts have another supplier that must be told.
Time is each whole process's CPU time, start-up included. Exits 1 if `edi-gateway run` takes longer than pyx12
takes only to check the file.
"""

import argparse
import os
import sys
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

from validate import PYX12, measure

from edi_gateway.basics.clock import MAINE, Clock
from edi_gateway.demo.generator import MadeUpUtility
from edi_gateway.demo.supplier import PlayedSupplier
from edi_gateway.home.gateway import Gateway
from transactions.documents import Enrollment, Party

SENDER = "alder"


def prepare(home: Path, count: int) -> MadeUpUtility:
    """A home with twice as many accounts as enrollments, and the file waiting in its mailbox."""
    utility = MadeUpUtility(2 * count)
    gateway = Gateway.create(home, Clock())
    utility.first_load(gateway)
    profile = utility.suppliers[SENDER]
    requests = [
        replace(request, supplier=Party(profile.name.upper(), profile.duns))
        for each in utility.requests(0, count, only="enroll").values()
        for request in each
    ]
    utility.send(gateway, 0, {SENDER: requests})
    gateway.close()
    return utility


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--enrollments", type=int, default=10_000, help="the target is for the default")
    count = parser.parse_args().enrollments
    os.environ.pop("EDI_GATEWAY_DATABASE_URL", None)  # made-up accounts never go into a real database
    gateway = [sys.executable, "-m", "edi_gateway"]
    with tempfile.TemporaryDirectory() as name:
        home, maps = Path(name) / "home", Path(name) / "maps"
        utility = prepare(home, count)
        (file,) = (home / "mailboxes" / SENDER / "to-utility").iterdir()
        measure([*gateway, "maps", "export", maps])
        theirs, _ = measure([sys.executable, "-c", PYX12, file, maps])
        now = f"{utility.moment(0).astimezone(MAINE):%Y-%m-%dT%H:%M}"
        ours, _ = measure([*gateway, "--home", home, "--now", now, "run"])
        sent = Counter(
            document.items[0].action
            for partner in utility.suppliers
            for document in PlayedSupplier(home, partner).receive()
            if isinstance(document, Enrollment)
        )

    accepted, refused = sent["enroll-accepted"], sent["refused"]
    print(
        f"{accepted:,} accepted, {refused:,} rejected, {sent['customer-left']:,} notices to former suppliers"
    )
    if accepted + refused != count:
        sys.exit(f"{count:,} answers should have been delivered")
    for label, seconds in (("edi-gateway run", ours), ("pyx12, checking", theirs)):
        print(f"{label:16} {count:7,} enrollments {seconds:6.2f} s")
    print(f"pyx12 takes {theirs / ours:.1f} times as long (target 1)")
    return 0 if ours <= theirs else 1


if __name__ == "__main__":
    sys.exit(main())
