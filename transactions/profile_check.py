"""What keeps valid X12 from being used in Maine's market. These are warnings: a 997 never reports them."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice

from maps.profile import Profile
from transactions import request_check
from transactions.findings import Finding
from transactions.limits import MAX_SET_FINDINGS
from transactions.problems import PASSED_OVER, lacks, one_of, problem, unknown_codes, unusable
from transactions.sets import acknowledgment, common, invoice, remittance, usage_history
from transactions.tree import Segment, nest


def profile_problems(
    set_type: str, segments: Sequence[str], profile: Profile, group_ids: tuple[str, str] | None = None
) -> list[Finding]:
    """The problems of a set that has passed the syntax check.

    `group_ids` are GS02 and GS03. Without them, a change is not held to the rules for a supplier's request.
    """
    st = nest(set_type, segments)
    if set_type == "997":
        return list(_acknowledgment(st, profile))
    own = (
        request_check.problems(st, profile, group_ids)
        if set_type == "814"
        else _CHECKS[set_type](st, profile)
    )
    problems = list(dict.fromkeys(islice(chain(_parties(st, profile), own), MAX_SET_FINDINGS)))
    explained = {(each.position, each.element) for each in problems}
    for unknown in islice(unknown_codes(set_type, st, profile), MAX_SET_FINDINGS):
        if (unknown.position, unknown.element) not in explained:
            problems.append(unknown)
    return sorted(problems, key=lambda each: each.position or 0)[:MAX_SET_FINDINGS]


def _parties(st: Segment, profile: Profile) -> Iterator[Finding]:
    parties = st.qualified("N1", profile.meaning["party"])
    for role in ("utility", "supplier"):
        if not parties[role]:
            yield lacks(st, "N1", "party", role, profile)
        elif len(parties[role][4]) not in (9, 13):
            yield unusable(parties[role], 4, "a DUNS of 9 characters or a DUNS+4 of 13")


def _invoice(st: Segment, profile: Profile) -> Iterator[Finding]:
    document = invoice.parse(st, profile)
    if not document.account and not document.is_class_total:
        yield lacks(st, "REF", "reference", "account", profile)
    if document.cancels == "":
        yield lacks(st, "REF", "reference", "original-invoice", profile)
    if (charged := invoice.charged(document)) != document.total:
        yield unusable(st.first("TDS"), 1, f"{charged * 100:.0f}, the charges and sales tax in cents")
    if (ctt := st.first("CTT")) and int(ctt[1]) != len(st.all("IT1")):
        yield unusable(ctt, 1, f"{len(st.all('IT1'))}, the number of IT1 loops")
    big, meaning = st.first("BIG"), profile.meaning
    if document.cancels is not None and meaning["invoice-purpose"].get(big[8]) == "original":
        cancel = profile.code["invoice-purpose"]["cancel"]
        yield unusable(big, 8, f"{cancel}, as the activity code says", " It is read as a cancel.")
    services = [it1 for it1 in st.all("IT1") if meaning["item"].get(it1[9]) not in ("account", "delivery")]
    yield from _unread_quantities(st, services, profile)


def _remittance(st: Segment, profile: Profile) -> Iterator[Finding]:
    document = remittance.parse(st, profile)
    if not document.reference:
        yield lacks(st, "TRN", "trace", "current", profile)
    if (remitted := remittance.remitted(document)) != document.total:
        yield unusable(st.first("BPR"), 2, f"{remitted}, the signed sum of RMR04")
    for rmr in (rmr for ent in st.all("ENT") for rmr in ent.all("RMR")):
        if profile.meaning["reference"].get(rmr[1]) != "account":
            yield unusable(rmr, 1, f"{profile.code['reference']['account']}, the utility's account number")
        if not rmr[4]:
            yield unusable(rmr, 4, "the amount")


def _usage_history(st: Segment, profile: Profile) -> Iterator[Finding]:
    if not usage_history.parse(st, profile).account:
        yield lacks(st, "REF", "reference", "account", profile)
    for ptd in st.all("PTD"):
        if ptd[1] not in profile.meaning["usage-loop"]:
            yield unusable(ptd, 1, one_of("usage-loop", profile), " The loop is ignored.")
            continue
        for qty in ptd.all("QTY"):
            if qty[1] not in profile.meaning["quantity"]:
                yield unusable(qty, 1, one_of("quantity", profile), " The loop is ignored.")
            elif not usage_history.parse_quantity(qty, ptd, profile):
                yield problem(qty, "This QTY loop lacks a known unit or its dates, and is ignored.")
    yield from _unread_quantities(st, [qty for ptd in st.all("PTD") for qty in ptd.all("QTY")], profile)


def _unread_quantities(st: Segment, loops: list[Segment], profile: Profile) -> Iterator[Finding]:
    """The quantities and amounts of an 810 or 867 that its document lacks. Only the MEAs of `loops` are read."""
    read = {*loops, *(mea for loop in loops for mea in loop.all("MEA") if common.read_mea(mea, profile))}
    for segment in st.within():
        if segment.id in ("MEA", "QTY", "AMT") and segment not in read:
            message = f"This {segment.id} is not a quantity that the Maine profile reads in this place."
            yield problem(segment, message + PASSED_OVER)


def _acknowledgment(st: Segment, profile: Profile) -> Iterator[Finding]:
    ack = acknowledgment.parse(st, profile)
    expected = ack.sets_received - len({each.control for each in ack.sets if not each.accepted})
    if ack.status != "refused" and ack.sets_accepted != expected:
        why = f"{expected}, the sets received less those that an AK5 rejects"
        yield unusable(st.first("AK9"), 4, why, " Every set is read as rejected." * ack.rejects_all)


def _advice(st: Segment, profile: Profile) -> Iterator[Finding]:
    for oti in st.all("OTI"):
        if oti[1] not in profile.meaning["advice"]:
            yield unusable(oti, 1, one_of("advice", profile), " It is read as a rejection.")


_CHECKS = {"810": _invoice, "820": _remittance, "824": _advice, "867": _usage_history}
