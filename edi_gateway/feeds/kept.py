"""What is kept of each load, compressed."""

import json
import zlib
from collections.abc import Iterable
from typing import Any, Literal

from edi_gateway.feeds.tables import Load, LoadFile
from edi_gateway.home.work import Work
from stored import col

# file: as it came. rows: `Converted.csv`, if it had to be converted. rejected: CSV, ready to fix and load again.
# overwrote: the rows that it replaced, in a feed whose figures replace each other.
# awaited: how to know the rejected rows that have not been loaded since.
# brought: the awaited rows of earlier loads that came in this one.
# voided: the ids of the reads or the payment that a correction voided, to make room for its own.
Part = Literal["file", "rows", "rejected", "overwrote", "awaited", "brought", "voided"]


def keep(work: Work, load: int, part: Part, content: bytes) -> None:
    work.delete(LoadFile, LoadFile.load_id == load, LoadFile.part == part)
    work.add(LoadFile, load_id=load, part=part, compressed=zlib.compress(content, 3))


def kept(work: Work, load: int, part: Part) -> bytes | None:
    found = work.first(LoadFile, LoadFile.load_id == load, LoadFile.part == part)
    return zlib.decompress(found.compressed) if found else None


def keep_voided(work: Work, load: int, rows: Iterable[Any]) -> None:
    keep(work, load, "voided", json.dumps([row.id for row in rows]).encode())


def voided_by(work: Work, load: int, table: Any) -> list[Any]:
    """The rows to bring back when a correction is undone. A row of an undone load yields to what that load voided."""
    rows = list(work.among(table, col(table.id), json.loads(kept(work, load, "voided") or b"[]")))
    loads = work.among(Load, col(Load.id), {row.load_id for row in rows if row.load_id})
    undone = sorted(each.id for each in loads if each.undone_at)
    earlier = [row for each in undone for row in voided_by(work, each, table)]
    return earlier + [row for row in rows if row.load_id not in undone]


def file_of(work: Work, load: Load) -> bytes:
    """A file that is loaded twice is kept once."""
    (first,) = work.all(Load, Load.sha256 == load.sha256, limit=1)
    return kept(work, first.id, "file") or b""
