from collections import Counter, defaultdict
from decimal import Decimal
from typing import Annotated

import typer

from edi_gateway.cli.arguments import MonthOption, PartnerOption
from edi_gateway.cli.output import report, say, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.market.suppliers.fees import fee_statement

PANEL = "Suppliers"
app = new_app()


@app.command()
def fees(
    ctx: typer.Context,
    partner: PartnerOption,
    month: MonthOption,
    detail: Annotated[bool, typer.Option("--detail", help="A line for each fee, not for each kind.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """A supplier's fee statement."""
    statement = fee_statement(open_gateway(ctx), partner, month)

    def show() -> None:
        say(f"Fees of {partner} for {statement.month}")
        if detail:
            table(
                ["date", "for", "account", "amount", "note"],
                [(f.date, f.description, f.account, f.amount, f.note) for f in statement.lines],
            )
        else:
            counts, totals = (
                Counter(fee.description for fee in statement.lines),
                defaultdict[str, Decimal](Decimal),
            )
            for fee in statement.lines:
                totals[fee.description] += fee.amount
            table(["for", "count", "amount"], [(what, count, totals[what]) for what, count in counts.items()])
        say(f"Total {statement.total}")

    report(ctx, statement, show)
