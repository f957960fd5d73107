"""A column type for text that is long, much alike from row to row, and never searched: documents and bills."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from sqlalchemy import Dialect, String, TypeDecorator

_WINDOW_BITS, _MEMORY_LEVEL = 12, 4  # for so short a text, setting up zlib's usual tables is most of the work


class Packed(TypeDecorator[str]):
    """SQLite holds it compressed, as bytes. A value that is held as text, as all are in PostgreSQL, is read as it is.

    `phrases` are what such texts usually say. A stored value cannot be read without them, so they must never change.
    """

    impl = String
    cache_ok = True

    def __init__(self, phrases: bytes) -> None:
        super().__init__()
        self.phrases = phrases

    def bind_processor(self, dialect: Dialect) -> Callable[[Any], bytes] | None:
        if dialect.name != "sqlite":
            return None
        primed = zlib.compressobj(3, zlib.DEFLATED, _WINDOW_BITS, _MEMORY_LEVEL, zdict=self.phrases)

        def packed(text: str) -> bytes:
            packer = primed.copy()
            return packer.compress(text.encode()) + packer.flush()

        return packed

    def result_processor(self, dialect: Dialect, coltype: Any) -> Callable[[Any], str | None]:
        def unpacked(stored: bytes | str | None) -> str | None:
            if not isinstance(stored, bytes):
                return stored
            unpacker = zlib.decompressobj(zdict=self.phrases)
            with suppress(zlib.error):
                text = unpacker.decompress(stored)
                if unpacker.eof:
                    return text.decode()
            raise ValueError("a stored bill or document is damaged: it does not match its checksum")

        return unpacked
