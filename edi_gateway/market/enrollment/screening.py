"""What every request must pass before its own rule is asked.

The order guards the customer: until a request has shown both the account number and the name, its refusal
depends on nothing else about the account.
"""

from edi_gateway.basics.business_days import DAY
from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.accounts.names import NAME_KEY, name_matches, same_name
from edi_gateway.market.accounts.timeline import CHANGED, CONSOLIDATED, DUAL
from edi_gateway.market.enrollment.request import Request
from edi_gateway.market.enrollment.rules import RefusedError
from transactions.documents import Action, Party, Refusal

_HISTORY: frozenset[Action] = frozenset({"history", "interval-history"})
_OWN_CUSTOMERS: frozenset[Action] = frozenset({"change", "drop"})
_EVERYTHING = frozenset[Action]({*_HISTORY, *_OWN_CUSTOMERS, "enroll", "cancel-drop"})

_MAY_ASK: dict[str, frozenset[Action]] = {
    "production": _EVERYTHING,
    "history-only": _HISTORY,
    "suspended": frozenset(),
    "testing": frozenset(),
}


def screen(request: Request) -> Customer:
    """The customer that a request is about, if the supplier may ask it."""
    work, item = request.work, request.item
    if reasons := _faults_of_form(request):
        raise RefusedError(*reasons)
    customer = request.batch.customers.get(item.account or "")
    if customer is None or not _may_speak_of(request, customer):
        raise RefusedError("no-such-account")
    if item.action == "cancel-drop" and not _has_had(request, customer):
        raise RefusedError("no-drop-to-cancel")  # whatever the name, so that it does not learn of a new one
    if not _knows_the_name(request, customer):
        raise RefusedError("name-mismatch")
    if (
        item.action != "drop"
        and customer.account.district not in work.partner(request.supplier).profile.districts
    ):
        raise RefusedError("supplier-not-cleared")
    return customer


def _faults_of_form(request: Request) -> list[Refusal]:
    document, item = request.document, request.item
    profile = request.work.partner(request.supplier).profile
    if item.action not in _EVERYTHING or item.unclear:
        return ["not-understood"]
    enrolling = item.action == "enroll"
    option_counts = enrolling or (item.action == "change" and item.billing_option is not None)
    faults: dict[Refusal, bool] = {
        "wrong-supplier-id": not _is(document.supplier, profile.duns),
        "wrong-utility-id": not _is(document.utility, request.work.utility.duns),
        "supplier-not-cleared": item.action not in _MAY_ASK[profile.status]
        and not (item.action == "drop" and _serves(request)),  # any supplier may give a customer up
        "supplier-account-missing": enrolling and not item.supplier_account,
        "bad-billing-option": option_counts and item.billing_option not in (CONSOLIDATED, DUAL),
    }
    return [reason for reason, found in faults.items() if found]


def _is(party: Party | None, duns: str) -> bool:
    """A DUNS stands for any of its DUNS+4 numbers, but two different +4s are two parties."""
    return (
        party is not None and len(party.duns) >= 9 and (duns.startswith(party.duns) or party.duns[:9] == duns)
    )


def _serves(request: Request) -> bool:
    customer = request.batch.customers.get(request.item.account or "")
    return customer is not None and request.supplier in customer.timeline.suppliers_from(request.work.today)


def _has_had(request: Request, customer: Customer) -> bool:
    """Whether the supplier has been given today's customer, and not only an earlier one on the same number."""
    since, _ = customer.facts.customer_span(request.work.today)
    return any(
        event.supplier == request.supplier and event.cause != CHANGED and event.start >= since
        for event in customer.timeline.events
    )


def _knows_the_name(request: Request, customer: Customer) -> bool:
    """A supplier need not name its own customer. A former customer's full name never passes for the new one's."""
    given, name, facts = (request.document.customer_name or "").strip(), customer.account.name, customer.facts
    if not given:
        return (request.item.action == "cancel-drop" or _serves(request)) and _has_had(request, customer)
    former = (facts.on(day - DAY).account.name for day in facts.newcomers if day <= request.work.today)
    if (
        len(given) > NAME_KEY
        and not same_name(given, name)
        and any(same_name(given, each) for each in former)
    ):
        return False
    return name_matches(given, name)


def _may_speak_of(request: Request, customer: Customer) -> bool:
    if request.item.action == "cancel-drop":  # a former supplier is told "too late", not "no such account"
        return any(event.supplier == request.supplier for event in customer.timeline.events)
    return request.item.action not in _OWN_CUSTOMERS or _serves(request)
