"""What the pricing commands share: reading their options and tables, and printing priced lines."""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from edi_gateway.basics.errors import InputError
from edi_gateway.cli.output import report, say, table
from edi_gateway.cli.session import invocation
from edi_gateway.feeds import dates, numbers
from edi_gateway.feeds.parser import Cell, CellError, Habits, Parser
from edi_gateway.pricing import Quote
from edi_gateway.pricing.lines import trimmed

if TYPE_CHECKING:
    from edi_gateway.feeds.table import Column

T = TypeVar("T")

District = Annotated[str, typer.Option(help="BHD or MPD.")]

_SIX_PLACES = numbers.number(6, minimum=0)
_PROBLEMS_SHOWN = 5


def _read_day_or_hour(cell: Cell, habits: Habits) -> date | datetime:
    timed = isinstance(cell, datetime) or ":" in str(cell)
    return dates.instant.read(cell, habits) if timed else dates.day.read(cell, habits)


quantity = Parser("number", lambda cell, habits: trimmed(_SIX_PLACES.read(cell, habits)))
day_or_hour = Parser("instant", _read_day_or_hour)


def tariff_folder(ctx: typer.Context) -> Path:
    return invocation(ctx).home / "tariffs"


def parsed(name: str, text: str, parse: Callable[[str], T]) -> T:
    """An option's value, read as a feed's cell would be."""
    try:
        return parse(text)
    except CellError as error:
        raise InputError(f"--{name.replace('_', '-')}: {error}", field=name) from None


def quantity_or_none(name: str, text: str | None) -> Decimal | None:
    return None if text is None else parsed(name, text, quantity)


def read_rows(path: Path, columns: "Sequence[Column]", build: Callable[[dict[str, Any]], T]) -> list[T]:
    """Every row of a CSV or xlsx file. One bad row refuses it, since a price from the rest would be wrong."""
    from edi_gateway.feeds.layout import MAX_BYTES
    from edi_gateway.feeds.table import read_table

    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path.name} is over {MAX_BYTES:,} bytes")
    rows, built = read_table(path.read_bytes(), path.name, columns), []
    for row in rows:
        try:
            built.append(build(row.values))
        except InputError as error:
            rows.refuse(row, error.field, str(error))
    if errors := [problem.message for problem in rows.problems if problem.severity == "error"]:
        more = f"; and {len(errors) - _PROBLEMS_SHOWN:,} more" if len(errors) > _PROBLEMS_SHOWN else ""
        raise InputError("; ".join(errors[:_PROBLEMS_SHOWN]) + more)
    for problem in rows.problems:
        typer.echo(f"warning: {problem.message}", err=True)
    if not built:
        raise InputError(f"{path.name} has no rows")
    return built


def as_plain(quote: Quote) -> dict[str, object]:
    return {"lines": [line._asdict() for line in quote.lines], "total": quote.total}


def show_lines(quote: Quote) -> None:
    """Dates are shown only where the lines differ in them."""
    dated = len({(line.start, line.end) for line in quote.lines}) > 1
    rows: list[list[object]] = [
        [n.start, n.end, n.description, n.quantity, n.unit, "x", n.rate, "=", n.amount, n.source]
        for n in quote.lines
    ]
    rows.append([None, None, "Total", *[None] * 5, quote.total, None])
    headings = ["from", "to", "charge", "quantity", "unit", "", "rate", "", "amount", "clause"]
    first = 0 if dated else 2
    table(headings[first:], (row[first:] for row in rows))


def report_quote(ctx: typer.Context, title: str, quote: Quote, **more: object) -> None:
    def show() -> None:
        say(title)
        show_lines(quote)

    report(ctx, as_plain(quote) | more, show)
