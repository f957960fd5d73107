"""Named people: inviting them, and what an admin can do about their sign-in.

`by` is whoever asks through the API, the console or the portal, and None at the command line. Only the command
line makes or resets an admin, so that no admin can make their own second person.
"""

import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Literal, cast

from edi_gateway.access import audit_log
from edi_gateway.access.tables import AccessToken, Person
from edi_gateway.access.tokens import Caller, Role, digest_of
from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.home import second_person
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.second_person import name_key
from edi_gateway.home.work import Work

Status = Literal["invited", "expired", "active", "disabled"]

LOCAL_ADDRESS = "http://127.0.0.1:8000"  # where `serve` listens unless it is told otherwise

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9 .@_+'-]{0,59}")
_EMAIL = re.compile(r"[^ @]+@[^ @]+\.[^ @]+")
_NO_CODE = {"code_sealed": None, "code_step": 0, "wrong_codes": 0, "next_code_at": None}


@dataclass(frozen=True)
class PersonView:
    name: str
    role: Role
    partner: str | None
    status: Status
    has_code: bool
    code_required: bool
    invited_at: datetime
    invited_by: str
    link_expires_at: datetime | None
    counts_as: list[str]  # for the second-person rule: those who have seen a token or a link of theirs


@dataclass(frozen=True)
class Invitation:
    """The link is given this once, and only its hash is stored."""

    name: str
    link: str
    expires_at: datetime


def invite(
    gateway: Gateway,
    name: str,
    role: Role,
    *,
    partner: str | None = None,
    require_code: bool = False,
    by: Caller | None = None,
    address: str = LOCAL_ADDRESS,
) -> Invitation:
    """Someone who has not used their invitation can be invited again, which ends the earlier link."""
    name = " ".join(name.split())
    _check_new(name, role, partner, by)
    with gateway.write() as work:
        known = work.get(Person, key := name_key(name))
        is_taken = known and (
            known.password_hash
            or known.disabled_at
            or (known.name.lower(), known.partner) != (name.lower(), partner)
        )
        if is_taken or any(name_key(t.name) == key and t.partner != partner for t in work.all(AccessToken)):
            raise InputError(f"{name}, or a name that looks like it, is already in use", field="name")
        if known:
            _require_command_line(known, by)
            work.update(
                Person, Person.key == key, role=role, code_required=known.code_required or require_code
            )
        else:
            new = {"name": name, "role": role, "partner": partner, "code_required": require_code}
            work.add(Person, key=key, **new, **_NO_CODE, session_mark="", **_invited(work))
        audit_log.record(gateway, "person invite", name, {"role": role, "partner": partner})
        return _new_link(work, _find(work, name), by, address)


def reset(
    gateway: Gateway, name: str, *, by: Caller | None = None, address: str = LOCAL_ADDRESS
) -> Invitation:
    """Forget their password and code, end their sessions, and give a new link."""
    with _changing(gateway, name, "reset") as (work, person):
        _require_command_line(person, by)
        if person.disabled_at:
            raise InputError(f"{person.name} is disabled; enable them first", field="name")
        _update(work, person, password_hash=None, **_NO_CODE, **_signed_out())
        return _new_link(work, person, by, address)


def reset_code(gateway: Gateway, name: str, *, by: Caller | None = None) -> PersonView:
    """For a lost phone. The password stays."""
    with _changing(gateway, name, "reset-code") as (work, person):
        _require_command_line(person, by)
        return _update(work, person, **_NO_CODE, **_signed_out())


def require_code(gateway: Gateway, name: str, required: bool, *, by: Caller | None = None) -> PersonView:
    """Someone who has no code yet is signed out, and sets one up at their next sign-in."""
    with _changing(gateway, name, "require-code", required=required) as (work, person):
        if not required:
            _require_command_line(person, by)
        ended = _signed_out() if required and not person.code_sealed else {}
        return _update(work, person, code_required=required, **ended)


def set_role(gateway: Gateway, name: str, role: Role, *, by: Caller | None = None) -> PersonView:
    with _changing(gateway, name, "role", role=role) as (work, person):
        _require_command_line(person, by)
        if person.partner or role == "supplier":
            raise InputError(
                "nobody moves between a supplier and the utility; invite them anew", field="role"
            )
        _check_new(person.name, role, None, by)
        return _update(work, person, role=role)


def end_sessions(gateway: Gateway, name: str) -> PersonView:
    with _changing(gateway, name, "sign-out") as (work, person):
        return _update(work, person, **_signed_out())


