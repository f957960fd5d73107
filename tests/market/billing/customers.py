"""Customers for the tests of money, and short ways to read what they and their suppliers were sent.

Delivery on rate A, each line rounded (0.07475, 0.00080, 0.04181 and 0.00524 a kWh), and its tax:

      0 kWh   7.48 + 0.08                =   7.56       500 kWh  37.38 + 0.40 + 20.91 + 2.62 =  61.31
    200 kWh  14.95 + 0.16 +  8.36 + 1.05 =  24.52       600 kWh  44.85 + 0.48 + 25.09 + 3.14 =  73.56
    300 kWh  22.43 + 0.24 + 12.54 + 1.57 =  36.78       700 kWh  52.33 + 0.56 + 29.27 + 3.67 =  85.83
    400 kWh  29.90 + 0.32 + 16.72 + 2.10 =  49.04       900 kWh  67.28 + 0.72 + 37.63 + 4.72 = 110.35, tax 1.01

On B-1, 1,000 kWh is 18.25 + 50.88 + 0.80 + 40.73 + 5.24 = 115.90, tax 6.37.
"""

from collections import Counter
from decimal import Decimal

from edi_gateway.market.ledger.direct_payments import report_direct_payment
from edi_gateway.market.ledger.explanation import explain_payment
from tests.support.market import day
from transactions.documents import Invoice, Remittance

FLAT = "0200001"  # a home with pine at 0.10 a kWh: 500 kWh is 61.31 to the utility and 50.00 to pine
NAME = "TEST CUSTOMER"


def add_account(market, number=FLAT, supplier="pine", code="FLAT", **columns):
    row = {"account": number, "name": NAME, "district": "BHD", "rate": "A", "cycle": "07", "meter": "M1"}
    if supplier:
        row |= {
            "supplier": supplier,
            "supplier_account": f"S-{number}",
            "billing_option": "LDC",
            "bill_code": code,
        }
    row |= columns
    market.names[number] = row["name"]
    return market.load("accounts", f"{','.join(row)}\n{','.join(map(str, row.values()))}")


def restate(market, **columns):
    """A later row for FLAT."""
    return add_account(market, supplier=None, **columns)


def meters(market, **rates):
    """FLAT's whole list of meters, each with its rate."""
    rows = "".join(f"{FLAT},{NAME},BHD,{rate},07,{meter}\n" for meter, rate in rates.items())
    return market.load("accounts", f"account,name,district,rate,cycle,meter\n{rows}")


def charged(market, account=FLAT):
    """Each owner's charges less their cancels, with no late charges."""
    totals = Counter()
    for entry in market.account(account).ledger:
        totals[entry.owner] += {"charge": 1, "cancel": -1}.get(entry.kind, 0) * entry.amount
    return {owner: str(total) for owner, total in totals.items() if total}


def current_bills(market, account=FLAT):
    bills = (bill for bill in market.account(account).bills if not bill.cancelled)
    return sorted((f"{bill.start:%m-%d}", f"{bill.end:%m-%d}") for bill in bills)


def add_prices(market, *rows):
    """Each row is partner, code, effective, charge, price and then any of period, months, block_from, block_to."""
    return market.load("prices", price_file(*rows))


def price_file(*rows):
    whole = (row + "," * (8 - row.count(",")) for row in rows)
    return "\n".join(["partner,code,effective,charge,price,period,months,block_from,block_to", *whole])


def with_flat_account(market, **columns):
    add_prices(market, "pine,FLAT,2022-01-01,kwh,0.10")
    add_account(market, **columns)
    return market


def owe(market, *rows, account=FLAT):
    """Opening balances: owner, bill date, amount and kind."""
    lines = (f"{account},{row}" + "," * (3 - row.count(",")) for row in rows)
    return market.load("balances", "\n".join(["account,owner,bill_date,amount,kind", *lines]))


def bounce(market, payment_id):
    payment = explain_payment(market.gateway, payment_id)
    return market.pay(payment.account, payment.amount, returns=payment_id)


def collect(market, amount, partner="pine", account=FLAT, **more):
    return report_direct_payment(
        market.gateway, partner, account, market.names[account], Decimal(amount), **more
    )


def went(market, payment_id):
    """(owner, amount, rule) for each part of a payment."""
    entries = explain_payment(market.gateway, payment_id).entries
    return [(entry.owner, str(entry.amount), entry.rule) for entry in entries if entry.kind == "payment"]


def invoices(market, partner="pine"):
    return market.received(partner, Invoice)


def remittances(market, partner="pine"):
    """For each new 820: ACH or NON, its total, and (kind, amount) for its lines."""
    return [
        (
            "ACH" if each.cash else "NON",
            f"{each.total:.2f}",
            [(n.kind, f"{n.amount:.2f}") for n in each.lines],
        )
        for each in market.received(partner, Remittance)
    ]


def charges(invoice):
    """(quantity, rate, amount) for each line of supply, as text."""
    return [
        (f"{charge.quantity.normalize():f}", f"{charge.rate.normalize():f}", f"{charge.amount:.2f}")
        for service in invoice.services
        for charge in service.charges
    ]


def kwh(invoice):
    return [
        m.quantity for s in invoice.services for m in s.measures if (m.unit, m.period) == ("kwh", "total")
    ]


def days(*texts):
    return tuple(map(day, texts))
