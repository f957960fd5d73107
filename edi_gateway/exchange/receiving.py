"""Storing an interchange's sets, each with what is to become of it."""

import json
from datetime import timedelta
from typing import Any, NamedTuple

from edi_gateway.exchange.documents import INBOUND_814, parse_received
from edi_gateway.exchange.replies import match_reply
from edi_gateway.exchange.tables import Certification, InboundDocument, InboundFile
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.work import Work
from stored import col
from transactions import Finding, Group, Interchange, TransactionSet, ta1_for
from transactions.documents import Enrollment
from transactions.neutral import segments_of
from transactions.outlines import ProfileCheck

_MOST_EXCEPTIONS = 100  # of one interchange: past that they are one fault, and the 997 lists them all
_NOT_TOLD = (
    "An acknowledgment is never acknowledged, so the partner has not been told. Ask it for a correct one."
)


class Examined(NamedTuple):
    partner: str
    test: bool
    rows: list[dict[str, Any]]  # one for each set
    strangers: list[Finding]  # the first wrong id of each group


def examine_sets(work: Work, partner: str, interchange: Interchange, *, test: bool) -> Examined:
    """The slow part of receiving them, which writes nothing."""
    check, examined = ProfileCheck(work.codes(partner)), Examined(partner, test, [], [])
    for group in interchange.groups:
        strangers = _strangers(work, partner, group) if group.accepted else []
        examined.strangers.extend(strangers[:1])
        warnings = strangers + [finding for finding in group.findings if finding.severity == "warning"]
        examined.rows.extend(
            _row(work, partner, group, each, warnings, check, test=test) for each in group.sets
        )
    return examined


def receive_sets(
    work: Work,
    file: InboundFile,
    partner: str,
    interchange: Interchange,
    interchange_id: int,
    examined: Examined,
) -> None:
    common = {
        "interchange_id": interchange_id,
        "partner": partner,
        "test": examined.test,
        "received_at": file.received_at,
        "answered": 0,
    }
    place = f"{file.source}/{file.name}"
    for finding in examined.strangers:
        fix = "Its sets were read as this partner's. Have it correct its GS ids, or correct its profile."
        work.flag(
            Trouble("wrong-group-ids", partner, f"{place}: {finding}", fix, partner, inbound_file_id=file.id)
        )
    rows = [common | row for row in examined.rows]
    _mark_duplicates(work, file, partner, rows)
    work.add_all(InboundDocument, rows)

    faults = [*interchange.findings, *(finding for group in interchange.groups for finding in group.findings)]
    if cause := _first_error([fault for fault in faults if fault.segment != "TA1"]):
        told = ta1_for(interchange) or any(group.functional_id != "FA" for group in interchange.groups)
        fix = "The partner was told, and must send it again. Nothing in the rejected part was acted on."
        fix = fix if told else _NOT_TOLD
        subject = f"interchange {interchange_id}"
        work.flag(
            Trouble("envelope-refused", subject, f"{place}: {cause}", fix, partner, inbound_file_id=file.id)
        )
    if any(row["status"] == "test" for row in rows) and not _gets_a_sandbox(work, partner):
        cause = f"{place}: {partner} has no sandbox, so its test requests get a 997 and no answer"
        fix = f"`certification start {partner}` gives it one; then ask it to send them again. Close this either way."
        work.flag(Trouble("test-unanswered", partner, cause, fix, partner, inbound_file_id=file.id))
    if any(row["status"] not in ("waiting", "test") for row in rows):
        others = (
            InboundDocument.interchange_id == interchange_id,
            col(InboundDocument.status).not_in(("waiting", "test")),
        )
        troubles = [
            t
            for document in work.all(InboundDocument, *others)
            for t in _troubles(work, file, place, document)
        ]
        for trouble in troubles[:_MOST_EXCEPTIONS]:
            work.flag(trouble)
        if more := troubles[_MOST_EXCEPTIONS:]:
            cause = f"{place}: {len(more):,} more of its sets have faults; the next: {more[0].cause}"
            work.flag(
                Trouble(
                    more[0].kind,
                    f"interchange {interchange_id}",
                    cause,
                    more[0].fix,
                    partner,
                    inbound_file_id=file.id,
                )
            )


