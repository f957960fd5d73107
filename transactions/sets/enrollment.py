"""The 814: requests, answers and notices about an account."""

from functools import lru_cache
from typing import NamedTuple, cast

from maps.errors import X12Error
from maps.profile import Profile
from transactions import values
from transactions.documents import Action, Address, Change, Enrollment, EnrollmentItem, Refusal, ServiceDetail
from transactions.neutral import join
from transactions.sets import common
from transactions.tree import Segment

REQUESTS: tuple[Action, ...] = ("enroll", "change", "drop", "history", "interval-history", "cancel-drop")


class _Codes(NamedTuple):
    purpose: str  # BGN01
    action: str  # ASI01
    maintenance: str  # ASI02
    service: str  # LIN05


@lru_cache(maxsize=1024)
def _usual(action: str, profile: Profile) -> _Codes:
    return _Codes(*common.code(profile, "action", action).split(" "))


@lru_cache(maxsize=1024)
def action_of(codes_sent: tuple[str, str, str, str], profile: Profile) -> tuple[Action, Action | None]:
    """The action, and for a refusal what it refuses. An empty LIN05 matches any."""
    sent = _Codes(*codes_sent)
    known = [
        (_Codes(*codes.split(" ")), cast(Action, name)) for codes, name in profile.meaning["action"].items()
    ]
    alike = [
        (codes, name)
        for codes, name in known
        if codes.maintenance == sent.maintenance and sent.service in ("", codes.service)
    ]
    for codes, name in alike:
        if codes[:2] == sent[:2] and name != "refused":
            return name, None
    if any(codes[:2] == sent[:2] for codes, name in known if name == "refused"):
        return "refused", next((name for _, name in alike if name in REQUESTS), "unknown")
    return "unknown", None


def _codes(action: Action, refuses: Action | None, sent: _Codes | None, profile: Profile) -> _Codes:
    if action == "refused":
        refusal = _usual("refused", profile)
        asked = _usual(refuses, profile) if refuses and refuses != "unknown" else refusal
        echo = sent or asked
        return refusal._replace(
            maintenance=echo.maintenance or asked.maintenance, service=echo.service or asked.service
        )
    if sent and action_of(sent, profile)[0] == action:
        return sent
    if action == "unknown":
        raise X12Error('an item whose action is "unknown" cannot be written')
    return _usual(action, profile)


def parse(st: Segment, profile: Profile) -> Enrollment:
    bgn, parties = st.first("BGN"), st.qualified("N1", profile.meaning["party"])
    customer = parties["customer"]
    n3, n4 = customer.first("N3"), customer.first("N4")
    return Enrollment(
        reference=bgn[2],
        date=common.required(bgn.day(3)),
        request_reference=bgn[6] or None,
        utility=common.read_party(parties["utility"]),
        supplier=common.read_party(parties["supplier"]),
        customer_name=customer[2] or None,
        address=Address(f"{n3[1]} {n3[2]}".strip(), n4[1], n4[2], n4[3]) if n3 or n4 else None,
        items=tuple(_parse_item(lin, bgn[1], customer, profile) for lin in st.all("LIN")),
    )


def _parse_item(lin: Segment, purpose: str, customer: Segment, profile: Profile) -> EnrollmentItem:
    meaning, asi = profile.meaning, lin.first("ASI")
    sent = _Codes(purpose, asi[1], asi[2], lin[5])
    action, refuses = action_of(sent, profile)
    if lin[3] not in meaning["commodity"]:
        action, refuses = "unknown", None
    usual = action != "unknown" and sent == _codes(action, refuses, None, profile)
    references = common.read_references(lin, profile, customer)
    reasons = [
        ref[3] if ref[2] in meaning["refusal-kind"] and ref[3] else ref[2] or ref[3]
        for ref in _repeated(lin, "refusal", profile)
    ]
    changes = (meaning["change"].get(ref[2]) for ref in _repeated(lin, "change", profile))
    amounts = lin.qualified("AMT", meaning["amount"])
    budget_plan = meaning["budget-plan"].get(references["budget-plan"][2])
    return EnrollmentItem(
        action=action,
        line=lin[1],
        refuses=refuses,
        refusals=tuple(cast(Refusal, meaning["refusal"][r]) for r in reasons if r in meaning["refusal"]),
        other_refusals=tuple(r for r in reasons if r and r not in meaning["refusal"]),
        account=references.value("account"),
        supplier_account=references.value("supplier-account"),
        old_account=references.value("old-account"),
        billing_option=common.read_billing_option(references.value("billing-option"), profile),
        cycle=references.value("cycle"),
        district=references["district"][3] or references.value("district"),
        budget_plan=None if budget_plan is None else budget_plan == "yes",
        changes=tuple(cast(Change, change) for change in changes if change),
        effective=lin.qualified("DTM", meaning["date"]).day("effective"),
        actual_read=any(value in meaning["extra-service"] for value in lin.elements[7::2]),
        tax_exempt_share=amounts["tax-exempt-share"].decimal(2),
        capacity_tag=amounts["capacity-tag"].decimal(2),
        services=tuple(
            _parse_service(nm1, profile) for nm1 in lin.all("NM1") if nm1[1] in meaning["service"]
        ),
        sent_codes=None if usual else sent,
    )


