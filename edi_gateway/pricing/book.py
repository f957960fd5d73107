"""Every version of every rate: the bundled ones and the operator's."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Self, TypeVar

from edi_gateway.pricing.adjustments import least_prorated_bill, pine_tree_credit, power_factor_adjustment
from edi_gateway.pricing.errors import PricingError
from edi_gateway.pricing.lines import Line, Quote, round_cents
from edi_gateway.pricing.parts import Part, whole
from edi_gateway.pricing.plan import Plan, make_plan
from edi_gateway.pricing.service import ServiceTerms
from edi_gateway.pricing.tariff import LineExtension, PineTreeCredit, RateInfo, Sheet, Tariff
from edi_gateway.pricing.tariff_file import DISTRICTS, LINE_EXTENSION, PINE_TREE_CREDIT, read_sheet
from edi_gateway.pricing.usage import Usage, check_quantity, check_usage

BUNDLED = Path(__file__).parent / "tariffs"

_PLAIN_SERVICE = ServiceTerms()
_MOST_PLANS = 20_000

S = TypeVar("S", bound=Sheet)


class TariffBook:
    """Make one with `load`. It never changes, and threads may share it."""

    def __init__(self, sheets: Iterable[Sheet]) -> None:
        """Of two sheets for the same district, rate and date, the later replaces the earlier."""
        unique = {(sheet.district, sheet.rate, sheet.effective): sheet for sheet in sheets}
        self._sheets: dict[tuple[str, str], list[Sheet]] = defaultdict(list)
        for (district, rate, _), sheet in sorted(unique.items()):
            self._sheets[district, rate].append(sheet)
        self._plans: dict[tuple[object, ...], Plan] = {}

    @classmethod
    def load(cls, folder: Path | None = None) -> Self:
        """The bundled tariffs, and those in `folder` if it exists.

        A faulty file raises `PricingError`: leaving it out would bill at the prices it was to replace.
        """
        sheets, problems = read_sheets(tariff_files(folder) if folder else [])
        if problems:
            raise PricingError("; ".join(f"tariff file {problem}" for problem in problems))
        return cls([*_bundled(), *sheets])

    def describe(self, district: str, rate: str) -> RateInfo | None:
        """The rate's latest version; failing that, the same code's in another district."""
        for each in (district, *DISTRICTS):
            if (sheets := self._versions(each, rate)) and isinstance(latest := sheets[-1], Tariff):
                return latest.info
        return None

    def price(self, district: str, rate: str, usage: Usage, service: ServiceTerms = _PLAIN_SERVICE) -> Quote:
        """The delivery charges for one read, before tax."""
        check_usage(usage)
        coincident = "coincident_kw" in usage.quantities
        key = (
            district, rate, usage.start, usage.end,
            service.voltage, service.dwelling_units, service.coincident_peak, coincident,
        )  # fmt: skip
        plan = self._plans.get(key)
        versions = [] if plan else self.in_force(Tariff, district, rate, usage.start, usage.end)
        try:
            if plan is None:
                if len(self._plans) >= _MOST_PLANS:
                    self._plans.clear()
                plan = self._plans[key] = make_plan(versions, usage.start, usage.end, service, coincident)
            period = whole(self.deemed_usage(district, rate, usage, service) if plan.unmetered else usage)
            lines = plan.price(period, service)
            if service.power_factor_adjustment:
                lines += power_factor_adjustment(lines, period)
            if service.pine_tree_start:
                lines += self._credit(district, rate, service, lines, period)
            if plan.prorated:
                lines += least_prorated_bill(lines, period)
        except PricingError as error:
            raise PricingError(f"rate {rate}: {error}", field=error.field) from None
        return Quote(tuple(lines))

    def deemed_usage(
        self, district: str, rate: str, usage: Usage, service: ServiceTerms = _PLAIN_SERVICE
    ) -> Usage:
        """For unmetered lighting read without kWh, the kWh that its tariff deems. Otherwise `usage`."""
        if "kwh" in usage.quantities or not ((info := self.describe(district, rate)) and info.unmetered):
            return usage
        lighting = self.in_force(Tariff, district, rate, usage.start, usage.end)[0].lighting
        if lighting is None:
            return usage
        kwh = lighting.deemed_kwh(service, whole(usage).period_months)
        return Usage(usage.start, usage.end, {**usage.quantities, "kwh": kwh})

    def line_extension(self, district: str, day: date, feet: Decimal, *, polyphase: bool = False) -> Quote:
        """Rate LE: an overhead line, before trimming, ledge and taxes."""
        check_quantity("feet", feet)
        sheet = self.in_force(LineExtension, district, LINE_EXTENSION, day, day)[0]
        rate = sheet.polyphase_per_foot if polyphase else sheet.single_phase_per_foot
        words = f"Overhead line extension, {'polyphase' if polyphase else 'single phase'}"
        return Quote(
            (Line("other", words, feet, "foot", rate, round_cents(feet * rate), day, day, sheet.source),)
        )

    def _credit(
        self, district: str, rate: str, service: ServiceTerms, lines: Sequence[Line], period: Part
    ) -> list[Line]:
        since, baseline = service.pine_tree_start, service.pine_tree_baseline_kwh
        if since is None or baseline is None or period.start < since:
            return []
        credit = self.in_force(PineTreeCredit, district, PINE_TREE_CREDIT, period.start, period.end)[0]
        if rate.strip().upper() not in credit.rates:
            raise PricingError(
                f"the {credit.name} is only for rates {', '.join(credit.rates)}", field="pine_tree_start"
            )
        return pine_tree_credit(credit, since, baseline, lines, period)

    def _versions(self, district: str, rate: str) -> list[Sheet]:
        return self._sheets.get((district.strip().upper(), rate.strip().upper()), [])

    def in_force(self, kind: type[S], district: str, rate: str, start: date, end: date) -> list[S]:
        """The version in force on `start`, and those that take effect before `end`."""
        versions = [sheet for sheet in self._versions(district, rate) if isinstance(sheet, kind)]
        if not versions:
            raise self._unknown(district, rate)
        begun = [sheet for sheet in versions if sheet.effective <= start]
        if not begun:
            raise PricingError(
                f"no tariff for {district} rate {rate} is in force on {start}; "
                f"the earliest is effective {versions[0].effective}",
                field="start",
            )
        return [begun[-1], *(sheet for sheet in versions if start < sheet.effective < end)]

    def _unknown(self, district: str, rate: str) -> PricingError:
        where = district.strip().upper()
        if where not in DISTRICTS:
            return PricingError(f"district is {district!r}; use {' or '.join(DISTRICTS)}", field="district")
        if other := self._versions(district, rate):
            return PricingError(f"{rate} ({other[-1].name}) is not a delivery rate", field="rate")
        codes = [
            code for (d, code), sheets in self._sheets.items() if d == where and isinstance(sheets[0], Tariff)
        ]
        known = f"its rates are {', '.join(codes)}. " if codes else ""
        return PricingError(
            f"{where} has no tariff for rate {rate!r}; {known}{'To' if codes else 'to'} add one, "
            "put its file in the home's tariffs folder",
            field="rate",
        )

    def sheets(self) -> list[Sheet]:
        """Every version of everything, by district, rate and date."""
        return [sheet for sheets in self._sheets.values() for sheet in sheets]


def tariff_files(folder: Path) -> list[Path]:
    """The TOML files in a folder and those below it, less editors' hidden and lock files."""
    return sorted(
        path
        for path in folder.rglob("*")
        if path.suffix.lower() == ".toml" and not path.is_dir()
        if not any(name.startswith((".", "~")) for name in path.relative_to(folder).parts)
    )


def read_sheets(paths: Iterable[Path]) -> tuple[list[Sheet], list[str]]:
    """The sound sheets among some files, and what is wrong with each of the others."""
    sheets: dict[tuple[str, str, date], Sheet] = {}
    problems = []
    for path in paths:
        try:
            sheet = read_sheet(path)
        except PricingError as error:
            problems.append(str(error))
        except OSError as error:
            problems.append(f"{path.name}: {error.strerror}")
        else:
            first = sheets.setdefault((sheet.district, sheet.rate, sheet.effective), sheet)
            if first is not sheet:
                problems.append(
                    f"{path.name}: {first.path.name} already gives {sheet.district} rate {sheet.rate} "
                    f"from {sheet.effective}; remove one, or change its effective date"
                )
    return list(sheets.values()), problems


@cache
def _bundled() -> list[Sheet]:
    return [read_sheet(path) for path in tariff_files(BUNDLED)]
