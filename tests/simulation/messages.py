"""The rows and 814s that tell the gateway of a true year, each on the day when it should arrive."""

from dataclasses import dataclass
from datetime import date

from tests.simulation import charging
from tests.simulation.year import (
    CLASS_KW,
    DAY,
    GO_LIVE,
    LOSS_FACTOR,
    STANDARD_OFFER,
    SYSTEM_MW,
    UTILITY,
    days,
    hours,
    profile_kw,
)

# The order of a day's files, when all is in order. "814" is no feed: a supplier leaves it in its mailbox.
KINDS = (
    *("cycles", "accounts", "prices", "standard-offer", "balances", "charges", "reads", "payments"),
    *("intervals", "profiles", "losses", "system-load", "generators", "clearing-prices", "814"),
)
SETTLED_DAYS = days(date(2022, 2, 1), date(2023, 1, 1))


@dataclass(frozen=True)
class Message:
    """Rows that must travel in one file, or one 814."""

    day: date
    kind: str
    rows: tuple[dict, ...]
    account: str | None = None
    punctual: bool = False  # its time of receipt is itself a fact, so it may be neither late nor repeated
    needed_by: date = date.max  # the answer to an 814 of that day depends on it
    place: tuple = ()  # its file among the day's, and its place in that file; () for the order of `KINDS`


def messages_of(year):
    messages = [*_of_the_district(year)]
    for account in year.accounts:
        for source in (_changes, _opening_bank, _reads, _intervals, _payments, _requests):
            messages += source(account)
        messages += _charges(year, account)
    return messages


def _of_the_district(year):
    bhd = {"district": "BHD"}
    tables = {
        "cycles": [
            {"cycle": cycle, "read_date": day} for cycle, dates in year.cycles.items() for day in dates
        ],
        "profiles": [
            {"class": name, "month": month, "day_type": day_type, "hour_ending": hour}
            | {"kw": profile_kw(name, month, day_type == "weekend")}
            for name in CLASS_KW
            for month in range(1, 13)
            for day_type in ("weekday", "weekend")
            for hour in range(1, 25)
        ],
        "losses": [{"voltage": "secondary", "factor": LOSS_FACTOR}],
    }
    for kind, rows in tables.items():
        yield Message(GO_LIVE, kind, tuple(bhd | row for row in rows), punctual=True)
    load = (
        bhd | {"start": hour.isoformat(), "mwh": SYSTEM_MW} for day in SETTLED_DAYS for hour in hours(day)
    )
    yield Message(SETTLED_DAYS[-1] + DAY, "system-load", tuple(load), punctual=True)
    for each in year.prices:
        row = {"partner": each.partner, "code": each.code, "effective": each.effective}
        charges = {"kwh": each.per_kwh, "month": each.per_month}
        rows = tuple(row | {"charge": charge, "price": price} for charge, price in charges.items() if price)
        yield Message(each.received, "prices", rows, punctual=True)


def _next_request(account, day):
    return next((request.day for request in account.requests if request.day >= day), date.max)


def _changes(account):
    for change in account.changes:
        facts, before = account.facts[change.day], account.facts.get(change.day - DAY)
        row = {
            "account": account.number,
            "name": facts.name,
            "district": "BHD",
            "cycle": account.cycle,
            "tax_exempt_percent": facts.tax_exempt_percent,
            "net_billing": facts.net_billing,
        }
        at_go_live = change.day <= GO_LIVE
        if at_go_live and facts.supply.supplier != STANDARD_OFFER:
            row |= {
                "supplier": facts.supply.supplier,
                "supplier_account": f"S-{account.number}",
                "billing_option": "LDC" if facts.supply.bill_code else "DUAL",
                "bill_code": facts.supply.bill_code,
                "supplier_since": date(2021, 6, 1),
            }
        if change.dated and not at_go_live:
            row |= {"effective": change.day, "status": "active" if facts.in_service else "inactive"}
        opens_or_closes = before is None or before.in_service != facts.in_service
        yield Message(
            max(change.day, GO_LIVE),
            "accounts",
            tuple(row | vars(service) for service in facts.services.values()),
            account.number,
            punctual="effective" not in row,
            needed_by=min(
                _next_request(account, change.day) if opens_or_closes else date.max,
                _eve_of_a_change_back(account, change.day),
            ),
        )


def _eve_of_a_change_back(account, after):
    """A row with no date that restores an old value is, to a gateway that missed the change, a mere repeat.

    To one that has not heard of the account, it is the opening row, which any dated row corrects.
    """

    def terms(day):
        facts = account.facts[day]
        return {("rate", facts.services[1].rate), ("tax", facts.tax_exempt_percent)}

    for change in account.changes:
        if change.day > after and not change.dated:
            new = terms(change.day) - terms(change.day - DAY)
            if after == account.first_day or any(new & terms(day) for day in days(account.first_day, after)):
                return change.day - DAY
    return date.max


def _opening_bank(account):
    if account.opening_bank:
        earned, kwh = account.opening_bank
        row = {"account": account.number, "owner": UTILITY, "bill_date": earned, "amount": kwh}
        yield Message(GO_LIVE, "balances", (row | {"kind": "banked-kwh"},), account.number, punctual=True)


def _reads(account):
    def message(day, read, **columns):
        row = {"account": account.number, "meter": read.meter, "start": read.start, "end": read.end}
        row |= read.quantities | {"reason": read.reason} | columns
        closes = row["reason"] in ("final", "disconnect")
        needed_by = _next_request(account, day + DAY) if closes else date.max
        return Message(day, "reads", (row,), account.number, needed_by=needed_by)

    estimated = [read for estimate in account.estimates for read in estimate.true]
    for read in (*account.actual_reads, *account.reads):
        if read not in estimated and read.start < read.end:
            yield message(read.end, read)
    for estimate in account.estimates:
        yield from (message(read.end, read, estimated=True) for read in estimate.sent)
        yield from (message(estimate.corrected_on, read, reason="correction") for read in estimate.true)


def _intervals(account):
    for read in account.reads:
        if account.facts[read.end - DAY].services[read.line].telemetered:
            row = {"account": account.number, "meter": read.meter, "minutes": 60}
            rows = tuple(
                row | {"start": hour.isoformat(), "kwh": account.daily_kwh[read.line, day] // len(hours(day))}
                for day in account.days_in_service(read.start, read.end)
                for hour in hours(day)
            )
            yield Message(read.end, "intervals", rows, account.number)


def _payments(account):
    for payment in account.payments:
        row = {
            "payment_id": payment.id,
            "account": account.number,
            "date": payment.day,
            "amount": payment.amount,
        }
        yield Message(payment.day, "payments", (row,), account.number)


def _charges(year, account):
    for row, total in charging.drawn(
        year, account
    ):  # a monthly one starts with the next bill, so is never late
        yield Message(row["date"], "charges", (row,), account.number, punctual=total is None)


def _requests(account):
    for request in account.requests:
        row = {"partner": request.supplier, "action": request.action, "name": account.facts[request.day].name}
        yield Message(request.day, "814", (row | request.details,), account.number, punctual=True)
