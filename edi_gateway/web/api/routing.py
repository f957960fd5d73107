"""How a route is declared, and what every one of them passes through.

A route's function only calls an operation. The role, the audit entry and the idempotency key are dealt with
here, so that no route can forget them.
"""

import inspect
from collections.abc import Callable, Coroutine
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from operator import attrgetter
from typing import Annotated, Any, Literal, TypeVar

from fastapi import APIRouter, Header, Request, Response
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException

from edi_gateway.access import audit_log
from edi_gateway.access.idempotency import KEY_PATTERN, once
from edi_gateway.access.tokens import Caller, Role
from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.home.gateway import Gateway
from edi_gateway.store.database import OUTAGES
from edi_gateway.web.api.fields import Body
from edi_gateway.web.api.problems import Refusal
from edi_gateway.web.api.replies import as_json
from edi_gateway.web.size_limit import limited

_PREFIX = "/api/v1"

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])
Keyed = Literal["required", "optional", "no"]

_JSON_MEGABYTES = 2
_KEY = Header(
    alias="Idempotency-Key",
    pattern=KEY_PATTERN,
    description="Any text of your own, such as a UUID. The same request again under it changes nothing more.",
)


@dataclass
class Call:
    """One request from someone who may make it. The gateway acts in their name."""

    gateway: Gateway
    caller: Caller
    noted: dict[str, Any] = field(
        default_factory=dict
    )  # for the audit entry, beside the request's own fields

    def whose(self, partner: str | None) -> str | None:
        """The partner that a list is limited to: the one asked for, and always a supplier's own."""
        _require_own(self.caller, partner)
        return self.caller.partner or partner

    def as_partner(self, partner: str) -> str:
        _require_own(self.caller, partner)
        return partner

    def own(
        self, what: str, find: Callable[[], T], owner: Callable[[T], str | None] = attrgetter("partner")
    ) -> T:
        """To a supplier, a thing that is another's is no different from one that does not exist."""
        with suppress(NotFoundError):
            found = find()
            if self.caller.partner in (None, owner(found)):
                return found
        raise NotFoundError(f"there is no {what}")

    def require_staff(self, why: str) -> None:
        if self.caller.partner:
            raise HTTPException(403, why)


def _require_own(caller: Caller, partner: str | None) -> None:
    if caller.partner and partner not in (None, caller.partner):
        raise HTTPException(403, f"this token speaks for {caller.partner} alone")


