"""Tables declared as annotated classes, over SQLAlchemy Core.

To the type checker `Bill.total` is a `Decimal`, as it is on a row that has been read. In a query it is the column.
There is no ORM: its mappers would be a quarter of every command's start, and no row is an instance of these classes.
"""

from datetime import UTC, date, datetime
from types import NoneType
from typing import Any, TypeVar, cast, dataclass_transform, get_args

import sqlalchemy as sa

T = TypeVar("T")

METADATA = sa.MetaData()


class Instant(sa.TypeDecorator[datetime]):
    """Stored and read in UTC. SQLite keeps no offset."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        if value and value.tzinfo is None:
            raise ValueError(f"{value} has no time zone")
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


_TYPES: dict[type, Any] = {
    str: sa.String,
    int: sa.Integer,
    bool: sa.Boolean,
    bytes: sa.LargeBinary,
    date: sa.Date,
    datetime: Instant,
}


def column(**options: Any) -> Any:
    """What an annotation cannot say: `sa_type`, `foreign_key`, and any option of SQLAlchemy's `Column`."""
    return options


def col(attribute: T) -> sa.Column[T]:
    """Tells the type checker that a table's attribute is being used as a column."""
    return cast(sa.Column[T], attribute)


def _column(
    name: str, annotation: Any, sa_type: Any = None, foreign_key: str | None = None, **options: Any
) -> sa.Column[Any]:
    kinds = get_args(annotation) or (annotation,)
    links = [sa.ForeignKey(foreign_key)] if foreign_key else []
    return sa.Column(name, sa_type or _TYPES[kinds[0]], *links, nullable=NoneType in kinds, **options)


class _StandsForTable(type):
    __table__: sa.Table

    def __clause_element__(cls) -> sa.Table:
        return cls.__table__


@dataclass_transform(kw_only_default=True)  # a row that has been read is a dataclass
class Stored(metaclass=_StandsForTable):
    """Each annotation is a column. `__tablename__` and `__table_args__` give a name and indexes."""

    def __init_subclass__(cls) -> None:
        body = vars(cls)
        columns = [_column(name, kind, **body.get(name, {})) for name, kind in cls.__annotations__.items()]
        name = body.get("__tablename__", cls.__name__.lower())
        cls.__table__ = sa.Table(name, METADATA, *columns, *body.get("__table_args__", ()))
        for each in columns:
            setattr(cls, each.name, each)
