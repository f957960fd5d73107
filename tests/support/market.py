"""A gateway with two suppliers, driven as its users drive it: feeds in, X12 in, a run, X12 out."""

import itertools
import os
import textwrap
from datetime import date, datetime

from edi_gateway.audit import check
from edi_gateway.audit.day.proof import prove_day
from edi_gateway.basics.clock import MAINE, Clock, from_maine
from edi_gateway.basics.dates import add_months
from edi_gateway.daily.exception_handling import list_exceptions
from edi_gateway.daily.run import run_exchange
from edi_gateway.demo.sample_month import SAMPLE
from edi_gateway.demo.supplier import PlayedSupplier
from edi_gateway.desk.account_story import show_account
from edi_gateway.exchange.partners import add_partner_file, show_partner
from edi_gateway.home.gateway import Gateway
from edi_gateway.imports.importing import import_feed
from edi_gateway.market.suppliers.fees import fee_statement
from transactions.documents import Acknowledgment, Enrollment, EnrollmentItem, Party, ServiceDetail

HOME, BAKERY, HARDWARE = "0100001", "0100002", "0100003"
NAMES = {HOME: "SAMPLE HOUSEHOLD", BAKERY: "EXAMPLE BAKERY", HARDWARE: "DEMO HARDWARE"}
METERS = {HOME: "M1001", BAKERY: "M1002", HARDWARE: "M1003"}


def day(text):
    """04-14 is in 2022."""
    return date.fromisoformat(text if len(text) > 5 else f"2022-{text}")


