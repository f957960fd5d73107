"""Invoices to partners, and small generators, for tests."""

from datetime import timedelta
from decimal import Decimal

from edi_gateway.home.sections.invoices import Invoices
from edi_gateway.market.generators.paying import pay_generator
from edi_gateway.market.invoicing.recording import record_payment
from edi_gateway.market.invoicing.showing import list_invoices
from edi_gateway.market.usage.hours import days, hours_of
from tests.support.awards import HEADER
from tests.support.market import day

PLANT = "0100050"


def invoice_fees_from(market, first):
    settings = market.gateway.settings
    market.gateway.settings = settings.model_copy(update={"invoices": Invoices(fees_from=day(first))})


def invoices_of(market, partner):
    """Oldest first."""
    return list_invoices(market.gateway, partner)[::-1]


def award(market, effective, **shares):
    rows = "".join(f"{name},BHD,small,{day(effective)},{share},0.11,0,\n" for name, share in shares.items())
    return market.load("standard-offer", f"{HEADER}\n{rows}")


def register(market, account, effective, option, kw="", node=""):
    row = f"{account},{day(effective)},{option},{kw},{node}"
    return market.attempt("generators", f"account,effective,option,nameplate_kw,node\n{row}")


def hours(start, end):
    return [hour for each in days(day(start), day(end)) for hour in hours_of(each)]


def clearing_prices(market, location, start, end, price):
    """`price` is a figure, or a function of the hour."""
    rows = (
        f"{location},{h.start.isoformat()},{price(h) if callable(price) else price}"
        for h in hours(start, end)
    )
    return market.load("clearing-prices", "\n".join(["location,start,price", *rows]))


def a_plant_sells(market, last_day):
    """A nodal generator sends out 500 kWh in each hour of a month's last day, at $50.00: $600.00, to pine."""
    end = str(day(last_day) + timedelta(days=1))
    columns = "account,name,district,rate,cycle,meter,effective"
    market.load("accounts", f"{columns}\n{PLANT},SAMPLE HYDRO,BHD,B-1,07,M50,{day(last_day)}")
    register(market, PLANT, last_day, "nodal", 500, "FALLS")
    register(market, PLANT, end, "none")
    rows = "".join(f"{PLANT},M50,{hour.start.isoformat()},60,-500\n" for hour in hours(last_day, end))
    market.load("intervals", f"account,meter,start,minutes,kwh\n{rows}")
    clearing_prices(market, "FALLS", last_day, end, 50)


def a_generator_is_partly_paid(market):
    """In May. pine has paid invoice N0000001 for the plant's April, and the plant has had $4.00 of its $504.00."""
    award(market, "04-30", pine=100)
    a_plant_sells(market, "04-30")
    market.run()
    record_payment(market.gateway, "pine", Decimal(600), "<b>W-1")
    market.run()
    pay_generator(market.gateway, PLANT, Decimal(4), "<b>C-1")
    return market
