"""What a run would do. Its steps are taken inside one commit that is then undone, and no file moves."""

from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy import func, select

from edi_gateway.audit.day.money import balances_now, totals_on
from edi_gateway.audit.day.proof import Proof, make_proof
from edi_gateway.daily.dropped_feeds import rehearse_dropped_feeds
from edi_gateway.daily.run import BOOKKEEPING
from edi_gateway.exchange.collecting import read_hosted_mailboxes
from edi_gateway.exchange.mailboxes import remote_mailboxes
from edi_gateway.exchange.storing import store_file
from edi_gateway.home.exceptions import OPEN
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work
from stored import col

_MOST_EXCEPTIONS = 200


@dataclass(frozen=True)
class DryRun(Proof):
    """Its money is this run's alone. Its reads are the whole day's, as the run would leave them."""

    feeds: list[str]  # the files in the feeds folder that would be loaded
    files: int  # that would be taken from hosted mailboxes
    exceptions: list[str]  # the causes of the first few that would open
    left_out: list[str]  # what these figures do not include, and why


def dry_run(gateway: Gateway) -> DryRun:
    """Other writers wait until it is over."""
    mail = read_hosted_mailboxes(gateway)
    with gateway.rehearse() as work:
        earlier, before = totals_on(work, work.today), balances_now(work)
        last_exception = work.rows(select(func.max(col(ExceptionItem.id))))[0][0] or 0
        loaded, left_out = rehearse_dropped_feeds(gateway, work)
        files = sum(
            store_file(gateway, source, file, content, work.now) is not None for source, file, content in mail
        )
        for _, step in BOOKKEEPING:
            step(gateway)
        totals = totals_on(work, work.today)
        totals.take_away(earlier)
        proof = make_proof(work, work.today, totals, before, balances_now(work))
        new = work.all(ExceptionItem, ExceptionItem.id > last_exception, OPEN, limit=_MOST_EXCEPTIONS)
        left_out += _unvisited(work)
    causes = [item.cause for item in new]
    return DryRun(**vars(proof), feeds=loaded, files=files, exceptions=causes, left_out=left_out)


def _unvisited(work: Work) -> Iterator[str]:
    for mailbox in remote_mailboxes(work):
        yield f"the mailbox of {mailbox} was not visited: a server may give each file only once"
    if not work.settings.exchange.home_folders:
        yield "the feeds folder and the hosted mailboxes are on another machine"
