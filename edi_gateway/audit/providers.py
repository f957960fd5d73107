"""Standard-offer providers: the bills against the totals kept of them, and those against what each was given."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from sqlalchemy import select

from edi_gateway.audit.books import change_to, total
from edi_gateway.basics.money import ZERO
from edi_gateway.home.work import Work
from edi_gateway.market.billing.standard_offer import usage
from edi_gateway.market.billing.standard_offer.crediting import UNCREDITED, differences
from edi_gateway.market.billing.standard_offer.retainage import WRITE_OFFS, last_write_off_seen, retainage_now
from edi_gateway.market.billing.standard_offer.tables import OfferUsage, OfferWriteOff, ProviderCredit
from edi_gateway.market.ledger.provider_books import EARNED, RETAINAGE
from edi_gateway.market.ledger.tables import Entry, RemitLine
from edi_gateway.market.suppliers.awards import Awards
from edi_gateway.market.suppliers.fees import OFFER_BILLS
from edi_gateway.market.suppliers.tables import Fee
from edi_gateway.market.usage.quantities import tidy
from stored import col

_PAYABLE = col(ProviderCredit.amount) - col(ProviderCredit.uncollectible)


def problems(work: Work) -> Iterator[str]:
    if (since := usage.counted_from(work)) != date.max:
        yield from _usage(work, since)
        yield from _shares(work)
        yield from _owed(work)
        yield from _retainage(work)


def invoiced_in_total(work: Work, told: Mapping[str, Decimal]) -> Iterator[str]:
    """`told` is the sum of each partner's 810s that name no account."""
    credited = _sums(work, ProviderCredit.partner, _PAYABLE, col(ProviderCredit.invoiced).is_not(None))
    for partner, said, kept in _unlike(told, credited):
        yield f"{partner}'s standard-offer 810s come to {said}, but it was credited {kept}"


def _usage(work: Work, since: date) -> Iterator[str]:
    kept: dict[usage.Like, tuple[Decimal, int]] = {}
    for row in work.stream(OfferUsage):
        like = (row.billed, row.code, row.cancel, row.start, row.end)
        kwh, bills = kept.get(like, (ZERO, 0))
        kept[like] = kwh + row.kwh, bills + row.bills
    true = usage.added_up(usage.issued_bills(work, since), since)
    for like in sorted(kept.keys() | true.keys()):
        if (ours := kept.get(like, (ZERO, 0))) != (theirs := true.get(like, (ZERO, 0))):
            day, code, cancel, *_ = like
            yield (
                f"{code}'s providers are paid on {ours[1]:,} bills of {tidy(ours[0]):f} kWh "
                f"{'canceled' if cancel else 'issued'} on {day}, but there were {theirs[1]:,} of {tidy(theirs[0]):f}"
            )


def _shares(work: Work) -> Iterator[str]:
    """Days that wait for the next run are left out. So is the fee, whose setting may have been edited since."""
    days = {*work.distinct(col(OfferUsage.billed)), *work.distinct(col(ProviderCredit.billed))}
    days -= set(work.distinct(col(OfferUsage.billed), UNCREDITED))
    for billing, line in differences(work, Awards.load(work), days):
        if line.kwh or line.amount or line.uncollectible:
            yield (
                f"{line.partner}'s share of {billing.code}'s bills of {billing.billed} is off by "
                f"{tidy(line.kwh):f} kWh and {line.amount}, with {line.uncollectible} withheld"
            )


def _owed(work: Work) -> Iterator[str]:
    """`suppliers._cash` ties these lines to the ledger and the ACH files."""
    lines = _sums(work, RemitLine.partner, RemitLine.amount, RemitLine.kind == EARNED)
    for partner, owed, credited in _unlike(lines, _sums(work, ProviderCredit.partner, _PAYABLE)):
        yield f"{partner} was credited {credited} for standard offer, but {owed} is paid or waits"
    fees = _sums(work, Fee.partner, Fee.amount, Fee.kind == OFFER_BILLS)
    for partner, charged, share in _unlike(fees, _sums(work, ProviderCredit.partner, ProviderCredit.fee)):
        yield f"{partner}'s share of the fee for standard-offer bills is {share}, but it was charged {charged}"


def _retainage(work: Work) -> Iterator[str]:
    withheld = _sums(work, ProviderCredit.code, ProviderCredit.uncollectible)
    lost = _sums(work, OfferWriteOff.code, OfferWriteOff.amount, OfferWriteOff.retained)
    true = {code: withheld.get(code, ZERO) - lost.get(code, ZERO) for code in RETAINAGE}
    for code, held, should_be in _unlike(retainage_now(work), true):
        yield f"{code}'s retainage is {held}, but what was withheld and written off makes {should_be}"
    seen = select(change_to("owner")).where(WRITE_OFFS, col(Entry.id) <= last_write_off_seen(work))
    if (entered := work.rows(seen)[0][0]) != (noted := work.rows(select(total(OfferWriteOff.amount)))[0][0]):
        yield f"the ledger wrote off {entered} of standard-offer debt, but the retainage knows of {noted}"


def _sums(work: Work, key: Any, amount: Any, *where: Any) -> dict[str, Decimal]:
    return dict(work.rows(select(key, total(amount)).where(*where).group_by(key)))


def _unlike(one: Mapping[str, Decimal], other: Mapping[str, Decimal]) -> list[tuple[str, Decimal, Decimal]]:
    both = ((key, one.get(key, ZERO), other.get(key, ZERO)) for key in sorted(one.keys() | other.keys()))
    return [each for each in both if each[1] != each[2]]
