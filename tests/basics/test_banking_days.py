from datetime import date, timedelta

import holidays

from edi_gateway.basics.banking_days import banking_day_after

DAY = timedelta(days=1)


def test_banking_days_leave_out_the_federal_holidays_as_the_federal_reserve_keeps_them():
    federal = holidays.US(years=range(2020, 2042), observed=False, categories=("government",))
    closed = {
        day + DAY if day.weekday() == 6 else day
        for day, name in federal.items()
        if "Mourning" not in name and "Eve" not in name
    }
    closed -= {date(2025, 12, 26)}  # offices were closed by executive order; the Federal Reserve was not
    days = (date(2021, 1, 1) + DAY * n for n in range(20 * 365))
    open_days = [day for day in days if day.weekday() < 5 and day not in closed]
    assert [banking_day_after(day) for day in open_days[:-1]] == open_days[1:]
    assert banking_day_after(date(2021, 12, 23)) == date(2021, 12, 24)  # Christmas was a Saturday
    assert banking_day_after(date(2022, 6, 17)) == date(2022, 6, 21)
