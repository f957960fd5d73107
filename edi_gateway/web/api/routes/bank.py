from typing import Annotated

from pydantic import Field

from edi_gateway.basics.errors import InputError
from edi_gateway.market.bank import entries, files, reconciling, return_file
from edi_gateway.market.bank.entries import Outcome
from edi_gateway.market.bank.files import AchFileView
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Key, Line, Money, Upload, uploaded
from edi_gateway.web.api.operation import Form, Notice
from edi_gateway.web.api.paging import Cursor, Limit, Page, part_of
from edi_gateway.web.api.routing import Routes

routes = Routes("ACH files and the bank")

Trace = Annotated[Key, Field(description="The 820's trace number (TRN02), or the ACH entry's.")]


class Why(Body):
    reason: Line


class MaybeWhy(Body):
    reason: Line | None = None


class FileToRelease(Body):
    name: Key | None = None
    """The file. Default: every file that is waiting for release."""


class Traced(Body):
    trace: Trace


class TracedWhy(Traced):
    reason: Line


class Return(Traced):
    code: Key
    """The bank's return code, as R03."""
    reason: Line | None = None


class Repayment(Body):
    trace: Key
    """The trace number of the 820 that took the cash back."""
    amount: Money | None = None
    """The total repaid so far. Default: the full amount."""


def _said(outcome: Outcome) -> Notice:
    return Notice(outcome.message, tone="good" if outcome.changed else "wait")


def _on_file_and_list(button: str) -> list[Form]:
    return [Form("ach-file", button, _said), Form("ach-files", button, _said)]


@routes.get("/ach-files")
def list_ach_files(call: Call, limit: Limit = 100, cursor: Cursor = None) -> Page[AchFileView]:
    """List the ACH files with their entries, newest first"""
    return part_of(files.list_ach_files(call.gateway, int(cursor or 0) + limit + 1), limit, cursor)


@routes.get("/ach-files/{name}")
def show_ach_file(call: Call, name: Key) -> AchFileView:
    """Show an ACH file's entries"""
    return files.show_ach_file(call.gateway, name)


@routes.change(
    "/ach/release",
    "ach release",
    form=[
        Form("ach-file", "Release the file", _said, when=lambda file: file.status == "held"),
        Form("ach-files", "Release files", _said, labels={"name": "File"}),
    ],
)
def release_ach_file(call: Call, body: FileToRelease) -> Outcome:
    """Release an ACH file and its 820s. Whoever made the file cannot release it

    They leave with the next delivery.
    """
    outcome = files.release(call.gateway, body.name)
    call.noted["outcome"] = outcome.message
    return outcome


@routes.change(
    "/ach-files/{name}/reject",
    "ach reject",
    form=Form("ach-file", "Record a rejection", _said, when=lambda file: file.status != "rejected"),
)
def reject_ach_file(call: Call, name: Key, body: Why) -> Outcome:
    """Record that the bank rejected the whole file

    Its cash is owed again, and waits until the file is reissued.
    """
    return files.reject(call.gateway, name, body.reason)


@routes.change(
    "/ach-files/{name}/undo-reject", "ach undo-reject", form=Form("ach-file", "Undo the rejection", _said)
)
def undo_ach_rejection(call: Call, name: Key, body: Why) -> Outcome:
    """Take back a rejection that was recorded in error"""
    return files.undo_reject(call.gateway, name, body.reason)


@routes.change("/ach-files/{name}/reissue", "ach reissue", form=Form("ach-file", "Reissue the file", _said))
def reissue_ach_file(call: Call, name: Key, body: MaybeWhy) -> Outcome:
    """Make a new file in place of one that the bank did not pay

    The old one must never be sent. No second 820 goes.
    """
    return files.reissue(call.gateway, name, body.reason)


@routes.change("/ach/return", "ach return", form=_on_file_and_list("Record a return"))
def return_ach_entry(call: Call, body: Return) -> Outcome:
    """Record that the bank returned an entry

    Its cash is owed again, and waits until the supplier's account is fixed.
    """
    return entries.record_return(call.gateway, body.trace, body.code)


@routes.change("/ach/undo-return", "ach undo-return", form=_on_file_and_list("Undo a return"))
def undo_ach_return(call: Call, body: TracedWhy) -> Outcome:
    """Take back a return that was recorded in error"""
    return entries.undo_return(call.gateway, body.trace, body.reason)


@routes.change("/ach/resend", "ach resend", form=_on_file_and_list("Send cash again"))
def resend_ach_entry(call: Call, body: TracedWhy) -> Outcome:
    """Pay a returned entry again in the next run, to the same bank account"""
    return entries.resend(call.gateway, body.trace, body.reason)


@routes.change(
    "/ach/load-returns", "ach load-returns", one_commit=False, form=Form("ach-files", "Load a return file")
)
def load_ach_returns(call: Call, file: Upload) -> return_file.ReturnsLoaded:
    """Load the bank's NACHA file of returns and notifications of change

    Loading it again changes nothing. A corrected bank account waits for approval.
    """
    content, call.noted["file"] = uploaded(file)
    return return_file.load_returns(call.gateway, content, call.noted["file"])


@routes.change("/ach/repaid", "ach repaid", form=Form("ach-files", "Record a supplier's repayment", _said))
def record_repayment(call: Call, body: Repayment) -> Outcome:
    """Record that a supplier repaid cash that it owed back"""
    return entries.record_repaid(call.gateway, body.trace, body.amount)


@routes.change(
    "/reconcile", "reconcile", one_commit=False, form=Form("ach-files", "Reconcile a file after a restore")
)
def reconcile_file(call: Call, file: Upload) -> reconciling.Reconciled:
    """After a restore, mark as sent an ACH or X12 file that left after the backup

    Files may come in any order, and more than once.
    """
    content, call.noted["file"] = uploaded(file)
    result = reconciling.reconcile(call.gateway, [(content, call.noted["file"])])
    if result.problems:
        raise InputError(result.problems[0], field="file")
    return result


@routes.change(
    "/reconcile/reverse", "reconcile reverse", form=Form("ach-files", "Reverse what is unmatched", _said)
)
def reverse_unmatched(call: Call, body: Why) -> Outcome:
    """After a restore, take back the 810s and 820 lines that suppliers have and the books still lack"""
    return reconciling.reverse_unmatched(call.gateway, body.reason)


@routes.change("/ach/send-820", "ach send-820", form=Form("ach-files", "Send a missing 820", _said))
def send_missing_820(call: Call, body: Traced) -> Outcome:
    """After a restore, send the missing 820 for an ACH payment that already went out"""
    return entries.send_missing_820(call.gateway, body.trace)
