"""Typed documents to bodies and back. A body is a set's segments between ST and SE, in the neutral form."""

from typing import Any, NamedTuple

from maps.errors import X12Error
from maps.profile import Profile, load_profile
from transactions import fast_check
from transactions.documents import (
    Acknowledgment,
    Advice,
    Document,
    Enrollment,
    Invoice,
    Remittance,
    UsageHistory,
)
from transactions.limits import MAX_SET_CHARACTERS, MAX_SET_SEGMENTS
from transactions.neutral import SEG, readable, segments_of
from transactions.sets import acknowledgment, advice, enrollment, invoice, remittance, usage_history
from transactions.tree import nest

_SETS: dict[str, tuple[type, Any]] = {
    "810": (Invoice, invoice),
    "814": (Enrollment, enrollment),
    "820": (Remittance, remittance),
    "824": (Advice, advice),
    "867": (UsageHistory, usage_history),
    "997": (Acknowledgment, acknowledgment),
}
DOCUMENT_TYPES = {set_type: kind for set_type, (kind, _) in _SETS.items()}
_SET_TYPES = {kind: set_type for set_type, kind in DOCUMENT_TYPES.items()}


class Body(NamedTuple):
    set_type: str
    text: str


def parse_body(set_type: str, body: str, profile: Profile | None = None) -> Document:
    """What an accepted set says. Valid X12 that the profile does not use is passed over."""
    if set_type not in _SETS:
        raise X12Error(f"{set_type!r} is not a set that we trade: {', '.join(_SETS)}")
    segments = segments_of(body)
    if fault := first_fault(set_type, segments):
        raise X12Error(f"the {set_type} cannot be read: {fault}")
    document: Document = _SETS[set_type][1].parse(nest(set_type, segments), profile or load_profile())
    return document


def write_body(document: Document, profile: Profile | None = None) -> Body:
    """A document as valid X12. Every body is checked before it is returned."""
    set_type = _SET_TYPES[type(document)]
    try:
        segments = _SETS[set_type][1].write(document, profile or load_profile())
        text = SEG.join(segments)
        if len(segments) + 2 > MAX_SET_SEGMENTS or len(text) >= MAX_SET_CHARACTERS:
            raise X12Error("it is larger than the limit for one set; split it")
        if fault := first_fault(set_type, segments):
            raise X12Error(fault)
    except X12Error as error:
        name = f"{set_type} {getattr(document, 'reference', '')}".strip()
        raise X12Error(f"{readable(name, 50)} cannot be written: {error}") from None
    return Body(set_type, text)


def show_body(set_type: str, body: str) -> str:
    """A body, or a TA1, for people: with `*`, `>` and `~`, a segment a line."""
    return "".join(f"{readable(segment)}~\n" for segment in segments_of(body))


def first_fault(set_type: str, segments: list[str]) -> str | None:
    if fast_check.is_valid(set_type, segments):
        return None
    from transactions.diagnosis import diagnose  # pyx12 is slow to load

    return diagnose(set_type, segments)[0].message.removesuffix(".")
