"""A file's count of rows and its total, to set beside those that its sender gives."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from edi_gateway.basics.errors import InputError
from edi_gateway.feeds.table import SUMMED, Column, Row, Table


class Expected(NamedTuple):
    rows: int | None = None
    total: Decimal | None = None


class Tally:
    """Rejected rows count too: the question is whether the whole file came."""

    def __init__(self, table: Table, columns: Sequence[Column]) -> None:
        self.column = next((each.name for each in columns if each.name in SUMMED), None)
        self.total, self._table, self._seen = Decimal(0), table, bytearray()
        table.keep_only(self._count)

    def _count(self, row: Row) -> bool:
        if row.number >= len(self._seen):
            self._seen += bytes(row.number + 1)
        if not self._seen[row.number]:
            self._seen[row.number] = 1
            self.total += row.values.get(self.column or "", 0)
        return True

    def finish(self, expected: Expected, says: str = "") -> None:
        """`says` names where the expected figures come from, if a person did not give them."""
        for row in self._table.rejected:
            self._count(row)
        name, rows = self._table.name, self._seen.count(1)
        if expected.rows not in (None, rows):
            raise InputError(
                f"{name} has {rows:,} rows, not {expected.rows:,}{says}; nothing was loaded",
                field="file" if says else "rows",
            )
        if expected.total is not None and self.column is None:
            raise InputError("this kind of feed has no amount or kWh to add up", field="total")
        if expected.total is not None and expected.total != self.total:
            unread = ", less any that could not be read," if self._table.rejected else ""
            given = Decimal(0).quantize(self.total) + expected.total.normalize()  # with as many places
            raise InputError(
                f"{name}: its values of {self.column}{unread} add up to {self.total:,f}, "
                f"not {given:,f}{says}; nothing was loaded",
                field="file" if says else "total",
            )
