"""What `file` and `document` share."""

from datetime import date
from typing import Annotated, Any

import typer

from edi_gateway.basics.wording import in_trade_words
from edi_gateway.cli.arguments import day_option
from edi_gateway.cli.output import maine_time, say, table
from edi_gateway.exchange.archive import MOST_A_PAGE, Direction, DocumentSummary, Page

Way = Annotated[Direction, typer.Argument(help="in or out. Each direction has its own ids.")]
Number = Annotated[int, typer.Argument(help="Its id, from `list`.")]
WayOption = Annotated[Direction | None, typer.Option("--direction")]
TypeOption = Annotated[str | None, typer.Option("--type", help="Such as 810, 814 or 814-6.")]
Since = Annotated[date | None, day_option("The first day.")]
Until = Annotated[date | None, day_option("The last day.")]
Cursor = Annotated[str | None, typer.Option(help="The cursor that the previous page printed.")]
Limit = Annotated[int, typer.Option(min=1, max=MOST_A_PAGE)]


def show_documents(documents: list[DocumentSummary]) -> None:
    table(
        [
            "way",
            "id",
            "time",
            "partner",
            "type",
            "reference",
            "account",
            "amount",
            "file",
            "status",
            "outcome",
        ],
        [
            (
                d.direction,
                d.id,
                maine_time(d.at),
                d.partner,
                d.kind + " test" * d.test,
                d.reference,
                d.account,
                d.amount,
                d.file_id,
                in_trade_words(d.status),
                f"{d.outcome}: {d.why}" if d.why else d.outcome,
            )
            for d in documents
        ],
    )


def say_if_more(page: Page[Any]) -> None:
    if page.next:
        say(f"There are more: add --cursor {page.next}")
