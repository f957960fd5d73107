"""The calendar of scheduled meter reads."""

from bisect import bisect_left
from collections import defaultdict
from datetime import date, timedelta

from sqlalchemy import select

from edi_gateway.basics.errors import InputError
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import Account, CycleRead

READ_WINDOW = timedelta(days=7)  # a meter read this near its scheduled date is that date's read
_SHORTEST_MONTH = timedelta(days=26)  # between two regular reads

_CALENDAR = select(CycleRead).order_by(*CycleRead.__table__.primary_key)


class NoReadDateError(InputError):
    """The calendar stops too soon. That is ours to fix, and never a reason to refuse a supplier."""


def cycle_code(text: str) -> str:
    """A spreadsheet turns cycle 07 into 7, so a cycle's number always has two digits or more."""
    return f"{int(text):02d}" if text.isdecimal() else text.upper()


class Cycles:
    def __init__(self, work: Work) -> None:
        self._dates: defaultdict[tuple[str, str], list[date]] = defaultdict(list)
        for district, cycle, day in work.rows(_CALENDAR):
            self._dates[district, cycle].append(day)

    def dates(self, account: Account) -> list[date]:
        return self._dates[account.district, account.cycle]

    def next_read(self, account: Account, earliest: date) -> date:
        dates = self.dates(account)
        if (at := bisect_left(dates, earliest)) == len(dates):
            raise NoReadDateError(
                f"cycle {account.cycle} of {account.district} has no read date on or after {earliest}"
            )
        return dates[at]

    def reads_for(self, account: Account, given: date) -> list[date]:
        """The reads that a date given out stands for, now that the calendar or the account's cycle may differ.

        That is the read nearest to it within the window. With none so near, it is the read on each side that
        is less than a month away: a change of cycle replaces one read with either.
        """
        dates = self.dates(account)
        at = bisect_left(dates, given)
        around = sorted(dates[max(at - 1, 0) : at + 1], key=lambda day: abs(day - given))
        if around and abs(around[0] - given) <= READ_WINDOW:
            return around[:1]
        return [day for day in around if abs(day - given) < _SHORTEST_MONTH]
