"""The routes, in the order that the documentation page shows them."""

from edi_gateway.web.api.routes import (
    access,
    accounts,
    billing,
    certification,
    direct_payments,
    documents,
    exceptions,
    feeds,
    files,
    orders,
    partners,
    payments,
    pricing,
    requests,
    runs,
    settlement,
    statements,
    transmission,
    usage,
    x12,
)

ROUTERS = [
    module.routes.router
    for module in (
        runs,
        exceptions,
        documents,
        files,
        feeds,
        partners,
        certification,
        requests,
        statements,
        accounts,
        orders,
        billing,
        payments,
        direct_payments,
        settlement,
        usage,
        pricing,
        transmission,
        x12,
        access,
    )
]
