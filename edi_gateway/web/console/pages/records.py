"""A customer's records, to print or download for whoever has a right to them."""

from dataclasses import astuple

from starlette.responses import Response

from edi_gateway.desk.customer_records import customer_records
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()

_QUANTITIES = ("#kWh", "#kW", "#On-peak kWh", "#Shoulder kWh", "#Off-peak kWh", "#Generated kWh")


@routes.page("/records/{account:path}")
def show_records(visit: Visit, account: str) -> Response:
    found = customer_records(visit.gateway, account, usage_only=visit.query["for"] == "others")
    return visit.page(
        "records.html",
        found=found,
        usage=Table(
            ("=Meter", "Rate", "From", "To", "#Days", *_QUANTITIES, "Read"),
            ((*astuple(each)[:-1], "Estimated" if each.estimated else "Actual") for each in found.periods),
        ),
        bills=Table(("=Bill", "Dated", "From", "To", "$Amount"), map(astuple, found.bills or ())),
        payments=Table(
            ("Date", "Note", "$Amount"),
            (
                (p.date, "Returned by the bank" if p.returned else None, p.amount)
                for p in found.payments or ()
            ),
        ),
    )
