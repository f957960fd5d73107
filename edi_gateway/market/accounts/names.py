"""Whether a name that a supplier gives is the customer's."""

import re

from transactions import fold

_NAME_KEY = 4


def name_matches(given: str | None, name: str) -> bool:
    """At least the first four letters of the name, or all of a shorter one; case, accents and marks aside."""
    given, name = fold(given or "").upper().strip(), fold(name).upper().strip()
    letters, whole = (re.sub(r"[^A-Z0-9]", "", text) for text in (given, name))
    enough = len(letters) >= min(_NAME_KEY, len(whole)) or given[:_NAME_KEY] == name[:_NAME_KEY].rstrip()
    return bool(letters) and enough and whole.startswith(letters)
