"""The demo's settlement. Its profiles, loss factor and system load are made up, for three accounts."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

from edi_gateway.basics.spreadsheet import to_csv
from edi_gateway.demo.generator import load
from edi_gateway.home.gateway import Gateway
from edi_gateway.market.settlement.jobs import send_out
from edi_gateway.market.settlement.reference import DAY_TYPES
from edi_gateway.market.settlement.reports import operator_folder
from edi_gateway.market.settlement.runs import totals_of
from edi_gateway.market.settlement.settling import settle_day
from edi_gateway.market.usage.hours import hours_of

# Tenths of a kW, by hour ending.
_HOME = (8, 7, 7, 7, 8, 10, 13, 14, 12, 11, 11, 11, 11, 11, 11, 13, 16, 19, 20, 19, 17, 14, 11, 9)
_SHOP = (12, 12, 12, 13, 15, 19, 25, 31, 35, 37, 38, 38, 38, 37, 36, 34, 31, 26, 21, 18, 16, 14, 13, 12)
_LOSS_FACTOR = Decimal("1.07")


def settle_a_day(gateway: Gateway, day: date) -> list[str]:
    """Load the made-up inputs, settle BHD for a day, and say what came of it."""
    profiles = [
        ("BHD", name, month, kind, hour, Decimal(tenths) / 10)
        for name, shape in (("residential", _HOME), ("small", _SHOP))
        for month in range(1, 13)
        for kind in DAY_TYPES
        for hour, tenths in enumerate(shape, 1)
    ]
    system = [
        (
            "BHD",
            day,
            hour.label,
            round((_HOME[hour.ending - 1] + 2 * _SHOP[hour.ending - 1]) * _LOSS_FACTOR / 10_000, 3),
        )
        for hour in hours_of(day)
    ]
    _load(gateway, "profiles", ("district", "class", "month", "day_type", "hour_ending", "kw"), profiles)
    _load(gateway, "losses", ("district", "voltage", "factor"), [("BHD", "secondary", _LOSS_FACTOR)])
    _load(gateway, "system-load", ("district", "date", "hour_ending", "mwh"), system)
    run, loads = settle_day(gateway, "BHD", day)
    send_out(gateway)
    return [
        f"Settled BHD for {day}. The profiles, loss factor and system load are made up.",
        *(f"  {total.partner:<16}{total.mwh} MWh" for total in totals_of(loads)),
        f"  {'system load':<16}{run.mwh} MWh",
        f"The report for ISO-NE is in {operator_folder(gateway, 'BHD').relative_to(gateway.home)}, "
        "and each supplier has its own hours in its mailbox.",
    ]


def _load(gateway: Gateway, kind: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    load(gateway, kind, to_csv(headings, rows).encode())
