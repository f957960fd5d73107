"""Why a person should look at a supplier's price list before it reaches a bill."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from edi_gateway.home.sections.supplier_prices import SupplierPrices
from edi_gateway.pricing import Charge

_UNITS = {"kwh": "kWh", "kw": "kW", "kvar": "kVAR", "kvarh": "kVARh"}


def price_in_words(price: Decimal, per: str) -> str:
    """As "$0.10 a kWh", with every digit that it has."""
    places = max(2, -int(price.normalize().as_tuple().exponent))
    return f"${price:,.{places}f} a {_UNITS.get(per, per)}"


def doubts_about(charges: Sequence[Charge], before: Sequence[Charge], limits: SupplierPrices) -> list[str]:
    """`before` is the list that this one follows or replaces, if there is one."""
    if not any(charge.rate for charge in charges):
        return ["every price is zero"]
    found = [doubt for charge in charges for doubt in _out_of_range(charge, limits)]
    return list(dict.fromkeys(found or _jumps(charges, before, limits.change_percent)))


def _out_of_range(charge: Charge, limits: SupplierPrices) -> Iterator[str]:
    price, per = charge.rate, charge.per
    highest = {"kw": limits.highest_kw, "kvar": limits.highest_kw, "month": limits.highest_month}
    if price > (most := highest.get(per, limits.highest_kwh)):
        hint = " (prices are in dollars, not cents)" if per == "kwh" and price >= 1 else ""
        yield f"{price_in_words(price, per)} is above {price_in_words(most, per)}{hint}"
    if per == "kwh" and price < limits.lowest_kwh:
        yield f"{price_in_words(price, per)} is below {price_in_words(limits.lowest_kwh, per)}"


def _jumps(charges: Sequence[Charge], before: Sequence[Charge], percent: Decimal) -> Iterator[str]:
    """Periods and blocks may be cut anew, so the lowest and the highest price of each unit are compared."""
    for per in dict.fromkeys(charge.per for charge in before):
        old, new = ([each.rate for each in some if each.per == per] for some in (before, charges))
        if per == "kwh" and not new:
            yield "it has no price for a kWh, and the list before it has one"
        for was, price in ((min(old), min(new)), (max(old), max(new))) if new else ():
            if was and (change := abs(price - was) / was * 100) > percent:
                way = "more" if price > was else "less"
                yield f"{price_in_words(price, per)} is {change:.0f}% {way} than {price_in_words(was, per)} before it"
