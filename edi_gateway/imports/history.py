"""The loads, and what is kept of each."""

from dataclasses import dataclass, fields
from datetime import datetime

from edi_gateway.basics.errors import NotFoundError
from edi_gateway.feeds.kept import file_of, kept
from edi_gateway.feeds.tables import Load
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from stored import col


@dataclass(frozen=True)
class LoadView:
    load: int
    kind: str
    name: str
    sha256: str
    loaded_by: str
    loaded_at: datetime
    loaded: int
    unchanged: int
    refused: int
    total: str | None  # of its amounts or its kWh
    undone_at: datetime | None
    undone_by: str | None
    reason: str | None


def list_loads(
    gateway: Gateway, kind: str | None = None, before: int | None = None, limit: int = 50
) -> list[LoadView]:
    """Newest first."""
    where = [*([Load.kind == kind] if kind else []), *([Load.id < before] if before else [])]
    with gateway.read() as work:
        return list(map(_view, work.all(Load, *where, order=[col(Load.id).desc()], limit=limit)))


def show_load(gateway: Gateway, number: int) -> LoadView:
    with gateway.read() as work:
        return _view(find_load(work, number))


def file_as_loaded(gateway: Gateway, number: int) -> bytes:
    with gateway.read() as work:
        return file_of(work, find_load(work, number))


def rejected_rows(gateway: Gateway, number: int) -> bytes:
    """As CSV, ready to fix and load again."""
    with gateway.read() as work:
        if rows := kept(work, find_load(work, number).id, "rejected"):
            return rows
    raise NotFoundError(f"load {number} had no rejected rows", field="load")


def find_load(work: Work, number: int) -> Load:
    load = work.get(Load, number)
    if load is None:
        raise NotFoundError(f"there is no load {number}", field="load")
    return load


def _view(load: Load) -> LoadView:
    return LoadView(load.id, *(getattr(load, field.name) for field in fields(LoadView)[1:]))
