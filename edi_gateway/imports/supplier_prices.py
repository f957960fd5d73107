"""Prices that a supplier sends itself, by portal, API or mailbox.

A file loads whole or not at all, as an ordinary numbered load. So the file of a load never holds a row that the
supplier may not load, and reading it again after an undo is safe.
"""

import json
import zlib
from collections.abc import Iterator
from dataclasses import astuple, dataclass, replace
from datetime import datetime
from functools import partial
from typing import Literal

from edi_gateway.access import audit_log
from edi_gateway.basics.clock import maine_date
from edi_gateway.basics.errors import InputError
from edi_gateway.exchange.intake import PRICE_FILES, content_of
from edi_gateway.exchange.tables import InboundFile
from edi_gateway.feeds.feed import Options
from edi_gateway.feeds.table import Problem, Row, Table, read_table
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.imports.importing import import_feed
from edi_gateway.imports.prices import PRICES, Effects, load_prices
from edi_gateway.market.billing.price_reach import Reach
from edi_gateway.market.suppliers import submissions
from edi_gateway.market.suppliers.options import options_of
from edi_gateway.market.suppliers.plausibility import doubts_about
from edi_gateway.market.suppliers.price_rows import PriceRow, SentList, price_rows
from edi_gateway.market.suppliers.prices import charges_of
from edi_gateway.market.suppliers.submissions import WAITING, Submission
from edi_gateway.market.suppliers.tables import IN_EFFECT, PriceList, PriceSubmission

LARGEST_FILE = 2_000_000
_MOST_PROBLEMS = 200
_COLUMNS = [replace(each, required=False) if each.name == "partner" else each for each in PRICES.columns]


@dataclass(frozen=True)
class SubmissionPreview:
    status: Literal["loaded", "waiting", "unchanged", "rejected"]  # that it would have
    prices: list[PriceRow]
    reach: list[Reach]
    doubts: list[str]  # why it would wait for approval
    problems: list[Problem]  # the first two hundred, errors first


def preview_submission(gateway: Gateway, partner: str, content: bytes, name: str) -> SubmissionPreview:
    """What sending it now would do. Nothing is stored."""
    return _rehearse(gateway, partner, content, name, gateway.clock.now())[0]


def submit_prices(
    gateway: Gateway, partner: str, content: bytes, name: str, *, file: InboundFile | None = None
) -> Submission:
    """Load it, hold it for approval, or reject it, and keep a record either way. `file` is the mailbox's."""
    with gateway.write() as work:
        received = file.received_at if file else work.now
        found, lists = _rehearse(gateway, partner, content, name, received)
        prices = submissions.stored_lists(lists)
        overtaken = [] if found.status == "rejected" else _waiting_with(work, partner, lists)
        # The same prices again lose none of the notice that they have given.
        received = min([received, *(each.received_at for each in overtaken if each.prices == prices)])
        number = work.add(
            PriceSubmission,
            partner=partner,
            name=name,
            sent_by=gateway.actor,
            received_at=received,
            inbound_file_id=file.id if file else None,
            status=found.status,
            prices=prices,
            doubts=json.dumps(found.doubts),
            problems=_stored(found.problems),
            load_id=_load(gateway, partner, content, name, received) if found.status == "loaded" else None,
            compressed=zlib.compress(content) if found.status == "waiting" else None,
        )
        for each in overtaken:
            note = f"Submission {number} has a list for the same bill code and date."
            submissions.conclude(work, each.id, "replaced", by=gateway.actor, note=note)
        return submissions.announce(work, number)


def preview_approval(gateway: Gateway, number: int) -> SubmissionPreview:
    with gateway.read() as work:
        row = submissions.waiting_row(work, number)
    found, _ = _rehearse(gateway, row.partner, _file_of(row), row.name, row.received_at)
    if found.status == "rejected":
        raise InputError(f"these prices can no longer load, so reject them: {found.problems[0].message}")
    return replace(found, status="loaded") if found.status == "waiting" else found


def approve(gateway: Gateway, number: int) -> Submission:
    """It loads as if it had when it came. A bill issued meanwhile that it should have priced becomes stale."""
    with gateway.write() as work:
        found, row = preview_approval(gateway, number), submissions.waiting_row(work, number)
        load = None
        if found.status == "loaded":
            load = _load(gateway, row.partner, _file_of(row), row.name, row.received_at)
        problems = _stored(found.problems)
        return submissions.conclude(
            work, number, found.status, by=gateway.actor, load_id=load, problems=problems
        )


