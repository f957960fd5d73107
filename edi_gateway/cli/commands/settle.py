"""`edi-gateway settle`: Chapter 321 settlement."""

from typing import TYPE_CHECKING, Annotated

import typer

from edi_gateway.basics.clock import MAINE
from edi_gateway.cli.commands._settlement import District, day_from, note, print_csv
from edi_gateway.cli.output import report, say, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway

if TYPE_CHECKING:
    from edi_gateway.home.gateway import Gateway
    from edi_gateway.market.settlement.explaining import Explanation
    from edi_gateway.market.settlement.runs import HourlyLoad, Run
    from edi_gateway.market.settlement.settling import Settled

app = new_app("Settle each supplier's hourly load, and explain it.")
PANEL = "Settlement"

Day = Annotated[str, typer.Argument(metavar="DATE", help="The trading day.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show the loads; store and send nothing.")]
Totals = Annotated[bool, typer.Option("--totals", help="A row for each supplier, not for each hour.")]


@app.command()
def daily(
    ctx: typer.Context,
    day: Day,
    district: District,
    totals: Totals = False,
    dry_run: DryRun = False,
    as_json: JsonFlag = False,
) -> None:
    """Settle a day, send its reports, and print its hourly loads as CSV."""
    from edi_gateway.market.settlement.settling import settle_day

    gateway = open_gateway(ctx)
    settled = settle_day(gateway, district, day_from("DATE", day), dry_run=dry_run)
    _finish(ctx, gateway, settled, totals=totals, dry_run=dry_run)


@app.command()
def monthly(
    ctx: typer.Context,
    month: Annotated[str, typer.Argument(help="The month, such as 2022-04.")],
    district: District,
    totals: Totals = False,
    dry_run: DryRun = False,
    as_json: JsonFlag = False,
) -> None:
    """Settle a month on its billed usage, with the differences from what was reported daily."""
    from edi_gateway.market.settlement.settling import settle_month

    gateway = open_gateway(ctx)
    _finish(
        ctx, gateway, settle_month(gateway, district, month, dry_run=dry_run), totals=totals, dry_run=dry_run
    )


