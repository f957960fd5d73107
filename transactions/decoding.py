"""Bytes to text, a chunk at a time, in whichever encoding the sender's software chose."""

import codecs
import io
from collections.abc import Iterator
from typing import BinaryIO

from transactions.limits import MAX_FILE_BYTES

CHUNK_BYTES = 128 * 1024


class FileTooLargeError(Exception):
    pass


def text_chunks(source: bytes | BinaryIO) -> Iterator[str]:
    """The text, with "\\n" for every kind of line end. A byte that is not UTF-8 becomes a lone surrogate."""
    stream = io.BytesIO(source) if isinstance(source, bytes | bytearray) else source
    if stream.seekable():
        start = stream.tell()
        if stream.seek(0, io.SEEK_END) - start > MAX_FILE_BYTES:
            raise FileTooLargeError
        stream.seek(start)
    chunk = b""
    while len(chunk) < 64 and (more := stream.read(CHUNK_BYTES)):
        chunk += more
    encoding = _encoding(chunk)
    decoder = codecs.getincrementaldecoder(encoding)("surrogateescape" if encoding == "utf-8" else "ignore")
    lines = io.IncrementalNewlineDecoder(decoder, translate=True)
    size = 0
    while chunk:
        size += len(chunk)
        if size > MAX_FILE_BYTES:
            raise FileTooLargeError
        yield lines.decode(chunk)
        chunk = stream.read(CHUNK_BYTES)
    yield lines.decode(b"", final=True)


def _encoding(start: bytes) -> str:
    for wide in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        text = start[:64].decode(wide, "ignore")
        if text.startswith("\ufeff") or text.lstrip().startswith("ISA"):
            return wide
    return "utf-8"
