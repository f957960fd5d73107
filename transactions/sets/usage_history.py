"""The 867: an account's past usage, by billing period or by interval."""

import re
from collections import defaultdict
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from itertools import groupby
from typing import Any, cast
from zoneinfo import ZoneInfo

from maps.errors import X12Error
from maps.profile import Profile
from transactions import values
from transactions.documents import Measure, UsageHistory, UsageInterval, UsagePeriod, UsageService
from transactions.neutral import join
from transactions.sets import common
from transactions.tree import Qualified, Segment

_MAINE = "America/New_York"
_ZONES = {"standard": timezone(timedelta(hours=-5)), "daylight": timezone(timedelta(hours=-4)), "utc": UTC}
# For each entry of [quantity]: whether it is estimated, and whether it is generated.
_KINDS = {
    "actual": (False, False),
    "estimated": (True, False),
    "generated": (False, True),
    "generated-estimated": (True, True),
}
_KIND_NAMES = {flags: name for name, flags in _KINDS.items()}


def parse(st: Segment, profile: Profile) -> UsageHistory:
    meaning, bpt = profile.meaning, st.first("BPT")
    parties = st.qualified("N1", meaning["party"])
    outer = (parties["customer"], *st.all("N1"))
    services = [ptd for ptd in st.all("PTD") if ptd[1] in meaning["usage-loop"]]
    references = common.read_references(st, profile, *outer, *services)
    load_profile = common.read_coded(common.read_references(st, profile, *outer), "load-profile", profile)
    tags = (psa.decimal(3) for psa in st.all("PSA") if psa[2] in meaning["tag"])
    return UsageHistory(
        reference=bpt[2],
        date=common.required(bpt.day(3)),
        request_reference=bpt[9] or None,
        utility=common.read_party(parties["utility"]),
        supplier=common.read_party(parties["supplier"]),
        customer_name=parties["customer"][2] or None,
        account=references.value("account"),
        supplier_account=references.value("supplier-account"),
        services=tuple(_parse_service(ptd, load_profile, profile) for ptd in services),
        purpose=cast(Any, meaning["report"].get(bpt[1], "history")),
        cycle=common.read_value(references, "cycle", profile),
        district=common.read_coded(references, "district", profile),
        capacity_tag=common.read_tag(next(tags, None), profile),
    )


def _parse_service(ptd: Segment, load_profile: str | None, profile: Profile) -> UsageService:
    references = common.read_references(ptd, profile)
    minutes = re.fullmatch(r"\w*?(\d{3})", references["interval"][2])
    quantities = [parse_quantity(qty, ptd, profile) for qty in ptd.all("QTY")]
    by_dates: defaultdict[tuple[date, date], list[Measure]] = defaultdict(list)
    for each in quantities:
        if isinstance(each, UsagePeriod):
            by_dates[each.start, each.end] += each.measures
    return UsageService(
        meter=references.value("meter"),
        rate=references.value("rate"),
        load_profile=common.read_coded(references, "load-profile", profile) or load_profile,
        periods=tuple(UsagePeriod(start=a, end=b, measures=tuple(own)) for (a, b), own in by_dates.items()),
        interval_minutes=int(minutes[1]) if minutes else None,
        intervals=tuple(each for each in quantities if isinstance(each, UsageInterval)),
    )


def parse_quantity(qty: Segment, ptd: Segment, profile: Profile) -> UsagePeriod | UsageInterval | None:
    """None for a QTY loop that does not say what it counts, how much or when."""
    meaning = profile.meaning
    if (kind := meaning["quantity"].get(qty[1])) is None:
        return None
    estimated, generated = _KINDS[kind]
    own = common.read_measure(qty[2], qty.component(3), "", estimated, profile)
    measures = common.read_measures(qty, profile, estimated=estimated)
    dates = qty.qualified("DTM", meaning["date"])
    if dates["interval-end"]:
        end, estimated = _parse_end(dates, profile), estimated or any(each.estimated for each in measures)
        return (
            UsageInterval(end, own.quantity, estimated, generated)
            if end and own and own.unit == "kwh"
            else None
        )
    dates = dates or ptd.qualified("DTM", meaning["date"])
    first = dates.day("history-start") or dates.day("service-start")
    last = dates.day("history-end") or dates.day("service-end")
    if own and all(mea.component(4) != qty.component(3) for mea in qty.all("MEA")):  # no MEA repeats it
        measures = (own, *measures)
    if generated:
        measures = tuple(replace(measure, generated=True) for measure in measures)
    return UsagePeriod(start=first, end=last, measures=measures) if first and last and measures else None


