"""Lines that depend on the rest of the delivery bill."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from edi_gateway.pricing.errors import PricingError
from edi_gateway.pricing.lines import NO_CENTS, ONE, Line, fraction_at, round_cents, trimmed
from edi_gateway.pricing.parts import Part, years_between
from edi_gateway.pricing.tariff import PineTreeCredit
from edi_gateway.pricing.usage import power_factor

# Terms and Conditions 8-F: the lowest power factor of each band, and the constant that multiplies the bill.
_POWER_FACTOR_CONSTANTS = [
    (Decimal(lowest), Decimal(constant))
    for lowest, constant in [
        ("0.81", "1.00"),
        ("0.76", "1.02"),
        ("0.71", "1.05"),
        ("0.66", "1.08"),
        ("0.61", "1.12"),
        ("0.56", "1.18"),
        ("0.51", "1.24"),
        ("0.00", "1.33"),
    ]
]
_LEAST_PRORATED_BILL = Decimal("1.00")


def power_factor_adjustment(lines: Sequence[Line], part: Part) -> list[Line]:
    """Terms and Conditions 8-F: the bill under the rate is multiplied by a constant."""
    factor = power_factor(part.quantities)
    if factor is None:
        raise PricingError(
            "the service has a power factor adjustment, so the read needs kvarh or power_factor",
            field="kvarh",
        )
    extra = next(constant for lowest, constant in _POWER_FACTOR_CONSTANTS if factor >= lowest) - ONE
    if not extra:
        return []
    bill = sum((line.amount for line in lines), NO_CENTS)
    amount, words = round_cents(bill * extra), f"Power factor of {factor}"
    return [
        Line("other", words, bill, "dollar", extra, amount, part.start, part.end, "Terms and Conditions 8-F")
    ]


def least_prorated_bill(lines: Sequence[Line], part: Part) -> list[Line]:
    """Terms and Conditions 34-A: a prorated bill is at least $1.00."""
    short = _LEAST_PRORATED_BILL - sum(line.amount for line in lines)
    if short <= 0:
        return []
    words = f"To the least prorated bill, ${_LEAST_PRORATED_BILL}"
    return [
        Line("other", words, ONE, "each", short, short, part.start, part.end, "Terms and Conditions 34-A")
    ]


def pine_tree_credit(
    credit: PineTreeCredit, since: date, baseline: Decimal, lines: Sequence[Line], part: Part
) -> list[Line]:
    """Rate PTZ: a falling share of distribution and stranded cost, on load above the baseline.

    A new customer's baseline is zero. The credit's year is the one in which the billing period starts.
    """
    year = years_between(since, part.start)
    if not 0 <= year < len(credit.percent_by_year):
        return []
    charges = sum((n.amount for n in lines if n.component in ("distribution", "stranded-cost")), NO_CENTS)
    rate, words = -credit.percent_by_year[year] / 100, f"{credit.name}, year {year + 1}"
    if not baseline:
        quantity, amount = fraction_at(charges, 1, rate)
    else:
        kwh = part.quantities.get("kwh")
        if kwh is None:
            raise PricingError("kwh is missing, and the Pine Tree Zone credit is worked from it", field="kwh")
        # Both sides are in twelfths, since a month's baseline is a twelfth of the year's.
        used, base = kwh * 12, baseline * part.period_months
        if used * 100 < base * (100 + credit.least_growth_percent):
            return []
        quantity, amount = fraction_at(charges * (used - base), used, rate)
        words += f", on {trimmed(round((used - base) / 12, 3)):f} of {kwh:f} kWh"
    if amount >= 0:
        return []
    return [Line("credit", words, quantity, "dollar", rate, amount, part.start, part.end, credit.source)]
