"""Loads Maine's codes (`maine.toml`) and layouts (`layouts.toml`), and lays an operator's overrides over them."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from maps import syntax
from maps.errors import X12Error

LAYOUT = "layout"  # the table of overrides that holds choices, where the others hold codes
CURRENT, FIRST_RELEASE = PRESETS = ("current", "first-release")


class Code(NamedTuple):
    values: tuple[str, ...]  # the first is written; all are read
    confirmed: bool
    means: str
    optional: bool = False


class Table(NamedTuple):
    about: str
    element: str
    codes: Mapping[str, Code]
    also: str = ""
    sets: str = ""
    when: str = ""
    shared: bool = False
    free: bool = False


class Choice(NamedTuple):
    means: str
    choices: tuple[str, ...]
    several: bool
    presets: Mapping[str, tuple[str, ...]]


class Profile:
    """The codes in force for one partner. Make one with `load_profile`, and keep it: work is cached on it."""

    __slots__ = ("code", "in_ref03", "layout", "meaning", "preset", "tables")

    def __init__(
        self, tables: Mapping[str, Table], chosen: Mapping[str, tuple[str, ...]] | None = None
    ) -> None:
        self.tables, chosen = tables, chosen or {}
        (self.preset,) = chosen.get("preset", (CURRENT,))
        #: each choice of `layouts.toml`: its value, or its several values
        self.layout = {key: chosen.get(key, each.presets[self.preset]) for key, each in choices().items()}
        #: the entries of [reference] that may have their value in either element: whether it is written in REF03
        self.in_ref03 = {
            key.removesuffix("-element"): "REF03" in value
            for key, value in self.layout.items()
            if key.endswith("-element")
        }
        #: table, then meaning: the code to write. An optional entry whose code has given way is left out.
        self.code = {
            name: {key: code.values[0] for key, code in table.codes.items() if code.values}
            for name, table in tables.items()
        }
        #: table, then code: the meaning to read
        self.meaning = {name: _meanings(name, table) for name, table in tables.items()}

    def refusal_code(self, refusal: str) -> str:
        return self.code["refusal"][refusal]

    def refusal_text(self, refusal: str) -> str:
        return self.tables["refusal"].codes[refusal].means


def load_profile(*overrides: Mapping[str, Any]) -> Profile:
    """The market's codes with each `[codes]` table laid over them in turn."""
    if not any(overrides):
        return _market()
    tables = dict(_market().tables)
    chosen: dict[str, tuple[str, ...]] = {}
    for override in overrides:
        for name, entries in _table_of("codes", override).items():
            if name == LAYOUT:
                chosen |= {k: _chosen(k, value) for k, value in _table_of(f"codes.{name}", entries).items()}
            elif name in tables:
                tables[name] = _overridden(name, tables[name], _table_of(f"codes.{name}", entries))
            else:
                raise _unknown(f"codes.{name}", name, [*tables, LAYOUT])
    return Profile(
        {name: _giving_way(table, _market().tables[name]) for name, table in tables.items()}, chosen
    )


@cache
def choices() -> dict[str, Choice]:
    """What `[codes.layout]` can set, besides its preset."""
    return {
        key: Choice(
            entry["means"],
            tuple(entry["choices"]),
            entry.get("several", False),
            {preset: _listed(entry[preset]) for preset in PRESETS},
        )
        for key, entry in _read("layouts.toml").items()
    }


def _read(name: str) -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name(name).read_text("ascii"))


@cache
def _market() -> Profile:
    tables = {}
    for name, table in _read("maine.toml").items():
        codes = {
            key: Code(
                _listed(entry["code"]), entry["confirmed"], entry["means"], entry.get("optional", False)
            )
            for key, entry in table.pop("codes").items()
        }
        tables[name] = Table(codes=codes, **table)
    return Profile(tables)


def _listed(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, list | tuple) else (value,)


def _table_of(path: str, value: object) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise X12Error(f"{path} must be a table of names and codes, not {value!r}")
    return value


def _overridden(name: str, table: Table, entries: Mapping[str, Any]) -> Table:
    codes = dict(table.codes)
    for key, value in entries.items():
        path = f"codes.{name}.{key}"
        if key not in codes:
            raise _unknown(path, key, codes)
        if not (values := _listed(value)):
            raise X12Error(f"{path} needs at least one code")
        for one in values:
            _check(path, one, table.element.split())
        if values != codes[key].values:
            codes[key] = Code(values, False, codes[key].means)
    return table._replace(codes=codes)


def _giving_way(table: Table, usual: Table) -> Table:
    """Without the usual codes that nothing needs to write, where an override has put them to another use."""
    changed = {key for key, code in table.codes.items() if code != usual.codes[key]}
    taken = {value for key in changed for value in table.codes[key].values}
    codes = dict(table.codes)
    for key in codes.keys() - changed if taken else ():
        code, needed = codes[key], 0 if codes[key].optional else 1
        kept = (value for value in code.values[needed:] if value not in taken)
        codes[key] = code._replace(values=(*code.values[:needed], *kept))
    return table._replace(codes=codes)


def _chosen(key: str, value: object) -> tuple[str, ...]:
    path, known = f"codes.{LAYOUT}.{key}", {"preset": Choice("", PRESETS, False, {})} | choices()
    if key not in known:
        raise _unknown(path, key, known)
    choice, values = known[key], _listed(value)
    several = choice.several and len(values) > 1 and "none" not in values
    if not (len(values) == 1 or several) or any(one not in choice.choices for one in values):
        either = " or ".join(f'"{one}"' for one in choice.choices)
        raise X12Error(f"{path} must be {either}{', or a list of places' * choice.several}; found {value!r}")
    return values


def _check(path: str, value: object, designators: list[str]) -> None:
    if not isinstance(value, str):
        raise X12Error(f"{path} must be text in quotes, so that leading zeros count; found {value!r}")
    is_text = len(designators) == 1 and syntax.element(designators[0]).type == "AN"
    parts = [value] if is_text else value.split(" ")
    if len(parts) != len(designators):
        wanted = "one code" if len(designators) == 1 else f"{len(designators)} codes with a space between"
        raise X12Error(f"{path} must be {wanted} ({' '.join(designators)}); found {value!r}")
    for part, designator in zip(parts, designators, strict=True):
        element = syntax.element(designator)
        element = element.components[0] if element.components else element
        least, greatest = element.min_length, element.max_length
        if not re.fullmatch(f"(?! )[A-Za-z0-9. -]{{{least},{greatest}}}(?<! )", part):
            length = str(least) if least == greatest else f"{least} to {greatest}"
            raise X12Error(f"{path}: {designator} takes {length} letters or digits; found {part!r}")


def _meanings(name: str, table: Table) -> dict[str, str]:
    meanings: dict[str, str] = {}
    for key, code in table.codes.items():
        for value in code.values:
            if meanings.setdefault(value, key) != key and not table.shared:
                raise X12Error(
                    f"codes.{name}.{key} and codes.{name}.{meanings[value]} are both {value!r}, "
                    "so a file could not be read; give each its own code"
                )
    return meanings


def _unknown(path: str, key: str, known: Iterable[str]) -> X12Error:
    from difflib import get_close_matches

    close = get_close_matches(str(key), list(known), n=1)
    hint = f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"
    return X12Error(f"{path} is not in the Maine profile; {hint}")
