"""Terms and Conditions 20-B and 20-C: an account's interval data, as an 867 or as CSV."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import groupby

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.clock import MAINE
from edi_gateway.basics.dates import add_months
from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.basics.spreadsheet import to_csv
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customer
from edi_gateway.market.suppliers.fees import NewFee, charge_fees
from edi_gateway.market.usage.intervals import DayOfIntervals, load_intervals
from edi_gateway.market.usage.read_periods import Share, read_periods, scaled_to
from edi_gateway.market.usage.tables import Read
from outbound.outbox import queue_file
from stored import col
from transactions.documents import UsageInterval, UsageService

_MONTHS = 12
_HEADINGS = ("account", "meter", "start", "minutes", "kwh", "estimated")
# Exhibit A, Meter Readings: an off-cycle read that is still held is sent to nobody.
_SENT = col(Read.status).in_(("waiting", "billed", "divided", "history"))

Recorded = dict[str, list[DayOfIntervals]]  # by meter, in order of date


@dataclass(frozen=True)
class IntervalHistory:
    account: str
    intervals: int
    fee: Decimal
    file: str | None  # its name in the supplier's mailbox
    csv: str


def interval_services(work: Work, customer: Customer) -> list[UsageService]:
    """The last twelve months for an 867. Intervals of each length stand in a loop of their own."""
    return [
        UsageService(
            meter=meter,
            rate=customer.meters[meter].rate,
            interval_minutes=minutes,
            intervals=tuple(
                UsageInterval(
                    (each.start + timedelta(minutes=minutes)).astimezone(MAINE), each.kwh, each.estimated
                )
                for day in same_length
                for each in day
            ),
        )
        for meter, days in _net(work, customer, add_months(work.today, -_MONTHS), work.today).items()
        for minutes, same_length in groupby(days, key=lambda day: day.minutes)
    ]


def interval_history(
    gateway: Gateway,
    account: str,
    *,
    start: date | None = None,
    end: date | None = None,
    partner: str | None = None,
) -> IntervalHistory:
    """From `start` up to `end`: by default, the twelve months before today.

    It holds one customer's days only, and is free to the customer.
    For a `partner` it is queued for the mailbox, and charged.
    """
    with gateway.write() if partner else gateway.read() as work:
        customer, end = load_customer(work, account), end or work.today
        start = start or add_months(end, -_MONTHS)
        if partner:
            require_cleared(work, partner, customer)
        recorded = (_net if partner else _own)(work, customer, start, end)
        if not recorded:
            raise NotFoundError(
                f"account {account} has no intervals from {start} up to {end}", field="account"
            )
        rows = [
            (account, meter, each.start.astimezone(MAINE), each.minutes, each.kwh, each.estimated)
            for meter, days in recorded.items()
            for day in days
            for each in day
        ]
        text = to_csv(_HEADINGS, rows)
        if not partner:
            return IntervalHistory(account, len(rows), Decimal("0.00"), None, text)
        name = f"intervals-{work.reference('H')}.csv"
        queue_file(work.connection, partner, name, text.encode(), work.now)
        fees = _fees(work, partner, account, {day.day for days in recorded.values() for day in days})
        charge_fees(work, fees)
        return IntervalHistory(account, len(rows), sum((fee.amount for fee in fees), Decimal(0)), name, text)


def _recorded(work: Work, customer: Customer, start: date, end: date) -> Recorded:
    stored = load_intervals(work, [customer.number], start, end)
    return {meter: [days[day] for day in sorted(days)] for (_, meter), days in sorted(stored.items())}


def _own(work: Work, customer: Customer, start: date, end: date) -> Recorded:
    """As metered, for the customer who had the account on the last day asked for."""
    since, until = customer.facts.customer_span(min(end - DAY, work.today))
    return _recorded(work, customer, max(start, since), min(end, until))


def _net(work: Work, customer: Customer, start: date, end: date) -> Recorded:
    """Exhibit A: a supplier is sent today's customer's net usage, which is never below zero."""
    since, until = customer.facts.customer_span(work.today)
    start, end = max(start, since), min(end, until)
    shares = _net_shares(work, customer, start, end)
    first, last = min([start, *(s.start for _, s in shares)]), max([end, *(s.end for _, s in shares)])
    recorded = _recorded(work, customer, first, last)
    for line, share in shares:
        _scale(
            share,
            [
                each
                for meter, days in recorded.items()
                for each in days
                if share.start <= each.day < share.end and customer.line_of(meter, each.day) == line
            ],
        )
    return {
        meter: [replace(each, values=[value and max(value, 0) for value in each.values]) for each in asked]
        for meter, days in recorded.items()
        if (asked := [each for each in days if start <= each.day < end])
    }


def _net_shares(work: Work, customer: Customer, start: date, end: date) -> list[tuple[int, Share]]:
    """By service line, the net usage of each read under net billing that reaches into these days."""
    by_line: defaultdict[int, list[Read]] = defaultdict(list)
    for read in work.all(Read, Read.account == customer.number, _SENT):
        by_line[customer.line_of(read.meter, read.start)].append(read)
    return [
        (line, share)
        for line, reads in by_line.items()
        for period in read_periods(reads)
        if period.start < end and start < period.end
        if period.netted or customer.facts.on(period.end - DAY).account.net_billing
        for share in period.shared([s[:2] for s in customer.timeline.in_service(period.start, period.end)])
    ]


def _scale(share: Share, days: list[DayOfIntervals]) -> None:
    """Make them add up to the share, in place. On the day of an exchange, two meters have intervals."""
    present: defaultdict[date, list[int]] = defaultdict(list)
    for each in days:
        present[each.day] += [value for value in each.values if value is not None]
    scaled = {day: iter(values) for day, values in scaled_to(share, present).items()}
    for each in days:
        each.values = [None if value is None else next(scaled[each.day]) for value in each.values]


def require_cleared(work: Work, partner: str, customer: Customer) -> None:
    profile, district = work.partner(partner).profile, customer.account.district
    if profile.status not in ("production", "history-only"):
        raise InputError(
            f"{partner} is not cleared for customers' history: it is {profile.status}", field="partner"
        )
    if district not in profile.districts:
        raise InputError(f"{partner} is not cleared for {district}", field="partner")


def _fees(work: Work, partner: str, account: str, days: set[date]) -> list[NewFee]:
    """20-C adds a charge for each month that is more than twelve before the current one."""
    prices, oldest = work.fees_on(work.today), add_months(work.today.replace(day=1), -_MONTHS)
    fees = [NewFee(partner, work.today, "interval-history", prices.interval_history, account)]
    if older := len({(day.year, day.month) for day in days if day < oldest}):
        amount, note = prices.older_history_month * older, f"months of intervals: {older}"
        fees.append(NewFee(partner, work.today, "older-history", amount, account, note))
    return fees
