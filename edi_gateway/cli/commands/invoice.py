from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from edi_gateway.cli.arguments import PartnerOption, day_option, number_option
from edi_gateway.cli.output import record_table, report, say, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.market.invoicing import recording, showing

PANEL = "Suppliers"
app = new_app("Invoices to partners, for their fees and for small generators' output, and their payments.")

Number = Annotated[str, typer.Argument(help="As N0000001.")]
Whose = Annotated[str | None, typer.Option(help="Only this partner's.")]
Reference = Annotated[str, typer.Option(help="The check's or the transfer's number.")]
Reason = Annotated[str, typer.Option(help="Why. It is kept on record.")]


@app.command("list")
def list_(
    ctx: typer.Context,
    partner: Whose = None,
    unpaid: Annotated[bool, typer.Option("--unpaid", help="Only those with a balance.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """List invoices, newest first."""
    found = showing.list_invoices(open_gateway(ctx), partner, unpaid=unpaid)
    heads = ["invoice", "partner", "for", "month", "dated", "due", "amount", "balance", "status"]
    rows = [
        (i.number, i.partner, i.kind, i.month, i.dated, i.due, i.amount, i.balance, i.status) for i in found
    ]
    report(ctx, found, lambda: table(heads, rows))


@app.command()
def show(ctx: typer.Context, invoice: Number, as_json: JsonFlag = False) -> None:
    """Show an invoice, with its lines."""
    found = showing.show_invoice(open_gateway(ctx), invoice)

    def print_it() -> None:
        say(
            f"Invoice {found.number} to {found.partner} for {found.month}, dated {found.dated} and due {found.due}"
        )
        table(
            ["for", "account", "kWh", "amount"],
            [(n.description, n.account, n.kwh, n.amount) for n in found.lines],
        )
        say(f"Total {found.amount}, balance {found.balance}: {found.status}. {found.reason or ''}".rstrip())

    report(ctx, found, print_it)


@app.command()
def pay(
    ctx: typer.Context,
    partner: PartnerOption,
    amount: Annotated[Decimal, number_option("Dollars received.")],
    reference: Reference,
    received: Annotated[date | None, day_option("If it came before today.")] = None,
    invoice: Annotated[str | None, typer.Option(help="The one it pays first. Otherwise the oldest.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Record a partner's payment. If you enter the same reference twice, it counts only once."""
    done = recording.record_payment(
        open_gateway(ctx), partner, amount, reference, received=received, invoice=invoice
    )
    report(ctx, done, done.outcome)


@app.command()
def payments(ctx: typer.Context, partner: Whose = None, as_json: JsonFlag = False) -> None:
    """List partners' payments, newest first."""
    found = showing.list_payments(open_gateway(ctx), partner)
    report(ctx, found, lambda: record_table(found))


@app.command()
def void_payment(
    ctx: typer.Context,
    partner: PartnerOption,
    reference: Reference,
    reason: Reason,
    as_json: JsonFlag = False,
) -> None:
    """Void a partner's payment that was entered in error, or that the bank returned."""
    done = recording.void_payment(open_gateway(ctx), partner, reference, reason)
    report(ctx, done, done.outcome)


@app.command()
def void(ctx: typer.Context, invoice: Number, reason: Reason, as_json: JsonFlag = False) -> None:
    """Void an invoice. The next run invoices anew whatever is still owed for its month."""
    done = recording.void_invoice(open_gateway(ctx), invoice, reason)
    report(ctx, done, f"Invoice {done.number} is void.")


@app.command()
def aging(ctx: typer.Context, partner: Whose = None, as_json: JsonFlag = False) -> None:
    """What each partner owes today, by days past due."""
    found = showing.aging(open_gateway(ctx), partner)
    report(ctx, found, lambda: record_table(found))
