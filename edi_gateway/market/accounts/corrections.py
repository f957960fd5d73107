"""The record of what people took back or adjusted."""

from collections.abc import Iterable

from edi_gateway.basics.errors import InputError
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import Correction

_LONGEST_REASON = 200


def require_reason(reason: str) -> str:
    reason = " ".join(reason.split())
    if not reason:
        raise InputError("say why; the reason is kept on record", field="reason")
    if len(reason) > _LONGEST_REASON or not reason.isprintable():
        raise InputError(f"a reason is plain text of at most {_LONGEST_REASON} characters", field="reason")
    return reason


def note_correction(work: Work, accounts: Iterable[str], what: str, reason: str) -> None:
    """`what` is a title for the accounts' timelines, such as "Payment P-1 voided"."""
    made = {"what": what, "reason": require_reason(reason), "made_by": work.installation.actor}
    work.add_all(
        Correction, [made | {"account": each, "made_at": work.now} for each in sorted(set(accounts))]
    )
