"""The `[schedule]` settings."""

from datetime import time
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, Field

from partners.strict import Strict


def _within_the_hour(minutes: int) -> int:
    if minutes < 1 or 60 % minutes:
        raise ValueError("must divide the hour: 1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30 or 60")
    return minutes


def _maine_time(moment: time) -> time:
    if moment.tzinfo:
        raise ValueError("is Maine time: leave out the offset")
    return moment


ExportKind = Literal["supply", "bills", "ledger", "journal", "print"]

_Minutes = Annotated[int, AfterValidator(_within_the_hour)]
_Time = Annotated[time, AfterValidator(_maine_time)]


class Schedule(Strict):
    """When `serve` and `worker` do what. Times are Maine's."""

    enabled: bool = Field(default=True, description="False: something else, such as cron, starts the jobs.")
    exchange_at: tuple[_Time, ...] = Field(
        default=(time(18),), min_length=1, max_length=48, description="On each business day."
    )
    collection_minutes: _Minutes = 5
    feeds_minutes: _Minutes = 5
    settlement_minutes: _Minutes = 30
    statements_at: _Time = Field(default=time(6), description="On the first business day of a month.")
    customer_lists_at: _Time = Field(
        default=time(6), description="On each business day, for the suppliers that are due one."
    )
    housekeeping_at: _Time = Field(default=time(2, 30), description="Every day, with the backup.")
    keep_idle_days: int = Field(
        default=14,
        ge=1,
        le=3650,
        description="Days to keep the records of runs and connections that found nothing to do.",
    )
    backup_folder: str = Field(
        default="", description="Blank: no daily backup. It may be relative to the home directory."
    )
    backups_kept: int = Field(default=7, ge=1, le=3650)
    export_folder: str = Field(
        default="", description="Blank: no export is written. It may be relative to the home directory."
    )
    exports: tuple[ExportKind, ...] = Field(
        default=get_args(ExportKind),
        description="Which exports to write. print is the bills, as pages to mail.",
    )
    exports_at: tuple[_Time, ...] = Field(
        default=(time(22),), min_length=1, max_length=48, description="Every day."
    )
