from typing import Annotated, Literal

import typer

from edi_gateway.cli.arguments import PartnerOption
from edi_gateway.cli.output import maine_time, report, say, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.imports import supplier_prices
from edi_gateway.market.suppliers import submissions
from edi_gateway.market.suppliers.options import require_price_approval
from edi_gateway.market.suppliers.submissions import Submission

PANEL = "Suppliers"
app = new_app("Prices that suppliers send themselves: see them, and approve or reject those that wait.")

Number = Annotated[int, typer.Argument(help="From `supplier-prices list`.")]


@app.command("list")
def list_(
    ctx: typer.Context,
    partner: Annotated[str | None, typer.Option(help="Only this supplier's.")] = None,
    waiting: Annotated[bool, typer.Option("--waiting", help="Only those that wait for approval.")] = False,
    limit: Annotated[int, typer.Option(min=1, max=10**6)] = 50,
    as_json: JsonFlag = False,
) -> None:
    """The submissions, newest first."""
    found = submissions.list_submissions(open_gateway(ctx), partner=partner, waiting=waiting, limit=limit)
    rows = ((s.id, s.partner, s.name, maine_time(s.received_at), s.status, s.load) for s in found)
    report(ctx, found, lambda: table(["submission", "partner", "file", "received", "status", "load"], rows))


@app.command()
def show(ctx: typer.Context, submission: Number, as_json: JsonFlag = False) -> None:
    """Its prices, and why it waits or was rejected."""
    found = submissions.find_submission(open_gateway(ctx), submission)
    report(ctx, found, lambda: _show(found))


@app.command()
def approve(ctx: typer.Context, submission: Number, as_json: JsonFlag = False) -> None:
    """Load prices that wait. Notice counts from when they were received."""
    done = supplier_prices.approve(open_gateway(ctx), submission)
    report(ctx, done, lambda: _show(done))


@app.command()
def reject(
    ctx: typer.Context,
    submission: Number,
    reason: Annotated[str, typer.Option(help="The supplier will read it.")],
    as_json: JsonFlag = False,
) -> None:
    """Reject prices that wait, and tell the supplier why."""
    done = submissions.reject(open_gateway(ctx), submission, reason)
    report(ctx, done, done.outcome)


@app.command()
def approval(
    ctx: typer.Context,
    which: Annotated[Literal["all", "implausible"], typer.Argument()],
    partner: PartnerOption,
    as_json: JsonFlag = False,
) -> None:
    """Say which of a supplier's prices wait for approval."""
    chosen = require_price_approval(open_gateway(ctx), partner, always=which == "all")
    report(ctx, chosen, f"{partner}'s prices that wait for approval: {which}.")


def _show(found: Submission) -> None:
    load = f" They are load {found.load}." if found.load else ""
    say(f"{found.name}, from {found.partner} at {maine_time(found.received_at)}. {found.outcome}{load}")
    table(
        ["code", "effective", "charge", "price", "period", "months", "above", "up to"],
        (
            (
                p.code,
                p.effective,
                p.charge,
                p.price,
                p.period,
                " ".join(map(str, p.months)),
                p.block_from,
                p.block_to,
            )
            for p in found.prices
        ),
    )
    for line in filter(
        None, (found.note, *found.doubts, *(f"{p.severity}: {p.message}" for p in found.problems))
    ):
        say(line)
