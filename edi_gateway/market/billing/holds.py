"""The bills that must not leave until a person has looked, and the comparison that shows why."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from sqlalchemy import bindparam, select

from edi_gateway.basics.dates import add_months
from edi_gateway.home.sections.controls import Controls
from edi_gateway.home.work import Work
from edi_gateway.market.billing.calculation import Draft
from edi_gateway.market.billing.matching import Record
from edi_gateway.market.billing.reconciling import Difference, Hold, Outcome
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.usage.quantities import tidy
from edi_gateway.market.usage.tables import Read
from edi_gateway.pricing import RateInfo
from edi_gateway.pricing.parts import months_in
from stored import col

_A_YEAR = timedelta(days=366)
_ENOUGH_TO_COMPARE = 3
_OLDEST_INCREASE = 12  # months: Terms and Conditions 9-F
_LEAST_KW = Decimal("0.5")  # a demand below this may be rounded to nothing
_BY_PERIOD = {"peak_kw", "shoulder_kw", "offpeak_kw"}
_BEHIND = Hold("behind a bill that is held", "its banked kWh follow from an earlier bill that is held")
_FIGURES = select(col(Bill.account), col(Bill.start), col(Bill.end), col(Bill.total), col(Bill.extras)).where(
    col(Bill.cancelled).is_(None)
)
_FIGURES_SINCE = _FIGURES.where(col(Bill.dated) > bindparam("since"))
_HISTORY = Read.status == "history"


class Month(NamedTuple):
    """A bill's dollars or a read's kWh, for each month of it."""

    end: date
    figure: Decimal


def month_of(start: date, end: date, figure: Decimal) -> Month:
    return Month(end, figure / months_in((end - start).days))


def _month_billed(bill: Bill) -> Month:
    """Usage charges and their tax alone, as in a draft. A fee or a credit says nothing of what is usual."""
    return month_of(bill.start, bill.end, bill.total - (bill.extras or 0))


def mark_holds(
    work: Work,
    found: Sequence[tuple[Record, Outcome]],
    released: Callable[[str, Difference], bool],
    named: Collection[int],
) -> None:
    """Set `hold` on each difference that needs it. Only an account with a large bill has its past read.

    A person who has `named` a bill knows its age, but has not seen what it will now come to.
    """
    limits = work.settings.controls
    floor = min(limits.bill_more, limits.first_bills_residence, limits.first_bills_small)
    large = {
        record.customer.number: min(each.start for each in outcome.differences)
        for record, outcome in found
        for each in outcome.differences
        for draft in each.new
        if draft.total >= floor
    }
    bills, new_here = _last_years_bills(work, large)
    history = work.grouped(Read, col(Read.account), new_here, _HISTORY)
    for record, outcome in found:
        number, behind = record.customer.number, False
        past = list(map(_month_billed, bills[number])) if number in large else []
        for each in outcome.differences:
            is_named = bool(named) and any(bill.id in named for bill in each.old)
            each.hold = _overdrawn(each) or (None if is_named else _too_old(each, work.today))
            for draft in each.new if number in large and not each.hold else ():
                district = record.customer.account.district
                rates = [work.installation.tariffs.describe(district, leg.basis.rate) for leg in draft.legs]
                each.hold = each.hold or _too_large(
                    draft, each.old, past, history.get(number, []), rates, limits
                )
            if each.hold and released(number, each):
                each.hold = None
            if number in large and not (each.hold or each.old):
                past += [month_of(d.start, d.end, d.total) for d in each.new]
            # The banked kWh of a later month follow from those of the month that is held.
            each.hold = each.hold or (_BEHIND if behind else None)
            behind = behind or (
                each.hold is not None and any(draft.content.net_billing for draft in each.new)
            )


def _last_years_bills(work: Work, firsts: Mapping[str, date]) -> tuple[dict[str, list[Any]], list[str]]:
    """Each account's current bills from a year before its day, and the accounts that have had few in all."""
    account = col(Bill.account)
    by_day: defaultdict[date, list[str]] = defaultdict(list)
    for number, first in firsts.items():
        by_day[first].append(number)
    bills: dict[str, list[Any]] = {number: [] for number in firsts}
    for first, numbers in by_day.items():
        for bill in work.matching(_FIGURES_SINCE, account, numbers, since=first - _A_YEAR):
            bills[bill.account].append(bill)
    few = [number for number, own in bills.items() if len(own) < 2 * _ENOUGH_TO_COMPARE]
    ever = Counter(bill.account for bill in work.matching(_FIGURES, account, few))
    return bills, [number for number in few if ever[number] < 2 * _ENOUGH_TO_COMPARE]


