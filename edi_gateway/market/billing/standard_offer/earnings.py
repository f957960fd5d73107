"""What one billing day of one class earns its providers. Plain values in, plain values out."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, Self

from edi_gateway.basics.money import ZERO
from edi_gateway.basics.shares import apportion
from edi_gateway.market.suppliers.awards import Award, AwardedDays
from edi_gateway.pricing import Part, round_cents, split

_NOBODY = ""  # stands for the days before a class's first award


class Used(NamedTuple):
    """The total of some bills for the same days."""

    start: date
    end: date
    kwh: Decimal
    bills: int


@dataclass(frozen=True)
class Earning:
    """One provider's kWh at one price."""

    partner: str
    price: Decimal
    start: date
    end: date
    kwh: Decimal
    amount: Decimal
    uncollectible: Decimal  # withheld from the amount
    fee: Decimal  # Terms and Conditions 19-B; it is billed apart

    def __neg__(self) -> Self:
        amount, uncollectible, fee = (ZERO - each for each in (self.amount, self.uncollectible, self.fee))
        return replace(self, kwh=0 - self.kwh, amount=amount, uncollectible=uncollectible, fee=fee)


@dataclass
class _Awarded:
    """The part of a day's bills that falls under one award."""

    start: date
    end: date
    kwh: Decimal = Decimal(0)
    bills: Fraction = Fraction()


def earnings(
    used: Iterable[Used], awards_over: Callable[[date, date], Sequence[AwardedDays]], bill_fee: Decimal
) -> list[Earning]:
    """A provider's share of the kWh, at its own price, less its uncollectible percentage."""
    by_award = _by_award(used, awards_over)
    fees, found = _fees(by_award, bill_fee), []
    for award, part in by_award.items():
        if award is None:
            continue
        kwh = apportion(part.kwh, {each.partner: each.percent for each in award.providers}, 3)
        for provider in award.providers:
            partner = provider.partner
            amount = round_cents(kwh[partner] * provider.price)
            withheld = round_cents(amount * provider.uncollectible_percent / 100)
            fee = fees.get(_name(award, partner), ZERO)
            found.append(
                Earning(partner, provider.price, part.start, part.end, kwh[partner], amount, withheld, fee)
            )
    return found


def net(lines: Iterable[Earning]) -> list[Earning]:
    """One line for each provider and price. Those that come to nothing are left out."""
    groups: defaultdict[tuple[str, Decimal], list[Earning]] = defaultdict(list)
    for line in lines:
        groups[line.partner, line.price].append(line)
    totals = (
        Earning(
            *key,
            min(each.start for each in same),
            max(each.end for each in same),
            sum((each.kwh for each in same), ZERO),
            sum((each.amount for each in same), ZERO),
            sum((each.uncollectible for each in same), ZERO),
            sum((each.fee for each in same), ZERO),
        )
        for key, same in sorted(groups.items())
    )
    return [each for each in totals if each.kwh or each.amount or each.uncollectible or each.fee]


def _by_award(
    used: Iterable[Used], awards_over: Callable[[date, date], Sequence[AwardedDays]]
) -> dict[Award | None, _Awarded]:
    """A change of award splits usage by days. Like bills are added up first, so their batches do not matter."""
    parts: dict[Award | None, _Awarded] = {}
    for start, end, kwh, bills in _like_together(used):
        days, spans = (end - start).days, awards_over(start, end)
        pieces = split(Part(start, end, {"kwh": kwh}, days, 1), [span.start for span in spans])
        for span, piece in zip(spans, pieces, strict=True):
            part = parts.setdefault(span.award, _Awarded(span.start, span.end))
            part.start, part.end = min(part.start, span.start), max(part.end, span.end)
            part.kwh += piece.quantities["kwh"]
            part.bills += Fraction(bills * piece.days, days)
    return parts


def _like_together(used: Iterable[Used]) -> Iterator[Used]:
    groups: defaultdict[tuple[date, date], list[Used]] = defaultdict(list)
    for each in used:
        groups[each.start, each.end].append(each)
    for days, same in groups.items():
        yield Used(*days, sum((each.kwh for each in same), ZERO), sum(each.bills for each in same))


def _fees(by_award: dict[Award | None, _Awarded], bill_fee: Decimal) -> dict[str, Decimal]:
    """Each bill bears the fee once. It is shared by days, and then by share."""
    weights: dict[str, Fraction] = {}
    for award, part in by_award.items():
        if award is None:
            weights[_NOBODY] = part.bills
        else:
            weights |= {
                _name(award, p.partner): part.bills * Fraction(p.percent) / 100 for p in award.providers
            }
    bills = int(sum(weights.values()))
    return apportion(bills * bill_fee, weights, 2) if bills else {}


def _name(award: Award, partner: str) -> str:
    return f"{partner} {award.effective}"
