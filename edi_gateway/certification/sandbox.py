"""A sandbox is a whole gateway of its own, so the real rules run in it and can touch nothing real.

Between uses its database is one value in the real one. It is therefore committed with the answers it gave,
backed up with everything else, and the same on every machine.
"""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from edi_gateway.basics.clock import Clock
from edi_gateway.basics.dates import add_months
from edi_gateway.basics.errors import GatewayError
from edi_gateway.certification.scenarios import ACCOUNTS, BILL_CODES, BILLED, SandboxAccount
from edi_gateway.home.gateway import DATABASE_FILE, Gateway
from edi_gateway.home.sections.bank import Bank
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work
from edi_gateway.imports.importing import import_feed
from edi_gateway.market.billing.run import bill_reads
from edi_gateway.market.ledger.remitting import remit
from edi_gateway.market.ledger.run import post_payments
from edi_gateway.market.suppliers.tables import IN_EFFECT, PriceList
from edi_gateway.store import schema
from edi_gateway.store.database import Database
from edi_gateway.store.tables import Counter
from outbound.outbox import as_queued
from outbound.tables import OutboundDocument
from partners.directory import save_partner
from partners.profile import BankAccount

_DISTRICT = "BHD"  # the one whose tariffs come with the product
_CYCLE = "T1"
_NO_BANK = BankAccount(routing="123456780", account="0000000000", tax_id="")
_SERIES = ("R", "H", "T", "bill")
_FIRST_NUMBER = 9_000_000_000  # far above any real reference, and each round a million above the last


class Sandbox:
    def __init__(self, real: Work, partner: str, folder: Path) -> None:
        self._real = real
        self._partner = partner
        self._file = folder / DATABASE_FILE
        database = Database(f"sqlite:///{self._file}", folder / "locks")
        schema.upgrade(database)
        settings = real.settings.model_copy(update={"bank": Bank()})  # no release or prenote holds its 820
        self.gateway = Gateway(folder, settings, database, Clock(real.now), "certification")
        self.gateway.tariff_folder, self.gateway.vault = (
            real.installation.tariff_folder,
            real.installation.vault,
        )

    def follow(self, began: date) -> None:
        """Take up the partner's present profile and prices, and keep read dates two years ahead."""
        real = self._real
        profile = real.partner(self._partner).profile
        changed = {
            "status": "production",
            "districts": (_DISTRICT,),
            "duns": profile.test_duns or profile.duns,
            "bank": _NO_BANK,
        }
        with self.gateway.write() as work:
            own, layout = profile.model_copy(update=changed), real.partner(self._partner).record.layout
            save_partner(work.connection, own, real.installation.vault, "", real.now, layout)
            known = {(each.code, each.effective, each.charges) for each in work.all(PriceList)}
            for each in real.all(PriceList, PriceList.supplier == self._partner, IN_EFFECT):
                if (
                    each.code.upper() not in BILL_CODES
                    and (each.code, each.effective, each.charges) not in known
                ):
                    work.add(PriceList, **{k: v for k, v in asdict(each).items() if k != "id"})
        months = range(-12, (real.today - began).days // 30 + 24)
        self._load(
            "cycles",
            [{"district": _DISTRICT, "cycle": _CYCLE, "read_date": add_months(began, n)} for n in months],
        )

    def furnish(self) -> None:
        """Make the accounts, each with a year's history; then bill one, and have it paid."""
        today = self._real.today
        reads = [add_months(today, n) for n in range(-12, 1)]
        with self.gateway.write() as work:
            first = _FIRST_NUMBER + self._real.numbers.next("sandbox") * 10**6
            work.add_all(Counter, [{"name": series, "last": first} for series in _SERIES])
        self.follow(today)
        price = {"partner": self._partner, "effective": reads[0], "charge": "kwh"}
        self._load("prices", [price | {"code": code, "price": each} for code, each in BILL_CODES.items()])
        self._load("accounts", [self._account_row(each, since=reads[-2]) for each in ACCOUNTS])
        self._load(
            "reads",
            [
                {"account": each.account, "meter": each.meter, "start": reads[n], "end": reads[n + 1]}
                | {
                    "kwh": 900 - 20 * (11 - n),
                    "reason": "regular" if (each, n) == (BILLED, 11) else "history",
                }
                for each in ACCOUNTS
                for n in range(12)
            ],
        )
        bill_reads(self.gateway)
        self._load(
            "payments", [{"payment_id": "TEST", "account": BILLED.account, "date": today, "amount": 500}]
        )
        post_payments(self.gateway, today)
        wait = self._real.settings.billing.remit_days
        self.gateway.clock.fixed = self._real.now + timedelta(
            (self._real.calendar.after(today, wait) - today).days
        )
        if not remit(self.gateway):
            with self.gateway.read() as work:
                causes = "; ".join(item.cause for item in work.all(ExceptionItem))
            raise GatewayError(f"the sandbox could not make its test bill and payment: {causes}")

    def hand_over(self) -> list[OutboundDocument]:
        """Move what the sandbox has to send into the real outbox, marked as a test."""
        with self.gateway.write() as work:
            documents = work.all(OutboundDocument)
            work.delete(OutboundDocument)
        for each in documents:
            copy = as_queued(each)
            copy.test = True
            self._real.send(copy)
        return documents

    def packed(self) -> bytes:
        self.gateway.close()  # which folds the write-ahead log into the file
        return zlib.compress(self._file.read_bytes())

    def _account_row(self, each: SandboxAccount, *, since: date) -> dict[str, Any]:
        row = {"account": each.account, "name": each.name, "meter": each.meter}
        row |= {"district": _DISTRICT, "rate": "A", "cycle": _CYCLE}
        supply = {
            "supplier": self._partner,
            "supplier_account": each.supplier_account,
            "billing_option": "LDC",
            "bill_code": "TEST1",
            "supplier_since": since,
        }
        return row | (supply if each.supplier_account else dict.fromkeys(supply, ""))

    def _load(self, kind: str, rows: list[dict[str, Any]]) -> None:
        lines = [",".join(rows[0]), *(",".join(map(str, row.values())) for row in rows)]
        result = import_feed(self.gateway, kind, "\n".join(lines).encode(), kind)
        if result.refused:
            raise GatewayError(f"the sandbox could not be made: {result.problems[0].message}")


@contextmanager
def opened(real: Work, partner: str, packed: bytes | None) -> Iterator[Sandbox]:
    """A stored sandbox, or an empty one."""
    with TemporaryDirectory(prefix="edi-gateway-sandbox-") as folder:
        if packed:
            try:
                Path(folder, DATABASE_FILE).write_bytes(zlib.decompress(packed))
            except zlib.error:
                raise GatewayError("its sandbox is damaged") from None
        sandbox = Sandbox(real, partner, Path(folder))
        try:
            yield sandbox
        finally:
            sandbox.gateway.close()
