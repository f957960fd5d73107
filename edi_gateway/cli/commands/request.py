from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from edi_gateway.basics.clock import maine_date
from edi_gateway.cli.arguments import PartnerOption, day_option, number_option
from edi_gateway.cli.output import report, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.market.suppliers import nonstandard as requests

PANEL = "Suppliers"
app = new_app("Requests for non-standard rates, meters and bill formats.")

Id = Annotated[int, typer.Argument(min=1, max=10**15, help="From `request list`.")]


@app.command()
def add(
    ctx: typer.Context,
    kind: Annotated[requests.Kind, typer.Argument()],
    description: Annotated[str, typer.Argument(help="What the supplier wants.")],
    partner: PartnerOption,
    account: Annotated[str | None, typer.Option(help="Needed for a meter.")] = None,
    received: Annotated[date | None, day_option("If it came before today.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Put a request in the queue."""
    new = requests.receive(open_gateway(ctx), partner, kind, description, account=account, received=received)
    due = f"; its estimate is due by {new.estimate_due}" if new.estimate_due else ""
    report(ctx, new, f"Request {new.id} is in the queue{due}.")


@app.command("list")
def list_(
    ctx: typer.Context,
    partner: str | None = None,
    closed_too: Annotated[bool, typer.Option("--all", help="Completed and closed ones too.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """The queue, in order of receipt."""
    found = requests.list_requests(open_gateway(ctx), partner=partner, closed_too=closed_too)
    headings = ["id", "received", "partner", "kind", "status", "estimate due", "price", "ready by", "what"]
    rows = [
        (
            r.id,
            maine_date(r.received_at),
            r.partner,
            r.kind,
            "OVERDUE" if r.overdue else r.status,
            r.estimate_due,
            r.price,
            r.ready_by,
            " ".join(r.description.split()),
        )
        for r in found
    ]
    report(ctx, found, lambda: table(headings, rows))


@app.command()
def estimate(
    ctx: typer.Context,
    request: Id,
    price: Annotated[Decimal, number_option("Dollars.")],
    ready_by: Annotated[date, day_option("When the work will be done.")],
    in_advance: Annotated[
        bool, typer.Option("--in-advance", help="Charge the price as soon as the supplier accepts.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Give the price and the date, or revise them."""
    done = requests.estimate(open_gateway(ctx), request, price, ready_by, in_advance=in_advance)
    report(ctx, done, f"Request {request} is estimated at {done.price}, ready by {done.ready_by}.")


@app.command()
def accept(
    ctx: typer.Context,
    request: Id,
    price: Annotated[Decimal, number_option("The price that the supplier agreed to.")],
    as_json: JsonFlag = False,
) -> None:
    """Record that the supplier agrees to the estimate."""
    done = requests.accept(open_gateway(ctx), request, price)
    report(ctx, done, f"Request {request} is accepted, with {done.charged} charged so far.")


@app.command()
def complete(
    ctx: typer.Context,
    request: Id,
    cost: Annotated[Decimal | None, number_option("The whole charge, if it is not the estimate.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Mark the work as done, and add it to the supplier's fee statement."""
    done = requests.complete(open_gateway(ctx), request, cost)
    report(ctx, done, f"Request {request} is completed, with {done.charged} charged in all.")


@app.command()
def close(
    ctx: typer.Context,
    request: Id,
    note: Annotated[str, typer.Option(help="Why.")],
    as_json: JsonFlag = False,
) -> None:
    """Close a request that is withdrawn or declined. Anything charged in advance is credited."""
    report(ctx, requests.close(open_gateway(ctx), request, note), f"Request {request} is closed.")