@app.command()
def due(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """Settle every day and month that is owed and has its inputs, as the scheduler does."""
    from edi_gateway.market.settlement.jobs import settle_due
    from edi_gateway.market.settlement.watching import watch

    gateway = open_gateway(ctx)
    counts = settle_due(gateway) | watch(gateway)
    report(ctx, counts, "\n".join(f"{name.replace('_', ' ')}: {count}" for name, count in counts.items()))


@app.command()
def again(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """Resettle the days and months whose data was corrected or undone, and send the new reports."""
    from edi_gateway.market.settlement.jobs import settle_again

    count = settle_again(open_gateway(ctx))
    report(ctx, {"settled": count}, f"Days and months settled again: {count:,}.")


@app.command()
def owed(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """The reports not yet made, and when each is due."""
    from edi_gateway.market.settlement.deadlines import owed_reports

    found = sorted(owed_reports(open_gateway(ctx)), key=lambda each: each.due_at)
    rows = (
        (
            o.period.district,
            o.period.name,
            f"{o.due_at.astimezone(MAINE):%Y-%m-%d %H:%M}",
            o.has_system_load,
            o.at_risk,
        )
        for o in found
    )
    report(ctx, {"owed": found}, lambda: table(("district", "period", "due", "system load", "at risk"), rows))


@app.command()
def runs(
    ctx: typer.Context,
    district: Annotated[str | None, typer.Option(help="BHD or MPD.")] = None,
    limit: Annotated[int, typer.Option(min=1, max=100_000)] = 50,
    as_json: JsonFlag = False,
) -> None:
    """The stored runs, newest first."""
    from edi_gateway.market.settlement.runs import list_runs

    found = list_runs(open_gateway(ctx), district, limit=limit)
    headings = ("run", "district", "period", "version", "made", "on time", "MWh", "warnings")
    rows = (
        (
            r.id,
            r.district,
            r.period,
            r.version,
            f"{r.made_at.astimezone(MAINE):%Y-%m-%d %H:%M}",
            r.on_time,
            r.mwh,
            len(r.warnings),
        )
        for r in found
    )
    report(ctx, {"runs": found}, lambda: table(headings, rows))


@app.command()
def show(
    ctx: typer.Context,
    run: Annotated[int, typer.Argument(help="From `settle runs`.")],
    partner: Annotated[str | None, typer.Option(help="Only this supplier's load.")] = None,
    totals: Totals = False,
    as_json: JsonFlag = False,
) -> None:
    """Print a stored run's report again."""
    from edi_gateway.market.settlement.runs import get_run, hourly_loads

    gateway = open_gateway(ctx)
    found = get_run(gateway, run)
    _print_run(ctx, found, hourly_loads(gateway, run, partner), totals=totals)
    note(warnings=found.warnings)


@app.command()
def explain(
    ctx: typer.Context,
    day: Day,
    district: District,
    partner: Annotated[str, typer.Option(help="A partner's id, or standard-offer.")],
    hour: Annotated[str, typer.Option(help="Hour ending: 1 to 24, or 02X.")],
    monthly: Annotated[bool, typer.Option("--monthly", help="In the month's run, not the day's.")] = False,
    version: Annotated[int | None, typer.Option(min=1, max=10**6, help="Default: the latest.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Explain a supplier's hour: telemetered and profiled load, losses, and unaccounted-for energy (UFE)."""
    from edi_gateway.market.settlement.explaining import explain_hour
    from edi_gateway.market.settlement.periods import Period
    from edi_gateway.market.settlement.runs import find_run

    gateway, settled = open_gateway(ctx), day_from("DATE", day)
    run = find_run(gateway, (Period.month if monthly else Period.day)(district, settled), version)
    found = explain_hour(gateway, run.id, partner, settled, hour)
    report(ctx, found, lambda: _print_explanation(found))


def _finish(
    ctx: typer.Context, gateway: "Gateway", settled: "Settled", *, totals: bool, dry_run: bool
) -> None:
    from edi_gateway.market.settlement.jobs import send_out
    from edi_gateway.market.settlement.reports import operator_folder

    run = settled.run
    if dry_run:
        note("Dry run: nothing was stored or sent.", warnings=run.warnings)
    else:
        problems = send_out(gateway)
        note(
            f"Run {run.id}: {run.district} {run.period}, version {run.version}, {run.mwh} MWh. "
            f"The operator's report is in {operator_folder(gateway, run.district)}",
            warnings=run.warnings + problems,
        )
    _print_run(ctx, run, settled.loads, totals=totals)


def _print_run(ctx: typer.Context, run: "Run", loads: "list[HourlyLoad]", *, totals: bool) -> None:
    from edi_gateway.market.settlement.reports import hourly_csv, totals_csv
    from edi_gateway.market.settlement.runs import totals_of

    value = {"run": run, "totals": totals_of(loads)} | ({} if totals else {"hours": loads})
    report(ctx, value, lambda: print_csv((totals_csv if totals else hourly_csv)(run, loads)))


def _print_explanation(found: "Explanation") -> None:
    run = found.run
    say(
        f"{found.partner}, {found.date} hour ending {found.hour_ending} "
        f"({run.district} {run.kind}, version {run.version})"
    )
    parts = [
        ("telemetered", found.telemetered_mwh),
        ("profiled", found.profiled_mwh),
        ("losses", found.losses_mwh),
        ("share of unaccounted-for energy (UFE)", found.remainder_mwh),
        *([("standard offer awarded", found.awarded_mwh)] if found.awards else []),
        *([("small generators' credit", found.generators_mwh)] if found.generators_mwh else []),
        ("load", found.mwh),
    ]
    table(("", "MWh"), parts)
    say(f"System load was {found.system_mwh} MWh, and its UFE {found.system_remainder_mwh}.")
    if found.awards:
        say("\nStandard offer")
        table(
            ("provider", "class", "class's MWh", "share %", "MWh"),
            (
                (a.partner, a.customer_class, a.class_mwh, f"{a.percent.normalize():f}", a.mwh)
                for a in found.awards
            ),
        )
    say("\nTelemetered")
    table(
        ("account", "meter", "voltage", "kWh", "loss factor", "estimated from"),
        (
            (m.account, m.meter, m.voltage, m.kwh, m.loss_factor.normalize(), m.estimated_from)
            for m in found.meters
        ),
    )
    say("\nProfiled")
    table(
        ("class", "voltage", "services", "usage factors", "profile kW", "kWh", "loss factor"),
        (
            (
                c.load_class,
                c.voltage,
                c.services,
                round(c.usage_factor, 6),
                c.profile_kw,
                c.kwh,
                c.loss_factor.normalize(),
            )
            for c in found.classes
        ),
    )
