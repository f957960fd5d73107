"""One year's rates under Attachment P-VP, and which of them each schedule charges."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from edi_gateway.pricing.errors import PricingError
from edi_gateway.pricing.lines import ONE, ZERO, trimmed

TERMS = {"yearly": 1, "monthly": 12, "weekly": 52, "daily": 365, "hourly": 8760}
"""Attachment P-VP VI: what the annual rate is divided by."""

CUSTOMER_KINDS = ("wholesale", "wheeling", "retail")
SCHEDULING = 1

# The attachment states no rounding. The posted wheeling rate has four places a MW, which is seven a kW.
_PLACES = {"kw": 7, "kwh": 10}
# The sheets print transmission to the cent a kW, and to five places a kWh.
_SHEET_PLACES = {"kw": 2, "kwh": 5}


@dataclass(frozen=True, slots=True)
class Customer:
    """`wheeling` is off the BHD system. `agent`: Versant Power buys regional service on its behalf."""

    kind: str = "wholesale"
    agent: bool = False

    def __post_init__(self) -> None:
        if self.kind not in CUSTOMER_KINDS:
            raise PricingError(
                f"customer is {self.kind!r}; use {', '.join(CUSTOMER_KINDS)}", field="customer"
            )
        if self.agent and self.kind == "wheeling":
            raise PricingError(
                "wheeling off the system takes no regional service, so no agent", field="agent"
            )

    def schedule(self, firm: bool) -> int:
        return (9 if self.kind == "retail" else 7) + (not firm)

    @property
    def sections(self) -> tuple[str, ...]:
        """Schedules 7-VP to 10-VP: the sections whose rates are added."""
        if self.kind == "wheeling":
            return ("B",)
        sections = ("F.1", "G.1", "H.1") if self.kind == "retail" else ("B", "C", "D")
        return sections if self.agent else sections[:2]


class Section(NamedTuple):
    """A section of Attachment P-VP VI. Its annual rate is `dollars` over `kw`, times `factor`."""

    name: str
    title: str
    dollars: Decimal
    kw: Decimal
    factor: Decimal = ONE
    per: str = "kw"

    @property
    def terms(self) -> tuple[str, ...]:
        """Retail network transmission has no weekly or daily rate."""
        return ("yearly", "monthly", "hourly") if self.name in ("F.2", "G.2", "H.2") else tuple(TERMS)

    def rate(self, term: str) -> Decimal:
        return _rounded(self.exact(term), _PLACES[self.per])

    def exact(self, term: str) -> Decimal:
        return self.dollars * self.factor / (self.kw * TERMS[term])


class RetailClass(NamedTuple):
    """`factor` is the class's twelve coincident peaks, in kW, over a year of its billed kWh or kW."""

    rate: str
    voltage: str | None
    coincident_peak: bool
    per: str
    factor: Decimal

    @property
    def name(self) -> str:
        return class_name(self.rate, self.voltage, self.coincident_peak)


def class_name(rate: str, voltage: str | None, coincident_peak: bool) -> str:
    return " ".join(filter(None, (rate, voltage, "coincident-peak" if coincident_peak else None)))


class Discount(NamedTuple):
    """A price posted on OASIS for terms that begin from `start` and before `end`."""

    schedule: int
    term: str
    customer: str | None
    start: date
    end: date
    per_mw: Decimal
    lowers_cap: bool


@dataclass(frozen=True, slots=True)
class RateYear:
    """Make one with `read_rate_year`."""

    year: int
    sections: Mapping[str, Section]
    classes: tuple[RetailClass, ...]
    discounts: tuple[Discount, ...]

    def charged(self, schedule: int, customer: Customer) -> list[Section]:
        return [self.sections[name] for name in (("A.1",) if schedule == SCHEDULING else customer.sections)]

    def ceiling(self, schedule: int, customer: Customer, term: str) -> Decimal:
        """The most that a MW costs for one term."""
        per_kw = sum((section.rate(term) for section in self.charged(schedule, customer)), ZERO)
        return trimmed(per_kw * 1000)

    def price(
        self, schedule: int, customer: Customer, term: str, day: date, *, as_cap: bool = False
    ) -> Decimal:
        """What a MW costs for a term that begins on `day`: the ceiling, or the lowest discount posted."""
        posted = [
            discount.per_mw
            for discount in self.discounts
            if (discount.schedule, discount.term) == (schedule, term)
            if discount.customer in (None, customer.kind) and discount.start <= day < discount.end
            if discount.lowers_cap or not as_cap
        ]
        return min([self.ceiling(schedule, customer, term), *posted])

    def clause(self, schedule: int, customer: Customer) -> str:
        names = " + ".join(section.name for section in self.charged(schedule, customer))
        return f"Schedule {schedule}-VP; Attachment P-VP VI.{names}"

    def retail_class(self, name: str) -> RetailClass:
        for retail in self.classes:
            if retail.name.lower() == " ".join(name.lower().split()):
                return retail
        known = ", ".join(retail.name for retail in self.classes) or "none"
        raise PricingError(f"there is no conversion factor for {name!r}; the file has {known}", field="class")

    def converted(self, retail: RetailClass, *, agent: bool = True) -> list[Section]:
        """Sections A.2, F.2, G.2 and H.2: the point-to-point rates times a class's conversion factor."""
        return [
            self.sections[f"{letter}.1"]._replace(name=f"{letter}.2", factor=retail.factor, per=retail.per)
            for letter in ("AFGH" if agent else "AFG")
        ]

    def sheet_rate(self, retail: RetailClass) -> Decimal:
        """A delivery tariff's transmission rate: Schedules 1-VP and 11-VP by the month, through the agent."""
        monthly = sum((section.exact("monthly") for section in self.converted(retail)), ZERO)
        return _rounded(monthly, _SHEET_PLACES[retail.per])

    def check_covers(self, day: date) -> None:
        if day.year != self.year:
            raise PricingError(f"{day} is not in {self.year}, the year of these rates", field="start")


def _rounded(rate: Decimal, places: int) -> Decimal:
    return rate.quantize(ONE.scaleb(-places), ROUND_HALF_UP)
