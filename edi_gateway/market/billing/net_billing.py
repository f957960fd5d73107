"""Net energy billing: a surplus is banked as kWh, used oldest first, and lapses."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from edi_gateway.basics.dates import add_months
from edi_gateway.market.billing.content import NetBilling
from edi_gateway.market.usage.quantities import tidy
from edi_gateway.market.usage.segments import Segment
from edi_gateway.pricing import Usage, net_usage
from edi_gateway.pricing.usage import share

Bank = list[tuple[date, Decimal]]


def net(
    delivered: Decimal,
    generated: Decimal,
    start: date,
    end: date,
    bank: Sequence[tuple[date, Decimal]],
    months: int,
) -> tuple[Decimal, Bank]:
    """The kWh to bill for a period, never below zero, and the bank after it.

    A surplus serves each period that lies mostly within `months` of its read: twelve monthly bills.
    """
    kwh = delivered - generated
    left: Bank = []
    for read, banked in bank:
        if add_months(read, months) <= start + (end - start) / 2:
            continue
        used = min(banked, max(kwh, Decimal(0)))
        kwh -= used
        if banked > used:
            left.append((read, banked - used))
    return (kwh, left) if kwh >= 0 else (Decimal(0), [*left, (end, -kwh)])


def net_segments(
    services: list[list[Segment]], bank: Bank, months: int
) -> tuple[list[list[Segment]], NetBilling]:
    """Each service's segments with their kWh netted, and what the bill says of it."""
    delivered = [sum((each.quantities["kwh"] for each in own), Decimal(0)) for own in services]
    generated = [sum((each.generated_kwh for each in own), Decimal(0)) for own in services]
    netted = list(services)
    # A service's surplus goes to the account's other services at once, so those that have one go first.
    for at in sorted(range(len(services)), key=lambda at: delivered[at] >= generated[at]):
        own = services[at]
        kwh, bank = net(delivered[at], generated[at], own[0].start, own[-1].end, bank, months)
        netted[at] = _shared(own, kwh)
    totals = tidy(sum(delivered, Decimal(0))), tidy(sum(generated, Decimal(0)))
    return netted, NetBilling(*totals, [(day, tidy(kwh)) for day, kwh in bank])


def without_sold(netted: NetBilling, sold: Decimal) -> NetBilling:
    """A surplus that is sold is not banked. It is the newest in the bank."""
    left, kept = sold, []
    for day, kwh in reversed(netted.bank):
        left -= (taken := min(kwh, left))
        if kwh > taken:
            kept.append((day, tidy(kwh - taken)))
    return replace(netted, bank=kept[::-1], sold_kwh=tidy(sold)) if sold else netted


def _shared(segments: list[Segment], kwh: Decimal) -> list[Segment]:
    """A period's net kWh go to its parts in proportion to what each drew beyond its own generation."""
    drawn = [max(each.quantities["kwh"] - each.generated_kwh, Decimal(0)) for each in segments]
    left, shared = sum(drawn, Decimal(0)), []
    for segment, own in zip(segments, drawn, strict=True):
        part = min(share(kwh, own, left), own) if own < left else kwh
        kwh, left = kwh - part, left - own
        usage = net_usage(Usage(segment.start, segment.end, segment.quantities), tidy(part))
        shared.append(replace(segment, quantities=usage.quantities))
    return shared
