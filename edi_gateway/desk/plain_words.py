"""What a document says, for someone who does not read X12."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from edi_gateway.basics.wording import spelled_out
from edi_gateway.desk.links import Link, link_to
from edi_gateway.desk.words import REMITTANCE_LINES, counted, day_name, dollars, figure, sentence
from transactions import Acknowledgment, Document, Profile
from transactions.documents import (
    Advice,
    Enrollment,
    EnrollmentItem,
    Invoice,
    InvoiceCharge,
    Measure,
    Remittance,
    UsageHistory,
)

Cell = str | Link

_UNITS = {"kwh": "kWh", "kw": "kW", "kvar": "kVAR", "kvarh": "kVARh", "kva": "kVA"}
_BILLING = {"LDC": "Consolidated, on the utility's bill", "DUAL": "Dual: the supplier sends its own bill"}
_GROUPS = {"GE": "814", "IN": "810", "RA": "820", "PT": "867", "AG": "824"}
_ACTIONS = {
    "enroll": "{supplier} asks to enroll {account}{from}.",
    "change-accepted": "The change to {account} is accepted{from}.",
    "enroll-accepted": "{supplier} supplies {account}{from}.",
    "moved": "The customer has moved to {account}, and stays with {supplier}{from}.",
    "customer-left": "{supplier} loses {account}{on}.",
    "drop": "{supplier} asks to drop {account}{on}.",
    "drop-confirmed": "The drop of {account} is confirmed{for}.",
    "history": "{supplier} asks for the usage history of {account}.",
    "interval-history": "{supplier} asks for the interval history of {account}.",
    "cancel-drop": "{supplier} asks to cancel its drop of {account}.",
    "reinstated": "{account} is reinstated with {supplier}{from}.",
    "cancel-confirmed": "The drop of {account} is canceled.",
    "unknown": "{supplier} sent a request for {account} in codes that Maine's profile does not use.",
}


@dataclass(frozen=True)
class Listing:
    title: str
    headings: tuple[str, ...]
    rows: Sequence[tuple[Cell, ...]]
    figures: int = 0  # how many of the last columns are numbers


@dataclass(frozen=True)
class Reading:
    headline: str
    facts: list[tuple[str, Cell]] = field(default_factory=list)
    listings: list[Listing] = field(default_factory=list)

    def unlinked(self) -> "Reading":
        """For a test document, whose accounts are a sandbox's."""

        def plain(cell: Cell) -> str:
            return cell.label if isinstance(cell, Link) else cell

        listings = [
            replace(each, rows=[tuple(map(plain, row)) for row in each.rows]) for each in self.listings
        ]
        return Reading(self.headline, [(label, plain(value)) for label, value in self.facts], listings)


def in_plain_words(document: Document, partner: str, codes: Profile, *, inbound: bool) -> Reading:
    if isinstance(document, Enrollment):
        return _enrollment(document, partner, codes, inbound)
    if isinstance(document, Invoice):
        return _invoice(document, partner)
    if isinstance(document, Remittance):
        return _remittance(document, partner)
    if isinstance(document, UsageHistory):
        return _history(document)
    if isinstance(document, Advice):
        return _advice(document, partner)
    return _acknowledgment(document, partner, inbound)


def item_in_words(item: EnrollmentItem, partner: str, codes: Profile, *, inbound: bool) -> str:
    """One request, answer or notice of an 814, as a sentence."""
    account = f"account {item.account}" if item.account else "an unnamed account"
    dated = {
        word: f" {word} {_day(item.effective)}" if item.effective else "" for word in ("from", "on", "for")
    }
    if item.action == "refused":
        reasons = [
            f"{codes.refusal_text(r).rstrip('.')} (code {codes.refusal_code(r)})" for r in item.refusals
        ]
        reasons += [f"Code {code}" for code in item.other_refusals]
        return f"The request for {account} is rejected. {'. '.join(reasons) or 'No reason is given'}."
    if item.action == "change":
        what = ", ".join(spelled_out(change) for change in item.changes) or "terms"
        who = f"{partner} asks to change" if inbound else f"{partner} is told of a change to"
        return f"{who} the {what} of {account}{dated['from']}."
    return _ACTIONS[item.action].format(supplier=partner, account=account, **dated)


