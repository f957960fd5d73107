"""What we sign in to other people's servers with, encrypted.

A secret belongs to one user, host and port. So a profile that is pointed at another server takes none along.
"""

import json
from dataclasses import asdict, dataclass, field

from sqlalchemy import Connection, delete, insert, select

from partners.tables import Credential
from partners.vault import Vault
from stored import col


@dataclass(frozen=True)
class Credentials:
    password: str | None = field(default=None, repr=False)
    private_key: str | None = field(default=None, repr=False)
    public_key: str | None = None


def load_credentials(connection: Connection, vault: Vault, address: str) -> Credentials:
    sealed = connection.execute(
        select(col(Credential.sealed)).where(col(Credential.address) == address)
    ).scalar()
    return Credentials(**json.loads(vault.open(sealed))) if sealed else Credentials()


def save_credentials(connection: Connection, vault: Vault, address: str, credentials: Credentials) -> None:
    connection.execute(delete(Credential).where(col(Credential.address) == address))
    if credentials != Credentials():
        sealed = vault.seal(json.dumps(asdict(credentials)))
        connection.execute(insert(Credential).values(address=address, sealed=sealed))
