from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from edi_gateway.cli.arguments import number_option, read_file
from edi_gateway.cli.output import counts_in_words, report, say, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.daily.run import deliver_to_bank
from edi_gateway.exchange.delivery import deliver
from edi_gateway.market.bank import entries, files, return_file

PANEL = "Money"
app = new_app("The ACH files that pay suppliers: release, returns, rejections, and cash owed back.")

File = Annotated[str, typer.Argument(help="The ACH file's name, as `ach list` shows it.")]
Trace = Annotated[str, typer.Argument(help="The 820's trace number (TRN02), or the ACH entry's.")]
Reason = Annotated[str, typer.Option(help="Why, for the audit log.")]
OptionalReason = Annotated[str | None, typer.Option(help="Why, for the audit log.")]


@app.command("list")
def list_(
    ctx: typer.Context,
    limit: Annotated[int, typer.Option(min=1, max=100_000, help="The most files to show.")] = 50,
    as_json: JsonFlag = False,
) -> None:
    """The latest files, with their entries."""
    found = files.list_ach_files(open_gateway(ctx), limit)
    report(ctx, found, lambda: _show(found))


@app.command()
def show(ctx: typer.Context, file: File, as_json: JsonFlag = False) -> None:
    """One file's entries."""
    found = files.show_ach_file(open_gateway(ctx), file)
    report(ctx, found, lambda: _show([found]))


@app.command()
def release(
    ctx: typer.Context,
    file: Annotated[
        str | None, typer.Argument(help="Default: every file that is waiting for release.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Release an ACH file and its 820s. Whoever made the file cannot release it."""
    gateway = open_gateway(ctx)
    outcome = files.release(gateway, file)
    deliver_to_bank(gateway)
    deliver(gateway)
    report(ctx, outcome, outcome.message)


@app.command("return")
def return_(
    ctx: typer.Context,
    trace: Trace,
    code: Annotated[str, typer.Option(help="The bank's return code, as R03.")],
    reason: OptionalReason = None,
    as_json: JsonFlag = False,
) -> None:
    """Record that the bank returned an entry. The cash is held until the supplier's bank account is fixed."""
    _say(ctx, entries.record_return(open_gateway(ctx), trace, code))


@app.command()
def load_returns(
    ctx: typer.Context,
    file: Annotated[Path, typer.Argument(help="The bank's NACHA file.")],
    as_json: JsonFlag = False,
) -> None:
    """Load the bank's file of returns and notifications of change."""
    result = return_file.load_returns(open_gateway(ctx), read_file(file), file.name)
    counts = {name: getattr(result, name) for name in ("returned", "changes", "unchanged", "not_ours")}
    summary = counts_in_words(counts) or "No return or notification of change was recorded."
    report(ctx, result, "\n".join([summary, *result.problems]))
    if result.problems:
        raise typer.Exit(1)


@app.command()
def undo_return(ctx: typer.Context, trace: Trace, reason: Reason, as_json: JsonFlag = False) -> None:
    """Take back a return that was recorded in error: the supplier has the cash."""
    _say(ctx, entries.undo_return(open_gateway(ctx), trace, reason))


@app.command()
def resend(ctx: typer.Context, trace: Trace, reason: Reason, as_json: JsonFlag = False) -> None:
    """Pay a returned entry again in the next run, to the same bank account."""
    _say(ctx, entries.resend(open_gateway(ctx), trace, reason))


@app.command()
def reject(ctx: typer.Context, file: File, reason: Reason, as_json: JsonFlag = False) -> None:
    """Record that the bank rejected a whole file. Its cash waits for `ach reissue`."""
    gateway = open_gateway(ctx)
    outcome = files.reject(gateway, file, reason)
    deliver_to_bank(gateway)
    _say(ctx, outcome)


@app.command()
def undo_reject(ctx: typer.Context, file: File, reason: Reason, as_json: JsonFlag = False) -> None:
    """Take back a rejection that was recorded in error."""
    _say(ctx, files.undo_reject(open_gateway(ctx), file, reason))


@app.command()
def reissue(ctx: typer.Context, file: File, reason: OptionalReason = None, as_json: JsonFlag = False) -> None:
    """Make a new file in place of one that the bank did not pay. The old one must never be sent."""
    gateway = open_gateway(ctx)
    outcome = files.reissue(gateway, file, reason)
    deliver_to_bank(gateway)
    _say(ctx, outcome)


@app.command()
def repaid(
    ctx: typer.Context,
    trace: Annotated[str, typer.Argument(help="The trace number of the 820 that took the cash back.")],
    amount: Annotated[
        Decimal | None, number_option("The total repaid so far. Default: the full amount.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Record that a supplier repaid cash that it owed back."""
    _say(ctx, entries.record_repaid(open_gateway(ctx), trace, amount))


@app.command("send-820")
def send_820(ctx: typer.Context, trace: Trace, as_json: JsonFlag = False) -> None:
    """After a restore, send the missing 820 for an ACH payment that already went out."""
    _say(ctx, entries.send_missing_820(open_gateway(ctx), trace))


def _say(ctx: typer.Context, outcome: entries.Outcome) -> None:
    report(ctx, outcome, outcome.message)


def _show(found: Sequence[files.AchFileView]) -> None:
    rows = [
        (f.name, f.status, e.partner, e.reference, e.ach_trace, e.amount, e.returned, e.code)
        for f in found
        for e in f.entries
    ]
    table(["file", "status", "partner", "820", "ACH trace", "amount", "not paid", "code"], rows)
    if held := [f"{f.name} ({f.total})" for f in found if f.status == "held"]:
        say(f"Waiting for `ach release`: {', '.join(held)}")
