"""Suppliers' price lists, and which of them prices which days: Exhibit A, Provider Bill Code and Price Changes."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Self

from edi_gateway.basics.clock import maine_date
from edi_gateway.home.work import Work
from edi_gateway.market.suppliers.tables import IN_EFFECT, PriceList
from edi_gateway.pricing import Charge, PricingError
from partners.profile import STANDARD_OFFER


@dataclass(frozen=True, slots=True)
class Prices:
    effective: date
    notice: date  # the first read for which it came in time; date.min if it needs no notice
    charges: tuple[Charge, ...]


def stored_form(charges: Iterable[Charge]) -> str:
    """The same text for the same prices, in whatever order they came."""

    def text(number: Decimal | None) -> str:
        return "" if number is None else f"{number.normalize():f}"

    ordered = sorted(
        charges, key=lambda c: (c.per != "kwh", c.per, c.period or "", sorted(c.months), c.block_from or 0)
    )
    rows = [
        [c.per, text(c.rate), c.period, sorted(c.months), text(c.block_from or None), text(c.block_to)]
        for c in ordered
    ]
    return json.dumps(rows)


@lru_cache(maxsize=4096)
def charges_of(stored: str) -> tuple[Charge, ...]:
    return tuple(
        Charge(
            component="supply",
            per=per,
            rate=Decimal(rate),
            period=period,
            months=frozenset(months),
            block_from=Decimal(low) if low else None,
            block_to=Decimal(high) if high else None,
        )
        for per, rate, period, months, low, high in json.loads(stored)
    )


class PriceBook:
    def __init__(self) -> None:
        self._lists: defaultdict[tuple[str, str], list[Prices]] = defaultdict(list)
        self._first_notice: dict[tuple[str, str, date], date] = {}
        self._first_file: dict[tuple[str, str], datetime] = {}
        self.corrected: set[tuple[str, str, date, tuple[Charge, ...]]] = set()  # the lists that were replaced
        self._schedules: dict[tuple[object, ...], list[Prices]] = {}

    @classmethod
    def load(cls, work: Work) -> Self:
        book = cls()
        rows = work.all(PriceList, IN_EFFECT)
        for row in sorted(rows, key=lambda row: row.load_id or 0):
            # In a replay, a list stamped later than the clock is here all the same, and so is not late.
            notice = work.calendar.notice_day(row.received_at) if row.received_at <= work.now else date.min
            book.add(
                row.supplier,
                row.code,
                row.effective,
                notice,
                charges_of(row.charges),
                row.received_at,
                correction=bool(row.correction),
            )
        return book

    def add(
        self,
        supplier: str,
        code: str,
        effective: date,
        notice: date,
        charges: tuple[Charge, ...],
        received: datetime,
        *,
        correction: bool = False,
    ) -> Prices:
        """Lists are added in order of receipt.

        A code's first is no change, nor is its fix of the same day. Nor is a list of the code's first file that
        was in effect when it came: that is history. A correction takes the place of its date's lists, as if it
        had come when the first of them did.
        """
        lists = self._lists[supplier, code.upper()]
        self._schedules.clear()
        if correction:
            replaced = self.of_date(supplier, code, effective)
            self.corrected |= {(supplier, code.upper(), effective, each.charges) for each in replaced}
            lists[:] = [each for each in lists if each.effective != effective]
            lists.append(
                Prices(effective, min((each.notice for each in replaced), default=date.min), charges)
            )
            return lists[-1]
        first_notice = self._first_notice.setdefault((supplier, code.upper(), effective), notice)
        first = first_notice == notice and all(each.effective >= effective for each in lists)
        first_file = self._first_file.setdefault((supplier, code.upper()), received)
        history = received == first_file and effective <= maine_date(received)
        lists.append(
            Prices(effective, date.min if first or history or supplier == STANDARD_OFFER else notice, charges)
        )
        return lists[-1]

    def of_date(self, supplier: str, code: str, effective: date) -> list[Prices]:
        """In order of receipt."""
        return [each for each in self._lists.get((supplier, code.upper()), ()) if each.effective == effective]

    def latest_on(self, supplier: str, code: str, day: date) -> tuple[Charge, ...]:
        """The charges last sent for a day, whatever their notice. Empty if there are none."""
        begun = [each for each in self._lists.get((supplier, code.upper()), ()) if each.effective <= day]
        return max(reversed(begun), key=lambda each: each.effective).charges if begun else ()

    def newest(self) -> dict[tuple[str, str, date], tuple[Charge, ...]]:
        """By supplier, code and date."""
        return {(*key, each.effective): each.charges for key, lists in self._lists.items() for each in lists}

    def codes(self, supplier: str) -> list[str]:
        return [code for (owner, code), lists in self._lists.items() if owner == supplier and lists]

    def has_price(self, supplier: str, code: str, day: date) -> bool:
        return any(each.effective <= day for each in self._lists.get((supplier, code.upper()), ()))

    def quantities_needed(self, supplier: str, code: str) -> set[str] | None:
        """What a meter must record to be billed on a code's newest prices. None if there is no such code."""
        lists = self._in_time(supplier, code, date.max)
        return (
            {charge.quantity_name for charge in lists[-1].charges if charge.quantity_name} if lists else None
        )

    def changed(self, supplier: str, code: str, first_day: date, last_day: date) -> bool:
        """Whether a change of price took effect on one of these days."""
        return any(
            first_day <= each.effective <= last_day for each in self._in_time(supplier, code, date.max)[1:]
        )

    def schedule(
        self,
        supplier: str,
        code: str,
        start: date,
        end: date,
        read: date,
        *,
        new_code: bool,
        continuing: bool,
    ) -> list[Prices]:
        """The list in force at `start`, then any that takes over before `end`, for a meter read on `read`.

        An account gets one change in a period. It has had it if it came onto the code by an 814-2 (`new_code`),
        or if it is `continuing` and the price changed on the period's first day. A late or second change is
        left out, and so starts with the next period.
        """
        key = (supplier, code, start, end, read, new_code, continuing)
        if key not in self._schedules:
            lists = self._in_time(supplier, code, read)
            begun = [each for each in lists if each.effective <= start] or (lists[:1] if new_code else [])
            if not begun:
                raise PricingError(f"{supplier} has no price for code {code} on {start}", field="price")
            changes = [each for each in lists[len(begun) :] if each.effective < end]
            if supplier != STANDARD_OFFER:
                had_one = new_code or (continuing and len(begun) > 1 and begun[-1].effective == start)
                changes = [] if had_one else changes[:1]
            self._schedules[key] = [begun[-1], *changes]
        return self._schedules[key]

    def _in_time(self, supplier: str, code: str, read: date) -> Sequence[Prices]:
        """By date, leaving out any that only repeats the one before."""
        by_date = {
            each.effective: each
            for each in self._lists.get((supplier, code.upper()), ())
            if each.notice <= read
        }
        lists: list[Prices] = []
        for _, each in sorted(by_date.items()):
            if not lists or each.charges != lists[-1].charges:
                lists.append(each)
        return lists
