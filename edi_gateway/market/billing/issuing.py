"""Issuing and cancelling bills: the ledger's entries, the 810s, the fee and the stored bill, together."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import Any, NamedTuple

from sqlmodel import col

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
from edi_gateway.market.ledger.reversals import cancel_charges, leave_standing, settle_replacements
from edi_gateway.market.ledger.tables import Receivable
from edi_gateway.market.suppliers.fees import NewFee, charge_fees
from outbound.outbox import Queued

_BETWEEN_LATE_CHARGES = timedelta(days=15)  # two bills so close together charge for one lateness once


class Change(NamedTuple):
    """Some bills to cancel, and those that take their place. Either side may be empty."""

    old: Sequence[Bill]
    new: Sequence[Draft]


class Issuer:
    """Collects the rows of many bills, to be saved at once."""

    def __init__(self, work: Work, ledgers: Mapping[str, Ledger]) -> None:
        self._work = work
        self._due = work.today + timedelta(days=work.settings.billing.due_days)
        self._late_percent = in_force(work.settings.late_charge, work.today).percent
        self._bill_fee = work.fees_on(work.today).consolidated_bill
        self._charged_lately = _charged_lately(work, ledgers)
        self._bills: list[dict[str, Any]] = []
        self._cancelled: list[dict[str, Any]] = []
        self._shares: list[dict[str, Any]] = []
        self._fees: list[NewFee] = []
        self._invoices: list[Queued] = []

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """If it fails, what it had collected is forgotten. The ledger it worked on must not be saved."""
        lists: list[list[Any]] = [self._bills, self._cancelled, self._shares, self._fees, self._invoices]
        lengths = list(map(len, lists))
        try:
            yield
        except Exception:
            for rows, length in zip(lists, lengths, strict=True):
                del rows[length:]
            raise

    def settle(self, customer: Customer, ledger: Ledger, changes: Sequence[Change]) -> list[int]:
        """Make an account's changes, given in date order, and return the new bills' ids in that order.

        The ledger must be whole if anything is canceled. Only the first bill that follows every cancel
        bears new late charges.
        """
        corrected = max((at for at, change in enumerate(changes, 1) if change.old), default=0)
        ids = self._correct(customer, ledger, changes[:corrected]) if corrected else []
        charge_lateness = customer.number not in self._charged_lately
        for change in changes[corrected:]:
            for draft in change.new:
                ids.append(self._issue(customer, ledger, draft, charge_lateness=charge_lateness))
                charge_lateness = False
        return ids

    def save(self) -> None:
        work = self._work
        work.update_all(Bill, self._cancelled)
        work.add_all(Bill, self._bills)
        work.add_all(BillShare, self._shares)
        charge_fees(work, self._fees)
        work.send(*self._invoices)

    def _issue(self, customer: Customer, ledger: Ledger, draft: Draft, *, charge_lateness: bool) -> int:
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
        self._charge(ledger, content, bill_id)
        for supplier in _consolidated(content):
            self._add_fee(supplier, customer.number, 1)
        _settle_and_state(ledger, [content])
        self._record(ledger.account, draft, bill_id, replaces=None)
        return bill_id

    def _correct(self, customer: Customer, ledger: Ledger, changes: Sequence[Change]) -> list[int]:
        """Cancel every old bill, and then issue the new ones."""
        fees: Counter[str] = Counter()
        for bill in (bill for change in changes for bill in change.old):
            fees.subtract(_consolidated(self._cancel(bill)))
        released = cancel_charges(ledger, [bill.id for change in changes for bill in change.old])
        issued: list[tuple[int, Draft, int | None]] = []
        for old, new in changes:
            for at, draft in enumerate(new):
                bill_id = self._work.numbers.next("bill")
                replaced = {bill.id for bill in (old[at:] if at == len(new) - 1 else old[at : at + 1])}
                carried = [d for d in ledger.debts.values() if d.bill_id in replaced and d.kind != "charge"]
                for debt in carried:
                    if debt.kind == "late-charge":
                        _share_of(draft.content, customer, debt.owner).late_charge += debt.amount
                self._charge(ledger, draft.content, bill_id, carried)
                fees.update(_consolidated(draft.content))
                issued.append((bill_id, draft, old[min(at, len(old) - 1)].id if old else None))
            leave_standing(ledger, [bill.id for bill in old])
        ids = [bill_id for bill_id, _, _ in issued]
        settle_replacements(ledger, released, ids)
        _settle_and_state(ledger, [draft.content for _, draft, _ in issued])
        for bill_id, draft, replaces in issued:
            self._record(ledger.account, draft, bill_id, replaces=replaces)
        for supplier, count in fees.items():
            for _ in range(abs(count)):
                self._add_fee(supplier, customer.number, 1 if count > 0 else -1)
        return ids

    def _add_fee(self, supplier: str, account: str, sign: int) -> None:
        self._fees.append(
            NewFee(supplier, self._work.today, "consolidated-bill", sign * self._bill_fee, account)
        )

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
                "start": draft.start,
                "end": draft.end,
                "total": content.total,
                "content": to_json(content),
                "replaces": replaces,
            }
        )

    def _cancel(self, bill: Bill) -> BillContent:
        work, content = self._work, from_json(bill.content)
        self._cancelled.append({"id": bill.id, "cancelled": work.today})
        for share in content.shares:
            if is_supplier(share.owner):
                self._invoices.append(
                    invoice(work, bill.account, bill.id, bill.dated, content, share, cancel=True)
                )
                self._add_share(bill.id, share, cancel=True)
        return content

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


def _charged_lately(work: Work, ledgers: Mapping[str, Ledger]) -> set[str]:
    today = work.today
    late = [a for a, ledger in ledgers.items() if any(d.is_past_due(today) for d in ledger.debts.values())]
    lately = (Receivable.dated > today - _BETWEEN_LATE_CHARGES, Receivable.kind == "late-charge")
    return {d.account for d in work.among(Receivable, col(Receivable.account), late, *lately) if d.bill_id}


def _consolidated(content: BillContent) -> list[str]:
    """The suppliers that pay the fee of Terms and Conditions 19-B for this bill."""
    return [s.owner for s in content.shares if s.billing_option == CONSOLIDATED and s.services]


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
