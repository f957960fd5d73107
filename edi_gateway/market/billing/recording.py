"""What bills and cancels leave besides the ledger's entries: the stored bill, the 810s, the tax and the fee."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from msgspec import field

from edi_gateway.basics.quick import Quick
from edi_gateway.exchange.withdrawing import unsent_documents, withdraw_documents
from edi_gateway.home.work import Work
from edi_gateway.market.billing.content import BillContent, Share, to_json
from edi_gateway.market.billing.invoices import invoice
from edi_gateway.market.billing.replacing import NewBill
from edi_gateway.market.billing.standard_offer.usage import Billed, record_usage
from edi_gateway.market.billing.tables import Bill, BillEvent, BillShare
from edi_gateway.market.journal.keeping import add_to_journal, tax_heading
from edi_gateway.market.ledger.items import is_supplier
from edi_gateway.market.ledger.references import bill_reference
from edi_gateway.market.suppliers.fees import NewFee, charge_fees
from outbound.outbox import Queued
from partners.profile import STANDARD_OFFER


class Issue(Quick):
    """One account's cancels and new bills, as its ledger now has them."""

    account: str
    canceled: list[tuple[Bill, BillContent]] = field(default_factory=list)
    new: list[NewBill] = field(default_factory=list)  # in date order
    fees: list[NewFee] = field(default_factory=list)


class Recorder:
    """Collects the issues of many accounts, to be saved at once. Only those `correcting` may have cancels."""

    def __init__(self, work: Work, due: date, correcting: Collection[str]) -> None:
        self._work, self._due = work, due
        self._unsent = {(d.partner, d.reference): d.id for d in unsent_documents(work, "810", correcting)}
        self._issues: list[Issue] = []
        self._invoices: list[Queued] = []
        self._withdrawn: list[int] = []

    def add(self, issue: Issue) -> None:
        """Write its 810s. If that raises `X12Error`, nothing of it is kept, and its ledger must not be saved."""
        work, account, invoices, withdrawn = self._work, issue.account, [], []
        for bill, content in issue.canceled:
            for share in _of_suppliers(content):
                # An 810 that is canceled before it has left is withdrawn, and needs no cancel.
                if unsent := self._unsent.get((share.owner, bill_reference(bill.id))):
                    withdrawn.append(unsent)
                else:
                    invoices.append(invoice(work, account, bill.id, bill.dated, content, share, cancel=True))
        for new in issue.new:
            for share in _of_suppliers(new.draft.content):
                invoices.append(invoice(work, account, new.id, work.today, new.draft.content, share))
        self._issues.append(issue)
        self._invoices += invoices
        self._withdrawn += withdrawn

    def save(self) -> None:
        work = self._work
        canceled = [bill.id for issue in self._issues for bill, _ in issue.canceled]
        bills = [self._row(issue.account, new) for issue in self._issues for new in issue.new]
        work.update_all(Bill, [{"id": each, "cancelled": work.today} for each in canceled])
        work.add_all(Bill, bills)
        work.add_all(BillEvent, [{"bill_id": each, "cancel": True} for each in canceled])
        work.add_all(BillEvent, [{"bill_id": each["id"], "cancel": False} for each in bills])
        self._save_shares()
        charge_fees(work, [fee for issue in self._issues for fee in issue.fees])
        work.send(*self._invoices)
        withdraw_documents(work, self._withdrawn)

    def _row(self, account: str, new: NewBill) -> dict[str, Any]:
        draft, extras = new.draft, new.draft.content.extras
        return {
            "id": new.id,
            "account": account,
            "dated": self._work.today,
            "due": self._due,
            "start": draft.period.start,
            "end": draft.period.end,
            "total": draft.total + extras,
            "extras": extras or None,
            "content": to_json(draft.content),
            "replaces": new.replaces[0].id if new.replaces else None,
        }

    def _save_shares(self) -> None:
        work, rows, offered = self._work, [], list[Billed]()
        taxes: defaultdict[str, Decimal] = defaultdict(Decimal)
        for bill_id, cancel, content in self._contents():
            for share in content.shares:
                if share.tax:
                    taxes[share.owner] += -share.tax if cancel else share.tax
                if share.owner == STANDARD_OFFER:
                    offered.append((work.today, cancel, share))
                elif is_supplier(share.owner):
                    rows.append(_share_row(bill_id, share, work.today, cancel=cancel))
        work.add_all(BillShare, rows)
        add_to_journal(work, ((tax_heading(work.today, owner), tax) for owner, tax in taxes.items()))
        record_usage(work, offered)

    def _contents(self) -> Iterator[tuple[int, bool, BillContent]]:
        """Each with its bill's id, and whether it is canceled."""
        for issue in self._issues:
            for bill, content in issue.canceled:
                yield bill.id, True, content
            for new in issue.new:
                yield new.id, False, new.draft.content


def _of_suppliers(content: BillContent) -> list[Share]:
    return [share for share in content.shares if is_supplier(share.owner)]


def _share_row(bill_id: int, share: Share, dated: date, *, cancel: bool) -> dict[str, Any]:
    sign = -1 if cancel else 1
    return {
        "bill_id": bill_id,
        "supplier": share.owner,
        "cancel": cancel,
        "dated": dated,
        "charges": sign * share.charges,
        "tax": sign * share.tax,
        "late_charge": sign * share.late_charge,
    }