def disable(gateway: Gateway, name: str) -> PersonView:
    """Their sessions end, and their password, link and tokens stop working."""
    with _changing(gateway, name, "disable") as (work, person):
        at = person.disabled_at or work.now
        return _update(work, person, disabled_at=at, link_digest=None, **_signed_out())


def enable(gateway: Gateway, name: str, *, by: Caller | None = None) -> PersonView:
    with _changing(gateway, name, "enable") as (work, person):
        _require_command_line(person, by)
        return _update(work, person, disabled_at=None)


def confirm(gateway: Gateway, name: str, *, by: Caller | None = None) -> PersonView:
    """The actor has checked that they set their own password. They then no longer count as their inviter."""
    with _changing(gateway, name, "confirm") as (work, person):
        if not person.password_hash:
            raise InputError(f"{person.name} has not set a password yet", field="name")
        if by:
            second_person.require_second_person(work, person.name, work.today, "is to be confirmed", "do it")
        second_person.end_invitation_secrets(work, person.name)
        return _view(work, person)


def show_person(gateway: Gateway, name: str) -> PersonView:
    with gateway.read() as work:
        return _view(work, _find(work, name))


def list_people(gateway: Gateway, *, partner: str | None = None) -> list[PersonView]:
    """The utility's staff first, and then each supplier's people."""
    with gateway.read() as work:
        found = work.all(Person, *([Person.partner == partner] if partner else []))
        return [_view(work, each) for each in sorted(found, key=lambda p: (p.partner or "", p.name.lower()))]


def has_live_link(person: Person, now: datetime) -> bool:
    return bool(person.link_digest and person.link_expires_at and now < person.link_expires_at)


def _check_new(name: str, role: Role, partner: str | None, by: Caller | None) -> None:
    if not _NAME.fullmatch(name):
        raise InputError("a name is 1 to 60 plain letters, digits, spaces and . @ _ + ' -", field="name")
    if (role == "supplier") != (partner is not None):
        raise InputError("name a partner for a supplier's people, and for nobody else", field="partner")
    if partner and not _EMAIL.fullmatch(name):  # so a supplier can take no name that the utility's staff have
        raise InputError("a supplier's people sign in by email address, as pat@example.com", field="name")
    if by and role == "admin":
        raise InputError("an admin is made only at the command line", field="role")


def _require_command_line(person: Person, by: Caller | None) -> None:
    if by and person.role == "admin":
        raise InputError(f"{person.name} is an admin, so this is done only at the command line", field="name")


@contextmanager
def _changing(gateway: Gateway, name: str, command: str, **details: object) -> Iterator[tuple[Work, Person]]:
    with gateway.write() as work:
        person = _find(work, name)
        yield work, person
        audit_log.record(gateway, f"person {command}", person.name, details)


def _new_link(work: Work, person: Person, by: Caller | None, address: str) -> Invitation:
    secret, web = secrets.token_urlsafe(32), work.settings.web
    expires_at = work.now + timedelta(days=web.invitation_days)
    _update(work, person, link_digest=digest_of(secret), link_expires_at=expires_at, **_invited(work))
    second_person.end_invitation_secrets(work, person.name)
    if by:
        second_person.note_secret_seen(work, person.name)
    site = "portal" if person.partner else "console"
    link = f"{(web.public_url or address).rstrip('/')}/{site}/invitation/{secret}"
    return Invitation(person.name, link, expires_at)


def _invited(work: Work) -> dict[str, Any]:
    return {"invited_at": work.now, "invited_by": work.installation.actor}


def _signed_out() -> dict[str, Any]:
    return {"session_mark": secrets.token_hex(8)}


def _find(work: Work, name: str) -> Person:
    if (person := work.get(Person, name_key(name))) is None:
        raise NotFoundError(f"nobody named {name!r} has been invited", field="name")
    return person


def _update(work: Work, person: Person, **values: Any) -> PersonView:
    work.update(Person, Person.key == person.key, **values)
    return _view(work, _find(work, person.name))


def _view(work: Work, person: Person) -> PersonView:
    status: Status = "active"
    if person.disabled_at:
        status = "disabled"
    elif not person.password_hash:
        status = "invited" if has_live_link(person, work.now) else "expired"
    return PersonView(
        name=person.name,
        role=cast(Role, person.role),
        partner=person.partner,
        status=status,
        has_code=person.code_sealed is not None,
        code_required=person.code_required,
        invited_at=person.invited_at,
        invited_by=person.invited_by,
        link_expires_at=person.link_expires_at if status in ("invited", "expired") else None,
        counts_as=second_person.others_with_access(work, person.name),
    )
