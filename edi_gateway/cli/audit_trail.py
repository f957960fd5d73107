"""A command that changes something is in the audit log, as a request to the API is."""

from contextlib import suppress
from datetime import date
from decimal import Decimal
from pathlib import Path

import typer
from sqlalchemy import event

from edi_gateway.access import audit_log
from edi_gateway.home.gateway import Gateway
from edi_gateway.store.database import OUTAGES

# These make their own entries, or change nothing although they commit.
_LEFT_OUT = ("serve", "worker", "token", "person", "onboarding invite", "preview-prices")
_SECRET = ("password", "passphrase")
_PLAIN = (str, int, Decimal, date, Path, list, tuple)


def log_on_close(ctx: typer.Context, gateway: Gateway) -> None:
    action, params = ctx.command_path.partition(" ")[2], ctx.params
    if action.startswith(_LEFT_OUT) or params.get("dry_run") or params.get("confirm") is False:
        return
    commits: list[None] = []
    event.listen(gateway.database.engine, "commit", lambda _: commits.append(None))

    def record() -> None:
        details = {
            name: value
            for name, value in params.items()
            if isinstance(value, _PLAIN) and value is not False and name != "as_json" and name not in _SECRET
        }
        subject = next((details[name] for name in ("account", "partner", *details) if name in details), "")
        if commits:
            with suppress(*OUTAGES):  # the command has then failed, and says so itself
                audit_log.record(gateway, action, str(subject), details)

    ctx.call_on_close(record)