def findings_of(document: InboundDocument) -> list[Finding]:
    return [Finding(**fields) for fields in json.loads(document.findings or "[]")]


def _gets_a_sandbox(work: Work, partner: str) -> bool:
    promoted = work.distinct(col(Certification.promoted_at), Certification.partner == partner)
    return promoted == [None] or (not promoted and work.partner(partner).profile.status == "testing")


def _strangers(work: Work, partner: str, group: Group) -> list[Finding]:
    """GS ids that are not on record for the partner, or for the utility."""
    theirs, ours = work.partner(partner).profile, work.settings.utility
    findings = []
    for designator, found, party, name in (
        ("GS02", group.sender_id, theirs, partner),
        ("GS03", group.receiver_id, ours, "the utility"),
    ):
        known = (each for ids in (party.production, party.test) if ids for each in (ids.gs_id, ids.isa_id))
        if found not in (party.duns, *known):
            message = f'{designator} of group {group.control} is "{found}", which is not an id of {name}.'
            findings.append(Finding("group", "warning", "GS", message, element=designator, found=found))
    return findings


def _row(
    work: Work,
    partner: str,
    group: Group,
    each: TransactionSet,
    warnings: list[Finding],
    check: ProfileCheck,
    *,
    test: bool,
) -> dict[str, Any]:
    kind, reference, account, status = each.type, None, None, "done" if each.accepted else "rejected"
    findings = [*each.findings]
    if each.accepted:
        findings += warnings
        if not check.is_known_clean(each.type, segments := segments_of(each.body)):
            findings += check.problems(each.type, segments)
        document = parse_received(each.type, each.body, work.codes(partner))
        reference = getattr(document, "reference", None)
        if isinstance(document, Enrollment):
            status = "test" if test else "waiting"
            if document.items:
                kind, account = INBOUND_814.get(document.items[0].action, kind), document.items[0].account
    return {
        "set_type": each.type,
        "group_control": group.control,
        "control": each.control,
        "kind": kind,
        "reference": reference,
        "account": account,
        "status": status,
        "findings": json.dumps([finding._asdict() for finding in findings]) if findings else None,
        "body": each.body,
    }


def _mark_duplicates(work: Work, file: InboundFile, partner: str, rows: list[dict[str, Any]]) -> None:
    """A reference that was used lately, or the very same request however old."""
    requests = [row for row in rows if row["status"] == "waiting"]
    stored = work.among(
        InboundDocument, col(InboundDocument.reference), [row["reference"] for row in requests]
    )
    earlier = [
        d for d in stored if (d.partner, d.set_type) == (partner, "814") and d.status in ("waiting", "done")
    ]
    since = file.received_at - timedelta(days=work.settings.exchange.duplicate_days)
    seen, bodies = {d.reference for d in earlier if d.received_at > since}, {d.body for d in earlier}
    for row in requests:
        if row["reference"] in seen or row["body"] in bodies:
            row["status"] = "duplicate"
        seen.add(row["reference"])


def _troubles(work: Work, file: InboundFile, place: str, document: InboundDocument) -> list[Trouble]:
    what = f"{place}: set {document.control} ({document.kind})"
    if document.status == "rejected":
        if (cause := _first_error(findings_of(document))) is None:
            return []  # sound in itself, but in a refused envelope
        kind, cause, fix = (
            "set-refused",
            f"{what} was rejected: {cause}",
            _NOT_TOLD if document.set_type == "997" else "The 997 tells the partner, who must send it again.",
        )
    elif document.status == "duplicate":
        kind, cause = (
            "duplicate-request",
            f"{what} repeats the reference {document.reference}, and was not acted on",
        )
        fix = "If it is a new request, the partner must send it under a new BGN02."
    elif document.set_type in ("997", "824"):
        match_reply(work, file, document)
        return []
    else:
        kind, cause = (
            "unexpected-document",
            f"{what} is of a kind that the utility sends, and was not acted on",
        )
        fix = "Ask the partner what it meant by it."
    links: dict[str, Any] = {"inbound_file_id": file.id, "inbound_document_id": document.id}
    return [Trouble(kind, str(document.id), cause, fix, document.partner, document.account, **links)]


def _first_error(findings: list[Finding]) -> str | None:
    return next((str(each) for each in findings if each.severity == "error" and each.kind == "syntax"), None)
