"""Reading what people type: dates and numbers, as a feed's cells are read, and the files they name."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from edi_gateway.basics.errors import GatewayError, InputError
from edi_gateway.feeds import dates, numbers
from edi_gateway.feeds.layout import MAX_BYTES
from edi_gateway.feeds.parser import CellError

T = TypeVar("T")

FormerCustomerOption = Annotated[
    str | None, typer.Option("--customer", help="A former customer's name. Default: the current customer.")
]
AccountArgument = Annotated[str, typer.Argument(help="The utility's account number.")]
PartnerOption = Annotated[str, typer.Option(help="The partner's id.")]
ReasonOption = Annotated[str, typer.Option(help="Why. It is kept in the audit log, and with the account.")]
ConfirmFlag = Annotated[
    bool, typer.Option("--confirm", help="Make the change. Without this flag, you get a preview.")
]
MonthOption = Annotated[str, typer.Option(help="The month, such as 2022-04.")]


def day_option(help: str) -> Any:
    return typer.Option(parser=_reading(dates.day), metavar="DATE", help=help)


def day_argument(help: str) -> Any:
    return typer.Argument(parser=_reading(dates.day), metavar="DATE", help=help)


def number_option(help: str, places: int = 2, *names: str) -> Any:
    return typer.Option(*names, parser=_reading(numbers.number(places)), metavar="NUMBER", help=help)


def read_file(path: Path) -> bytes:
    if path.stat().st_size > MAX_BYTES:
        raise GatewayError(f"{path} is over {MAX_BYTES:,} bytes; split it")
    return path.read_bytes()


def _reading(parse: Callable[[str], T]) -> Callable[[str], T]:
    def read(text: str) -> T:
        try:
            return parse(text)
        except CellError as error:
            raise InputError(str(error)) from None

    return read
