"""The stored partners: saving a profile, finding a sender, and changing a bank account."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, lru_cache
from typing import Any, Literal

from sqlalchemy import Connection, insert, select, update

from partners.profile import BankAccount, PartnerProfile
from partners.tables import PartnerRecord
from partners.vault import Vault
from stored import col
from transactions.documents import Party


class PartnerError(ValueError):
    """A profile or a change that the directory refuses."""


@dataclass(frozen=True)
class Partner:
    profile: PartnerProfile  # its `bank` is always None: see `bank_account`
    record: PartnerRecord

    @property
    def id(self) -> str:
        return self.profile.id

    @cached_property
    def party(self) -> Party:
        return Party(self.profile.name.upper(), self.profile.duns)

    def bank_account(self, vault: Vault) -> BankAccount | None:
        sealed = self.record.bank_sealed
        return BankAccount.model_validate_json(vault.open(sealed)) if sealed else None

    def waiting_bank_account(self, vault: Vault) -> BankAccount | None:
        sealed = self.record.new_bank_sealed
        return BankAccount.model_validate_json(vault.open(sealed)) if sealed else None


_ALL = select(PartnerRecord).order_by(PartnerRecord.id)
_parse = lru_cache(maxsize=1024)(PartnerProfile.model_validate_json)


def load_partners(connection: Connection) -> dict[str, Partner]:
    rows: Any = connection.execute(_ALL)
    return {row.id: Partner(_parse(row.profile), row) for row in rows}


def find_sender(partners: Iterable[Partner], qualifier: str, isa_id: str) -> Partner | None:
    """The partner with these ISA ids, in production or in test."""
    return next((p for p in partners if (qualifier, isa_id) in _isa_ids(p.profile)), None)


def require_own_ids(partners: Iterable[Partner], profile: PartnerProfile) -> None:
    for other in partners:
        if other.id != profile.id and (shared := _isa_ids(other.profile) & _isa_ids(profile)):
            raise PartnerError(f"ISA id {'/'.join(min(shared))} already belongs to partner {other.id}")


def save_partner(
    connection: Connection,
    profile: PartnerProfile,
    vault: Vault,
    actor: str,
    now: datetime,
    layout: str | None = None,
) -> Literal["added", "updated", "unchanged"]:
    """Store a profile. One without a bank account keeps the stored one; a different one awaits approval.

    One that names no preset of layout gets `layout`, or else keeps the one that it has.
    """
    partners = load_partners(connection)
    known = partners.get(profile.id)
    require_own_ids(partners.values(), profile)
    values: dict[str, Any] = {"profile": profile.model_dump_json(exclude={"bank"})}
    if layout := profile.preset or layout:
        values["layout"] = layout
    if profile.bank:
        values |= _bank_change(known, profile.bank, vault, actor)
    if known is None:
        connection.execute(insert(PartnerRecord).values(id=profile.id, updated_at=now, **values))
        return "added"
    if all(getattr(known.record, name) == value for name, value in values.items()):
        return "unchanged"
    _update(connection, profile.id, updated_at=now, **values)
    return "updated"


def approve_bank_change(connection: Connection, partner: Partner, now: datetime) -> None:
    """The caller has checked that the approver is a second person."""
    record = partner.record
    if record.new_bank_sealed is None:
        raise PartnerError(f"no change of bank account is waiting for {partner.id}")
    new = {"bank_sealed": record.new_bank_sealed, "bank_masked": record.new_bank_masked}
    _update(connection, partner.id, updated_at=now, **new, **_NOTHING_WAITING)


_NOTHING_WAITING = {"new_bank_sealed": None, "new_bank_masked": None, "new_bank_asked_by": None}


def _bank_change(known: Partner | None, bank: BankAccount, vault: Vault, actor: str) -> dict[str, Any]:
    sealed = vault.seal(bank.model_dump_json())
    if known is None or known.record.bank_sealed is None:
        return {"bank_sealed": sealed, "bank_masked": bank.masked()}
    if known.bank_account(vault) == bank:
        return dict(_NOTHING_WAITING)
    if known.waiting_bank_account(vault) == bank:
        return {}
    return {"new_bank_sealed": sealed, "new_bank_masked": bank.masked(), "new_bank_asked_by": actor}


def _update(connection: Connection, partner_id: str, **values: Any) -> None:
    connection.execute(update(PartnerRecord).where(col(PartnerRecord.id) == partner_id).values(values))


def _isa_ids(profile: PartnerProfile) -> set[tuple[str, str]]:
    return {(ids.isa_qualifier, ids.isa_id) for ids in (profile.production, profile.test) if ids}
