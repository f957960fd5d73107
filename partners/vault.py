"""Encryption at rest, with a key that lives in the home and never in the database."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cryptography.fernet import Fernet


class VaultError(OSError):
    """The key is missing, or is not the one the data was sealed with."""


class Vault:
    def __init__(self, key_file: Path) -> None:
        self._key_file = key_file

    def make_key(self) -> None:
        """Make the key, readable by its owner alone, unless there is one."""
        from cryptography.fernet import Fernet

        self._key_file.parent.mkdir(mode=0o700, exist_ok=True)
        if not self._key_file.exists():
            with open(self._key_file, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
                file.write(Fernet.generate_key())
                file.flush()
                os.fsync(file.fileno())

    def seal(self, text: str) -> str:
        return self._fernet.encrypt(text.encode()).decode()

    def open(self, sealed: str) -> str:
        from cryptography.fernet import InvalidToken

        try:
            return self._fernet.decrypt(sealed).decode()
        except InvalidToken:
            raise VaultError(f"{self._key_file} is not the key this database was encrypted with") from None

    @cached_property
    def _fernet(self) -> "Fernet":
        from cryptography.fernet import Fernet

        try:
            return Fernet(self._key_file.read_bytes())
        except (OSError, ValueError):
            raise VaultError(f"{self._key_file} is missing or damaged; restore it from a backup") from None
