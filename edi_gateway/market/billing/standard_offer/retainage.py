"""Each class's retainage: what is withheld from its providers, less the standard-offer debt written off."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from sqlalchemy import func, select, text

from edi_gateway.basics.money import ZERO
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import load_customer
from edi_gateway.market.billing.content import from_json
from edi_gateway.market.billing.standard_offer.tables import OfferWriteOff
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.journal.keeping import balances_before
from edi_gateway.market.ledger.posting import add_entries
from edi_gateway.market.ledger.provider_books import RETAINAGE, written_off_entries
from edi_gateway.market.ledger.tables import Entry, Receivable
from edi_gateway.market.suppliers.awards import CLASS_CODES, Awards
from partners.profile import STANDARD_OFFER
from stored import col

WRITE_OFFS = text("kind = 'handed-back' AND owner = 'standard-offer'")


def retainage_now(work: Work) -> dict[str, Decimal]:
    """By class. Below zero, more has been written off than was withheld."""
    balances = balances_before(work, date.max).items()
    return {
        code: ZERO - sum(amount for (_, book), amount in balances if book == own)
        for code, own in RETAINAGE.items()
    }


def last_write_off_seen(work: Work) -> int:
    return work.rows(select(func.max(col(OfferWriteOff.entry_id))))[0][0] or 0


def retain_write_offs(work: Work, awards: Awards) -> None:
    """The retainage bears the debts that are dated while their class has an award, and no others."""
    _note_new_write_offs(work)
    changes, reviewed = defaultdict[str, Decimal](Decimal), []
    for row in work.all(OfferWriteOff, text("NOT reviewed")):
        retained = awards.on(*CLASS_CODES[row.code], row.billed) is not None
        changes[row.code] += row.amount * (retained - row.retained)
        reviewed.append({"entry_id": row.entry_id, "retained": retained, "reviewed": True})
    work.update_all(OfferWriteOff, reviewed)
    add_entries(
        work, [e for code, amount in changes.items() for e in written_off_entries(work.today, code, amount)]
    )


def _note_new_write_offs(work: Work) -> None:
    """One that is reversed, or follows a rebill, has entries of both signs."""
    entries = work.all(Entry, WRITE_OFFS, Entry.id > last_write_off_seen(work))
    debts = work.grouped(Receivable, col(Receivable.id), [entry.receivable_id for entry in entries])
    codes = _codes(work, [debt for (debt,) in debts.values()])
    rows = [
        {
            "entry_id": entry.id,
            "code": codes[debt.id],
            "billed": debt.dated,
            "amount": entry.amount if entry.credit == "receivable" else -entry.amount,
            "retained": False,
            "reviewed": False,
        }
        for entry in entries
        for debt in debts[entry.receivable_id]
    ]
    work.add_all(OfferWriteOff, rows)


def _codes(work: Work, debts: Sequence[Receivable]) -> dict[int, str]:
    """Each debt's class: that of its bill or, for one such as an opening balance, of its account's rate."""
    billed = {
        bill.id: service.bill_code
        for bill in work.among(Bill, col(Bill.id), [debt.bill_id for debt in debts])
        for share in from_json(bill.content).shares
        if share.owner == STANDARD_OFFER
        for service in share.services
    }
    return {debt.id: billed.get(debt.bill_id or 0) or _code_of_rate(work, debt) for debt in debts}


def _code_of_rate(work: Work, debt: Receivable) -> str:
    """An account whose rate has no tariff counts as small."""
    customer = load_customer(work, debt.account)
    district, services = customer.account.district, customer.facts.on(debt.dated).services
    rates = (work.installation.tariffs.describe(district, service.rate) for service in services)
    return f"{district}-{next((rate.customer_class for rate in rates if rate), 'small')}"
