"""Who supplies each account on each day, and the 814s that change it."""
