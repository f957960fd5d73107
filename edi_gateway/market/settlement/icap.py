"""Computing a year's ICAP tags from the peak hour, and taking that back."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date, datetime
from decimal import Decimal

from sqlalchemy import func, select

from edi_gateway.basics.dates import add_months
from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.feeds.feed import batches
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.sections.settlement import OPERATORS
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.corrections import require_reason
from edi_gateway.market.accounts.tables import Account
from edi_gateway.market.settlement import peak_hour
from edi_gateway.market.settlement.peak_hour import ClassTotal, HourOfServices
from edi_gateway.market.settlement.periods import Period
from edi_gateway.market.settlement.reference import system_load
from edi_gateway.market.settlement.resettling import STALE_TAGS
from edi_gateway.market.usage.hours import DAY, HOUR, hour_label, hours_of
from edi_gateway.market.usage.icap_tags import forget_runs, run_on, runs_of, status_of, year_named, year_of
from edi_gateway.market.usage.tables import IcapRun, IcapTag
from stored import col

_ESTIMATED = "icap-estimated"
_NAMED = 10
_BATCH = 20_000
_MOST_MW = 100_000
_TOLD = "The next run sends an 814-3 to each supplier whose customer's tag changes."


@dataclass(frozen=True)
class TagRun:
    id: int
    district: str
    effective: date
    peak_day: date
    hour_ending: str
    peak_kw: Decimal
    accounts: int
    status: str  # current, coming, replaced or undone
    warnings: list[str]
    made_at: datetime
    made_by: str
    undone_at: datetime | None
    undone_by: str | None
    reason: str | None


@dataclass(frozen=True)
class Computed:
    run: int | None  # None in a preview
    district: str
    effective: date
    peak_kw: Decimal
    accounts: int
    changed: int  # the accounts whose computed tag this changes
    effects: list[str]
    classes: list[ClassTotal]
    warnings: list[str]


@dataclass(frozen=True)
class UndoneTags:
    run: int
    effects: list[str]


def compute_tags(
    gateway: Gateway,
    district: str,
    day: date,
    hour_ending: str,
    mw: Decimal | None = None,
    *,
    preview: bool = False,
) -> Computed:
    """Without `mw`, the peak is the hour's system load. Computing the same tags again stores nothing."""
    district, effective = Period.day(district, day).district, add_months(year_of(day), 12)
    with gateway.read() as work:  # the long part, which keeps no writer waiting
        at, label = _peak_hour(work, day, hour_ending)
        peak_kw = _peak_kw(work, district, day, label, mw)
        hour = peak_hour.services_in_hour(work, district, day, at)
        shares = peak_hour.share_peak(peak_kw, hour, work.settings.settlement.remainder)
        tags, classes = peak_hour.by_account(shares), peak_hour.by_class(shares)
        earlier = run_on(work, district, effective)
        before = _tags_of(work, earlier) if earlier else {}
        warnings = _warnings(work, district, peak_kw, hour)
    changed = sum(before.get(account) != kw for account, kw in tags.items())
    values = {
        "district": district,
        "effective": effective,
        "peak_day": day,
        "hour_ending": label,
        "peak_kw": peak_kw,
        "accounts": len(tags),
        "averages": json.dumps({each.load_class: str(each.average_kw) for each in classes}),
    }
    same = None if changed or any(getattr(earlier, n, None) != v for n, v in values.items()) else earlier
    effects = [
        f"{district}'s peak of {peak_kw:,} kW, on {day} in the hour ending {label}, "
        f"is shared among {len(tags):,} accounts. Their tags hold from {effective}."
    ]
    if same:
        effects.append(f"Run {same.id} already gives just these tags, so nothing changes.")
    else:
        replaces = (
            f"They replace those of run {earlier.id}, and {changed:,} of them differ. " if earlier else ""
        )
        effects.append(replaces + _TOLD)
    run_id = None
    if not preview:
        with gateway.write() as work:
            run_id = same.id if same else _store(work, values, tags, warnings)
            _update_exceptions(work, _find(work, run_id), hour.estimates)
    return Computed(run_id, district, effective, peak_kw, len(tags), changed, effects, classes, warnings)


def undo_tags(gateway: Gateway, run_id: int, reason: str, *, preview: bool = False) -> UndoneTags:
    """The tags that the run replaced hold again."""
    reason = require_reason(reason)
    with gateway.rehearse() if preview else gateway.write() as work:
        run = _find(work, run_id)
        if run.undone_at:
            raise InputError(f"run {run_id} is already undone", field="run")
        held = run_on(work, run.district, run.effective)
        undone = {"undone_at": work.now, "undone_by": gateway.actor, "reason": reason, "told_on": None}
        work.update(IcapRun, IcapRun.id == run_id, **undone)
        forget_runs(work)
        holds = run_on(work, run.district, run.effective)
        if held and held.id != run_id:
            return UndoneTags(run_id, [f"Run {held.id} has replaced it, so no tag changes."])
        for kind in (_ESTIMATED, STALE_TAGS):
            work.clear(kind, [year_named(run)], f"run {run_id} was undone")
        which = f"the tags of run {holds.id}" if holds else "no computed tags"
        return UndoneTags(run_id, [f"From {run.effective}, {run.district} has {which}.", _TOLD])


