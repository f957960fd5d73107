"""Where a thing stands, in a few words and a tone."""

from dataclasses import dataclass
from typing import Literal

from edi_gateway.desk.words import sentence
from edi_gateway.exchange.archive import DocumentSummary, FileSummary

Tone = Literal["good", "plain", "wait", "bad"]

_TONES: dict[Tone, str] = {
    "good": "accepted delivered done posted production read upheld",
    "wait": "awaited credited estimated queued received running sending testing waiting",
    "bad": "disputed duplicate failed held interrupted overdue partly-refused refused rejected returned "
    "suspended suspense",
}
_TONE_OF = {status: tone for tone, statuses in _TONES.items() for status in statuses.split()}
_IN_X12 = {
    "accepted": "Acknowledged",
    "awaited": "997 awaited",
    "overdue": "997 overdue",
    "rejected": "Syntax rejected",
    "sending": "Not yet delivered",
}


@dataclass(frozen=True, slots=True)
class Standing:
    words: str
    tone: Tone


def standing(status: str, words: str | None = None) -> Standing:
    return Standing(words or sentence(status), _TONE_OF.get(status, "plain"))


def of_document(document: DocumentSummary) -> Standing:
    status, outcome = document.status, document.outcome
    if outcome == "rejected" and status in ("done", "accepted", "delivered"):  # by an 814-6, or it is one
        return standing("rejected", "Request rejected")
    if (status, outcome) == ("done", "accepted"):
        return standing("accepted")
    status = "awaited" if (status, outcome) == ("delivered", "waiting") else status
    return standing(status, _IN_X12.get(status))


def of_file(file: FileSummary) -> Standing:
    status = file.status
    if file.direction == "out":
        status = (file.acknowledgment or status) if status == "delivered" else "sending"
    return standing(status, _IN_X12.get(status))
