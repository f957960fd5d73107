from fastapi import Response

from edi_gateway.market.enrollment.sync_list import sync_list
from edi_gateway.market.suppliers import options
from edi_gateway.market.suppliers.options import SupplierOptions
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Key
from edi_gateway.web.api.operation import Form
from edi_gateway.web.api.replies import CSV, download
from edi_gateway.web.api.routing import Routes

routes = Routes("Partners")


class ListSchedule(Body):
    how_often: options.HowOften
    """It goes on the first business day of each week or month, or on every business day."""


@routes.get("/partners/{partner}/customers.csv", suppliers=True, gives=CSV)
def download_customer_list(call: Call, partner: Key) -> Response:
    """A supplier's whole customer list (its sync list), as CSV"""
    made = sync_list(call.gateway, partner)
    return download(made.name, made.csv, CSV)


@routes.get("/partners/{partner}/options", suppliers=True)
def show_options(call: Call, partner: Key) -> SupplierOptions:
    """How often a supplier gets its customer list, and whether all its prices wait for approval"""
    return options.options_of(call.gateway, partner)


def _scheduled(chosen: SupplierOptions) -> str:
    if chosen.customer_list == "never":
        return "No customer list will go to the mailbox."
    return f"The customer list will go to the mailbox {chosen.customer_list}."


@routes.change(
    "/partners/{partner}/customer-list-schedule",
    "customers schedule",
    suppliers=True,
    form=[
        Form("partner", "Schedule its customer list", _scheduled),
        Form("portal-customers", "Save the schedule", _scheduled, at="schedule", placed=True),
    ],
)
def schedule_customer_list(call: Call, partner: Key, body: ListSchedule) -> SupplierOptions:
    """Have the customer list sent to the supplier's mailbox, as CSV"""
    return options.schedule_customer_list(call.gateway, partner, body.how_often)
