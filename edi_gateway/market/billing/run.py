"""Billing every read that waits. An account that cannot be billed becomes an exception, and stops no other."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import Any

from sqlalchemy import text
from sqlmodel import col

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.settings import in_force
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customers
from edi_gateway.market.accounts.cycles import Cycles
from edi_gateway.market.accounts.sharing import in_batches
from edi_gateway.market.billing.calculation import Calculator, Draft
from edi_gateway.market.billing.content import from_json
from edi_gateway.market.billing.issuing import Change, Issuer
from edi_gateway.market.billing.net_billing import Bank
from edi_gateway.market.billing.periods import Period, bills_to_make
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.posting import load_ledgers, save_ledgers
from edi_gateway.market.ledger.references import bill_reference
from edi_gateway.market.suppliers.prices import PriceBook
from edi_gateway.market.usage.tables import Read
from edi_gateway.pricing import PricingError
from transactions import X12Error

_UNBILLED = text("status IN ('waiting', 'held')")
_STANDING = col(Bill.cancelled).is_(None)
_HOW_TO_FIX = "Add the missing price or tariff, or correct the read or the account. The next run bills it."


def bill_reads(gateway: Gateway) -> int:
    """Say how many bills were issued. A read that ends after today waits for its day."""
    with gateway.read() as work:
        accounts = work.distinct(col(Read.account), _UNBILLED, Read.end <= work.today)
    return in_batches(gateway, "bills", accounts, lambda work, numbers: _Batch(work, numbers).bill())


def rebill(gateway: Gateway, bill_id: int) -> int:
    """Cancel a bill and bill its reads again, as tariffs and the account now stand. Say how many bills that made."""
    with gateway.write() as work:
        bill = work.get(Bill, bill_id)
        if bill is None:
            raise NotFoundError(f"there is no bill {bill_reference(bill_id)}", field="bill")
        if bill.cancelled:
            raise InputError(
                f"bill {bill_reference(bill_id)} was cancelled on {bill.cancelled}", field="bill"
            )
        return _Batch(work, [bill.account], wrong=[bill]).bill(or_raise=True)


class _Batch:
    def __init__(self, work: Work, numbers: Collection[str], wrong: Sequence[Bill] = ()) -> None:
        self._work = work
        self._reads: defaultdict[str, list[Read]] = defaultdict(list)
        for read in work.among(Read, col(Read.account), numbers, _UNBILLED):
            if (
                read.end <= work.today
            ):  # in the query, this would turn SQLite from the small index to all history
                self._reads[read.account].append(read)
        self._cancels = _bills_to_cancel(work, self._reads, wrong)
        self._customers = load_customers(work, self._reads.keys() | self._cancels.keys())
        self._ledgers = load_ledgers(work, self._customers, whole=self._cancels)
        self._cycles = Cycles(work)
        tax = in_force(work.settings.sales_tax, work.today)
        self._calculator = Calculator(
            work.installation.tariffs, PriceBook.load(work), tax, work.settings.billing.net_billing_months
        )
        self._issuer = Issuer(work, self._ledgers)
        self._marks: list[dict[str, Any]] = []
        netted = [number for number, customer in self._customers.items() if customer.account.net_billing]
        self._earlier = work.grouped(Bill, col(Bill.account), netted, _STANDING)

    def bill(self, *, or_raise: bool = False) -> int:
        work, issued, done = self._work, 0, []
        for number, customer in sorted(self._customers.items()):
            cancels = self._cancels.get(number, [])
            drafts, fault = self._drafts(customer, cancels)
            try:
                if not (fault and cancels):  # a cancel never goes without its rebill
                    with self._issuer.all_or_nothing():
                        self._issue(customer, self._ledgers[number], cancels, drafts)
                    issued += len(drafts)
            except X12Error as error:
                del self._ledgers[number]
                fault = f"account {number} waits unbilled: {error}"
            if fault and or_raise:
                raise InputError(fault)
            if fault:
                work.flag(Trouble("unbilled", number, fault, _HOW_TO_FIX, account=number))
            else:
                done.append(number)
        self._issuer.save()
        work.update_all(Read, self._marks)
        save_ledgers(work, self._ledgers.values())
        work.clear("unbilled", done, "billed")
        return issued

    def _drafts(self, customer: Customer, cancels: list[Bill]) -> tuple[list[Draft], str | None]:
        """In order, up to the first that cannot be priced, and why that one cannot."""
        reads = self._reads[customer.number]
        if cancels:
            reads = reads + self._reads_of(cancels)
        drafts: list[Draft] = []
        bank = self._bank(customer, cancels)
        for periods in bills_to_make(customer, reads, self._cycles.dates(customer.account)):
            try:
                drafts.append(self._calculator.draft(customer, periods, bank))
            except PricingError as error:
                usage = periods[0].usage
                return (
                    drafts,
                    f"account {customer.number} waits unbilled from {usage.start} to {usage.end}: {error}",
                )
            if net_billing := drafts[-1].content.net_billing:
                bank = net_billing.bank
        if cancels and not any(_replaces(draft.periods, cancels) for draft in drafts):
            return [], f"the correction of account {customer.number} waits for the rest of its period"
        return drafts, None

    def _issue(self, customer: Customer, ledger: Ledger, cancels: list[Bill], drafts: list[Draft]) -> None:
        again = [draft for draft in drafts if _replaces(draft.periods, cancels)] if cancels else []
        fresh = [draft for draft in drafts if not _replaces(draft.periods, cancels)] if cancels else drafts
        ids = self._issuer.settle(customer, ledger, [Change(cancels, again), Change((), fresh)])
        for bill_id, draft in zip(ids, again + fresh, strict=True):
            self._mark_reads(draft, bill_id)

    def _mark_reads(self, draft: Draft, bill_id: int) -> None:
        for period, kwh in zip(draft.periods, draft.billed_kwh, strict=True):
            settled = {"bill_id": bill_id, "rate": period.rate}
            for read in period.reads:
                net_kwh: Decimal | None = min(kwh, read.kwh) if draft.content.net_billing else None
                kwh -= net_kwh or 0
                self._marks.append(settled | {"id": read.id, "status": "billed", "net_kwh": net_kwh})
            self._marks += [
                settled | {"id": read.id, "status": "divided", "net_kwh": None} for read in period.dividers
            ]

    def _reads_of(self, bills: list[Bill]) -> list[Read]:
        """The reads that stand, on bills that are being cancelled."""
        theirs = (Read.account == bills[0].account, col(Read.bill_id).in_([bill.id for bill in bills]))
        return self._work.all(Read, *theirs, Read.status != "replaced")

    def _bank(self, customer: Customer, cancels: list[Bill]) -> Bank:
        standing = [
            bill for bill in self._earlier.get(customer.number, ()) if all(bill.id != c.id for c in cancels)
        ]
        net_billing = (
            from_json(max(standing, key=lambda bill: bill.id).content).net_billing if standing else None
        )
        return net_billing.bank if net_billing else []


def _replaces(periods: Sequence[Period], bills: list[Bill]) -> bool:
    return any(p.usage.start < bill.end and bill.start < p.usage.end for p in periods for bill in bills)


def _bills_to_cancel(
    work: Work, waiting: dict[str, list[Read]], wrong: Sequence[Bill]
) -> dict[str, list[Bill]]:
    """By account, oldest first: those with a corrected read and, under net billing, all later ones."""
    corrected = {a for a, reads in waiting.items() if any(read.reason == "correction" for read in reads)}
    ids = {read.bill_id for read in work.among(Read, col(Read.account), corrected, Read.status == "replaced")}
    ids |= {bill.id for bill in wrong}
    found = {}
    for account, bills in work.grouped(
        Bill, col(Bill.account), corrected | {b.account for b in wrong}, _STANDING
    ).items():
        ordered = sorted(bills, key=lambda bill: (bill.start, bill.id))
        if cancels := [bill for bill in ordered if bill.id in ids]:
            later = ordered[[bill.id for bill in ordered].index(cancels[0].id) :]
            found[account] = later if any(from_json(bill.content).net_billing for bill in later) else cancels
    return found
