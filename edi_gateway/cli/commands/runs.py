from typing import Annotated

import typer

from edi_gateway.cli.output import counts_in_words, maine_time, report, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.daily.runs import list_runs

PANEL = "Running unattended"
app = new_app()


@app.command()
def runs(
    ctx: typer.Context,
    job: Annotated[str | None, typer.Option(help="A job's name, from `schedule show`.")] = None,
    idle_too: Annotated[
        bool, typer.Option("--all", help="Include the runs that found nothing to do.")
    ] = False,
    limit: Annotated[int, typer.Option(min=1, max=10**6)] = 20,
    as_json: JsonFlag = False,
) -> None:
    """List the record of runs, newest first."""
    found = list_runs(open_gateway(ctx), job=job, idle_too=idle_too, limit=limit)
    rows = [
        (
            run.id,
            run.job,
            maine_time(run.started_at),
            run.finished_at and round((run.finished_at - run.started_at).total_seconds()),
            run.status,
            run.error or counts_in_words(run.counts),
        )
        for run in found
    ]
    report(ctx, found, lambda: table(["id", "job", "started", "seconds", "status", "result"], rows))
