"""What is kept of each load, compressed."""

import zlib
from typing import Literal

from edi_gateway.feeds.tables import Load, LoadFile
from edi_gateway.home.work import Work

# file: as it came. rows: `Converted.csv`, if it had to be converted. rejected: CSV, ready to fix and load again.
# overwrote: the rows that it replaced, in a feed whose figures replace each other.
# awaited: how to know the rejected rows that have not been loaded since.
# brought: the awaited rows of earlier loads that came in this one.
Part = Literal["file", "rows", "rejected", "overwrote", "awaited", "brought"]


def keep(work: Work, load: int, part: Part, content: bytes) -> None:
    work.delete(LoadFile, LoadFile.load_id == load, LoadFile.part == part)
    work.add(LoadFile, load_id=load, part=part, compressed=zlib.compress(content, 3))


def kept(work: Work, load: int, part: Part) -> bytes | None:
    found = work.first(LoadFile, LoadFile.load_id == load, LoadFile.part == part)
    return zlib.decompress(found.compressed) if found else None


def file_of(work: Work, load: Load) -> bytes:
    """A file that is loaded twice is kept once."""
    (first,) = work.all(Load, Load.sha256 == load.sha256, limit=1)
    return kept(work, first.id, "file") or b""
