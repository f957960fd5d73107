"""Invoicing the providers for the months that are over. A corrected read, price or award gives the difference."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from sqlalchemy import func, select

from edi_gateway.basics.dates import add_months, month_span, months_between
from edi_gateway.home.exceptions import Trouble, open_subjects
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customers
from edi_gateway.market.accounts.milestones import set_milestone
from edi_gateway.market.accounts.tables import Milestone
from edi_gateway.market.generators.contracts import NODAL, contracts_of, load_contracts
from edi_gateway.market.generators.excess import periods_since
from edi_gateway.market.generators.paying import release_proceeds
from edi_gateway.market.generators.tables import ClearingPrice, GeneratorContract, IsoCost
from edi_gateway.market.generators.valuing import Generator, MissingError, Prices, UnbilledError, value_month
from edi_gateway.market.invoicing.issuing import Months, invoiced, issue_differences
from edi_gateway.market.invoicing.lines import GENERATION, ISO_COSTS, NODAL_OUTPUT, ZONAL_EXCESS, Line
from edi_gateway.market.suppliers.awards import Awards
from edi_gateway.market.usage.intervals import DayOfIntervals, load_intervals
from edi_gateway.market.usage.tables import IntervalDay
from edi_gateway.store.transaction import table_of

UNSOLD = "generation-not-invoiced"

_DUE_DAYS = 10  # 29-C
_RECENT_MONTHS = 12
_LOOKED_AT_ALL = "generators' months"  # a milestone: the month of the last run that looked at them all
_FIX = "Import what is missing, or correct what is wrong. The next run invoices the providers."


class Sold(NamedTuple):
    invoices: int
    load_changed: set[date]  # the months in which the providers' load credit has changed


def has_generators(work: Work) -> bool:
    """Or had, until their load was undone."""
    return work.get(Milestone, _LOOKED_AT_ALL) is not None


def note_new_contracts(work: Work) -> None:
    set_milestone(work, _LOOKED_AT_ALL, date.min)


def sell(work: Work) -> Sold:
    rows, until = load_contracts(work), work.today.replace(day=1)
    since = _first_month_to_look_at(work, until)
    issued = invoiced(work, GENERATION, since)
    should_be: Months = defaultdict(list, {key: own for key, own in issued.items() if key[1] >= until})
    start = max(since, min((own[0].effective for own in rows.values()), default=until).replace(day=1))
    generators, awards = list(_generators(work, rows, start, until)), Awards.load(work)
    zone, troubles = work.settings.invoices.zone.upper(), []
    prices = _prices(work, {zone, *(c.node for each in generators for c in each.contracts)}, start, until)
    costs = {(c.account, c.month, c.partner): c.amount for c in work.all(IsoCost, IsoCost.month >= start)}
    for generator in generators:
        account = generator.customer.number
        for month in months_between(start, until):
            try:
                lines = value_month(generator, month, prices, zone, awards)
            except UnbilledError:
                for key in (key for key in issued if key[1] == month):
                    should_be[key] += [line for line in issued[key] if line.account == account]
                continue
            except MissingError as error:
                cause = f"account {account}'s generation in {month:%Y-%m} cannot be invoiced: {error}"
                troubles.append(Trouble(UNSOLD, f"{account} {month:%Y-%m}", cause, _FIX, account=account))
                continue
            for partner, line in lines:
                should_be[partner, month].append(line)
                if line.kind == NODAL_OUTPUT and (cost := costs.pop((account, month, partner), None)):
                    should_be[partner, month].append(Line(ISO_COSTS, -cost, account))
    made = issue_differences(work, GENERATION, should_be, issued, _DUE_DAYS)
    work.flag_only(UNSOLD, troubles, "nothing is missing now")
    release_proceeds(work, since)
    return Sold(
        len(made), {m for (_, m), own in made.items() if any(n.kwh and n.kind == ZONAL_EXCESS for n in own)}
    )


def look_back_to(work: Work, day: date) -> None:
    """Have the next run see a change to a day, even if it lies further back than a run looks."""
    if day < add_months(work.today.replace(day=1), -_RECENT_MONTHS):
        work.update(Milestone, Milestone.name == _LOOKED_AT_ALL, day=date.min)


def _first_month_to_look_at(work: Work, this_month: date) -> date:
    """A month's first run looks at them all. The others look back a year, so their cost does not grow."""
    last = work.get(Milestone, _LOOKED_AT_ALL)
    if last is None or last.day != this_month:
        set_milestone(work, _LOOKED_AT_ALL, this_month)
        return date.min
    waiting = (month_span(subject.rpartition(" ")[2])[0] for subject in open_subjects(work, UNSOLD))
    return min([add_months(this_month, -_RECENT_MONTHS), *waiting])


def _generators(
    work: Work, rows: Mapping[str, Sequence[GeneratorContract]], start: date, end: date
) -> Iterator[Generator]:
    customers = load_customers(work, rows)
    periods = periods_since(work, customers.values(), start)
    for account, customer in sorted(customers.items()):
        contracts = contracts_of(rows[account], customer.facts)
        intervals: defaultdict[tuple[int, date], list[DayOfIntervals]] = defaultdict(list)
        since: dict[int, date] = {}
        if any(each.option == NODAL for each in contracts):
            since = _intervals_since(work, customer)
            for (_, meter), own in load_intervals(work, [account], start, end).items():
                for day, recorded in own.items():
                    intervals[line := customer.line_of(meter, day), day].append(recorded)
                    since.setdefault(line, day)
        yield Generator(customer, contracts, periods[account], intervals, since)


def _intervals_since(work: Work, customer: Customer) -> dict[int, date]:
    """By line, the first day with intervals."""
    stored = table_of(IntervalDay).c
    query = select(func.min(stored.day), stored.meter).where(stored.account == customer.number)
    latest_first = sorted(map(tuple, work.rows(query.group_by(stored.meter))), reverse=True)
    return {customer.line_of(meter, day): day for day, meter in latest_first}


def _prices(work: Work, locations: set[str], start: date, end: date) -> Prices:
    price = table_of(ClearingPrice).c
    query = select(price.location, price.day, price.hour_ending, price.price)
    rows = work.matching(query.where(price.day >= start, price.day < end), price.location, locations)
    return {(location, day, hour): dollars for location, day, hour, dollars in rows}
