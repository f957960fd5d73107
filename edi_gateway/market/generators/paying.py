"""29-C: a generator is paid what the providers have paid, less the month's fee."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from sqlalchemy import func, select

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.basics.money import ZERO, require_money
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.corrections import note_correction, require_reason, require_reference
from edi_gateway.market.accounts.customers import load_customer
from edi_gateway.market.generators.tables import GeneratorEntry
from edi_gateway.market.invoicing.lines import GENERATION, GENERATORS, NODAL_OUTPUT
from edi_gateway.market.invoicing.tables import INVOICE_IN_EFFECT, PartnerInvoice, PartnerInvoiceLine
from edi_gateway.market.journal.keeping import Heading, add_to_journal
from edi_gateway.store.transaction import record, table_of
from partners.profile import UTILITY
from stored import col

PROCEEDS, FEE, PAYMENT = "proceeds", "fee", "payment"
GENERATOR_FEE, GENERATOR_PAYMENT, FEES_KEPT = (
    "generator-fee",
    "generator-payment",
    "generator-fees",
)  # journal
PAYABLE = "generator-payable"

_STORED = ("account", "posted", "kind", "month", "amount", "reference", "reason")


@dataclass(frozen=True)
class GeneratorPaid:
    account: str
    reference: str
    amount: Decimal
    changed: bool  # otherwise it had been done already
    payable: Decimal

    @property
    def outcome(self) -> str:
        return f"{'Done' if self.changed else 'That was done already'}. ${self.payable:,} is now payable."


def entry_headings(entries: Iterable[GeneratorEntry]) -> Iterable[tuple[Heading, Decimal]]:
    """Proceeds have none: they went into the journal with the provider's invoice."""
    places = {FEE: (GENERATOR_FEE, GENERATORS, FEES_KEPT), PAYMENT: (GENERATOR_PAYMENT, GENERATORS, "cash")}
    return ((Heading(e.posted, UTILITY, *places[e.kind]), -e.amount) for e in entries if e.kind in places)


def release_proceeds(work: Work, since: date) -> None:
    """Bring each generator's entries for the months from `since` on into line with what providers have paid."""
    change: defaultdict[tuple[str, date, str], Decimal] = defaultdict(lambda: ZERO)
    for (account, month), lines in _paid_lines(work, since).items():
        fees, proceeds = work.fees_on(month), sum((line.amount for line in lines), ZERO)
        nodal = sum(line.kwh or 0 for line in lines if line.kind == NODAL_OUTPUT)
        change[account, month, PROCEEDS] = proceeds
        change[account, month, FEE] = -min(
            fees.generator_nodal if nodal else fees.generator_zonal, max(proceeds, ZERO)
        )
    for entry in work.all(GeneratorEntry, col(GeneratorEntry.month) >= since):
        change[entry.account, entry.month or since, entry.kind] -= entry.amount
    _post(
        work,
        [
            record(GeneratorEntry, account=account, posted=work.today, kind=kind, month=month, amount=amount)
            for (account, month, kind), amount in change.items()
            if amount
        ],
    )


def _paid_lines(work: Work, since: date) -> dict[tuple[str, date], list[PartnerInvoiceLine]]:
    """By generator and month. A correction counts once it and the invoices that it corrects are paid in full."""
    where = (PartnerInvoice.kind == GENERATION, PartnerInvoice.month >= since, INVOICE_IN_EFFECT)
    owing, paid = set(), {}
    for invoice in work.all(PartnerInvoice, *where):
        if invoice.balance:
            owing.add((invoice.partner, invoice.month))
        elif (invoice.partner, invoice.month) not in owing:
            paid[invoice.id] = invoice.month
    found: dict[tuple[str, date], list[PartnerInvoiceLine]] = {}
    for line in work.among(PartnerInvoiceLine, col(PartnerInvoiceLine.invoice_id), paid):
        found.setdefault((line.account or "", paid[line.invoice_id]), []).append(line)
    return dict(sorted(found.items()))


def payables(work: Work) -> dict[str, Decimal]:
    """By account. Below zero, the generator has been overpaid, and that comes out of its next proceeds."""
    entry = table_of(GeneratorEntry).c
    return dict(work.rows(select(entry.account, func.sum(entry.amount)).group_by(entry.account)))


def pay_generator(gateway: Gateway, account: str, amount: Decimal, reference: str) -> GeneratorPaid:
    """Record a check or a transfer. The same reference again records nothing more, unless it was voided."""
    amount, reference = require_money(amount), require_reference(reference)
    with gateway.write() as work:
        load_customer(work, account)
        earlier, payable = _paid_under(work, account, reference), payables(work).get(account, ZERO)
        if earlier and earlier != amount:
            raise InputError(
                f"payment {reference} is already recorded, as ${earlier:,}; to change it, void it first",
                field="reference",
            )
        if earlier:
            return GeneratorPaid(account, reference, amount, False, payable)
        if amount > payable:
            raise InputError(
                f"only ${max(payable, ZERO):,} is payable to account {account}: a generator is paid once the "
                "providers have paid (Terms and Conditions 29-C)",
                field="amount",
            )
        _post_payment(work, account, -amount, reference)
        return GeneratorPaid(account, reference, amount, True, payable - amount)


def void_generator_payment(gateway: Gateway, account: str, reference: str, reason: str) -> GeneratorPaid:
    reference, reason = require_reference(reference), require_reason(reason)
    with gateway.write() as work:
        load_customer(work, account)
        if (amount := _paid_under(work, account, reference)) is None:
            raise NotFoundError(
                f"account {account} has no generator's payment {reference}", field="reference"
            )
        if amount:
            _post_payment(work, account, amount, reference, reason)
            note_correction(work, [account], f"Generator's payment {reference} voided", reason)
        return GeneratorPaid(account, reference, amount, bool(amount), payables(work)[account])


def _paid_under(work: Work, account: str, reference: str) -> Decimal | None:
    """Zero if it was voided."""
    entries = work.all(
        GeneratorEntry, GeneratorEntry.account == account, GeneratorEntry.reference == reference
    )
    return ZERO - sum(each.amount for each in entries) if entries else None


def _post_payment(
    work: Work, account: str, amount: Decimal, reference: str, reason: str | None = None
) -> None:
    given = {"account": account, "amount": amount, "reference": reference, "reason": reason}
    _post(work, [record(GeneratorEntry, posted=work.today, kind=PAYMENT, **given)])


def _post(work: Work, entries: Sequence[GeneratorEntry]) -> None:
    work.add_records(GeneratorEntry, _STORED, entries)
    add_to_journal(work, entry_headings(entries))
    fix = "Pay the generator, and record that with `generator pay`."
    troubles = [
        Trouble(
            PAYABLE,
            f"{account} payable",
            f"${amount:,} is payable to the small generator on account {account}, as the providers have paid",
            fix,
            account=account,
            amount=amount,
        )
        for account, amount in payables(work).items()
        if amount > 0
    ]
    work.flag_only(PAYABLE, troubles, "nothing is payable now")
