"""What the settlement commands share: their options, and CSV on standard output."""

from collections.abc import Iterable
from datetime import date
from typing import Annotated

import typer

from edi_gateway.basics.errors import InputError
from edi_gateway.feeds import dates
from edi_gateway.feeds.parser import CellError

District = Annotated[str, typer.Option(help="BHD or MPD.")]
Meter = Annotated[str | None, typer.Option(help="Needed if the account has more than one.")]


def day_from(name: str, text: str) -> date:
    try:
        return dates.day(text)
    except CellError as error:
        raise InputError(f"{name}: {error}", field=name.lstrip("-").lower()) from None


def day_or_none(name: str, text: str | None) -> date | None:
    return None if text is None else day_from(name, text)


def print_csv(text: str) -> None:
    typer.echo(text, nl=False)


def note(*lines: str, warnings: Iterable[str] = ()) -> None:
    """On standard error, so that standard output stays one table."""
    for line in (*lines, *(f"warning: {warning}" for warning in warnings)):
        typer.echo("".join(c if c.isprintable() else "?" for c in line), err=True)
