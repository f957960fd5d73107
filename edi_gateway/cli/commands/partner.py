from datetime import date
from pathlib import Path
from typing import Annotated, Literal

import typer

from edi_gateway.cli.arguments import day_option, read_file
from edi_gateway.cli.output import report, say, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.exchange import partners
from edi_gateway.market.enrollment.supplier_exit import return_customers

PANEL = "Suppliers"
app = new_app("Trading partners and their profiles (Exhibit B).")

Id = Annotated[str, typer.Argument(help="The partner's id.")]


@app.command()
def add(
    ctx: typer.Context,
    file: Annotated[Path, typer.Argument(help="A profile, in TOML.")],
    as_json: JsonFlag = False,
) -> None:
    """Load a profile, or replace the one with its id."""
    outcome, view = partners.add_partner_file(open_gateway(ctx), read_file(file), file.name)
    text = f"{view.profile.id} {outcome}; its status is {view.profile.status}."
    if view.bank_awaiting_approval:
        text += f" The new bank account waits for a second person: `partner approve-bank {view.profile.id}`."
    report(ctx, {"id": view.profile.id, "outcome": outcome, "partner": view}, text)


@app.command("list")
def list_(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """List the partners."""
    views = partners.list_partners(open_gateway(ctx))
    rows = [
        (
            v.profile.id,
            v.profile.name,
            v.profile.status,
            " ".join(v.profile.districts),
            v.profile.transport.kind,
            v.bank,
        )
        for v in views
    ]
    report(ctx, views, lambda: table(["id", "name", "status", "districts", "transport", "bank"], rows))


@app.command()
def show(ctx: typer.Context, partner: Id, as_json: JsonFlag = False) -> None:
    """Show a profile. The bank account is masked."""
    view = partners.show_partner(open_gateway(ctx), partner)
    facts = view.profile.model_dump(mode="json", exclude_defaults=True)
    facts |= {
        "status": view.profile.status,
        "bank": view.bank,
        "bank awaiting approval": view.bank_awaiting_approval,
    }
    report(ctx, view, "\n".join(f"{name}: {value}" for name, value in facts.items() if value))


@app.command()
def status(
    ctx: typer.Context,
    partner: Id,
    status: Annotated[Literal["testing", "history-only", "production", "suspended"], typer.Argument()],
    as_json: JsonFlag = False,
) -> None:
    """Set a partner's status, which decides what it may request. Its customers stay with it."""
    report(ctx, partners.set_status(open_gateway(ctx), partner, status), f"{partner}'s status is {status}.")


@app.command()
def approve_bank(ctx: typer.Context, partner: Id, as_json: JsonFlag = False) -> None:
    """Approve a change of bank account that someone else asked for."""
    view = partners.approve_bank(open_gateway(ctx), partner)
    report(ctx, view, f"{partner} is now paid at {view.bank}.")


@app.command("exit")
def exit_(
    ctx: typer.Context,
    partner: Id,
    on: Annotated[
        date | None, day_option("One date for all accounts. Default: each account's next read.")
    ] = None,
    confirm: Annotated[
        bool, typer.Option("--confirm", help="Make the change. Without this flag, you get a preview.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Return all of a supplier's customers to standard offer, and suspend it."""
    returned = return_customers(open_gateway(ctx), partner, on, preview=not confirm)

    def show_them() -> None:
        table(
            ["account", "name", "standard offer from", "had started"],
            [(r.account, r.name, r.on, r.started) for r in returned],
        )
        say(
            f"{len(returned):,} returned; the next run sends the 814-7s."
            if confirm
            else "A preview: add --confirm to do it."
        )

    report(ctx, {"confirmed": confirm, "accounts": returned}, show_them)
