"""The month's report, and the exports."""

from collections.abc import Sequence
from dataclasses import astuple, fields, replace
from typing import Any

from starlette.responses import Response

from edi_gateway.accounting import exports, months
from edi_gateway.desk.words import sentence
from edi_gateway.web.api.routes.accounting import MOST_PRINTED, MOST_ROWS, download_export
from edi_gateway.web.console.forms import one_of, optional
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.operations import offers
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()


@routes.page("/months")
def list_months(visit: Visit) -> Response:
    return visit.page("months.html", months=months.list_months(visit.gateway))


@routes.place("month")
@routes.page("/months/{month}")
def show_month(visit: Visit, month: str) -> Response:
    report = months.show_month(visit.gateway, month)
    lines = [field.name for field in fields(months.RollForward)][1:]
    return visit.page(
        "month.html",
        report=report,
        receivables=Table(
            ("Line", *(f"${each.owner}" for each in report.receivables)),
            [(sentence(line), *(getattr(each, line) for each in report.receivables)) for line in lines]
            if report.receivables
            else (),
        ),
        aging=_table(months.Aging, report.aging),
        held=_table(months.Held, [replace(each, name=sentence(each.name)) for each in report.held]),
        fees=_table(months.SupplierFees, report.supplier_fees),
        invoices=_table(months.PartnerInvoices, report.partner_invoices),
        journal=_table(months.JournalTotal, report.journal),
        offers=offers(visit, "month", report, month=report.month),
    )


@routes.page("/exports")
def show_exports(visit: Visit) -> Response:
    asked = visit.filters(kind=optional(one_of(exports.EXPORTS)), after=optional(exports.read_cursor))
    if asked["kind"] and not visit.query.errors:
        return download_export(visit.gateway, asked["kind"], asked["after"] or 0)
    return visit.page("exports.html", kinds=list(exports.EXPORTS), most=MOST_ROWS, most_printed=MOST_PRINTED)


def _table(kind: Any, rows: Sequence[Any]) -> Table:
    """The first field is a name, and the others are money."""
    name, *amounts = (sentence(field.name) for field in fields(kind))
    return Table((name, *(f"${each}" for each in amounts)), map(astuple, rows))