def _enrollment(document: Enrollment, partner: str, codes: Profile, inbound: bool) -> Reading:
    items = document.items
    told = [item_in_words(item, partner, codes, inbound=inbound) for item in items]
    about = (("Customer", document.customer_name), ("Answers request", document.request_reference))
    if len(items) != 1:
        rows = [(_account(item.account), words) for item, words in zip(items, told, strict=True)]
        headline = f"{counted(len(items), 'request')} from {partner} in one set."
        return Reading(headline, _facts(*about), [Listing("Requests", ("Account", "Request"), rows)])
    (item,), address = items, document.address
    share = item.tax_exempt_share
    facts = _facts(
        ("Account", _account(item.account)),
        *about,
        (
            "Address",
            " ".join((address.street, address.city, address.state, address.zip)).strip() if address else None,
        ),
        ("Supplier's account", item.supplier_account),
        ("Former account", _account(item.old_account)),
        ("Effective", _day(item.effective)),
        ("Billing", _BILLING.get(item.billing_option or "", item.billing_option)),
        ("District", item.district),
        ("Cycle", item.cycle),
        ("Meter read", "An actual read is asked for" if item.actual_read else None),
        ("Budget plan", None if item.budget_plan is None else "Yes" if item.budget_plan else "No"),
        ("Tax exempt", None if share is None else f"{figure(share * 100)}%"),
        ("ICAP tag", _tag(item.capacity_tag)),
        ("Also asks for", ", ".join(asked.replace("-", " ") for asked in item.also_asks)),
    )
    services = [(s.meter or "Every meter", s.rate or "", s.bill_code or "") for s in item.services]
    return Reading(told[0], facts, _filled(Listing("Services", ("Meter", "Rate", "Bill code"), services)))


def _invoice(document: Invoice, partner: str) -> Reading:
    account, total = f"account {document.account}", dollars(document.total)
    if document.is_class_total:
        account = f"standard-offer class {document.services[0].bill_code}"
    if document.cancels:
        headline = f"Bill {document.cancels} of {account} is canceled, with its {total} for {partner}."
    elif document.billing_option == "DUAL":
        headline = f"The usage of {account}, for {partner} to bill itself."
    else:
        headline = f"The utility billed {account} {total} for {partner}."
    before = document.balance_before
    facts = _facts(
        ("Account", _account(document.account)),
        ("Supplier's account", document.supplier_account),
        ("Bill date", _day(document.bill_date)),
        ("Billing", _BILLING.get(document.billing_option or "", document.billing_option)),
        ("Owed before this bill", None if before is None else dollars(before)),
    )
    usage = [
        (
            s.meter or ("All" if document.is_class_total else "Unmetered"),
            f"{_day(s.start)} to {_day(s.end)}",
            _measures(s.measures),
        )
        for s in document.services
    ]
    supply = _charges([*(c for s in document.services for c in s.charges), *document.account_charges])
    if document.tax is not None:
        supply.append(("Sales tax", "", dollars(document.tax)))
    headings = ("Charge", "Quantity and price", "Amount")
    listings = _filled(
        Listing("Usage", ("Meter", "Period", "Used"), usage, 1),
        Listing("Supply", headings, supply and [*supply, ("Total", "", total)], 2),
        Listing("Delivery, for information", headings, _charges(document.delivery), 2),
    )
    return Reading(
        headline + (" It is the supplier's final bill." if document.final else ""), facts, listings
    )


def _remittance(document: Remittance, partner: str) -> Reading:
    total, lines = dollars(document.total), counted(len(document.lines), "line")
    if document.cash:
        headline = f"{total} is paid to {partner} by ACH, in {lines}."
    else:
        headline = f"{total} is credited to {partner}'s customers, in {lines}. No cash moves."
    facts = _facts(
        ("Trace number", document.reference),
        ("Dated", _day(document.date)),
        ("Settles", _day(document.settles)),
    )
    rows = [
        (_account(e.account), REMITTANCE_LINES.get(e.kind, "Adjustment"), _day(e.posted), dollars(e.amount))
        for e in document.lines
    ]
    return Reading(
        headline, facts, _filled(Listing("Lines", ("Account", "What", "Posted", "Amount"), rows, 1))
    )


