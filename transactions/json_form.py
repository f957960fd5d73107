"""X12 as typed JSON, and back. The documents' fields are those of `transactions.documents`."""

import dataclasses
import json
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any, BinaryIO, Literal

from maps.errors import X12Error
from maps.profile import Profile, load_profile
from transactions.bodies import DOCUMENT_TYPES, first_fault, parse_body, write_body
from transactions.documents import Document
from transactions.interchange import Delimiters, Envelope, Group, Interchange, TransactionSet
from transactions.neutral import ELE, SEG, SUB, fold, segments_of
from transactions.outlines import ProfileCheck
from transactions.reading import Reader
from transactions.validation import report_on
from transactions.writing import OutGroup, write_interchange

_Segment = list[str | list[str]]  # its id and elements; a composite is a list
_MOST_PROBLEMS = 10


@dataclasses.dataclass(kw_only=True)
class _Set:
    control: str | None = None
    document: dict[str, Any]
    segments: list[_Segment] | None = None


@dataclasses.dataclass(kw_only=True)
class _Group:
    set_type: Literal["810", "814", "820", "824", "867", "997"]
    sender_id: str | None = None
    receiver_id: str | None = None
    control: str | int | None = None
    sets: list[_Set]


@dataclasses.dataclass(kw_only=True)
class _Interchange:
    envelope: Envelope
    delimiters: Delimiters = dataclasses.field(default_factory=Delimiters)
    ta1s: list[_Segment] = dataclasses.field(default_factory=list)
    groups: list[_Group] = dataclasses.field(default_factory=list)


@dataclasses.dataclass(kw_only=True)
class _File:
    interchanges: list[_Interchange]
    errors: list[str] = dataclasses.field(default_factory=list)
    warnings: list[str] = dataclasses.field(default_factory=list)


def to_json(source: bytes | BinaryIO, profile: Profile | None = None) -> dict[str, Any]:
    """A file's accepted sets, ready for `json.dumps`.

    `errors` says why any others are left out, and `warnings` what the documents lack or may have wrong.
    """
    interchanges = list(Reader(profile_check=ProfileCheck(profile or load_profile())).read(source))
    findings = report_on(interchanges).findings
    errors = [str(finding) for finding in findings if finding.severity == "error"]
    warnings = [str(finding) for finding in findings if finding.severity == "warning"]
    accepted = [_dump_interchange(each, profile) for each in interchanges if each.accepted]
    return {"interchanges": accepted, "errors": errors, "warnings": warnings}


def _dump_interchange(interchange: Interchange, profile: Profile | None) -> dict[str, Any]:
    groups = (group for group in interchange.groups if any(each.accepted for each in group.sets))
    return {
        "envelope": _plain(interchange.envelope),
        "delimiters": _plain(interchange.delimiters or Delimiters()),
        "ta1s": [_split(ta1.body) for ta1 in interchange.ta1s],
        "groups": [_dump_group(group, profile) for group in groups],
    }


def _dump_group(group: Group, profile: Profile | None) -> dict[str, Any]:
    sets = [each for each in group.sets if each.accepted]
    return {
        "set_type": sets[0].type,
        "sender_id": group.sender_id,
        "receiver_id": group.receiver_id,
        "control": group.control,
        "sets": [_dump_set(each, profile) for each in sets],
    }


def _dump_set(each: TransactionSet, profile: Profile | None) -> dict[str, Any]:
    """A set that its document would not give back exactly carries its segments as well."""
    document = parse_body(each.type, each.body, profile)
    dumped = {"control": each.control, "document": _plain(document)}
    try:
        exact = write_body(document, profile).text == each.body
    except X12Error:
        exact = False
    return dumped if exact else dumped | {"segments": [_split(text) for text in segments_of(each.body)]}


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, date):
        return value.isoformat()
    return {name: _plain(getattr(value, name)) for name in value.__dataclass_fields__}


