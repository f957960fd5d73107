"""Chapter 301: which providers hold each district's standard-offer classes, and in what shares."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple, Self

from edi_gateway.home.work import Work
from edi_gateway.market.suppliers.tables import AwardShare
from partners.profile import DISTRICTS
from stored import col

CLASSES = ("small", "medium", "large")  # a tariff names its own; residential rates are small
NOT_WITHDRAWN = col(AwardShare.withdrawn_at).is_(None)
DEAR_AWARD = "award-implausible"  # an exception. While it is open, its provider is not paid
# As prices and bills write them.
CLASS_CODES = {f"{district}-{name}": (district, name) for district in DISTRICTS for name in CLASSES}


@dataclass(frozen=True, slots=True)
class Provider:
    """One provider's terms in an award. Settlement stores them with its inputs: the fields are a stored format."""

    partner: str
    percent: Decimal
    price: Decimal  # dollars a kWh
    uncollectible_percent: Decimal
    load_asset: str | None  # None: the one in its profile


@dataclass(frozen=True, slots=True)
class Award:
    """It holds until the class's next. Its providers are in order of id, and their shares add up to 100%."""

    district: str
    customer_class: str
    effective: date
    providers: tuple[Provider, ...]
    load: int


class AwardedDays(NamedTuple):
    start: date
    end: date
    award: Award | None  # None: before the class's first


class Awards:
    """It is false when none is loaded."""

    def __init__(self, awards: Iterable[Award]) -> None:
        """Of two awards for one class and date, the one loaded last holds."""
        latest = {
            (each.district, each.customer_class, each.effective): each
            for each in sorted(awards, key=lambda each: each.load)
        }
        self.all = [award for _, award in sorted(latest.items())]
        self._by_class: dict[tuple[str, str], list[Award]] = {}
        for award in self.all:
            self._by_class.setdefault((award.district, award.customer_class), []).append(award)

    @classmethod
    def load(cls, work: Work) -> Self:
        found: defaultdict[tuple[str, str, date, int], list[Provider]] = defaultdict(list)
        for row in sorted(work.all(AwardShare, NOT_WITHDRAWN), key=lambda row: row.partner):
            terms = (row.percent, row.price, row.uncollectible_percent, row.load_asset)
            key = (row.district, row.customer_class, row.effective, row.load_id)
            found[key].append(Provider(row.partner, *terms))
        return cls(Award(*key[:3], tuple(providers), key[3]) for key, providers in found.items())

    def __bool__(self) -> bool:
        return bool(self.all)

    def of_class(self, district: str, customer_class: str) -> Sequence[Award]:
        """By date."""
        return self._by_class.get((district, customer_class), ())

    def on(self, district: str, customer_class: str, day: date) -> Award | None:
        """None: nobody holds the class on that day, so it is standard offer's as a whole."""
        return next(
            (a for a in reversed(self.of_class(district, customer_class)) if a.effective <= day), None
        )

    def by_class(self, district: str, day: date) -> dict[str, tuple[Provider, ...]]:
        """The providers of each class that is awarded on a day."""
        return {name: award.providers for name in CLASSES if (award := self.on(district, name, day))}

    def over(self, district: str, customer_class: str, start: date, end: date) -> list[AwardedDays]:
        """The days from `start` up to `end`, cut where an award takes effect."""
        cuts = [a.effective for a in self.of_class(district, customer_class) if start < a.effective < end]
        return [
            AwardedDays(first, until, self.on(district, customer_class, first))
            for first, until in pairwise([start, *cuts, end])
        ]


def is_provider(work: Work, partner: str) -> bool:
    """Or ever was, if only by mistake."""
    return work.first(AwardShare, AwardShare.partner == partner) is not None
