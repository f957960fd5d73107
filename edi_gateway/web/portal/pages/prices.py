"""The supplier's prices: those that are loaded, and sending new ones by form or by file."""

from starlette.responses import Response

from edi_gateway.access import audit_log
from edi_gateway.basics.errors import InputError
from edi_gateway.basics.spreadsheet import to_csv
from edi_gateway.desk.partner_prices import current_prices
from edi_gateway.imports.supplier_prices import SubmissionPreview, preview_submission, submit_prices
from edi_gateway.market.suppliers.submissions import list_submissions
from edi_gateway.web.api.operation import Notice
from edi_gateway.web.api.routes import supplier_prices as api
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import Typed, Upload, optional
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.pages import price_tables as tables
from edi_gateway.web.console.rendering import path_of
from edi_gateway.web.console.routing import do_once, finish
from edi_gateway.web.portal.visit import PortalVisit, portal_routes

routes = portal_routes()

_OF_THE_LIST = ("code", "effective")
_OF_A_LINE = ("charge", "price", "period", "months", "block_from", "block_to")
_LINES = range(1, 7)
_TYPED = "typed-prices.csv"


@routes.page("/prices")
def show_prices(visit: PortalVisit) -> Response:
    before = visit.filters(before=optional(forms.whole))["before"]
    sent = list_submissions(visit.gateway, partner=visit.partner, before=before, limit=visit.limit)
    return visit.page(
        "prices.html",
        prices=tables.price_table(current_prices(visit.gateway, visit.partner)),
        sent=tables.submission_table(visit.paged(sent)).without("Partner"),
        lines=_LINES,
    )


@routes.page("/prices.csv")
def download_prices(visit: PortalVisit) -> Response:
    """In the feed's own columns, to change and send again."""
    rows = (
        (
            p.code,
            p.effective,
            p.charge,
            p.price,
            p.period,
            " ".join(map(str, p.months)),
            p.block_from,
            p.block_to,
        )
        for p in current_prices(visit.gateway, visit.partner)
    )
    return visit.csv(f"{visit.partner}-prices", Table((*_OF_THE_LIST, *_OF_A_LINE), rows))


@routes.page("/prices/{submission_id:id}")
def show_submission(visit: PortalVisit, submission_id: int) -> Response:
    found = api.show_submission(visit.call, submission_id)
    return visit.page("price_submission.html", **tables.submission_values(found), offers={})


@routes.action("/prices/typed", show_prices)
def preview_typed(visit: PortalVisit) -> Response:
    """The form becomes a price file, so one reader checks both. Its faults are put back on the fields."""
    form = visit.form
    if form["change"]:  # back from the preview
        return show_prices(visit)
    lines = [
        line for line in _LINES if line == 1 or any(form[f"{name}_{line}"].strip() for name in _OF_A_LINE)
    ]
    rows = ([form.shown(_field(name, line)) for name in (*_OF_THE_LIST, *_OF_A_LINE)] for line in lines)
    file = Upload(_TYPED, to_csv((*_OF_THE_LIST, *_OF_A_LINE), rows).encode())
    form.read(**dict.fromkeys((*_OF_THE_LIST, "charge_1", "price_1"), str))
    found = preview_submission(visit.gateway, visit.partner, file.content, file.name)
    if found.status == "rejected":
        raise _marked(form, found, lines)
    typed = {name: form.shown(name) for name, _ in form.items if name not in ("csrf", "key")}
    return _preview_page(visit, file, found, typed=typed | {"change": "yes"})


def _field(column: str, line: int) -> str:
    return column if column in _OF_THE_LIST else f"{column}_{line}"


def _marked(form: Typed, found: SubmissionPreview, lines: list[int]) -> InputError:
    """Faults of single cells are told first, since each also spoils the rest of its list."""
    errors = [each for each in found.problems if each.severity == "error"]
    for each in [each for each in errors if each.column] or errors:
        column = each.column if each.column in (*_OF_THE_LIST, *_OF_A_LINE) else "price"
        field = _field(column or "", lines[each.row - 2] if each.row else 1)
        form.errors.setdefault(field, each.message.removeprefix(_TYPED).partition(": ")[2] or each.message)
    return InputError("; ".join(f"{forms.label(name)}: {fault}" for name, fault in form.errors.items()))


@routes.action("/prices/preview", show_prices)
def preview_file(visit: PortalVisit) -> Response:
    file = visit.form.upload("file")
    return _preview_page(
        visit, file, preview_submission(visit.gateway, visit.partner, file.content, file.name)
    )


def _preview_page(
    visit: PortalVisit, file: Upload, found: SubmissionPreview, typed: dict[str, str] | None = None
) -> Response:
    return visit.html(
        "price_preview.html",
        422 if found.status == "rejected" else 200,
        preview=found,
        typed=typed,
        name=file.name,
        file=tables.carried(file),
        prices=tables.price_table(found.prices),
        reach=tables.reach_table(found.reach).without("Partner"),
        problems=tables.problem_table(found.problems),
    )


@routes.action("/prices", show_prices)
def send_prices(visit: PortalVisit) -> Response:
    def send() -> Notice:
        file = tables.carried_back(visit.form)
        made = submit_prices(visit.gateway, visit.partner, file.content, file.name)
        details = {"id": made.id, "file": made.name, "status": made.status, "load": made.load}
        audit_log.record(visit.gateway, "supplier-prices submit", visit.partner, details)
        return Notice(made.outcome, path_of("price-submission", made.id), tables.STATUSES[made.status].tone)

    return finish(visit, do_once(visit, send))
