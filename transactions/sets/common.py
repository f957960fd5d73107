"""The segments that several sets share: parties, references, dates and measures."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import TypeVar, cast, get_args

from maps.errors import X12Error
from maps.profile import Profile
from transactions import values
from transactions.documents import Measure, Party, Period, Unit
from transactions.neutral import ELE, join
from transactions.tree import Qualified, Segment

_T = TypeVar("_T")
_UNITS = get_args(Unit)


def required(value: _T | None) -> _T:
    """A value that the syntax check has already found present."""
    assert value is not None
    return value


def read_party(n1: Segment) -> Party | None:
    return Party(n1[2], n1[4]) if n1 else None


def read_references(loop: Segment, profile: Profile, *outer: Segment) -> Qualified:
    """A loop's REFs, and for those it lacks, the REFs of the `outer` loops."""
    found = loop.qualified("REF", profile.meaning["reference"])
    for each in outer:
        if each.children:
            for meaning, ref in each.qualified("REF", profile.meaning["reference"]).items():
                found.setdefault(meaning, ref)
    return found


def read_measure(quantity: str, unit: str, period: str, estimated: bool, profile: Profile) -> Measure | None:
    """None if the profile gives the unit or the period no meaning."""
    unit_name = profile.meaning["unit"].get(unit)
    period_name = profile.meaning["period"].get(period) if period else "total"
    if not quantity or unit_name not in _UNITS or not period_name:
        return None
    return Measure(cast(Unit, unit_name), Decimal(quantity), cast(Period, period_name), estimated)


def read_measures(loop: Segment, profile: Profile) -> tuple[Measure, ...]:
    readings = profile.meaning["reading"]
    found = (
        read_measure(mea[3], mea.component(4), mea[7], readings.get(mea[1]) == "estimated", profile)
        for mea in loop.all("MEA")
    )
    return tuple(filter(None, found))


def code(profile: Profile, table: str, meaning: str) -> str:
    try:
        return profile.code[table][meaning]
    except KeyError:
        raise X12Error(
            f"{meaning!r} is not a known {table}; choose from {', '.join(profile.code[table])}"
        ) from None


def write_parties(
    profile: Profile, utility: Party | None, supplier: Party | None, customer: str | None = None
) -> list[str]:
    roles, kinds = profile.code["party"], profile.code["party-id"]
    segments = []
    for role, party in (("utility", utility), ("supplier", supplier)):
        if party:
            name, duns = values.text(party.name, 60), values.identifier(party.duns)
            kind = duns and kinds["duns-plus-4" if len(duns) == 13 else "duns"]
            if name or duns:
                segments.append(join("N1", roles[role], name, kind, duns and duns.ljust(2)))
    if name := values.text(customer, 60):
        segments.append(join("N1", roles["customer"], name))
    return segments


def write_references(profile: Profile, *references: tuple[str, str | None]) -> list[str]:
    """A REF for each meaning that has a value."""
    codes = profile.code["reference"]
    return [
        f"REF{ELE}{codes[meaning]}{ELE}{written}"
        for meaning, value in references
        if value and (written := values.identifier(value))
    ]


def write_dates(profile: Profile, *dates: tuple[str, date | None]) -> list[str]:
    codes = profile.code["date"]
    return [f"DTM{ELE}{codes[meaning]}{ELE}{values.day(day)}" for meaning, day in dates if day]


def write_measures(profile: Profile, measures: Iterable[Measure]) -> list[str]:
    readings = profile.code["reading"]
    return [
        join(
            "MEA",
            readings["estimated" if measure.estimated else "actual"],
            "",
            values.number(measure.quantity, 20),
            code(profile, "unit", measure.unit),
            "",
            "",
            code(profile, "period", measure.period),
        )
        for measure in measures
    ]


def read_billing_option(sent: str | None, profile: Profile) -> str | None:
    meanings = profile.meaning["billing-option"]
    return sent and (meanings.get(sent) or meanings.get(sent.upper(), sent))


def write_billing_option(option: str | None, profile: Profile) -> str | None:
    return option and profile.code["billing-option"].get(option, option)
