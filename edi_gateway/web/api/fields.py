"""What a request may hold. Anything that no database or calendar could take is refused here, by name."""

import re
from datetime import date
from decimal import Decimal
from typing import Annotated, Any

from fastapi import File, UploadFile
from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    WithJsonSchema,
)

_FIRST_YEAR, _LAST_YEAR = 1990, 2099


class Body(BaseModel):
    """A misspelled field is rejected, never ignored."""

    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True, use_attribute_docstrings=True)


def _one_line(text: str) -> str:
    if re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", text):
        raise ValueError("must be one line of text, with no control characters")
    return text


def _lines(text: str) -> str:
    if re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff]", text):
        raise ValueError("must be text, with no control characters")
    return text


def _day(value: Any) -> Any:
    if not isinstance(value, str) or not re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", value):
        raise ValueError("must be a date like 2022-04-14")
    if not _FIRST_YEAR <= int(value[:4]) <= _LAST_YEAR:
        raise ValueError(f"must be in a year from {_FIRST_YEAR} to {_LAST_YEAR}")
    return value


def _instant(value: Any) -> Any:
    if not isinstance(value, str) or value[10:11] != "T":
        raise ValueError("must be a time with its offset, like 2022-04-14T09:00-04:00")
    _day(value[:10])
    return value


def _exact(
    digits: int, places: int, example: str, *, signed: bool = False
) -> tuple[BeforeValidator, WithJsonSchema]:
    sign, rule = ("-?", "") if signed else ("", "not negative, ")
    pattern = rf"^{sign}[0-9]{{1,{digits}}}(\.[0-9]{{1,{places}}})?$"

    def read(value: Any) -> str:
        plain = isinstance(value, str | float) or (type(value) is int and abs(value) < 10**digits)
        if not plain or not re.fullmatch(pattern, str(value)):
            raise ValueError(
                f'must be like "{example}": {rule}with at most {digits} digits and {places} decimals'
            )
        return str(value)

    return BeforeValidator(read), WithJsonSchema(
        {"type": "string", "pattern": pattern, "examples": [example]}
    )


Key = Annotated[str, Field(min_length=1, max_length=100), AfterValidator(_one_line)]
Line = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_one_line)]
Prose = Annotated[str, Field(min_length=1, max_length=2000), AfterValidator(_lines)]
FileText = Annotated[str, Field(min_length=1, max_length=500_000), AfterValidator(_lines)]
Id = Annotated[int, Field(ge=1, le=10**15)]
Day = Annotated[date, BeforeValidator(_day)]
Instant = Annotated[AwareDatetime, BeforeValidator(_instant)]
Month = Annotated[str, Field(pattern=r"^(199[0-9]|20[0-9]{2})-(0[1-9]|1[0-2])$", examples=["2022-04"])]
Money = Annotated[Decimal, *_exact(8, 2, "70.00")]
SignedMoney = Annotated[Decimal, *_exact(8, 2, "-70.00", signed=True)]
Kwh = Annotated[Decimal, *_exact(10, 3, "512.5")]
Quantity = Annotated[Decimal, *_exact(12, 6, "900")]
Price = Annotated[Decimal, *_exact(6, 8, "0.0896")]
Upload = Annotated[UploadFile, File()]


class Reasoned(Body):
    reason: Line
    """Why. It is kept in the audit log, and with the account."""


def uploaded(file: UploadFile) -> tuple[bytes, str]:
    """Its content, and a name that is safe to show and to store."""
    name = re.split(r"[/\\]", file.filename or "")[-1][-200:]
    return file.file.read(), "".join(c if c.isprintable() else "?" for c in name) or "upload"
