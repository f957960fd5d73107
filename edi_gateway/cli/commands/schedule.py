from typing import Annotated

import typer

from edi_gateway.cli.output import counts_in_words, maine_time, report, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.daily.schedule.timetable import supplier_notice, upcoming

PANEL = "Running unattended"
app = new_app("What `serve` and `worker` do by themselves, and when.")


@app.command()
def show(
    ctx: typer.Context,
    for_suppliers: Annotated[
        bool,
        typer.Option("--for-suppliers", help="Print the schedule to publish for suppliers, in Markdown."),
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """List the jobs, each with its next time."""
    gateway = open_gateway(ctx)
    if for_suppliers:
        notice = supplier_notice(gateway)
        report(ctx, {"notice": notice}, notice.rstrip())
        return
    jobs = upcoming(gateway)
    rows = [(each.job, maine_time(each.next_at), each.when, each.what) for each in jobs]
    report(ctx, jobs, lambda: table(["job", "next", "when", "what"], rows))


@app.command()
def run(
    ctx: typer.Context,
    job: Annotated[str, typer.Argument(help="A job's name, from `schedule show`.")],
    as_json: JsonFlag = False,
) -> None:
    """Run one job now."""
    from edi_gateway.daily.schedule.jobs import run_job

    counts = run_job(open_gateway(ctx), job)
    report(ctx, counts, counts_in_words(counts) or "Nothing to do.")
