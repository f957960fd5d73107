"""How long work tells how far it has come."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]  # the work's name, how much is done and how much there is


def no_progress(job: str, done: int, total: int) -> None:
    """For when nobody is watching."""
