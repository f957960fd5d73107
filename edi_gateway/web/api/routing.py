"""How a route is declared, and what every one of them passes through.

A route's function only calls the business. The role, the audit entry and the idempotency key are dealt with
for it, so that no route can forget them. `Routes.change` declares an operation: its route and its console form.
"""

import inspect
from collections.abc import Callable, Coroutine, Sequence
from typing import Annotated, Any, Literal, TypeVar

from fastapi import APIRouter, Header, Request, Response
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException

from edi_gateway.access.idempotency import KEY_PATTERN, once
from edi_gateway.access.tokens import Caller, Role
from edi_gateway.basics.errors import InputError
from edi_gateway.web.api.call import Call, address_of, require_own
from edi_gateway.web.api.operation import Form, Operation
from edi_gateway.web.api.problems import Refusal
from edi_gateway.web.api.replies import as_json
from edi_gateway.web.size_limit import limited

_PREFIX = "/api/v1"

F = TypeVar("F", bound=Callable[..., Any])
Keyed = Literal["required", "optional", "no"]

_JSON_MEGABYTES = 2
_KEY = Header(
    alias="Idempotency-Key",
    pattern=KEY_PATTERN,
    description="Any text of your own, such as a UUID. A request repeated with the same key is done only once.",
)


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
            require_own(caller, request.path_params.get("partner"))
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
        refused: Any = {"4XX": {"model": Refusal, "description": "Rejected. Nothing was changed."}}
        self.router = APIRouter(prefix=_PREFIX, tags=[tag], route_class=_Route, responses=refused)
        self.operations: list[Operation] = []
        self._tag = tag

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
        form: Form | Sequence[Form] = (),
    ) -> Callable[[F], F]:
        """Declare an operation. The function's parameters are its request, and its docstring is its help.

        `action` is its name in the audit log; None if the operation makes its own entry.
        Work that commits as it goes is not `one_commit`, and takes no key: it is safe to repeat.
        `form` puts it in the console, on one page or several.
        """
        forms = [form] if isinstance(form, Form) else form
        if any(each.in_portal for each in forms) and not suppliers:
            raise TypeError(f"{path} has a form in the portal, and is not for suppliers")

        def declare(function: F) -> F:
            operation = Operation(function, path, self._tag, role, action, one_commit, forms)
            self.operations.append(operation)

            def answer(_: object, call: Call, values: dict[str, Any]) -> Response:
                given = values.pop("idempotency_key", None)
                if given is None:
                    return as_json(operation.perform(call, values), status)
                request = [operation.name, values]
                outcome = once(call.gateway, given, request, lambda: operation.perform(call, values))
                return as_json(
                    outcome.reply, status, {"Idempotent-Replayed": "true"} if outcome.repeated else None
                )

            keyed = key if one_commit else "no"
            roles = _roles(role, suppliers)
            return self._declare(method, path, roles, answer, status=status, key=keyed)(function)

        return declare

    def _declare(
        self,
        method: str,
        path: str,
        roles: list[Role],
        answer: Callable[[Callable[..., Any], Call, dict[str, Any]], Response],
        *,
        status: int = 200,
        key: Keyed = "no",
        gives: str | None = None,
    ) -> Callable[[F], F]:
        def declare(function: F) -> F:
            def endpoint(request: Request, **values: Any) -> Response:
                caller: Caller = request.state.caller
                call = Call(request.app.state.gateway.acting_as(caller.name), caller, address_of(request))
                return answer(function, call, values)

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


def _answer(function: Callable[..., Any], call: Call, values: dict[str, Any]) -> Response:
    reply = function(call, **values)
    return reply if isinstance(reply, Response) else as_json(reply)
