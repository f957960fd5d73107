"""The 814: requests, answers and notices about an account."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Final, NamedTuple, cast

from maps.errors import X12Error
from maps.profile import Profile
from transactions import values
from transactions.documents import Action, Address, Change, Enrollment, EnrollmentItem, Refusal, ServiceDetail
from transactions.neutral import join
from transactions.sets import common
from transactions.tree import Qualified, Segment, day_of

REQUESTS: tuple[Action, ...] = ("enroll", "change", "drop", "history", "interval-history", "cancel-drop")
QUALIFIERS = {"REF": "reference", "DTM": "date", "AMT": "amount"}  # the table of each one's first element

_HISTORIES: Final = ("history", "interval-history")
_ALSO_EFFECTIVE: dict[Action, str] = {"enroll": "service-start", "drop": "service-end"}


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


class Said(dict[tuple[str, str], list[Segment]]):
    """The REFs, DTMs and AMTs of some loops, by id and meaning. Those with no meaning are left out."""

    def __init__(self, loops: Iterable[Segment], profile: Profile) -> None:
        for loop in loops:
            for segment in loop.children:
                table = QUALIFIERS.get(segment.id)
                if table and (meaning := profile.meaning[table].get(segment[1])):
                    self.setdefault((segment.id, meaning), []).append(segment)

    def __missing__(self, key: tuple[str, str]) -> list[Segment]:
        return []

    def firsts(self, segment_id: str) -> Qualified:
        return Qualified({meaning: found[0] for (of, meaning), found in self.items() if of == segment_id})

    def dates(self, action: Action) -> list[Segment]:
        """The DTMs that give this action's effective date."""
        return self["DTM", "effective"] + self["DTM", _ALSO_EFFECTIVE.get(action, "")]


def read_loops(lin: Segment, customer: Segment, profile: Profile) -> tuple[Said, list[Segment]]:
    """What is said of the account, in whichever loop; and the loops that each describe a service."""
    services = [nm1 for nm1 in lin.all("NM1") if nm1[1] in profile.meaning["service"]]
    said = Said((lin, customer, *services), profile)
    # A bill code that stands outside any NM1 loop is read as if it had one.
    return said, [lin] * bool(common.read_references(lin, profile)["bill-code"]) + services


def said_twice(
    action: Action, said: Said, services: Sequence[Segment], profile: Profile
) -> Iterator[tuple[Segment, bool]]:
    """Each segment that gives again what a request has room for once, and whether its value is another."""
    groups = [[] if action == "change" else said.dates(action), said["AMT", "tax-exempt-share"]]
    groups += (said["REF", meaning] for meaning in ("account", "supplier-account", "billing-option"))
    for loop in services if action in ("enroll", "change") else ():
        own = Said([loop], profile)
        groups += own["REF", "bill-code"], [loop] * bool(_meter_in(loop, profile)) + own["REF", "meter"]
    for group in groups:
        for again in group[1:]:
            yield again, _value(again) != _value(group[0])


def _value(segment: Segment) -> object:
    if segment.id == "DTM":
        return day_of(segment)
    return segment.decimal(2) if segment.id == "AMT" else segment[9 if segment.id == "NM1" else 2]


def _meter_in(nm1: Segment, profile: Profile) -> str:
    return nm1[9] if nm1.id == "NM1" and nm1[8] in profile.meaning["service-id"] else ""


def _parse_item(lin: Segment, purpose: str, customer: Segment, profile: Profile) -> EnrollmentItem:
    meaning, asi = profile.meaning, lin.first("ASI")
    sent = _Codes(purpose, asi[1], asi[2], lin[5])
    action, refuses = action_of(sent, profile)
    if lin[3] not in meaning["commodity"]:
        action, refuses = "unknown", None
    usual = action != "unknown" and sent == _codes(action, refuses, None, profile)
    said, services = read_loops(lin, customer, profile)
    references, amounts = said.firsts("REF"), said.firsts("AMT")
    reasons = [
        ref[3] if ref[2] in meaning["refusal-kind"] and ref[3] else ref[2] or ref[3]
        for ref in said["REF", "refusal"]
    ]
    changes = [meaning["change"].get(ref[2]) for ref in said["REF", "change"]]
    extras = [meaning["extra-service"].get(value) for value in lin.elements[7::2]]
    budget_plan = meaning["budget-plan"].get(references["budget-plan"][2])
    unread = action == "change" and (None in changes or bool(unread_loops(lin, profile)))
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
        cycle=common.read_value(references, "cycle", profile),
        district=common.read_coded(references, "district", profile),
        budget_plan=None if budget_plan is None else budget_plan == "yes",
        changes=tuple(cast(Change, change) for change in changes if change),
        effective=next(filter(None, map(day_of, said.dates(action))), None),
        actual_read="actual-read" in extras,
        also_asks=tuple(asked for asked in _HISTORIES if asked in extras),
        tax_exempt_share=amounts["tax-exempt-share"].decimal(2),
        capacity_tag=common.read_tag(amounts["capacity-tag"].decimal(2), profile),
        services=tuple(_parse_service(loop, profile) for loop in services),
        sent_codes=None if usual else sent,
        unclear=action in REQUESTS
        and (unread or any(differs for _, differs in said_twice(action, said, services, profile))),
    )


def unread_loops(lin: Segment, profile: Profile) -> list[Segment]:
    """The NM1 loops that hold a REF but are not a service's."""
    return [nm1 for nm1 in lin.all("NM1") if nm1[1] not in profile.meaning["service"] and nm1.first("REF")]


def _parse_service(loop: Segment, profile: Profile) -> ServiceDetail:
    found = common.read_references(loop, profile)
    meter = found.value("meter") or _meter_in(loop, profile)
    return ServiceDetail(
        meter=meter if meter and meter.upper() not in profile.meaning["meter"] else None,
        rate=found.value("rate"),
        bill_code=found.value("bill-code"),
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
    for extra in ("actual-read",) * item.actual_read + item.also_asks:
        lin += qualifier, common.code(profile, "extra-service", extra)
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
        common.write_coded(profile, "district", item.district),
    )
    reasons = [common.code(profile, "refusal", refusal) for refusal in item.refusals]
    before = (code["refusal-kind"]["other"],) if profile.in_ref03["refusal"] else ()
    for reason in (*reasons, *map(values.identifier, item.other_refusals)):
        segments.append(join("REF", reference["refusal"], *before, reason))
    segments += common.write_dates(profile, ("effective", item.effective))
    if item.tax_exempt_share is not None:
        segments.append(
            join("AMT", code["amount"]["tax-exempt-share"], values.number(item.tax_exempt_share, 18))
        )
    if item.capacity_tag is not None:
        segments.append(
            join("AMT", code["amount"]["capacity-tag"], common.write_tag(item.capacity_tag, profile, 18))
        )
    for service in item.services:
        segments.append(join("NM1", code["service"]["meter"], code["service-kind"]["unknown"]))
        segments += common.write_references(
            profile, ("meter", service.meter), ("rate", service.rate), ("bill-code", service.bill_code)
        )
    return segments
