from typing import Annotated

import typer

from edi_gateway.basics.wording import in_trade_words
from edi_gateway.cli.commands._archive import (
    Cursor,
    Limit,
    Number,
    Since,
    TypeOption,
    Until,
    Way,
    WayOption,
    say_if_more,
    show_documents,
)
from edi_gateway.cli.output import maine_time, report, say, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.exchange import resending
from edi_gateway.exchange.archive import FileSummary, Filter, list_files
from edi_gateway.exchange.showing import FileView, file_content, show_file

PANEL = "The daily exchange"
app = new_app("The archive of every file that came in or went out.")


@app.command("list")
def list_(
    ctx: typer.Context,
    direction: WayOption = None,
    partner: str | None = None,
    kind: TypeOption = None,
    account: str | None = None,
    since: Since = None,
    until: Until = None,
    cursor: Cursor = None,
    limit: Limit = 50,
    as_json: JsonFlag = False,
) -> None:
    """List files, newest first. `--type report` gives statements and settlement reports."""
    wanted = Filter(direction, partner, kind, account, since, until)
    page = list_files(open_gateway(ctx), wanted, cursor=cursor, limit=limit)

    def show_page() -> None:
        _show_files(page.items)
        say_if_more(page)

    report(ctx, page, show_page)


@app.command()
def show(
    ctx: typer.Context,
    direction: Way,
    number: Number,
    raw: Annotated[
        bool, typer.Option("--raw", help="Print its bytes, exactly as they came or went.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Show a file with its documents, delivery attempts and open exceptions."""
    if raw:
        typer.echo(file_content(open_gateway(ctx), direction, number), nl=False)
    else:
        _report(ctx, show_file(open_gateway(ctx), direction, number), done=True)


@app.command()
def resend(ctx: typer.Context, number: Number, as_json: JsonFlag = False) -> None:
    """Send an outbound file again: the same bytes, under the same control number."""
    view = resending.resend_file(open_gateway(ctx), number)
    _report(ctx, view, done=view.file.status == "delivered")


@app.command()
def reprocess(ctx: typer.Context, number: Number, as_json: JsonFlag = False) -> None:
    """Read an inbound file again. Documents that were already processed are skipped."""
    view = resending.reprocess_file(open_gateway(ctx), number)
    _report(ctx, view, done=view.file.status == "read")


@app.command()
def release(
    ctx: typer.Context,
    number: Number,
    partner: Annotated[
        str | None, typer.Option(help="The partner whose part to accept, if the file names several.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Accept an inbound file that is held for its mailbox, its receiver or a reused control number."""
    view = resending.release_file(open_gateway(ctx), number, partner)
    _report(ctx, view, done=view.file.status == "read")


def _show_files(files: list[FileSummary]) -> None:
    table(
        ["way", "id", "time", "partner", "name", "status", "997"],
        [
            (
                f.direction,
                f.id,
                maine_time(f.at),
                f.partner,
                f.name,
                *map(in_trade_words, (f.status, f.acknowledgment or "")),
            )
            for f in files
        ],
    )


def _report(ctx: typer.Context, view: FileView, *, done: bool) -> None:
    def show_view() -> None:
        _show_files([view.file])
        say(f"SHA-256 {view.sha256}")
        for attempt in view.attempts:
            say(f"{maine_time(attempt.at)}  {attempt.error or 'delivered'}")
        if view.documents:
            show_documents(view.documents)
        if view.exceptions:
            say(f"Open exceptions: {', '.join(map(str, view.exceptions))} (see `exceptions list`)")

    report(ctx, view, show_view)
    raise typer.Exit(0 if done else 1)
