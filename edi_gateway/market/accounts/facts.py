"""What was so of an account on each day. It follows from the statements' dates, not from their order of arrival."""

import json
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from msgspec import field

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.clock import maine_date
from edi_gateway.basics.quick import Quick
from edi_gateway.market.accounts.names import same_name
from edi_gateway.market.accounts.statements import ACCOUNT_BLANKS, SERVICE_BLANKS, Statement
from edi_gateway.market.accounts.tables import Account, Service
from edi_gateway.market.accounts.timeline import BEGINNING, Timeline
from edi_gateway.store.transaction import record

# A change that has no date of its own is imported within this long of the day on which it happened.
FEED_LAG = timedelta(days=7)

# These are the customer's and not the premises', so a new customer does not inherit them.
_PERSONAL = ("budget_plan", "budget_amount", "tax_exempt_percent", "summary_account", "arrearage_program")
_PRICED = ("tax_exempt_percent", "net_billing")


class State(Quick):
    """The account and its services, from `start` until the next state's."""

    start: date
    account: Account
    services: list[Service]  # in order of line

    def on_line(self, line: int) -> Service | None:
        return next((service for service in self.services if service.line == line), None)


class Stint(Quick):
    """One meter's time on a line. A meter that replaces another takes over its line."""

    service: Service  # as it last stood
    start: date
    end: date = date.max
    dated: bool = False  # the feed gave `start`; otherwise the meter may have been there a little sooner


class Facts(Quick):
    states: list[State]  # by date; the first holds from the beginning
    stints: list[Stint]  # by date
    statements: Sequence[Statement] = ()  # by date; none if nothing has ever changed
    newcomers: list[date] = field(default_factory=list)  # the days from which there is a new customer

    def on(self, day: date) -> State:
        if len(self.states) == 1:
            return self.states[0]
        return self.states[max(bisect_right(self.states, day, key=lambda state: state.start) - 1, 0)]

    def stint(self, meter: str, day: date) -> Stint:
        """The meter's stint on a day or, if it was not there then, the nearest."""
        if len(self.stints) == 1:
            return self.stints[0]
        own = [stint for stint in self.stints if stint.service.meter == meter]
        own = own or self.stints  # the meter of a withdrawn read may have been withdrawn too
        return min(own, key=lambda stint: max((stint.start - day).days, (day - stint.end).days + 1, 0))

    def service(self, meter: str, day: date) -> Service:
        """The terms on which a meter's usage of that day is priced."""
        stint = self.stint(meter, day)
        if len(self.states) == 1 and len(self.stints) == 1:
            return stint.service
        if stint.end <= day and day - stint.end < FEED_LAG:  # the exchange was imported ahead of its day
            return stint.service
        return self.on(max(day, stint.start)).on_line(stint.service.line) or stint.service

    def successor(self, stint: Stint) -> Stint | None:
        """The meter that took this one's place."""
        later = self.stints[self.stints.index(stint) + 1 :]
        return next((each for each in later if each.service.line == stint.service.line), None)

    def has_net_billing(self, start: date, end: date) -> bool:
        """On any of these days, or by a later change with no date."""
        days = [start, *(state.start for state in self.states if start < state.start < end)]
        return any(self.on(day).account.net_billing for day in days) or any(
            each.account.get("net_billing") for each in self.undated_after(start)
        )

    def customer_span(self, day: date) -> tuple[date, date]:
        """From when and until when the number belongs to the customer of that day."""
        if not self.newcomers:
            return BEGINNING, date.max
        bounds = [BEGINNING, *self.newcomers, date.max]
        at = bisect_right(self.newcomers, day)
        return bounds[at], bounds[at + 1]

    def customer(self, day: date, today: date) -> Account:
        """The name and address of that day's customer, as they now stand or as they stood when it left."""
        if not self.newcomers:
            return self.on(today).account
        return self.on(min(max(today, day), self.customer_span(day)[1] - DAY)).account

    def overruled_exemption(self, day: date) -> Decimal | None:
        """The tax exemption that the CIS last gave, if the one that holds on a day is a supplier's."""
        if not any(each.supplier for each in self.statements):
            return None
        since = self.customer_span(day)[0]
        said = [s for s in self.statements if s.effective <= day and "tax_exempt_percent" in s.account]
        if not said or not said[-1].supplier or said[-1].effective < since:
            return None
        fed = [s.account["tax_exempt_percent"] for s in said if not s.supplier and s.effective >= since]
        return Decimal(fed[-1] if fed else 0)

    def undated_after(self, day: date, until: date = date.max) -> list[Statement]:
        """The same customer's later changes that came with no date, and so may have happened by that day."""
        until = min(until, self.customer_span(day)[1] - DAY)
        return [each for each in self.statements if not each.dated and day < each.effective <= until]

    def backdating(self, start: date, end: date) -> list[Statement]:
        """Statements that make later changes with no date hold for a period, if there are any that price it.

        Each keeps the load of its change, and so is withdrawn if that load is undone.
        """
        state, found = self.on(end - DAY), []
        meters = {service.meter for service in state.services}
        made: dict[str, Any] = {"effective": max(start, state.start), "dated": True}
        for each in self.undated_after(end - DAY):
            account = {name: value for name, value in each.account.items() if name in _PRICED}
            services = {
                meter: {name: value for name, value in columns.items() if name != "line"}
                for meter, columns in each.services.items()
                if meter in meters
            }
            if account or services:
                found.append(Statement(account=account, services=services, load_id=each.load_id, **made))
        return found


