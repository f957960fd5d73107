"""One database transaction: typed reads, and writes in bulk.

Reads give plain records with the attributes of their table's class. There is no identity map and no lazy
loading, so what a step costs is what it visibly asks for.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from itertools import chain, starmap
from typing import Any, TypeVar, cast

from msgspec import defstruct, json
from sqlalchemy import (
    ARRAY,
    ColumnElement,
    Connection,
    Table,
    TextClause,
    any_,
    bindparam,
    delete,
    func,
    insert,
    select,
    update,
)

from edi_gateway.basics.quick import Quick
from edi_gateway.store.bulk import (
    by_column,
    columns_of,
    converted,
    delete_rows,
    insert_rows,
    of_records,
    unconverted,
    update_rows,
)
from stored import Stored

T = TypeVar("T", bound=Stored)
S = TypeVar("S", bound=Quick)
Condition = (
    ColumnElement[bool] | TextClause | bool
)  # `Account.number == x` is a bool only to the type checker
Values = Mapping[str, Any]

_KEYS_A_QUERY = 5000
_JSON_KEYS = select(func.json_each(bindparam("keys")).table_valued("value"))


def table_of(model: type[Stored]) -> Table:
    return model.__table__


def _sql(conditions: Iterable[Condition]) -> list[ColumnElement[bool]]:
    return cast(list[ColumnElement[bool]], list(conditions))


@cache
def _record(table: Table) -> Any:
    """A `Quick` is made and read many times as fast as SQLAlchemy's own rows."""
    names = [str.__str__(column.key) for column in table.c]  # SQLAlchemy has its own subclass of str
    return defstruct(table.name, [(name, Any, None) for name in names], bases=(Quick,), gc=False)


@lru_cache(maxsize=256)
def _with_keys(query: Any, column: Any, on_sqlite: bool, *where: Condition) -> Any:
    """Building a query costs more than running most, so one whose parts are constants is built once."""
    keyed = (
        column.in_(_JSON_KEYS) if on_sqlite else column == any_(bindparam("keys", type_=ARRAY(column.type)))
    )
    return query.where(*_sql(where), keyed)


@cache
def _by_key(table: Table) -> Any:
    (column,) = table.primary_key
    return select(table).where(column == bindparam("key"))


def record(model: type[T], /, **columns: Any) -> T:
    """A record like those that reads give, for a row that is not stored. A column left out is None."""
    made: T = _record(model.__table__)(**columns)
    return made


