"""Days and months that were settled on facts which have since been taken back."""

from collections.abc import Collection
from datetime import date

from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.work import Work
from edi_gateway.market.settlement.periods import DAILY, MONTHLY, Period
from edi_gateway.market.settlement.tables import Resettlement, SettlementRun
from edi_gateway.market.usage.hours import day_ranges
from edi_gateway.market.usage.icap_tags import runs_of, status_of, year_named
from stored import col

STALE_TAGS = "icap-stale"

_KIND = "settlement-stale"
_FIX = "Run `settle again`. A day that is left is also made good by its month's report."


def mark_for_resettlement(
    work: Work,
    districts: Collection[str],
    since: date,
    until: date = date.max,
    kinds: Collection[str] = (DAILY, MONTHLY),
) -> list[str]:
    """Say which are marked, in a sentence for each district."""
    said = []
    for district in sorted(districts):
        where = (SettlementRun.district == district, SettlementRun.end > since, SettlementRun.start < until)
        settled = {
            Period(district, run.kind, run.start, run.end)
            for run in work.all(SettlementRun, *where)
            if run.kind in kinds
        }
        new = settled - set(marked_periods(work, district))
        work.add_all(Resettlement, [{"district": district, "kind": p.kind, "start": p.start} for p in new])
        if settled:
            _flag(work, district)
            said.append(f"Marked for resettlement in {district}: {_in_words(settled)}.")
        said += _flag_stale_tags(work, district, since, until)
    return said


def marked_periods(work: Work, district: str) -> list[Period]:
    """Days first, since a month's report gives its difference from theirs."""
    rows = work.all(Resettlement, Resettlement.district == district)
    return [(Period.day if row.kind == DAILY else Period.month)(district, row.start) for row in rows]


def unmark(work: Work, settled: Period) -> None:
    """A month's run makes its days good too."""
    kinds = [DAILY] if settled.kind == DAILY else [DAILY, MONTHLY]
    within = (Resettlement.start >= settled.start, Resettlement.start < settled.end)
    if work.delete(
        Resettlement, Resettlement.district == settled.district, col(Resettlement.kind).in_(kinds), *within
    ):
        _flag(work, settled.district)


def _flag(work: Work, district: str) -> None:
    if marked := marked_periods(work, district):
        cause = f"{district} was settled on facts that have since been taken back, for {_in_words(marked)}"
        work.flag(Trouble(_KIND, district, cause, _FIX))
    else:
        work.clear(_KIND, [district], "settled again")


def _flag_stale_tags(work: Work, district: str, since: date, until: date) -> list[str]:
    """Facts of these days were taken back. Say which tags in use, or still to come, rest on them."""
    said = []
    for run in runs_of(work, district):
        if since <= run.peak_day < until and status_of(work, run) in ("current", "coming"):
            cause = (
                f"{district}'s ICAP tags from {run.effective} rest on facts that have since been taken back"
            )
            fix = (
                f"Compute them again for {run.peak_day}, hour ending {run.hour_ending}, with `icap compute`."
            )
            work.flag(Trouble(STALE_TAGS, year_named(run), cause, fix))
            said.append(f"{district}'s ICAP tags from {run.effective} should be computed again.")
    return said


def _in_words(periods: Collection[Period]) -> str:
    days = sorted(period.start for period in periods if period.kind == DAILY)
    months = sorted(f"the month {period.name}" for period in periods if period.kind == MONTHLY)
    return ", ".join([*([day_ranges(days)] if days else []), *months])