class Market:
    """Starts on 2022-03-01 with an empty home. `with_sample` loads the sample month's first day."""

    def __init__(self, home, settings="", database_url=None):
        home.mkdir(parents=True, exist_ok=True)
        url = f'database_url = "{database_url}"\n' if database_url else ""
        (home / "gateway.toml").write_text(f"{url}exchange.still_seconds = 0\n{textwrap.dedent(settings)}")
        self.home = home
        self.gateway = Gateway.create(home, Clock(), "test")
        self.suppliers = {}
        self.names = dict(NAMES)
        self._numbers = itertools.count(1)
        self.at("03-01")

    def with_sample(self):
        """pine and harbor; three accounts in cycle 07, read on 01-14, 02-14, 03-15, 04-14, 05-16 and 06-15."""
        for partner in ("pine", "harbor"):
            self.add_partner(partner)
        for kind in ("cycles", "accounts", "prices"):
            self.load(kind, (SAMPLE / f"{kind}.csv").read_text())
        return self

    def with_later_reads(self, months=24):
        """Cycle 07 goes on being read on the 15th."""
        dates = "".join(f"BHD,07,{add_months(day('07-15'), n)}\n" for n in range(months))
        self.load("cycles", f"district,cycle,read_date\n{dates}")
        return self

    def add_partner(self, partner, *replacements, more=""):
        """A sample profile, with (old, new) text replaced and more TOML added."""
        text = (SAMPLE / f"{partner}.toml").read_text()
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new)
        _, view = add_partner_file(
            self.gateway, f"{text}\n{textwrap.dedent(more)}".encode(), f"{partner}.toml"
        )
        self.playing(view.profile.id)
        return view

    def playing(self, *partners):
        for partner in partners:
            self.suppliers.setdefault(partner, PlayedSupplier(self.home, partner, first_control=101))
        return self

    def at(self, moment, time="09:00"):
        moment = moment if isinstance(moment, date) else day(moment)
        self.gateway.clock.fixed = from_maine(datetime.fromisoformat(f"{moment}T{time}"))
        return self

    @property
    def today(self):
        return self.gateway.clock.today()

    def attempt(self, kind, text, **options):
        content = text if isinstance(text, bytes) else textwrap.dedent(text).strip().encode()
        return import_feed(self.gateway, kind, content, f"{kind}.csv", **options)

    def load(self, kind, text):
        result = self.attempt(kind, text)
        assert result.refused == 0, result.problems
        return result

    def read(self, account, start, end, kwh, **more):
        row = {
            "account": account,
            "meter": METERS.get(account, "M1"),
            "start": day(start),
            "end": day(end),
            "kwh": kwh,
        }
        return self.load("reads", _csv(row | more))

    def pay(self, account, amount, **more):
        """A payment dated today, posted by a run. Gives its id."""
        row = {
            "payment_id": f"P-{next(self._numbers)}",
            "account": account,
            "date": self.today,
            "amount": amount,
        } | more
        self.load("payments", _csv(row))
        self.run()
        return row["payment_id"]

    def bill(self, account, start, end, kwh, **more):
        """Go to the day of a read, load it and run."""
        self.at(end, "16:00").read(account, start, end, kwh, **more)
        return self.run()

    def run(self):
        return run_exchange(self.gateway)

    def request(self, partner, action, account, *, name=None, reference=None, code=None, **item):
        """An 814 from a supplier. An enrollment is for consolidated billing on the supplier's sample code."""
        if action == "enroll":
            item = {"supplier_account": f"S-{account}", "billing_option": "LDC"} | item
            code = code or (
                None if item["billing_option"] == "DUAL" else {"pine": "HOME1"}.get(partner, "BIZ1")
            )
        if code:
            item.setdefault("services", (ServiceDetail(bill_code=code),))
        if isinstance(item.get("effective"), str):
            item["effective"] = day(item["effective"])
        profile = show_partner(self.gateway, partner).profile
        return Enrollment(
            reference=reference or f"REQ-{next(self._numbers)}",
            date=self.today,
            utility=Party("VERSANT POWER", "006949002"),
            supplier=Party(profile.name, profile.duns),
            customer_name=name or self.names.get(account, "NOBODY"),
            items=(EnrollmentItem(action=action, account=account, **item),),
        )

    def interchange(self, partner, *documents, test=False):
        theirs, utility = (
            show_partner(self.gateway, partner).profile.ids(test=test),
            self.gateway.settings.utility,
        )
        now = self.gateway.clock.now().astimezone(MAINE)
        return self.suppliers[partner].interchange(
            documents, theirs, utility.test if test else utility.production, now, test=test
        )

    def put(self, partner, content, name=None):
        """Leave a file in a mailbox, later than any left before."""
        path = self.suppliers[partner].put(content, name)
        os.utime(path, (0, 1_600_000_000 + next(self._numbers)))
        return path

    def send(self, partner, *documents, test=False):
        return self.put(partner, self.interchange(partner, *documents, test=test))

    def received(self, partner, kind=None):
        """What has reached a supplier since the last look: all but 997s, or one type of document."""
        documents = self.suppliers[partner].receive()
        return [d for d in documents if (isinstance(d, kind) if kind else not isinstance(d, Acknowledgment))]

    def ask(self, partner, action, account, **details):
        """Send one request, run, and give the one 814 item that answers it."""
        request = self.request(partner, action, account, **details)
        self.send(partner, request)
        self.run()
        (answer,) = [
            d for d in self.received(partner, Enrollment) if d.request_reference == request.reference
        ]
        return answer.items[0]

    def notices(self, partner):
        """Run, and give (action, account, date) for each new 814."""
        self.run()
        return [
            (i.action, i.account, i.effective) for d in self.received(partner, Enrollment) for i in d.items
        ]

    def account(self, number):
        return show_account(self.gateway, number)

    def balances(self, number):
        """Those that are not zero, as text."""
        return {owner: str(amount) for owner, amount in self.account(number).balances.items() if amount}

    def fees(self, partner, month):
        return [(line.kind, str(line.amount)) for line in fee_statement(self.gateway, partner, month).lines]

    def exceptions(self, kind=None):
        """The open ones, oldest first. Most tests send no 997s and read only some accounts, so those are left out."""
        items = reversed(list_exceptions(self.gateway, kind=kind))
        return [item for item in items if kind or item.kind not in ("997-overdue", "reads-missing")]

    def assert_books_agree(self):
        assert check(self.gateway).problems == []
        assert prove_day(self.gateway, self.today).problems == []


def _csv(row):
    return f"{','.join(row)}\n{','.join(map(str, row.values()))}\n"
