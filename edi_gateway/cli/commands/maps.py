"""`edi-gateway maps`: the X12 syntax for other tools, and the codes in force."""

from pathlib import Path
from typing import Annotated

import typer

from edi_gateway.cli.commands._x12 import CodesOption, profile_from
from edi_gateway.cli.output import report, table
from edi_gateway.cli.session import JsonFlag, new_app
from maps import pyx12_xml
from maps.profile import LAYOUT, choices

app = new_app("Export the X12 maps, or list Maine's codes.")
PANEL = "X12 files"


@app.command()
def export(
    ctx: typer.Context, folder: Annotated[Path, typer.Argument(metavar="DIR")], as_json: JsonFlag = False
) -> None:
    """Write the maps for pyx12's --map-path. Needs no home directory."""
    files = pyx12_xml.export(folder)
    text = f"Wrote {len(files)} files. To use them: x12valid --map-path {folder} FILE"
    report(ctx, {"files": files}, text)


@app.command("codes")
def codes_(ctx: typer.Context, codes: CodesOption = None, as_json: JsonFlag = False) -> None:
    """List every qualifier and code, and every choice of layout, with the key that overrides it."""
    profile = profile_from(codes)
    rows = [
        {
            "key": f"codes.{name}.{key}",
            "element": found.element,
            "codes": code.values,
            "confirmed": code.confirmed,
            "means": code.means,
        }
        for name, found in profile.tables.items()
        for key, code in found.codes.items()
    ]
    layout = [
        {
            "key": f"codes.{LAYOUT}.{key}",
            "value": profile.layout[key],
            "choices": each.choices,
            "means": each.means,
        }
        for key, each in choices().items()
    ]

    def show() -> None:
        for listed in rows, layout:
            cells = ([", ".join(v) if isinstance(v, tuple) else v for v in row.values()] for row in listed)
            table(list(listed[0]), cells)

    report(ctx, {"codes": rows, "layout": layout}, show)
