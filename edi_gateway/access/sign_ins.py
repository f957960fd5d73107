"""Slowing down guesses. Nothing here counts against a name, so nobody can lock a colleague out."""

import logging
import math
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass

from edi_gateway.home.sections.web import Web

_ADDRESSES_KEPT = 10_000
_MOST_DOUBLINGS = 5
_LONGEST_QUEUE_SECONDS = 30

log = logging.getLogger(__name__)


class FailedSignIns:
    """Counts wrong tokens by address, in this process's memory: a stranger cannot make us write."""

    def __init__(self, settings: Web, seconds: Callable[[], float] = time.monotonic) -> None:
        self._allowed = settings.failed_sign_ins
        self._window = settings.failed_sign_in_minutes * 60
        self._seconds = seconds
        self._counts: OrderedDict[str, tuple[float, int]] = OrderedDict()
        self._lock = threading.Lock()

    def failed(self, address: str) -> int:
        """Count a wrong token. Gives 0 within the limit, and past it the seconds until the count ends."""
        now = self._seconds()
        with self._lock:
            ends, count = self._counts.pop(address, (now, 0))
            if ends <= now:
                ends, count = now + self._window, 0
            self._counts[address] = (ends, count + 1)
            if len(self._counts) > _ADDRESSES_KEPT:
                self._counts.popitem(last=False)
        if count == self._allowed:
            log.warning("more than %d failed sign-ins from %s", self._allowed, address)
        return math.ceil(ends - now) if count >= self._allowed else 0


@dataclass
class _Attempts:
    count: int = 0
    last_turn: float = -math.inf


class PasswordQueue:
    """Spaces out the passwords that come from one source, once too many have been wrong.

    A source is a browser that has signed in under that name before, or else an address. An attempt counts as
    wrong until it proves right, so sending many at once gains nothing. Only the event loop's thread uses this.
    """

    def __init__(self, settings: Web, seconds: Callable[[], float] = time.monotonic) -> None:
        self._settings, self._seconds = settings, seconds
        self._sources: OrderedDict[str, _Attempts] = OrderedDict()

    def join(self, source: str) -> float | None:
        """The seconds to wait before checking the password, or None if the queue is full."""
        now, settings = self._seconds(), self._settings
        attempts = self._sources.pop(source, None)
        if attempts is None or now - attempts.last_turn >= settings.failed_sign_in_minutes * 60:
            attempts = _Attempts()
        self._sources[source] = attempts
        if len(self._sources) > _ADDRESSES_KEPT:
            self._sources.popitem(last=False)
        excess = attempts.count - settings.failed_sign_ins
        gap = settings.failed_sign_in_pause * 2 ** min(excess, _MOST_DOUBLINGS) if excess >= 0 else 0
        turn: float = max(now, attempts.last_turn + gap)
        if turn - now > _LONGEST_QUEUE_SECONDS:
            return None
        if excess == 0:
            log.warning("%d wrong passwords from %s", settings.failed_sign_ins, source)
        attempts.count, attempts.last_turn = attempts.count + 1, turn
        return turn - now

    def was_right(self, source: str) -> None:
        """Only this attempt is forgiven, or signing in as oneself would buy more guesses at others."""
        if attempts := self._sources.get(source):
            attempts.count -= 1
