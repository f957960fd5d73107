"""A column type for text that is long, much alike from row to row, and never searched: documents and bills."""

import threading
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import zstandard
from sqlalchemy import Dialect, String, TypeDecorator


class _Coders(threading.local):
    """Each thread has its own, since one cannot be shared."""

    def __init__(self, phrases: bytes) -> None:
        known = zstandard.ZstdCompressionDict(phrases, zstandard.DICT_TYPE_RAWCONTENT)
        self.pack = zstandard.ZstdCompressor(level=3, dict_data=known, write_checksum=True).compress
        self.unpack = zstandard.ZstdDecompressor(dict_data=known).decompress


class Packed(TypeDecorator[str]):
    """SQLite holds it as a Zstandard frame. A value that is held as text, as all are in PostgreSQL, is read as it is.

    `phrases` are what such texts usually say. A stored value cannot be read without them, so they must never change.
    """

    impl = String
    cache_ok = True

    def __init__(self, phrases: bytes) -> None:
        super().__init__()
        self.phrases = phrases
        self._coders = _Coders(phrases)

    def bind_processor(self, dialect: Dialect) -> Callable[[Any], bytes] | None:
        coders = self._coders
        return (lambda text: coders.pack(text.encode())) if dialect.name == "sqlite" else None

    def result_processor(self, dialect: Dialect, coltype: Any) -> Callable[[Any], str | None]:
        coders = self._coders

        def unpacked(stored: bytes | str | None) -> str | None:
            if not isinstance(stored, bytes):
                return stored
            with suppress(zstandard.ZstdError, zlib.error):
                if stored.startswith(zstandard.FRAME_HEADER):
                    return coders.unpack(stored).decode()
                inflater = zlib.decompressobj(zdict=self.phrases)  # as revision 0009 wrote it
                if (text := inflater.decompress(stored)) and inflater.eof:
                    return text.decode()
            raise ValueError("a stored bill or document is damaged: it does not match its checksum")

        return unpacked
