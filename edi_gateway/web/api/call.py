"""Who is asking, and what is theirs to see."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, TypeVar

from starlette.exceptions import HTTPException
from starlette.requests import Request

from edi_gateway.access.tokens import Caller
from edi_gateway.basics.errors import NotFoundError
from edi_gateway.home.gateway import Gateway

T = TypeVar("T")


@dataclass
class Call:
    """One request from someone who may make it. The gateway acts in their name."""

    gateway: Gateway
    caller: Caller
    address: str = ""  # at which they reached the gateway, as https://edi.example.com
    noted: dict[str, Any] = field(
        default_factory=dict
    )  # for the audit entry, beside the request's own fields

    def whose(self, partner: str | None) -> str | None:
        """The partner that a list is limited to: the one asked for, and always a supplier's own."""
        require_own(self.caller, partner)
        return self.caller.partner or partner

    def as_partner(self, partner: str) -> str:
        require_own(self.caller, partner)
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


def address_of(request: Request) -> str:
    return str(request.base_url).rstrip("/")


def require_own(caller: Caller, partner: str | None) -> None:
    if caller.partner and partner not in (None, caller.partner):
        raise HTTPException(403, f"this token can act only for {caller.partner}")
