"""Withdrawing reads: one that is voided, or all of a load. The next run cancels or corrects their bills."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.clock import maine_date
from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.feeds.feed import batches
from edi_gateway.feeds.tables import Load
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.corrections import note_correction, require_reason
from edi_gateway.market.accounts.customers import Customer, load_customer, load_customers
from edi_gateway.market.accounts.milestones import watch_again
from edi_gateway.market.accounts.reviews import ask_for_review
from edi_gateway.market.billing import troubles
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.enrollment.final_reads import follow_final_reads
from edi_gateway.market.enrollment.notices import tell_of_losses
from edi_gateway.market.enrollment.reads_loader import COLUMNS, follow_read, stops_service
from edi_gateway.market.enrollment.rules import Loss
from edi_gateway.market.settlement.resettling import mark_for_resettlement
from edi_gateway.market.undoing.bills import forgone_bills
from edi_gateway.market.undoing.placing_again import place_again, repeat_of, touched_by
from edi_gateway.market.undoing.timelines import Reversal
from edi_gateway.market.usage.gaps import watch_gaps
from edi_gateway.market.usage.meters import service_named
from edi_gateway.market.usage.quantities import read_subject, tidy
from edi_gateway.market.usage.tables import NOT_WITHDRAWN, Read
from partners.profile import STANDARD_OFFER
from stored import col

_CHANGEABLE = ("id", "status", "corrects", "bill_id", "net_kwh", "withdrawn_at", "load_id")


@dataclass(frozen=True)
class VoidedRead:
    account: str
    meter: str
    start: date
    end: date
    kwh: Decimal
    effects: list[str]


def void_read(gateway: Gateway, account: str, meter: str | None, end: date, reason: str) -> VoidedRead:
    """If it is a correction, the read that it corrected stands again."""
    reason = require_reason(reason)
    with gateway.write() as work:
        customer = load_customer(work, account)
        meter = service_named(customer, meter).meter
        _require_no_repeat(work, account, meter, end)
        read = _read_ending(work, account, meter, end)
        effects = withdraw_reads(work, [read], {})
        note_correction(work, [account], f"Read of meter {meter} from {read.start} to {end} voided", reason)
        return VoidedRead(account, read.meter, read.start, end, tidy(read.kwh), effects)


def _require_no_repeat(work: Work, account: str, meter: str, end: date) -> None:
    """Voiding a correction brings an older read back. The same command again must not void that one too."""
    own = work.all(Read, Read.account == account, Read.meter == meter, Read.end == end)
    if not (own and own[-1].withdrawn_at and maine_date(own[-1].withdrawn_at) == work.today):
        return
    if not work.count(Load, Load.id == own[-1].load_id, col(Load.undone_at).is_not(None)):
        raise InputError(
            f"the last read of meter {meter} up to {end} was voided today. To withdraw one that it had "
            "corrected too, undo that one's load, or void it tomorrow",
            field="end",
        )


def _read_ending(work: Work, account: str, meter: str, end: date) -> Read:
    """The live read or, if that is what is left of one, the read that it is left of."""
    own = work.all(Read, Read.account == account, Read.meter == meter, NOT_WITHDRAWN)
    live = [read for read in own if read.status != "replaced"]
    for read in (each for each in live if each.end == end):
        sources = (
            r for r in reversed(own) if not r.remnant and (r.load_id, r.reason) == (read.load_id, read.reason)
        )
        return next(r for r in sources if r.start <= read.start and end <= r.end) if read.remnant else read
    ends = ", ".join(map(str, sorted(read.end for read in live)[-4:])) or "none"
    raise NotFoundError(
        f"account {account} has no read of meter {meter} that ends on {end}; its last reads end on: {ends}",
        field="end",
    )


def withdraw_reads(
    work: Work, reads: Sequence[Read], later: Mapping[str, list[Read]], unvoided: Collection[int] = ()
) -> list[str]:
    """Say what has happened.

    `later` has the rows of later loads, by account. `unvoided` are the ids of reads that are no longer void.
    """
    by_account: defaultdict[str, list[Read]] = defaultdict(list)
    for read in reads:
        by_account[read.account].append(read)
    billed, standing, said, districts = set[int](), 0, list[str](), set[str]()
    for numbers in batches(sorted(by_account), 2000):
        customers = load_customers(work, numbers)
        stored = work.grouped(Read, col(Read.account), numbers, NOT_WITHDRAWN)
        current = {b.id for b in work.among(Bill, col(Bill.account), numbers, col(Bill.cancelled).is_(None))}
        forgone = forgone_bills(work, numbers)
        changed, added = list[Read](), list[Read]()
        for number in numbers:
            gone, rows = by_account[number], later.get(number, [])
            others = [read for read in stored[number] if all(read.id != each.id for each in gone)]
            for read in list(gone) if rows else ():
                if repeat := repeat_of(customers[number], read, [*others, *rows]):  # so its bill stands too
                    read.load_id, standing = repeat.load_id, standing + 1
                    gone.remove(read)
                    changed.append(read)
            back = [read for read in others if read.id in unvoided]
            others = [read for read in others if read.id not in unvoided]
            touched = back + touched_by(customers[number], gone + back, [*others, *rows])
            kept, new = [r for r in touched if r.id], [r for r in touched if not r.id]
            replaced = [read for read in kept if read.status == "replaced"]
            added += place_again(customers[number], kept, new, current, forgone)
            standing += sum(read.status != "replaced" for read in replaced)
            for read in gone:
                read.status, read.withdrawn_at = "replaced", work.now
            changed += gone + kept
        work.update_records(Read, _CHANGEABLE, changed)
        work.add_records(Read, COLUMNS, added)
        standing += sum(read.status != "replaced" for read in added)
        billed |= {read.bill_id for read in changed if read.status == "replaced" and read.bill_id in current}
        districts |= {customer.account.district for customer in customers.values()}
        revived = [read for read in changed if read.id in unvoided and read.status != "replaced"]
        said += _reopen(work, customers, [r for n in numbers for r in by_account[n]], added + revived)
        _watch(work, customers, changed)
    said[:0] = [f"Earlier reads that are back in effect: {standing:,}."] if standing else []
    said[:0] = [f"Bills that the next run cancels or corrects: {len(billed):,}."] if billed else []
    return said + mark_for_resettlement(
        work, districts, min((read.start for read in reads), default=date.max)
    )


def _watch(work: Work, customers: Mapping[str, Customer], changed: list[Read]) -> None:
    by_start = sorted(changed, key=lambda read: read.start, reverse=True)
    watch_again(work, by_start[-1].start)
    ask_for_review(work, {read.account: read.start for read in by_start})
    work.clear(troubles.ASIDE, [read_subject(read) for read in changed if read.withdrawn_at], "withdrawn")
    watch_gaps(work, customers, anywhere=True)


def _reopen(work: Work, customers: Mapping[str, Customer], gone: list[Read], added: list[Read]) -> list[str]:
    """Take back the closings and disconnections that the reads made, unless a new customer has followed."""
    stops, said = [read for read in (*gone, *added) if stops_service(read)], []
    untold: list[Read] = []  # closings that stand, with no final 810 to come
    if not stops:
        return []
    reversal = Reversal(work, {customers[read.account] for read in stops})
    with work.untold():
        for read in sorted(stops, key=lambda read: (read.end, not read.withdrawn_at)):
            customer = customers[read.account]
            if not read.withdrawn_at:
                follow_read(work, customer, read)
            elif read.end in customer.facts.newcomers:
                said.append(f"Account {read.account} stays closed on {read.end}: a new customer followed.")
                untold += [] if read.bill_id else [read]
            else:
                everything = (*customer.timeline.events, *customer.timeline.withdrawn)
                own = [event for event in everything if (event.start, event.source) == (read.end, "read")]
                reversal.take_back(customer, own)
                for event in own:
                    event.source = None  # so that another read of that day can stop the service again
                follow_final_reads(work, customer, read.end)
    for read in untold:
        customer = customers[read.account]
        if (supplier := customer.timeline.supplier_on(read.end - DAY)) != STANDARD_OFFER:
            tell_of_losses(work, customer, [Loss(supplier, read.end)])
    return reversal.finish() + said
