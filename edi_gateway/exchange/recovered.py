"""After a restore: a document that the gateway makes again, and that its supplier has already, is not sent."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import text

from edi_gateway.exchange.documents import prepare
from edi_gateway.exchange.tables import RecoveredDocument
from edi_gateway.home.exceptions import Trouble, is_restore_open
from edi_gateway.home.work import Work
from outbound.outbox import QUEUED
from outbound.tables import OutboundDocument, OutboundFile
from stored import col
from transactions import Document, parse_body, write_body
from transactions.documents import Enrollment, Invoice, UsageHistory

UNMATCHED = text("NOT matched")
RELOAD = (
    "Load again the feeds and suppliers' files that came after the backup, and run: what they make is matched "
    "with this, and is not sent twice. `reconcile --reverse` takes back the bills and payments that are left."
)
_SHOWN = 5


def some_of(items: Sequence[str]) -> str:
    more = f" and {len(items) - _SHOWN:,} more" if len(items) > _SHOWN else ""
    return ", ".join(items[:_SHOWN]) + more


def meaning_of(document: Document) -> str:
    """The same for two documents that differ only by their numbers and the day on which they were made."""
    said: Any = document
    if isinstance(document, Invoice):
        usage = [(s.meter, s.start, s.end, s.measures) for s in document.services]
        said = document.cancels or (document.account, document.billing_option, document.total, usage)
    elif isinstance(document, Enrollment):
        said = (document.request_reference, document.customer_name, document.address, document.items)
    elif isinstance(document, UsageHistory):
        said = (document.request_reference, document.account)
    return hashlib.sha256(repr(said).encode()).hexdigest()[:32]


def read_document(work: Work, stored: OutboundDocument) -> Any:
    return parse_body(stored.set_type, stored.body, work.codes_of(stored))


def match_recovered_documents(work: Work, new_files: Collection[int] = ()) -> None:
    """Call it before anything is put in an envelope."""
    if work.first(RecoveredDocument) is None:
        return
    work.flush()
    matching = _Matching(work)
    for stored in matching.candidates():
        matching.match(stored)
    if not is_restore_open(work):  # until then, more files may come
        matching.cancel_what_differs()
    matching.save(new_files)


def cancel_unmatched_bills(work: Work) -> int:
    """Cancel the 810s that suppliers have and the books still lack. Say how many."""
    matching = _Matching(work)
    bills = [(each, bill) for each in matching.outstanding() if (bill := matching.bill_of(each))]
    for each, bill in bills:
        matching.cancel(each, bill)
    matching.save(())
    return len(bills)


class _Matching:
    def __init__(self, work: Work) -> None:
        self._work = work
        self._open = work.all(RecoveredDocument, UNMATCHED)
        self._by_account: defaultdict[tuple[str, str | None], list[RecoveredDocument]] = defaultdict(list)
        for each in self._open:
            self._by_account[each.partner, each.account].append(each)
        self._their_numbers: dict[tuple[str, str | None], str] = {}
        self._different: list[tuple[OutboundDocument, Invoice]] = []
        self._withdrawn: list[dict[str, Any]] = []

    def candidates(self) -> list[OutboundDocument]:
        """What is queued, and the 814s and 867s that have left again, since a restore does not hold those."""
        work, d = self._work, OutboundDocument
        originals = (~col(d.test), col(d.copy_of).is_(None), col(d.withdrawn_at).is_(None))
        cancels = work.all(d, QUEUED, col(d.reference).startswith("C"), *originals, order=["file_id"])
        numbers = [read_document(work, each).cancels for each in cancels]
        for each in work.among(RecoveredDocument, col(RecoveredDocument.stands_for), numbers):
            self._their_numbers[each.partner, each.stands_for] = each.reference
        could_repeat = col(d.file_id).is_(None) | col(d.set_type).in_(("814", "867"))
        others = list(
            work.among(d, col(d.account), {a for _, a in self._by_account}, could_repeat, *originals)
        )
        if any(account is None for _, account in self._by_account):  # a standard-offer provider's 810
            others += work.all(
                d, QUEUED, d.set_type == "810", col(d.account).is_(None), *originals, order=["file_id"]
            )
        sent = {each.file_id for each in others}
        recovered = set(work.existing(col(RecoveredDocument.file_id), sent))
        taken = {
            (each.partner, each.stands_for)
            for each in work.among(
                RecoveredDocument, col(RecoveredDocument.stands_for), [o.reference for o in others]
            )
        }
        others = [o for o in others if o.file_id not in recovered and (o.partner, o.reference) not in taken]
        return sorted({each.id: each for each in (*cancels, *others)}.values(), key=lambda each: each.id)

    def match(self, stored: OutboundDocument) -> None:
        work, document = self._work, read_document(self._work, stored)
        is_bill = isinstance(document, Invoice) and not document.cancels
        if theirs := self._their_numbers.get((stored.partner, getattr(document, "cancels", None))):
            document = replace(document, cancels=theirs)
            body = write_body(document, work.codes_of(stored)).text
            work.update(OutboundDocument, OutboundDocument.id == stored.id, body=body)
        meaning, key = meaning_of(document), (stored.partner, stored.account)
        twin = next((each for each in self.outstanding(key) if each.meaning == meaning), None)
        if twin is None and is_bill and self._same_days(stored, document):
            # The supplier has another bill for these days. This may be the one that it replaced.
            twin = next((e for e in self._by_account[key] if e.meaning == meaning and not e.matched), None)
            if twin is None:
                self._different.append((stored, document))
        if twin:
            twin.matched, twin.stands_for = True, stored.reference
            self._their_numbers[stored.partner, stored.reference] = twin.reference
            if stored.file_id is None:
                self._withdrawn.append({"id": stored.id, "withdrawn_at": work.now})

    def outstanding(self, key: tuple[str, str | None] | None = None) -> list[RecoveredDocument]:
        """The unmatched ones, of one account or of all. A bill and its own cancel come to nothing."""
        left = [each for each in (self._by_account[key] if key else self._open) if not each.matched]
        void = {(e.partner, e.reference) for e in left} & {(e.partner, e.cancels) for e in left}
        return [e for e in left if (e.partner, e.cancels or e.reference) not in void]

    def bill_of(self, recovered: RecoveredDocument) -> Invoice | None:
        place = (
            OutboundDocument.file_id == recovered.file_id,
            OutboundDocument.position == recovered.position,
        )
        document = read_document(self._work, self._work.all(OutboundDocument, *place)[0])
        return document if isinstance(document, Invoice) and not document.cancels else None

    def cancel_what_differs(self) -> None:
        """Days that were billed again for another amount must not stand twice on the supplier's books."""
        replaced = defaultdict(list)
        for stored, document in self._different:
            for each, bill in self._same_days(stored, document):
                self.cancel(each, bill)
                replaced[each.partner].append(f"{bill.reference} ({bill.total}, now {document.total})")
        for partner, bills in replaced.items():
            cause = f"810s that {partner} had were canceled, since their days were billed differently: {some_of(bills)}"
            fix = "The supplier now agrees with the books. Check that no read or price is missing, and close this."
            self._work.flag(Trouble("restore-unmatched", f"{partner} {bills[0]}", cause, fix, partner))

    def cancel(self, recovered: RecoveredDocument, bill: Invoice) -> None:
        work = self._work
        cancel = replace(bill, reference=f"C{bill.reference[1:]}", cancels=bill.reference, date=work.today)
        work.send(prepare(work, recovered.partner, cancel, account=recovered.account))
        recovered.matched = True

    def save(self, new_files: Collection[int]) -> None:
        work, matched = self._work, [each for each in self._open if each.matched]
        work.update_all(OutboundDocument, self._withdrawn)
        work.update_all(
            RecoveredDocument, [{"id": e.id, "matched": True, "stands_for": e.stands_for} for e in matched]
        )
        left = defaultdict(list)
        for each in self.outstanding():
            whose = f"account {each.account}" if each.account else "standard offer"
            left[each.file_id].append(f"{each.reference} ({whose})")
        touched = {(e.partner, e.account) for e in self._open if e.matched or e.file_id in new_files}
        files = {each.file_id for each in self._open if (each.partner, each.account) in touched}
        for file in work.among(OutboundFile, col(OutboundFile.id), files):
            if lacking := left[file.id]:
                cause = f"{file.name} went to {file.partner}, but the books lack its {file.set_type} {some_of(lacking)}"
                work.flag(
                    Trouble(
                        "restore-unmatched", file.name, cause, RELOAD, file.partner, outbound_file_id=file.id
                    )
                )
            else:
                work.clear("restore-unmatched", [file.name], "nothing in it is left unmatched")
        work.flush()

    def _same_days(self, stored: OutboundDocument, ours: Invoice) -> list[tuple[RecoveredDocument, Invoice]]:
        days = [(s.start, s.end) for s in ours.services if s.start and s.end]
        return [
            (each, bill)
            for each in self.outstanding((stored.partner, stored.account))
            if (bill := self.bill_of(each))
            and any(
                s.start < end and start < s.end
                for s in bill.services
                if s.start and s.end
                for start, end in days
            )
        ]
