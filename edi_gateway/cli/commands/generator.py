from decimal import Decimal
from typing import Annotated

import typer

from edi_gateway.cli.arguments import AccountArgument, ReasonOption, number_option
from edi_gateway.cli.output import record_table, report, say
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.market.generators import paying, showing

PANEL = "Money"
app = new_app("Small generators: what they have sold, and paying them. The generators feed registers them.")

Reference = Annotated[str, typer.Option(help="The check's or the transfer's number.")]


@app.command("list")
def list_(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """List the generators, with what is payable to each."""
    found = showing.list_generators(open_gateway(ctx))
    report(ctx, found, lambda: record_table(found))


@app.command()
def show(ctx: typer.Context, account: AccountArgument, as_json: JsonFlag = False) -> None:
    """Show a generator's months and payments."""
    found = showing.show_generator(open_gateway(ctx), account)

    def print_it() -> None:
        say(
            f"{found.name}, account {found.account}. Option: {found.option}. Payable: {found.payable}\n\nMonths"
        )
        record_table(found.months)
        say("\nPayments")
        record_table(found.payments)

    report(ctx, found, print_it)


@app.command()
def pay(
    ctx: typer.Context,
    account: AccountArgument,
    amount: Annotated[Decimal, number_option("Dollars paid, up to what is payable.")],
    reference: Reference,
    as_json: JsonFlag = False,
) -> None:
    """Record a payment to a generator. If you enter the same reference twice, it counts only once."""
    done = paying.pay_generator(open_gateway(ctx), account, amount, reference)
    report(ctx, done, done.outcome)


@app.command()
def void_payment(
    ctx: typer.Context,
    account: AccountArgument,
    reference: Reference,
    reason: ReasonOption,
    as_json: JsonFlag = False,
) -> None:
    """Void a payment to a generator. Its amount is payable again."""
    done = paying.void_generator_payment(open_gateway(ctx), account, reference, reason)
    report(ctx, done, done.outcome)
