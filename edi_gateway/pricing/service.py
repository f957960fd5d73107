"""What pricing needs to know about a service besides its rate, and the same as columns of text."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, Self

from edi_gateway.pricing.errors import PricingError
from edi_gateway.pricing.usage import check_quantity

VOLTAGES = ("secondary", "primary", "subtransmission", "transmission")

_FIXTURE = re.compile(
    r"(?:([0-9]{1,6})(?:\s*[x*\N{MULTIPLICATION SIGN}]\s*|\s+))?([a-z][a-z0-9-]*)(?:\s+since\s+(\S+))?"
)


class Fixture(NamedTuple):
    """Some lamps, or standards or feed circuits, of one kind. `installed` matters for the last two."""

    code: str
    units: int = 1
    installed: date | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class ServiceTerms:
    """`SERVICE_COLUMNS` says what each term means."""

    voltage: str = "secondary"
    dwelling_units: int = 1
    coincident_peak: bool | None = None
    power_factor_adjustment: bool = False
    fixtures: tuple[Fixture, ...] = ()
    periodic_months: int | None = None
    watts: Decimal | None = None
    pine_tree_start: date | None = None
    pine_tree_baseline_kwh: Decimal | None = None

    def __post_init__(self) -> None:
        if self.voltage not in VOLTAGES:
            raise PricingError(f"voltage is {self.voltage!r}; use {', '.join(VOLTAGES)}", field="voltage")
        for name, most in (("dwelling_units", 9999), ("periodic_months", 12)):
            count = getattr(self, name)
            if count is not None and not 1 <= count <= most:
                raise PricingError(f"{name} is {count}; it must be from 1 to {most}", field=name)
        for name in ("watts", "pine_tree_baseline_kwh"):
            if (value := getattr(self, name)) is not None:
                check_quantity(name, value)
        if any(fixture.units < 1 for fixture in self.fixtures):
            raise PricingError("fixtures must each be counted from 1", field="fixtures")
        if self.pine_tree_start and self.pine_tree_baseline_kwh is None:
            raise PricingError(
                "pine_tree_start needs pine_tree_baseline_kwh: the yearly kWh, or 0 for a new customer",
                field="pine_tree_baseline_kwh",
            )
        if self.pine_tree_baseline_kwh and not self.pine_tree_start:
            raise PricingError("pine_tree_baseline_kwh needs pine_tree_start", field="pine_tree_start")

    @classmethod
    def from_columns(cls, columns: Mapping[str, str]) -> Self:
        """From ISO dates, plain numbers, `yes` and `no`. An absent or empty column takes its default."""
        terms = {}
        for name, text in columns.items():
            if name not in _COLUMNS:
                raise PricingError(f"{name!r} is not one of {', '.join(_COLUMNS)}", field=name)
            if text := text.strip():
                try:
                    terms[name] = _COLUMNS[name].read(text.lower())
                except (ValueError, KeyError, ArithmeticError):
                    expected = _EXPECTED[_COLUMNS[name].read]
                    raise PricingError(f"{name} is {text!r}; it must be {expected}", field=name) from None
        return cls(**terms)


def _whole_number(text: str) -> int:
    if not re.fullmatch(r"-?[0-9]{1,9}(\.0*)?", text):
        raise ValueError(text)
    return int(Decimal(text))


def _flag(text: str) -> bool:
    return {"yes": True, "no": False}[text]


def _fixtures(text: str) -> tuple[Fixture, ...]:
    found = []
    for item in filter(None, map(str.strip, re.split("[;,]", text))):
        if not (match := _FIXTURE.fullmatch(item)):
            raise ValueError(item)
        count, code, since = match.groups()
        found.append(Fixture(code, int(count or 1), date.fromisoformat(since) if since else None))
    return tuple(found)


ColumnKind = Literal["text", "number", "date", "flag"]


class _Column(NamedTuple):
    kind: ColumnKind
    read: Callable[[str], Any]
    help: str


_EXPECTED: dict[Callable[[str], Any], str] = {
    _whole_number: "a whole number",
    Decimal: "a number",
    _flag: "yes or no",
    date.fromisoformat: "a date like 2022-03-15",
    _fixtures: "a list like '2 hps-100; 1 led-36; 2 ornamental since 2010-06-01'",
}

_COLUMNS = {
    "voltage": _Column("text", str, "secondary (the default), primary, subtransmission or transmission."),
    "dwelling_units": _Column(
        "number", _whole_number, "Dwelling units on the one meter; multiplies blocks and minimums."
    ),
    "coincident_peak": _Column(
        "flag", _flag, "Transmission is billed on coincident_kw. Unset: whenever the read gives one."
    ),
    "power_factor_adjustment": _Column(
        "flag", _flag, "A low power factor raises the bill: three months' notice to correct it has run out."
    ),
    "fixtures": _Column(
        "text", _fixtures, "Street lighting, as '2 hps-100; 1 led-36; 2 ornamental since 2010-06-01'."
    ),
    "periodic_months": _Column(
        "number", _whole_number, "Months a year that periodic lighting is in service."
    ),
    "watts": _Column("number", Decimal, "Total input watts of the customer's own unmetered lights."),
    "pine_tree_start": _Column("date", date.fromisoformat, "Effective date of the Pine Tree Zone credit."),
    "pine_tree_baseline_kwh": _Column(
        "number", Decimal, "Yearly baseline for the Pine Tree Zone credit; 0 for a new customer."
    ),
}

SERVICE_COLUMNS: Mapping[str, str] = MappingProxyType({name: c.help for name, c in _COLUMNS.items()})
SERVICE_COLUMN_KINDS: Mapping[str, ColumnKind] = MappingProxyType(
    {name: c.kind for name, c in _COLUMNS.items()}
)
