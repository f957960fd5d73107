"""Net energy billing: a surplus is banked as kWh, used oldest first, and lapses."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from edi_gateway.basics.dates import add_months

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
