from decimal import Decimal
from typing import Annotated

import typer

from edi_gateway.cli.arguments import number_option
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
from edi_gateway.cli.output import report, say
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.exchange.archive import Filter, list_documents
from edi_gateway.exchange.outcomes import Outcome
from edi_gateway.exchange.resending import resend_document
from edi_gateway.exchange.showing import show_document

PANEL = "The daily exchange"
app = new_app("The archive of every document that came in or went out.")


@app.command("list")
def list_(
    ctx: typer.Context,
    direction: WayOption = None,
    partner: str | None = None,
    kind: TypeOption = None,
    account: str | None = None,
    since: Since = None,
    until: Until = None,
    outcome: Outcome | None = None,
    least: Annotated[Decimal | None, number_option("Only 810s and 820s of at least this total.")] = None,
    most: Annotated[Decimal | None, number_option("Only 810s and 820s of at most this total.")] = None,
    cursor: Cursor = None,
    limit: Limit = 50,
    as_json: JsonFlag = False,
) -> None:
    """List documents, newest first."""
    wanted = Filter(direction, partner, kind, account, since, until, None, outcome, least, most)
    page = list_documents(open_gateway(ctx), wanted, cursor=cursor, limit=limit)

    def show_page() -> None:
        show_documents(page.items)
        say_if_more(page)

    report(ctx, page, show_page)


@app.command()
def show(ctx: typer.Context, direction: Way, number: Number, as_json: JsonFlag = False) -> None:
    """Show a document's X12, and any fault that was found in it."""
    view = show_document(open_gateway(ctx), direction, number)

    def show_view() -> None:
        show_documents([view.document])
        if view.copy_of:
            say(f"It is document {view.copy_of}, sent again.")
        say("\n".join([*view.remarks, "", view.x12.rstrip()]))

    report(ctx, view, show_view)


@app.command()
def resend(ctx: typer.Context, number: Number, as_json: JsonFlag = False) -> None:
    """Send an outbound document again, with the same reference, in a new file."""
    view = resend_document(open_gateway(ctx), number)
    report(ctx, view, lambda: show_documents([view.document]))
    raise typer.Exit(1 if view.document.status in ("queued", "sending") else 0)
