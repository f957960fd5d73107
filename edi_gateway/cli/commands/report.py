"""`edi-gateway report`: reports on customers."""

from typing import Annotated

import typer

from edi_gateway.accounting.customer_counts import CustomerCount, count_customers
from edi_gateway.accounting.rate_misfits import RateMisfit, find_misfits
from edi_gateway.basics.spreadsheet import records_csv
from edi_gateway.cli.commands._settlement import note, print_csv
from edi_gateway.cli.output import report
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway

app = new_app("Reports on customers, as CSV: who supplies them, and whether they fit their rates.")
PANEL = "Customers"


@app.command()
def customers(
    ctx: typer.Context,
    month: Annotated[str, typer.Argument(help="As 2022-04: the month, or the first of several.")],
    through: Annotated[str | None, typer.Option(help="The last month.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Customers and load by supplier, district and class, for each month."""
    rows = count_customers(open_gateway(ctx), month, through)
    report(ctx, {"rows": rows}, lambda: print_csv(records_csv(CustomerCount, rows)))


@app.command()
def rates(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """The accounts that no longer fit the availability terms of their delivery rate's sheet."""
    found = find_misfits(open_gateway(ctx))
    report(ctx, found, lambda: print_csv(records_csv(RateMisfit, found.misfits)))
    if found.unchecked_rates:
        note(f"Not checked, because their tariffs have no [availability]: {', '.join(found.unchecked_rates)}")
