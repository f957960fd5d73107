"""A stored read as the pricing core and the X12 documents want it."""

import json
from collections.abc import Mapping
from decimal import Decimal

from edi_gateway.market.usage.tables import Read
from edi_gateway.pricing import Usage, net_usage
from transactions.documents import Measure, Period, Unit

_MEASURED: dict[str, tuple[Unit, Period]] = {
    "kwh": ("kwh", "total"),
    "peak_kwh": ("kwh", "peak"),
    "shoulder_kwh": ("kwh", "shoulder"),
    "offpeak_kwh": ("kwh", "offpeak"),
    "kw": ("kw", "total"),
    "peak_kw": ("kw", "peak"),
    "shoulder_kw": ("kw", "shoulder"),
    "offpeak_kw": ("kw", "offpeak"),
    "kvar": ("kvar", "total"),
    "kvarh": ("kvarh", "total"),
}
_WHOLE = Decimal(1)


def tidy(number: Decimal) -> Decimal:
    """900.000 as 900."""
    return number.quantize(_WHOLE) if number == number.to_integral_value() else number.normalize()


def metered(read: Read) -> dict[str, Decimal]:
    quantities = {"kwh": tidy(read.kwh)}
    if read.others:
        quantities |= {name: Decimal(text) for name, text in json.loads(read.others).items()}
    return quantities


def usage_of(read: Read, *, net: bool = False) -> Usage:
    """With `net`, what a supplier may see: Exhibit A, Net Energy Billing."""
    usage = Usage(read.start, read.end, quantities := metered(read))
    if (
        net and read.net_kwh is not None and read.net_kwh > read.kwh
    ):  # more lights than were known at its load
        return Usage(read.start, read.end, quantities | {"kwh": tidy(read.net_kwh)})
    if net and read.net_kwh is not None:
        return net_usage(usage, tidy(read.net_kwh))
    if net and read.generated_kwh:
        return net_usage(usage, tidy(max(read.kwh - read.generated_kwh, Decimal(0))))
    return usage


def figures_of(read: Read) -> dict[str, Decimal]:
    """As its row in the feed gave them."""
    figures = metered(read)
    if read.deemed:
        del figures["kwh"]
    return figures | ({} if read.generated_kwh is None else {"generated_kwh": tidy(read.generated_kwh)})


def measures(quantities: Mapping[str, Decimal], *, estimated: bool) -> tuple[Measure, ...]:
    found = []
    for name in filter(quantities.__contains__, _MEASURED):
        unit, period = _MEASURED[name]
        found.append(Measure(unit, quantities[name], period, estimated))
    return tuple(found)


def kind_of(read: Read) -> str:
    """Its reason or, for a correction, the reason of the read that it corrects."""
    return read.corrects or read.reason


def read_subject(read: Read) -> str:
    """How an exception names it."""
    return f"{read.account} {read.meter} {read.start} to {read.end}"
