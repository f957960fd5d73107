from datetime import date
from typing import Annotated

import typer

from edi_gateway.cli.arguments import AccountArgument, ReasonOption, day_option
from edi_gateway.cli.output import effects_in_words, report, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.market.billing.watching import missing_reads
from edi_gateway.market.undoing.reads import void_read

PANEL = "Customers"
app = new_app("Meter reads. They come in by the `reads` feed.")


@app.command()
def void(
    ctx: typer.Context,
    account: AccountArgument,
    end: Annotated[date, day_option("The day of the read.")],
    reason: ReasonOption,
    meter: Annotated[str | None, typer.Option(help="Required if the account has several meters.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Withdraw a read. The next run cancels its bill. Voiding a correction restores the earlier read."""
    read = void_read(open_gateway(ctx), account, meter, end, reason)
    report(
        ctx,
        read,
        effects_in_words(
            [f"The read of {read.kwh:,f} kWh from {read.start} to {end} is void.", *read.effects]
        ),
    )


@app.command()
def missing(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """List every account behind an open `reads-missing` exception."""
    found = missing_reads(open_gateway(ctx))
    rows = ((each.district, each.cycle, each.due, each.account) for each in found)
    report(
        ctx, found, lambda: table(["district", "cycle", "due", "account"], rows, empty="No read is missing.")
    )
