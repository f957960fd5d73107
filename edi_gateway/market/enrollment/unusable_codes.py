"""A change of rate or meter can leave a supplier with a bill code that the account's meters no longer support."""

from datetime import date

from edi_gateway.home.exceptions import Trouble, open_subjects
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customers
from edi_gateway.market.accounts.timeline import CONSOLIDATED
from edi_gateway.market.suppliers.prices import PriceBook

_KIND = "bill-code-unusable"
_FIX = (
    "The supplier has an 814-3 that names its bill code. Ask it for an 814-2 with another; this then closes."
)


def flag_unusable_code(work: Work, customer: Customer, day: date, prices: PriceBook) -> str | None:
    """Say why, if the supplier from that day on cannot be billed on its code."""
    if (found := _unusable(work, customer, max(day, work.today), prices)) is None:
        return None
    supplier, cause = found
    work.flag(Trouble(_KIND, customer.number, cause, _FIX, partner=supplier, account=customer.number))
    return cause


def watch_unusable_codes(gateway: Gateway) -> int:
    """Close those that are over, and say how many remain."""
    with gateway.read() as work:
        accounts = open_subjects(work, _KIND)
    if not accounts:
        return 0
    with gateway.write() as work:
        prices = PriceBook.load(work)
        customers = load_customers(work, accounts).values()
        over = [c.number for c in customers if _unusable(work, c, work.today, prices) is None]
        work.clear(_KIND, over, "the bill code can be billed, or the supplier has left")
        return len(accounts) - len(over)


def _unusable(work: Work, customer: Customer, day: date, prices: PriceBook) -> tuple[str, str] | None:
    """It looks at the terms and the meters that will stand once all that is on record has happened."""
    terms, state = customer.timeline.on(date.max), customer.facts.states[-1]
    if terms.billing_option != CONSOLIDATED:
        terms = customer.timeline.on(day) if terms.supplier != customer.timeline.supplier_on(day) else terms
    for service in state.services if terms.billing_option == CONSOLIDATED else ():
        code = terms.bill_code(service.line) or ""
        rate = work.installation.tariffs.describe(state.account.district, service.rate)
        needs = prices.quantities_needed(terms.supplier, code) or set()
        if rate and (missing := needs - {"kwh", *rate.quantities}):
            return terms.supplier, (
                f"{terms.supplier}'s bill code {code} needs {', '.join(sorted(missing))}, which meter "
                f"{service.meter} of account {customer.number} does not record on rate {service.rate}"
            )
    return None
