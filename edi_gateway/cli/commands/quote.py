"""`edi-gateway quote`: the delivery charges for one read."""

import inspect
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from edi_gateway.basics.errors import InputError
from edi_gateway.cli.priced import District, parsed, quantity, read_rows, report_quote, tariff_folder
from edi_gateway.cli.session import JsonFlag, new_app
from edi_gateway.feeds import dates, numbers
from edi_gateway.pricing import (
    QUANTITIES,
    SERVICE_COLUMN_KINDS,
    SERVICE_COLUMNS,
    PricingError,
    ServiceTerms,
    TariffBook,
    Usage,
    check_usage,
    net_usage,
    quantities_from_intervals,
    whole,
)
from edi_gateway.pricing.intervals import Interval

app = new_app()
PANEL = "Pricing"

_READ = "The read"
_QUANTITY_HELP = {
    "kwh": "Energy.",
    "kw": "The highest 15-minute demand.",
    "coincident_kw": "The load in the hour of the district's peak.",
    "kvar": "Reactive demand.",
    "kvarh": "Reactive energy.",
    "power_factor": "The average, as 0.78, for --power-factor-adjustment. Otherwise from --kwh and --kvarh.",
}


def quote(
    ctx: typer.Context,
    rate: Annotated[str, typer.Option(help="A delivery rate, as `tariffs list` shows it.")],
    start: Annotated[str, typer.Option(metavar="DATE", help="The first day of the period.")],
    end: Annotated[str, typer.Option(metavar="DATE", help="The day of the read, which is not included.")],
    district: District = "BHD",
    generated_kwh: Annotated[
        str | None,
        typer.Option(metavar="N", help="Netted against energy, never below zero.", rich_help_panel=_READ),
    ] = None,
    intervals: Annotated[
        Path | None,
        typer.Option(help="Take quantities from a table of start, minutes and kwh.", rich_help_panel=_READ),
    ] = None,
    system_peak: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="With --intervals: when the district's peak hour began.",
            rich_help_panel=_READ,
        ),
    ] = None,
    as_json: JsonFlag = False,
    **columns: str | bool | None,
) -> None:
    """Price delivery for one read, before tax."""
    book = TariffBook.load(tariff_folder(ctx))
    first, last = parsed("start", start, dates.day), parsed("end", end, dates.day)
    given = {name: value for name, value in columns.items() if value is not None}
    service = ServiceTerms.from_columns({n: _as_column(n, given[n]) for n in SERVICE_COLUMNS if n in given})
    quantities = {name: parsed(name, str(given[name]), quantity) for name in QUANTITIES if name in given}
    if intervals:
        peak = parsed("system_peak", system_peak, dates.instant) if system_peak else None
        rows = _read_intervals(intervals)
        quantities = (
            quantities_from_intervals(book, district, rate, first, last, rows, system_peak=peak) | quantities
        )
    elif system_peak:
        raise InputError("--system-peak picks an hour out of --intervals; without them, give --coincident-kw")
    usage = Usage(first, last, quantities)
    if generated_kwh is not None:
        usage = _netted(usage, parsed("generated_kwh", generated_kwh, quantity))
    try:
        priced = book.price(district, rate, usage, service)
    except PricingError as error:
        if error.field in columns and error.field not in given:
            raise PricingError(
                f"{error}; give --{error.field.replace('_', '-')}", field=error.field
            ) from None
        raise
    billed = book.deemed_usage(district, rate, usage, service).quantities
    report_quote(ctx, _title(district, rate, first, last), priced, quantities=billed)


def _title(district: str, rate: str, start: date, end: date) -> str:
    return f"{district.upper()} rate {rate.upper()}, {start} to {end} ({(end - start).days} days), before tax"


def _netted(usage: Usage, generated: Decimal) -> Usage:
    check_usage(usage)
    gross = whole(usage).measured("kwh")
    if gross is None:
        raise InputError("--generated-kwh needs --kwh to be netted against", field="kwh")
    return net_usage(usage, max(gross - generated, Decimal(0)))


def _as_column(name: str, value: str | bool) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if SERVICE_COLUMN_KINDS[name] == "date":
        return parsed(name, value, dates.day).isoformat()
    return f"{parsed(name, value, quantity):f}" if SERVICE_COLUMN_KINDS[name] == "number" else value


def _read_intervals(path: Path) -> list[Interval]:
    """The `intervals` feed will do, if it is of one meter."""
    from edi_gateway.feeds.table import Column

    columns = [
        Column("start", dates.instant, required=True),
        Column("minutes", numbers.integer(1, 1500), required=True),
        Column("kwh", quantity, required=True),
        Column("account", str),
        Column("meter", str),
    ]
    rows = read_rows(path, columns, dict)
    if len({(row.get("account"), row.get("meter")) for row in rows}) > 1:
        raise InputError(f"{path.name} has more than one meter's intervals; a quote is for one")
    return [(row["start"], row["minutes"], row["kwh"]) for row in rows]


def _column_options() -> Iterator[inspect.Parameter]:
    """An option for each quantity column of `reads` and each service column of `accounts`."""
    for name in (*QUANTITIES, *SERVICE_COLUMNS):
        kind = SERVICE_COLUMN_KINDS.get(name, "number")
        period, _, unit = name.partition("_")
        words = (_QUANTITY_HELP | dict(SERVICE_COLUMNS)).get(name)
        flag, panel = f"--{name.replace('_', '-')}", _READ if name in QUANTITIES else "The service"
        if name == "coincident_peak":  # in its own panel, or its two names crowd out the others'
            flag, panel = f"{flag}/--no-coincident-peak", "Transmission"
        option = typer.Option(
            flag,
            help=words or f"{'Energy' if unit == 'kwh' else 'Demand'} in the {period} hours.",
            metavar={"number": "N", "date": "DATE", "text": "TEXT"}.get(kind),
            rich_help_panel=panel,
        )
        annotation = Annotated[bool | None, option] if kind == "flag" else Annotated[str | None, option]
        yield inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


_named = [p for p in inspect.signature(quote).parameters.values() if p.kind is not p.VAR_KEYWORD]
quote.__signature__ = inspect.Signature([*_named, *_column_options()])  # type: ignore[attr-defined]
app.command()(quote)
