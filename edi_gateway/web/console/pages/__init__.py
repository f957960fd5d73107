"""Every page and form of the console, a module for each part of it."""

from edi_gateway.web.console.pages import (
    accounts,
    direct_payments,
    documents,
    exceptions,
    feeds,
    files,
    orders,
    overview,
    partners,
    requests,
    settlement,
)

_PARTS = (
    overview,
    exceptions,
    accounts,
    documents,
    files,
    partners,
    settlement,
    direct_payments,
    feeds,
    orders,
    requests,
)

ROUTES = [route for part in _PARTS for route in part.routes.all]
