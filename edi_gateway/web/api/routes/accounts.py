from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from edi_gateway.desk import account_story as story
from edi_gateway.desk import search
from edi_gateway.desk.links import link_to
from edi_gateway.desk.words import day_name, figure, owner_name
from edi_gateway.market.accounts.tables import Account
from edi_gateway.market.charges.kinds import ConnectionFee, TransferFee
from edi_gateway.market.enrollment import drops, moves, service_status
from edi_gateway.market.enrollment.actual_read import record_actual_read
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Day, Key, Kwh
from edi_gateway.web.api.operation import Form, Notice
from edi_gateway.web.api.paging import KeyCursor, Limit, Page, cut
from edi_gateway.web.api.routing import Routes
from partners.profile import STANDARD_OFFER, District
from stored import col

routes = Routes("Accounts")


class Drop(Body):
    on: Day | None = None
    """An off-cycle date, which has a fee. Default: the next read."""
    actual_read: bool = False
    """Read the meter rather than prorate."""


class ActualRead(Body):
    on: Day
    kwh: Kwh
    """The kWh used since the last cycle read."""
    meter: Key | None = None
    """Required if the account has several meters."""
    generated_kwh: Kwh | None = None
    """Sent to the grid since the last cycle read, under net billing."""


class NewMove(Body):
    new_account: Key
    """Already imported."""
    on: Day
    """The day the old account closes."""
    moves_in: Day | None = None
    """The day the new one starts, if later."""
    fee: TransferFee | None = None
    """To charge on the new account's first bill."""


class Activation(Body):
    on: Day | None = None
    """Today, unless earlier."""
    fee: ConnectionFee | None = None
    """To charge on the next bill."""


class Deactivation(Body):
    on: Day | None = None
    """Today, unless earlier."""
    cause: service_status.Cause
    """Use disconnected for non-payment."""


@dataclass(frozen=True)
class AccountSummary:
    account: str
    name: str
    district: str
    cycle: str
    address: str | None
    city: str | None


@dataclass(frozen=True)
class SupplyDay:
    account: str
    supplier: str
    on: date


@dataclass(frozen=True)
class OutOfService:
    account: str
    on: date


@dataclass(frozen=True)
class HeldRead:
    account: str
    start: date
    end: date
    kwh: Decimal


@routes.get("/search")
def search_everything(call: Call, q: Key) -> search.Found:
    """Find an account, name, reference, control number or trace number"""
    return search.search(call.gateway, q)


@routes.get("/accounts")
def list_accounts(
    call: Call,
    district: District | None = None,
    cycle: Key | None = None,
    limit: Limit = 100,
    cursor: KeyCursor = None,
) -> Page[AccountSummary]:
    """List accounts, by number

    They are made and changed by the `accounts` feed.
    """
    asked = [
        column == value for column, value in ((Account.district, district), (Account.cycle, cycle)) if value
    ]
    with call.gateway.read() as work:
        rows = work.all(Account, col(Account.number) > (cursor or ""), *asked, limit=limit + 1)
    found = [AccountSummary(a.number, a.name, a.district, a.cycle, a.address, a.city) for a in rows]
    return cut(found, limit, "account")


@routes.get("/accounts/{account}")
def show_account(call: Call, account: Key) -> story.AccountStory:
    """An account's supplier, history, bills and ledger"""
    return story.show_account(call.gateway, account)


_DROP = Form(
    "account",
    "Drop to standard offer",
    lambda left: Notice(
        f"Account {left.account} leaves {left.supplier} on {day_name(left.on)}.",
        link_to("account", left.account),
    ),
    when=lambda account: account.in_service and account.supplier != STANDARD_OFFER,
    labels={"on": "Off cycle, on", "actual_read": "Read the meter, rather than prorate"},
    hints={
        "on": "Blank is the next regular read or, if the meter is to be read, the next business day.",
        "actual_read": "",
    },
)


@routes.change(
    "/accounts/{account}/drop",
    "account drop",
    form=[_DROP, replace(_DROP, on="drops", at="", when=lambda _: True, placed=True)],
)
def drop_supplier(call: Call, account: Key, body: Drop) -> SupplyDay:
    """The customer asks to return to standard offer"""
    loss = drops.customer_drop(call.gateway, account, body.on, actual_read=body.actual_read)
    return SupplyDay(account, loss.supplier, loss.day)


_READ = Form(
    "account",
    "Record the read",
    lambda read: f"{figure(read.kwh)} kWh since {day_name(read.start)} is held for the next bill.",
    labels={"on": "Read on"},
)


@routes.change(
    "/accounts/{account}/actual-read",
    "account actual-read",
    form=[
        _READ,
        replace(
            _READ,
            on="exception",
            when=lambda item: item.kind == "actual-read-due",
            fills=lambda item: {"account": item.account},
            placed=True,
        ),
    ],
)
def record_read(call: Call, account: Key, body: ActualRead) -> HeldRead:
    """Record the read taken for an off-cycle drop

    The next bill splits the usage at this read. Nothing is sent to the supplier before then.
    """
    start = record_actual_read(call.gateway, account, body.on, body.kwh, body.meter, body.generated_kwh)
    return HeldRead(account, start, body.on, body.kwh)


def _moved(move: moves.Move) -> Notice:
    text = (
        f"Account {move.new_account} starts on {day_name(move.moved_in)}, with {owner_name(move.supplier)}."
    )
    if move.why_not_kept:
        return Notice(f"{text} Its supplier is not kept: {move.why_not_kept}.", tone="wait")
    return Notice(text)


@routes.change(
    "/accounts/{account}/move",
    "account move",
    form=Form("account", "Move the customer", _moved, labels={"on": "Moves out"}),
)
def move_customer(call: Call, account: Key, body: NewMove) -> moves.Move:
    """Move a customer to a new account, with the same supplier if the rules allow"""
    return moves.move(call.gateway, account, body.new_account, body.on, body.moves_in, body.fee)


@routes.change(
    "/accounts/{account}/deactivate",
    "account deactivate",
    form=Form(
        "account",
        "Take out of service",
        lambda out: f"Account {out.account} is out of service from {day_name(out.on)}.",
        when=lambda account: account.in_service,
    ),
)
def deactivate_account(call: Call, account: Key, body: Deactivation) -> OutOfService:
    """Take an account out of service before its final read is in

    Its supplier is dropped at once.
    """
    return OutOfService(account, service_status.deactivate(call.gateway, account, body.cause, body.on))


@routes.change(
    "/accounts/{account}/activate",
    "account activate",
    form=Form(
        "account",
        "Put in service",
        lambda start: (
            f"Account {start.account} is with {owner_name(start.supplier)} from {day_name(start.on)}."
        ),
        when=lambda account: not account.in_service,
    ),
)
def activate_account(call: Call, account: Key, body: Activation) -> SupplyDay:
    """Energize or reconnect an account

    It is on standard offer, unless a pending order says otherwise.
    """
    terms = service_status.activate(call.gateway, account, body.on, body.fee)
    return SupplyDay(account, terms.supplier, terms.since)
