"""Prometheus metrics. They are read from the database, so every process gives the same, restart or none."""

import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import func, select, text
from sqlalchemy.exc import SQLAlchemyError

from edi_gateway.daily.schedule.timetable import timetable
from edi_gateway.daily.tables import Run
from edi_gateway.exchange.mailboxes import remote_mailboxes
from edi_gateway.exchange.tables import ConnectionAttempt, InboundDocument, InboundFile
from edi_gateway.home.exceptions import OPEN
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work
from outbound.delivery import UNDELIVERED
from outbound.tables import OutboundDocument, OutboundFile
from stored import col


def metrics_text(gateway: Gateway) -> str:
    try:
        with gateway.read() as work:
            is_up = not gateway.database.write_fault(work.connection)
            return _text(gateway.home, is_up, [*_traffic(work), *_backlog(work), *_jobs(work)])
    except SQLAlchemyError:
        return outage_text(gateway.home)


def outage_text(home: Path) -> str:
    """The figures that need no database."""
    return _text(home, False, [])


def _text(home: Path, is_up: bool, figures: list[Metric]) -> str:
    up = _gauge("database_up", "1 if the database answers, and takes writes.", None, [(is_up,)])
    free = _gauge(
        "disk_free_bytes", "Free space on the home directory's disk.", None, [(shutil.disk_usage(home).free,)]
    )
    registry = CollectorRegistry(auto_describe=False)
    registry.register(_Figures([up, free, *figures]))
    return generate_latest(registry).decode()


class _Figures(Collector):
    def __init__(self, figures: list[Metric]) -> None:
        self._figures = figures

    def collect(self) -> list[Metric]:
        return self._figures


def _traffic(work: Work) -> Iterator[Metric]:
    """The highest id stands in for a count, which would read the whole archive."""
    tables: dict[str, Any] = {
        "files": (InboundFile, OutboundFile),
        "documents": (InboundDocument, OutboundDocument),
    }
    for name, pair in tables.items():
        counter = CounterMetricFamily(
            f"edi_gateway_{name}", f"The latest number among {name}.", labels=["direction"]
        )
        for direction, table in zip(("in", "out"), pair, strict=True):
            counter.add_metric([direction], work.rows(select(func.max(table.id)))[0][0] or 0)
        yield counter


def _backlog(work: Work) -> Iterator[Metric]:
    def counted(column: Any, condition: Any, always: Iterable[str] = ()) -> list[tuple[str, int]]:
        found = work.rows(select(column, func.count()).where(condition).group_by(column))
        return sorted((dict.fromkeys(always, 0) | dict(found)).items())

    kinds = counted(ExceptionItem.kind, OPEN, ("997-overdue", "run-failed"))
    yield _gauge("exceptions_open", "Open exceptions.", "kind", kinds)
    unread = counted(InboundFile.status, text("status <> 'read'"), ("waiting", "held"))
    yield _gauge("files_unread", "Files stored but not acted on.", "status", unread)
    requests = work.count(InboundDocument, text("status = 'waiting'"))
    yield _gauge("requests_waiting", "814s without their answer.", None, [(requests,)])
    undelivered = counted(OutboundFile.partner, UNDELIVERED, work.partners)
    yield _gauge("files_undelivered", "Files still to be delivered.", "partner", undelivered)
    awaited = counted(OutboundFile.partner, text("acknowledgment = 'awaited'"), work.partners)
    yield _gauge(
        "acknowledgments_awaited", "Files whose 997 is awaited, but not overdue.", "partner", awaited
    )
    newest = [col(ConnectionAttempt.id).desc()]
    visits = (
        work.first(ConnectionAttempt, ConnectionAttempt.mailbox == m, order=newest)
        for m in remote_mailboxes(work)
    )
    reached = [(visit.mailbox, visit.error is None) for visit in visits if visit]
    yield _gauge("mailbox_up", "1 if the latest connection to a server went well.", "mailbox", reached)


def _jobs(work: Work) -> Iterator[Metric]:
    newest, ended, lasted = [col(Run.id).desc()], [], []
    for job in timetable(work.installation):
        if (run := work.first(Run, Run.job == job, Run.status == "done", order=newest)) and run.finished_at:
            ended.append((job, run.finished_at.timestamp()))
            lasted.append((job, (run.finished_at - run.started_at).total_seconds()))
    # Prometheus keeps the label `job` for itself.
    yield _gauge("job_last_success_timestamp_seconds", "When a job last ended well.", "name", ended)
    yield _gauge("job_last_duration_seconds", "How long that run took.", "name", lasted)


def _gauge(name: str, description: str, label: str | None, samples: Iterable[tuple[Any, ...]]) -> Metric:
    gauge = GaugeMetricFamily(f"edi_gateway_{name}", description, labels=[label] if label else [])
    for *labels, value in samples:
        gauge.add_metric(labels, float(value))
    return gauge
