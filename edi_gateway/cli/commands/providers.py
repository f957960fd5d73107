from dataclasses import astuple, fields
from typing import Annotated, Any

import typer

from edi_gateway.basics.errors import InputError
from edi_gateway.basics.wording import spelled_out
from edi_gateway.cli.output import report, say, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.desk.providers import provider_month, show_standard_offer

PANEL = "Suppliers"
app = new_app()


@app.command()
def providers(
    ctx: typer.Context,
    partner: Annotated[
        str | None, typer.Option(help="Show this provider's billing days and payments.")
    ] = None,
    month: Annotated[
        str | None, typer.Option(help="With --partner, as 2022-04. Otherwise this month.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Standard offer's awards and retainage, and what its providers are owed."""
    gateway = open_gateway(ctx)
    if partner:
        own = provider_month(gateway, partner, month or f"{gateway.clock.today():%Y-%m}")
        parts = {
            f"Totals for {own.month}": [own.totals],
            "Billing days": own.credits,
            "Payments": own.payments,
        }
        report(ctx, own, lambda: _print({"Awards": own.awards, **parts, "To be paid": own.payable}))
    elif month:
        raise InputError("--month needs --partner; `month show` has each month's retainage", field="partner")
    else:
        found = show_standard_offer(gateway)
        whole = {"Awards": found.awards, "Retainage": found.retainage, "To be paid": found.payable}
        report(ctx, found, lambda: _print(whole))


def _print(parts: dict[str, Any]) -> None:
    for title, rows in parts.items():
        say(title)
        table([spelled_out(field.name) for field in fields(rows[0])] if rows else (), map(astuple, rows))
