"""The `edi-gateway` command. It parses, calls an operation and prints; it holds no rule."""

import atexit
import gc
import json
import os
import sys
from datetime import datetime
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup, TyperOption

from edi_gateway.basics.errors import GatewayError, InputError
from edi_gateway.cli.session import DEFAULT_HOME, Invocation

_MODULES = {
    file.stem.rstrip("_").replace("_", "-"): file.stem
    for file in (Path(__file__).parent / "commands").glob("[a-z]*.py")
}
# Help shows its panels in the order in which it meets their commands.
_FIRST = (
    "demo",
    "init",
    "run",
    "import",
    "serve",
    "partner",
    "account",
    "bill",
    "settle",
    "quote",
    "validate",
)


class _LazyCommands(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return [*_FIRST, *sorted(_MODULES.keys() - _FIRST)]

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name not in _MODULES:
            return None
        module = import_module(f"edi_gateway.cli.commands.{_MODULES[cmd_name]}")
        command: Any = typer.main.get_command(module.app)
        command.name, command.rich_help_panel = cmd_name, module.PANEL
        _hide_flag_types(command, ctx)
        return command

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _hide_flag_types(self, ctx)
        super().format_help(ctx, formatter)

    def shell_complete(self, ctx: Any, incomplete: str) -> list[Any]:
        """Offer the commands' names alone. Their descriptions would load every module at each press of Tab."""
        outline = TyperGroup(
            commands={name: TyperCommand(name) for name in self.list_commands(ctx)}, params=self.params
        )
        ctx.command = outline
        return outline.shell_complete(ctx, incomplete)


def _hide_flag_types(command: Any, ctx: Any) -> None:
    """Typer's help shows `<bool>` beside a flag, as if it took a value."""
    for parameter in command.get_params(ctx):
        if isinstance(parameter, TyperOption) and parameter.is_flag:
            parameter.metavar = ""
    for subcommand in getattr(command, "commands", {}).values():
        _hide_flag_types(subcommand, ctx)


def _print_version(ctx: typer.Context, asked: bool) -> None:
    if asked and not ctx.resilient_parsing:  # that is, not while the shell completes a line
        from importlib.metadata import version  # slow to import

        typer.echo(f"edi-gateway {version('edi-gateway')}")
        raise typer.Exit


app = typer.Typer(
    cls=_LazyCommands,
    context_settings={"help_option_names": ["-h", "--help"]},
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)


@app.callback()
def _options(
    ctx: typer.Context,
    home: Annotated[
        Path,
        typer.Option(
            envvar="EDI_GATEWAY_HOME", help="The home directory: settings, database, keys, mailboxes."
        ),
    ] = DEFAULT_HOME,
    now: Annotated[
        str | None, typer.Option(help="Set the business clock, in Maine time, as 2022-03-10T09:00.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON value.")] = False,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit."),
    ] = False,
) -> None:
    """Trade X12 with suppliers (competitive electricity providers, or CEPs): enroll, bill, remit and settle."""
    try:
        fixed = None if now is None else datetime.fromisoformat(now)
        if fixed and not 1970 < fixed.year < 2200:
            raise ValueError(now)
    except ValueError:
        raise typer.BadParameter(f"{now!r} is not a time like 2022-03-10T09:00", param_hint="--now") from None
    ctx.obj = Invocation(home, fixed, as_json)


def main(args: list[str] | None = None) -> None:
    if args is None:
        args = sys.argv[1:]
        # A batch makes a great many objects and next to no cycles, so the usual rounds of collection find nothing.
        # What runs for long brings them back: see `daily.schedule.service`.
        gc.set_threshold(1_000_000)
        atexit.register(gc.freeze)
        os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # to find none, it reads every package
    try:
        app(args, prog_name="edi-gateway")
    except SystemExit as stop:
        if "--json" in args and (misuse := getattr(stop.__context__, "format_message", None)):
            typer.echo(json.dumps({"error": misuse()}))
        raise
    except Exception as error:
        if os.environ.get("EDI_GATEWAY_DEBUG"):
            raise
        message = _explain(error)
        typer.echo(f"error: {message}", err=True)
        if "--json" in args:
            typer.echo(json.dumps({"error": message}))
        sys.exit(1 if isinstance(error, InputError) else 2)


def _explain(error: Exception) -> str:
    if isinstance(error, GatewayError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    if cause := getattr(error, "orig", None):  # SQLAlchemy's own text would repeat the statement's values
        return f"the database could not be used: {str(cause).strip()}"
    return f"{type(error).__name__}: {error} (EDI_GATEWAY_DEBUG=1 shows where)"
