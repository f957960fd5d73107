"""Bearer tokens. Each is 256 random bits, so a plain SHA-256 keeps it as safe as a slow hash would."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal, cast

from edi_gateway.access import audit_log
from edi_gateway.access.tables import AccessToken, Person
from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.home import second_person
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.second_person import name_key
from edi_gateway.store.transaction import Condition
from stored import col

Role = Literal["supplier", "viewer", "coordinator", "admin"]

_STAFF: tuple[Role, ...] = ("viewer", "coordinator", "admin")  # each may do all that those before it may
_PREFIX = "edig_"  # lets a secret scanner know one when it sees it
_LONGEST_NAME = 60


@dataclass(frozen=True)
class Caller:
    """Whoever showed a good token or password. Act for them with `gateway.acting_as(caller.name)`."""

    token_id: int | None  # None: a password, in a browser
    name: str
    role: Role
    partner: str | None  # a supplier's own id

    @property
    def has_password(self) -> bool:
        return self.token_id is None

    def may(self, role: Role) -> bool:
        """Whether they have this role or a higher one. A supplier has none of the staff's roles."""
        if "supplier" in (role, self.role):
            return role == self.role
        return _STAFF.index(self.role) >= _STAFF.index(role)


@dataclass(frozen=True)
class Token:
    id: int
    name: str
    role: Role
    partner: str | None
    created_at: datetime
    created_by: str
    expires_at: datetime | None
    revoked_at: datetime | None


def create(
    gateway: Gateway,
    name: str,
    role: Role,
    *,
    partner: str | None = None,
    days: int | None = None,
    by: Caller | None = None,
) -> tuple[str, Token]:
    """Give the secret, this once. Tokens that share a name are one person, who can so change over.

    `by` is whoever asks through the web, and None at the command line: see `second_person`.
    """
    name = name.strip()
    if not 0 < len(name) <= _LONGEST_NAME or not name.isprintable() or ":" in name:
        raise InputError(f"a token's name is 1 to {_LONGEST_NAME} characters, with no colon", field="name")
    if (role == "supplier") != (partner is not None):
        raise InputError("a supplier's token names its partner, and no other token does", field="partner")
    secret = _PREFIX + secrets.token_urlsafe(32)
    with gateway.write() as work:
        if partner is not None:
            work.partner(partner)
        people = work.all(Person, Person.key == name_key(name))
        if any(person.disabled_at for person in people):
            raise InputError(f"{name} is disabled, so no token of that name would work", field="name")
        namesakes: list[Person | AccessToken] = [*people, *work.all(AccessToken, AccessToken.name == name)]
        for namesake in namesakes:
            if namesake.partner != partner:
                whose = f"partner {namesake.partner}" if namesake.partner else "one of the utility's staff"
                raise InputError(f"the name {name!r} belongs to {whose}; choose another", field="name")
        token_id = work.add(
            AccessToken,
            name=name,
            role=role,
            partner=partner,
            digest=digest_of(secret),
            created_at=work.now,
            created_by=gateway.actor,
            expires_at=None if days is None else work.now + timedelta(days=days),
        )
        audit_log.record(gateway, "token create", name, {"id": token_id, "role": role, "partner": partner})
        (row,) = work.all(AccessToken, AccessToken.id == token_id)
        if by and role != "viewer":  # a viewer can neither ask nor approve
            second_person.note_secret_seen(work, name, token_id=token_id, until=row.expires_at)
        return secret, _shown(row)


def revoke(gateway: Gateway, token_id: int) -> Token:
    """It stops working at once, in the console too."""
    with gateway.write() as work:
        this = AccessToken.id == token_id
        changed = work.update(AccessToken, this, col(AccessToken.revoked_at).is_(None), revoked_at=work.now)
        row = work.first(AccessToken, this)
        if row is None:
            raise NotFoundError(f"there is no token {token_id}", field="token_id")
        if changed:
            second_person.end_token_secret(work, token_id)
            audit_log.record(gateway, "token revoke", row.name, {"id": token_id})
        return _shown(row)


def list_tokens(gateway: Gateway, *, partner: str | None = None) -> list[Token]:
    with gateway.read() as work:
        return [_shown(row) for row in work.all(AccessToken) if partner is None or row.partner == partner]


def authenticate(gateway: Gateway, secret: str) -> Caller | None:
    return _caller(gateway, AccessToken.digest == digest_of(secret.strip()))


def recheck(gateway: Gateway, token_id: int) -> Caller | None:
    """For a session that began with a token: nobody, once that token is revoked or has expired."""
    return _caller(gateway, AccessToken.id == token_id)


def _caller(gateway: Gateway, which: Condition) -> Caller | None:
    with gateway.read() as work:
        row = work.first(AccessToken, which)
        if row is None or row.revoked_at or (row.expires_at and row.expires_at <= work.now):
            return None
        if (
            (person := work.get(Person, name_key(row.name)))
            and person.disabled_at
            and person.partner == row.partner
        ):
            return None
        return Caller(row.id, row.name, cast(Role, row.role), row.partner)


def digest_of(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _shown(row: AccessToken) -> Token:
    return Token(
        row.id,
        row.name,
        cast(Role, row.role),
        row.partner,
        row.created_at,
        row.created_by,
        row.expires_at,
        row.revoked_at,
    )
