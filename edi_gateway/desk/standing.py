"""Where a document or a file stands, in a few words and a tone."""

from dataclasses import dataclass
from typing import Literal

from edi_gateway.desk.words import sentence

Tone = Literal["good", "plain", "wait", "bad"]


@dataclass(frozen=True, slots=True)
class Standing:
    words: str
    tone: Tone


_RECEIVED = {
    "waiting": Standing("Waiting", "wait"),
    "done": Standing("Done", "good"),
    "read": Standing("Read", "good"),
    "held": Standing("Held", "bad"),
    "rejected": Standing("Syntax refused", "bad"),
    "duplicate": Standing("Duplicate", "bad"),
}
_DELIVERED = {
    None: Standing("Delivered", "good"),
    "awaited": Standing("997 awaited", "wait"),
    "overdue": Standing("997 overdue", "bad"),
    "accepted": Standing("Acknowledged", "good"),
    "partly-refused": Standing("Partly refused", "bad"),
    "refused": Standing("Refused", "bad"),
}


def of_received(status: str) -> Standing:
    return _RECEIVED.get(status) or Standing(sentence(status), "plain")


def of_partner(status: str) -> Standing:
    tones: dict[str, Tone] = {"production": "good", "testing": "wait", "suspended": "bad"}
    return Standing(sentence(status), tones.get(status, "plain"))


def of_credit(status: str) -> Standing:
    tones: dict[str, Tone] = {"credited": "wait", "disputed": "bad", "corrected": "plain"}
    return Standing(sentence(status), tones.get(status, "good"))


def of_run(status: str) -> Standing:
    tones: dict[str, Tone] = {"done": "good", "running": "wait"}
    return Standing(sentence(status), tones.get(status, "bad"))


def of_sent_file(state: str, acknowledgment: str | None) -> Standing:
    if state != "delivered":
        return Standing("Not yet delivered", "wait")
    return _DELIVERED.get(acknowledgment) or Standing(sentence(acknowledgment or ""), "plain")


def of_sent_document(refused: str | None, state: str | None, acknowledgment: str | None) -> Standing:
    """`state` and `acknowledgment` are its file's. It has none until a run has put it in an envelope."""
    if refused:
        return _DELIVERED["refused"]
    if state is None:
        return Standing("Queued", "wait")
    return of_sent_file(state, "accepted" if acknowledgment == "partly-refused" else acknowledgment)
