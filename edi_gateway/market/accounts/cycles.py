"""The calendar of scheduled meter reads."""

from bisect import bisect_left
from collections import defaultdict
from datetime import date, timedelta

from sqlalchemy import select

from edi_gateway.basics.errors import InputError
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.accounts.tables import CycleRead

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

    def dates(self, customer: Customer) -> list[date]:
        """The read dates of whichever cycle the account is in at the time."""
        states = customer.facts.states
        district = states[0].account.district
        if len(states) == 1 or len({state.account.cycle for state in states}) == 1:
            return self._dates[district, states[0].account.cycle]
        ends = [*(state.start for state in states[1:]), date.max]
        return [
            day
            for state, end in zip(states, ends, strict=True)
            for day in self._dates[district, state.account.cycle]
            if state.start < day <= end
        ]

    def next_read(self, customer: Customer, earliest: date) -> date:
        dates = self.dates(customer)
        if (at := bisect_left(dates, earliest)) == len(dates):
            account = customer.facts.states[-1].account
            raise NoReadDateError(
                f"cycle {account.cycle} of {account.district} has no read date on or after {earliest}"
            )
        return dates[at]

    def reads_for(self, customer: Customer, given: date) -> list[date]:
        """The reads that a date given out stands for, now that the calendar or the account's cycle may differ.

        That is the read nearest to it within the window. With none so near, it is the read on each side that
        is less than a month away: a change of cycle replaces one read with either.
        """
        dates = self.dates(customer)
        at = bisect_left(dates, given)
        around = sorted(dates[max(at - 1, 0) : at + 1], key=lambda day: abs(day - given))
        if around and abs(around[0] - given) <= READ_WINDOW:
            return around[:1]
        return [day for day in around if abs(day - given) < _SHORTEST_MONTH]
