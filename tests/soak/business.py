"""Some of everything on each day, mistakes and their undoing included, and proof that it all came out once.

Thirty stores buy from harbor, and one is read each day. At $0.09 with 5.5% tax, each 200 kWh is $18.99 of supply.
Harbor asks for a history each day, and pine enrolls a household.
"""

from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

from edi_gateway.daily import exception_handling
from edi_gateway.imports.importing import import_feed
from edi_gateway.imports.undoing import undo_load
from edi_gateway.market.bank import files as ach_files
from edi_gateway.market.ledger.nacha import credits_in
from edi_gateway.market.ledger.parts import IN_FORCE
from edi_gateway.market.ledger.payment_corrections import void_payment
from edi_gateway.market.ledger.tables import Payment
from edi_gateway.market.undoing.supply import undo_event
from outbound.outbox import queue_file
from tests.support.supplier_books import SupplierBooks
from transactions import parse_body, read_interchanges
from transactions.documents import Acknowledgment, Enrollment, Invoice, Remittance

FIRST_DAY = date(2022, 3, 1)
SETTINGS = "bank.release = true\ncontrols.first_bills_small = 500"
STORES = [f"02000{n:02}" for n in range(30)]


def on(day):
    return FIRST_DAY + timedelta(days=day)


class Business:
    """`command(name, do)` runs `do(gateway)` as a person would: again, if it was killed."""

    def __init__(self, market, days, chance, command):
        self._market, self._chance, self._command = market, chance, command
        self._supply, self._paid, self._sent, self._reports = Counter(), Decimal(0), Counter(), {}
        self._asked, self._enrolled, self._undone, self._chores = {}, {}, set(), []
        self._came, self._uploading = {}, None
        self._homes = [f"03{n:05}" for n in range(days)]
        dates = [f"BHD,S{n % 30},{on(n)}" for n in range(-60, days + 90)]
        market.load("cycles", "\n".join(["district,cycle,read_date", *dates]))
        stores = [
            f"{a},STORE,BHD,B-1,S{n},M{a},harbor,H{a},LDC,BIZ1,{on(n - 30)}" for n, a in enumerate(STORES)
        ]
        homes = [f"{a},HOUSEHOLD,BHD,A,S{(n + 20) % 30},M{a},,,,," for n, a in enumerate(self._homes)]
        columns = "account,name,district,rate,cycle,meter,supplier,supplier_account,billing_option,bill_code"
        market.load("accounts", "\n".join([f"{columns},supplier_since", *stores, *homes]))

    def start_day(self, day):
        market, store = self._market, STORES[day % 30]
        self._ask("pine", "enroll", self._homes[day], "HOUSEHOLD")
        self._ask("harbor", "history", store, "STORE", stalls=day % 5 == 2)
        if day % 4 == 0:
            self._chores.append(lambda: self._undo_enrollment(self._homes[day]))
        kwh = 3000 if day % 4 == 1 else 200 * self._chance.randint(1, 8)  # the first is a bill that is held
        self._supply[store] += Decimal("18.99") * (kwh // 200)
        read = f"account,meter,start,end,kwh\n{store},M{store},{on(day - 30)},{on(day)},"
        if day % 4 == 2:
            wrong = market.load("reads", f"{read}{kwh + 200}").load
            self._chores.append(lambda: self._replace_load(wrong, day, f"{read}{kwh}"))
        else:
            (market.home / f"feeds/reads-{day}.csv").write_text(f"{read}{kwh}")
        if day % 4 == 0:
            self._pay(f"WRONG-{day}", store, 100)
            self._chores.append(
                lambda: self._command("payment void", lambda g: void_payment(g, f"WRONG-{day}", "not theirs"))
            )
        amount = 9000 if day % 4 == 1 else 1500  # either pays the whole bill, and the first is held
        self._paid += amount
        self._chores.append(lambda: self._pay(f"P-{day}", store, amount))

    def do_chores(self):
        """What the coordinator does each morning. A chore that gives False cannot be done yet."""
        self._chores = [chore for chore in self._chores if chore() is False]
        if held := [item.id for item in self._market.exceptions() if item.kind.startswith("held-")]:
            self._command("exceptions release", lambda gateway: exception_handling.release(gateway, held))
        if self._market.exceptions("ach-awaiting-release"):
            self._command("ach release", ach_files.release)

    def queue_large_report(self):
        name = f"report-{len(self._reports)}.csv"
        self._reports[name] = self._chance.randbytes(1000) * 3000
        with self._market.gateway.write() as work:
            queue_file(work.connection, "harbor", name, self._reports[name], work.now)

    def finish_upload(self):
        if self._uploading:
            path, rest = self._uploading
            assert path.exists(), "half a file was taken"
            with path.open("ab") as upload:
                upload.write(rest)
        self._uploading = None

    def take_what_has_come(self):
        """A file that is taken is gone, so a second copy of it cannot go unnoticed."""
        folders = {name: played._mailbox / "from-utility" for name, played in self._market.suppliers.items()}
        for owner, folder in (folders | {"bank": self._market.home / "bank"}).items():
            for path in sorted(folder.glob("[!.]*")):
                assert (owner, path.name) not in self._came, f"{path.name} came twice"
                self._came[owner, path.name] = path.read_bytes()
                path.unlink()

    def assert_all_came_once(self):
        market = self._market
        assert self._chores == []
        assert [item.cause for item in market.exceptions()] == []
        market.assert_books_agree()
        assert all(self._came["harbor", name] == content for name, content in self._reports.items())
        books, billed, remitted, answered = SupplierBooks(), Counter(), Counter(), Counter()
        for partner, played in market.suppliers.items():
            assert list(played._mailbox.glob("*/*")) == []
            documents = self._documents(partner)
            assert sum(isinstance(each, Acknowledgment) for each in documents) == self._sent[partner]
            for each in documents:
                books.read(each)
                if isinstance(each, Invoice):
                    billed[each.account] += -each.total if each.cancels else each.total
                elif isinstance(each, Remittance):
                    for line in each.lines:
                        remitted[line.account] += line.amount
                elif isinstance(each, Enrollment) and each.request_reference in self._asked:
                    answered[each.request_reference] += 1
        assert {r: answered[r] for r, action in self._asked.items() if action == "enroll"} == dict.fromkeys(
            self._enrolled.values(), 1
        )
        assert {home for home in self._homes if books.has(home, date(2030, 1, 1))} == set(
            self._homes
        ) - self._undone
        assert billed == remitted == self._supply
        bank = [
            credit
            for (owner, _), file in self._came.items()
            if owner == "bank"
            for credit in credits_in(file.decode())
        ]
        assert sum(credit.amount for credit in bank) == self._supply.total()
        with market.gateway.read() as work:
            assert sum(each.amount for each in work.all(Payment) if each.status in IN_FORCE) == self._paid

    def _documents(self, partner):
        files = sorted((name, file) for (owner, name), file in self._came.items() if owner == partner)
        interchanges = [
            each for name, file in files if name.endswith(".x12") for each in read_interchanges(file)
        ]
        assert all(each.accepted and each.complete for each in interchanges)
        assert [each.envelope.control for each in interchanges] == list(range(1, len(interchanges) + 1))
        sets = [each for interchange in interchanges for group in interchange.groups for each in group.sets]
        return [parse_body(each.type, each.body) for each in sets]

    def _ask(self, partner, action, account, name, stalls=False):
        request = self._market.request(partner, action, account, name=name)
        self._asked[request.reference] = action
        self._sent[partner] += 1
        if action == "enroll":
            self._enrolled[account] = request.reference
        content = self._market.interchange(partner, request)
        cut = self._chance.randrange(len(content) - 20) if stalls else len(content)
        path = self._market.put(partner, content[:cut])
        if stalls:
            self._uploading = path, content[cut:]

    def _pay(self, payment, account, amount):
        feed = f"payment_id,account,date,amount\n{payment},{account},{self._market.today},{amount}".encode()
        self._command("import", lambda gateway: import_feed(gateway, "payments", feed, "payments.csv"))

    def _replace_load(self, load, day, read):
        self._command("load undo", lambda gateway: undo_load(gateway, load, "misread"))
        (self._market.home / f"feeds/reads-{day}.csv").write_text(read)

    def _undo_enrollment(self, account):
        if not any(self._enrolled[account].encode() + b"~" in file for file in self._came.values()):
            return False
        self._command("account undo", lambda gateway: undo_event(gateway, account, "slammed"))
        self._undone.add(account)
        return True
