"""Loading a price file after its preview, and loading any other feed."""

import base64
import binascii
from typing import Any

from starlette.responses import Response

from edi_gateway.access import audit_log
from edi_gateway.basics.errors import InputError
from edi_gateway.desk.links import link_to
from edi_gateway.desk.standing import Standing
from edi_gateway.desk.words import capital, counted
from edi_gateway.feeds import numbers
from edi_gateway.feeds.feed import Options
from edi_gateway.feeds.table import Problem
from edi_gateway.imports.control_totals import Expected
from edi_gateway.imports.importing import KINDS, feed_of, import_feed
from edi_gateway.imports.mappings import list_mappings, mapping_file
from edi_gateway.imports.prices import preview_prices
from edi_gateway.web.api.operation import Notice
from edi_gateway.web.api.replies import download
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import one_of, optional
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.operations import offers
from edi_gateway.web.console.routing import Routes, do_once, finish
from edi_gateway.web.console.visit import Visit

routes = Routes()

_LARGEST_PRICE_FILE = 2_000_000


@routes.page("/prices")
def show_prices(visit: Visit) -> Response:
    return visit.page("prices.html", preview=None, columns=feed_of("prices").columns)


@routes.action("/prices/preview", show_prices)
def preview(visit: Visit) -> Response:
    """The file goes back with the page, so that what is loaded is exactly what was previewed."""
    upload = visit.form.upload("file")
    try:
        if len(upload.content) > _LARGEST_PRICE_FILE:
            raise InputError(f"{upload.name} is over {_LARGEST_PRICE_FILE:,} bytes; load it as a feed")
        found = preview_prices(visit.gateway, upload.content, upload.name)
    except InputError as error:
        raise InputError(str(error), field="file") from None
    reach = Table(
        ("Partner", "=Bill code", "Effective", "Starts", "Why later", "#Accounts"),
        (
            (
                link_to("partner", r.partner),
                r.code,
                r.effective,
                r.starts,
                capital(r.why_later or ("their supply starts then" if r.starts > r.effective else "")),
                r.accounts,
            )
            for r in found.reach
        ),
    )
    file = {"name": upload.name, "content": base64.urlsafe_b64encode(upload.content).decode()}
    return visit.page(
        "prices.html", preview=found, reach=reach, problems=_problems(found.problems), file=file
    )


@routes.action("/prices", show_prices)
def load_prices(visit: Visit) -> Response:
    return finish(visit, do_once(visit, lambda: _load_prices(visit)))


def _load_prices(visit: Visit) -> Notice:
    name = visit.form.read(name=forms.line)["name"]
    try:
        content = base64.urlsafe_b64decode(visit.form["content"].encode(errors="replace"))
    except binascii.Error:
        raise InputError("the file did not come back whole; preview it again") from None
    done = import_feed(visit.gateway, "prices", content, name)
    counts = {"loaded": done.loaded, "unchanged": done.unchanged, "refused": done.refused}
    notice = f"{name}: {counted(done.loaded, 'row')} loaded, {done.unchanged:,} unchanged, {done.refused:,} rejected."
    audit_log.record(visit.gateway, "import prices", name, counts)
    return Notice(notice, tone="wait" if done.refused else "good")


@routes.place("feeds")
@routes.page("/feeds")
def show_feeds(visit: Visit) -> Response:
    return _feeds_page(visit, done=None)


@routes.page("/feeds/mapping")
def download_mapping(visit: Visit) -> Response:
    name = visit.query["name"]
    return download(f"{name}.toml", mapping_file(visit.gateway, name))


@routes.action("/feeds", show_feeds)
def load_feed(visit: Visit) -> Response:
    """Loading the same rows again changes nothing, so this needs no key."""
    asked = visit.form.read(
        kind=one_of(KINDS),
        rows=optional(forms.whole),
        total=optional(numbers.number(6)),
        **dict.fromkeys(("mapping", "account", "meter"), optional(forms.line)),
    )
    kind, upload = asked.pop("kind"), visit.form.upload("file")
    expected = Expected(asked["rows"], asked["total"])
    options = Options(asked["mapping"], bool(visit.form["cents"]), asked["account"], asked["meter"])
    dry_run = bool(visit.form["dry_run"])
    with visit.gateway.write():
        try:
            done = import_feed(
                visit.gateway,
                kind,
                upload.content,
                upload.name,
                dry_run=dry_run,
                expected=expected,
                options=options,
            )
        except InputError as error:
            raise InputError(str(error), field=error.field if error.field in asked else "file") from None
        if not dry_run:
            counts = {"loaded": done.loaded, "unchanged": done.unchanged, "refused": done.refused}
            audit_log.record(visit.gateway, f"import {kind}", upload.name, counts | options.given)
    values = {"done": done, "name": upload.name, "dry_run": dry_run, "problems": _problems(done.problems)}
    return _feeds_page(visit, **values)


def _feeds_page(visit: Visit, **values: Any) -> Response:
    kinds = {kind: feed_of(kind).description for kind in KINDS}
    mappings = list_mappings(visit.gateway)
    return visit.page("feeds.html", kinds=kinds, mappings=mappings, offers=offers(visit, "feeds"), **values)


def _problems(problems: list[Problem]) -> Table:
    marks = {"error": Standing("Rejected", "bad"), "warning": Standing("Warning", "wait")}
    errors_first = sorted(problems, key=lambda problem: problem.severity)
    return Table(("Result", "Cause"), ((marks[each.severity], each.message) for each in errors_first))
