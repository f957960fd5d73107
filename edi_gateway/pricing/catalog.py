"""The tariff files there are, and which version of each is in force when."""

from collections.abc import Iterable
from datetime import date
from functools import cache
from pathlib import Path
from typing import Self, TypeVar

from edi_gateway.pricing.errors import PricingError
from edi_gateway.pricing.tariff import Sheet, Tariff
from edi_gateway.pricing.tariff_file import DISTRICTS, read_sheet

BUNDLED = Path(__file__).parent / "tariffs"

S = TypeVar("S", bound=Sheet)


class Catalog:
    def __init__(self, sheets: Iterable[Sheet]) -> None:
        """Of two sheets for the same district, rate and date, the later replaces the earlier."""
        unique = {(sheet.district, sheet.rate, sheet.effective): sheet for sheet in sheets}
        self.sheets = [unique[key] for key in sorted(unique)]
        self._versions: dict[tuple[str, str], list[Sheet]] = {}
        for sheet in self.sheets:
            self._versions.setdefault((sheet.district, sheet.rate), []).append(sheet)

    @classmethod
    def load(cls, folder: Path | None) -> Self:
        sheets, problems = read_sheets(tariff_files(folder) if folder else [])
        if problems:
            raise PricingError("; ".join(f"tariff file {problem}" for problem in problems))
        return cls([*_bundled(), *sheets])

    def versions(self, district: str, rate: str) -> list[Sheet]:
        return self._versions.get((district.strip().upper(), rate.strip().upper()), [])

    def in_force(self, kind: type[S], district: str, rate: str, start: date, end: date) -> list[S]:
        """The version in force on `start`, and those that take effect before `end`."""
        versions = [sheet for sheet in self.versions(district, rate) if isinstance(sheet, kind)]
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
        if other := self.versions(district, rate):
            return PricingError(f"{rate} ({other[-1].name}) is not a delivery rate", field="rate")
        codes = dict.fromkeys(s.rate for s in self.sheets if s.district == where and isinstance(s, Tariff))
        known = f"use one of {', '.join(codes)}, or " if codes else ""
        return PricingError(
            f"{where} has no tariff for rate {rate!r}; {known}put its file in the home directory's tariffs folder",
            field="rate",
        )


def tariff_files(folder: Path) -> list[Path]:
    return [path for path in files_under(folder) if is_tariff_file(path)]


def is_tariff_file(path: Path) -> bool:
    """Notepad's `name.toml.txt` counts, since passing over a tariff would bill at the old prices."""
    return path.name.lower().endswith((".toml", ".toml.txt"))


def files_under(folder: Path) -> list[Path]:
    """The files in a folder and those below it, less editors' hidden and lock files."""
    if not folder.exists():
        return []
    found = []
    for path in sorted(folder.iterdir()):
        if not path.name.startswith((".", "~")):
            found += files_under(path) if path.is_dir() else [path]
    return found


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
