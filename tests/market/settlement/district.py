"""A home with two suppliers, and short ways to feed it."""

import csv
import io
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

from edi_gateway.exchange.partners import add_partner_file
from edi_gateway.home.exceptions import OPEN
from edi_gateway.home.sections.settlement import Settlement
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.imports.importing import import_feed
from edi_gateway.market.accounts.customers import load_customer, save_customers
from edi_gateway.market.settlement.explaining import explain_hour
from edi_gateway.market.settlement.settling import settle_day
from edi_gateway.market.suppliers.fees import fee_statement

ROOT = Path(__file__).parents[3]
PUBLIC_LOAD = ROOT.parent / "shared" / "public-data" / "load"
MAINE = ZoneInfo("America/New_York")
DAY = date(2022, 4, 12)  # a Tuesday
STANDARD = "standard-offer"
CLASSES = {"residential": 1, "small": 2, "large": 50, "unmetered": "0.5"}


def starts(day, minutes=60, days=1):
    """The instants at which the intervals of some days begin."""
    first, last = (
        datetime(d.year, d.month, d.day, tzinfo=MAINE).astimezone(UTC) for d in (day, day + timedelta(days))
    )
    step = timedelta(minutes=minutes)
    return [first + step * n for n in range((last - first) // step)]


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


class District:
    def __init__(self, gateway):
        self.gateway = gateway

    def at(self, when):
        self.gateway.clock.fixed = datetime.fromisoformat(when).replace(tzinfo=MAINE).astimezone(UTC)

    def configure(self, **sections):
        self.gateway.settings = self.gateway.settings.model_copy(update=sections)

    def settings(self, **values):
        self.configure(settlement=Settlement(**values))

    def partner(self, name, first_lines="", *, change=("", "")):
        text = (ROOT / "edi_gateway/demo/sample" / f"{name}.toml").read_text().replace(*change)
        add_partner_file(self.gateway, f"{first_lines}\n{text}".encode(), name)

    def offer(self, kind, text):
        return import_feed(self.gateway, kind, text.encode(), f"{kind}.csv")

    def load(self, kind, rows):
        """Rows are dictionaries, and all must be taken."""
        text = io.StringIO()
        writer = csv.DictWriter(text, list({name: None for row in rows for name in row}))
        writer.writeheader()
        writer.writerows(rows)
        done = self.offer(kind, text.getvalue())
        assert not done.refused, done.problems
        return done

    def account(self, number, rate="A", supplier=None, **columns):
        row = {"account": number, "name": "TEST", "district": "BHD", "rate": rate, "cycle": "07"}
        supply = {"supplier": supplier, "supplier_account": "S", "billing_option": "DUAL"} if supplier else {}
        self.load("accounts", [row | {"meter": f"M{number}"} | supply | columns])

    def read(self, number, start, end, kwh, **columns):
        row = {"account": number, "meter": f"M{number}", "start": start, "end": end, "kwh": kwh}
        self.load("reads", [row | {"reason": "history"} | columns])

    def event(self, number, day, cause, **details):
        with self.gateway.write() as work:
            customer = load_customer(work, number)
            customer.timeline.add(day, cause, **details)
            save_customers(work, [customer])

    def profiles(self, kw=None, classes=CLASSES, months=(3, 4), district="BHD", **columns):
        """Flat, unless `kw` gives the load for a class, month, day type and hour ending."""
        kw = kw or (lambda name, *_: CLASSES[name])
        names = ("class", "month", "day_type", "hour_ending")
        keys = [
            (c, m, t, h)
            for c in classes
            for m in months
            for t in ("weekday", "weekend")
            for h in range(1, 25)
        ]
        rows = [dict(zip(names, key, strict=True), district=district, kw=kw(*key), **columns) for key in keys]
        self.load("profiles", rows)

    def losses(self, district="BHD", **factors):
        self.load("losses", [{"district": district, "voltage": v, "factor": f} for v, f in factors.items()])

    def system(self, mwh, day=DAY, days=1, district="BHD"):
        self.load(
            "system-load", [{"district": district, "start": s, "mwh": mwh} for s in starts(day, days=days)]
        )

    def intervals(self, number, kwh, day=DAY, minutes=60, days=1, meter=None):
        """`kwh` is a figure, or a function of the local time that gives None for a gap."""
        figures = (
            (s, kwh(s.astimezone(MAINE)) if callable(kwh) else kwh) for s in starts(day, minutes, days)
        )
        row = {"account": number, "meter": meter or f"M{number}", "minutes": minutes}
        self.load("intervals", [row | {"start": s, "kwh": k} for s, k in figures if k is not None])

    def ready(self, day=DAY, days=1, mwh=1, district="BHD"):
        """Flat profiles, no losses, and a steady system load."""
        self.profiles(district=district)
        self.losses(district, secondary=1, primary=1)
        self.system(mwh, day, days, district)

    def explain(self, partner=STANDARD, hour="1", day=DAY, district="BHD"):
        run, _ = settle_day(self.gateway, district, day)
        return explain_hour(self.gateway, run.id, partner, day, hour)

    def exceptions(self, kind):
        with self.gateway.read() as work:
            return {item.subject: item.cause for item in work.all(ExceptionItem, OPEN) if item.kind == kind}

    def fees(self, month, partner="pine"):
        return [line.amount for line in fee_statement(self.gateway, partner, month).lines]

    def mailbox(self, partner):
        folder = self.gateway.home / "mailboxes" / partner / "from-utility"
        return {file.name: file.read_text() for file in sorted(folder.iterdir())}


def amounts(*figures):
    return [Decimal(figure) for figure in figures]
