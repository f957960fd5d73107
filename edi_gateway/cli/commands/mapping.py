from pathlib import Path
from typing import Annotated

import typer

from edi_gateway.basics.textfile import decode
from edi_gateway.cli.arguments import read_file
from edi_gateway.cli.output import report, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.imports import mappings

PANEL = "The daily exchange"
app = new_app("A mapping lets a CIS or bank export load as it comes, with `import KIND FILE --mapping NAME`.")

Name = Annotated[str, typer.Argument(help="From `mapping list`.")]


@app.command()
def add(
    ctx: typer.Context,
    file: Annotated[Path, typer.Argument(help="TOML, as the manual's page on feeds describes.")],
    as_json: JsonFlag = False,
) -> None:
    """Check a mapping and keep it. It replaces one of the same name."""
    added = mappings.add_mapping(open_gateway(ctx), read_file(file), file.name)
    report(ctx, added, f"Mapping {added.name} is ready: import {added.kind} FILE --mapping {added.name}")


@app.command("list")
def list_(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """The mappings, by name."""
    found = mappings.list_mappings(open_gateway(ctx))
    rows = [(each.name, each.kind, each.files, each.fault or each.description) for each in found]
    headings = ["mapping", "kind", "files", "description"]
    report(ctx, found, lambda: table(headings, rows, empty="There are no mappings."))


@app.command()
def show(ctx: typer.Context, name: Name) -> None:
    """Print a mapping's file, to change and add again."""
    typer.echo(decode(mappings.mapping_file(open_gateway(ctx), name), name), nl=False)


@app.command()
def remove(ctx: typer.Context, name: Name, as_json: JsonFlag = False) -> None:
    """Remove a mapping. What it loaded stays loaded."""
    mappings.remove_mapping(open_gateway(ctx), name)
    report(ctx, {"name": name}, f"Mapping {name} is removed.")