def _split(segment: str) -> _Segment:
    return [element.split(SUB) if SUB in element else element for element in segment.split(ELE)]


def _joined(segment: _Segment) -> str:
    return ELE.join(fold(each) if isinstance(each, str) else SUB.join(map(fold, each)) for each in segment)


def from_json(source: str | bytes | dict[str, Any], profile: Profile | None = None) -> bytes:
    """The X12 for JSON in the form of `to_json`. An `X12Error` names the place of a fault by its path."""
    try:
        # A number with a fraction never passes through a float.
        data = source if isinstance(source, dict) else json.loads(source, parse_float=str)
        file: _File = _typed(_File, data, "")
    except X12Error:
        raise
    except (ValueError, RecursionError) as error:
        raise X12Error(f"this is not JSON: {error}") from None
    if not file.interchanges:
        raise X12Error("interchanges: there are none to write")
    paths = _paths("interchanges", file.interchanges)
    return b"".join(_load_interchange(each, path, profile) for path, each in paths)


def _load_interchange(interchange: _Interchange, path: str, profile: Profile | None) -> bytes:
    envelope, groups = interchange.envelope, []
    for index, (group_path, group) in enumerate(_paths(f"{path}.groups", interchange.groups)):
        groups.append(
            OutGroup(
                group.set_type,
                group.sender_id or envelope.sender_id,
                group.receiver_id or envelope.receiver_id,
                envelope.control + index if group.control is None else group.control,
                [
                    _load_body(group.set_type, s, at, profile)
                    for at, s in _paths(f"{group_path}.sets", group.sets)
                ],
                [each.control or f"{number:04}" for number, each in enumerate(group.sets, 1)],
            )
        )
    try:
        ta1s = map(_joined, interchange.ta1s)
        return write_interchange(envelope, interchange.delimiters, groups=groups, ta1s=ta1s)
    except X12Error as error:
        raise X12Error(f"{path}: {error}") from None


def _load_body(set_type: str, each: _Set, path: str, profile: Profile | None) -> str:
    document: Document = _typed(DOCUMENT_TYPES[set_type], each.document, f"{path}.document")
    try:
        if each.segments is None:
            return write_body(document, profile).text
        segments = list(map(_joined, each.segments))
        if fault := first_fault(set_type, segments):
            raise X12Error(f"in its segments, {fault}")
        body = SEG.join(segments)
        if _plain_parse(set_type, body, profile) != document:
            raise X12Error(
                '"document" and "segments" disagree; remove "segments" to write the document alone'
            )
    except X12Error as error:
        raise X12Error(f"{path}: {error}") from None
    return body


def _plain_parse(set_type: str, body: str, profile: Profile | None) -> Any:
    """The body's document as it is after a trip through JSON, where a time zone becomes an offset."""
    return _typed(DOCUMENT_TYPES[set_type], _plain(parse_body(set_type, body, profile)), "")


def _paths(path: str, items: list[Any]) -> Iterable[tuple[str, Any]]:
    return ((f"{path}[{index}]", item) for index, item in enumerate(items))


@cache
def _adapter(kind: Any) -> Any:
    from pydantic import ConfigDict, TypeAdapter

    # A dataclass takes a configuration only from something that holds it.
    return TypeAdapter(list[kind], config=ConfigDict(extra="forbid", strict=True))


def _typed(kind: Any, data: object, path: str) -> Any:
    from pydantic import ValidationError

    try:
        return _adapter(kind).validate_json(json.dumps([data]))[0]
    except ValidationError as error:
        problems = []
        for problem in error.errors()[:_MOST_PROBLEMS]:
            steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in problem["loc"][1:])
            unknown = problem["type"] == "unexpected_keyword_argument"
            cause = "there is no such key" if unknown else problem["msg"].removeprefix("Value error, ")
            problems.append(f"{(path + ''.join(steps)).lstrip('.') or 'the file'}: {cause}")
        raise X12Error(fold("; ".join(problems))) from None
