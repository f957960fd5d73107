"""Undoing a load of accounts: its statements, its closings and openings, and the accounts that it added."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import asdict
from datetime import date
from typing import Any

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.errors import InputError
from edi_gateway.exchange.withdrawing import unsent_documents, withdraw_documents
from edi_gateway.feeds.feed import Undoing, batches
from edi_gateway.home.exceptions import OPEN
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customers, save_customers, save_facts
from edi_gateway.market.accounts.milestones import FIRST_LOAD, watch_again
from edi_gateway.market.accounts.reviews import ask_for_review
from edi_gateway.market.accounts.supply_log import log_supply
from edi_gateway.market.accounts.tables import (
    Account,
    AccountStatement,
    Milestone,
    Review,
    Service,
    SupplyEvent,
)
from edi_gateway.market.accounts.timeline import BEGINNING, Timeline
from edi_gateway.market.billing.run import settle_accounts
from edi_gateway.market.billing.stale import bills_to_change
from edi_gateway.market.enrollment.account_changes import changes_between
from edi_gateway.market.enrollment.final_reads import follow_final_reads
from edi_gateway.market.enrollment.notices import tell_of_changes
from edi_gateway.market.enrollment.tables import PendingOrder
from edi_gateway.market.ledger.posting import OWED
from edi_gateway.market.ledger.tables import Arrangement, Charge, Payment, Receivable
from edi_gateway.market.settlement.resettling import mark_for_resettlement
from edi_gateway.market.settlement.tables import Telemetering
from edi_gateway.market.undoing.timelines import Reversal, require_same_customers
from edi_gateway.market.usage.tables import NOT_WITHDRAWN, BankedKwh, IntervalDay, Read
from edi_gateway.store.transaction import table_of
from stored import Stored, col

_OBSTACLES_NAMED = 5


def undo_accounts(undoing: Undoing) -> None:
    work, load = undoing.work, undoing.load
    added = {account.number: account for account in work.all(Account, Account.load_id == load)}
    said = [s for s in work.all(AccountStatement, AccountStatement.load_id == load) if s.account not in added]
    since = {s.account: s.effective for s in sorted(said, key=lambda each: each.effective, reverse=True)}
    before = load_customers(work, since)
    reversal = _withdraw(undoing, said)
    work.update(Account, Account.load_id == load, withdrawn=True)
    if work.first(Account, col(Account.withdrawn).is_(None)) is None:
        work.delete(Milestone, Milestone.name == FIRST_LOAD)
    with work.untold():
        undoing.load_later_rows(lambda values: values["account"] in since or values["account"] in added)
        again = load_customers(work, since)
        for number, customer in again.items():
            if customer.meters.keys() != before[number].meters.keys() or len(customer.meters) > 1:
                follow_final_reads(work, customer, since[number])
        save_customers(work, again.values())
    gone = [account.number for account in work.all(Account, Account.load_id == load)]
    _require_nothing_depends(work, gone, load_customers(work, [*since, *added]))
    undoing.effects[:0] = [
        f"Accounts put back as they were: {len(since):,}. Accounts removed: {len(gone):,}."
    ]
    undoing.effects += reversal.finish()
    _tell_of_changes(undoing, before, since)
    undoing.accounts = {*since, *added} - _remove(work, gone)
    since |= dict.fromkeys(added.keys() - gone, BEGINNING)
    ask_for_review(work, since)
    watch_again(work, min(since.values(), default=work.today))
    undoing.effects += bills_to_change(work, since)
    districts = {each.district for each in (*added.values(), *(c.account for c in before.values()))}
    first = min([*since.values(), *(added[n].first_loaded or BEGINNING for n in gone)], default=date.max)
    undoing.effects += mark_for_resettlement(work, districts, first)


def _withdraw(undoing: Undoing, said: list[AccountStatement]) -> Reversal:
    work = undoing.work
    keys = [{"account": each.account, "sequence": each.sequence} for each in said]
    work.update_all(AccountStatement, [key | {"withdrawn_at": work.now} for key in keys])
    customers = load_customers(work, {each.account for each in said})
    reversal, statuses = Reversal(work, customers.values()), []
    for customer in customers.values():
        newcomers, timeline = set(customer.facts.newcomers), customer.timeline
        made = [event for event in (*timeline.events, *timeline.withdrawn) if event.load_id == undoing.load]
        reversal.take_back(customer, made)
        statuses += [{"number": customer.number, "fed_status": None}] if made else []
        require_same_customers(customer, newcomers)
    save_customers(work, customers.values())
    save_facts(work, customers.values())
    work.update_all(Account, statuses)
    return reversal


def _tell_of_changes(undoing: Undoing, before: Mapping[str, Customer], since: Mapping[str, date]) -> None:
    """An 814-3 that has not left is withdrawn. Another is then needed only if a later load has changed the account."""
    work = undoing.work
    unsent = unsent_documents(work, "814", since)
    own = [each for each in unsent if each.kind == "814-3" and each.load_id == undoing.load]
    withdraw_documents(work, [each.id for each in own])
    later = set(work.distinct(col(AccountStatement.account), col(AccountStatement.load_id) > undoing.load))
    never_told = {each.account for each in own} - later
    for number, customer in load_customers(work, since.keys() - never_told).items():
        day = max(since[number], work.today)
        changes = changes_between(before[number].facts.on(day), customer.facts.on(day))
        if any(each.account == number for each in own):  # a later load may say the same
            changes |= changes_between(customer.facts.on(since[number] - DAY), customer.facts.on(day))
        if changes:
            tell_of_changes(work, customer, tuple(sorted(changes)), since[number])


def _require_nothing_depends(work: Work, gone: list[str], customers: Mapping[str, Customer]) -> None:
    for numbers in batches(gone, 2000):  # so that the bills of reads already withdrawn are canceled
        settle_accounts(work, numbers)
    obstacles = list(dict(_obstacles(work, set(gone), customers)).items())
    if obstacles:
        named = "; ".join(f"{first} (account {account})" for first, account in obstacles[:_OBSTACLES_NAMED])
        more = len(obstacles) - _OBSTACLES_NAMED
        raise InputError(
            f"what came later needs this load's accounts or meters. First {named}"
            + f"; and {more:,} more" * (more > 0)
        )


def _obstacles(work: Work, gone: set[str], customers: Mapping[str, Customer]) -> Iterator[tuple[str, str]]:
    """What to do first, and an account that it concerns."""

    def of(model: Any, *where: Any) -> Iterator[Any]:
        return work.among(model, model.account, gone, *where)

    for read in work.among(Read, col(Read.account), customers, NOT_WITHDRAWN, Read.status != "replaced"):
        if read.account in gone or read.meter not in customers[read.account].meters:
            yield (
                (f"undo load {read.load_id}" if read.load_id else f"void the read of {read.end}"),
                read.account,
            )
    for day in work.among(IntervalDay, col(IntervalDay.account), customers):
        if day.account in gone or day.meter not in customers[day.account].meters:
            yield f"undo the loads of meter {day.meter}'s intervals", day.account
    for banked in of(BankedKwh, col(BankedKwh.withdrawn_at).is_(None)):
        yield f"undo load {banked.load_id}", banked.account
    for payment in of(
        Payment, col(Payment.status).in_(("waiting", "posted")), col(Payment.returns).is_(None)
    ):
        yield f"void payment {payment.id}, or undo its load", payment.account
    for charge in of(Charge, col(Charge.status).in_(("open", "held"))):
        yield f"void charge {charge.name}, or undo its load", charge.account
    for debt in of(Receivable, OWED):
        yield "undo the opening balances, or adjust what is owed", debt.account
    for event in of(SupplyEvent, col(SupplyEvent.withdrawn_at).is_(None), col(SupplyEvent.load_id).is_(None)):
        yield f"take back event {event.sequence} with `account undo`", event.account
    for order in of(PendingOrder, col(PendingOrder.status).in_(("expected", "held"))):
        yield f"cancel pending order {order.id}", order.account


def _remove(work: Work, gone: list[str]) -> set[str]:
    """Give those that are deleted. One with a record of its own stays, out of service from the beginning."""
    recorded: tuple[Any, ...] = (
        Receivable,
        Payment,
        PendingOrder,
        Arrangement,
        Telemetering,
        BankedKwh,
        Charge,
    )
    kept = {number for model in recorded for number in work.existing(model.account, gone)}
    customers = load_customers(work, kept)
    for customer in customers.values():
        customer.timeline.withdraw(customer.timeline.events)
        customer.timeline.add(BEGINNING, "inactive", source="feed")
    save_customers(work, customers.values())
    unused = set(gone) - kept
    for item in work.among(ExceptionItem, col(ExceptionItem.account), gone, OPEN):
        work.clear(item.kind, [item.subject], "its account was removed")
    _delete(work, unused, Read, Review, AccountStatement, SupplyEvent, Service)
    log_supply(work, {number: Timeline() for number in sorted(unused)})
    work.delete_all(Account, [{"number": number} for number in unused])
    return unused


def clear_accounts(work: Work, numbers: Collection[str]) -> list[SupplyEvent]:
    """Make way for withdrawn accounts to be loaded anew. Give the events that came from elsewhere, which stand."""
    events = work.among(SupplyEvent, col(SupplyEvent.account), numbers)
    standing = [e for e in events if e.source == "read" or (e.load_id is None and e.source != "feed")]
    _delete(work, numbers, AccountStatement, SupplyEvent, Service)
    return standing


def append_events(work: Work, events: list[SupplyEvent]) -> None:
    """After those that their accounts now begin with."""
    stored = work.grouped(SupplyEvent, col(SupplyEvent.account), {event.account for event in events})
    rows = []
    for account in {event.account for event in events}:
        own = sorted((e for e in events if e.account == account), key=lambda event: event.sequence)
        places = {event.sequence: at for at, event in enumerate(own, len(stored[account]) + 1)}
        rows += [
            asdict(e) | {"sequence": places[e.sequence], "displaced_by": places.get(e.displaced_by or 0)}
            for e in own
        ]
    work.add_all(SupplyEvent, rows)


def _delete(work: Work, accounts: Collection[str], *models: type[Stored]) -> None:
    for numbers in batches(sorted(accounts), 5000):
        for model in models:
            work.delete(model, table_of(model).c.account.in_(numbers))
