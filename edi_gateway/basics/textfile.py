"""Text files as editors and spreadsheets save them: the one place where their bytes become text."""

import codecs
import re
import tomllib
import unicodedata
from decimal import Decimal
from itertools import islice, pairwise
from typing import Any

from edi_gateway.basics.errors import InputError

MAX_TOML_BYTES = 1_000_000

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_NOT_TEXT = {
    b"%PDF-": "a PDF",
    b"PK\x03\x04": "a zip archive or an Office document",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"\x1f\x8b": "a gzip archive",
    b"{\\rtf": "a rich-text document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# What Western text in Windows-1252 does not hold: three accented letters or symbols in a row, the bytes
# where DOS and Mac code pages keep their accented letters, and the commonest sequences of UTF-8.
_NOT_WESTERN = re.compile(
    rb"[\x80-\x90\x98-\x9f\xa1-\xff]{3}|[\x81-\x84\x86-\x89\x8b\x8d\x8f\x90\x9d]|[a-z]\x8e"
    rb"|[\xc2\xc3][\x80-\xbf]|\xe2\x80"
)
_OTHER_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]
_SAVE_AS = "save it as UTF-8"


def decode(content: bytes, name: str) -> str:
    """The file's text, without a byte-order mark and with every line ended by LF."""
    for signature, what in _NOT_TEXT.items():
        if content.startswith(signature):
            raise InputError(f"{name} is {what}, not a plain text file")
    encoding = _marked_encoding(content)
    try:
        text = content.decode(encoding or "UTF-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = content[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(
                f"{name} line {line}: the file is {encoding}, but this line is cut short or has another "
                f"encoding; retype the line and {_SAVE_AS}"
            ) from None
        _refuse_binary(content[:4096].decode("latin-1"), name)
        text = _from_code_page(content, name, error.start)
    _refuse_binary(text[:4096], name)
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # DOS programs end a file with Ctrl-Z
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows itself by a zero in every other byte.
    even, odd = content[0:1024:2], content[1:1024:2]
    for high, low, encoding in ((odd, even, "UTF-16-LE"), (even, odd, "UTF-16-BE")):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 10:
            return encoding
    return None


def _refuse_binary(start: str, name: str) -> None:
    if len(_CONTROL.findall(start)) > max(16, len(start) / 25):
        raise InputError(f"{name} is binary data, not a plain text file")


def _from_code_page(content: bytes, name: str, first_fault: int) -> str:
    """Windows-1252, as Windows in Maine saves text, unless the bytes plainly say otherwise."""
    if not _NOT_WESTERN.search(content):
        return content.decode("cp1252")
    if code_page := _evident_code_page(content):
        try:
            return content.decode(code_page)
        except UnicodeDecodeError as error:
            first_fault = error.start
    line = content.count(b"\n", 0, first_fault) + 1
    raise InputError(
        f"{name} line {line}: byte 0x{content[first_fault]:02X} is not UTF-8, and the file's encoding "
        f"cannot be told for sure (it may mix two); check the line and {_SAVE_AS}"
    )


def _evident_code_page(content: bytes) -> str | None:
    """The one code page in which the file's foreign words read as a language, if there is just one."""
    words = [word[0] for word in islice(re.finditer(rb"(?:[\x80-\xff][\x40-\x7e]?)+", content), 2000)]
    # A lone accented letter, or a word that is good UTF-8, is no sign of another script.
    foreign = sum(len(word) > 3 and "\ufffd" in word.decode("utf-8", "replace") for word in words)
    if foreign <= len(words) / 2:
        return None
    from charset_normalizer import from_bytes

    matches = from_bytes(b" ".join(words), cp_isolation=_OTHER_CODE_PAGES)
    readable = [match.encoding for match in matches if match.coherence >= 0.5]
    return readable[0] if len(readable) == 1 else None


def read_toml(content: bytes, name: str, *, headings_repeat: bool = False) -> dict[str, Any]:
    """A TOML file's values, with every float as a Decimal.

    With `headings_repeat`, a table may be headed twice, as when an example is pasted at the end of the file.
    """
    if len(content) > MAX_TOML_BYTES:
        raise InputError(f"{name} is over the limit of {MAX_TOML_BYTES:,} bytes for a TOML file")
    # Text pasted from mail or a web page brings no-break spaces, which nobody can see to remove.
    text = unicodedata.normalize("NFC", decode(content, name)).replace("\xa0", " ")
    try:
        values: dict[str, Any] = {}
        for part in _parts_of_toml(text) if headings_repeat else [text]:
            _add_values(values, tomllib.loads(part, parse_float=Decimal), f"{name}: ")
        return values
    except tomllib.TOMLDecodeError as error:
        raise InputError(_toml_fault(str(error), text, name)) from None
    except (RecursionError, ValueError, ArithmeticError):
        raise InputError(f"{name} holds a value that is too large or too deeply nested") from None


def _parts_of_toml(text: str) -> list[str]:
    """Cut before each heading that repeats. Blank lines in front of a part keep its lines' numbers."""
    cuts, seen = [0], set[str]()
    for heading in re.finditer(r"^[ \t]*\[([\w.-]+)\]", text, re.MULTILINE):
        if heading[1] in seen:
            cuts.append(heading.start())
        seen.add(heading[1])
    return [
        "\n" * text.count("\n", 0, start) + text[start:end] for start, end in pairwise([*cuts, len(text)])
    ]


def _add_values(values: dict[str, Any], more: dict[str, Any], place: str) -> None:
    for key, value in more.items():
        if key not in values:
            values[key] = value
        elif isinstance(value, dict) and isinstance(values[key], dict):
            _add_values(values[key], value, f"{place}{key}.")
        elif all(
            isinstance(each, list) and each and isinstance(each[0], dict) for each in (value, values[key])
        ):
            values[key] += value
        else:
            raise InputError(f"{place}{key} is set twice; remove one")


def _toml_fault(fault: str, text: str, name: str) -> str:
    """Names the line but never quotes it: it may hold a password."""
    lines = text.rstrip("\n").split("\n")
    cause, _, place = fault.rpartition(" (at ")
    found = re.match(r"line (\d+)", place)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1]
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        hint = '; it has curly quotes, as a word processor types them: use straight ones (")'
    elif "\\" in line:
        hint = "; put text that has backslashes in single quotes, as 'C:\\keys'"
    elif cause.startswith("Cannot"):
        hint = "; a key or [section] may appear only once"
    elif re.search(r"=\s*(#|$)", line):
        hint = "; give a value after the = or remove the line"
    elif re.search(r"=\s*[^\s\"'\[{]", line):
        hint = '; text, and a number with leading zeros, goes in quotes, as "0123"'
    else:
        hint = ""
    return f"{name} line {number} is not valid TOML: {cause[:1].lower()}{cause[1:]}{hint}"
