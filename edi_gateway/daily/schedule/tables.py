from datetime import datetime

from stored import Stored, column


class JobState(Stored):
    """How far the schedule has got with a job. It is here, not in any process, so that all workers agree."""

    __tablename__ = "job_state"

    job: str = column(primary_key=True)
    done_through: datetime  # every time in the timetable up to this one has been served
    failures: int  # since then
    retry_at: datetime | None
