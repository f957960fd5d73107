"""The neutral form: X12 as printable ASCII, with control characters for delimiters, so that no data is one.

A body is a set's segments between ST and SE, with SEG between them.
"""

import re
import unicodedata
from functools import lru_cache

SEG = "\x1e"
ELE = "\x1f"
SUB = "\x1d"
BAD = "\x7f"  # stands for a control character that came as data; no element may hold it

_READABLE = str.maketrans({ELE: "*", SUB: ">", SEG: "~", BAD: "?", "\t": "?"})
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")

# What Unicode's own decomposition does not reduce to ASCII.
_PLAIN = {
    **dict.fromkeys("\u2018\u2019\u201a\u201b\u2032\u02bc\u02bb\u00b4\u2039\u203a", "'"),
    **dict.fromkeys("\u201c\u201d\u201e\u201f\u2033«»", '"'),
    **dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2015\u2212\u2022·", "-"),
    **dict(zip("ØøĐđÐðŁłĦħ\u0131\u2044\u00d7", "OoDdDdLlHhi/x", strict=True)),
    "Æ": "AE",
    "æ": "ae",
    "Œ": "OE",
    "œ": "oe",
    "ß": "ss",
    "ẞ": "SS",
    "Þ": "TH",
    "þ": "th",
    "©": "(C)",
    "®": "(R)",
    "€": "EUR",
    "¢": "c",
    "°": "o",
}


@lru_cache(maxsize=4096)
def _plain(character: str) -> str:
    if "\udc80" <= character <= "\udcff":  # a byte that was not UTF-8, so Windows-1252
        character = bytes([ord(character) - 0xDC00]).decode("cp1252", "replace")
    if character in _PLAIN:
        return _PLAIN[character]
    parts = (
        _PLAIN.get(part) or (part if part.isascii() else "?")
        for part in unicodedata.normalize("NFKD", character)
        if unicodedata.category(part) not in ("Mn", "Me", "Cf")
    )
    return "".join(parts)


def to_ascii(text: str) -> str:
    """Fold what is not ASCII, and leave the rest, delimiters included."""
    return text if text.isascii() else _NOT_ASCII.sub(lambda found: _plain(found[0]), text)


def fold(text: str) -> str:
    """Text as printable ASCII: accents go, curly quotes straighten, a control character becomes a space.

    A character with no ASCII likeness becomes "?". Case is kept.
    """
    text = to_ascii(text)
    return text if text.isprintable() else _CONTROL.sub(" ", text)


def readable(neutral: str, limit: int | None = None) -> str:
    """Neutral text with the usual `*`, `>` and `~`, cut to `limit` for a message."""
    if limit is not None and len(neutral) > limit:
        neutral = neutral[:limit] + "..."
    return neutral.translate(_READABLE)


def segments_of(body: str) -> list[str]:
    return body.split(SEG) if body else []


def join(*elements: str) -> str:
    """One segment, without the empty elements at its end."""
    return ELE.join(elements).rstrip(ELE)
