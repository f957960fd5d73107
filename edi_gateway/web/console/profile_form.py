"""A partner's profile as a form, and what was typed in it as a profile.

Show it with the macros of `profile_form.html`. Keys that the form does not offer keep their stored values.
"""

import hashlib
import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

from pydantic import ValidationError

from edi_gateway.basics.errors import InputError
from edi_gateway.basics.textfile import read_toml
from edi_gateway.basics.toml_writing import toml_lines
from edi_gateway.exchange.partners import changes_if_saved, stored_profile
from edi_gateway.feeds.parser import CellError
from edi_gateway.home.gateway import Gateway
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import Typed
from partners.profile import PartnerProfile, Wire
from partners.profile_changes import Change
from partners.profile_fields import FIELDS, SECTIONS, ProfileField, Section, flat_values, full_label, nested
from partners.vault import VaultError

_SEALED_FOR = "profile form:"  # so that nothing else that the vault has sealed can pass for a typed secret
_LONGEST = 100_000


@dataclass(frozen=True)
class Entry:
    """A field as the page shows it."""

    field: ProfileField
    text: str  # of a secret: sealed, if one has been typed
    chosen: list[str]
    error: str | None
    has_secret: bool  # one is stored or typed, so blank keeps it


class ProfileForm:
    def __init__(
        self,
        gateway: Gateway,
        partner: str | None,
        typed: Typed | None = None,
        *,
        without: Collection[str] = (),
        given: dict[str, Any] | None = None,
    ) -> None:
        """`partner` is None for a new one, and `typed` until the form has been sent.

        `without` names the keys or whole tables (`x12`) to leave out. `given` has dotted keys' values that
        stand in for the stored ones, such as the id of a partner that has only been invited.
        """
        self._gateway = gateway
        self._typed = typed
        stored = stored_profile(gateway, partner) if partner else None
        defaults = {f"x12.{name}": value for name, value in Wire()} | {"transport.kind": "mailbox"}
        self._stored = (flat_values(stored) if stored else defaults) | (given or {})
        left_out = tuple(f"{key}." for key in (*without, *(["id"] if stored else [])))
        self._fields = {key: field for key, field in FIELDS.items() if not f"{key}.".startswith(left_out)}
        self.changes: list[Change] | None = None  # once `read` has found no fault

    def sections(self) -> Iterator[tuple[Section, list[Entry]]]:
        for section in SECTIONS:
            if fields := [field for field in section.fields if field.key in self._fields]:
                yield replace(section, fields=tuple(fields)), [self._entry(field) for field in fields]

    def read(self) -> PartnerProfile:
        """The profile to save. Its `bank` is None unless that was changed. Each fault is marked on its field."""
        typed = self._typed
        assert typed is not None
        values = dict(self._stored)
        for key, field in self._fields.items():
            try:
                values[key] = self._value(field, typed)
            except (CellError, InputError) as error:
                typed.errors[key] = str(error)
        try:
            profile = PartnerProfile.model_validate(nested(self._in_use(values, typed)))
            if not typed.errors:
                self.changes = changes_if_saved(self._gateway, profile)
                return profile
        except ValidationError as error:
            for fault in error.errors():
                for key, cause in self._faults(fault):
                    typed.errors.setdefault(key, cause)
        except InputError as error:
            typed.errors[error.field or "id"] = str(error)
        typed.errors = {key: typed.errors[key] for key in {**FIELDS, **typed.errors} if key in typed.errors}
        raise InputError("; ".join(f"{full_label(key)}: {cause}" for key, cause in typed.errors.items()))

    @property
    def preview_mark(self) -> str:
        """It stands for these very changes, so an edit after the preview, by anyone, brings a new preview."""
        return hashlib.sha256(repr(self.changes).encode()).hexdigest()

    @property
    def confirmed(self) -> bool:
        return self._typed is not None and self._typed["confirmed"] == self.preview_mark

    def _entry(self, field: ProfileField) -> Entry:
        typed, stored = self._typed, self._stored.get(field.key)
        error = typed.errors.get(field.key) if typed else None
        if field.kind == "secret":
            secret = self._typed_secret(field.key) if not error else ""
            sealed = self._gateway.vault.seal(_SEALED_FOR + secret) if secret else ""
            return Entry(field, sealed, [], error, bool(secret or stored))
        if typed is None:
            return Entry(
                field,
                _as_text(field, stored),
                list(stored or ()) if field.kind == "choices" else [],
                None,
                False,
            )
        text = "".join(c for c in typed[field.key][:_LONGEST] if c.isprintable() or c == "\n")
        return Entry(field, "" if "PRIVATE KEY" in text else text, typed.each(field.key), error, False)

    def _typed_secret(self, key: str) -> str:
        """Typed now, or at an earlier showing of this form."""
        typed = self._typed or Typed()
        if text := "".join(c if c.isprintable() else "?" for c in typed[key].strip()[:300]):
            return text
        try:
            opened = self._gateway.vault.open(sealed) if (sealed := typed[f"{key}.sealed"]) else ""
        except (VaultError, UnicodeError):
            return ""
        return opened.removeprefix(_SEALED_FOR) if opened.startswith(_SEALED_FOR) else ""

    def _value(self, field: ProfileField, typed: Typed) -> Any:
        text = typed[field.key]
        if len(text) > _LONGEST:
            raise CellError(f"it has more than {_LONGEST:,} characters")
        match field.kind:
            case "secret":
                return self._typed_secret(field.key) or self._stored.get(field.key)
            case "choices":
                return tuple(typed.each(field.key))
            case "yes-no":
                return bool(text)
            case "keys":
                lines = [text] if "PRIVATE KEY" in text else text.splitlines()
                return tuple(line.strip()[:4000] for line in lines if line.strip())
            case "table":
                return read_toml(text.encode(errors="replace"), "this")
            case "character":
                return _character(text)
            case "date" if text.strip():
                return forms.day(text)
        return text.strip()

    def _in_use(self, values: dict[str, Any], typed: Typed) -> dict[str, Any]:
        """Without blanks, the keys of other kinds of transport, and a bank account that was not touched."""
        kind = values.get("transport.kind") or "mailbox"
        values = {
            key: value
            for key, value in values.items()
            if value not in (None, "", (), {})
            and (key not in FIELDS or kind in (FIELDS[key].transports or [kind]))
        }
        bank, stored = (_bank_of(each) for each in (values, self._stored))
        if bank == stored:
            return {key: value for key, value in values.items() if not key.startswith("bank.")}
        if (
            stored
            and bank.get("bank.routing") != stored["bank.routing"]
            and not self._typed_secret("bank.account")
        ):
            typed.errors["bank.account"] = "a new routing number needs its account number"
        return values

    def _faults(self, fault: Any) -> Iterator[tuple[str, str]]:
        """By field. A table that is missing is a fault of each field that it needs."""
        path = [part for part in fault["loc"] if isinstance(part, str)]
        if path[:1] == ["transport"]:
            del path[1:2]  # its kind
        key = ".".join(path)
        inside = [each for each in self._fields if each.startswith(f"{key}.")]
        if fault["type"] == "missing":
            yield from ((each, "this is needed") for each in inside or [key])
        else:
            cause = fault["msg"].removeprefix("Value error, ")
            yield (
                (inside[0] if inside else key),
                f"it {cause}" if cause.startswith(("must", "is ", "fails")) else cause,
            )


def _bank_of(values: dict[str, Any]) -> dict[str, Any]:
    bank = {key: value for key, value in values.items() if key.startswith("bank.")}
    return {key: value for key, value in bank.items() if (key, value) != ("bank.kind", "checking")}


def _as_text(field: ProfileField, value: Any) -> str:
    if value is None or value is False:
        return ""
    match field.kind:
        case "keys":
            return "\n".join(value)
        case "table":
            return "\n".join(toml_lines(value))
        case "character" if not value.isprintable():
            return json.dumps(value).strip('"')
    return str(value)


def _character(text: str) -> str:
    r"""One that cannot be typed is written as \n or \u001d."""
    try:
        return str(json.loads(f'"{text}"')) if text.startswith("\\") and len(text) > 1 else text
    except ValueError:
        raise CellError(r"it must be one character, or an escape such as \n or \u001d") from None
