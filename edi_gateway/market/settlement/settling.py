"""Settling a day or a month: one commit holds the run, its inputs, its reports and its exceptions."""

import json
from datetime import date, datetime
from decimal import Decimal
from itertools import starmap
from typing import NamedTuple

from sqlalchemy import select

from edi_gateway.basics.clock import MAINE, maine_date
from edi_gateway.basics.dates import month_span
from edi_gateway.exchange.load_assets import LoadAssets
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.settlement.calculation import DayInputs, estimate_hours, share_system_load
from edi_gateway.market.settlement.deadlines import AT_RISK, BLOCKED
from edi_gateway.market.settlement.gathering import Gathered, gather
from edi_gateway.market.settlement.periods import DAILY, MONTHLY, Period, due_at
from edi_gateway.market.settlement.providers import Holder, OfferClasses
from edi_gateway.market.settlement.reports import send_reports
from edi_gateway.market.settlement.resettling import unmark
from edi_gateway.market.settlement.runs import (
    HourlyLoad,
    Run,
    latest_run,
    latest_runs,
    load_hours,
    load_run,
    pack_inputs,
)
from edi_gateway.market.settlement.tables import SettledHour, SettlementInputs, SettlementRun
from edi_gateway.market.usage.hours import day_ranges, days, hours_of
from partners.profile import STANDARD_OFFER
from stored import col

_ESTIMATED, _NO_ASSET = "settlement-estimated", "settlement-no-load-asset"
_NO_LOAD = Decimal("0.000")
_ESTIMATES_NAMED = 10

Loads = dict[datetime, dict[Holder, Decimal]]  # by hour


class Settled(NamedTuple):
    run: Run
    loads: list[HourlyLoad]


def settle_day(gateway: Gateway, district: str, day: date, *, dry_run: bool = False) -> Settled:
    """Raises `MissingInputsError`. Suppliers' copies are queued, not delivered. A dry run leaves nothing."""
    return settle(gateway, Period.day(district, day), dry_run=dry_run)


def settle_month(gateway: Gateway, district: str, month: str, *, dry_run: bool = False) -> Settled:
    """As `settle_day`, for a month written as 2022-04."""
    return settle(gateway, Period.month(district, month_span(month)[0]), dry_run=dry_run)


def settle(gateway: Gateway, period: Period, *, dry_run: bool = False) -> Settled:
    with gateway.read() as work:  # the long part, which keeps no writer waiting
        gathered = gather(work, period)
    loads, warnings = _calculate(gathered.days, gateway.settings.settlement.remainder_warning_percent)
    packed = {inputs.day: pack_inputs(inputs) for inputs in gathered.days}
    with gateway.rehearse() if dry_run else gateway.write() as work:
        earlier = latest_run(work, period)
        rows, notes = _hour_rows(work, period, loads, earlier)
        due = due_at(work, period)
        if work.now > due and earlier is None:
            notes.append(f"the report is late: it was due {due.astimezone(MAINE):%Y-%m-%d %H:%M}")
        run_id = work.add(
            SettlementRun,
            district=period.district,
            kind=period.kind,
            start=period.start,
            end=period.end,
            version=earlier.version + 1 if earlier else 1,
            made_at=work.now,
            made_by=gateway.actor,
            due_at=due,
            mwh=sum(mwh for hour in loads.values() for mwh in hour.values()),
            warnings=json.dumps(warnings + notes + gathered.estimates),
        )
        work.add_all(SettlementInputs, [{"run_id": run_id, "day": d, "packed": p} for d, p in packed.items()])
        work.add_all(SettledHour, [row | {"run_id": run_id} for row in rows])
        run = load_run(work, run_id)
        settled = Settled(run, load_hours(work, run))
        _update_exceptions(work, period, settled, gathered)
        unmark(work, period)
        if not dry_run:
            send_reports(work, run, settled.loads, earlier)
        return settled


def _calculate(each_day: list[DayInputs], warn_percent: Decimal) -> tuple[Loads, list[str]]:
    loads: Loads = {}
    large: list[tuple[Decimal, str]] = []
    for inputs in each_day:
        classes = OfferClasses(inputs)
        for at, (hour, system, estimates) in enumerate(
            zip(hours_of(inputs.day), inputs.system_mwh, estimate_hours(inputs), strict=True)
        ):
            loads[hour.start] = classes.among_providers(
                at, share_system_load(system, estimates, inputs.sharing)
            )
            remainder = system - sum(part for estimate in estimates.values() for part in estimate)
            if abs(remainder) * 100 > system * warn_percent:
                where = f"{remainder:.3f} of {system} MWh on {inputs.day} hour ending {hour.label}"
                large.append((abs(remainder), where))
    below_zero = sorted(
        {holder.partner for hour in loads.values() for holder, mwh in hour.items() if mwh < 0}
    )
    warnings = [
        f"small generators' credit is more than {partner}'s load in some hours" for partner in below_zero
    ]
    if not large:
        return loads, warnings
    return loads, [
        *warnings,
        f"unaccounted-for energy (UFE) is over {warn_percent:f}% of system load in {len(large)} of {len(loads)} hours; "
        f"the largest is {max(large, key=lambda found: found[0])[1]}",
    ]


