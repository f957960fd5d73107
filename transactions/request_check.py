"""The profile problems of an 814. Whatever this looks at must show in a segment's outline: see `outlines`."""

from collections.abc import Iterator

from maps.profile import Profile
from transactions.documents import Action, Enrollment, EnrollmentItem
from transactions.findings import Finding
from transactions.problems import PASSED_OVER, lacks, means, one_of, problem, rejected, unusable
from transactions.sets import enrollment
from transactions.tree import Segment, day_of

# What the gateway acts on in each request, besides the date that `Said.dates` finds in an 814-1 or an 814-8.
_IN_ANY = ("account", "supplier-account", "service-type")
_ACTED_ON: dict[Action, tuple[str, ...]] = {
    "enroll": ("billing-option", "meter", "bill-code"),
    "change": ("billing-option", "meter", "bill-code", "change", "tax-exempt-share"),
}
_DATED = ("enroll", "drop")
_NEED_A_NAME = ("enroll", "history", "interval-history")
_CHANGEABLE = ("supplier-account", "billing-option", "bill-code")
_DUNS_STEM = 8  # a test id differs from its DUNS in the ninth character


def problems(st: Segment, profile: Profile, group_ids: tuple[str, str] | None) -> Iterator[Finding]:
    document = enrollment.parse(st, profile)
    if not document.items:
        yield problem(
            st, "The set has no LIN loop, so it asks nothing." + rejected("not-understood", profile)
        )
    if not document.customer_name and any(item.action in _NEED_A_NAME for item in document.items):
        yield lacks(st, "N1", "party", "customer", profile, rejected("name-mismatch", profile))
    customer = st.qualified("N1", profile.meaning["party"])["customer"]
    elsewhere = [child for n1 in st.all("N1") if n1 is not customer for child in n1.children]
    for lin, item in zip(st.all("LIN"), document.items, strict=True):
        yield from _item(lin, item, customer, profile)
        if item.action in enrollment.REQUESTS and (item.action != "change" or _is_814_2(document, group_ids)):
            yield from _request(lin, item, customer, elsewhere, profile)


def _is_814_2(document: Enrollment, group_ids: tuple[str, str] | None) -> bool:
    """A supplier's change and the utility's have the same codes. Only GS02 and GS03 tell them apart."""
    if group_ids is None:
        return False
    ends = zip((document.utility, document.supplier), group_ids, strict=True)
    return not any(party and id_ and party.duns[:_DUNS_STEM] == id_[:_DUNS_STEM] for party, id_ in ends)


def _item(lin: Segment, item: EnrollmentItem, customer: Segment, profile: Profile) -> Iterator[Finding]:
    if item.action == "unknown":
        consequence = rejected("not-understood", profile)
        if lin[3] not in profile.meaning["commodity"]:
            yield unusable(lin, 3, one_of("commodity", profile), consequence)
        else:
            codes = ", ".join(code or "nothing" for code in item.sent_codes or ())
            message = f"BGN01, ASI01, ASI02 and LIN05 are {codes}, which is no 814 of the Maine profile."
            yield problem(lin.first("ASI") or lin, message + consequence)
        return
    if item.action == "refused":
        if not item.refusals and not item.other_refusals:
            yield lacks(lin, "REF", "reference", "refusal", profile)
        return
    if not item.account:
        consequence = rejected("no-such-account", profile) if item.action in enrollment.REQUESTS else ""
        yield lacks(lin, "REF", "reference", "account", profile, consequence)
    if item.action == "enroll" and not item.supplier_account:
        consequence = rejected("supplier-account-missing", profile)
        yield lacks(lin, "REF", "reference", "supplier-account", profile, consequence)
    said, _ = enrollment.read_loops(lin, customer, profile)
    consequence = rejected("bad-billing-option", profile)
    if item.action == "enroll" and not item.billing_option:
        yield lacks(lin, "REF", "reference", "billing-option", profile, consequence)
    elif item.billing_option and item.billing_option not in profile.code["billing-option"]:
        yield unusable(said["REF", "billing-option"][0], 2, one_of("billing-option", profile), consequence)
    for dtm in said.dates(item.action):
        if not day_of(dtm):
            yield unusable(dtm, 2, "a date here, or D8 in DTM05 and a date in DTM06", PASSED_OVER)
    if not 0 <= (item.tax_exempt_share or 0) <= 1:
        yield unusable(said["AMT", "tax-exempt-share"][0], 2, "a share from 0 to 1")


def _request(
    lin: Segment, item: EnrollmentItem, customer: Segment, elsewhere: list[Segment], profile: Profile
) -> Iterator[Finding]:
    """What a supplier's request says that the gateway will not act on."""
    said, services = enrollment.read_loops(lin, customer, profile)
    not_understood = rejected("not-understood", profile)
    for again, differs in enrollment.said_twice(item.action, said, services, profile):
        how = f"with another value.{not_understood}" if differs else f"with the same value.{PASSED_OVER}"
        yield problem(again, f"{again.id}*{again[1]} says again what an earlier segment says, {how}")
    if item.action == "change":
        yield from _change(lin, said, profile)
    if item.actual_read and item.action != "drop":
        yield problem(lin, f"Only a drop can ask for an actual read.{PASSED_OVER}")

    used = set(said.dates(item.action) if item.action in _DATED else ())
    for (_, meaning), segments in said.items():
        if meaning in (*_IN_ANY, *_ACTED_ON.get(item.action, ())):
            of_a_service = meaning in ("meter", "bill-code")
            used.update(
                s for s in segments if not of_a_service or any(s in each.children for each in services)
            )
    for segment in (*customer.children, *elsewhere, *lin.within()):
        table = enrollment.QUALIFIERS.get(segment.id)
        if table and segment not in used and (name := profile.meaning[table].get(segment[1])):
            what = f"{segment.id}*{segment[1]} ({means(table, name, profile)})"
            yield problem(segment, f"{what} has no effect in this request, or in this place.{PASSED_OVER}")


def _change(lin: Segment, said: enrollment.Said, profile: Profile) -> Iterator[Finding]:
    not_understood = rejected("not-understood", profile)
    for nm1 in enrollment.unread_loops(lin, profile):
        yield unusable(nm1, 1, one_of("service", profile), not_understood)
    allowed = (*_CHANGEABLE, "tax-exempt")
    changeable = " or ".join(profile.code["change"][change] for change in allowed)
    for ref in said["REF", "change"]:
        if profile.meaning["change"].get(ref[2]) not in allowed:
            yield unusable(ref, 2, f"{changeable}, which a supplier can change", not_understood)
    named = [ref for ref in said["REF", "change"] if profile.meaning["change"].get(ref[2]) == "tax-exempt"]
    shares, code = said["AMT", "tax-exempt-share"], profile.refusal_code("not-understood")
    if named and not shares:
        yield problem(named[0], f"It names the tax exemption, but no AMT gives the share.{not_understood}")
    if shares and not named:
        message = "No change REF names the tax exemption. Unless this is the share that is on record,"
        yield problem(shares[0], f"{message} the request would be rejected with code {code}.")
