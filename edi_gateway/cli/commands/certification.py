from typing import Annotated

import typer

from edi_gateway.basics.clock import maine_date
from edi_gateway.certification import rounds
from edi_gateway.cli.output import report, say, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway

PANEL = "Suppliers"
app = new_app("The tests a supplier passes before it goes live.")

Id = Annotated[str, typer.Argument(help="The partner's id.")]


@app.command()
def start(ctx: typer.Context, partner: Id, as_json: JsonFlag = False) -> None:
    """Give a partner a new sandbox, and print what to send it. The next run sends a test 810 and 820."""
    progress = rounds.start(open_gateway(ctx), partner)
    report(ctx, progress, lambda: _show(progress))


@app.command()
def show(ctx: typer.Context, partner: Id, as_json: JsonFlag = False) -> None:
    """A partner's test ids, accounts and scenarios, and which it has passed."""
    progress = rounds.progress(open_gateway(ctx), partner)
    report(ctx, progress, lambda: _show(progress))


@app.command("list")
def list_(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """Show how many scenarios each partner has passed."""
    found = rounds.list_progress(open_gateway(ctx))
    rows = [(p.partner, p.partner_status, maine_date(p.started_at), _score(p), p.promoted_by) for p in found]
    report(ctx, found, lambda: table(["partner", "status", "began", "passed", "promoted by"], rows))


@app.command()
def promote(ctx: typer.Context, partner: Id, as_json: JsonFlag = False) -> None:
    """Put a partner that has passed every scenario into production."""
    report(ctx, rounds.promote(open_gateway(ctx), partner), f"{partner} is in production.")


def _score(progress: rounds.Progress) -> str:
    return f"{sum(each.passed_at is not None for each in progress.scenarios)} of {len(progress.scenarios)}"


def _show(progress: rounds.Progress) -> None:
    say(f"{progress.partner} ({progress.partner_status}) has passed {_score(progress)} scenarios.")
    say("\nTest files carry these ids, and T in ISA15")
    ends = (
        ("from", progress.supplier_ids, progress.supplier_duns),
        ("to", progress.utility_ids, progress.utility_duns),
    )
    table(
        ["", "ISA", "GS", "DUNS"], [(end, f"{i.isa_qualifier}/{i.isa_id}", i.gs_id, d) for end, i, d in ends]
    )
    say(f"\nAccounts. The bill codes are {', '.join(progress.bill_codes)}, and any of the partner's own")
    table(
        ["account", "name", "meter", "supplier account", "use"],
        [(a.account, a.name, a.meter, a.supplier_account, a.use) for a in progress.accounts],
    )
    say("\nScenarios")
    table(
        ["scenario", "passed", ""],
        [(s.name, s.passed_at and maine_date(s.passed_at), s.evidence or s.task) for s in progress.scenarios],
    )
