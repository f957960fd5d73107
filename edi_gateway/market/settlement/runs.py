"""Stored runs: listing them, and reading back their loads and inputs."""

import json
import zlib
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from pydantic import TypeAdapter
from sqlalchemy import exists

from edi_gateway.basics.clock import maine_date
from edi_gateway.basics.errors import NotFoundError
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.settlement.calculation import ZERO, DayInputs
from edi_gateway.market.settlement.periods import Period, district_named
from edi_gateway.market.settlement.tables import SettledHour, SettlementInputs, SettlementRun
from edi_gateway.market.usage.hours import days, hours_of
from stored import col

_INPUTS = TypeAdapter(DayInputs)
_LARGEST_ID = 2**62


@dataclass(frozen=True)
class Run:
    id: int
    district: str
    kind: str
    period: str
    start: date
    end: date
    version: int
    made_at: datetime
    made_by: str
    due_at: datetime
    on_time: bool
    mwh: Decimal
    warnings: list[str]


@dataclass(frozen=True, slots=True)
class HourlyLoad:
    """The last two are a monthly run's, and None for a day that was never reported."""

    partner: str
    load_asset: str | None
    date: date
    hour_ending: str
    start_utc: datetime
    mwh: Decimal
    daily_mwh: Decimal | None
    difference_mwh: Decimal | None


@dataclass(frozen=True)
class Total:
    """A supplier's whole run. The last two cover only the days that were reported."""

    partner: str
    load_asset: str | None
    mwh: Decimal
    daily_mwh: Decimal | None
    difference_mwh: Decimal | None


def list_runs(gateway: Gateway, district: str | None = None, *, limit: int = 50) -> list[Run]:
    """Newest first."""
    where = [SettlementRun.district == district_named(district)] if district else []
    with gateway.read() as work:
        return list(
            map(_run, work.all(SettlementRun, *where, order=[col(SettlementRun.id).desc()], limit=limit))
        )


def runs_with(gateway: Gateway, partner: str, *, before: int | None = None, limit: int = 50) -> list[Run]:
    """Those in which a supplier has load, newest first."""
    number = col(SettlementRun.id)
    has_load = exists().where(col(SettledHour.run_id) == number, col(SettledHour.partner) == partner)
    where = [has_load, *([number < before] if before else [])]
    with gateway.read() as work:
        return list(map(_run, work.all(SettlementRun, *where, order=[number.desc()], limit=limit)))


def get_run(gateway: Gateway, run_id: int) -> Run:
    with gateway.read() as work:
        return load_run(work, run_id)


def find_run(gateway: Gateway, period: Period, version: int | None = None) -> Run:
    """By default, the latest version."""
    where = [
        SettlementRun.district == period.district,
        SettlementRun.kind == period.kind,
        SettlementRun.start == period.start,
    ]
    with gateway.read() as work:
        versions = {row.version: row for row in work.all(SettlementRun, *where)}
    if not versions:
        raise NotFoundError(f"{period} has not been settled", field="day")
    if version is not None and version not in versions:
        raise NotFoundError(
            f"{period} has no version {version}; its latest is {max(versions)}", field="version"
        )
    return _run(versions[version or max(versions)])


def hourly_loads(gateway: Gateway, run_id: int, partner: str | None = None) -> list[HourlyLoad]:
    """By supplier, then by hour."""
    with gateway.read() as work:
        loads = load_hours(work, load_run(work, run_id), partner)
    if not loads:
        raise NotFoundError(f"run {run_id} has no load for {partner!r}", field="partner")
    return loads


def totals_of(loads: list[HourlyLoad]) -> list[Total]:
    assets: defaultdict[tuple[str, str | None], list[HourlyLoad]] = defaultdict(list)
    for load in loads:
        assets[load.partner, load.load_asset].append(load)
    return [
        Total(
            partner,
            asset,
            sum((hour.mwh for hour in hours), ZERO),
            _sum_of_known([hour.daily_mwh for hour in hours]),
            _sum_of_known([hour.difference_mwh for hour in hours]),
        )
        for (partner, asset), hours in assets.items()
    ]


def load_run(work: Work, run_id: int) -> Run:
    if not 0 < run_id < _LARGEST_ID or (row := work.get(SettlementRun, run_id)) is None:
        raise NotFoundError(f"there is no settlement run {run_id}", field="run")
    return _run(row)


def latest_runs(work: Work, district: str, kind: str, start: date, end: date) -> dict[date, Run]:
    """The last version of each period that starts from `start` up to `end`."""
    where = (SettlementRun.district == district, SettlementRun.kind == kind)
    rows = work.all(SettlementRun, *where, SettlementRun.start >= start, SettlementRun.start < end)
    return {row.start: _run(row) for row in rows}


def latest_run(work: Work, period: Period) -> Run | None:
    return latest_runs(work, period.district, period.kind, period.start, period.end).get(period.start)


def load_hours(work: Work, run: Run, partner: str | None = None) -> list[HourlyLoad]:
    labels = {hour.start: hour.label for day in days(run.start, run.end) for hour in hours_of(day)}
    own = [] if partner is None else [SettledHour.partner == partner]
    rows = work.all(SettledHour, SettledHour.run_id == run.id, *own)
    return [
        HourlyLoad(
            row.partner,
            row.load_asset,
            maine_date(row.start),
            labels[row.start],
            row.start,
            row.mwh,
            row.daily_mwh,
            None if row.daily_mwh is None else row.mwh - row.daily_mwh,
        )
        for row in sorted(rows, key=lambda row: (row.partner, row.award_asset))  # whatever the collation
    ]


def pack_inputs(inputs: DayInputs) -> bytes:
    return zlib.compress(_INPUTS.dump_json(inputs), 3)


def load_inputs(work: Work, run: Run, day: date) -> DayInputs:
    row = work.first(SettlementInputs, SettlementInputs.run_id == run.id, SettlementInputs.day == day)
    if row is None:
        raise NotFoundError(f"run {run.id} settled {run.period}, not {day}", field="day")
    return _INPUTS.validate_json(zlib.decompress(row.packed))


def _run(row: SettlementRun) -> Run:
    return Run(
        row.id,
        row.district,
        row.kind,
        Period(row.district, row.kind, row.start, row.end).name,
        row.start,
        row.end,
        row.version,
        row.made_at,
        row.made_by,
        row.due_at,
        row.made_at <= row.due_at,
        row.mwh,
        json.loads(row.warnings),
    )


def _sum_of_known(values: list[Decimal | None]) -> Decimal | None:
    known = [value for value in values if value is not None]
    return sum(known, ZERO) if known else None
