from datetime import datetime

from sqlmodel import Field

from edi_gateway.store.columns import serial
from edi_gateway.store.model import Stored


class AccessToken(Stored, table=True):
    __tablename__ = "access_token"

    id: int = serial()
    name: str
    role: str
    partner: str | None
    digest: str = Field(index=True, unique=True)  # SHA-256; the token itself is never stored
    created_at: datetime
    created_by: str
    expires_at: datetime | None
    revoked_at: datetime | None


class AuditEntry(Stored, table=True):
    __tablename__ = "audit_entry"

    id: int = serial()
    at: datetime
    actor: str = Field(index=True)
    action: str
    subject: str = Field(index=True)
    details: str  # JSON


class IdempotencyKey(Stored, table=True):
    __tablename__ = "idempotency_key"

    actor: str = Field(primary_key=True)
    key: str = Field(primary_key=True)
    request_digest: str
    reply: str  # JSON
    at: datetime
