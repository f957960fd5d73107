from collections.abc import Sequence
from dataclasses import astuple, fields
from typing import Annotated, Any

import typer

from edi_gateway.accounting import months
from edi_gateway.cli.output import maine_time, report, say, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway

PANEL = "Money"
app = new_app("Month-end: the month's report, and closing the month.")

Month = Annotated[str, typer.Argument(help="As 2022-06.")]


@app.command()
def show(ctx: typer.Context, month: Month, as_json: JsonFlag = False) -> None:
    """Roll each receivable (utility, standard offer, supplier) forward, with aging, money held, tax and fees."""
    found = months.show_month(open_gateway(ctx), month)
    report(ctx, found, lambda: _print(found))


@app.command()
def close(ctx: typer.Context, month: Month, as_json: JsonFlag = False) -> None:
    """Close a month that is over. This cannot be undone: later corrections are posted in the open month."""
    closed = months.close_month(open_gateway(ctx), month)
    report(ctx, closed, f"{closed.month} is closed, and so is every month before it.")


def _print(found: months.MonthReport) -> None:
    if found.closed_at:
        say(f"{found.month} was closed by {found.closed_by} at {maine_time(found.closed_at)}.")
    elif found.obstacles:
        say(f"{found.month} is open, and cannot be closed yet: {'; '.join(found.obstacles)}.")
    else:
        say(f"{found.month} is open, and ready to close.")
    say("\nReceivables")
    lines = list(zip(_headings(months.RollForward), *map(astuple, found.receivables), strict=True))
    table(lines[0], lines[1:] if found.receivables else ())
    parts: Sequence[tuple[str, Any, Sequence[Any]]] = (
        ("Aging, by the month first billed", months.Aging, found.aging),
        ("Money held", months.Held, found.held),
        ("Fees billed to suppliers", months.SupplierFees, found.supplier_fees),
        ("Invoices to partners", months.PartnerInvoices, found.partner_invoices),
        ("The journal's net change to each account", months.JournalTotal, found.journal),
    )
    for title, kind, rows in parts:
        say(f"\n{title}")
        table(_headings(kind), map(astuple, rows))


def _headings(kind: Any) -> list[str]:
    return [field.name.replace("_", " ") for field in fields(kind)]