def _parse_end(dates: Qualified, profile: Profile) -> datetime | None:
    dtm, day = dates["interval-end"], dates.day("interval-end")
    zone: tzinfo | None = _ZONES.get(profile.meaning["time-zone"].get(dtm[4], ""))
    if not day or day == date.max or not dtm[3]:
        return None
    end = datetime.combine(day, time(int(dtm[3][:2]), int(dtm[3][2:4])), zone or ZoneInfo(_MAINE))
    return end + timedelta(minutes=1) if dtm[3] == "2359" else end  # X12 has no 2400, so some write this


def write(history: UsageHistory, profile: Profile) -> list[str]:
    code = profile.code
    reference, request = values.identifier(history.reference), values.identifier(history.request_reference)
    start = (
        "BPT",
        common.code(profile, "report", history.purpose),
        reference,
        values.day(history.date),
        code["report-type"]["usage"],
    )
    segments = [join(*start, "", "", "", "", request), *_write_references(history, "heading", profile)]
    if history.capacity_tag is not None and "heading" in profile.layout["history-icap-tag"]:
        tag = common.write_tag(history.capacity_tag, profile, 8)
        segments.append(join("PSA", code["tag-kind"]["assigned"], code["tag"]["icap"], tag))
    parties = common.write_parties(profile, history.utility, history.supplier, history.customer_name)
    # With no N1 to stand under, the customer's REFs are the heading's, and those come before a PSA.
    at = len(segments) + len(parties) if parties else 1
    segments += parties
    segments[at:at] = _write_references(history, "customer", profile)
    for service in history.services:
        minutes = service.interval_minutes
        if minutes is not None and not 0 < minutes < 1000:
            raise X12Error(f"an interval lasts 1 to 999 minutes; found {minutes}")
        interval = f"{code['unit']['kwh']}{minutes:03}" if minutes else None
        segments.append(join("PTD", code["usage-loop"]["service"]))
        segments += common.write_references(
            profile, ("meter", service.meter), ("rate", service.rate), ("interval", interval)
        )
        segments += _write_references(history, "service", profile, service)
        for period in service.periods:
            segments += _write_period(period, profile)
        for each in service.intervals:
            segments += (
                _write_quantity(Measure("kwh", each.kwh, "total", each.estimated, each.generated), profile),
                _write_end(each.end, profile),
            )
    return segments


def _write_references(
    history: UsageHistory, place: str, profile: Profile, service: UsageService | None = None
) -> list[str]:
    """The REFs that the layout puts in this place."""
    layout, load_profiles = profile.layout, {each.load_profile for each in history.services}
    profile_places = layout["history-load-profile"]
    if len(load_profiles) > 1 and "none" not in profile_places:
        profile_places = ("service",)
    load_profile = service.load_profile if service else next(iter(load_profiles), None)
    placed = (
        (layout["history-accounts"], ("supplier-account", history.supplier_account)),
        (layout["history-accounts"], ("account", history.account)),
        (layout["history-cycle"], ("cycle", history.cycle)),
        (layout["history-district"], common.write_coded(profile, "district", history.district)),
        (profile_places, common.write_coded(profile, "load-profile", load_profile)),
    )
    return common.write_references(profile, *(each for places, each in placed if place in places))


def _write_period(period: UsagePeriod, profile: Profile) -> list[str]:
    if not period.measures:
        raise X12Error(f"the period that ends {period.end} has no measures")
    if "measure" in profile.layout["quantity-loop"]:
        loops = [[measure] for measure in period.measures]
    else:  # a QTY says which way all of its loop flowed
        loops = [list(same) for _, same in groupby(period.measures, lambda measure: measure.generated)]
    dates = common.write_dates(profile, ("history-start", period.start), ("history-end", period.end))
    segments: list[str] = []
    for measures in loops:
        totals = (measure for measure in measures if (measure.unit, measure.period) == ("kwh", "total"))
        quantity = _write_quantity(next(totals, measures[0]), profile)
        segments += quantity, *common.write_measures(profile, measures), *dates
    return segments


def _write_quantity(measure: Measure, profile: Profile) -> str:
    kind = common.code(profile, "quantity", _KIND_NAMES[measure.estimated, measure.generated])
    return join("QTY", kind, values.number(measure.quantity, 15), common.code(profile, "unit", measure.unit))


def _write_end(end: datetime, profile: Profile) -> str:
    if end.utcoffset() is None or not 1900 <= end.year < 9999:
        raise X12Error(f"an interval's end must be a real time with its UTC offset; found {end.isoformat()}")
    local = end.astimezone(UTC).astimezone(ZoneInfo(_MAINE))
    zone = profile.code["time-zone"]["daylight" if local.dst() else "standard"]
    clock = f"{local.hour:02}{local.minute:02}"
    return join("DTM", profile.code["date"]["interval-end"], values.day(local.date()), clock, zone)
