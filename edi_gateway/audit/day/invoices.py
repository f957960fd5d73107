"""A day's invoices to partners and payments to generators, against the journal."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from edi_gateway.basics.business_days import DAY
from edi_gateway.home.work import Work
from edi_gateway.market.generators.paying import FEE, PAYMENT
from edi_gateway.market.generators.tables import GeneratorEntry
from edi_gateway.market.invoicing.lines import GENERATION, GENERATORS, INVOICED
from edi_gateway.market.invoicing.tables import PartnerInvoice, PartnerPayment
from edi_gateway.market.journal.keeping import totals
from edi_gateway.market.journal.tables import JournalEntry
from stored import col

LABELS = {
    "invoiced": "Invoiced to partners, less voids",
    "invoices-paid": "Paid by partners, less voids",
    "invoices-owed": "Change in what partners owe",
    "generation": "Generation invoiced, less voids",
    "generator-fees": "Generators' fees",
    "generators-paid": "Paid to generators, less voids",
    "generators-owed": "Change in what is due to generators",
}
# A day's proof has each only if one of its figures moved.
IDENTITIES = (
    ("Partners' invoices", ("invoiced",), ("invoices-paid", "invoices-owed")),
    ("Small generators", ("generation",), ("generator-fees", "generators-paid", "generators-owed")),
)

_OF_ENTRIES = {FEE: "generator-fees", PAYMENT: "generators-paid"}


class Item(NamedTuple):
    figure: str
    amount: Decimal
    detail: str
    invoice: str | None = None
    account: str | None = None


def items_on(work: Work, day: date) -> Iterator[Item]:
    for sign, done, when in ((1, "", PartnerInvoice.dated), (-1, ", voided", PartnerInvoice.voided)):
        for invoice in work.all(PartnerInvoice, col(when) == day):
            for figure in ("invoiced", "generation") if invoice.kind == GENERATION else ("invoiced",):
                yield Item(figure, sign * invoice.amount, f"{invoice.partner}{done}", invoice.number)
    for sign, done, when in ((1, "", PartnerPayment.posted), (-1, ", voided", PartnerPayment.voided)):
        for paid in work.all(PartnerPayment, col(when) == day):
            yield Item(
                "invoices-paid", sign * paid.amount, f"{paid.partner}, {paid.reference}{done}", paid.invoice
            )
    for entry in work.all(
        GeneratorEntry, GeneratorEntry.posted == day, col(GeneratorEntry.kind).in_(_OF_ENTRIES)
    ):
        detail = entry.reference or f"For {entry.month:%Y-%m}"
        yield Item(_OF_ENTRIES[entry.kind], -entry.amount, detail, account=entry.account)
    books = (INVOICED, GENERATORS)
    touching = col(JournalEntry.debit).in_(books) | col(JournalEntry.credit).in_(books)
    for heading, amount in totals(work, day, day + DAY, touching).items():
        for figure, sign in (
            ("invoices-owed", heading.sign_in(INVOICED)),
            ("generators-owed", -heading.sign_in(GENERATORS)),
        ):
            if sign:
                yield Item(figure, sign * amount, f"The journal's {heading.kind} entries, {heading.owner}")
