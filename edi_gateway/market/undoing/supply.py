"""`account undo`: an enrollment, a drop, a move or a closing, pending or in effect."""

from dataclasses import dataclass

from edi_gateway.basics.errors import NotFoundError
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.corrections import note_correction, require_reason
from edi_gateway.market.accounts.customers import Customer, load_customer
from edi_gateway.market.accounts.timeline import CHANGED, Event
from edi_gateway.market.billing.stale import bills_to_change
from edi_gateway.market.settlement.resettling import mark_for_resettlement
from edi_gateway.market.undoing.timelines import Reversal, name_of, require_same_customers

_ONLY_BY_NUMBER = (CHANGED, "first-load", "inactive", "reconnected")
_OTHER_HALF = {"moved-out": "moved-in", "moved-in": "moved-out"}


@dataclass(frozen=True)
class UndoneEvent:
    account: str
    event: int
    done: bool  # otherwise this is a preview
    effects: list[str]


def undo_event(
    gateway: Gateway, account: str, reason: str, number: int | None = None, *, preview: bool = False
) -> UndoneEvent:
    """Without a number it is the last one recorded. If that is undone already, nothing more is."""
    reason = require_reason(reason)
    with gateway.rehearse() if preview else gateway.write() as work:
        customer = load_customer(work, account)
        event = _chosen(customer, number)
        if event.withdrawn:
            when = f"was undone on {event.undone_on}" if event.undone_on else "is withdrawn already"
            said = f"The {name_of(event)} {when}. Nothing more is changed; to undo another event, give its number."
            return UndoneEvent(account, event.sequence, not preview, [said])
        parts = [(customer, _parts_of(customer, event)), *_other_half(work, customer, event)]
        reversal, what = Reversal(work, (each for each, _ in parts)), f"Undone: the {name_of(event)}"
        for each, events in parts:
            newcomers = set(each.facts.newcomers)
            reversal.take_back(each, events)
            for part in events:
                part.undone_on = work.today
            require_same_customers(each, newcomers)
        accounts = [each.number for each, _ in parts]
        effects = [f"{what}.", *reversal.finish(), *bills_to_change(work, accounts)]
        effects += mark_for_resettlement(work, {each.account.district for each, _ in parts}, event.start)
        note_correction(work, accounts, what, reason)
        return UndoneEvent(account, event.sequence, not preview, effects)


def _chosen(customer: Customer, number: int | None) -> Event:
    timeline = customer.timeline
    for event in sorted((*timeline.events, *timeline.withdrawn), key=lambda event: -event.sequence):
        usual = event.cause not in _ONLY_BY_NUMBER and (event.undone_on or not event.withdrawn)
        if event.sequence == number or (number is None and usual):
            return event
    which = "enrollment, drop, move or closing to undo" if number is None else f"event {number}"
    raise NotFoundError(
        f"account {customer.number} has no {which}; `account show` lists its events", field="event"
    )


def _parts_of(customer: Customer, event: Event) -> list[Event]:
    """One drop can end several periods of supply."""

    def is_part(other: Event) -> bool:
        if event.leaver:
            same_request = (other.recorded_at, other.reference) == (event.recorded_at, event.reference)
            return same_request and (other.cause, other.leaver) == (event.cause, event.leaver)
        return other is event

    return [other for other in customer.timeline.events if is_part(other)]


def _other_half(work: Work, customer: Customer, event: Event) -> list[tuple[Customer, list[Event]]]:
    if event.cause not in _OTHER_HALF or event.other_account is None:
        return []
    other = load_customer(work, event.other_account)
    wanted = (_OTHER_HALF[event.cause], customer.number, event.recorded_at)
    return [
        (
            other,
            [e for e in other.timeline.events if (e.cause, e.other_account, e.recorded_at) == wanted][-1:],
        )
    ]