def unchanging(account: Account, services: list[Service]) -> Facts:
    """The facts of an account that has no statements."""
    return Facts([State(BEGINNING, account, services)], [Stint(each, BEGINNING) for each in services])


def facts_of(account: Account, statements: Iterable[Statement], timeline: Timeline) -> Facts:
    """`account` gives the columns that have no dates. The timeline says when the account was closed."""
    ordered = sorted(statements, key=lambda statement: (statement.effective, statement.sequence))
    facts = Facts([], [], ordered)
    state = State(
        BEGINNING, _with(account, ACCOUNT_BLANKS | {"name": account.name, "cycle": account.cycle}), []
    )
    for statement in ordered:
        start, columns = statement.effective if facts.states else BEGINNING, statement.account
        newcomer = _new_customer_from(statement, state.account.name, timeline) if facts.states else None
        if facts.states and _names_a_later_customer(statement, state.account.name, ordered, timeline):
            columns, newcomer = {}, None
        if newcomer and newcomer not in facts.newcomers:
            facts.newcomers.append(newcomer)
            columns = {name: ACCOUNT_BLANKS[name] for name in _PERSONAL} | columns
        services = _services_after(account.number, statement, start, state.services, facts.stints)
        state = State(start, _with(state.account, columns), services)
        if facts.states and facts.states[-1].start == start:
            facts.states.pop()
        facts.states.append(state)
    facts.newcomers.sort()
    return facts


def _new_customer_from(statement: Statement, name: str, timeline: Timeline) -> date | None:
    """After a closing, another name is another customer (Terms and Conditions 3-K, 20-B), from that closing."""
    if statement.new_customer is False:
        return None
    closed = timeline.closing_before(statement.effective, FEED_LAG)
    if statement.new_customer:
        return closed if closed and closed > BEGINNING else statement.effective
    if closed is None or same_name(statement.account.get("name", name), name):
        return None
    return closed if closed > BEGINNING else statement.effective