def _history(document: UsageHistory) -> Reading:
    rows: list[tuple[Cell, ...]] = []
    for service in document.services:
        meter = service.meter or "Unmetered"
        rows += [(meter, f"{_day(p.start)} to {_day(p.end)}", _measures(p.measures)) for p in service.periods]
        for generated in (False, True):
            if intervals := [each for each in service.intervals if each.generated == generated]:
                span = f"{counted(len(intervals), 'interval')} to {_day(intervals[-1].end)}"
                total = Measure("kwh", sum((each.kwh for each in intervals), Decimal(0)), generated=generated)
                rows.append((meter, span, _measures([total])))
    facts = _facts(
        ("Account", _account(document.account)),
        ("Customer", document.customer_name),
        ("Answers request", document.request_reference),
        ("District", document.district),
        ("Cycle", document.cycle),
        ("ICAP tag", _tag(document.capacity_tag)),
        (
            "Load profile",
            ", ".join(dict.fromkeys(s.load_profile for s in document.services if s.load_profile)),
        ),
    )
    what = "A cancel of the usage" if document.purpose == "cancel" else "The usage history"
    listings = _filled(Listing("Usage", ("Meter", "Period", "Used"), rows, 1))
    return Reading(f"{what} of account {document.account}.", facts, listings)


def _advice(document: Advice, partner: str) -> Reading:
    refused = [item for item in document.items if item.refused]
    rows = [
        (
            f"{item.set_type or ''} {item.reference}".strip(),
            "Rejected" if item.refused else "Accepted",
            "; ".join([*item.notes, *(f"code {code}" for code in item.reasons)]),
        )
        for item in document.items
    ]
    what = f"our document {refused[0].reference}" if len(refused) == 1 else f"{len(refused)} of our documents"
    headline = f"{partner} rejects {what}." if refused else f"{partner} rejects nothing in this advice."
    return Reading(headline, [], _filled(Listing("Verdicts", ("Document", "Verdict", "Why"), rows)))


def _acknowledgment(document: Acknowledgment, partner: str, inbound: bool) -> Reading:
    who, whose = (partner, "our") if inbound else ("The utility", f"{partner}'s")
    group = f"{whose} {_GROUPS.get(document.functional_id, document.functional_id)} group {document.group_control}"
    if document.accepted:
        headline = f"{who} received {group}, and found its syntax sound."
    else:
        headline = f"{who} rejects {'part of ' * (not document.rejects_all)}{group}: {document.reason}."
    facts = _facts(
        ("Sets received", f"{document.sets_received:,}"), ("Accepted", f"{document.sets_accepted:,}")
    )
    faults = [
        (f"{each.type} {each.control}", "Accepted" if each.accepted else "Rejected", each.reason)
        for each in document.sets
        if each.reason
    ]
    return Reading(headline, facts, _filled(Listing("Faults", ("Set", "Verdict", "Why"), faults)))


def _charges(charges: Iterable[InvoiceCharge]) -> list[tuple[Cell, ...]]:
    def priced(charge: InvoiceCharge) -> str:
        if charge.quantity is None or charge.rate is None:
            return ""
        unit = _UNITS.get(charge.unit or "", charge.unit or "")
        places = max(2, -int(charge.rate.normalize().as_tuple().exponent))
        return f"{figure(charge.quantity)} {unit} at ${charge.rate:,.{places}f}"

    return [(c.description or sentence(c.kind), priced(c), dollars(c.amount)) for c in charges]


def _measures(measures: Sequence[Measure]) -> str:
    return ", ".join(
        f"{figure(m.quantity)} {_UNITS[m.unit]}"
        + ("" if m.period == "total" else f" {m.period}")
        + (" generated" if m.generated else "")
        + (" (estimated)" if m.estimated else "")
        for m in measures
    )


def _tag(kw: Decimal | None) -> str | None:
    return None if kw is None else f"{figure(kw)} kW"


def _account(number: str | None) -> Cell:
    return link_to("account", number) if number else ""


def _day(day: date | None) -> str:
    return day_name(day) if day else ""


def _facts(*facts: tuple[str, Cell | None]) -> list[tuple[str, Cell]]:
    return [(label, value) for label, value in facts if value]


def _filled(*listings: Listing) -> list[Listing]:
    return [listing for listing in listings if listing.rows]