def _hour_rows(
    work: Work, period: Period, loads: Loads, earlier: Run | None
) -> tuple[list[dict[str, object]], list[str]]:
    """Every hour for every supplier. One whose load was reported before, and has none now, is told so."""
    dailies = (
        latest_runs(work, period.district, DAILY, period.start, period.end) if period.kind == MONTHLY else {}
    )
    reported = {
        (Holder(row.partner, row.award_asset), row.start): row.mwh
        for row in work.among(SettledHour, col(SettledHour.run_id), [run.id for run in dailies.values()])
    }
    assets = LoadAssets(work)
    loads = {
        start: _by_asset(hour, assets, period.district, maine_date(start)) for start, hour in loads.items()
    }
    holders = {holder for hour in loads.values() for holder in hour} | {holder for holder, _ in reported}
    if earlier:
        before = select(col(SettledHour.partner), col(SettledHour.award_asset)).distinct()
        holders.update(starmap(Holder, work.rows(before.where(col(SettledHour.run_id) == earlier.id))))
    offer_asset = work.settings.settlement.district(period.district).standard_offer_load_asset or None
    rows: list[dict[str, object]] = []
    for holder in sorted(holders):
        partner, award_asset = holder
        for day in days(period.start, period.end):
            own_asset = offer_asset if partner == STANDARD_OFFER else assets.on(partner, period.district, day)
            rows += [
                {
                    "partner": partner,
                    "start": hour.start,
                    "award_asset": award_asset,
                    "load_asset": award_asset or own_asset,
                    "mwh": loads[hour.start].get(holder, _NO_LOAD),
                    "daily_mwh": reported.get((holder, hour.start), _NO_LOAD) if day in dailies else None,
                }
                for hour in hours_of(day)
            ]
    notes = []
    if period.kind == MONTHLY and (never := [d for d in days(period.start, period.end) if d not in dailies]):
        notes.append(f"no daily report was made for {day_ranges(never)}, so there is no difference to give")
    if not offer_asset and Holder(STANDARD_OFFER) in holders:
        notes.append(f"standard_offer_load_asset is not set under [settlement.{period.district}]")
    return rows, notes


def _by_asset(
    hour: dict[Holder, Decimal], assets: LoadAssets, district: str, day: date
) -> dict[Holder, Decimal]:
    """An award may name the very asset that the provider's profile does. An asset has one row."""
    joined: dict[Holder, Decimal] = {}
    for holder, mwh in hour.items():
        is_own = holder.award_asset and holder.award_asset == assets.on(holder.partner, district, day)
        row = Holder(holder.partner) if is_own else holder
        joined[row] = joined.get(row, _NO_LOAD) + mwh
    return joined


def _update_exceptions(work: Work, period: Period, settled: Settled, gathered: Gathered) -> None:
    how = f"settled by run {settled.run.id}"
    for kind in (AT_RISK, BLOCKED):
        work.clear(kind, [str(period)], how)
    if estimates := gathered.estimates:
        more = len(estimates) - _ESTIMATES_NAMED
        cause = f"{period} was settled on estimates: " + ". ".join(estimates[:_ESTIMATES_NAMED])
        cause += f". Run {settled.run.id} lists {more:,} more" if more > 0 else ""
        fix = "Import the missing intervals and settle again. For a day, the monthly run also takes them in."
        work.flag(Trouble(_ESTIMATED, str(period), cause, fix))
    else:
        each_day = [str(Period.day(period.district, day)) for day in days(period.start, period.end)]
        work.clear(_ESTIMATED, [str(period), *each_day], how)
    unassigned = {load.partner: load.date for load in settled.loads if load.mwh and not load.load_asset}
    for partner in sorted({load.partner for load in settled.loads} - {STANDARD_OFFER}):
        subject = f"{period.district} {partner}"
        if partner not in unassigned:
            work.clear(_NO_ASSET, [subject], how)
            continue
        cause = f"{partner} has load on {unassigned[partner]} but no {period.district} load asset in force"
        fix = f"Give [settlement.{period.district}] in the supplier's profile, and settle again."
        work.flag(Trouble(_NO_ASSET, subject, cause, fix, partner=partner))
