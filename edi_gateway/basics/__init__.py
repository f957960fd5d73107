"""What everything may use: the clock, the business calendar, money, errors and text."""
