"""`edi-gateway intervals`: an account's interval data, out as CSV and in from a customer's download."""

from pathlib import Path
from typing import Annotated

import typer

from edi_gateway.cli.arguments import read_file
from edi_gateway.cli.commands._settlement import Meter, day_or_none, print_csv
from edi_gateway.cli.output import report, say
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway

app = new_app("Export an account's interval data, or load it from Green Button or a portal's CSV.")
PANEL = "Settlement"


@app.command()
def export(
    ctx: typer.Context,
    account: str,
    start: Annotated[
        str | None, typer.Option(metavar="DATE", help="Default: twelve months before the end.")
    ] = None,
    end: Annotated[
        str | None, typer.Option(metavar="DATE", help="This day is not included. Default: today.")
    ] = None,
    partner: Annotated[
        str | None, typer.Option(help="Send it to this supplier's mailbox, and charge its fee.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Print interval history as CSV, free for the customer; or send it to a supplier."""
    from edi_gateway.market.usage.interval_history import interval_history

    gateway = open_gateway(ctx)
    first, last = day_or_none("--start", start), day_or_none("--end", end)
    found = interval_history(gateway, account, start=first, end=last, partner=partner)
    if partner is None:
        report(ctx, found, lambda: print_csv(found.csv))
        return
    from edi_gateway.exchange.delivery import deliver

    deliver(gateway)
    report(
        ctx, found, f"{found.file}, with {found.intervals:,} intervals, goes to {partner} for ${found.fee}."
    )


@app.command("import")
def import_(
    ctx: typer.Context,
    file: Annotated[
        Path, typer.Argument(help="Green Button XML with one usage point, a portal's CSV, or their zip.")
    ],
    account: Annotated[str, typer.Option(help="Whose usage it is.")],
    meter: Meter = None,
    as_json: JsonFlag = False,
) -> None:
    """Load a Green Button file or a portal's CSV for one account."""
    from edi_gateway.feeds.feed import Options
    from edi_gateway.imports.importing import import_feed

    options = Options(account=account, meter=meter)
    done = import_feed(open_gateway(ctx), "intervals", read_file(file), file.name, options=options)

    def show() -> None:
        for problem in done.problems:
            say(f"{problem.severity}: {problem.message}")
        say(f"{done.loaded:,} loaded, {done.unchanged:,} unchanged, {done.refused:,} rejected.")

    report(ctx, {name: getattr(done, name) for name in ("loaded", "unchanged", "refused", "problems")}, show)
    if done.refused:
        raise typer.Exit(1)
