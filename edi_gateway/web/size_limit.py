"""The limit on what one request may send."""

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MEGABYTE = 1024 * 1024


def limited(scope: Scope, receive: Receive, megabytes: int) -> Receive:
    """Refuse a body when it is first read, and so after the caller's token has been checked."""
    declared = Headers(scope=scope).get("content-length", "")
    expected = int(declared[:20]) if declared.isdecimal() else 0
    received = 0

    def check(size: int) -> None:
        if size > megabytes * MEGABYTE:
            raise HTTPException(413, f"the request is over the limit of {megabytes} MB; send it in parts")

    async def counting() -> Message:
        nonlocal received
        check(expected)
        message = await receive()
        received += len(message.get("body", b""))
        check(received)
        return message

    return counting


class SizeLimit:
    def __init__(self, app: ASGIApp, megabytes: int) -> None:
        self._app = app
        self._megabytes = megabytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            receive = limited(scope, receive, self._megabytes)
        await self._app(scope, receive, send)
