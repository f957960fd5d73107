"""Column types. SQLite would turn a decimal into a float, so exact numbers are stored as scaled integers."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

from sqlalchemy import BigInteger, Dialect, Index, Integer, TypeDecorator, text

from stored import column


class Scaled(TypeDecorator[Decimal]):
    impl = BigInteger
    cache_ok = True

    def __init__(self, places: int) -> None:
        super().__init__()
        self.places = places

    # These two stand in for `process_bind_param` and `process_result_value`, to save a call for each value.
    def bind_processor(self, dialect: Dialect) -> Callable[[Any], int | None]:
        scale = Decimal(10**self.places)

        def stored(value: Decimal | int | None) -> int | None:
            if not value:
                return None if value is None else 0
            scaled = value * scale
            whole = int(scaled)
            if whole != scaled:
                raise ValueError(f"{value} has more than {self.places} decimal places")
            return whole

        return stored

    def all_stored(self, values: Sequence[Decimal]) -> list[int] | None:
        """As the `bind_processor` would give them, but far sooner. None if one of them needs its care."""
        with suppress(TypeError):
            scaled = list(map(Decimal(10**self.places).__mul__, values))
            return whole if (whole := list(map(int, scaled))) == scaled else None
        return None

    def result_processor(self, dialect: Dialect, coltype: Any) -> Callable[[Any], Decimal | None]:
        unit = Decimal(1).scaleb(-self.places)
        return lambda value: None if value is None else unit * value


ID = BigInteger().with_variant(Integer, "sqlite")  # SQLite numbers rows by itself only in an INTEGER


def serial() -> Any:
    """A primary key. The database numbers the row unless the insert does."""
    return column(primary_key=True, sa_type=ID)


def link(**options: Any) -> Any:
    """The id of a row in another table."""
    return column(sa_type=BigInteger, **options)


def money(**options: Any) -> Any:
    return column(sa_type=Scaled(2), **options)


def quantity(**options: Any) -> Any:
    return column(sa_type=Scaled(3), **options)


def partial_index(name: str, *columns: str, where: str, unique: bool = False) -> Index:
    """An index on the few rows that are still at work, so that the day's cost does not grow with history."""
    return Index(name, *columns, unique=unique, sqlite_where=text(where))
