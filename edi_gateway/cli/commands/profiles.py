"""`edi-gateway profiles`: build class load profiles from a sample, and export them."""

from pathlib import Path
from typing import Annotated

import typer

from edi_gateway.cli.commands._settlement import District, day_from, day_or_none, note, print_csv
from edi_gateway.cli.output import report
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway

app = new_app("Build class load profiles from interval meters, and export them.")
PANEL = "Settlement"


@app.command()
def build(
    ctx: typer.Context,
    district: District,
    start: Annotated[str, typer.Option(metavar="DATE", help="The sample's first day.")],
    end: Annotated[str, typer.Option(metavar="DATE", help="The day after its last.")],
    sample: Annotated[
        Path | None,
        typer.Option(help="A table of account and weight. Otherwise every profiled account with intervals."),
    ] = None,
    effective: Annotated[
        str | None, typer.Option(metavar="DATE", help="When the profiles take effect.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Print profiles as CSV, to review and then load with `import profiles`."""
    from edi_gateway.market.settlement.sampling import build_profiles, profiles_csv, read_sample

    weights = read_sample(sample.read_bytes(), sample.name) if sample else None
    since = day_or_none("--effective", effective)
    built = build_profiles(
        open_gateway(ctx), district, day_from("--start", start), day_from("--end", end), weights
    )
    counts = ", ".join(f"{count} {name}" for name, count in sorted(built.services.items()))
    note(f"Services in the sample: {counts}.", warnings=built.warnings)
    value = {
        "profiles": [row._asdict() for row in built.rows],
        "services": built.services,
        "warnings": built.warnings,
    }
    report(ctx, value, lambda: print_csv(profiles_csv(built.rows, since)))


@app.command()
def export(
    ctx: typer.Context,
    district: Annotated[str | None, typer.Option(help="BHD or MPD. Default: both.")] = None,
    on: Annotated[
        str | None, typer.Option(metavar="DATE", help="Show the profiles in effect on this day, not today.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Print the profiles in force as CSV, for suppliers."""
    from edi_gateway.market.settlement.sampling import export_profiles, profiles_csv

    rows = export_profiles(open_gateway(ctx), district, day_or_none("--on", on))
    report(ctx, {"profiles": [row._asdict() for row in rows]}, lambda: print_csv(profiles_csv(rows)))