def list_tag_runs(gateway: Gateway) -> list[TagRun]:
    """Newest first."""
    with gateway.read() as work:
        runs = [run for district in OPERATORS for run in runs_of(work, district)]
        return [_view(work, run) for run in sorted(runs, key=lambda run: -run.id)]


def _peak_hour(work: Work, day: date, hour_ending: str) -> tuple[int, str]:
    """Its place in the day, and its label."""
    for at, hour in enumerate(hours_of(day)):
        if hour.label == hour_label(hour_ending):
            if hour.start + HOUR > work.now:
                raise InputError(f"{day} hour ending {hour.label} is not over yet", field="day")
            return at, hour.label
    known = ", ".join(hour.label for hour in hours_of(day))
    raise InputError(f"{day} has no hour ending {hour_ending!r}; it has {known}", field="hour")


def _peak_kw(work: Work, district: str, day: date, label: str, mw: Decimal | None) -> Decimal:
    if mw is None and (mw := system_load(work, district, day, day + DAY).get(day, {}).get(label)) is None:
        missing = f"{district}'s system load for {day} hour ending {label} is missing"
        raise InputError(f"{missing}; give the peak in MW, or import that hour", field="mw")
    if not 0 < mw < _MOST_MW or mw != round(mw, 6):
        limits = f"above 0 and under {_MOST_MW:,}, with at most six decimals"
        raise InputError(f"the peak is {mw} MW; it must be {limits}", field="mw")
    return round(mw * 1000, 3)


def _warnings(work: Work, district: str, peak_kw: Decimal, hour: HourOfServices) -> list[str]:
    warnings, percent = [], work.settings.settlement.remainder_warning_percent
    if abs(peak_kw - (kw := hour.kw)) * 100 > peak_kw * percent:
        warnings.append(
            f"the accounts' own load in that hour is {kw:,.3f} kW with losses, which is more than {percent:f}% "
            "from the peak; check the hour, and that the peak is in MW"
        )
    if unread := sorted(set(hour.unread)):
        warnings.append(
            "no read covers the peak day, so an earlier read or else the class's profile stands in, "
            f"for these accounts: {first_few(unread)}"
        )
    fed = (col(Account.district) == district, col(Account.icap_kw).is_not(None))
    count, fed_kw = work.rows(select(func.count(), func.sum(col(Account.icap_kw))).where(*fed))[0]
    if count:
        warnings.append(
            f"the accounts feed gives tags of {fed_kw:,} kW in all, on {count:,} of the accounts. Those win, so the "
            "tags in use may not add up to the peak. To use an account's computed tag, load a blank icap_kw"
        )
    return warnings + hour.estimates


def first_few(names: Sequence[str], between: str = ", ") -> str:
    more = len(names) - _NAMED
    return between.join(names[:_NAMED]) + (f", and {more:,} more" if more > 0 else "")


def _tags_of(work: Work, run: IcapRun) -> dict[str, Decimal]:
    query = select(col(IcapTag.account), col(IcapTag.kw)).where(col(IcapTag.run_id) == run.id)
    return dict(map(tuple, work.stream_rows(query)))


def _store(work: Work, values: Mapping[str, object], tags: Mapping[str, Decimal], warnings: list[str]) -> int:
    made = {"made_at": work.now, "made_by": work.installation.actor, "warnings": json.dumps(warnings)}
    run_id: int = work.add(IcapRun, **values, **made)
    for accounts in batches(sorted(tags), _BATCH):
        work.add_all(IcapTag, [{"run_id": run_id, "account": each, "kw": tags[each]} for each in accounts])
    forget_runs(work)
    return run_id


def _update_exceptions(work: Work, run: IcapRun, estimates: Sequence[str]) -> None:
    for kind in (STALE_TAGS,) if estimates else (STALE_TAGS, _ESTIMATED):
        work.clear(kind, [year_named(run)], f"computed by run {run.id}")
    if estimates:
        cause = (
            f"{run.district}'s ICAP tags from {run.effective} rest on estimates: {first_few(estimates, '; ')}"
        )
        fix = "Import the missing intervals, and compute the tags again."
        work.flag(Trouble(_ESTIMATED, year_named(run), cause, fix))


def _find(work: Work, run_id: int) -> IcapRun:
    if run := work.get(IcapRun, run_id):
        return run
    raise NotFoundError(f"there is no run {run_id} of ICAP tags", field="run")


def _view(work: Work, run: IcapRun) -> TagRun:
    derived = {"status": status_of(work, run), "warnings": json.loads(run.warnings)}
    stored = {field.name: getattr(run, field.name) for field in fields(TagRun) if field.name not in derived}
    return TagRun(**stored, **derived)
