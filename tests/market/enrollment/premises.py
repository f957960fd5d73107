"""Accounts beyond the sample's three, and ways to look at what became of them."""

from edi_gateway.market.accounts.customers import load_customer
from tests.support.market import HARDWARE, day
from transactions.documents import Enrollment, Invoice

MILL, RINK, PLANT, FARM, FLAT = "0200001", "0200002", "0200003", "0200004", "0200005"
PREMISES = f"""account,name,district,rate,cycle,meter,status
{MILL},EXAMPLE MILL,BHD,D-4,07,M1,inactive
{RINK},EXAMPLE RINK,BHD,M-2,07,M1,inactive
{PLANT},EXAMPLE PLANT,BHD,D-4,07,M1,active
{FARM},EXAMPLE FARM,BHD,A,07,HOUSE,active
{FARM},EXAMPLE FARM,BHD,M-2,07,BARN,active
{FLAT},DEMO HARDWARE,BHD,B-1,07,M1,inactive
"""
PRICES = """partner,code,effective,charge,price,period
pine,DEMAND,2022-01-01,kw,5.00,
pine,DEMAND,2022-01-01,kwh,0.07,
pine,TOU,2022-01-01,kwh,0.15,peak
pine,TOU,2022-01-01,kwh,0.10,shoulder
pine,TOU,2022-01-01,kwh,0.05,offpeak
pine,HOME2,2022-01-01,kwh,0.08,
harbor,BIZ2,2022-01-01,kwh,0.08,
harbor,BIZ3,2022-01-01,kwh,0.07,
harbor,DEMAND,2022-01-01,kw,5.00,
"""
STANDARD = "standard-offer"


def supply(market, account):
    """Who has the account from 03-01 on, as [(first day, supplier)]."""
    with market.gateway.read() as work:
        spans = load_customer(work, account).timeline.spans(day("03-01"))
    return [(f"{span.start:%m-%d}", span.supplier) for span in spans]


def told(market, partner):
    """Run, and give (action, account, day) for each new 814."""
    return [(action, account, on and f"{on:%m-%d}") for action, account, on in market.notices(partner)]


def answer(market, partner, action, account=HARDWARE, **details):
    """Ask, and give the refusals if there are any, or else (action, day)."""
    item = market.ask(partner, action, account, **details)
    return item.refusals or (item.action, f"{item.effective:%m-%d}")


def notice(market, partner):
    """Run, and give the one new 814."""
    market.run()
    (document,) = market.received(partner, Enrollment)
    return document


def invoice(market, partner):
    (document,) = market.received(partner, Invoice)
    return document


def set_status(market, account, status):
    """The customer system's word that a one-meter account is active or inactive."""
    story = market.account(account)
    (service,) = story.services
    row = f"{account},{story.name},BHD,{service.rate},{story.cycle},{service.meter},{status}"
    return market.load("accounts", f"account,name,district,rate,cycle,meter,status\n{row}")
