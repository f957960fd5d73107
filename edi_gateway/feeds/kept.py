"""What is kept of each load, compressed."""

import zlib
from typing import Literal

from edi_gateway.feeds.tables import LoadFile
from edi_gateway.home.work import Work

# file: as it came. rows: that as CSV, if it had to be converted. rejected: CSV, ready to fix and load again.
# overwrote: the rows that it replaced, in a feed whose figures replace each other.
Part = Literal["file", "rows", "rejected", "overwrote"]


def keep(work: Work, load: int, part: Part, content: bytes) -> None:
    work.delete(LoadFile, LoadFile.load_id == load, LoadFile.part == part)
    work.add(LoadFile, load_id=load, part=part, compressed=zlib.compress(content, 3))


def kept(work: Work, load: int, part: Part) -> bytes | None:
    found = work.first(LoadFile, LoadFile.load_id == load, LoadFile.part == part)
    return found and zlib.decompress(found.compressed)
