"""The home's tariffs, followed as their files change."""

import hashlib
import time
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from edi_gateway.pricing import TariffBook

_TRUSTED_SECONDS = 1


class TariffFolder:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._loaded: tuple[object, TariffBook] | None = None
        self._trusted_until = 0.0

    def book(self) -> "TariffBook":
        """Cheap enough to ask for once for each account."""
        if self._loaded and time.monotonic() < self._trusted_until:
            return self._loaded[1]
        from edi_gateway.pricing import TariffBook
        from edi_gateway.pricing.catalog import tariff_files

        stats = ((path, path.stat()) for path in tariff_files(self.folder))
        files = [(path, status.st_ino, status.st_size, status.st_ctime_ns) for path, status in stats]
        if not self._loaded or self._loaded[0] != files:
            self._loaded = files, TariffBook.load(self.folder)
        self._trusted_until = time.monotonic() + _TRUSTED_SECONDS
        return self._loaded[1]

    def digest(self) -> str:
        """The same on two machines that have the same files."""
        from edi_gateway.pricing.catalog import tariff_files

        each = sorted(hashlib.sha256(path.read_bytes()).hexdigest() for path in tariff_files(self.folder))
        return hashlib.sha256("".join(each).encode()).hexdigest()

    def look_again(self) -> None:
        self._trusted_until = 0.0
