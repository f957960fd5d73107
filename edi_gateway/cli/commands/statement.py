import typer

from edi_gateway.basics.wording import spelled_out
from edi_gateway.cli.arguments import MonthOption, PartnerOption
from edi_gateway.cli.output import report, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.market.billing import statements

PANEL = "Suppliers"
app = new_app()


@app.command()
def statement(
    ctx: typer.Context, partner: PartnerOption, month: MonthOption, as_json: JsonFlag = False
) -> None:
    """A supplier's or standard-offer provider's monthly statement, from opening to closing balance."""
    result = statements.statement(open_gateway(ctx), partner, month)
    rows = [(spelled_out(name), value) for name, value in result.figures().items()]
    report(ctx, result, lambda: table([partner, result.month], rows))
