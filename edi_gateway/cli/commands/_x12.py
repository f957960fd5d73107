"""What the X12 file commands share: their input file, and an operator's overrides of the codes."""

import sys
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, BinaryIO

import typer

from edi_gateway.basics.errors import GatewayError
from maps.profile import LAYOUT
from transactions import Profile, X12Error, load_profile

FileArgument = Annotated[Path, typer.Argument(metavar="FILE", help="The file, or - for standard input.")]
CodesOption = Annotated[
    list[Path] | None,
    typer.Option(
        "--codes",
        metavar="FILE",
        help="A TOML file whose codes table overrides Maine's codes and layout, as gateway.toml or a "
        "partner's profile. May be repeated; the last wins.",
    ),
]


@contextmanager
def opened(file: Path) -> Iterator[BinaryIO]:
    if str(file) == "-":
        yield sys.stdin.buffer
    else:
        with file.open("rb") as stream:
            yield stream


def profile_from(files: list[Path] | None) -> Profile:
    profile, overrides = load_profile(), []
    for file in files or ():
        try:
            settings = tomllib.loads(file.read_text("utf-8-sig"))
            if "codes" not in settings and (stray := sorted(settings.keys() & {*profile.tables, LAYOUT})):
                raise X12Error(f"write [codes.{stray[0]}], not [{stray[0]}]")
            overrides.append(settings.get("codes", {}))
            profile = load_profile(*overrides)
        except ValueError as error:
            raise GatewayError(f"{file}: {error}") from None
    return profile