def take_file(gateway: Gateway, file: InboundFile) -> bool:
    """False if another process got there first, or the file is only being read again."""
    partner, sender = file.source, gateway.acting_as(f"mailbox:{file.source}")
    with gateway.write() as work:
        if not work.update(InboundFile, InboundFile.id == file.id, *PRICE_FILES, status="read"):
            return False
        if work.count(
            PriceSubmission, PriceSubmission.partner == partner, PriceSubmission.inbound_file_id == file.id
        ):
            return False
        made = submit_prices(sender, partner, content_of(file), file.name, file=file)
        details = {"id": made.id, "file": file.name, "status": made.status, "load": made.load}
        audit_log.record(sender, "supplier-prices submit", partner, details)
        return True


def _rehearse(
    gateway: Gateway, partner: str, content: bytes, name: str, received: datetime
) -> tuple[SubmissionPreview, list[SentList]]:
    effects = Effects()
    with gateway.rehearse() as work:
        work.partner(partner)
        later = work.all(
            PriceList, PriceList.supplier == partner, PriceList.received_at > received, IN_EFFECT
        )
        work.received_at = received
        try:
            problems = _try_loading(work, partner, content, name, effects)
        finally:
            work.received_at = None
        problems += _overtaken_by(later, effects, name)
        problems = sorted(problems, key=lambda problem: problem.severity)[:_MOST_PROBLEMS]
        prices = price_rows(effects.lists)
        if problems and problems[0].severity == "error":
            return SubmissionPreview("rejected", prices, [], [], problems), effects.lists
        if not effects.new:
            return SubmissionPreview("unchanged", prices, [], [], problems), effects.lists
        doubts = list(_doubts(gateway, partner, effects))
    found = SubmissionPreview("waiting" if doubts else "loaded", prices, effects.reach, doubts, problems)
    return found, effects.lists


def _try_loading(work: Work, partner: str, content: bytes, name: str, effects: Effects) -> list[Problem]:
    if len(content) > LARGEST_FILE:
        return [_error(f"{name} is over {LARGEST_FILE:,} bytes; send it in parts")]
    try:
        table = read_table(content, name, _COLUMNS)
        table.keep_only(partial(_may_load, partner, table))
        load_prices(work, table, effects)
    except InputError as error:
        return [_error(str(error))]
    return table.problems + (
        [] if effects.lists or table.refused else [_error(f"{name} has no prices in it")]
    )


def _may_load(partner: str, table: Table, row: Row) -> bool:
    """Another's row is rejected before anything is looked up, so the answer tells nothing of that other."""
    if row.values.setdefault("partner", partner) != partner:
        table.refuse(row, "partner", f"you can send only your own prices: write {partner}, or leave it blank")
    elif "reason" in row.values:
        table.refuse(row, "reason", "only the utility can load a correction; ask its EDI coordinator")
    else:
        return True
    return False


def _overtaken_by(later: list[PriceList], effects: Effects, name: str) -> Iterator[Problem]:
    """The last list to be loaded wins, so an older one must not be loaded after a newer."""
    new = {(each.code, each.effective) for each in effects.new}
    for each in later:
        if (each.code.upper(), each.effective) in new:
            came = maine_date(each.received_at)
            yield _error(
                f"{name}: a newer list for {each.code} from {each.effective} came on {came}, and is loaded"
            )


def _doubts(gateway: Gateway, partner: str, effects: Effects) -> Iterator[str]:
    limits = gateway.settings.supplier_prices
    for sent, before in effects.new.items():
        for doubt in doubts_about(charges_of(sent.charges), before, limits):
            yield f"{sent.code} from {sent.effective}: {doubt}"
    if count := len(effects.billed):
        yield f"it may change bills already issued, to {count:,} account{'s' * (count > 1)}"
    if limits.approve_all or options_of(gateway, partner).approve_prices:
        yield f"the utility approves all of {partner}'s prices"


def _waiting_with(work: Work, partner: str, lists: list[SentList]) -> list[PriceSubmission]:
    """The supplier's waiting submissions that have a list for one of the same codes and dates."""
    named = {(each.code, each.effective) for each in lists}
    return [
        row
        for row in work.all(PriceSubmission, WAITING, PriceSubmission.partner == partner)
        if any((each.code, each.effective) in named for each in submissions.lists_of(row))
    ]


def _load(gateway: Gateway, partner: str, content: bytes, name: str, received: datetime) -> int | None:
    done = import_feed(
        gateway, "prices", content, name, options=Options(partner=partner), received_at=received
    )
    if done.refused:
        raise InputError(next(each.message for each in done.problems if each.severity == "error"))
    return done.load


def _file_of(row: PriceSubmission) -> bytes:
    return zlib.decompress(row.compressed or b"")


def _error(message: str) -> Problem:
    return Problem(None, None, "error", message)


def _stored(problems: list[Problem]) -> str:
    return json.dumps([astuple(each) for each in problems])
