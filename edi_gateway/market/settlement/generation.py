"""Terms and Conditions 29-C: small generators' excess, invoiced to the providers and credited to their load."""

from collections import defaultdict
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

from edi_gateway.basics.dates import add_months
from edi_gateway.home.exceptions import is_restore_open
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.generators.contracts import DISTRICT, RESIDENTIAL
from edi_gateway.market.generators.excess import excess_by_day
from edi_gateway.market.generators.selling import has_generators, sell
from edi_gateway.market.settlement.periods import MONTHLY, Period
from edi_gateway.market.settlement.resettling import mark_for_resettlement
from edi_gateway.market.suppliers.awards import Awards
from edi_gateway.market.usage.hours import hours_of

Credits = dict[str, list[Decimal]]  # by provider, the MWh of each hour of a day


def invoice_generation(gateway: Gateway) -> int:
    """The run's step. It says how many invoices it issued."""
    with gateway.read() as work:
        if not has_generators(work) or is_restore_open(work):
            return 0
    with gateway.write() as work:
        sold = sell(work)
        for month in sorted(sold.load_changed):
            mark_for_resettlement(work, [DISTRICT], month, add_months(month, 1), [MONTHLY])
    return sold.invoices


def generator_credits(work: Work, period: Period, awards: Awards) -> defaultdict[date, Credits]:
    """Only a month's run has them. A day's excess goes to its providers by share, evenly over its hours.

    A report has whole kWh, so what one hour's rounding leaves is carried to the provider's next.
    """
    is_credited = period.kind == MONTHLY and period.district == DISTRICT
    kwh = excess_by_day(work, period.start, period.end) if is_credited else {}
    left: defaultdict[str, Decimal] = defaultdict(Decimal)
    found: defaultdict[date, Credits] = defaultdict(dict)
    for day in sorted(kwh):
        award, hours = awards.on(DISTRICT, RESIDENTIAL, day), hours_of(day)
        for provider in award.providers if award else ():
            own = found[day].setdefault(provider.partner, [])
            for _ in hours:
                left[provider.partner] += kwh[day] * provider.percent / 100 / len(hours)
                whole = max(int(left[provider.partner].quantize(Decimal(1), ROUND_HALF_UP)), 0)
                left[provider.partner] -= whole
                own.append(Decimal(whole).scaleb(-3))
    return found
