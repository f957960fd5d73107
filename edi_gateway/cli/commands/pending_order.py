from datetime import date
from typing import Annotated

import typer

from edi_gateway.basics.wording import in_trade_words
from edi_gateway.cli.arguments import AccountArgument, PartnerOption, day_option
from edi_gateway.cli.output import report, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.market.enrollment import pending_orders

PANEL = "Customers"
app = new_app("Enrollment on pending service orders (Exhibit A).")


@app.command()
def add(
    ctx: typer.Context,
    account: AccountArgument,
    partner: PartnerOption,
    kind: Annotated[pending_orders.OrderKind, typer.Option()],
    file_date: Annotated[date, day_option("The day the supplier will send its 814-1, in a file of its own.")],
    service_date: Annotated[date, day_option("The day service is to start.")],
    as_json: JsonFlag = False,
) -> None:
    """Expect a supplier's enrollment for an account that is not yet in service."""
    order = pending_orders.register_order(
        open_gateway(ctx), account, partner, kind, file_date=file_date, service_date=service_date
    )
    report(
        ctx,
        order,
        f"Pending order {order.id}: {partner}'s file is expected on {file_date}. `account activate` completes it.",
    )


@app.command("list")
def list_(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """List the orders that are open."""
    orders = pending_orders.open_orders(open_gateway(ctx))
    rows = [
        (o.id, o.account, o.partner, o.kind, o.file_date, o.service_date, in_trade_words(o.status))
        for o in orders
    ]
    report(
        ctx, orders, lambda: table(["id", "account", "partner", "kind", "file", "service", "status"], rows)
    )


@app.command()
def cancel(ctx: typer.Context, order: int, as_json: JsonFlag = False) -> None:
    """Cancel an order. A supplier whose enrollment was held gets an 814-7."""
    report(ctx, pending_orders.cancel_order(open_gateway(ctx), order), f"Pending order {order} is canceled.")
