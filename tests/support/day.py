"""One day with some of everything in it, and proof that all of it came out exactly once.

On 2022-03-15 both suppliers ask for the same household, pine first. Harbor's hardware store is billed
1,000 kWh at $0.09, with 5.5% tax: $94.95. It pays enough that day to clear the whole bill.
"""

import gc
import multiprocessing
import shutil
from collections import Counter
from decimal import Decimal

from edi_gateway.market.ledger.nacha import credits_in
from tests.support.market import HARDWARE, HOME
from transactions import parse_body, read_interchanges

SUPPLY = Decimal("94.95")
EXPECTED = {
    ("pine", "997"): 1,
    ("pine", "814", "enroll-accepted"): 1,
    ("harbor", "997"): 1,
    ("harbor", "814", "refused"): 1,
    ("harbor", "810", SUPPLY): 1,
    ("harbor", "820", SUPPLY): 1,
    ("bank", SUPPLY): 1,
}


class Day:
    def __init__(self, market):
        self.market = market.at("03-15", "16:00")
        self._taken = []
        for partner in ("pine", "harbor"):
            market.send(partner, market.request(partner, "enroll", HOME))
        market.read(HARDWARE, "02-14", "03-15", 1000)
        (market.home / "feeds/payments.csv").write_text(
            f"payment_id,account,date,amount\nP-1,{HARDWARE},2022-03-15,500\n"
        )

    def rewinder(self, request):
        """Gives a function that puts everything back as it is now, which is far quicker than making it again."""
        market, url = self.market, self.market.gateway.database.engine.url
        server = request.getfixturevalue("postgres") if market.gateway.database.is_postgres else None
        market.gateway.close()
        kept = server and server.new_database(like=url.database)
        folders = market.home.parent.glob(f"{market.home.name}*")
        copies = {each: shutil.copytree(each, each.with_name(f"kept-{each.name}")) for each in list(folders)}

        def rewind():
            market.gateway.close()
            self._taken.clear()
            for folder, copy in copies.items():
                shutil.rmtree(folder)
                shutil.copytree(copy, folder)
            if server:
                server.execute("postgres", f"DROP DATABASE {url.database} WITH (FORCE)")
                server.execute("postgres", f"CREATE DATABASE {url.database} TEMPLATE {kept}")
            return self

        return rewind

    def take_what_has_come(self):
        """As partners and the bank do: a file that is taken is gone, so it cannot be overwritten unnoticed."""
        folders = {name: played._mailbox / "from-utility" for name, played in self.market.suppliers.items()}
        for owner, folder in (folders | {"bank": self.market.home / "bank"}).items():
            for path in sorted(folder.glob("[!.]*")):
                self._taken.append((owner, path.read_bytes()))
                path.unlink()

    def assert_all_came_once(self):
        self.take_what_has_come()
        came, numbers = Counter(), {"pine": [], "harbor": []}
        for owner, content in self._taken:
            if owner == "bank":
                came.update((owner, credit.amount) for credit in credits_in(content.decode()))
                continue
            (interchange,) = read_interchanges(content)
            assert interchange.accepted
            numbers[owner].append(interchange.envelope.control)
            came.update((owner, *_gist(each)) for group in interchange.groups for each in group.sets)
        assert came == EXPECTED
        assert {owner: sorted(used) for owner, used in numbers.items()} == {
            "pine": [1, 2],
            "harbor": [1, 2, 3, 4],
        }
        for played in self.market.suppliers.values():
            assert list(played._mailbox.glob("*/*")) == []
        assert [item.cause for item in self.market.exceptions()] == []
        self.market.assert_books_agree()


def _gist(each):
    document = parse_body(each.type, each.body)
    if each.type == "814":
        return each.type, document.items[0].action
    return (each.type,) if each.type == "997" else (each.type, document.total)


def in_a_process(market, do):
    """Start `do(gateway)` in a process of its own, with its own connections and the market's clock."""
    market.gateway.close()  # no connection may cross a fork; it opens new ones when it is next used

    def start():
        gc.freeze()  # or its first collection would copy all the memory of the test run
        do(market.gateway)

    process = multiprocessing.get_context("fork").Process(target=start)
    process.start()
    return process


def ending_of(process):
    process.join(120)
    if process.is_alive():
        process.kill()
    return process.exitcode
