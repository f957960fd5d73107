"""Doing a thing once, however often it is asked for: a retried request, or a form sent twice."""

import hashlib
import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from edi_gateway.access.tables import IdempotencyKey
from edi_gateway.basics.errors import InputError
from edi_gateway.basics.plain import to_plain
from edi_gateway.home.gateway import Gateway

KEY_PATTERN = r"^[!-~]{1,200}$"


class KeyReusedError(InputError):
    """The key has already been used for a different request."""


@dataclass(frozen=True)
class Outcome:
    reply: Any  # as JSON has it, both the first time and after: money is a string
    repeated: bool


def once(gateway: Gateway, key: str, request: object, do: Callable[[], object]) -> Outcome:
    """Call `do`, unless this actor has used this key: then give what it gave the first time.

    `request` is whatever tells one request from another. The key is stored in the commit of the change, so
    neither is ever there without the other, and a request that was refused has not used up its key.
    """
    if not re.fullmatch(KEY_PATTERN, key):
        raise InputError("an idempotency key is 1 to 200 characters, with no space", field="Idempotency-Key")
    digest = hashlib.sha256(json.dumps(request, default=to_plain, sort_keys=True).encode()).hexdigest()
    with gateway.write() as work:
        used = work.first(IdempotencyKey, IdempotencyKey.actor == gateway.actor, IdempotencyKey.key == key)
        if used is None:
            reply = json.dumps(do(), default=to_plain)
            work.add(
                IdempotencyKey, actor=gateway.actor, key=key, request_digest=digest, reply=reply, at=work.now
            )
            return Outcome(json.loads(reply), repeated=False)
        if used.request_digest != digest:
            raise KeyReusedError(
                "this key was used for a different request; give each request its own",
                field="Idempotency-Key",
            )
        return Outcome(json.loads(used.reply), repeated=True)
