"""What people do themselves: accept an invitation, sign in, change a password, and set up a one-time code."""

import hmac
import math
import re
import secrets
import threading
import unicodedata
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache
from typing import Any, cast

import pyotp
from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from edi_gateway.access import audit_log
from edi_gateway.access.people import has_live_link
from edi_gateway.access.tables import Person
from edi_gateway.access.tokens import Caller, Role, digest_of
from edi_gateway.basics.clock import Clock
from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.second_person import name_key
from edi_gateway.home.work import Work

SHORTEST_PASSWORD, _LONGEST_PASSWORD = 12, 200
CODE_CLOCK = Clock()  # a phone keeps the real time, whatever `--now` says

_HASHER = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)  # 19 MiB for each hash
_HASHING = threading.BoundedSemaphore(2)  # so that a flood of sign-ins cannot take every core
_STEP_SECONDS = 30
_FREE_WRONG_CODES = 5
_LONGEST_CODE_WAIT_MINUTES = 24 * 60


class WrongPasswordError(InputError):
    """The same for an unknown name, a disabled person and a wrong password."""


class CodeSetupNeededError(InputError):
    """The password is right, and a code is required of someone who has none."""


@dataclass(frozen=True)
class SignedIn:
    caller: Caller
    session_mark: str  # a session lasts while this is still the person's


@dataclass(frozen=True)
class NewCode:
    """The key that an authenticator app was given, and a code from the app to show that it has it."""

    key: str
    code: str


def new_code_key(earlier: str = "") -> str:
    """`earlier` is kept if it is one, so that a mistyped code does not mean scanning again."""
    return earlier if re.fullmatch(r"[A-Z2-7]{32}", earlier) else pyotp.random_base32()


def code_address(key: str, name: str, issuer: str) -> str:
    """What the QR code holds."""
    return pyotp.TOTP(key).provisioning_uri(name=name, issuer_name=issuer)


def invited(gateway: Gateway, secret: str) -> Person:
    with gateway.read() as work:
        person = work.first(Person, Person.link_digest == digest_of(secret))
        if person is None or not has_live_link(person, work.now):
            raise NotFoundError("this invitation has expired or has been used; ask its sender for a new one")
        return person


def accept(gateway: Gateway, secret: str, password: str, new_code: NewCode) -> SignedIn:
    """Set the first password, and a code if one is typed or required. The link then stops working."""
    hashed = _hash_new(password, invited(gateway, secret).name)
    with gateway.write() as work:
        person = invited(gateway, secret)
        code = _code_values(work, new_code) if new_code.code.strip() or person.code_required else {}
        return _store(gateway, person, "accept", password_hash=hashed, link_digest=None, **code)


def sign_in(gateway: Gateway, name: str, password: str, code: str, new_key: str = "") -> SignedIn:
    """`new_key` is the one that was shown after a `CodeSetupNeededError`."""
    person = _with_password(gateway, name, password, "that name or password is wrong")
    if person.code_sealed:
        _use_code(gateway, person, code, "code")
    elif person.code_required:
        if not new_key:
            raise CodeSetupNeededError("you must set up a one-time code before you sign in")
        with gateway.write() as work:
            return _store(gateway, person, "set-code", **_code_values(work, NewCode(new_key, code)))
    return _signed_in(person)


def change_password(gateway: Gateway, name: str, password: str, new_password: str) -> SignedIn:
    """Every session of theirs ends. The caller begins a new one."""
    person = _with_password(gateway, name, password, "that is not your current password")
    return _store(gateway, person, "password", password_hash=_hash_new(new_password, person.name))


def set_code(gateway: Gateway, name: str, password: str, new_code: NewCode, old_code: str) -> SignedIn:
    """Replacing a code takes one from the old app too."""
    person = _with_password(gateway, name, password, "that is not your current password")
    with gateway.read() as work:
        values = _code_values(work, new_code)
    if person.code_sealed:
        _use_code(gateway, person, old_code, "old_code")
    return _store(gateway, person, "set-code", **values)


def session_mark_of(gateway: Gateway, name: str) -> str:
    """Ending a person's sessions also ends those that began with a token of their name."""
    with gateway.read() as work:
        person = work.get(Person, name_key(name))
        return person.session_mark if person else ""


def recheck(gateway: Gateway, name: str) -> Caller | None:
    """For a session that began with a password."""
    with gateway.read() as work:
        person = work.get(Person, name_key(name))
        return (
            _signed_in(person).caller if person and person.password_hash and not person.disabled_at else None
        )


