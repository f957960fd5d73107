"""`edi-gateway tariffs`: list, show and check the tariff files."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from edi_gateway.cli.output import report, say, table
from edi_gateway.cli.priced import District, parsed, tariff_folder
from edi_gateway.cli.session import JsonFlag, new_app
from edi_gateway.feeds import dates
from edi_gateway.pricing.catalog import (
    BUNDLED,
    Catalog,
    files_under,
    is_tariff_file,
    read_sheets,
    tariff_files,
)
from edi_gateway.pricing.tariff import Sheet, Tariff
from edi_gateway.pricing.toml_table import read_text

app = new_app("List, show and check the delivery tariffs.")
PANEL = "Pricing"


@app.command("list")
def list_(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """Every version of every tariff: bundled, and from the home directory's tariffs folder."""
    rows = [_summary(sheet) for sheet in Catalog.load(tariff_folder(ctx)).sheets]
    report(ctx, {"tariffs": rows}, lambda: table(list(rows[0]), (list(row.values()) for row in rows)))


@app.command()
def show(
    ctx: typer.Context,
    rate: str,
    district: District = "BHD",
    on: Annotated[
        str | None, typer.Option(metavar="DATE", help="That day's version, not the latest.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Print a tariff's file: to read, or to start its next version from."""
    day = parsed("on", on, dates.day) if on else date.max
    sheet = Catalog.load(tariff_folder(ctx)).in_force(Sheet, district, rate, day, day)[0]
    text = read_text(sheet.path)
    report(ctx, _summary(sheet) | {"text": text}, text.rstrip("\n"))


@app.command()
def check(
    ctx: typer.Context,
    files: Annotated[
        list[Path] | None,
        typer.Argument(help="Files or folders; otherwise the home directory's tariffs folder."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Check tariff files, and compare their components with their printed totals."""
    if files:
        groups = [[path for place in files for path in (tariff_files(place) if place.is_dir() else [place])]]
    else:  # apart, because the operator's file may replace a bundled one
        groups = [tariff_files(BUNDLED), tariff_files(tariff_folder(ctx))]
    sheets, problems = [], []
    for paths in groups:
        sound, faults = read_sheets(paths)
        sheets += sound
        problems += faults
    warnings = [
        f"{sheet.path.name}: it gives no totals, so a mistyped price would go unnoticed"
        for sheet in sheets
        if isinstance(sheet, Tariff) and sheet.provisions and not sheet.has_totals
    ]
    warnings += [
        f"{path.name}: it is not read, because its name does not end in .toml"
        for folder in files or [tariff_folder(ctx)]
        if folder.is_dir()
        for path in files_under(folder)
        if not is_tariff_file(path)
    ]

    def show_result() -> None:
        for severity, messages in (("error", problems), ("warning", warnings)):
            for message in messages:
                say(f"{severity}: {message}")
        say(f"Tariff files: {len(sheets)} sound, {len(problems)} faulty.")

    report(
        ctx,
        {"ok": not problems, "sound": len(sheets), "problems": problems, "warnings": warnings},
        show_result,
    )
    if problems:
        raise typer.Exit(1)


def _summary(sheet: Sheet) -> dict[str, object]:
    return {
        "district": sheet.district,
        "rate": sheet.rate,
        "effective": sheet.effective,
        "class": sheet.info.customer_class if isinstance(sheet, Tariff) else None,
        "name": sheet.name,
        "file": "bundled" if sheet.path.is_relative_to(BUNDLED) else sheet.path.name,
    }
