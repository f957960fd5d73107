"""Giving an account another number. Only old ledger entries and closed months' fees keep the old one."""

from dataclasses import dataclass
from datetime import date

from sqlalchemy import select, update

from edi_gateway.basics.errors import InputError
from edi_gateway.feeds import cells
from edi_gateway.feeds.parser import CellError
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.corrections import note_correction
from edi_gateway.market.accounts.customers import Customer, load_customer
from edi_gateway.market.accounts.supply_log import log_renumbering
from edi_gateway.market.accounts.tables import Account, FormerNumber, SupplyEvent
from edi_gateway.market.enrollment.notices import full_item, send_814, short_item
from edi_gateway.market.ledger.items import is_supplier
from edi_gateway.market.ledger.tables import Entry, Payment, Receivable, RemitLine, Remittance
from edi_gateway.market.suppliers.tables import Fee
from edi_gateway.store.schema import metadata
from edi_gateway.store.transaction import table_of
from stored import col


@dataclass(frozen=True)
class Renumbered:
    old_account: str
    account: str
    told: list[str]  # the suppliers


def renumber(gateway: Gateway, account: str, to: str, reason: str | None = None) -> Renumbered:
    """To take it back, renumber it again to the number that it had."""
    try:
        to = cells.x12_identifier(30)(to)
    except CellError as error:
        raise InputError(f"the new number: {error}", field="to") from None
    with gateway.write() as work:
        if work.count(FormerNumber, FormerNumber.number == account, FormerNumber.account == to):
            return Renumbered(account, to, [])
        load_customer(work, account)
        _require_free(work, account, to)
        _carry_over(work, account, to)
        customer = load_customer(work, to)
        log_renumbering(work, account, to, customer.timeline)
        told = _tell_suppliers(work, customer, account)
        note_correction(work, [to], f"Renumbered from {account}", reason or "none was given")
        return Renumbered(account, to, told)


def _require_free(work: Work, account: str, to: str) -> None:
    if taken := work.get(Account, to):
        how = (
            f"; if load {taken.load_id} added it for this customer, undo that first" if taken.load_id else ""
        )
        raise InputError(f"there is an account {to} already{how if to != account else ''}", field="to")
    if (former := work.get(FormerNumber, to)) and former.account != account:
        raise InputError(f"{to} was the number of account {former.account} until {former.until}", field="to")


def _carry_over(work: Work, old: str, new: str) -> None:
    work.flush()
    (row,) = work.all(Account, Account.number == old)
    row.number = new
    work.add_records(Account, table_of(Account).c.keys(), [row])
    for item in work.all(ExceptionItem, ExceptionItem.account == old):
        subject = " ".join(new if word == old else word for word in item.subject.split(" "))
        if " " in item.subject or item.kind in ("unbilled", "bill-code-unusable"):  # one word is else an id
            work.update(ExceptionItem, ExceptionItem.id == item.id, subject=subject)
    for table in metadata().tables.values():
        if "account" in table.c and table not in (table_of(Entry), table_of(Fee)):
            work.connection.execute(update(table).where(table.c.account == old).values(account=new))
    work.update(Fee, Fee.account == old, Fee.dated >= work.open_from, account=new)
    work.update(SupplyEvent, SupplyEvent.other_account == old, other_account=new)
    work.update(Payment, Payment.fed_account == old, fed_account=new)
    work.delete(Account, Account.number == old)
    earlier = work.get(FormerNumber, new)
    work.delete(FormerNumber, FormerNumber.number == new)
    if earlier is None or _is_on_record(work, old, earlier):
        work.add(FormerNumber, number=old, account=new, until=work.today)


def _is_on_record(work: Work, number: str, before: FormerNumber) -> bool:
    """Whether an entry, a fee or an 820 has a number that is being taken back. If none has, it is free again."""
    remitted = select(col(RemitLine.remittance_id)).where(col(RemitLine.account) == before.number)
    return bool(
        work.first(Entry, Entry.account == number)
        or work.first(Fee, Fee.account == number)
        or work.first(Remittance, col(Remittance.id).in_(remitted), Remittance.dated >= before.until)
    )


def _tell_suppliers(work: Work, customer: Customer, old: str) -> list[str]:
    """An 814-3 to each that has the account or is about to, and to each former one whose charges are on it."""
    ahead = customer.timeline.suppliers_from(work.today)
    debts = work.all(Receivable, Receivable.account == customer.number, order=[col(Receivable.dated)])
    former: dict[str, date] = {d.owner: d.customer_day or d.dated for d in debts if is_supplier(d.owner)}
    details = {"old_account": old, "changes": ("account",)}
    for supplier, first in ahead.items():
        send_814(work, supplier, customer, full_item(customer, "change", first, **details))
    for supplier in sorted(former.keys() - ahead.keys()):
        item = short_item(customer, supplier, "change", work.today, **details)
        send_814(work, supplier, customer, item, known_on=former[supplier])
    return sorted(ahead | former)
