"""The segments that several sets share: parties, references, dates and measures."""

from collections.abc import Iterable
from dataclasses import replace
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
_KW_IN_MW = 1000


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


def read_value(references: Qualified, meaning: str, profile: Profile) -> str | None:
    """The value of a REF that a layout may put in either element. One that fills both means its own choice."""
    ref = references[meaning]
    return (ref[3] or ref[2] if profile.in_ref03[meaning] else ref[2] or ref[3]) or None


def read_coded(references: Qualified, meaning: str, profile: Profile) -> str | None:
    """What such a value means. One that is unknown, or that several meanings share, is kept as sent."""
    sent = read_value(references, meaning, profile)
    if sent is None:
        return None
    found = [key for key, each in profile.tables[meaning].codes.items() if sent in each.values]
    return found[0] if len(found) == 1 else sent


def write_coded(profile: Profile, meaning: str, value: str | None) -> tuple[str, str | None]:
    """For `write_references`."""
    return meaning, value and profile.code[meaning].get(value, value)


def read_tag(sent: Decimal | None, profile: Profile) -> Decimal | None:
    """An ICAP tag, in kW."""
    return sent * _KW_IN_MW if sent and "MW" in profile.layout["icap-unit"] else sent


def write_tag(kw: Decimal, profile: Profile, digits: int) -> str:
    return values.number(kw / _KW_IN_MW if "MW" in profile.layout["icap-unit"] else kw, digits)


def read_measure(quantity: str, unit: str, period: str, estimated: bool, profile: Profile) -> Measure | None:
    """None if the profile gives the unit or the period no meaning."""
    unit_name = profile.meaning["unit"].get(unit)
    period_name = profile.meaning["period"].get(period) if period else "total"
    if not quantity or unit_name not in _UNITS or not period_name:
        return None
    return Measure(cast(Unit, unit_name), Decimal(quantity), cast(Period, period_name), estimated)


def read_mea(mea: Segment, profile: Profile) -> Measure | None:
    estimated = profile.meaning["reading"].get(mea[1]) == "estimated"
    return read_measure(mea[3], mea.component(4), mea[7], estimated, profile)


def read_measures(loop: Segment, profile: Profile, *, estimated: bool = False) -> tuple[Measure, ...]:
    """If something outside the MEAs says `estimated` and none of them does, it holds for all of them."""
    found = tuple(filter(None, (read_mea(mea, profile) for mea in loop.all("MEA"))))
    if estimated and not any(measure.estimated for measure in found):
        return tuple(replace(measure, estimated=True) for measure in found)
    return found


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
    codes, in_ref03 = profile.code["reference"], profile.in_ref03
    return [
        f"REF{ELE}{codes[meaning]}{ELE * 2 if in_ref03.get(meaning) else ELE}{written}"
        for meaning, value in references
        if value and meaning in codes and (written := values.identifier(value))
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
