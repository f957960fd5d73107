"""What every command shares: the global options, and the gateway they point at."""

import getpass
import sys
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edi_gateway.basics.progress import Progress, now_and_then

if TYPE_CHECKING:
    from edi_gateway.basics.clock import Clock
    from edi_gateway.home.gateway import Gateway

DEFAULT_HOME = Path("gateway-home")

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON value.")]


@dataclass(frozen=True)
class Invocation:
    home: Path
    now: datetime | None
    as_json: bool


def new_app(description: str | None = None) -> typer.Typer:
    """A single command or, given a description, a group of subcommands."""
    app = typer.Typer(add_completion=False, help=description, no_args_is_help=description is not None)
    if description:
        app.callback()(lambda: None)
    return app


def invocation(ctx: typer.Context) -> Invocation:
    found: Invocation = ctx.find_root().obj
    return found


def wants_json(ctx: typer.Context) -> bool:
    """`--json` may stand before the command or after it, where a command takes `as_json: JsonFlag`."""
    return invocation(ctx).as_json or bool(ctx.params.get("as_json"))


def clock(ctx: typer.Context) -> "Clock":
    from edi_gateway.basics.clock import Clock, from_maine

    now = invocation(ctx).now
    return Clock(now and from_maine(now))


def open_gateway(ctx: typer.Context, progress: Progress | None = None) -> "Gateway":
    from edi_gateway.cli.audit_trail import log_on_close
    from edi_gateway.home.gateway import Gateway

    gateway = Gateway.open(invocation(ctx).home, clock(ctx), _operator(), progress or shown_progress(ctx))
    ctx.call_on_close(gateway.close)
    log_on_close(ctx, gateway)
    return gateway


def shown_progress(ctx: typer.Context) -> Progress:
    """On a terminal, one line that is rewritten as long work goes on. In a file or a pipe, a line now and then."""
    if not sys.stderr.isatty():
        return now_and_then(lambda job, done, total: typer.echo(f"{job}: {done:,} of {total:,}", err=True))
    line = ""

    def rewrite(job: str, done: int, total: int) -> None:
        nonlocal line
        before, line = line, f"{job}: {done:,} of {total:,}" if done < total else ""
        if line != before:
            typer.echo(f"\r\x1b[K{line}", err=True, nl=False, color=True)

    ctx.call_on_close(lambda: rewrite("", 0, 0))  # or an error would be printed at the end of the line
    return rewrite


def _operator() -> str:
    try:
        return f"cli:{getpass.getuser()}"
    except (KeyError, OSError):  # a container's user may have no name
        return "cli"
