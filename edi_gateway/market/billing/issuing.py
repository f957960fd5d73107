"""Issuing and cancelling bills: the ledger's entries, the 810s, the fee and the stored bill, together."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from decimal import Decimal
from typing import Any

from edi_gateway.basics.money import ZERO
from edi_gateway.home.settings import in_force
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.accounts.timeline import CONSOLIDATED
from edi_gateway.market.billing.calculation import Draft
from edi_gateway.market.billing.content import BillContent, Share, from_json, to_json
from edi_gateway.market.billing.invoices import invoice
from edi_gateway.market.billing.late_charges import late_charges
from edi_gateway.market.billing.tables import Bill, BillShare
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.items import Debt, is_supplier
from edi_gateway.market.ledger.reversals import cancel_charges, settle_replacements
from edi_gateway.market.suppliers.fees import NewFee, charge_fees
from edi_gateway.market.usage.tables import Read
from outbound.outbox import Queued


class Issuer:
    """Collects the rows of many bills, to be saved at once."""

    def __init__(self, work: Work) -> None:
        self._work = work
        self._due = work.today + timedelta(days=work.settings.billing.due_days)
        self._late_percent = in_force(work.settings.late_charge, work.today).percent
        self._bill_fee = work.fees_on(work.today).consolidated_bill
        self._bills: list[dict[str, Any]] = []
        self._cancelled: list[dict[str, Any]] = []
        self._shares: list[dict[str, Any]] = []
        self._reads: list[dict[str, Any]] = []
        self._fees: list[NewFee] = []
        self._invoices: list[Queued] = []

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """If it fails, what it had collected is forgotten. The ledger it worked on must not be saved."""
        lists: list[list[Any]] = [
            self._bills,
            self._cancelled,
            self._shares,
            self._reads,
            self._fees,
            self._invoices,
        ]
        lengths = list(map(len, lists))
        try:
            yield
        except Exception:
            for rows, length in zip(lists, lengths, strict=True):
                del rows[length:]
            raise

    def issue(self, customer: Customer, ledger: Ledger, draft: Draft, *, charge_lateness: bool) -> None:
        bill_id = self._work.numbers.next("bill")
        content, today = draft.content, self._work.today
        ledger.apply_credit()  # an opening credit has had no turn yet, and what it covers is not late
        if charge_lateness:
            program = customer.account.arrearage_program
            for owner, amount in late_charges(
                ledger.debts.values(), today, self._late_percent, program
            ).items():
                _share_of(content, customer, owner).late_charge = amount
        for share in content.shares:
            ledger.bill(share.owner, "late-charge", share.late_charge, bill_id, self._due)
            if share.billing_option == CONSOLIDATED and share.services:
                self._fees.append(
                    NewFee(share.owner, today, "consolidated-bill", self._bill_fee, customer.number)
                )
        self._charge(ledger, content, bill_id)
        _settle_and_state(ledger, [content])
        self._record(ledger.account, draft, bill_id, replaces=None)

    def reissue(
        self, customer: Customer, ledger: Ledger, old: Sequence[Bill], drafts: Sequence[Draft]
    ) -> None:
        """Cancel some bills and issue others in their place, at no new fee and with no new late charge."""
        for bill in old:
            self._cancel(bill)
        released = cancel_charges(ledger, [bill.id for bill in old])
        new_ids = [self._work.numbers.next("bill") for _ in drafts]
        for at, draft in enumerate(drafts):
            replaced = {bill.id for bill in (old[at:] if at == len(drafts) - 1 else old[at : at + 1])}
            carried = [d for d in ledger.debts.values() if d.bill_id in replaced and d.kind != "charge"]
            for debt in carried:
                if debt.kind == "late-charge":
                    _share_of(draft.content, customer, debt.owner).late_charge += debt.amount
            self._charge(ledger, draft.content, new_ids[at], carried)
        settle_replacements(ledger, released, new_ids)
        _settle_and_state(ledger, [draft.content for draft in drafts])
        for at, draft in enumerate(drafts):
            self._record(ledger.account, draft, new_ids[at], replaces=old[min(at, len(old) - 1)].id)

    def save(self) -> None:
        work = self._work
        work.update_all(Bill, self._cancelled)
        work.add_all(Bill, self._bills)
        work.add_all(BillShare, self._shares)
        work.update_all(Read, self._reads)
        charge_fees(work, self._fees)
        work.send(*self._invoices)

    def _charge(
        self, ledger: Ledger, content: BillContent, bill_id: int, carried: Sequence[Debt] = ()
    ) -> None:
        """What is `carried` from a cancelled bill, and any fee that awaits a bill, is in the ledger already."""
        for debt in [*carried, *(debt for debt in ledger.debts.values() if debt.due is None)]:
            ledger.put_on_bill(debt, bill_id, debt.due or self._due)
            if debt.kind != "late-charge":
                content.fees.append((debt.description or debt.kind, debt.amount))
        for share in content.shares:
            ledger.bill(share.owner, "charge", share.charges + share.tax, bill_id, self._due)

    def _record(self, account: str, draft: Draft, bill_id: int, *, replaces: int | None) -> None:
        work, content = self._work, draft.content
        for share in content.shares:
            if is_supplier(share.owner):
                self._invoices.append(invoice(work, account, bill_id, work.today, content, share))
                self._add_share(bill_id, share, cancel=False)
        self._bills.append(
            {
                "id": bill_id,
                "account": account,
                "dated": work.today,
                "due": self._due,
                "start": min(period.usage.start for period in draft.periods),
                "end": max(period.usage.end for period in draft.periods),
                "total": content.total,
                "content": to_json(content),
                "replaces": replaces,
            }
        )
        for period, kwh in zip(draft.periods, draft.billed_kwh, strict=True):
            settled = {"bill_id": bill_id, "rate": period.rate}
            for read in period.reads:
                net_kwh: Decimal | None = min(kwh, read.kwh) if content.net_billing else None
                kwh -= net_kwh or 0
                self._reads.append(settled | {"id": read.id, "status": "billed", "net_kwh": net_kwh})
            self._reads += [
                settled | {"id": read.id, "status": "divided", "net_kwh": None} for read in period.dividers
            ]

    def _cancel(self, bill: Bill) -> None:
        work, content = self._work, from_json(bill.content)
        self._cancelled.append({"id": bill.id, "cancelled": work.today})
        for share in content.shares:
            if is_supplier(share.owner):
                self._invoices.append(
                    invoice(work, bill.account, bill.id, bill.dated, content, share, cancel=True)
                )
                self._add_share(bill.id, share, cancel=True)

    def _add_share(self, bill_id: int, share: Share, *, cancel: bool) -> None:
        sign = -1 if cancel else 1
        key = {"bill_id": bill_id, "supplier": share.owner, "cancel": cancel, "dated": self._work.today}
        self._shares.append(
            key
            | {
                "charges": sign * share.charges,
                "tax": sign * share.tax,
                "late_charge": sign * share.late_charge,
            }
        )


def _settle_and_state(ledger: Ledger, contents: Sequence[BillContent]) -> None:
    """Spend the account's credit on bills just charged, and say on each what stood before it.

    Working back from the balances as they now are counts all that had settled a cancelled bill.
    """
    owed = {share.owner: ledger.owed_to(share.owner) for content in contents for share in content.shares}
    ledger.apply_credit()
    balance = ledger.balance()
    past_due = sum((debt.balance for debt in ledger.debts.values() if debt.is_past_due(ledger.today)), ZERO)
    kept = sum((credit.reserved for credit in ledger.credits.values()), ZERO)
    for content in reversed(contents):
        content.balance_before = balance = balance - content.total
        content.past_due, content.credit_kept = past_due, kept
        for share in content.shares:
            share.balance_before = owed[share.owner] = owed[share.owner] - share.total


def _share_of(content: BillContent, customer: Customer, owner: str) -> Share:
    """A former supplier's share holds its late charge alone."""
    for share in content.shares:
        if share.owner == owner:
            return share
    number = customer.timeline.supplier_account(owner)
    content.shares.append(
        Share(owner, supplier_account=number, billing_option=CONSOLIDATED if is_supplier(owner) else None)
    )
    return content.shares[-1]
