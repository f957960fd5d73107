"""Issuing an invoice for the difference between what a month should cost and what has been invoiced for it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from sqlalchemy import func, select

from edi_gateway.basics.money import ZERO
from edi_gateway.basics.spreadsheet import to_csv
from edi_gateway.home.work import Work
from edi_gateway.market.invoicing.allocation import allocate
from edi_gateway.market.invoicing.lines import Line, describe, line_heading
from edi_gateway.market.invoicing.tables import (
    INVOICE_IN_EFFECT,
    PAYMENT_IN_EFFECT,
    PartnerInvoice,
    PartnerInvoiceLine,
    PartnerPayment,
)
from edi_gateway.market.journal.keeping import add_to_journal
from edi_gateway.store.transaction import table_of
from outbound.outbox import queue_file
from stored import col

_COLUMNS = ("invoice", "status", "month", "dated", "due", "kind", "description", "account", "kwh", "amount")

Months = defaultdict[tuple[str, date], list[Line]]  # by partner and month


class PartnerBooks(NamedTuple):
    """One partner's invoices and payments in effect, oldest first."""

    invoices: list[PartnerInvoice]
    payments: list[PartnerPayment]


def books_of(work: Work, partner: str) -> PartnerBooks:
    return PartnerBooks(
        work.all(PartnerInvoice, PartnerInvoice.partner == partner, INVOICE_IN_EFFECT),
        work.all(PartnerPayment, PartnerPayment.partner == partner, PAYMENT_IN_EFFECT),
    )


def invoiced(work: Work, kind: str, since: date) -> Months:
    """The lines of the invoices in effect, added up, for the months from `since` on."""
    invoice, line = table_of(PartnerInvoice).c, table_of(PartnerInvoiceLine).c
    keys = (invoice.partner, invoice.month, line.kind, line.account)
    query = select(*keys, func.sum(line.amount), func.sum(line.kwh)).group_by(*keys)
    where = (line.invoice_id == invoice.id, invoice.kind == kind, invoice.month >= since, INVOICE_IN_EFFECT)
    found: Months = defaultdict(list)
    for partner, month, what, account, amount, kwh in work.rows(query.where(*where)):
        found[partner, month].append(Line(what, amount, account, kwh))
    return found


def difference(should_be: Iterable[Line], issued: Iterable[Line]) -> list[Line]:
    amounts: defaultdict[tuple[str, str], Decimal] = defaultdict(lambda: ZERO)
    energy: defaultdict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for sign, lines in ((1, should_be), (-1, issued)):
        for line in lines:
            amounts[line.account or "", line.kind] += sign * line.amount
            energy[line.account or "", line.kind] += sign * (line.kwh or 0)
    return [
        Line(kind, amount, account or None, energy[account, kind] or None)
        for (account, kind), amount in sorted(amounts.items())
        if amount or energy[account, kind]
    ]


def issue_differences(work: Work, kind: str, should_be: Months, issued: Months, due_days: int) -> Months:
    """One invoice or credit memo for each partner and month that differs. Gives their lines."""
    made: Months = defaultdict(list)
    for partner, month in sorted(should_be.keys() | issued.keys()):
        if lines := difference(should_be.get((partner, month), ()), issued.get((partner, month), ())):
            _issue(work, partner, kind, month, lines, work.today + timedelta(days=due_days))
            made[partner, month] = lines
    for partner in sorted({partner for partner, _ in made}):
        rebalance(work, partner)
    return made


def _issue(work: Work, partner: str, kind: str, month: date, lines: Sequence[Line], due: date) -> None:
    invoice_id = work.add(
        PartnerInvoice,
        number=work.reference("N"),
        partner=partner,
        kind=kind,
        month=month,
        dated=work.today,
        due=due,
        amount=sum((line.amount for line in lines), ZERO),
        balance=ZERO,
    )
    work.add_records(PartnerInvoiceLine, Line._fields, lines, invoice_id=invoice_id)
    post_and_send(work, work.all(PartnerInvoice, PartnerInvoice.id == invoice_id)[0])


def post_and_send(work: Work, invoice: PartnerInvoice) -> None:
    """Put it in the journal and in the partner's mailbox. One that is void goes again, with its signs changed."""
    sign, status, ending = (-1, "void", "-void") if invoice.voided else (1, "issued", "")
    lines = work.all(PartnerInvoiceLine, col(PartnerInvoiceLine.invoice_id) == invoice.id)
    add_to_journal(
        work, ((line_heading(work.today, invoice.partner, n.kind), sign * n.amount) for n in lines)
    )
    heading = (invoice.number, status, f"{invoice.month:%Y-%m}", invoice.dated, invoice.due)
    rows = [
        (*heading, n.kind, describe(n.kind), n.account, n.kwh and sign * n.kwh, ZERO + sign * n.amount)
        for n in lines
    ]
    name = f"{invoice.partner}-invoice-{invoice.number}{ending}.csv"
    queue_file(work.connection, invoice.partner, name, to_csv(_COLUMNS, rows).encode(), work.now)


def rebalance(work: Work, partner: str) -> None:
    """Call it after any change to the partner's invoices or payments."""
    books = books_of(work, partner)
    left = allocate(*books)
    changed = [each for each in books.invoices if each.balance != left[each.number]]
    work.update_all(PartnerInvoice, [{"id": each.id, "balance": left[each.number]} for each in changed])
