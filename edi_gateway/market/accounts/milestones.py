"""Days that the home must remember."""

from datetime import date

from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import Milestone

FIRST_LOAD = "first load"  # of accounts
BILLED = "billed"  # the last billing run, with the number of the last read that it saw


def set_milestone(work: Work, name: str, day: date, number: int | None = None) -> None:
    if not work.update(Milestone, Milestone.name == name, day=day, number=number):
        work.add(Milestone, name=name, day=day, number=number)
