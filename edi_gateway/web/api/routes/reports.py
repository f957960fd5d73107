from dataclasses import dataclass

from fastapi import Response

from edi_gateway.accounting.customer_counts import CustomerCount, count_customers
from edi_gateway.accounting.rate_misfits import RateMisfit, RateMisfits, find_misfits
from edi_gateway.basics.spreadsheet import records_csv
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Month
from edi_gateway.web.api.replies import CSV, download
from edi_gateway.web.api.routing import Routes

routes = Routes("Reports on customers")


@dataclass(frozen=True)
class CustomerCounts:
    rows: list[CustomerCount]


@routes.get("/reports/customers")
def report_customers(call: Call, month: Month, through: Month | None = None) -> CustomerCounts:
    """Customers and load by supplier, district and class, for each month"""
    return CustomerCounts(count_customers(call.gateway, month, through))


@routes.get("/reports/customers.csv", gives=CSV)
def report_customers_csv(call: Call, month: Month, through: Month | None = None) -> Response:
    """The same, as CSV"""
    rows = count_customers(call.gateway, month, through)
    return download(f"customers-{month}.csv", records_csv(CustomerCount, rows), CSV)


@routes.get("/reports/rates")
def report_rates(call: Call) -> RateMisfits:
    """The accounts that no longer fit the availability terms of their delivery rate's sheet"""
    return find_misfits(call.gateway)


@routes.get("/reports/rates.csv", gives=CSV)
def report_rates_csv(call: Call) -> Response:
    """The same, as CSV"""
    found = find_misfits(call.gateway)
    return download(f"rates-{found.on}.csv", records_csv(RateMisfit, found.misfits), CSV)
