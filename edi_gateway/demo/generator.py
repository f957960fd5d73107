"""A made-up utility of any size, the same for the same seed. The larger demo and the benchmarks share it.

It makes what a CIS and suppliers would send: feeds as CSV, and 814s as X12. One of 21 cycles is
read on each business day. Day 0 is 2022-03-01, and is the first that the gateway bills.
"""

import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple

from edi_gateway.basics.business_days import BusinessCalendar
from edi_gateway.basics.clock import from_maine
from edi_gateway.basics.errors import GatewayError
from edi_gateway.basics.spreadsheet import to_csv
from edi_gateway.demo.supplier import PlayedSupplier
from edi_gateway.exchange.partners import add_partner, parse_profile
from edi_gateway.home.gateway import Gateway
from edi_gateway.imports.importing import import_feed
from edi_gateway.market.ledger.tables import Receivable
from partners.profile import STANDARD_OFFER, UTILITY, PartnerProfile
from stored import col
from transactions.documents import Action, Enrollment, EnrollmentItem, Party, ServiceDetail

FIRST_DAY = date(2022, 3, 1)
CYCLES = 21
MOST_DAYS = 2 * 12 * CYCLES  # that the cycle calendar covers

_PAYING_AFTER = 12  # business days from a bill
_PAYING_ALL = 0.9  # the share of customers who pay all they owe
_SUPPLIERS = ("alder", "birch", "cedar", "hemlock", "larch", "spruce")
_PROVIDERS = ("oak", "willow")  # of standard offer
_BILL_CODES = ("FIXED", "GREEN", "BLOCK")
_PLACES = (
    "ACORN",
    "BEACON",
    "COVE",
    "DUNE",
    "EAGLE",
    "FERRY",
    "GRANITE",
    "HERON",
    "INLET",
    "JUNIPER",
    "KELP",
)
_SPOTS = ("HILL", "POINT", "LANE", "BROOK", "LEDGE", "POND", "RIDGE")
_TOWNS = (("BANGOR", "04401"), ("BREWER", "04412"), ("ORONO", "04473"), ("ELLSWORTH", "04605"))


class _Kind(NamedTuple):
    rate: str
    share: int  # of a hundred accounts
    kwh: int  # in a usual month
    premises: tuple[str, ...]


_KINDS = (
    _Kind("A", 82, 650, ("HOUSEHOLD", "COTTAGE", "CAMP", "FARMHOUSE")),
    _Kind("A-4", 3, 1100, ("HOUSEHOLD",)),
    _Kind("B-1", 13, 1500, ("BAKERY", "HARDWARE", "DINER", "BOATYARD")),
    _Kind("M-2", 2, 16000, ("MARKET", "SAWMILL", "SCHOOL")),
)


class Customer(NamedTuple):
    account: str
    name: str
    kind: _Kind
    cycle: int
    supplier: str | None  # on the first day
    consolidated: bool
    town: int


