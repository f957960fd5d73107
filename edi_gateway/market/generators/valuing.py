"""What a generator's month is worth, and each provider's share of it. It reads no database."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from edi_gateway.basics.dates import add_months
from edi_gateway.basics.shares import apportion
from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.generators.contracts import (
    DISTRICT,
    NODAL,
    RESIDENTIAL,
    ZONAL,
    Contract,
    contract_on,
)
from edi_gateway.market.generators.excess import is_billed, is_plausible, sold_by_day
from edi_gateway.market.invoicing.lines import NODAL_OUTPUT, ZONAL_EXCESS, Line
from edi_gateway.market.suppliers.awards import Award, Awards
from edi_gateway.market.usage.hours import day_ranges, days, hours_of
from edi_gateway.market.usage.intervals import DayOfIntervals
from edi_gateway.market.usage.periods import BillingPeriod
from edi_gateway.market.usage.segments import days_served
from edi_gateway.pricing import round_cents
from edi_gateway.pricing.usage import share

Prices = Mapping[tuple[str, date, str], Decimal]  # by location, day and hour ending


class UnbilledError(Exception):
    """A read of the month waits to be billed, so whatever has been invoiced stands for now."""


class MissingError(Exception):
    """The month cannot be valued. The text says what it lacks."""


@dataclass(frozen=True)
class Generator:
    customer: Customer
    contracts: Sequence[Contract]
    periods: Sequence[BillingPeriod]
    intervals: Mapping[tuple[int, date], Sequence[DayOfIntervals]]  # of each meter, by its line and day
    intervals_since: Mapping[int, date]  # by line, for those that have ever had any

    def days_under(self, option: str, month: date) -> dict[date, Contract]:
        """Those of a month on which it was in service."""
        return {
            day: contract
            for run in days_served(self.customer, month, add_months(month, 1))
            for day in days(*run)
            if (contract := contract_on(self.contracts, day)) and contract.option == option
        }


class _Day(NamedTuple):
    day: date
    kwh: Decimal
    dollars: Decimal  # not rounded


def value_month(
    generator: Generator, month: date, prices: Prices, zone: str, awards: Awards
) -> list[tuple[str, Line]]:
    """Each provider's lines. There are none until the month's last day has been read."""
    sold = {
        ZONAL_EXCESS: _zonal(generator, month, prices, zone),
        NODAL_OUTPUT: _nodal(generator, month, prices),
    }
    return [
        each for kind, own in sold.items() for each in _shared(generator.customer.number, kind, own, awards)
    ]


def _zonal(generator: Generator, month: date, prices: Prices, zone: str) -> list[_Day]:
    if not (under := generator.days_under(ZONAL, month)):
        return []
    periods = [each for each in generator.periods if each.start <= max(under) and min(under) < each.end]
    if not all(map(is_billed, periods)):
        raise UnbilledError
    if not any(each.end > max(under) for each in generator.periods):
        return []
    sold: defaultdict[date, Decimal] = defaultdict(Decimal)
    for period in periods:  # two share some days if the account's services are read on different days
        for day, kwh in sold_by_day(period, generator.contracts).items():
            if kwh and day in under:
                sold[day] += kwh
    _require_plausible(sold, under)
    price = _average(prices, zone, month) if sold else Decimal(0)
    return [_Day(day, kwh, kwh * price / 1000) for day, kwh in sold.items()]


def _average(prices: Prices, zone: str, month: date) -> Decimal:
    """Of every hour of the month, to the cent."""
    hours = [(zone, day, hour.label) for day in days(month, add_months(month, 1)) for hour in hours_of(day)]
    _require_prices([key for key in hours if key not in prices])
    return round_cents(sum(prices[key] for key in hours) / Decimal(len(hours)))


def _nodal(generator: Generator, month: date, prices: Prices) -> list[_Day]:
    under, facts = generator.days_under(NODAL, month), generator.customer.facts
    if netted := [day for day in under if facts.on(day).account.net_billing]:
        raise MissingError(
            f"it is on net billing on {day_ranges(netted)}, which the nodal option does not allow"
        )
    output = {day: _hourly_output(generator, day) for day in under}
    if unread := [day for day, hours in output.items() if hours is None]:
        raise MissingError(f"intervals are missing on {day_ranges(unread)}")
    sold = {
        day: {
            (under[day].node, day, h.label): kwh for h, kwh in zip(hours_of(day), hours, strict=True) if kwh
        }
        for day, hours in output.items()
        if hours and any(hours)
    }
    totals = {day: sum(hours.values(), Decimal(0)) for day, hours in sold.items()}
    _require_plausible(totals, under)
    _require_prices([key for hours in sold.values() for key in hours if key not in prices])
    return [
        _Day(day, totals[day], sum(kwh * prices[key] for key, kwh in hours.items()) / Decimal(1000))
        for day, hours in sold.items()
    ]


def _hourly_output(generator: Generator, day: date) -> list[Decimal] | None:
    """The kWh sent out in each hour, less those taken in it. None if an interval-metered service lacks an hour."""
    state, services = generator.customer.facts.on(day), []
    for line, since in generator.intervals_since.items():
        meters = generator.intervals.get((line, day), ())
        if meters or (since <= day and state.on_line(line)):
            hours = list(zip(*(meter.hourly() for meter in meters), strict=True))
            if not hours or any(set(hour) == {None} for hour in hours):
                return None
            services.append([sum(filter(None, hour)) for hour in hours])
    return [Decimal(max(-sum(hour), 0)).scaleb(-6) for hour in zip(*services, strict=True)] or None


def _require_plausible(sold: Mapping[date, Decimal], under: Mapping[date, Contract]) -> None:
    if too_much := sorted(day for day, kwh in sold.items() if not is_plausible(kwh, under[day])):
        kw = under[too_much[0]].nameplate_kw.normalize()
        raise MissingError(f"its meter shows more than {kw:f} kW could have made on {day_ranges(too_much)}")


def _require_prices(missing: Sequence[tuple[str, date, str]]) -> None:
    if missing:
        location, day, hour = missing[0]
        more = f" and {len(missing) - 1:,} more hours" if len(missing) > 1 else ""
        raise MissingError(f"there is no clearing price at {location} for {day} hour ending {hour}{more}")


def _shared(account: str, kind: str, sold: Sequence[_Day], awards: Awards) -> Iterator[tuple[str, Line]]:
    """The days of each award are rounded once, and then divided so that its providers' parts add up."""
    by_award: defaultdict[Award | None, list[_Day]] = defaultdict(list)
    for each in sold:
        by_award[awards.on(DISTRICT, RESIDENTIAL, each.day)].append(each)
    for award, own in by_award.items():
        if award is None:
            when = day_ranges(sorted(each.day for each in own))
            raise MissingError(f"no standard-offer provider holds {DISTRICT}'s {RESIDENTIAL} class on {when}")
        shares = {provider.partner: provider.percent for provider in award.providers}
        dollars = apportion(round_cents(sum((each.dollars for each in own), Decimal(0))), shares, 2)
        kwh = apportion(share(sum((each.kwh for each in own), Decimal(0)), 1, 1), shares, 3)
        yield from ((partner, Line(kind, dollars[partner], account, kwh[partner])) for partner in shares)
