"""The record of what people took back or adjusted."""

from collections.abc import Iterable

from edi_gateway.basics.errors import InputError
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import Correction

_LONGEST_REASON, _LONGEST_REFERENCE = 200, 100


def require_reason(reason: str) -> str:
    reason = " ".join(reason.split())
    if not reason:
        raise InputError("say why; the reason is kept on record", field="reason")
    if len(reason) > _LONGEST_REASON or not reason.isprintable():
        raise InputError(f"a reason is plain text of at most {_LONGEST_REASON} characters", field="reason")
    return reason


def require_reference(reference: str) -> str:
    """A check's or a transfer's number."""
    reference = " ".join(reference.split())
    if not 0 < len(reference) <= _LONGEST_REFERENCE or not reference.isprintable():
        raise InputError(
            f"a reference is plain text of 1 to {_LONGEST_REFERENCE} characters", field="reference"
        )
    return reference


def note_correction(work: Work, accounts: Iterable[str], what: str, reason: str) -> None:
    """`what` is a title for the accounts' timelines, such as "Payment P-1 voided"."""
    made = {"what": what, "reason": require_reason(reason), "made_by": work.installation.actor}
    work.add_all(
        Correction, [made | {"account": each, "made_at": work.now} for each in sorted(set(accounts))]
    )