def _with_password(gateway: Gateway, name: str, password: str, fault: str) -> Person:
    """An unknown name takes as long as a known one."""
    with gateway.read() as work:
        person = work.get(Person, name_key(name[:100])) if name.isprintable() else None
    stored = person.password_hash if person and not person.disabled_at else None
    try:
        with _HASHING:
            _HASHER.verify(stored or _decoy_hash(), _as_bytes(password))
    except VerificationError:
        stored = None
    if person is None or stored is None:
        raise WrongPasswordError(fault, field="password")
    return person


@cache
def _decoy_hash() -> str:
    return _HASHER.hash(pyotp.random_base32())


def _hash_new(password: str, name: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= _LONGEST_PASSWORD:
        raise InputError(
            f"a password has {SHORTEST_PASSWORD} to {_LONGEST_PASSWORD} characters", field="new_password"
        )
    if len(set(password)) < 5 or name_key(password) == name_key(name):
        raise InputError("that password is too easy to guess; try several words", field="new_password")
    with _HASHING:
        return _HASHER.hash(_as_bytes(password))


def _as_bytes(password: str) -> bytes:
    """Keyboards differ in how they compose an accented letter."""
    return unicodedata.normalize("NFKC", password[: _LONGEST_PASSWORD + 1]).encode(errors="replace")


def _use_code(gateway: Gateway, person: Person, code: str, field: str) -> None:
    """Only someone with the password gets this far, so the wait after wrong codes locks out no colleague."""
    if not code.strip():
        raise InputError("enter the code from your authenticator app too", field=field)
    with gateway.write() as work:
        person, now = _unchanged(work, person), CODE_CLOCK.now()
        if person.next_code_at and now < person.next_code_at:
            minutes = math.ceil((person.next_code_at - now).total_seconds() / 60)
            raise InputError(f"too many wrong codes were entered; try again in {minutes} min", field=field)
        step = _step_of(gateway.vault.open(person.code_sealed or ""), code)
        if step > person.code_step:
            work.update(Person, Person.key == person.key, code_step=step, wrong_codes=0, next_code_at=None)
            return
        wrong = person.wrong_codes + 1
        work.update(Person, Person.key == person.key, wrong_codes=wrong, next_code_at=_next_try(now, wrong))
        if wrong == _FREE_WRONG_CODES:
            audit_log.record(gateway.acting_as(person.name), "person wrong-codes", person.name)
    raise InputError("that code is wrong, or has been used; enter the next one", field=field)


def _next_try(now: datetime, wrong_codes: int) -> datetime | None:
    """A minute after the fifth wrong code in a row, and twice as long after each further one."""
    if wrong_codes < _FREE_WRONG_CODES:
        return None
    return now + timedelta(minutes=min(2 ** (wrong_codes - _FREE_WRONG_CODES), _LONGEST_CODE_WAIT_MINUTES))


def _step_of(key: str, code: str) -> int:
    """The half minute that the code belongs to, or 0. A phone's clock may be one step fast or slow."""
    now, typed = int(CODE_CLOCK.now().timestamp()) // _STEP_SECONDS, _as_bytes(code.replace(" ", ""))
    codes = {step: pyotp.HOTP(key).at(step).encode() for step in (now - 1, now, now + 1)}
    return max((step for step, right in codes.items() if hmac.compare_digest(right, typed)), default=0)


def _code_values(work: Work, new: NewCode) -> dict[str, Any]:
    if not (step := _step_of(new_code_key(new.key), new.code)):
        raise InputError("scan the picture with your app, and enter the six digits it shows", field="code")
    return {"code_sealed": work.installation.vault.seal(new.key), "code_step": step}


def _store(gateway: Gateway, person: Person, action: str, **values: Any) -> SignedIn:
    """A new password or code ends the person's other sessions."""
    with gateway.write() as work:
        person = _unchanged(work, person)
        person.session_mark = secrets.token_hex(8)
        work.update(Person, Person.key == person.key, session_mark=person.session_mark, **values)
        audit_log.record(gateway.acting_as(person.name), f"person {action}", person.name)
        return _signed_in(person)


def _unchanged(work: Work, checked: Person) -> Person:
    """A password is checked outside any commit, and an admin may have reset it since."""
    person = work.get(Person, checked.key)
    if person is None or person.session_mark != checked.session_mark:
        raise InputError("your sign-in has just been changed; try again")
    return person


def _signed_in(person: Person) -> SignedIn:
    return SignedIn(Caller(None, person.name, cast(Role, person.role), person.partner), person.session_mark)
