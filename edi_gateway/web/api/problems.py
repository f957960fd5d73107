"""The one form of every error, with the members of RFC 9457."""

import logging
from collections.abc import Callable, Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from edi_gateway.access.idempotency import KeyReusedError
from edi_gateway.basics.errors import GatewayError, InputError, NotFoundError
from edi_gateway.store.database import OUTAGES
from edi_gateway.web.api.replies import as_json
from transactions import X12Error

_STATUSES = ((NotFoundError, 404), (KeyReusedError, 409), (InputError, 422), (X12Error, 422))
_MOST_FAULTS = 20
_WORDING = {"missing": "is missing", "extra_forbidden": "is not a known field"}

log = logging.getLogger(__name__)


class Fault(BaseModel):
    field: str = Field(description="A parameter or header, or a path into the body, as `bank.routing`.")
    message: str


class Refusal(BaseModel):
    status: int
    title: str
    detail: str = Field(description="The cause, in words fit to show to a person.")
    errors: list[Fault] = Field(description="The fields at fault, where there are any.")


def problem(
    status: int, detail: str, faults: Sequence[Fault] = (), headers: Mapping[str, str] | None = None
) -> Response:
    body = Refusal.model_construct(
        status=status, title=HTTPStatus(status).phrase, detail=detail, errors=list(faults)
    )
    return as_json(dict(body), status, headers)


def explain_errors(app: FastAPI) -> None:
    handlers: dict[type[Exception], Callable[[Request, Any], Response]] = {
        GatewayError: _refused,
        X12Error: _refused,
        RequestValidationError: _invalid,
        HTTPException: _http,
        **dict.fromkeys(OUTAGES, no_database),
        Exception: _broken,
    }
    for kind, handler in handlers.items():
        app.add_exception_handler(kind, handler)


def _refused(_: Request, error: Exception) -> Response:
    """A `GatewayError` that is not the input's fault is a conflict with the state of the gateway."""
    status = next((code for kind, code in _STATUSES if isinstance(error, kind)), 409)
    field = getattr(error, "field", None)
    return problem(
        status, str(error), [Fault.model_construct(field=field, message=str(error))] if field else []
    )


def _invalid(_: Request, error: Any) -> Response:
    """What was sent is never quoted back: it may be a secret, or huge."""
    faults = [_fault(each) for each in error.errors()[:_MOST_FAULTS]]
    return problem(422, "; ".join(f"{fault.field}: {fault.message}" for fault in faults), faults)


def _fault(error: dict[str, Any]) -> Fault:
    place, *path = error["loc"]
    if error["type"] == "json_invalid":
        return Fault(field="body", message=f"is not JSON: {error['ctx']['error']}, at character {path[0]}")
    if not path and isinstance(error.get("input"), bytes):
        return Fault(field="body", message="must be sent with Content-Type: application/json")
    message = _WORDING.get(error["type"], error["msg"].removeprefix("Value error, "))
    return Fault.model_construct(field=".".join(map(str, path))[:200] or place, message=message[:500])


def _http(_: Request, error: Any) -> Response:
    detail = "there is no such route; /docs lists them" if error.status_code == 404 else str(error.detail)
    return problem(error.status_code, detail, headers=error.headers)


def no_database(_: Request, error: Exception) -> Response:
    log.error("the database could not be used", exc_info=error)
    return problem(503, "the database cannot be used just now; try again", headers={"Retry-After": "30"})


def _broken(_: Request, __: Exception) -> Response:
    return problem(500, "the gateway could not answer, and has logged why")
