from typing import Annotated

from fastapi import Query, Response

from edi_gateway.accounting import exports, months
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.sections.schedule import ExportKind
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Month
from edi_gateway.web.api.operation import Form
from edi_gateway.web.api.replies import CSV, HTML, download
from edi_gateway.web.api.routing import Routes

routes = Routes("Month-end and exports")

MOST_ROWS, MOST_PRINTED = 50_000, 1000

After = Annotated[int, Query(ge=0, lt=10**15, description="The cursor of the last row that you took.")]
Limit = Annotated[int, Query(ge=1, le=MOST_ROWS, description="The most rows to give.")]


@routes.get("/months/{month}")
def show_month(call: Call, month: Month) -> months.MonthReport:
    """The month's report: each owner's receivable rolled forward, with aging, money held, tax and fees"""
    return months.show_month(call.gateway, month)


@routes.change(
    "/months/{month}/close",
    "month close",
    form=Form(
        "month",
        "Close the month",
        lambda report: f"{report.month} is closed.",
        when=lambda report: not (report.closed_at or report.obstacles),
    ),
)
def close_month(call: Call, month: Month) -> months.MonthReport:
    """Close a month that is over

    This cannot be undone. Later corrections are posted in the open month.
    """
    return months.close_month(call.gateway, month)


@routes.get("/exports/{kind}", gives=CSV)
def export(call: Call, kind: ExportKind, after: After = 0, limit: Limit = MOST_ROWS) -> Response:
    """The rows after a cursor, as CSV

    `print` is the bills as one HTML document, 1,000 at most. The header `Export-Cursor` is the next `after`,
    and `Export-More` is `true` if the limit left some rows.
    """
    return download_export(call.gateway, kind, after, limit)


def download_export(gateway: Gateway, kind: ExportKind, after: int, limit: int = MOST_ROWS) -> Response:
    printed = kind == exports.PRINT
    extract = exports.find_extract(gateway, kind, after, min(limit, MOST_PRINTED) if printed else limit)
    response = download(extract.name, "".join(exports.text_of(gateway, extract)), HTML if printed else CSV)
    response.headers.update({"Export-Cursor": str(extract.cursor), "Export-More": str(extract.more).lower()})
    return response
