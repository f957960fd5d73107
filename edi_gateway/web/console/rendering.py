"""The templates, and the addresses that they link to."""

import re
import secrets
from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from typing import Any
from urllib.parse import quote, urlencode

from jinja2 import ChoiceLoader, Environment, PackageLoader, PrefixLoader, StrictUndefined
from markupsafe import Markup, escape

from edi_gateway.desk import words
from edi_gateway.desk.links import Link, Target, link_to
from edi_gateway.desk.standing import Standing, of_document, of_file, standing
from edi_gateway.web.console.html_tables import Shortcut

CONSOLE = "edi_gateway.web.console"

_PATHS: dict[Target, str] = {
    "account": "/accounts/{}",
    "ach-file": "/ach-files/file/{}",
    "bill": "/bills/{}",
    "credit": "/direct-payments/{}",
    "exception": "/exceptions/{}",
    "generator": "/generators/{}",
    "inbound-document": "/documents/in/{}",
    "inbound-file": "/files/in/{}",
    "invoice": "/invoices/{}",
    "load": "/loads/{}",
    "outbound-document": "/documents/out/{}",
    "outbound-file": "/files/out/{}",
    "partner": "/partners/{}",
    "payment": "/payments/{}",
    "pending-order": "/pending-orders",
    "records": "/records/{}",
    "person": "/people/{}",
    "price-submission": "/prices/{}",
    "request": "/requests/{}",
    "read": "/reads/{}",
    "settlement": "/settlement?district={}",
    "profile-submission": "/onboarding/{}",
}


def path_of(target: Target, key: object) -> str:
    return _PATHS[target].format(quote(str(key), safe=""))


def with_query(path: str, values: Mapping[str, Any]) -> str:
    query = urlencode({name: value for name, value in values.items() if value not in (None, "")})
    return f"{path}?{query}" if query else path


@cache
def templates(package: str = CONSOLE) -> Environment:
    """A site's own templates hide the console's of the same name, which stay in reach as `console/NAME`."""
    shared = PackageLoader(CONSOLE)
    pages = Environment(
        loader=ChoiceLoader([PackageLoader(package), shared, PrefixLoader({"console": shared})]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    pages.filters.update(
        capital=words.capital,
        choice_name=words.choice_name,
        counted=words.counted,
        day=words.day_name,
        dollars=words.dollars,
        figure=words.figure,
        kind_name=words.kind_name,
        moment=words.moment_name,
        owner=words.owner_name,
        sentence=words.sentence,
        prose=_prose,
        shown=_shown,
        unplaced=lambda offers: {name: offer for name, offer in offers.items() if not offer.placed},
        worded=lambda choices: [(choice, words.choice_name(choice)) for choice in choices],
    )
    pages.tests.update(
        date=lambda value: isinstance(value, date),
        link=lambda value: isinstance(value, Link),
        shortcut=lambda value: isinstance(value, Shortcut),
        standing=lambda value: isinstance(value, Standing),
    )
    pages.globals.update(
        link_to=link_to,
        standing=standing,
        quote=quote,
        of_document=of_document,
        of_file=of_file,
        new_key=lambda: secrets.token_urlsafe(18),
    )
    return pages


def _prose(text: str) -> Markup:
    """A message as a sentence, with the commands that it names set apart."""
    text = text if text.endswith((".", "?")) else f"{text}."
    if re.match(r"[a-z]+:? ", text):  # not a file's name or an id
        text = words.capital(text)
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _shown(value: object, style: str = "text") -> str:
    if value is None:
        return ""
    if isinstance(value, datetime):
        return words.moment_name(value)
    if isinstance(value, date):
        return words.day_name(value)
    if isinstance(value, Decimal):
        return words.dollars(value) if style == "money" else f"{value:,f}"
    return f"{value:,}" if isinstance(value, int) and style == "number" else str(value)
