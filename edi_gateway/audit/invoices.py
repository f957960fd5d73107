"""Invoices to partners against their lines, their payments and the fees, and generators against the invoices."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from sqlalchemy import func, select

from edi_gateway.basics.dates import add_months
from edi_gateway.basics.money import ZERO
from edi_gateway.home.work import Work
from edi_gateway.market.generators.paying import FEE, PROCEEDS, entry_headings
from edi_gateway.market.generators.tables import GeneratorEntry
from edi_gateway.market.invoicing.allocation import allocate
from edi_gateway.market.invoicing.issuing import books_of, invoiced
from edi_gateway.market.invoicing.lines import FEES, LATE_CHARGE, line_heading, payment_heading
from edi_gateway.market.invoicing.tables import PartnerInvoice, PartnerInvoiceLine, PartnerPayment
from edi_gateway.market.journal.keeping import Heading
from edi_gateway.market.suppliers.tables import Fee
from stored import col


def problems(work: Work) -> Iterator[str]:
    invoices = work.all(PartnerInvoice)
    lines = work.grouped(PartnerInvoiceLine, col(PartnerInvoiceLine.invoice_id), [i.id for i in invoices])
    left: dict[str, Decimal] = {}
    for partner in {each.partner for each in invoices}:
        left |= allocate(*books_of(work, partner))
    for each in invoices:
        if (total := sum((line.amount for line in lines[each.id]), ZERO)) != each.amount:
            yield f"invoice {each.number} is for {each.amount}; its lines make {total}"
        if (balance := left.get(each.number, ZERO)) != each.balance:
            yield f"invoice {each.number} has a balance of {each.balance}; {each.partner}'s payments leave {balance}"
    yield from _fees(work)
    yield from _generators(work)


def journal_sources(work: Work) -> Iterator[tuple[Heading, Decimal]]:
    invoices = {each.id: each for each in work.all(PartnerInvoice)}
    for line in work.all(PartnerInvoiceLine):
        invoice = invoices[line.invoice_id]
        yield line_heading(invoice.dated, invoice.partner, line.kind), line.amount
        if invoice.voided:
            yield line_heading(invoice.voided, invoice.partner, line.kind), -line.amount
    for payment in work.all(PartnerPayment):
        yield payment_heading(payment.posted, payment.partner), payment.amount
        if payment.voided:
            yield payment_heading(payment.voided, payment.partner), -payment.amount
    yield from entry_headings(work.all(GeneratorEntry))


def _fees(work: Work) -> Iterator[str]:
    """No fee is invoiced twice. Some may wait for the next run, or be from before `fees_from`."""
    for (partner, month), lines in sorted(invoiced(work, FEES, date.min).items()):
        within = (col(Fee.partner) == partner, col(Fee.dated) >= month, col(Fee.dated) < add_months(month, 1))
        query = select(col(Fee.kind), func.sum(col(Fee.amount))).where(*within, col(Fee.amount) > ZERO)
        charged = dict(work.rows(query.group_by(col(Fee.kind))))
        for line in lines:
            if line.kind != LATE_CHARGE and line.amount > (most := charged.get(line.kind, ZERO)):
                yield f"{partner} was invoiced {line.amount} of {line.kind} fees for {month:%Y-%m}, and charged {most}"


def _generators(work: Work) -> Iterator[str]:
    """A month's fee comes out of its proceeds, and proceeds come from invoices."""
    posted: defaultdict[tuple[str, date, str], Decimal] = defaultdict(lambda: ZERO)
    for entry in work.all(GeneratorEntry, col(GeneratorEntry.month).is_not(None)):
        posted[entry.account, entry.month or date.min, entry.kind] += entry.amount
    invoice, line = (col(PartnerInvoice.id), col(PartnerInvoice.month)), PartnerInvoiceLine
    query = select(col(line.account), invoice[1], func.sum(col(line.amount)))
    query = query.where(invoice[0] == line.invoice_id, col(line.amount) > ZERO).group_by(
        col(line.account), invoice[1]
    )
    most = {(account, month): amount for account, month, amount in work.rows(query)}
    for account, month in sorted({key[:2] for key in posted}):
        proceeds, fee = posted[account, month, PROCEEDS], -posted[account, month, FEE]
        if proceeds > most.get((account, month), ZERO) or not ZERO <= fee <= max(proceeds, ZERO):
            yield (
                f"account {account}: its generation in {month:%Y-%m} has proceeds of {proceeds} and a fee of {fee}, "
                f"and was invoiced for at most {most.get((account, month), ZERO)}"
            )
