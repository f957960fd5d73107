"""What became of each account's reads and review, and the exceptions that say so."""

from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from typing import Any

from edi_gateway.basics.money import ZERO
from edi_gateway.home.exceptions import Trouble, open_of_kind
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import Review
from edi_gateway.market.billing import troubles
from edi_gateway.market.billing.matching import Record
from edi_gateway.market.billing.reconciling import Difference, Outcome
from edi_gateway.market.billing.replacing import NewBill
from edi_gateway.market.usage.gaps import watch_gaps
from edi_gateway.market.usage.overlaps import first_status
from edi_gateway.market.usage.quantities import kind_of, read_subject
from edi_gateway.market.usage.tables import Read
from stored import col


class Marks:
    """Collects the rows of many accounts, to be saved at once."""

    def __init__(self, work: Work) -> None:
        self._work = work
        self._reads: list[dict[str, Any]] = []
        self._reviews: list[dict[str, Any]] = []
        self._accounts: set[str] = set()
        self._held: list[Trouble] = []
        self._reviewed: set[str] = set()
        self._faultless: list[str] = []

    def note(
        self,
        record: Record,
        outcome: Outcome,
        issued: list[Difference],
        bills: Sequence[NewBill],
        aside: list[tuple[Read, Trouble]],
    ) -> None:
        work, number = self._work, record.customer.number
        self._reads += (billed := _billed(bills))
        for read in record.reads:
            if read.status == "aside" and read.id not in (
                *(r.id for r, _ in aside),
                *(r["id"] for r in billed),
            ):
                self._set_unbilled(read, first_status(kind_of(read)))  # it waits for the rest of its period
        for read, trouble in aside:
            standing = {bill.id for bill in record.bills} - {old.id for each in issued for old in each.old}
            if read.status != "aside" and read.bill_id not in standing:
                self._set_unbilled(read, "aside")
                work.flag(trouble)
        self._accounts.add(number)
        left = []
        if len(issued) < len(outcome.differences):
            left = [each for each in outcome.differences if not any(each is done for done in issued)]
            self._held += [troubles.held(number, each, each.hold) for each in left if each.hold]
        if unbilled := troubles.unbilled(number, outcome.faults):
            work.flag(unbilled)
        else:
            self._faultless.append(number)
        if record.changed_since is not None:
            self._reviewed.add(number)
            if left or outcome.faults:
                stale = [each for each in left if each.stale and not each.hold]
                self._reviews.append(
                    {
                        "account": number,
                        "done": not outcome.faults,
                        "stale_bills": sum(len(each.old) for each in stale),
                        "difference": sum((each.should_be - each.billed for each in stale), ZERO),
                    }
                )

    def _set_unbilled(self, read: Read, status: str) -> None:
        self._reads.append({"id": read.id, "status": status, "bill_id": None, "rate": None, "net_kwh": None})

    def save(self) -> None:
        work = self._work
        work.update_all(Read, self._reads)
        work.update_all(Review, self._reviews)
        if clean := self._reviewed - {row["account"] for row in self._reviews}:
            work.delete(Review, col(Review.account).in_(clean))
        if self._reviewed:
            watch_gaps(work, self._reviewed, anywhere=True)
        for trouble in self._held:
            work.flag(trouble)
        open_holds = open_of_kind(work, troubles.HELD)
        over = {item.subject for item in open_holds if item.account in self._accounts}
        work.clear(
            troubles.HELD,
            over - {each.subject for each in self._held},
            "it is billed, or its input has changed",
        )
        work.clear(troubles.UNBILLED, self._faultless, "billed")
        self._clear_reads_no_longer_aside()

    def _clear_reads_no_longer_aside(self) -> None:
        work = self._work
        named = [item for item in open_of_kind(work, troubles.ASIDE) if item.account in self._accounts]
        still = work.among(Read, col(Read.account), {item.account for item in named}, Read.status == "aside")
        over = {item.subject for item in named} - set(map(read_subject, still))
        work.clear(troubles.ASIDE, over, "it can be billed, or has been corrected")


def _billed(bills: Iterable[NewBill]) -> Collection[dict[str, Any]]:
    """Each read's new columns. One that spans two customers names the later bill, and has the kWh of both."""
    rows: dict[int, dict[str, Any]] = {}
    for bill in bills:
        draft = bill.draft
        status = "waiting" if draft.unpriced else "billed"  # each run tries again to price its supply
        for read in draft.period.reads:
            own = [(leg, each) for leg in draft.legs for each in leg.segments if each.read is read]
            counted = own or [
                (leg, each)
                for leg in draft.legs
                for each in leg.segments
                if each.read.meter == read.meter and read.start <= each.start < read.end
            ]
            kwh: Decimal | None = None
            lit = read.deemed or (not read.kwh and any(each.quantities["kwh"] for _, each in own))
            if draft.content.net_billing or lit:
                before = (rows[read.id]["net_kwh"] if read.id in rows else None) or Decimal(0)
                kwh = sum((each.quantities["kwh"] for _, each in counted), before)
            rate = counted[-1][0].basis.rate if counted else None
            rows[read.id] = {
                "id": read.id,
                "status": status if own else "divided",
                "bill_id": bill.id,
                "rate": rate,
                "net_kwh": kwh,
            }
    return rows.values()
