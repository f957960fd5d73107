"""Who changed what. Entries are only ever added."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from edi_gateway.access.tables import AuditEntry
from edi_gateway.basics.plain import to_plain
from edi_gateway.home.gateway import Gateway
from stored import col


@dataclass(frozen=True)
class Entry:
    id: int
    at: datetime
    actor: str
    action: str
    subject: str
    details: dict[str, Any]


def record(
    gateway: Gateway, action: str, subject: str = "", details: Mapping[str, Any] | None = None
) -> None:
    """Inside a `write`, the entry shares the commit of the change it tells of.

    The action is named as its command is (`direct-payment`, `account drop`). The subject is the account,
    partner or other thing changed. Details must hold no secret.
    """
    with gateway.write() as work:
        work.add(
            AuditEntry,
            at=work.now,
            actor=gateway.actor,
            action=action,
            subject="".join(c if c.isprintable() else "?" for c in subject[:200]),
            details=json.dumps(details or {}, default=to_plain),
        )


def list_entries(
    gateway: Gateway,
    *,
    actor: str | None = None,
    action: str | None = None,
    subject: str | None = None,
    before: int | None = None,
    limit: int = 100,
) -> list[Entry]:
    """Newest first. `before` is the id that the last page ended with."""
    asked = ((AuditEntry.actor, actor), (AuditEntry.action, action), (AuditEntry.subject, subject))
    where = [column == value for column, value in asked if value is not None]
    if before is not None:
        where.append(AuditEntry.id < before)
    with gateway.read() as work:
        rows = work.all(AuditEntry, *where, order=[col(AuditEntry.id).desc()], limit=limit)
    return [Entry(r.id, r.at, r.actor, r.action, r.subject, json.loads(r.details)) for r in rows]
