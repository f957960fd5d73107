from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from edi_gateway.cli.arguments import AccountArgument, ReasonOption, day_option, number_option
from edi_gateway.cli.output import report, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.market.charges import managing
from edi_gateway.market.charges.entering import Asked
from edi_gateway.market.charges.kinds import list_kinds

PANEL = "Money"
app = new_app("Fees and credits on a customer's bills, one-time or monthly.")

ChargeId = Annotated[str, typer.Argument(help="As `charge list` shows it.")]


@app.command()
def add(
    ctx: typer.Context,
    account: AccountArgument,
    kind: Annotated[str | None, typer.Option(help="From `charge kinds`. By default an untaxed one.")] = None,
    amount: Annotated[Decimal | None, number_option("Dollars on each bill. Negative is a credit.")] = None,
    description: Annotated[str | None, typer.Option(help="As the bill shows it.")] = None,
    on: Annotated[date | None, day_option("No earlier bill carries it. Without it, today.")] = None,
    quantity: Annotated[Decimal | None, number_option("Meters, poles or installed cost.")] = None,
    bills: Annotated[int | None, typer.Option(help="How many bills carry it; 1 by default.")] = None,
    monthly: Annotated[bool, typer.Option("--monthly", help="Every month, until it is ended.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Put a fee or a credit on the next bill. A large amount waits for a second person."""
    gateway = open_gateway(ctx)
    day = on or gateway.clock.today()
    asked = Asked(account, day, amount, description, kind, quantity, bills, monthly or None)
    made = managing.add_charge(gateway, asked)
    report(ctx, made, made.outcome)


@app.command("list")
def list_(
    ctx: typer.Context,
    account: Annotated[str | None, typer.Option(help="Without it, all that are open or held.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """List an account's charges, or all that are still to be billed."""
    found = managing.list_charges(open_gateway(ctx), account)
    heads = ["id", "account", "date", "description", "amount", "bills", "billed", "end", "status"]
    rows = [
        (c.id, c.account, c.dated, c.description, c.amount, c.bills or "monthly", c.billed, c.end, c.status)
        for c in found
    ]
    report(ctx, found, lambda: table(heads, rows))


@app.command()
def kinds(
    ctx: typer.Context,
    on: Annotated[date | None, day_option("The day whose prices to show. Without it, today.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """List the kinds of charge, with the Terms and Conditions' prices."""
    found = list_kinds(open_gateway(ctx), on)
    rows = [(k.kind, k.clause, k.price, k.per, k.description) for k in found]
    report(ctx, found, lambda: table(["kind", "T&C", "price", "per", "on the bill"], rows))


@app.command()
def void(ctx: typer.Context, charge_id: ChargeId, reason: ReasonOption, as_json: JsonFlag = False) -> None:
    """Take back a charge, with all that bills have carried of it."""
    made = managing.void_charge(open_gateway(ctx), charge_id, reason)
    report(ctx, made, made.outcome)


@app.command()
def end(
    ctx: typer.Context,
    charge_id: ChargeId,
    reason: ReasonOption,
    on: Annotated[date | None, day_option("No period from this day bears it. Without it, today.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Stop a monthly charge, or withdraw a customer from the arrearage program."""
    made = managing.end_charge(open_gateway(ctx), charge_id, reason, on)
    report(ctx, made, made.outcome)


@app.command()
def resume(ctx: typer.Context, charge_id: ChargeId, reason: ReasonOption, as_json: JsonFlag = False) -> None:
    """Take back a charge's end. It goes on from the next bill."""
    made = managing.resume_charge(open_gateway(ctx), charge_id, reason)
    report(ctx, made, made.outcome)


@app.command()
def approve(ctx: typer.Context, charge_id: ChargeId, as_json: JsonFlag = False) -> None:
    """Let a large charge that someone else entered be billed."""
    made = managing.approve_charge(open_gateway(ctx), charge_id)
    report(ctx, made, made.outcome)


@app.command()
def post(ctx: typer.Context, charge_id: ChargeId, as_json: JsonFlag = False) -> None:
    """Put what is left of a charge on the balance now, as when the customer will have no more bills."""
    made = managing.post_charge(open_gateway(ctx), charge_id)
    report(ctx, made, made.outcome)
