"""Prices, whether loaded after a preview or sent by a supplier, and loading any other feed."""

from dataclasses import astuple
from typing import Any

from starlette.responses import Response

from edi_gateway.access import audit_log
from edi_gateway.basics.errors import InputError
from edi_gateway.desk.partner_prices import current_prices
from edi_gateway.desk.words import counted
from edi_gateway.feeds import numbers
from edi_gateway.feeds.feed import Options
from edi_gateway.imports.control_totals import Expected
from edi_gateway.imports.importing import KINDS, feed_of, import_feed
from edi_gateway.imports.mappings import list_mappings, mapping_file
from edi_gateway.imports.prices import preview_prices
from edi_gateway.imports.supplier_prices import LARGEST_FILE
from edi_gateway.market.suppliers.submissions import find_submission, list_submissions
from edi_gateway.web.api.operation import Notice
from edi_gateway.web.api.replies import download
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import one_of, optional
from edi_gateway.web.console.operations import offers
from edi_gateway.web.console.pages.price_tables import (
    carried,
    carried_back,
    price_table,
    problem_table,
    reach_table,
    submission_table,
    submission_values,
)
from edi_gateway.web.console.routing import Routes, do_once, finish
from edi_gateway.web.console.visit import Visit

routes = Routes()


@routes.page("/prices")
def show_prices(visit: Visit) -> Response:
    before = visit.filters(before=optional(forms.whole))["before"]
    return visit.page(
        "prices.html",
        preview=None,
        columns=feed_of("prices").columns,
        waiting=submission_table(list_submissions(visit.gateway, waiting=True, limit=1000)),
        sent=submission_table(visit.paged(list_submissions(visit.gateway, before=before, limit=visit.limit))),
    )


@routes.action("/prices/preview", show_prices)
def preview(visit: Visit) -> Response:
    upload = visit.form.upload("file")
    try:
        if len(upload.content) > LARGEST_FILE:
            raise InputError(f"{upload.name} is over {LARGEST_FILE:,} bytes; load it as a feed")
        found = preview_prices(visit.gateway, upload.content, upload.name)
    except InputError as error:
        raise InputError(str(error), field="file") from None
    tables = {"reach": reach_table(found.reach), "problems": problem_table(found.problems)}
    return visit.page("prices.html", preview=found, file=carried(upload), **tables)


@routes.place("price-submission")
@routes.page("/prices/{submission_id:id}")
def show_submission(visit: Visit, submission_id: int) -> Response:
    found = find_submission(visit.gateway, submission_id)
    codes = {price.code.upper() for price in found.prices}
    loaded = [each for each in current_prices(visit.gateway, found.partner) if each.code.upper() in codes]
    return visit.page(
        "price_submission.html",
        **submission_values(found),
        loaded=price_table(loaded),
        offers=offers(visit, "price-submission", found, submission_id=submission_id),
    )


@routes.action("/prices", show_prices)
def load_prices(visit: Visit) -> Response:
    return finish(visit, do_once(visit, lambda: _load_prices(visit)))


def _load_prices(visit: Visit) -> Notice:
    name, content = astuple(carried_back(visit.form))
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
    values = {"done": done, "name": upload.name, "dry_run": dry_run, "problems": problem_table(done.problems)}
    return _feeds_page(visit, **values)


def _feeds_page(visit: Visit, **values: Any) -> Response:
    kinds = {kind: feed_of(kind).description for kind in KINDS}
    mappings = list_mappings(visit.gateway)
    return visit.page("feeds.html", kinds=kinds, mappings=mappings, offers=offers(visit, "feeds"), **values)
