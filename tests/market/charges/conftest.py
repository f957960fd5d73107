"""HOME is on rate A and standard offer. Its bill for 500 kWh, with no tax, is:

delivery  37.38 + 0.40 + 20.91 + 2.62 = 61.31
supply    500 x 0.11                  = 55.00
"""

from decimal import Decimal
from itertools import pairwise

from edi_gateway.market.billing.content import from_json
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.charges.entering import Asked
from edi_gateway.market.charges.managing import add_charge
from tests.support.market import HOME, day

USAGE = Decimal("116.31")
PERIODS = list(pairwise(("02-14", "03-15", "04-14", "05-16", "06-15", "07-15", "08-15")))
HEADER = "charge_id,account,date,amount,description,kind,bills,monthly,quantity,end"


def feed(*rows):
    """Blank cells at a row's end may be left out."""
    return "\n".join([HEADER, *(row + "," * (HEADER.count(",") - row.count(",")) for row in rows)])


def add(market, account=HOME, on=None, amount=None, **more):
    asked = Asked(account, day(on) if on else market.today, amount and Decimal(amount), **more)
    return add_charge(market.gateway, asked)


def on_a_budget(market):
    """HOME is asked for 100.00 a month."""
    header = "account,name,district,rate,cycle,meter,budget_plan,budget_amount"
    market.load("accounts", f"{header}\n{HOME},SAMPLE HOUSEHOLD,BHD,A,07,M1001,yes,100")
    return market


def bill(market, number, account=HOME, kwh=500, **more):
    """Bill the period with that number, and give the bill's other charges."""
    market.bill(account, *PERIODS[number], kwh, **more)
    return extras(market, account)[-1]


def contents(market, account=HOME):
    with market.gateway.read() as work:
        bills = work.all(Bill, Bill.account == account)
    return [from_json(each.content) for each in bills if not each.cancelled]


def extras(market, account=HOME):
    return [[(words, str(amount)) for words, amount in each.fees] for each in contents(market, account)]


def owed(market, account=HOME):
    """Late charges aside."""
    story = market.account(account)
    late = [e for e in story.ledger if e.kind.startswith("late-charge")]
    return sum(story.balances.values()) - sum(e.amount * (1 if e.debit == "receivable" else -1) for e in late)


def errors(result):
    return [(each.column, each.message) for each in result.problems if each.severity == "error"]