class Transaction:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    def all(
        self, model: type[T], *where: Condition, order: Sequence[Any] = (), limit: int | None = None
    ) -> list[T]:
        """The matching rows, in order of primary key unless told otherwise."""
        table = table_of(model)
        query = select(table).where(*_sql(where)).order_by(*(order or table.primary_key)).limit(limit)
        return self.found(model, query)

    def found(self, model: type[T], query: Any, /, **parameters: Any) -> list[T]:
        """The rows of a query for all of a table's columns. One that is run often is best built only once."""
        return list(starmap(_record(table_of(model)), self.connection.execute(query, parameters).all()))

    def first(self, model: type[T], *where: Condition, order: Sequence[Any] = ()) -> T | None:
        return next(iter(self.all(model, *where, order=order, limit=1)), None)

    def get(self, model: type[T], key: object) -> T | None:
        if isinstance(key, int) and key.bit_length() > 63:  # no database holds it, or will look for it
            return None
        return next(iter(self.found(model, _by_key(table_of(model)), key=key)), None)

    def among(self, model: type[T], column: Any, keys: Collection[Any], *where: Condition) -> Iterator[T]:
        """The matching rows whose `column` is one of `keys`, however many those are. In no set order."""
        return self.among_as(_record(table_of(model)), column, keys, *where)

    def among_as(self, kind: type[S], column: Any, keys: Collection[Any], *where: Condition) -> Iterator[S]:
        """As `among`, with each row as a `kind`, whose fields are columns of `column`'s table."""
        found = self._columns(kind.__struct_fields__, column, keys, *where)
        return chain.from_iterable(map(kind, *columns) for columns in found)

    def _columns(
        self, names: tuple[str, ...], column: Any, keys: Collection[Any], *where: Condition
    ) -> Iterator[Iterable[Iterable[Any]]]:
        query = unconverted(column.table, names, self.connection.dialect.name == "sqlite")
        for rows in self._matching(query, column, keys, *where):
            if rows:
                yield columns_of(self.connection, query, column.table, names, rows)

    def grouped(
        self, model: type[T], column: Any, keys: Collection[Any], *where: Condition
    ) -> defaultdict[Any, list[T]]:
        """As `among`, in a list for each key."""
        groups: defaultdict[Any, list[T]] = defaultdict(list)
        name = column.key
        for row in self.among(model, column, keys, *where):
            groups[getattr(row, name)].append(row)
        return groups

    def existing(self, column: Any, keys: Collection[Any]) -> Iterator[Any]:
        """Those of `keys` that some row has in `column`."""
        return chain.from_iterable(values for (values,) in self._columns((column.name,), column, keys))

    def matching(self, query: Any, column: Any, keys: Collection[Any], **parameters: Any) -> Iterator[Any]:
        """The rows of any other query whose `column` is one of `keys`."""
        return chain.from_iterable(self._matching(query, column, keys, **parameters))

    def _matching(
        self, query: Any, column: Any, keys: Collection[Any], *where: Condition, **parameters: Any
    ) -> Iterator[Sequence[Any]]:
        """The keys go as one parameter, so that the statement is prepared once."""
        # Nothing stored holds a NUL, and SQLite would read a key only as far as that.
        once = dict.fromkeys(keys)  # they mostly come in order, which a set would lose
        once.pop(None, None)
        ordered = sorted(once)
        if ordered and type(ordered[0]) is str and "\0" in "".join(ordered):
            ordered = [key for key in ordered if "\0" not in key]
        if not ordered:
            return
        if on_sqlite := self.connection.dialect.name == "sqlite":
            ordered = list(converted(self.connection, column, ordered))
        query = _with_keys(query, column, on_sqlite, *where)
        for at in range(0, len(ordered), _KEYS_A_QUERY):
            some = ordered[at : at + _KEYS_A_QUERY]
            yield self.connection.execute(
                query, parameters | {"keys": json.encode(some).decode() if on_sqlite else some}
            ).all()

    def distinct(self, column: Any, *where: Condition) -> list[Any]:
        return list(self.connection.execute(select(column).where(*_sql(where)).distinct()).scalars().all())

    def stream(self, model: type[T], *where: Condition) -> Iterator[T]:
        """As `all`, for more rows than should be in memory at once."""
        table = table_of(model)
        query = select(table).where(*_sql(where)).order_by(*table.primary_key)
        yield from starmap(_record(table), self.connection.execute(query.execution_options(yield_per=200)))

    def count(self, model: type[Stored], *where: Condition) -> int:
        query = select(func.count()).select_from(table_of(model)).where(*_sql(where))
        return self.connection.execute(query).scalar_one()

    def rows(self, query: Any, /, **parameters: Any) -> Sequence[Any]:
        """The result of any other query."""
        return self.connection.execute(query, parameters).all()

    def stream_rows(self, query: Any) -> Iterator[Any]:
        """As `rows`, for more than should be in memory at once."""
        yield from self.connection.execute(query.execution_options(yield_per=2000))

    def add(self, model: type[Stored], /, **values: Any) -> Any:
        """Insert one row, and return the first column of its primary key."""
        key = self.connection.execute(insert(table_of(model)), values).inserted_primary_key
        return key and key[0]

    def add_all(self, model: type[Stored], rows: Sequence[Values]) -> None:
        """Insert rows that all name the same columns."""
        if rows:
            insert_rows(self.connection, table_of(model), by_column(rows))

    def add_records(
        self, model: type[Stored], names: Sequence[str], records: Sequence[object], **same: Any
    ) -> None:
        """As `add_all`, from objects that have those columns as attributes. `same` are alike in every row."""
        if records:
            alike = {name: [value] * len(records) for name, value in same.items()}
            insert_rows(self.connection, table_of(model), {**of_records(names, records), **alike})

    def update(self, model: type[Stored], /, *where: Condition, **values: Any) -> int:
        return self.connection.execute(update(table_of(model)).where(*_sql(where)).values(values)).rowcount

    def update_all(self, model: type[Stored], rows: Sequence[Values]) -> None:
        """Update rows that all name their primary key and the same other columns."""
        if rows:
            update_rows(self.connection, table_of(model), by_column(rows))

    def update_records(self, model: type[Stored], names: Sequence[str], records: Sequence[object]) -> None:
        """As `update_all`, from objects that have those columns as attributes."""
        if records:
            update_rows(self.connection, table_of(model), of_records(names, records))

    def delete_all(self, model: type[Stored], rows: Sequence[Values]) -> None:
        """Delete the rows with these primary keys."""
        if rows:
            delete_rows(self.connection, table_of(model), by_column(rows))

    def delete(self, model: type[Stored], *where: Condition) -> int:
        return self.connection.execute(delete(table_of(model)).where(*_sql(where))).rowcount
