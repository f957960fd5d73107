"""The reports on customers. Each takes seconds for a whole utility, so it is made only when it is asked for."""

from dataclasses import astuple

from starlette.responses import Response

from edi_gateway.accounting.customer_counts import count_customers
from edi_gateway.accounting.rate_misfits import find_misfits
from edi_gateway.basics.dates import add_months, month_span
from edi_gateway.basics.errors import InputError
from edi_gateway.desk.links import link_to
from edi_gateway.desk.words import capital
from edi_gateway.web.console.forms import optional
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()


@routes.page("/reports")
def show_customer_counts(visit: Visit) -> Response:
    asked, counts = visit.filters(month=optional(_month), through=optional(_month)), None
    if asked["month"] and not visit.query.errors:
        try:
            counts = Table(
                ("Month", "District", "Class", "Supplier", "#Customers", "#kWh", "#Days unread"),
                map(astuple, count_customers(visit.gateway, **asked)),
            )
        except InputError as error:
            visit.query.errors[error.field or "month"] = str(error)
    last_month = f"{add_months(visit.gateway.clock.today(), -1):%Y-%m}"
    return visit.page("reports.html", customers=counts, last_month=last_month)


@routes.page("/reports/rates")
def show_rate_misfits(visit: Visit) -> Response:
    found = find_misfits(visit.gateway)
    rates = Table(
        ("=Account", "Name", "District", "=Meter", "=Rate", "Finding"),
        (
            (link_to("account", m.account), m.name, m.district, m.meter, m.rate, capital(m.finding))
            for m in found.misfits
        ),
    )
    return visit.page("rate_misfits.html", rates=rates, unchecked=found.unchecked_rates)


def _month(text: str) -> str:
    return f"{month_span(text)[0]:%Y-%m}"
