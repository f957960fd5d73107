"""Some net-billing customers sell their excess under the zonal option (Terms and Conditions 29)."""

from collections import Counter
from datetime import date

from edi_gateway.market.generators.showing import show_generator
from tests.simulation.judging import Finding
from tests.simulation.messages import Message
from tests.simulation.year import GO_LIVE, SELLING_FROM, days, hours

MONTHLY_FEE = 48
UNTIL = date(2023, 1, 1)  # the simulation ends before January does
# The zone's prices come in two files. Until then, the months wait.
PRICED = ((SELLING_FROM, date(2022, 6, 1)), (date(2022, 6, 1), UNTIL))
ROUNDING = 0.1  # of a year's kWh, or of its dollars


def messages(truth):
    terms = {"effective": SELLING_FROM, "option": "zonal", "nameplate_kw": 100}
    contracts = [
        Message(GO_LIVE, "generators", ({"account": number} | terms,), number, punctual=True)
        for number in _sellers(truth)
    ]
    return contracts + [_prices(*span) for span in PRICED if contracts]


def departures(delivery, truth):
    """By the year's end the providers have paid, so all of it is payable, less each month's fee."""
    for number in _sellers(truth):
        sold = Counter()
        for day, kwh in (each for bill in truth.bills[number] for each in bill.sold.items()):
            sold[day.month] += kwh if day < UNTIL else 0
        shown = show_generator(delivery.market.gateway, number)
        payable = sum(max(kwh * _price(month) / 1000 - MONTHLY_FEE, 0) for month, kwh in sold.items())
        for name, found, due in (
            ("kWh sold", sum(month.kwh for month in shown.months), sold.total()),
            ("payable to the generator", shown.payable, payable),
        ):
            if abs(float(found) - due) > ROUNDING:
                yield Finding(number, f"{name}: {found}, and the slow way gives {due:.2f}")


def _sellers(truth):
    return [number for number, bills in truth.bills.items() if any(bill.sold for bill in bills)]


def _price(month):
    """Dollars a MWh. It is dear, so that a small roof earns more than the fee in some months."""
    return 200 + 10 * month


def _prices(start, end):
    rows = (
        {"location": ".Z.MAINE", "start": hour.isoformat(), "price": _price(day.month)}
        for day in days(start, end)
        for hour in hours(day)
    )
    return Message(end, "clearing-prices", tuple(rows), punctual=True)
