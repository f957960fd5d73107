from dataclasses import dataclass
from typing import Any

from fastapi import Response

from edi_gateway.desk.links import link_to
from edi_gateway.desk.words import counted
from edi_gateway.imports import history, undoing
from edi_gateway.market.ledger.references import bill_number
from edi_gateway.market.undoing import bills, reads, renumbering, supply
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Day, Id, Key, Reasoned
from edi_gateway.web.api.operation import Form, Notice
from edi_gateway.web.api.paging import Cursor, Limit, Page, cut
from edi_gateway.web.api.replies import BYTES, CSV, download
from edi_gateway.web.api.routing import Routes

routes = Routes("Taking mistakes back")


class EventToUndo(Reasoned):
    event: Id | None = None
    """Its number, from the account's timeline. Without it, the last enrollment, drop, move or closing."""


class NewNumber(Reasoned):
    to: Key


class ReadToVoid(Reasoned):
    end: Day
    """The day of the read."""
    meter: Key | None = None
    """Required if the account has several meters."""


@dataclass(frozen=True)
class CanceledBills:
    canceled: list[str]


def _effects(done: Any) -> str:
    return " ".join(done.effects[:4]) or "It is done."


def _voided(read: reads.VoidedRead) -> str:
    return f"The read is void. {_effects(read)}"


@routes.get("/loads")
def list_loads(
    call: Call, kind: Key | None = None, limit: Limit = 100, cursor: Cursor = None
) -> Page[history.LoadView]:
    """List the loads of feeds, newest first"""
    return cut(history.list_loads(call.gateway, kind, int(cursor or 0), limit + 1), limit, "load")


@routes.get("/loads/{load}")
def show_load(call: Call, load: Id) -> history.LoadView:
    """Show who loaded a file, its counts and its total"""
    return history.show_load(call.gateway, load)


@routes.get("/loads/{load}/file", gives=BYTES)
def download_loaded_file(call: Call, load: Id) -> Response:
    """A load's file, as it came"""
    return download(history.show_load(call.gateway, load).name, history.file_as_loaded(call.gateway, load))


@routes.get("/loads/{load}/rejected", gives=CSV)
def download_rejected_rows(call: Call, load: Id) -> Response:
    """A load's rejected rows, ready to fix and load again"""
    return download(f"rejected-{load}.csv", history.rejected_rows(call.gateway, load), CSV)


@routes.work_out("/loads/{load}/undo/preview")
def preview_load_undo(call: Call, load: Id, body: Reasoned) -> undoing.Undone:
    """Show what undoing a load would do"""
    return undoing.undo_load(call.gateway, load, body.reason, preview=True)


@routes.change(
    "/loads/{load}/undo",
    "load undo",
    key="required",
    form=Form(
        "load",
        "Undo the load",
        lambda done: f"Load {done.load} is undone.",
        when=lambda load: not load.undone_at,
        preview=lambda call, load, body: {"effects": preview_load_undo(call, load, body).effects},
    ),
)
def undo_load(call: Call, load: Id, body: Reasoned) -> undoing.Undone:
    """Take a load back

    Later loads stay in effect, and the same file can be loaded again.
    """
    return undoing.undo_load(call.gateway, load, body.reason)


@routes.work_out("/accounts/{account}/undo/preview")
def preview_event_undo(call: Call, account: Key, body: EventToUndo) -> supply.UndoneEvent:
    """Show what undoing an enrollment, a drop, a move or a closing would do"""
    return supply.undo_event(call.gateway, account, body.reason, body.event, preview=True)


@routes.change(
    "/accounts/{account}/undo",
    "account undo",
    key="required",
    form=Form(
        "account",
        "Undo an enrollment, drop, move or closing",
        _effects,
        when=lambda account: account.history,
        preview=lambda call, account, body: {"effects": preview_event_undo(call, account, body).effects},
    ),
)
def undo_event(call: Call, account: Key, body: EventToUndo) -> supply.UndoneEvent:
    """Take back an enrollment, a drop, a move or a closing

    The supplier that lost the customer is reinstated, and the other is told.
    """
    return supply.undo_event(call.gateway, account, body.reason, body.event)


@routes.change(
    "/accounts/{account}/void-read",
    "read void",
    key="required",
    form=[
        Form("account", "Void a read", _voided, labels={"end": "Read on"}),
        Form(
            "read",
            "Void the read",
            _voided,
            when=lambda read: read.in_effect,
            fills=lambda read: {"account": read.account, "meter": read.meter, "end": read.end},
        ),
    ],
)
def void_read(call: Call, account: Key, body: ReadToVoid) -> reads.VoidedRead:
    """Withdraw a read

    The next run cancels its bill. Voiding a correction restores the earlier read.
    """
    return reads.void_read(call.gateway, account, body.meter, body.end, body.reason)


@routes.change(
    "/bills/{bill}/cancel",
    "bill cancel",
    key="required",
    form=Form(
        "bill",
        "Cancel with no rebill",
        lambda done: f"{counted(len(done.canceled), 'bill')} canceled.",
        when=lambda bill: not bill.cancelled,
    ),
)
def cancel_bill(call: Call, bill: Key, body: Reasoned) -> CanceledBills:
    """Cancel a bill with no rebill

    Its reads are kept as history.
    """
    return CanceledBills(bills.cancel_bill(call.gateway, bill_number(bill), body.reason))


@routes.change(
    "/accounts/{account}/renumber",
    "account renumber",
    key="required",
    form=Form(
        "account",
        "Renumber the account",
        lambda done: Notice(
            f"Account {done.old_account} is now {done.account}.", link_to("account", done.account)
        ),
        labels={"to": "New number"},
    ),
)
def renumber_account(call: Call, account: Key, body: NewNumber) -> renumbering.Renumbered:
    """Give an account another number

    It keeps its history and balances, and its suppliers get an 814-3.
    """
    return renumbering.renumber(call.gateway, account, body.to, body.reason)
