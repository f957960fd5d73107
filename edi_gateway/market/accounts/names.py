"""Comparing customers' names. Case, accents, spaces and punctuation never count."""

import re

from transactions import fold

NAME_KEY = 4
_LEADING_THE = re.compile(r"^THE\s+")


def name_matches(given: str | None, name: str) -> bool:
    """The first four letters decide, or all of a shorter name. What follows them, or a leading "The", does not."""
    given, name = fold(given or "").upper().strip(), fold(name).upper().strip()
    theirs, ours = _LEADING_THE.sub("", given), _LEADING_THE.sub("", name)
    if theirs != given and not _letters(name).startswith(_letters(given)):  # "THE MILL" is not "THE MARKET"
        return _starts_alike(theirs, ours)
    return _starts_alike(theirs, ours) or _starts_alike(given, name)


def same_name(one: str, other: str) -> bool:
    return one == other or _letters(one) == _letters(other)


def _starts_alike(given: str, name: str) -> bool:
    """A supplier may have cut the name at four characters, spaces and marks included, as in "LI W"."""
    letters, whole = _letters(given), _letters(name)
    cut_short = given == name[:NAME_KEY].rstrip()
    return bool(letters) and (cut_short or letters[:NAME_KEY] == whole[:NAME_KEY])


def _letters(name: str) -> str:
    return re.sub(r"[^A-Z0-9]", "", fold(name).upper())
