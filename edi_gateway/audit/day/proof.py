"""The identities of a day. The two sides of each come from different records, so either can show the other wrong."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from sqlalchemy import select

from edi_gateway.audit.day import invoices
from edi_gateway.audit.day.money import Balances, Totals, balances_after, store_totals, totals_on
from edi_gateway.audit.day.reads import store_reads
from edi_gateway.audit.tables import DayReads
from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.errors import InputError
from edi_gateway.basics.money import ZERO
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.store.transaction import table_of

LABELS = {
    "reads-due": "Reads due",
    "reads-received": "Reads received",
    "reads-missing": "Reads missing",
    "reads-other": "Reads off schedule or from earlier days",
    "reads-billed": "Reads billed",
    "reads-held": "Bills held",
    "reads-waiting": "Reads not billed yet",
    "bills": "Bills issued",
    "charged": "Charged for",
    "extras": "Late charges, fees and credits on the bills",
    "canceled": "Bills canceled",
    "charges-canceled": "Charges canceled",
    "extras-canceled": "Late charges, fees and credits on the canceled bills",
    "payments": "Payments",
    "returned": "Returned by the bank",
    "voided": "Voided, or moved to another account",
    "holds-ended": "Held on an earlier day, and counted then",
    "granted": "Credit given without cash",
    "allocated": "Allocated to",
    "credit": "Change in customers' credit",
    "suspense": "Change in suspense",
    "held": "Change in held payments",
    "refunded": "Refunded",
    "waiting-before": "Waiting from before",
    "owed": "Owed to suppliers",
    "providers-earned": "Billed for standard-offer providers",
    "providers-owed": "Owed to standard-offer providers",
    "retained": "Withheld for uncollectibles",
    "ach-returned": "ACH entries returned or rejected",
    "repaid": "Repaid by suppliers",
    "remitted": "Remitted",
    "waiting": "Waiting to be remitted",
    "820s": "Cash 820s",
    "ach": "ACH entries",
    **invoices.LABELS,
}
CASH_RECEIVED = ("payments", "returned", "voided", "holds-ended")

# A title, and the figures on each side.
_IDENTITIES = (
    ("Reads", ("reads-due",), ("reads-received", "reads-missing")),
    ("Billing", ("reads-received", "reads-other"), ("reads-billed", "reads-held", "reads-waiting")),
    ("Bills", ("bills",), ("charged", "extras")),
    ("Canceled bills", ("canceled",), ("charges-canceled", "extras-canceled")),
    ("Cash", (*CASH_RECEIVED, "granted"), ("allocated", "credit", "suspense", "held", "refunded")),
    ("Standard offer", ("providers-earned",), ("providers-owed", "retained")),
    (
        "Suppliers",
        ("waiting-before", "owed", "providers-owed", "ach-returned", "repaid"),
        ("remitted", "waiting"),
    ),
    ("820s", ("remitted",), ("820s",)),
    ("ACH", ("remitted",), ("ach",)),
)
_BY_OWNER = ("charged", "allocated")
_OF_PROVIDERS = ("providers-earned", "providers-owed", "retained")  # left out of a day that has none


@dataclass(frozen=True)
class Figure:
    name: str
    owner: str | None
    label: str
    count: int | None  # of the items behind it
    amount: Decimal | None


@dataclass(frozen=True)
class Identity:
    """The figures on the left add up to those on the right: in counts for reads, and otherwise in dollars."""

    title: str
    left: list[Figure]
    right: list[Figure]
    ok: bool


@dataclass(frozen=True)
class Proof:
    day: date
    ok: bool
    problems: list[str]
    bills: int
    billed: Decimal
    cash_received: Decimal  # less returns and voids
    remitted: Decimal
    identities: list[Identity]

    def figure(self, name: str) -> Figure:
        return next(f for each in self.identities for f in (*each.left, *each.right) if f.name == name)


def prove_day(gateway: Gateway, day: date) -> Proof:
    with gateway.read() as work:
        require_begun(work, day)
        before, after = balances_after(work, day - DAY), balances_after(work, day)
        return make_proof(work, day, totals_on(work, day), before, after)


def require_begun(work: Work, day: date) -> None:
    if not date.min < day <= work.today:
        raise InputError(f"{day} has no proof: today is {work.today}", field="day")


def record_day(gateway: Gateway) -> dict[str, int]:
    """The run's step. It keeps the figures that could not be worked out again later, and has no count."""
    with gateway.write() as work:
        store_reads(work)
        store_totals(work)
    return {}


def make_proof(work: Work, day: date, totals: Totals, before: Balances, after: Balances) -> Proof:
    """From what moved between two moments of a day, and the balances at each."""
    figures = {name: _money(name, totals) for name in LABELS}
    for name, amount in (
        ("credit", _sum(after, "credit") - _sum(before, "credit")),
        ("suspense", _sum(after, "suspense") - _sum(before, "suspense")),
        ("waiting-before", _sum(before, "waiting")),
        ("waiting", _sum(after, "waiting")),
    ):
        count = totals.counts[name, ""] if name == "suspense" else None
        figures[name] = [Figure(name, None, LABELS[name], count, amount)]
    kept = table_of(DayReads).c
    query = select(kept.figure, kept["count"], kept.amount).where(kept.day == day)
    reads = {name: (count, amount) for name, count, amount in work.rows(query)}
    for name in filter(_is_of_reads, LABELS):
        count, dollars = reads.get(name, (0, None))
        figures[name] = [Figure(name, None, LABELS[name], count, dollars)]

    identities, problems = [], []
    in_use = [each for each in invoices.IDENTITIES if any(totals.counts[n, ""] for n in (*each[1], *each[2]))]
    for title, *names in (*_IDENTITIES, *in_use):
        left, right = ([figure for name in side for figure in figures[name]] for side in names)
        if not left:
            continue
        if not (ok := side_total(left) == side_total(right)):
            problems.append(f"{title}: {_in_words(left)}, but {_in_words(right)}")
        identities.append(Identity(title, left, right, ok))
    amounts = totals.amounts
    cash = sum((amounts[name, ""] for name in CASH_RECEIVED), ZERO)
    headline = (totals.counts["bills", ""], amounts["bills", ""], cash, amounts["remitted", ""])
    return Proof(day, not problems, problems, *headline, identities)


def side_total(side: Sequence[Figure]) -> int | Decimal:
    if _is_of_reads(side[0].name):
        return sum(figure.count or 0 for figure in side)
    return sum((figure.amount or ZERO for figure in side), ZERO)


def _is_of_reads(name: str) -> bool:
    return name.startswith("reads-")


def _money(name: str, totals: Totals) -> list[Figure]:
    if name in _OF_PROVIDERS and not any(totals.counts[each, ""] for each in _OF_PROVIDERS):
        return []
    if name not in _BY_OWNER:
        return [Figure(name, None, LABELS[name], totals.counts[name, ""], totals.amounts[name, ""])]
    owners = sorted(owner for (figure, owner), count in totals.counts.items() if figure == name and count)
    return [
        Figure(name, each, f"{LABELS[name]} {each}", totals.counts[name, each], totals.amounts[name, each])
        for each in owners
    ]


def _sum(balances: Balances, name: str) -> Decimal:
    return sum((amount for (figure, _), amount in balances.items() if figure == name), ZERO)


def _in_words(side: Sequence[Figure]) -> str:
    parts = [figure for figure in side if side_total([figure])] or side[:1]
    return f"{' + '.join(figure.label for figure in parts)} = {side_total(side):,}"