@dataclass
class MadeUpUtility:
    """`with_supplier` is the share of accounts that start with one. `cycle_size` is otherwise a 21st of them."""

    accounts: int
    seed: int = 1
    with_supplier: float = 0.5
    cycle_size: int | None = None
    awards: bool = False  # whether standard offer has providers
    _played: dict[str, PlayedSupplier] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        calendar = BusinessCalendar()
        days = [FIRST_DAY - timedelta(days=60)]
        for _ in range(MOST_DAYS + 5 * CYCLES):
            days.append(calendar.after(days[-1], 1))
        self._days = days[days.index(FIRST_DAY) - CYCLES :]
        self.suppliers = {name: _profile(number, name) for number, name in enumerate(_SUPPLIERS, 1)}
        self.providers = {name: _profile(n, name) for n, name in enumerate(_PROVIDERS, 7) if self.awards}
        self.customers = list(self._customers())
        self._by_cycle: list[list[Customer]] = [[] for _ in range(CYCLES)]
        for customer in self.customers:
            self._by_cycle[customer.cycle].append(customer)

    def date_of(self, day: int) -> date:
        return self._days[day + CYCLES]

    def moment(self, day: int) -> datetime:
        """When that day's exchange runs."""
        return from_maine(datetime.combine(self.date_of(day), time(16)))

    def first_load(self, gateway: Gateway) -> None:
        """Partners, cycles, accounts, prices and opening balances. The clock is left on day -1."""
        gateway.clock.fixed = self.moment(-1)
        for profile in (*self.suppliers.values(), *self.providers.values()):
            add_partner(gateway, profile)
        for kind, feed in (
            ("cycles", self._cycles),
            ("accounts", self._accounts),
            ("prices", self._prices),
            ("balances", self._balances),
        ):
            load(gateway, kind, feed())
        if self.awards:
            load(gateway, "standard-offer", _awards())

    def bring(self, gateway: Gateway, day: int, requests: int) -> None:
        """Set the clock, and bring in all of a day's input. What is left is to run the exchange."""
        gateway.clock.fixed = self.moment(day)
        load(gateway, "reads", self.reads(day))
        load(gateway, "payments", self.payments(gateway, day))
        self.send(gateway, day, self.requests(day, requests))

    def reads(self, day: int) -> bytes:
        chance, start, end = self._chance("reads", day), self.date_of(day - CYCLES), self.date_of(day)
        rows = []
        for customer in self._by_cycle[day % CYCLES]:
            kwh = round(customer.kind.kwh * chance.uniform(0.3, 1.8))
            kw = kwh // 250 if customer.kind.rate == "M-2" else None
            periods = (
                (kwh // 3, kwh // 4, kwh - kwh // 3 - kwh // 4)
                if customer.kind.rate == "A-4"
                else (None,) * 3
            )
            estimated = "yes" if chance.random() < 0.01 else None
            rows.append((customer.account, _meter(customer), start, end, kwh, kw, *periods, estimated))
        return _csv("account meter start end kwh kw peak_kwh shoulder_kwh offpeak_kwh estimated", rows)

    def payments(self, gateway: Gateway, day: int) -> bytes:
        """Each account of one cycle pays: nine in ten all they owe, the others a part."""
        paying = self._by_cycle[(day - _PAYING_AFTER) % CYCLES]
        chance = self._chance("payments", day)
        with gateway.read() as work:
            numbers = [customer.account for customer in paying]
            debts = work.grouped(Receivable, col(Receivable.account), numbers, Receivable.balance != 0)
        rows = []
        for number in numbers:
            owed = sum(debt.balance for debt in debts[number])
            share = 100 if chance.random() < _PAYING_ALL else chance.randrange(30, 95)
            if amount := round(Decimal(owed) * share / 100, 2):
                rows.append((f"P{day}-{number}", number, self.date_of(day), amount))
        return _csv("payment_id account date amount", rows)

    def requests(self, day: int, count: int, *, only: Action | None = None) -> dict[str, list[Enrollment]]:
        """By supplier, each for another account: enrollments, drops and history. One name in fifty is wrong."""
        chance = self._chance("requests", day)
        sent: dict[str, list[Enrollment]] = {}
        for number, customer in enumerate(chance.sample(self.customers, min(count, self.accounts)), 1):
            actions: list[Action] = ["enroll", "enroll", "history", "drop" if customer.supplier else "enroll"]
            action = only or chance.choice(actions)
            supplier = chance.choice([name for name in _SUPPLIERS if name != customer.supplier])
            item = EnrollmentItem(action=action, account=customer.account)
            if action == "drop":
                supplier = customer.supplier or supplier
            elif action == "enroll":
                item = EnrollmentItem(
                    action=action,
                    account=customer.account,
                    supplier_account=f"S{customer.account}",
                    billing_option="LDC",
                    services=(ServiceDetail(bill_code=chance.choice(_BILL_CODES)),),
                )
            profile = self.suppliers[supplier]
            request = Enrollment(
                reference=f"R{day}-{number}",
                date=self.date_of(day),
                utility=Party("VERSANT POWER", "006949002"),
                supplier=Party(profile.name.upper(), profile.duns),
                customer_name=customer.name[:4] if chance.random() < 0.98 else "XXXX",
                items=(item,),
            )
            sent.setdefault(supplier, []).append(request)
        return sent

    def send(self, gateway: Gateway, day: int, requests: dict[str, list[Enrollment]]) -> None:
        """Leave one file in each of those suppliers' mailboxes."""
        for name, documents in requests.items():
            played, ours = self._supplier(gateway, name), gateway.settings.utility.production
            played.put(played.interchange(documents, self.suppliers[name].production, ours, self.moment(day)))

    def acknowledge(self, gateway: Gateway) -> None:
        """Each supplier answers what has reached it with 997s, which the next run takes in."""
        for name in (*self.suppliers, *self.providers):
            self._supplier(gateway, name).acknowledge(gateway.clock.now())

    def _supplier(self, gateway: Gateway, name: str) -> PlayedSupplier:
        return self._played.setdefault(f"{gateway.home}/{name}", PlayedSupplier(gateway.home, name))

    def _chance(self, purpose: str, day: int = 0) -> random.Random:
        return random.Random(f"{self.seed} {purpose} {day}")

    def _customers(self) -> Iterator[Customer]:
        chance, size = self._chance("customers"), self.cycle_size or -(-self.accounts // CYCLES)
        # A cycle's accounts are spread over all the numbers, as in a utility that has grown for a century.
        # The two that are read and that pay on day 0 are filled first.
        order = sorted(range(CYCLES), key=lambda cycle: cycle not in (0, CYCLES - _PAYING_AFTER))
        cycles = [order[index // size % CYCLES] for index in range(self.accounts)]
        chance.shuffle(cycles)
        kinds = chance.choices(_KINDS, [kind.share for kind in _KINDS], k=self.accounts)
        for index, (cycle, kind) in enumerate(zip(cycles, kinds, strict=True)):
            name = f"{chance.choice(_PLACES)} {chance.choice(_SPOTS)} {chance.choice(kind.premises)}"
            supplier = chance.choice(_SUPPLIERS) if chance.random() < self.with_supplier else None
            town = chance.randrange(len(_TOWNS))
            yield Customer(
                f"{2_000_001 + index:08d}", name, kind, cycle, supplier, chance.random() < 0.95, town
            )

    def _cycles(self) -> bytes:
        return _csv(
            "district cycle read_date",
            (("BHD", f"{n % CYCLES + 1:02d}", day) for n, day in enumerate(self._days)),
        )

    def _accounts(self) -> bytes:
        def row(customer: Customer) -> tuple[object, ...]:
            supply: tuple[object, ...] = (None,) * 4
            if customer.supplier:
                code = _BILL_CODES[int(customer.account) % len(_BILL_CODES)]
                billing = ("LDC", code) if customer.consolidated else ("DUAL", None)
                supply = (customer.supplier, f"S{customer.account}", *billing)
            town, zip_code = _TOWNS[customer.town]
            place = (f"{int(customer.account) % 400 + 1} EXAMPLE ROAD", town, "ME", zip_code)
            service = (customer.kind.rate, f"{customer.cycle + 1:02d}", _meter(customer))
            return (customer.account, customer.name, "BHD", *service, *place, *supply)

        headings = "account name district rate cycle meter address city state zip"
        return _csv(
            f"{headings} supplier supplier_account billing_option bill_code", map(row, self.customers)
        )

    def _prices(self) -> bytes:
        since, change = date(2022, 1, 1), date(2022, 3, 21)
        rows: list[Sequence[object]] = [
            (STANDARD_OFFER, f"BHD-{size}", since, "kwh", Decimal(price), None, None)
            for size, price in (("small", "0.11"), ("medium", "0.105"))
        ]
        for number, name in enumerate(_SUPPLIERS):
            price = Decimal("0.095") + Decimal("0.002") * number
            rows += [
                (name, "FIXED", since, "kwh", price, None, None),
                (name, "GREEN", since, "kwh", price + Decimal("0.015"), None, None),
                (name, "GREEN", change, "kwh", price + Decimal("0.02"), None, None),
                (name, "BLOCK", since, "month", Decimal("4.95"), None, None),
                (name, "BLOCK", since, "kwh", price, 0, 500),
                (name, "BLOCK", since, "kwh", price - Decimal("0.01"), 500, None),
            ]
        return _csv("partner code effective charge price block_from block_to", rows)

    def _balances(self) -> bytes:
        """Each account's last bill, unless its day to pay has passed and it was one of the nine in ten."""
        chance, rows = self._chance("balances"), []
        for customer in self.customers:
            if customer.cycle < CYCLES - _PAYING_AFTER and chance.random() < _PAYING_ALL:
                continue
            billed, kwh = (
                self.date_of(customer.cycle - CYCLES),
                round(customer.kind.kwh * chance.uniform(0.3, 1.8)),
            )
            rows.append((customer.account, UTILITY, billed, kwh * Decimal("0.12")))
            if customer.consolidated or not customer.supplier:
                rows.append(
                    (customer.account, customer.supplier or STANDARD_OFFER, billed, kwh * Decimal("0.10"))
                )
        return _csv("account owner bill_date amount", rows)


def load(gateway: Gateway, kind: str, content: bytes) -> None:
    """Import a made-up feed, none of whose rows may be refused."""
    done = import_feed(gateway, kind, content, f"made-up-{kind}.csv")
    if done.refused:
        raise GatewayError(done.problems[0].message)


def _csv(headings: str, rows: Iterable[Sequence[object]]) -> bytes:
    return to_csv(headings.split(), rows).encode()


def _awards() -> bytes:
    """They change in February, so the first month's bills are split by days."""
    first, second = date(2022, 1, 1), date(2022, 2, 15)
    rows = [
        ("oak", "BHD", "small", first, 100, Decimal("0.11"), Decimal("1.5"), None),
        ("oak", "BHD", "small", second, 60, Decimal("0.108"), Decimal("1.5"), None),
        ("willow", "BHD", "small", second, 40, Decimal("0.113"), Decimal("1.5"), None),
        ("willow", "BHD", "medium", first, 100, Decimal("0.105"), Decimal("0.25"), "71018"),
    ]
    return _csv("partner district class effective share price uncollectible_percent load_asset", rows)


def _meter(customer: Customer) -> str:
    return f"M{customer.account[1:]}"


def _profile(number: int, name: str) -> PartnerProfile:
    def ids(value: str) -> dict[str, str]:
        return {"isa_qualifier": "01", "isa_id": value, "gs_id": value}

    values = {
        "id": name,
        "name": f"{name.title()} Sample Energy",
        "status": "production",
        "districts": ["BHD"],
        "duns": f"9000000{number}0",
        "production": ids(f"9000000{number}0"),
        "test": ids(f"9000000{number}T"),
        "bank": {"routing": "123456780", "account": f"00099900{number}"},
        "settlement": {
            "BHD": {
                "company_id": f"9100{number}",
                "load_asset": f"7100{number}",
                "effective": date(2017, 1, 1),
            }
        },
    }
    return parse_profile(values, name)
