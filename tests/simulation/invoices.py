"""Suppliers' fees are invoiced from the first day. Each invoice is paid, often after a slip that is voided."""

from decimal import Decimal
from random import Random

from edi_gateway.basics.dates import months_between
from edi_gateway.market.invoicing.recording import record_payment, void_invoice, void_payment
from edi_gateway.market.invoicing.showing import aging, list_invoices, list_payments
from edi_gateway.market.suppliers.fees import fee_statement
from tests.simulation.year import GO_LIVE, SUPPLIERS
from tests.support.invoices import invoice_fees_from


def begin(market):
    invoice_fees_from(market, str(GO_LIVE))


def pay(delivery):
    gateway = delivery.market.gateway
    for invoice in list_invoices(gateway, unpaid=True)[::-1]:
        slip = Random(f"{delivery.year.seed}/{invoice.number}").choice(("none", "invoice", "amount"))
        if slip == "invoice" and delivery.market.today < delivery.year.run_days[-1]:
            void_invoice(gateway, invoice.number, "it never arrived")
            continue
        if slip == "amount":
            record_payment(gateway, invoice.partner, invoice.balance * 10, invoice.number)
            void_payment(gateway, invoice.partner, invoice.number, "keyed wrong")
        record_payment(gateway, invoice.partner, invoice.balance, invoice.number, invoice=invoice.number)


def faults(delivery):
    """Each month that is over was invoiced for just its fees, and the balance is what was not paid."""
    gateway = delivery.market.gateway
    for partner in SUPPLIERS:
        invoices = [each for each in list_invoices(gateway, partner) if not each.voided]
        of_fees = [each for each in invoices if each.kind == "fees"]
        for first in months_between(GO_LIVE, delivery.market.today):
            fees = fee_statement(gateway, partner, month := f"{first:%Y-%m}").total
            if (invoiced := sum(each.amount for each in of_fees if each.month == month)) != fees:
                yield f"{partner} was invoiced {invoiced} for {month}, and its fees are {fees}"
        paid = sum((each.amount for each in list_payments(gateway, partner) if not each.voided), Decimal(0))
        if (balance := aging(gateway, partner)[0].balance) != sum(each.amount for each in invoices) - paid:
            yield f"{partner}'s balance of {balance} is not its invoices less its payments of {paid}"
