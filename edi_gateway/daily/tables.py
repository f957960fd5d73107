from datetime import datetime

from edi_gateway.store.columns import link, partial_index, serial
from stored import Stored, column


class AlertMark(Stored):
    """The last exception that a channel has been told of."""

    __tablename__ = "alert_mark"

    channel: str = column(primary_key=True)
    last_exception: int = link()


class Run(Stored):
    __table_args__ = (partial_index("run_running", "id", where="status = 'running'"),)

    id: int = serial()
    job: str = column(index=True)
    started_at: datetime
    finished_at: datetime | None
    status: str  # running, done, failed, or interrupted by the end of its process
    idle: bool = column(default=False)  # it found nothing to do
    worker: str | None  # host and process
    lock: str | None  # held for as long as it runs
    shared_step: str | None  # the step that other workers may help with just now
    rules: str | None  # a digest of the tariffs and settings that they must have to do so
    summary: str | None  # JSON counts
    error: str | None
