from typing import Annotated

import typer

from edi_gateway.audit.readiness import readiness
from edi_gateway.cli.commands._proof import show_proof
from edi_gateway.cli.output import report, say
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway, wants_json
from edi_gateway.daily import dry_run as rehearsal
from edi_gateway.daily.run import run_exchange

PANEL = "The daily exchange"
app = new_app()


@app.command()
def run(
    ctx: typer.Context,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show the proof of what it would do. Store and send nothing.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """One whole exchange: collect, acknowledge, answer, bill, post payments, remit, deliver."""
    gateway, proves = open_gateway(ctx), True
    if dry_run:
        preview = rehearsal.dry_run(gateway)
        report(ctx, preview, lambda: _show_preview(preview))
        proves = preview.ok
    else:
        counts = run_exchange(gateway)
        report(ctx, counts, lambda: _show_counts(counts))
    if problems := readiness(gateway).problems:
        typer.echo(f"not ready for real money: {len(problems)} to fix (see `readiness`)", err=wants_json(ctx))
    raise typer.Exit(0 if proves else 1)


def _show_counts(counts: dict[str, int]) -> None:
    done = [
        f"{name.replace('_', ' ')}: {n:,}" for name, n in counts.items() if n and name != "exceptions_open"
    ]
    say("\n".join(done) or "Nothing to do.")
    if waiting := counts["exceptions_open"]:
        say(f"exceptions open: {waiting:,} (see `exceptions list`)")


def _show_preview(preview: rehearsal.DryRun) -> None:
    show_proof(preview)
    for heading, lines in (
        ("Would load", preview.feeds),
        ("Would take from mailboxes", [f"{preview.files:,}"] if preview.files else []),
        ("Would open an exception", preview.exceptions),
        ("Not included", preview.left_out),
    ):
        for line in lines:
            say(f"{heading}: {line}")
    say("This was a dry run. Nothing was stored or sent.")