def _repeated(lin: Segment, meaning: str, profile: Profile) -> list[Segment]:
    qualifiers = profile.tables["reference"].codes[meaning].values
    return [ref for ref in lin.children if ref.id == "REF" and ref.elements[1] in qualifiers]


def _parse_service(nm1: Segment, profile: Profile) -> ServiceDetail:
    found = common.read_references(nm1, profile)
    return ServiceDetail(
        meter=found.value("meter"), rate=found.value("rate"), bill_code=found.value("bill-code")
    )


def write(document: Enrollment, profile: Profile) -> list[str]:
    codes = [
        _codes(
            item.action,
            item.refuses,
            item.sent_codes and _Codes(*map(values.identifier, item.sent_codes)),
            profile,
        )
        for item in document.items
    ]
    purpose, *others = {each.purpose for each in codes} or {_usual("enroll", profile).purpose}
    if others:
        actions = " and ".join(dict.fromkeys(item.action for item in document.items))
        raise X12Error(f"one 814 cannot hold {actions}, which differ in BGN01; give each its own document")
    reference, request = values.identifier(document.reference), values.identifier(document.request_reference)
    segments = [
        join("BGN", purpose, reference, values.day(document.date), "", "", request),
        *common.write_parties(profile, document.utility, document.supplier, document.customer_name),
    ]
    if document.address and values.identifier(document.customer_name):  # it belongs to the customer's N1
        segments += _write_address(document.address)
    for item, each in zip(document.items, codes, strict=True):
        segments += _write_item(item, each, profile)
    return segments


def _write_address(address: Address) -> list[str]:
    """A state or zip that does not fit is left out: "MAINE" cut short is another state."""
    street, state, zip_code = (
        values.text(address.street, 55),
        *map(values.identifier, (address.state, address.zip)),
    )
    city = values.text(address.city, 30)
    n4 = join("N4", city * (len(city) >= 2), state * (len(state) == 2), zip_code * (3 <= len(zip_code) <= 15))
    return [segment for segment in (join("N3", street), n4) if len(segment) > 2]


def _write_item(item: EnrollmentItem, codes: _Codes, profile: Profile) -> list[str]:
    code = profile.code
    qualifier, reference = code["line"]["service"], code["reference"]
    lin = ["LIN", values.identifier(item.line), qualifier, code["commodity"]["electric"]]
    lin += (qualifier, codes.service) if codes.service else ("", "")
    if item.actual_read:
        lin += qualifier, code["extra-service"]["actual-read"]
    segments = [join(*lin)]
    if codes.action:
        segments.append(join("ASI", codes.action, codes.maintenance))
    budget_plan = (
        None if item.budget_plan is None else code["budget-plan"]["yes" if item.budget_plan else "no"]
    )
    segments += common.write_references(
        profile,
        ("supplier-account", item.supplier_account),
        ("account", item.account),
        ("old-account", item.old_account),
        ("billing-option", common.write_billing_option(item.billing_option, profile)),
        ("cycle", item.cycle),
        ("budget-plan", budget_plan),
        *(("change", common.code(profile, "change", change)) for change in item.changes),
    )
    if district := values.identifier(item.district):
        segments.append(join("REF", reference["district"], "", district))
    reasons = [common.code(profile, "refusal", refusal) for refusal in item.refusals]
    for reason in (*reasons, *map(values.identifier, item.other_refusals)):
        segments.append(join("REF", reference["refusal"], code["refusal-kind"]["other"], reason))
    segments += common.write_dates(profile, ("effective", item.effective))
    for meaning, amount in (("tax-exempt-share", item.tax_exempt_share), ("capacity-tag", item.capacity_tag)):
        if amount is not None:
            segments.append(join("AMT", code["amount"][meaning], values.number(amount, 18)))
    for service in item.services:
        segments.append(join("NM1", code["service"]["meter"], code["service-kind"]["unknown"]))
        segments += common.write_references(
            profile, ("meter", service.meter), ("rate", service.rate), ("bill-code", service.bill_code)
        )
    return segments