class _Route(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()  # which reads the body
        roles = (self.openapi_extra or {})["x-roles"]
        known = {
            name
            for each in self.dependant.query_params
            for name in getattr(each.field_info.annotation, "model_fields", [each.alias])
        }
        takes_file = "file" in {each.name for each in self.dependant.body_params}

        async def guarded(request: Request) -> Response:
            caller: Caller = request.state.caller
            if caller.role not in roles:
                raise HTTPException(
                    403, f"this is for the role {' or '.join(roles)}, and yours is {caller.role}"
                )
            _require_own(caller, request.path_params.get("partner"))
            for name in request.query_params:
                if name not in known:
                    takes = ", ".join(sorted(known)) or "none"
                    raise InputError(f"{name[:50]!r} is not a parameter; this takes {takes}", field=name[:50])
            if not takes_file:
                request = Request(request.scope, limited(request.scope, request.receive, _JSON_MEGABYTES))
            return await handle(request)

        return guarded


class Routes:
    def __init__(self, tag: str) -> None:
        refused: Any = {"4XX": {"model": Refusal, "description": "Refused. Nothing was changed."}}
        self.router = APIRouter(prefix=_PREFIX, tags=[tag], route_class=_Route, responses=refused)

    def get(
        self, path: str, *, role: Role = "viewer", suppliers: bool = False, gives: str | None = None
    ) -> Callable[[F], F]:
        """`gives` is the media type of a reply that is not JSON."""
        return self._declare("GET", path, _roles(role, suppliers), _answer, gives=gives)

    def work_out(self, path: str, *, suppliers: bool = False, gives: str | None = None) -> Callable[[F], F]:
        """A POST that changes nothing."""
        return self._declare("POST", path, _roles("coordinator", suppliers), _answer, gives=gives)

    def change(
        self,
        path: str,
        action: str | None,
        *,
        method: str = "POST",
        status: int = 200,
        role: Role = "coordinator",
        suppliers: bool = False,
        key: Keyed = "optional",
        one_commit: bool = True,
    ) -> Callable[[F], F]:
        """`action` is its name in the audit log; None if the operation makes its own entry.

        Work that commits as it goes is not `one_commit`, and takes no key: it is safe to repeat.
        """

        def answer(
            function: Callable[..., Any], call: Call, request: Request, values: dict[str, Any]
        ) -> Response:
            given = values.pop("idempotency_key", None)

            def record(reply: object) -> None:
                if action:
                    _record(call, action, request, values, reply)

            def do() -> object:
                with call.gateway.write():
                    record(reply := function(call, **values))
                return reply

            if not one_commit:
                return as_json(_piecemeal(call, lambda: function(call, **values), record), status)
            if given is None:
                return as_json(do(), status)
            outcome = once(call.gateway, given, [function.__name__, values], do)
            return as_json(
                outcome.reply, status, {"Idempotent-Replayed": "true"} if outcome.repeated else None
            )

        keyed = key if one_commit else "no"
        return self._declare(method, path, _roles(role, suppliers), answer, status=status, key=keyed)

    def _declare(
        self,
        method: str,
        path: str,
        roles: list[Role],
        answer: Callable[[Callable[..., Any], Call, Request, dict[str, Any]], Response],
        *,
        status: int = 200,
        key: Keyed = "no",
        gives: str | None = None,
    ) -> Callable[[F], F]:
        def declare(function: F) -> F:
            def endpoint(request: Request, **values: Any) -> Response:
                caller: Caller = request.state.caller
                call = Call(request.app.state.gateway.acting_as(caller.name), caller)
                return answer(function, call, request, values)

            signature = inspect.signature(function)
            endpoint.__signature__ = inspect.Signature(_parameters(signature, key))  # type: ignore[attr-defined]
            summary, _, description = (inspect.getdoc(function) or "").partition("\n\n")
            self.router.add_api_route(
                path,
                endpoint,
                methods=[method],
                status_code=status,
                name=function.__name__,
                operation_id=function.__name__,
                summary=summary,
                description=description,
                openapi_extra={"x-roles": roles, "security": [{"token": []}]},
                **_reply_of(signature, gives),
            )
            return function

        return declare


def _roles(least: Role, suppliers: bool) -> list[Role]:
    everyone: tuple[Role, ...] = ("viewer", "coordinator", "admin")
    return [*everyone[everyone.index(least) :], *(("supplier",) if suppliers else ())]


def _parameters(signature: inspect.Signature, key: Keyed) -> list[inspect.Parameter]:
    """The function's own, with the request in place of its `Call`, and the key if it takes one."""
    kind = inspect.Parameter.KEYWORD_ONLY
    parameters = [each.replace(kind=kind) for each in list(signature.parameters.values())[1:]]
    parameters.append(inspect.Parameter("request", kind, annotation=Request))
    if key == "required":
        parameters.append(inspect.Parameter("idempotency_key", kind, annotation=Annotated[str, _KEY]))
    elif key == "optional":
        optional = Annotated[str | None, _KEY]
        parameters.append(inspect.Parameter("idempotency_key", kind, default=None, annotation=optional))
    return parameters


def _reply_of(signature: inspect.Signature, gives: str | None) -> dict[str, Any]:
    if gives is None:
        return {"response_model": signature.return_annotation}
    content = {gives: {"schema": {"type": "string"}}}
    return {"response_model": None, "response_class": Response, "responses": {200: {"content": content}}}


def _answer(function: Callable[..., Any], call: Call, _: Request, values: dict[str, Any]) -> Response:
    reply = function(call, **values)
    return reply if isinstance(reply, Response) else as_json(reply)


def _piecemeal(call: Call, do: Callable[[], object], record: Callable[[object], None]) -> object:
    """Work that broke off may have committed a part, so it is logged too."""
    try:
        reply = do()
    except (InputError, *OUTAGES):
        raise
    except Exception:
        call.noted["failed"] = True
        record(None)
        raise
    record(reply)
    return reply


def _record(call: Call, action: str, request: Request, values: dict[str, Any], reply: object) -> None:
    """Only a `Body` is copied into the log. A partner's profile, which holds secrets, is not one."""
    body = values.get("body")
    details = {name: values[name] for name in request.path_params}
    details |= body.model_dump(exclude_unset=True) if isinstance(body, Body) else {}
    for name in ("id", "account", "partner", "amount", "applied", "cancelled", "charged"):
        if isinstance(value := getattr(reply, name, None), str | int | Decimal):
            details.setdefault(name, value)
    details |= call.noted
    subject = next((details[name] for name in ("account", "partner", *details) if details.get(name)), "")
    audit_log.record(call.gateway, action, str(subject), details)
