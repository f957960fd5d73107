"""Delivery charges under every version of every rate: the bundled ones and the operator's."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Self

from edi_gateway.pricing.adjustments import least_prorated_bill, pine_tree_credit, power_factor_adjustment
from edi_gateway.pricing.availability import Availability
from edi_gateway.pricing.catalog import Catalog
from edi_gateway.pricing.errors import PricingError
from edi_gateway.pricing.intervals import Interval, measure
from edi_gateway.pricing.lines import Line, Quote, round_cents
from edi_gateway.pricing.parts import Part, whole
from edi_gateway.pricing.plan import Plan, make_plan, months_lit
from edi_gateway.pricing.service import ServiceTerms
from edi_gateway.pricing.tariff import LineExtension, PineTreeCredit, RateInfo, Tariff
from edi_gateway.pricing.tariff_file import DISTRICTS, LINE_EXTENSION, PINE_TREE_CREDIT
from edi_gateway.pricing.usage import Usage, check_quantity, check_usage, with_totals

_PLAIN_SERVICE = ServiceTerms()
_MOST_PLANS = 20_000


class TariffBook:
    """Make one with `load`. Its prices never change, and threads may share it."""

    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._plans: dict[tuple[object, ...], Plan] = {}
        self._latest = {
            (s.district, s.rate): s.info if isinstance(s, Tariff) else None for s in catalog.sheets
        }

    @classmethod
    def load(cls, folder: Path | None = None) -> Self:
        """The bundled tariffs, and those in `folder` if it exists.

        A faulty file raises `PricingError`: leaving it out would bill at the prices it was to replace.
        """
        return cls(Catalog.load(folder))

    def describe(self, district: str, rate: str) -> RateInfo | None:
        """The rate's latest version; failing that, the same code's in another district."""
        if info := self._latest.get((district, rate)):
            return info
        asked = ((each.strip().upper(), rate.strip().upper()) for each in (district, *DISTRICTS))
        return next(filter(None, map(self._latest.get, asked)), None)

    def price(self, district: str, rate: str, usage: Usage, service: ServiceTerms = _PLAIN_SERVICE) -> Quote:
        """The delivery charges for one read, before tax."""
        check_usage(usage)
        try:
            usage = self.deemed_usage(district, rate, usage, service)
        except PricingError as error:
            raise PricingError(f"rate {rate}: {error}", field=error.field) from None
        return price_delivery(self, district, rate, whole(usage), service)

    def deemed_usage(
        self, district: str, rate: str, usage: Usage, service: ServiceTerms = _PLAIN_SERVICE
    ) -> Usage:
        """For unmetered lighting read without kWh, the kWh that its tariff deems. Otherwise `usage`.

        A read of 0 counts as none where the service lists its lights, since there is no meter to read.
        """
        read = with_totals(usage.quantities).get("kwh")
        if read is not None and (read or not (service.watts or service.fixtures)):
            return usage
        if not ((info := self.describe(district, rate)) and info.unmetered):
            return usage
        lighting = self._catalog.in_force(Tariff, district, rate, usage.start, usage.end)[0].lighting
        if lighting is None:
            return usage
        kwh = lighting.deemed_kwh(service, *months_lit(whole(usage)))
        return Usage(usage.start, usage.end, {**usage.quantities, "kwh": kwh})

    def line_extension(self, district: str, day: date, feet: Decimal, *, polyphase: bool = False) -> Quote:
        """Rate LE: an overhead line, before trimming, ledge and taxes."""
        check_quantity("feet", feet)
        sheet = self._catalog.in_force(LineExtension, district, LINE_EXTENSION, day, day)[0]
        rate = sheet.polyphase_per_foot if polyphase else sheet.single_phase_per_foot
        words = f"Overhead line extension, {'polyphase' if polyphase else 'single phase'}"
        line = Line("other", words, feet, "foot", rate, round_cents(feet * rate), day, day, sheet.source)
        return Quote((line,))

    def _credit(
        self, district: str, rate: str, service: ServiceTerms, lines: Sequence[Line], period: Part
    ) -> list[Line]:
        since, baseline = service.pine_tree_start, service.pine_tree_baseline_kwh
        if since is None or baseline is None or period.start < since:
            return []
        day = period.start
        credit = self._catalog.in_force(PineTreeCredit, district, PINE_TREE_CREDIT, day, day)[0]
        if rate.strip().upper() not in credit.rates:
            raise PricingError(
                f"the {credit.name} is only for rates {', '.join(credit.rates)}", field="pine_tree_start"
            )
        return pine_tree_credit(credit, since, baseline, lines, period)


def price_delivery(book: TariffBook, district: str, rate: str, part: Part, service: ServiceTerms) -> Quote:
    """The delivery charges for some or all of a billing period's days, which take their share of its months."""
    coincident = "coincident_kw" in part.quantities
    terms = (service.voltage, service.dwelling_units, service.coincident_peak)
    key = (district, rate, part.start, part.end, part.period_days, part.period_months, terms, coincident)
    plan = book._plans.get(key)
    versions = [] if plan else book._catalog.in_force(Tariff, district, rate, part.start, part.end)
    try:
        if plan is None:
            if len(book._plans) >= _MOST_PLANS:
                book._plans.clear()
            plan = book._plans[key] = make_plan(versions, part, service, coincident)
        lines = plan.price(part, service)
        if service.power_factor_adjustment:
            lines += power_factor_adjustment(lines, part)
        if service.pine_tree_start:
            lines += book._credit(district, rate, service, lines, part)
        if plan.prorated:
            lines += least_prorated_bill(lines, part)
    except PricingError as error:
        raise PricingError(f"rate {rate}: {error}", field=error.field) from None
    return Quote(tuple(lines))


def availability_on(book: TariffBook, day: date) -> dict[tuple[str, str], Availability]:
    """By district and rate, for the sheets in force on a day that say whom they are for."""
    sheets = {(s.district, s.rate): s for s in book._catalog.sheets if s.effective <= day}
    return {key: s.availability for key, s in sheets.items() if isinstance(s, Tariff) and s.availability}


def quantities_from_intervals(
    book: TariffBook,
    district: str,
    rate: str,
    start: date,
    end: date,
    intervals: Iterable[Interval],
    *,
    system_peak: datetime | None = None,
) -> dict[str, Decimal]:
    """The quantities that intervals settle, from midnight in Maine on `start` to midnight on `end`.

    A gap or an overlap raises `PricingError`. Demand is the highest quarter hour on the clock, and is left
    out if any interval is longer or lies across two; time-of-use kWh, if any lies across two periods.
    `system_peak`, the start of the district's peak hour, gives `coincident_kw`.
    """
    check_usage(Usage(start, end, {}))
    return measure(
        book._catalog.in_force(Tariff, district, rate, start, end), start, end, intervals, system_peak
    )