def _too_large(
    draft: Draft,
    replaces: Sequence[Bill],
    past: Sequence[Month],
    history: Sequence[Read],
    rates: Sequence[RateInfo | None],
    limits: Controls,
) -> Hold | None:
    dollars = month_of(draft.start, draft.end, draft.total).figure
    if any(dollars < 2 * _month_billed(bill).figure for bill in replaces):
        return None  # much the same has been issued already
    earlier = [month.figure for month in past if draft.start - _A_YEAR < month.end <= draft.start]
    if len(earlier) >= _ENOUGH_TO_COMPARE:
        return _far_above(dollars, max(earlier), limits)
    large = dollars > limits.bill_more
    return _above_its_class(dollars, rates, limits) or (
        _above_its_history(draft, history, limits) if large else None
    )


def _far_above(dollars: Decimal, highest: Decimal, limits: Controls) -> Hold | None:
    if dollars < max(highest * limits.bill_times, highest + limits.bill_more):
        return None
    comparison = f"a month of it is ${dollars:,.2f}, and the last year's highest was ${highest:,.2f}"
    return Hold("far above the account's earlier bills", comparison)


def _above_its_class(dollars: Decimal, rates: Sequence[RateInfo | None], limits: Controls) -> Hold | None:
    limit, whose = limits.first_bills_small, "the small class"
    if all(rate and rate.residential for rate in rates):
        limit, whose = limits.first_bills_residence, "a residence"
    if dollars <= limit or not all(rate and rate.customer_class == "small" for rate in rates):
        return None
    comparison = (
        f"a month of it is ${dollars:,.2f}, and the limit on first bills for {whose} is ${limit:,.2f}"
    )
    return Hold("above the limit on first bills", comparison)


def _above_its_history(draft: Draft, history: Sequence[Read], limits: Controls) -> Hold | None:
    by_day = defaultdict[date, Decimal](Decimal)  # several services add up
    for read in history:
        by_day[read.end] += month_of(read.start, read.end, read.kwh).figure
    delivered = sum((each.quantities["kwh"] for each in draft.content.shares[0].services), Decimal(0))
    kwh, highest = month_of(draft.start, draft.end, delivered).figure, max(by_day.values(), default=0)
    if len(by_day) < _ENOUGH_TO_COMPARE or kwh < highest * limits.bill_times:
        return None
    comparison = f"a month of it is {kwh:,.0f} kWh, and the highest in its history is {highest:,.0f}"
    return Hold("far above the account's history", comparison)


def _overdrawn(difference: Difference) -> Hold | None:
    """The kW must be the highest of every hour: that of the peak period alone says nothing of the night."""
    for read in [
        r for draft in difference.new for r in draft.period.reads if r.max_kw is not None and not r.bill_id
    ]:
        given, hours = json.loads(read.others or "{}").keys(), 24 * (read.end - read.start).days + 1
        most = max(read.max_kw or _LEAST_KW, _LEAST_KW) * hours
        if ("kw" in given or given >= _BY_PERIOD) and read.kwh > most and not read.remnant:
            return Hold(
                "more kWh than its kW could have drawn",
                f"meter {read.meter} has {tidy(read.kwh):,f} kWh, but {tidy(read.max_kw or Decimal(0)):,f} kW "
                f"could have drawn at most {most:,.0f}",
            )
    return None


def _too_old(difference: Difference, today: date) -> Hold | None:
    is_old = difference.old and difference.start < add_months(today, -_OLDEST_INCREASE)
    if not is_old or (more := difference.should_be - difference.billed) <= 0:
        return None
    comparison = f"it would charge ${more:,} more, for days over twelve months old (Terms and Conditions 9-F)"
    return Hold("an increase for days over twelve months old", comparison)