def _names_a_later_customer(
    statement: Statement, name: str, statements: Sequence[Statement], timeline: Timeline
) -> bool:
    """Today's row, backdated into a former customer's days of service, must not give them to the newcomer."""
    day, named = statement.effective, statement.account.get("name", name)
    if statement.new_customer or same_name(named, name) or timeline.closing_before(day, timedelta()):
        return False
    return any(
        (_new_customer_from(each, name, timeline) or day) > day
        for each in statements
        if each.sequence < statement.sequence and each.effective > day and each.status != "inactive"
        if same_name(each.account.get("name", name), named)
    )


def _services_after(
    account: str, statement: Statement, start: date, before: list[Service], stints: list[Stint]
) -> list[Service]:
    """The services once a statement is applied. It keeps `stints` up to date."""
    standing = {stint.service.line: stint for stint in stints if stint.end == date.max}
    lines = _lines(statement, before, stints)
    after = {service.line: service for service in before}
    if statement.also is not None:
        after = {line: s for line, s in after.items() if s.meter in statement.also or line in lines.values()}
    for meter, line in lines.items():
        columns = dict(statement.services[meter])
        last = after.get(line) or next(
            (s.service for s in reversed(stints) if s.service.meter == meter), None
        )
        terms = (json.loads(last.terms) if last and "line" not in columns else {}) | columns.get("terms", {})
        columns["terms"] = json.dumps(
            {name: text for name, text in sorted(terms.items()) if text is not None}
        )
        if statement.also is not None:
            columns |= {"meter": meter, "line": line}
        after[line] = _with(last or record(Service, account=account, **SERVICE_BLANKS), columns)
    for line, stint in standing.items():
        if line in after and after[line].meter == stint.service.meter:
            stint.service = after[line]
        else:
            stint.end = start
    for line, service in after.items():
        if line not in standing or standing[line].end != date.max:
            stints.append(Stint(service, start, dated=statement.dated))
    return [after[line] for line in sorted(after)]


def _lines(statement: Statement, before: list[Service], stints: list[Stint]) -> dict[str, int]:
    """The line of each meter that a statement names. A new meter takes that of one which is no longer listed."""
    known = {stint.service.meter: stint.service.line for stint in stints}
    present = {service.meter: service.line for service in before}
    if statement.also is None:  # it speaks of the meter's line, whichever meter stands there by now
        lines = ((meter, known.get(meter)) for meter in statement.services)
        return {meter: line for meter, line in lines if line is not None and line in present.values()}
    gone = [s for s in before if s.meter not in statement.services and s.meter not in statement.also]
    found = {
        meter: columns.get("line") or present[meter]
        for meter, columns in statement.services.items()
        if "line" in columns or meter in present
    }
    for same_rate in (True, False):
        for meter, columns in statement.services.items():
            old = next((s for s in gone if not same_rate or s.rate == columns.get("rate")), None)
            if old and meter not in found and old.line not in found.values():
                found[meter] = old.line
                gone.remove(old)
    for meter in statement.services:
        if meter not in found:
            taken = {*present.values(), *found.values()}
            unused = max((*taken, *known.values()), default=0) + 1
            found[meter] = known[meter] if meter in known and known[meter] not in taken else unused
    return found


def _with(row: Any, columns: Mapping[str, Any]) -> Any:
    changed = copy(row)
    for name, value in columns.items():
        setattr(changed, name, value)
    return changed


def first_day(account: Account, facts: Facts, timeline: Timeline) -> tuple[date, bool]:
    """When an account began, and whether the feed said so.

    If it did not, the account began no later than that, and sooner if it has an earlier read or interval.
    """
    first = facts.statements[0] if facts.statements else None
    if first and first.dated:
        ahead = first.loaded_at is not None and first.effective > maine_date(first.loaded_at)
        return (first.effective if account.first_loaded or ahead else BEGINNING), True
    if account.first_loaded is None:
        return BEGINNING, True
    supplied = (e.start for e in timeline.events if e.cause == "first-load" and e.start > BEGINNING)
    dated = (each.effective for each in facts.statements if each.dated)
    return min((account.first_loaded, *supplied, *dated)), False
