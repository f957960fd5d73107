"""A provider's 810: one a day for each class, in total, with no customer in it."""

from collections import defaultdict
from collections.abc import Sequence

from edi_gateway.basics.money import ZERO
from edi_gateway.exchange.documents import prepare
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.timeline import CONSOLIDATED
from edi_gateway.market.billing.standard_offer.tables import ProviderCredit
from edi_gateway.market.ledger.references import PROVIDER_INVOICE
from edi_gateway.market.usage.quantities import measures, tidy
from stored import col
from transactions.documents import Invoice, InvoiceCharge, InvoiceService


def send_invoices(work: Work) -> int:
    """Say how many. What is credited after a day's 810 goes in the next day's."""
    sent_today = {
        (c.partner, c.code) for c in work.all(ProviderCredit, ProviderCredit.invoiced == work.today)
    }
    unsent: defaultdict[tuple[str, str], list[ProviderCredit]] = defaultdict(list)
    for credit in work.all(ProviderCredit, col(ProviderCredit.invoiced).is_(None), order=["invoiced", "id"]):
        if (credit.partner, credit.code) not in sent_today:
            unsent[credit.partner, credit.code].append(credit)
    for (partner, _), credits in sorted(unsent.items()):
        document = _invoice(work, partner, credits)
        work.send(prepare(work, partner, document))
        told = {"invoice": document.reference, "invoiced": work.today}
        work.update_all(ProviderCredit, [told | {"id": each.id} for each in credits])
    return len(unsent)


def _invoice(work: Work, partner: str, credits: Sequence[ProviderCredit]) -> Invoice:
    """Its total is what the provider will be paid, since no 820 follows."""
    withheld = sum((each.uncollectible for each in credits), ZERO)
    allowance = InvoiceCharge(kind="other", amount=-withheld, description="Uncollectible percentage withheld")
    return Invoice(
        reference=work.reference(PROVIDER_INVOICE),
        date=work.today,
        total=sum((each.amount for each in credits), ZERO) - withheld,
        utility=work.utility,
        supplier=work.partner(partner).party,
        billing_option=CONSOLIDATED,
        bill_date=max(each.billed for each in credits),
        services=tuple(map(_service, credits)),
        account_charges=(allowance,) if withheld else (),
    )


def _service(credit: ProviderCredit) -> InvoiceService:
    charge = InvoiceCharge(
        kind="energy",
        amount=credit.amount,
        description=f"Standard offer {'canceled' if credit.cancel else 'billed'} {credit.billed:%m/%d/%Y}",
        rate=tidy(credit.price),
        quantity=tidy(credit.kwh),
        unit="kwh",
    )
    return InvoiceService(
        bill_code=credit.code,
        start=credit.start,
        end=credit.end,
        measures=measures({"kwh": tidy(credit.kwh)}, estimated=False),
        charges=(charge,),
    )
