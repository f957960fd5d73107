"""What keeps valid X12 from being used in Maine's market. These are warnings: a 997 never reports them."""

from collections.abc import Iterator, Sequence
from itertools import islice

from maps import syntax
from maps.profile import Profile
from transactions.documents import EnrollmentItem
from transactions.findings import Finding
from transactions.limits import MAX_SET_FINDINGS
from transactions.neutral import readable
from transactions.sets import enrollment, invoice, remittance, usage_history
from transactions.tree import Segment, nest


def profile_problems(set_type: str, segments: Sequence[str], profile: Profile) -> list[Finding]:
    """The problems of a set that has passed the syntax check."""
    if set_type not in _CHECKS:
        return []
    st = nest(set_type, segments)
    problems = [*_parties(st, profile), *islice(_CHECKS[set_type](st, profile), MAX_SET_FINDINGS)]
    return sorted(problems, key=lambda problem: problem.position or 0)[:MAX_SET_FINDINGS]


def _problem(segment: Segment, message: str) -> Finding:
    return Finding("set", "warning", segment.id, message, "profile", position=segment.position)


def _unusable(segment: Segment, at: int, expected: str, consequence: str = "") -> Finding:
    designator, found = f"{segment.id}{at:02}", readable(segment[at])
    name, seen = syntax.element(designator).name, f'"{found}"' if found else "nothing"
    message = f"{designator} ({name}): expected {expected}, found {seen}.{consequence}"
    return _problem(segment, message)._replace(
        element=designator, element_name=name, expected=expected, found=found
    )


def _lacks(
    loop: Segment, segment_id: str, table: str, meaning: str, profile: Profile, consequence: str = ""
) -> Finding:
    wanted, means = f"{segment_id}*{profile.code[table][meaning]}", profile.tables[table].codes[meaning].means
    where = "The set" if loop.id == "ST" else f"This {loop.id} loop"
    message = f"{where} has no {wanted} with a value ({means[0].lower()}{means[1:]}).{consequence}"
    return _problem(loop, message)._replace(segment=segment_id, expected=wanted)


def _one_of(table: str, profile: Profile) -> str:
    return " or ".join(profile.code[table].values())


def _refused(refusal: str, profile: Profile) -> str:
    return f" The request would be refused with code {profile.refusal_code(refusal)}."


def _parties(st: Segment, profile: Profile) -> Iterator[Finding]:
    parties = st.qualified("N1", profile.meaning["party"])
    for role in ("utility", "supplier"):
        if not parties[role]:
            yield _lacks(st, "N1", "party", role, profile)
        elif len(parties[role][4]) not in (9, 13):
            yield _unusable(parties[role], 4, "a DUNS of 9 characters or a DUNS+4 of 13")


def _enrollment(st: Segment, profile: Profile) -> Iterator[Finding]:
    """Whatever this looks at must show in a segment's outline: see `outlines`."""
    document = enrollment.parse(st, profile)
    if not document.items:
        yield _problem(
            st, "The set has no LIN loop, so it asks nothing." + _refused("not-understood", profile)
        )
    if not document.customer_name and any(item.action in enrollment.REQUESTS for item in document.items):
        yield _lacks(st, "N1", "party", "customer", profile, _refused("name-mismatch", profile))
    for lin, item in zip(st.all("LIN"), document.items, strict=True):
        yield from _item(lin, item, profile)


