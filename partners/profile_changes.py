"""How two profiles differ, in words that anyone may see."""

from dataclasses import dataclass
from typing import Any

from partners.profile import BankAccount, PartnerProfile
from partners.profile_fields import FIELDS, dotted, flat_values, full_label
from partners.transports.keys import fingerprint


@dataclass(frozen=True)
class Change:
    key: str
    label: str
    before: str  # empty: it had no value
    after: str
    warning: str | None  # what stops working

    def __str__(self) -> str:
        return f"{self.label} ({self.key}): {self.before or 'none'} -> {self.after or 'none'}"


def profile_changes(old: PartnerProfile | None, new: PartnerProfile) -> list[Change]:
    """Secrets are masked. A new profile with no bank account keeps the old one's, so that is no change."""
    before, after = _values(old) if old else {}, _values(new)
    if new.bank is None:
        before = {key: value for key, value in before.items() if not key.startswith("bank.")}
    keys = [key for key in {**FIELDS, **before, **after} if before.get(key) != after.get(key)]
    if old is None:
        keys = [key for key in keys if not key.startswith("x12.") or _is_set(new, key)]
    return [
        Change(
            key,
            full_label(key),
            _shown(key, before.get(key)),
            _shown(key, after.get(key)),
            _warning(key, before[key], after.get(key)) if key in before else None,
        )
        for key in keys
    ]


def withdrawn_bank_change(waiting: BankAccount) -> Change:
    """A profile that gives any other account, even the one in use, withdraws the one that waits for approval."""
    warning = f"The change to bank account {waiting.masked()}, which waited for approval, is withdrawn."
    return Change("bank", "Bank account that waits for approval", waiting.masked(), "withdrawn", warning)


def _values(profile: PartnerProfile) -> dict[str, Any]:
    return dict(dotted(flat_values(profile)))


def _is_set(profile: PartnerProfile, key: str) -> bool:
    name = key.removeprefix("x12.")
    return bool(getattr(profile.x12, name) != type(profile.x12).model_fields[name].default)


def _shown(key: str, value: Any) -> str:
    if value is None:
        return ""
    match FIELDS[key].kind if key in FIELDS else None:
        case "secret":
            return f"****{value[len(value) - min(4, len(value) // 2) :]}"
        case "keys":
            return ", ".join(map(fingerprint, value))
        case "character" if not value.isprintable():
            return repr(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _warning(key: str, before: Any, after: Any) -> str | None:
    lost = [each for each in before if each not in (after or ())] if isinstance(before, tuple) else []
    match key.split("."):
        case ["status"] if before == "production":
            return "It is taken out of production: its enrollments and changes will be rejected."
        case ["status"] if before == "suspended":
            return "It is no longer suspended."
        case ["transport", "public_keys"] if lost:
            return f"It loses the SFTP key {_shown(key, lost)}, and can no longer sign in with it."
        case ["transport", "host_keys"] if lost:
            return f"Its server's host key {_shown(key, lost)} is no longer trusted."
        case ["transport", "kind"]:
            return f"Its files will move by {after}, and no longer by {before}."
        case ["transport", "host" | "port" | "username"] if after:
            return "The stored password or key stays with the old server and user. Store one for the new."
        case ["production", "isa_id" | "isa_qualifier"] | ["duns"]:
            return f"Files that still say {before} may be held or rejected."
        case ["districts"] if lost:
            return f"Its enrollments in {_shown(key, lost)} will be rejected."
    return None
