"""Every page and form of the portal, a module for each part of it. No address names a partner."""

from edi_gateway.web.console.operations import PORTAL_FORMS
from edi_gateway.web.portal.pages import (
    archive,
    colleagues,
    customers,
    icap,
    money,
    overview,
    prices,
    requests,
    settlement,
    setup,
    standard_offer,
)

_PARTS = (
    overview,
    customers,
    archive,
    prices,
    money,
    requests,
    settlement,
    icap,
    standard_offer,
    setup,
    colleagues,
)

PLACES = {place: page for part in _PARTS for place, page in part.routes.places.items()}

ROUTES = [route for part in _PARTS for route in part.routes.all]
ROUTES += [each.action(PLACES[each.form.on]) for each in PORTAL_FORMS]
