"""Days that the home must remember."""

from datetime import date

from edi_gateway.basics.business_days import DAY
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import Milestone

FIRST_LOAD = "first load"  # of accounts
BILLED = "billed"  # the last billing run, with the number of the last read that it saw
WATCHED_FROM, WATCHED_THROUGH = "reads watched from", "reads watched through"  # the scheduled dates checked


def set_milestone(work: Work, name: str, day: date, number: int | None = None) -> None:
    if not work.update(Milestone, Milestone.name == name, day=day, number=number):
        work.add(Milestone, name=name, day=day, number=number)


def watch_again(work: Work, since: date) -> None:
    """From a day on, other reads may be due or missing. The next run looks at those dates again."""
    if (first := work.get(Milestone, WATCHED_FROM)) is not None:
        day = max(since - DAY, first.day)
        work.update(Milestone, Milestone.name == WATCHED_THROUGH, Milestone.day > day, day=day)
