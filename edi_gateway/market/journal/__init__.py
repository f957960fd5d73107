"""The journal: all that reaches the books, in totals, with the balances at each month's end."""
