"""Every page and form of the console, a module for each part of it."""

from edi_gateway.web.console.operations import FORMS
from edi_gateway.web.console.pages import (
    access,
    accounting,
    accounts,
    ach_files,
    controls,
    direct_payments,
    documents,
    exceptions,
    feeds,
    files,
    icap,
    invoices,
    loads,
    messages,
    onboarding,
    orders,
    overview,
    partner_lists,
    partners,
    people,
    profiles,
    records,
    reports,
    requests,
    settlement,
    stale_bills,
    standard_offer,
)

_PARTS = (
    overview,
    controls,
    exceptions,
    accounts,
    documents,
    files,
    partners,
    partner_lists,
    profiles,
    settlement,
    icap,
    messages,
    reports,
    stale_bills,
    standard_offer,
    direct_payments,
    ach_files,
    invoices,
    records,
    accounting,
    feeds,
    loads,
    orders,
    requests,
    people,
    onboarding,
    access,
)

PLACES = {place: page for part in _PARTS for place, page in part.routes.places.items()}

ROUTES = [route for part in _PARTS for route in part.routes.all]
ROUTES += [each.action(PLACES[each.form.on]) for each in FORMS]
