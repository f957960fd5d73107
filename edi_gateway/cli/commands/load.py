from pathlib import Path
from typing import Annotated

import typer

from edi_gateway.cli.arguments import ConfirmFlag, ReasonOption
from edi_gateway.cli.output import effects_in_words, maine_time, report, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.imports import history
from edi_gateway.imports.importing import feed_of
from edi_gateway.imports.undoing import undo_load

PANEL = "The daily exchange"
app = new_app("Each import is a numbered load: look at one, or take it back.")

Number = Annotated[int, typer.Argument(help="From `load list`.")]


@app.command("list")
def list_(
    ctx: typer.Context,
    kind: Annotated[str | None, typer.Option(help="Only this kind of feed.")] = None,
    limit: Annotated[int, typer.Option(min=1, max=10**6)] = 50,
    as_json: JsonFlag = False,
) -> None:
    """The loads, newest first."""
    if kind:
        feed_of(kind)
    loads = history.list_loads(open_gateway(ctx), kind, limit=limit)
    report(ctx, loads, lambda: _show(loads))


@app.command()
def show(
    ctx: typer.Context,
    load: Number,
    file: Annotated[Path | None, typer.Option(help="Write its file here, as it came.")] = None,
    rejected: Annotated[Path | None, typer.Option(help="Write its rejected rows here, ready to fix.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Who loaded it, its counts and its total."""
    gateway = open_gateway(ctx)
    found = history.show_load(gateway, load)
    if file:
        file.write_bytes(history.file_as_loaded(gateway, load))
    if rejected:
        rejected.write_bytes(history.rejected_rows(gateway, load))
    report(ctx, found, lambda: _show([found]))


@app.command()
def undo(
    ctx: typer.Context,
    load: Number,
    reason: ReasonOption,
    confirm: ConfirmFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Take a load back. Later loads stay in effect, and the same file can be loaded again."""
    undone = undo_load(open_gateway(ctx), load, reason, preview=not confirm)
    title = f"Load {load}, {undone.name}, {'is' if confirm else 'would be'} undone."
    report(ctx, undone, effects_in_words([title, *undone.effects], done=confirm))


def _show(loads: list[history.LoadView]) -> None:
    rows = (
        (
            *(each.load, each.kind, each.name, maine_time(each.loaded_at), each.loaded_by),
            *(each.loaded, each.unchanged, each.refused, each.total),
            each.undone_at and f"{maine_time(each.undone_at)} by {each.undone_by}: {each.reason}",
        )
        for each in loads
    )
    headings = ["load", "kind", "file", "when", "by", "loaded", "unchanged", "rejected", "total", "undone"]
    table(headings, rows, empty="Nothing has been loaded.")
