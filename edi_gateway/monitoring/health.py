"""Whether the gateway can work, and is keeping up. Anyone may ask, so the answer names no partner or path."""

import os
import shutil
from dataclasses import dataclass
from datetime import timedelta
from typing import Literal

from sqlalchemy.exc import SQLAlchemyError

from edi_gateway.daily.schedule.tables import JobState
from edi_gateway.daily.schedule.timetable import timetable
from edi_gateway.home.gateway import LOCK_FOLDER, Gateway

_FULL_BYTES = 16 * 1024 * 1024
_LOW_BYTES = 512 * 1024 * 1024
_LATE = timedelta(hours=1)


@dataclass(frozen=True)
class Health:
    ok: bool  # false only when it is down
    status: Literal["ok", "degraded", "down"]
    checks: dict[str, str]  # database, disk and schedule: "ok", or what is wrong


NO_ANSWER = Health(False, "down", {"database": "no answer", "disk": "unknown", "schedule": "unknown"})


def health(gateway: Gateway) -> Health:
    """It never raises, and never waits for a run."""
    checks = {"database": "ok", "disk": _disk(gateway), "schedule": "ok"}
    try:
        with gateway.read() as work:
            checks["database"] = gateway.database.write_fault(work.connection) or "ok"
        if late := late_jobs(gateway):
            checks["schedule"] = f"late: {', '.join(late)}"
    except SQLAlchemyError:
        checks |= {"database": "unreachable", "schedule": "unknown"}
    if checks["database"] != "ok" or checks["disk"] in ("full", "unreadable", "read-only"):
        return Health(False, "down", checks)
    return Health(True, "ok" if set(checks.values()) == {"ok"} else "degraded", checks)


def late_jobs(gateway: Gateway) -> list[str]:
    """Those that have still not ended well an hour after their time, or noticed that the clock was put back."""
    with gateway.read() as work:
        states = work.all(JobState)
    if gateway.clock.fixed or not gateway.settings.schedule.enabled:
        return []
    entries = timetable(gateway)
    return [
        s.job
        for s in states
        if s.job in entries
        and (entries[s.job].when.next(s.done_through) < work.now - _LATE or s.done_through > work.now + _LATE)
    ]


def _disk(gateway: Gateway) -> str:
    try:
        free = shutil.disk_usage(gateway.home).free
    except OSError:
        return "unreadable"
    folders = (gateway.home, gateway.home / LOCK_FOLDER)  # root's command may have made the second
    if any(folder.exists() and not os.access(folder, os.W_OK) for folder in folders):
        return "read-only"
    return "full" if free < _FULL_BYTES else "low" if free < _LOW_BYTES else "ok"
