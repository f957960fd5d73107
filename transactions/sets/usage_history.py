"""The 867: an account's past usage, by billing period or by interval."""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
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


def parse(st: Segment, profile: Profile) -> UsageHistory:
    bpt, parties = st.first("BPT"), st.qualified("N1", profile.meaning["party"])
    references = common.read_references(st, profile, parties["customer"], *st.all("N1"))
    services = (ptd for ptd in st.all("PTD") if ptd[1] in profile.meaning["usage-loop"])
    return UsageHistory(
        reference=bpt[2],
        date=common.required(bpt.day(3)),
        request_reference=bpt[9] or None,
        utility=common.read_party(parties["utility"]),
        supplier=common.read_party(parties["supplier"]),
        customer_name=parties["customer"][2] or None,
        account=references.value("account"),
        supplier_account=references.value("supplier-account"),
        services=tuple(_parse_service(ptd, profile) for ptd in services),
    )


def _parse_service(ptd: Segment, profile: Profile) -> UsageService:
    references = common.read_references(ptd, profile)
    minutes = re.fullmatch(r"\w*?(\d{3})", references["interval"][2])
    quantities = [parse_quantity(qty, ptd, profile) for qty in ptd.all("QTY")]
    return UsageService(
        meter=references.value("meter"),
        rate=references.value("rate"),
        periods=tuple(each for each in quantities if isinstance(each, UsagePeriod)),
        interval_minutes=int(minutes[1]) if minutes else None,
        intervals=tuple(each for each in quantities if isinstance(each, UsageInterval)),
    )


def parse_quantity(qty: Segment, ptd: Segment, profile: Profile) -> UsagePeriod | UsageInterval | None:
    """None for a QTY loop that does not say how much or when."""
    meaning = profile.meaning
    estimated = meaning["quantity"].get(qty[1]) == "estimated"
    own = common.read_measure(qty[2], qty.component(3), "", estimated, profile)
    dates = qty.qualified("DTM", meaning["date"])
    if dates["interval-end"]:
        end = _parse_end(dates, profile)
        return UsageInterval(end, own.quantity, estimated) if end and own and own.unit == "kwh" else None
    dates = dates or ptd.qualified("DTM", meaning["date"])
    first = dates.day("history-start") or dates.day("service-start")
    last = dates.day("history-end") or dates.day("service-end")
    measures = common.read_measures(qty, profile) or ((own,) if own else ())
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
        code["report"]["history"],
        reference,
        values.day(history.date),
        code["report-type"]["usage"],
    )
    segments = [
        join(*start, "", "", "", "", request),
        *common.write_parties(profile, history.utility, history.supplier, history.customer_name),
        *common.write_references(
            profile, ("supplier-account", history.supplier_account), ("account", history.account)
        ),
    ]
    for service in history.services:
        minutes = service.interval_minutes
        if minutes is not None and not 0 < minutes < 1000:
            raise X12Error(f"an interval lasts 1 to 999 minutes; found {minutes}")
        interval = f"{code['unit']['kwh']}{minutes:03}" if minutes else None
        segments.append(join("PTD", code["usage-loop"]["service"]))
        segments += common.write_references(
            profile, ("meter", service.meter), ("rate", service.rate), ("interval", interval)
        )
        for period in service.periods:
            segments += _write_period(period, profile)
        for each in service.intervals:
            segments += (
                _write_quantity(Measure("kwh", each.kwh, "total", each.estimated), profile),
                _write_end(each.end, profile),
            )
    return segments


def _write_period(period: UsagePeriod, profile: Profile) -> list[str]:
    if not period.measures:
        raise X12Error(f"the period that ends {period.end} has no measures")
    totals = (measure for measure in period.measures if (measure.unit, measure.period) == ("kwh", "total"))
    return [
        _write_quantity(next(totals, period.measures[0]), profile),
        *common.write_measures(profile, period.measures),
        *common.write_dates(profile, ("history-start", period.start), ("history-end", period.end)),
    ]


def _write_quantity(measure: Measure, profile: Profile) -> str:
    kind = profile.code["quantity"]["estimated" if measure.estimated else "actual"]
    return join("QTY", kind, values.number(measure.quantity, 15), common.code(profile, "unit", measure.unit))


def _write_end(end: datetime, profile: Profile) -> str:
    if end.utcoffset() is None or not 1900 <= end.year < 9999:
        raise X12Error(f"an interval's end must be a real time with its UTC offset; found {end.isoformat()}")
    local = end.astimezone(UTC).astimezone(ZoneInfo(_MAINE))
    zone = profile.code["time-zone"]["daylight" if local.dst() else "standard"]
    clock = f"{local.hour:02}{local.minute:02}"
    return join("DTM", profile.code["date"]["interval-end"], values.day(local.date()), clock, zone)
