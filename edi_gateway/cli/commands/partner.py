from datetime import date
from pathlib import Path
from typing import Annotated, Literal

import typer

from edi_gateway.basics.money import ZERO
from edi_gateway.cli.arguments import day_option, read_file
from edi_gateway.cli.output import report, say, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.desk.short_820 import explain_820
from edi_gateway.exchange import partners
from edi_gateway.market.enrollment.supplier_exit import return_customers
from partners.profile_fields import dotted

PANEL = "Suppliers"
app = new_app("Trading partners and their profiles (Exhibit B).")

Id = Annotated[str, typer.Argument(help="The partner's id.")]


@app.command()
def add(
    ctx: typer.Context,
    file: Annotated[Path, typer.Argument(help="A profile, in TOML.")],
    merge: Annotated[
        bool, typer.Option("--merge", help="Keep everything that the file leaves out. It needs only `id`.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Load a profile, or replace the one with its id and print what changed.

    A known partner keeps its status and its bank account unless the file gives them.
    """
    gateway = open_gateway(ctx)
    with gateway.write():
        profile = partners.read_profile(gateway, read_file(file), file.name, merge=merge)
        saved = partners.save_profile(gateway, profile)
    outcome, view = saved.outcome, saved.partner
    text = f"{view.profile.id} {outcome}; its status is {view.profile.status}."
    if view.bank_awaiting_approval:
        text += f" The new bank account waits for a second person: `partner approve-bank {view.profile.id}`."
    if outcome == "updated":
        text += "".join(f"\n  {change}" for change in saved.changes)
        text += "".join(f"\nWarning: {change.warning}" for change in saved.changes if change.warning)
        if not merge and any(not change.after for change in saved.changes):
            text += "\nWhat the file left out was removed. To keep it next time, add --merge."
    report(ctx, {"id": view.profile.id, **vars(saved)}, text)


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
def show(
    ctx: typer.Context,
    partner: Id,
    toml: Annotated[bool, typer.Option("--toml", help="As a file that `partner add` loads.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Show a profile. The bank account is masked."""
    view = partners.show_partner(open_gateway(ctx), partner)
    if toml:
        report(ctx, view, lambda: typer.echo(partners.profile_file(view), nl=False))
        return
    facts = dict(dotted(view.profile.model_dump(mode="json", exclude_defaults=True)))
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


@app.command()
def why_short(
    ctx: typer.Context,
    partner: Id,
    reference: Annotated[str | None, typer.Argument(help="An 820's TRN02. Without it, the next 820.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Explain an 820: what was billed, left unpaid, paid first to the utility and netted, and what waits."""
    why = explain_820(open_gateway(ctx), partner, reference)

    def show_it() -> None:
        steps = {
            "customers owed before": why.owed_before,
            "billed": why.billed,
            "credited or written off": ZERO - why.credited,
            "not paid by customers": ZERO - why.unpaid,
            "in other 820s, or waiting": ZERO - why.in_other_820s,
            f"820 {reference}" if reference else "the next 820, so far": why.total,
        }
        table([f"{why.first} through {why.last}", "amount"], steps.items())
        say(f"Of what was not paid, {why.to_utility_first} went first to the utility's charges.")
        table(["its lines", "count", "amount"], [(n.description, n.lines, n.amount) for n in why.lines])
        for each in why.waiting:
            say(f"Waiting{'' if each.amount is None else f', {each.amount}'}: {each.why}")

    report(ctx, why, show_it)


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
