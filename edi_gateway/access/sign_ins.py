"""The limit on failed sign-ins. It falls on wrong tokens only, so nobody can lock a colleague out."""

import logging
import math
import threading
import time
from collections import OrderedDict
from collections.abc import Callable

from edi_gateway.home.sections.web import Web

_ADDRESSES_KEPT = 10_000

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
