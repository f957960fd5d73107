"""Standard offer's awards, and what each provider should be credited and settled for.

The two suppliers are the providers too. January and most of February have no award.
"""

from collections import Counter
from datetime import date
from itertools import groupby
from typing import NamedTuple

from edi_gateway.market.billing.statements import statement
from tests.simulation.judging import BILLED_MONTHS, CENT, ROUNDING_MWH, Finding
from tests.simulation.messages import Message
from tests.simulation.rate_sheets import standard_offer_code
from tests.simulation.year import DAY, STANDARD_OFFER, SUPPLIERS


class Share(NamedTuple):
    partner: str
    percent: float
    price: float
    uncollectible_percent: float


AWARDS = {
    ("small", date(2022, 2, 23)): (Share("pine", 62.5, 0.11, 1), Share("harbor", 37.5, 0.1175, 2.5)),
    ("small", date(2022, 9, 10)): (Share("pine", 20, 0.16, 1), Share("harbor", 80, 0.15, 0)),
    ("medium", date(2022, 6, 1)): (Share("harbor", 100, 0.13, 0.25),),
}
STEADY_MONTHS = {"2022-04": 62.5, "2022-11": 20}  # pine's percent of the small class


def award_messages():
    return [
        Message(day, "standard-offer", tuple(_row(name, day, share) for share in shares))
        for (name, day), shares in AWARDS.items()
    ]


def _row(name, day, share):
    award = {"district": "BHD", "class": name, "effective": day, "load_asset": f"{STANDARD_OFFER}-{name}"}
    terms = share._asdict()
    return award | {"share": terms.pop("percent")} | terms


def departures(delivery, outcome, truth):
    """Dollars agree with the slow way to a cent for each run, since a day's total is rounded."""
    due, gateway = _earned(delivery.year, truth), delivery.market.gateway
    allowed = CENT * len(delivery.year.run_days)
    for partner in SUPPLIERS:
        months = [statement(gateway, partner, month).standard_offer for month in BILLED_MONTHS]
        for name in ("kwh", "billed", "uncollectible"):
            if (
                abs(float(found := sum(getattr(each, name) for each in months)) - due[partner, name])
                > allowed
            ):
                yield Finding(None, f"{name} of provider {partner}: {found}, not {due[partner, name]:.2f}")
    for month, percent in STEADY_MONTHS.items():
        pine, harbor = (outcome.loads[month, partner, f"{STANDARD_OFFER}-small"] for partner in SUPPLIERS)
        no_load = not pine and len(delivery.year.accounts) > 2  # one account alone may have none in the class
        if no_load or abs(float(pine) - float(pine + harbor) * percent / 100) > ROUNDING_MWH:
            yield Finding(None, f"the small class's load in {month}: pine has {pine}, and harbor {harbor}")


def _earned(year, truth):
    earned = Counter()
    for account in year.accounts:
        for period in (period for bill in truth.bills[account.number] for period in bill.periods):
            for code, day, day_kwh in _billed_by_day(account, period):
                for share in _shares(code, day):
                    kwh = day_kwh * share.percent / 100
                    earned[share.partner, "kwh"] += kwh
                    earned[share.partner, "billed"] += kwh * share.price
                    earned[share.partner, "uncollectible"] += (
                        kwh * share.price * share.uncollectible_percent / 100
                    )
    return earned


def _billed_by_day(account, period):
    """A change of provider splits billed kWh by days, even if a meter exchange gave the period two reads."""

    def billed_together(numbered):
        n, (day, part) = numbered
        return account.facts[day].supply.supplier, part.rate, part.tax_exempt_percent, day - DAY * n

    served = [(day, part) for part in period for day in part.days]
    for (supplier, rate, *_), same in groupby(enumerate(served), key=billed_together):
        if supplier == STANDARD_OFFER:
            used = {day: part.used["kwh"] / len(part.days) for _, (day, part) in same}
            yield from ((standard_offer_code(rate), day, sum(used.values()) / len(used)) for day in used)


def _shares(code, day):
    begun = [shares for (name, since), shares in AWARDS.items() if code == f"BHD-{name}" and since <= day]
    return begun[-1] if begun else ()
