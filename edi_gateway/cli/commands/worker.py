import signal
import threading
from typing import Annotated

import typer

from edi_gateway.basics.errors import GatewayError
from edi_gateway.cli.session import invocation, new_app, open_gateway
from edi_gateway.daily.schedule.service import background
from edi_gateway.monitoring.logs import configure_logging, logged_progress

PANEL = "Running unattended"
app = new_app()

_STOPS = (signal.SIGTERM, signal.SIGINT)


@app.command()
def worker(
    ctx: typer.Context,
    no_sftp: Annotated[
        bool, typer.Option("--no-sftp", help="Leave the SFTP server to another process.")
    ] = False,
) -> None:
    """Run the schedule, and the SFTP server if it is switched on, with no web side."""
    if invocation(ctx).now:
        raise GatewayError("a worker needs the real clock; with --now, use `run` or `schedule run`")
    configure_logging()
    stopping = threading.Event()
    for stop in _STOPS:
        signal.signal(stop, lambda *_: stopping.set())
    with background(open_gateway(ctx, logged_progress()), sftp=not no_sftp):
        stopping.wait()
        for stop in _STOPS:  # the first signal waits for running jobs; a second does not
            signal.signal(stop, signal.SIG_DFL)
