from datetime import datetime

from edi_gateway.store.columns import serial
from stored import Stored, column


class AccessToken(Stored):
    __tablename__ = "access_token"

    id: int = serial()
    name: str
    role: str
    partner: str | None
    digest: str = column(index=True, unique=True)  # SHA-256; the token itself is never stored
    created_at: datetime
    created_by: str
    expires_at: datetime | None
    revoked_at: datetime | None


class Person(Stored):
    __tablename__ = "person"

    key: str = column(primary_key=True)  # `name_key` of the name
    name: str
    role: str
    partner: str | None
    invited_at: datetime
    invited_by: str
    link_digest: str | None = column(index=True)  # SHA-256 of the invitation's secret, until it is used
    link_expires_at: datetime | None
    password_hash: str | None  # Argon2id
    code_required: bool
    code_sealed: str | None  # the authenticator app's key, encrypted
    code_step: int  # the half minute of the last code used, so that none is used twice
    wrong_codes: int  # in a row
    next_code_at: datetime | None
    session_mark: str  # each session carries it, so a new one ends every session
    disabled_at: datetime | None


class AuditEntry(Stored):
    __tablename__ = "audit_entry"

    id: int = serial()
    at: datetime
    actor: str = column(index=True)
    action: str
    subject: str = column(index=True)
    details: str  # JSON


class IdempotencyKey(Stored):
    __tablename__ = "idempotency_key"

    actor: str = column(primary_key=True)
    key: str = column(primary_key=True)
    request_digest: str
    reply: str  # JSON
    at: datetime
