"""Whose a charge is, and whether that customer may have it."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from edi_gateway.basics.business_days import DAY
from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.accounts.names import same_name
from edi_gateway.market.accounts.timeline import BEGINNING
from edi_gateway.market.charges.kinds import KINDS
from edi_gateway.market.ledger.charge_book import ARREARAGE, ChargeBook
from edi_gateway.market.ledger.tables import Charge
from edi_gateway.pricing import TariffBook

_LEAST_BENEFIT = Decimal("20.00")  # Terms and Conditions 31-C
_PROGRAM_YEAR_STARTS = 10  # October


def day_meant(customer: Customer, dated: date, today: date) -> date:
    """A charge for a day to come is for today's customer, unless another is known to have that day."""
    facts = customer.facts
    stays = facts.customer_span(dated) == facts.customer_span(today)
    return today if dated > today and stays and customer.timeline.on(today).in_service else dated


def day_of_customer(customer: Customer, charge: Charge) -> date:
    """A day on which the account was its debtor's.

    A new customer's days count from the last one's closing. So a charge of a day on which the account was closed,
    and still in the old name, takes the day before the closing.
    """
    day, facts = charge.customer_day, customer.facts
    terms = customer.timeline.on(day)
    if terms.in_service or terms.since == BEGINNING:
        return day
    before = terms.since - DAY
    return before if same_name(facts.on(day).account.name, facts.on(before).account.name) else day


def why_unfit(tariffs: TariffBook, customer: Customer, charge: Charge, on: date) -> str | None:
    """Why the account may not have this kind of charge. One for a single bill goes by its own date."""
    kind, day = charge.kind, charge.dated if charge.bills == 1 else max(charge.dated, on)
    needs, state = KINDS[kind].needs, customer.facts.on(day)
    if needs is None:
        return None
    rates = list(filter(None, (tariffs.describe(state.account.district, s.rate) for s in state.services)))
    has = f"is on rate {', '.join(service.rate for service in state.services)}"
    met, whom, but = {
        "residence": (any(rate.residential for rate in rates), "a residential rate", has),
        "small": (any(rate.customer_class == "small" for rate in rates), "a rate of the small class", has),
        "net-billing": (state.account.net_billing, "net billing", "is not on it"),
    }[needs]
    if met:
        return None
    return (
        f"account {customer.number} is not eligible: {kind} needs {whom} "
        f"(Terms and Conditions {KINDS[kind].clause}), and on {day} the account {but}"
    )


def unmet_terms(customer: Customer, charge: Charge, others: Sequence[Charge], due_days: int) -> str | None:
    """Why a program's own terms rule out a credit. `others` are the same customer's that stand."""
    whose = f"account {customer.number} is not eligible"
    if charge.kind == "low-income":
        if charge.bills != 1 or -(charge.amount or 0) < _LEAST_BENEFIT:
            return (
                f"the annual benefit is one credit of at least {_LEAST_BENEFIT} (Terms and Conditions 31-C)"
            )
        if earlier := _benefit_of_the_year(charge, others):
            return f"{whose}: it has had the benefit of this program year, as charge {earlier.name} (31-C)"
    if charge.kind == "low-income-redistribution":
        if customer.account.district != "MPD":
            return f"{whose}: only the Maine Public District redistributes funds (Terms and Conditions 38-C)"
        if not _benefit_of_the_year(charge, others):
            return (
                f"{whose}: it has had no low-income benefit in this program year (Terms and Conditions 38-C)"
            )
    if charge.kind == "expired-kwh":
        year_end = date(charge.dated.year - 1, 12, 31)
        if not ChargeBook(list(others)).programs_on(year_end, due_days):
            return f"{whose}: it was not in the arrearage program on {year_end} (Terms and Conditions 31-G)"
    if charge.kind in ("expired-kwh", ARREARAGE) and not customer.timeline.on(charge.dated).in_service:
        return f"{whose}: it is out of service on {charge.dated} (Terms and Conditions 31-G)"
    return None


def _benefit_of_the_year(charge: Charge, others: Sequence[Charge]) -> Charge | None:
    def year(each: Charge) -> int:
        return each.dated.year + (each.dated.month >= _PROGRAM_YEAR_STARTS)

    return next((each for each in others if each.kind == "low-income" and year(each) == year(charge)), None)
