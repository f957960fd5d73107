"""Comparing customers' names. Case, accents, spaces and punctuation never count."""

import re

from transactions import fold

NAME_KEY = 4


def name_matches(given: str | None, name: str) -> bool:
    """The first four letters decide, or all of a shorter name. What follows them, or a leading "The", does not."""
    return any(_starts_alike(theirs, ours) for theirs in _spellings(given or "") for ours in _spellings(name))


def same_name(one: str, other: str) -> bool:
    return one == other or _letters(one) == _letters(other)


def _spellings(name: str) -> set[str]:
    name = fold(name).upper().strip()
    return {name, re.sub(r"^THE\s+", "", name)}


def _starts_alike(given: str, name: str) -> bool:
    """A supplier may have cut the name at four characters, spaces and marks included, as in "LI W"."""
    letters, whole = _letters(given), _letters(name)
    cut_short = given == name[:NAME_KEY].rstrip()
    return bool(letters) and (cut_short or letters[:NAME_KEY] == whole[:NAME_KEY])


def _letters(name: str) -> str:
    return re.sub(r"[^A-Z0-9]", "", fold(name).upper())
