"""The run's step: compare what each provider should have with what it was given, and post the difference."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, fields
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from operator import attrgetter
from typing import NamedTuple

from sqlalchemy import text

from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.billing.standard_offer.earnings import Earning, Used, earnings, net
from edi_gateway.market.billing.standard_offer.invoices import send_invoices
from edi_gateway.market.billing.standard_offer.retainage import retain_write_offs
from edi_gateway.market.billing.standard_offer.tables import OfferUsage, OfferWriteOff, ProviderCredit
from edi_gateway.market.billing.standard_offer.usage import counted_from
from edi_gateway.market.ledger.posting import add_entries
from edi_gateway.market.ledger.provider_books import EARNED, earned_entries
from edi_gateway.market.ledger.tables import RemitLine
from edi_gateway.market.suppliers.awards import CLASS_CODES, Awards
from edi_gateway.market.suppliers.fees import OFFER_BILLS, NewFee, charge_fees
from stored import col

UNCREDITED = text("NOT credited")

_earning_values = attrgetter(*(field.name for field in fields(Earning)))


class Billing(NamedTuple):
    """One day's bills of one class, or its cancels. Kept apart, a cancel takes back just what its bill gave."""

    billed: date
    code: str
    cancel: bool


def credit_providers(gateway: Gateway) -> dict[str, int]:
    """It has no count in a home that has never had an award."""
    with gateway.read() as work:
        if counted_from(work) == date.max:
            return {}
    with gateway.write() as work:
        awards = Awards.load(work)
        _post(work, differences(work, awards, work.distinct(col(OfferUsage.billed), UNCREDITED)))
        work.update(OfferUsage, UNCREDITED, credited=True)
        retain_write_offs(work, awards)
        return {"provider_invoices": send_invoices(work)}


def review_awards(work: Work, since: Mapping[str, date]) -> dict[str, Decimal]:
    """These classes' awards have changed, each from a day. Gives what the next run adds to each provider's pay."""
    for code, day in since.items():
        work.update(
            OfferUsage, OfferUsage.billed > day, OfferUsage.end > day, OfferUsage.code == code, credited=False
        )
        work.update(OfferWriteOff, OfferWriteOff.code == code, OfferWriteOff.billed >= day, reviewed=False)
    awards, changes = Awards.load(work), defaultdict[str, Decimal](Decimal)
    for _, line in differences(work, awards, work.distinct(col(OfferUsage.billed), UNCREDITED)):
        changes[line.partner] += line.amount - line.uncollectible
    return {partner: amount for partner, amount in sorted(changes.items()) if amount}


def differences(work: Work, awards: Awards, days: Collection[date]) -> Iterator[tuple[Billing, Earning]]:
    """For the bills of some days. What a provider should have never depends on when it is worked out."""
    used: defaultdict[Billing, list[Used]] = defaultdict(list)
    given: defaultdict[Billing, list[Earning]] = defaultdict(list)
    for row in work.among(OfferUsage, col(OfferUsage.billed), days):
        used[Billing(row.billed, row.code, row.cancel)].append(Used(row.start, row.end, row.kwh, row.bills))
    for credit in work.among(ProviderCredit, col(ProviderCredit.billed), days):
        given[Billing(credit.billed, credit.code, credit.cancel)].append(Earning(*_earning_values(credit)))
    for billing in sorted(used.keys() | given.keys()):
        bill_fee = work.fees_on(billing.billed).consolidated_bill
        earned = earnings(used[billing], partial(awards.over, *CLASS_CODES[billing.code]), bill_fee)
        should_have = [-each for each in earned] if billing.cancel else earned
        for line in net([*should_have, *(-each for each in given[billing])]):
            yield billing, line


def _post(work: Work, found: Iterator[tuple[Billing, Earning]]) -> None:
    """All is dated today, whatever day it is for, so a closed month never changes."""
    lines, today = list(found), work.today
    work.add_all(
        ProviderCredit, [billing._asdict() | asdict(line) | {"posted": today} for billing, line in lines]
    )
    by_day: defaultdict[tuple[date, str, str], list[Earning]] = defaultdict(list)
    for billing, line in lines:
        by_day[billing.billed, billing.code, line.partner].append(line)
    entries, owed, fees = [], [], []
    for (billed, code, partner), own in by_day.items():
        amount, withheld, fee = (_total(own, name) for name in ("amount", "uncollectible", "fee"))
        entries += earned_entries(today, partner, code, amount, withheld)
        fees.append(NewFee(partner, today, OFFER_BILLS, fee, note=f"{code}, billed {billed}"))
        if amount != withheld:
            due = billed + timedelta(days=work.settings.billing.provider_payment_days)
            owed.append({"partner": partner, "amount": amount - withheld, "due": due})
    add_entries(work, entries)
    charge_fees(work, fees)
    work.add_all(
        RemitLine, [each | {"account": "", "kind": EARNED, "cash": True, "posted": today} for each in owed]
    )


def _total(lines: Sequence[Earning], name: str) -> Decimal:
    return sum(map(attrgetter(name), lines), Decimal(0))
