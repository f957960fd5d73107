"""How long work tells how far it has come."""

import time
from collections.abc import Callable

Progress = Callable[[str, int, int], None]  # the work's name, how much is done and how much there is

_QUIET_SECONDS = 10.0


def no_progress(job: str, done: int, total: int) -> None:
    """For when nobody is watching."""


def now_and_then(tell: Progress) -> Progress:
    """For a log: it passes on one report every so many seconds, and none of work that is done in one step."""
    told_at = time.monotonic()

    def progress(job: str, done: int, total: int) -> None:
        nonlocal told_at
        if done < total and time.monotonic() - told_at >= _QUIET_SECONDS:
            told_at = time.monotonic()
            tell(job, done, total)

    return progress
