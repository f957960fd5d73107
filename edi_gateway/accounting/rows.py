"""The rows of each export. The first cell of a row is its cursor."""

from collections.abc import Iterator, Sequence

from sqlalchemy import select

from edi_gateway.accounting.kinds import account_of
from edi_gateway.basics.clock import MAINE
from edi_gateway.basics.money import ZERO
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import FormerNumber, SupplyChange
from edi_gateway.market.billing.content import from_json
from edi_gateway.market.billing.tables import Bill, BillEvent
from edi_gateway.market.journal.tables import JournalEntry
from edi_gateway.market.ledger.references import bill_reference
from edi_gateway.market.ledger.tables import Entry, Payment, Receivable
from edi_gateway.market.usage.quantities import tidy
from stored import col

Rows = Iterator[Sequence[object]]

SUPPLY = (
    *("cursor", "recorded_at", "account", "effective", "supplier", "supplier_account", "billing_option"),
    *("in_service", "cause", "former_account"),
)
BILLS = (
    *("cursor", "event", "date", "bill", "account", "name", "start", "end", "due", "replaces", "suppliers"),
    *("kwh", "delivery", "supply", "sales_tax", "late_charges", "fees", "total", "amount_due"),
)
LEDGER = (
    *("cursor", "posted", "account", "owner", "kind", "debit_book", "credit_book", "amount"),
    *("balance_change", "bill", "payment_id", "rule"),
)
JOURNAL = ("cursor", "entry", "posted", "account_code", "account_name", "debit", "credit", "owner", "kind")

_CUSTOMERS_BOOKS = ("receivable", "unapplied", "reserved")


def supply(work: Work, changes: Sequence[SupplyChange]) -> Rows:
    for c in changes:
        recorded = c.recorded_at.astimezone(MAINE).replace(microsecond=0)
        terms = (c.supplier, c.supplier_account, c.billing_option, c.in_service)
        yield c.id, recorded, c.number, c.effective, *terms, c.cause, c.former_number


def bills(work: Work, events: Sequence[BillEvent]) -> Rows:
    """A cancel repeats its bill, with the signs changed."""
    found = {bill.id: bill for bill in work.among(Bill, col(Bill.id), [each.bill_id for each in events])}
    for event in events:
        bill = found[event.bill_id]
        content = from_json(bill.content)
        delivery, *suppliers = content.shares
        fee_tax = content.fee_tax or ZERO
        figures = (
            tidy(sum((each.quantities.get("kwh", ZERO) for each in delivery.services), ZERO)),
            delivery.charges,
            sum((share.charges for share in suppliers), ZERO),
            sum((share.tax for share in content.shares), fee_tax),
            sum((share.late_charge for share in content.shares), ZERO),
            sum((amount for _, amount in content.fees), ZERO) - fee_tax,
            bill.total,
        )
        yield (
            event.id,
            *(("canceled", bill.cancelled) if event.cancel else ("issued", bill.dated)),
            *(bill_reference(bill.id), bill.account, content.name, bill.start, bill.end, bill.due),
            bill.replaces and bill_reference(bill.replaces),
            " ".join(share.owner for share in suppliers),
            *(0 - figure if event.cancel else figure for figure in figures),
            None if event.cancel else content.amount_due,
        )


def ledger(work: Work, entries: Sequence[Entry]) -> Rows:
    def look_up(key: object, value: object, keys: Sequence[object]) -> dict[object, object]:
        return dict(work.matching(select(col(key), col(value)), col(key), keys))

    present = look_up(FormerNumber.number, FormerNumber.account, [e.account for e in entries])
    bill_ids = look_up(Receivable.id, Receivable.bill_id, [e.receivable_id for e in entries])
    fed_ids = look_up(Payment.id, Payment.fed_id, [e.payment_id for e in entries])
    for e in entries:
        bill_id = bill_ids.get(e.receivable_id)
        yield (
            *(
                e.id,
                e.posted,
                present.get(e.account, e.account),
                e.owner,
                e.kind,
                e.debit,
                e.credit,
                e.amount,
            ),
            ZERO + e.amount * ((e.debit in _CUSTOMERS_BOOKS) - (e.credit in _CUSTOMERS_BOOKS)),
            bill_reference(bill_id) if isinstance(bill_id, int) else None,
            *(fed_ids.get(e.payment_id) or e.payment_id, e.rule),
        )


def journal(work: Work, entries: Sequence[JournalEntry]) -> Rows:
    """Two rows for each entry: its debit, and then its credit."""
    for e in entries:
        debit, credit = (e.debit, e.credit) if e.amount > 0 else (e.credit, e.debit)
        sides = ((2 * e.id - 1, debit, abs(e.amount), ZERO), (2 * e.id, credit, ZERO, abs(e.amount)))
        for cursor, book, *amounts in sides:
            name = account_of(book, e.owner, e.kind)
            code = getattr(work.settings.account_codes, name)
            yield cursor, e.id, e.posted, code, name, *amounts, e.owner, e.kind
