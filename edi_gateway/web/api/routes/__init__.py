"""The routes, in the order that the documentation page shows them."""

from edi_gateway.web.api.routes import (
    access,
    accounts,
    adjustments,
    archive,
    billing,
    certification,
    connections,
    direct_payments,
    exceptions,
    feeds,
    orders,
    partners,
    payments,
    pricing,
    requests,
    runs,
    settlement,
    statements,
    transmission,
    undoing,
    usage,
    x12,
)

_MODULES = (
    runs,
    exceptions,
    archive,
    feeds,
    partners,
    connections,
    certification,
    requests,
    statements,
    accounts,
    orders,
    billing,
    payments,
    adjustments,
    direct_payments,
    undoing,
    settlement,
    usage,
    pricing,
    transmission,
    x12,
    access,
)

ROUTES = [route for module in _MODULES for route in module.routes.router.routes]
OPERATIONS = [operation for module in _MODULES for operation in module.routes.operations]
