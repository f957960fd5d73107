"""29-C, the zonal option: each billing period's excess generation, prorated over its days."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date, timedelta
from decimal import Decimal

from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customers
from edi_gateway.market.accounts.cycles import Cycles
from edi_gateway.market.generators.contracts import (
    ZONAL,
    Contract,
    contract_on,
    contracts_of,
    load_contracts,
)
from edi_gateway.market.usage.hours import days
from edi_gateway.market.usage.periods import BillingPeriod, billing_periods
from edi_gateway.market.usage.tables import Read
from edi_gateway.pricing.usage import share
from stored import col

_LONGEST_PERIOD = timedelta(days=366)


def sold_by_day(period: BillingPeriod, contracts: Sequence[Contract]) -> dict[date, Decimal]:
    """The kWh of any run of days are its share of the period's. Those of days with no contract are banked."""
    segments = [segment for service in period.services for segment in service.segments]
    excess = sum((each.generated_kwh - each.quantities["kwh"] for each in segments), Decimal(0))
    served = sorted({day for each in segments for day in days(each.start, each.end)}) if excess > 0 else []
    return {
        day: share(excess, at + 1, len(served)) - share(excess, at, len(served))
        for at, day in enumerate(served)
        if (contract := contract_on(contracts, day)) and contract.option == ZONAL
    }


def periods_since(work: Work, customers: Collection[Customer], since: date) -> dict[str, list[BillingPeriod]]:
    """By account, the billing periods that end after a day."""
    live = (col(Read.status).not_in(("replaced", "history", "aside")), Read.end > since - _LONGEST_PERIOD)
    reads, cycles = work.grouped(Read, col(Read.account), [c.number for c in customers], *live), Cycles(work)
    starts_period = work.settings.billing.reconnection_starts_period
    return {
        customer.number: [
            period
            for period in billing_periods(
                customer,
                reads[customer.number],
                cycles.dates(customer),
                reconnection_starts_period=starts_period,
            ).periods
            if period.end > since
        ]
        for customer in customers
    }


def is_billed(period: BillingPeriod) -> bool:
    return all(read.status in ("billed", "divided") for read in period.reads)


def is_plausible(sold: Decimal, contract: Contract) -> bool:
    """Whether the generator could have made a day's kWh. The longest day has 25 hours."""
    return sold <= contract.nameplate_kw * 25


def excess_by_day(work: Work, start: date, end: date) -> dict[date, Decimal]:
    """Of all generators: the kWh by which the residential providers' load is lowered."""
    rows = load_contracts(work)
    customers = load_customers(work, rows)
    credit: defaultdict[date, Decimal] = defaultdict(Decimal)
    for account, periods in periods_since(work, customers.values(), start).items() if rows else ():
        contracts = contracts_of(rows[account], customers[account].facts)
        for period in (each for each in periods if each.start < end and is_billed(each)):
            for day, kwh in sold_by_day(period, contracts).items():
                if start <= day < end and (own := contract_on(contracts, day)) and is_plausible(kwh, own):
                    credit[day] += kwh
    return dict(credit)
