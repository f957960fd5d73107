"""What makes a home unfit for real money. Today asks each time, so nothing here reads every account."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from sqlalchemy import func, select

from edi_gateway.basics.dates import add_months
from edi_gateway.exchange.partners import partners_on_old_layout
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.sections.alerts import WEBHOOK_VARIABLE
from edi_gateway.home.sections.bank import Bank
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import Account, CycleRead, Service
from edi_gateway.market.suppliers.tables import IN_EFFECT, PriceList
from edi_gateway.pricing import RateInfo
from partners.profile import STANDARD_OFFER
from stored import col
from transactions import load_profile

_MOST_NAMED = 10


@dataclass(frozen=True)
class Readiness:
    ok: bool
    problems: list[str]  # each says how to clear it


def readiness(gateway: Gateway) -> Readiness:
    with gateway.read() as work:
        cycles = _cycles_in_use(work)
        problems = [
            *_bank(work),
            *_prices(work, {district for district, _ in cycles}),
            *_calendar(work, cycles),
            *_x12(work),
            *_safeguards(work),
        ]
    return Readiness(not problems, problems)


def _bank(work: Work) -> Iterator[str]:
    bank, made_up = work.settings.bank, Bank()
    if bank.routing == made_up.routing or bank.name == made_up.name:
        yield (
            "The bank is made up, and no bank will take its ACH files. "
            "Set `name`, `routing` and `company_id` under [bank]."
        )


def _prices(work: Work, districts: set[str]) -> Iterator[str]:
    describe = work.installation.tariffs.describe
    codes = [
        code
        for (code,) in work.rows(select(_stepping(col(Service.rate), col(Service.removed).is_(None))))
        if code
    ]
    rates = [i for d in sorted(districts) for code in codes if (i := describe(d, code)) and i.district == d]
    year_ago = add_months(work.today, -12)
    if work.settings.readiness.tariffs_confirmed < year_ago:
        old = [rate for rate in rates if rate.effective < year_ago and _is_in_use(work, rate)]
        if old:
            named = _some([f"{rate.district} {rate.rate} of {rate.effective}" for rate in old])
            yield (
                f"Tariffs in use are over a year old: {named}. Add the current sheets to `tariffs/` or, if these "
                "still hold, set `tariffs_confirmed` under [readiness] to today's date."
            )
    in_force = (PriceList.supplier == STANDARD_OFFER, PriceList.effective <= work.today, IN_EFFECT)
    priced = {code.upper() for code in work.distinct(col(PriceList.code), *in_force)}
    unpriced = {
        code
        for rate in rates
        if (code := f"{rate.district}-{rate.customer_class}").upper() not in priced and _is_in_use(work, rate)
    }
    if unpriced or not priced:
        which = f" for {_some(sorted(unpriced))}" if unpriced else ""
        yield f"There is no standard-offer price{which}. Load it with `import prices`."


def _calendar(work: Work, cycles: list[tuple[str, str]]) -> Iterator[str]:
    keys, days = (col(CycleRead.district), col(CycleRead.cycle)), work.settings.readiness.calendar_days
    ends = {
        (d, c): end
        for d, c, end in work.rows(select(*keys, func.max(col(CycleRead.read_date))).group_by(*keys))
    }
    short = [
        f"{district} cycle {cycle} ({ends.get((district, cycle), 'no dates')})"
        for district, cycle in cycles
        if (district, cycle) not in ends or ends[district, cycle] < work.today + timedelta(days=days)
    ]
    if not ends:
        yield "There is no calendar of meter reads. Load it with `import cycles`."
    elif short:
        yield (
            f"The calendar of meter reads ends within {days} days: {_some(short)}. "
            "Load more dates with `import cycles`."
        )


def _x12(work: Work) -> Iterator[str]:
    settings = work.settings.readiness
    if not settings.codes_confirmed:
        count = sum(
            not code.confirmed for table in load_profile().tables.values() for code in table.codes.values()
        )
        yield (
            f"{count} X12 codes are unconfirmed. Check `maps codes` against Appendix C of the Maine EBT Technical "
            "Specifications, correct any under [codes], and set `codes_confirmed = true` under [readiness]."
        )
    if old := [each for each in partners_on_old_layout(work) if each not in settings.old_layout_partners]:
        yield (
            f"Partners still get the first release's X12 layout: {_some(old)}. Agree on a day with each, and set "
            '`preset = "current"` under [codes.layout] in its profile. '
            "If one keeps the old layout, list it in `old_layout_partners` under [readiness]."
        )


def _safeguards(work: Work) -> Iterator[str]:
    settings = work.settings
    if not (settings.schedule.backup_folder or settings.readiness.backups_elsewhere):
        yield (
            "No daily backup is set up. Set `backup_folder` under [schedule], "
            "or `backups_elsewhere = true` under [readiness]."
        )
    if not (settings.alerts.email or os.environ.get(WEBHOOK_VARIABLE) or settings.readiness.alerts_elsewhere):
        yield (
            f"No alerts are set up, so nobody is told of exceptions. Set `email` under [alerts] or {WEBHOOK_VARIABLE}, "
            "or `alerts_elsewhere = true` under [readiness]."
        )


def _cycles_in_use(work: Work) -> list[tuple[str, str]]:
    cycles = _stepping(col(Account.cycle))
    in_cycle = col(Account.cycle) == cycles.c.value
    ends = (
        select(end(col(Account.district))).where(in_cycle).scalar_subquery() for end in (func.min, func.max)
    )
    rows = work.rows(select(cycles.c.value, *ends))  # there are only two districts
    return sorted({(district, cycle) for cycle, *districts in rows for district in districts if district})


def _stepping(column: Any, *where: Any) -> Any:
    """A column's distinct values and then a null, found by stepping through its index from each to the next."""
    found = select(func.min(column).label("value")).where(*where).cte(recursive=True)
    following = select(func.min(column)).where(*where, column > found.c.value).scalar_subquery()
    return found.union_all(select(following).where(found.c.value.is_not(None)))


def _is_in_use(work: Work, rate: RateInfo) -> bool:
    its_district = (
        select(col(Account.district)).where(col(Account.number) == Service.account).scalar_subquery()
    )
    on_rate = (col(Service.rate) == rate.rate, col(Service.removed).is_(None), its_district == rate.district)
    return bool(work.rows(select(col(Service.meter)).where(*on_rate).limit(1)))


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f", and {more} more" if more > 0 else "")