def _item(lin: Segment, item: EnrollmentItem, profile: Profile) -> Iterator[Finding]:
    if item.action == "unknown":
        consequence = _refused("not-understood", profile)
        if lin[3] not in profile.meaning["commodity"]:
            yield _unusable(lin, 3, _one_of("commodity", profile), consequence)
        else:
            codes = ", ".join(code or "nothing" for code in item.sent_codes or ())
            message = f"BGN01, ASI01, ASI02 and LIN05 are {codes}, which is no 814 of the Maine profile."
            yield _problem(lin.first("ASI") or lin, message + consequence)
        return
    if item.action == "refused":
        if not item.refusals and not item.other_refusals:
            yield _lacks(lin, "REF", "reference", "refusal", profile)
        return
    if not item.account:
        consequence = _refused("no-such-account", profile) if item.action in enrollment.REQUESTS else ""
        yield _lacks(lin, "REF", "reference", "account", profile, consequence)
    if item.action == "enroll" and not item.supplier_account:
        consequence = _refused("supplier-account-missing", profile)
        yield _lacks(lin, "REF", "reference", "supplier-account", profile, consequence)
    if item.action == "enroll" and not item.billing_option:
        yield _lacks(
            lin, "REF", "reference", "billing-option", profile, _refused("bad-billing-option", profile)
        )
    meaning = profile.meaning
    for ref in lin.all("REF"):
        name = meaning["reference"].get(ref[1], "")
        if name == "billing-option" and item.billing_option not in profile.code[name]:
            yield _unusable(ref, 2, _one_of(name, profile), _refused("bad-billing-option", profile))
        elif name in ("change", "budget-plan") and ref[2] not in meaning[name]:
            yield _unusable(ref, 2, _one_of(name, profile), " It is passed over.")
    if not item.effective and (dtm := lin.qualified("DTM", meaning["date"])["effective"]):
        yield _unusable(dtm, 2, "a date here, or D8 in DTM05 and a date in DTM06", " It is passed over.")
    if not 0 <= (item.tax_exempt_share or 0) <= 1:
        yield _unusable(lin.qualified("AMT", meaning["amount"])["tax-exempt-share"], 2, "a share from 0 to 1")


def _invoice(st: Segment, profile: Profile) -> Iterator[Finding]:
    document = invoice.parse(st, profile)
    if not document.account:
        yield _lacks(st, "REF", "reference", "account", profile)
    if document.cancels == "":
        yield _lacks(st, "REF", "reference", "original-invoice", profile)
    if (charged := invoice.charged(document)) != document.total:
        yield _unusable(st.first("TDS"), 1, f"{charged * 100:.0f}, the charges and sales tax in cents")
    if (ctt := st.first("CTT")) and int(ctt[1]) != len(st.all("IT1")):
        yield _unusable(ctt, 1, f"{len(st.all('IT1'))}, the number of IT1 loops")


def _remittance(st: Segment, profile: Profile) -> Iterator[Finding]:
    document = remittance.parse(st, profile)
    if not document.reference:
        yield _lacks(st, "TRN", "trace", "current", profile)
    if (remitted := remittance.remitted(document)) != document.total:
        yield _unusable(st.first("BPR"), 2, f"{remitted}, the signed sum of RMR04")
    for rmr in (rmr for ent in st.all("ENT") for rmr in ent.all("RMR")):
        if profile.meaning["reference"].get(rmr[1]) != "account":
            yield _unusable(rmr, 1, f"{profile.code['reference']['account']}, the utility's account number")
        if not rmr[4]:
            yield _unusable(rmr, 4, "the amount")


def _usage_history(st: Segment, profile: Profile) -> Iterator[Finding]:
    if not usage_history.parse(st, profile).account:
        yield _lacks(st, "REF", "reference", "account", profile)
    for ptd in st.all("PTD"):
        if ptd[1] not in profile.meaning["usage-loop"]:
            yield _unusable(ptd, 1, _one_of("usage-loop", profile), " The loop is passed over.")
            continue
        for qty in ptd.all("QTY"):
            if not usage_history.parse_quantity(qty, ptd, profile):
                yield _problem(qty, "This QTY loop lacks a known unit or its dates, and is passed over.")


def _advice(st: Segment, profile: Profile) -> Iterator[Finding]:
    for oti in st.all("OTI"):
        if oti[1] not in profile.meaning["advice"]:
            yield _unusable(oti, 1, _one_of("advice", profile), " It is read as a refusal.")


_CHECKS = {"810": _invoice, "814": _enrollment, "820": _remittance, "824": _advice, "867": _usage_history}
