"""The console's cookies: the session, the notice that follows a change, and two for signing in.

A session is sealed with the gateway's key and names a person or a token, which is looked up on every request.
So it is stored nowhere, any worker can serve any page, and disabling the person or revoking the token ends it.
"""

import json
import secrets
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from starlette.requests import Request
from starlette.responses import Response

from edi_gateway.access import audit_log, passwords, tokens
from edi_gateway.access.passwords import SignedIn
from edi_gateway.access.tokens import Caller
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.second_person import name_key
from partners.vault import VaultError

SESSION, NOTICE, SIGN_IN, BROWSER = "edi_session", "edi_notice", "edi_sign_in", "edi_browser"
SESSION_LIFE = timedelta(hours=12)

_BROWSER_LIFE = timedelta(days=365)
_SIGN_OUT = "console sign-out"
_LONGEST_NOTICE = 400  # however it is escaped and sealed, that fits in a cookie


@dataclass(frozen=True)
class Session:
    id: str
    caller: Caller
    csrf: str


class Cookies:
    def __init__(self, gateway: Gateway, request: Request) -> None:
        self._gateway, self._request = gateway, request

    def begin_session(self, response: Response, signed_in: SignedIn) -> None:
        caller, ends = signed_in.caller, (self._gateway.clock.now() + SESSION_LIFE).timestamp()
        values = [secrets.token_hex(16), secrets.token_urlsafe(32), caller.token_id, caller.name, ends]
        self._seal(response, SESSION, [*values, signed_in.session_mark], SESSION_LIFE)
        if caller.has_password:
            self._seal(response, BROWSER, [name_key(caller.name)], _BROWSER_LIFE)
        self.drop(response, SIGN_IN)

    def session(self) -> Session | None:
        if (values := self._open(SESSION)) is None or len(values) != 6:  # an earlier release's has five
            return None
        session_id, csrf, token_id, name, ends, session_mark = values
        caller = (
            passwords.recheck(self._gateway, name)
            if token_id is None
            else tokens.recheck(self._gateway, token_id)
        )
        if caller is None or caller.name != name or ends <= self._gateway.clock.now().timestamp():
            return None
        if session_mark != passwords.session_mark_of(self._gateway, name):
            return None
        if audit_log.list_entries(self._gateway, action=_SIGN_OUT, subject=session_id, limit=1):
            return None
        return Session(session_id, caller, csrf)

    def end_session(self, response: Response, session: Session) -> None:
        """The audit log's entry is what makes a copy of the cookie worthless."""
        audit_log.record(self._gateway.acting_as(session.caller.name), _SIGN_OUT, session.id)
        self.drop(response, SESSION)

    def leave_notice(self, response: Response, tone: str, text: str) -> None:
        self._seal(response, NOTICE, [tone, text[:_LONGEST_NOTICE]], timedelta(minutes=1))

    def notice(self) -> list[str] | None:
        return self._open(NOTICE)

    def browser_of(self, name: str) -> str | None:
        """If this browser has signed in as `name` before, strangers' wrong passwords do not slow it down."""
        return f"a browser of {name_key(name)}" if self._open(BROWSER) == [name_key(name)] else None

    def sign_in_secret(self) -> str | None:
        values = self._open(SIGN_IN)
        return values[0] if values else None

    def leave_sign_in_secret(self, response: Response, secret: str) -> None:
        self._seal(response, SIGN_IN, [secret], None)

    def drop(self, response: Response, name: str) -> None:
        if name in self._request.cookies:
            response.delete_cookie(name, **self._attributes())

    def _seal(self, response: Response, name: str, values: list[Any], life: timedelta | None) -> None:
        sealed = self._gateway.vault.seal(name + json.dumps(values, ensure_ascii=False)).rstrip("=")
        response.set_cookie(
            name, sealed, max_age=int(life.total_seconds()) if life else None, **self._attributes()
        )

    def _open(self, name: str) -> list[Any] | None:
        """Its name is sealed with it, so that nothing else under this key can pass for a cookie."""
        sealed = self._request.cookies.get(name, "")
        if not sealed or not sealed.isascii():
            return None
        try:
            text = self._gateway.vault.open(sealed + "=" * (-len(sealed) % 4))
        except VaultError:
            return None
        return json.loads(text.removeprefix(name)) if text.startswith(f"{name}[") else None

    def _attributes(self) -> dict[str, Any]:
        scope = self._request.scope
        path = scope.get("root_path") or "/"
        return {"path": path, "httponly": True, "samesite": "lax", "secure": scope["scheme"] == "https"}
