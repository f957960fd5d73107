"""`edi-gateway line-extension`: the per-foot charge of Rate LE."""

from typing import Annotated

import typer

from edi_gateway.cli.priced import District, parsed, quantity, report_quote, tariff_folder
from edi_gateway.cli.session import JsonFlag, clock, new_app
from edi_gateway.feeds import dates
from edi_gateway.pricing import TariffBook

app = new_app()
PANEL = "Pricing"


@app.command()
def line_extension(
    ctx: typer.Context,
    feet: Annotated[str, typer.Option(metavar="N", help="The length of overhead line.")],
    polyphase: Annotated[bool, typer.Option("--polyphase", help="Default: single phase.")] = False,
    on: Annotated[str | None, typer.Option(metavar="DATE", help="Use this day's rate, not today's.")] = None,
    district: District = "BHD",
    as_json: JsonFlag = False,
) -> None:
    """Price an overhead line extension by the foot."""
    day = parsed("on", on, dates.day) if on else clock(ctx).today()
    book = TariffBook.load(tariff_folder(ctx))
    quote = book.line_extension(district, day, parsed("feet", feet, quantity), polyphase=polyphase)
    report_quote(ctx, f"Line extension at the rate of {day}, before tree trimming, ledge and taxes", quote)
