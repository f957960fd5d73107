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
