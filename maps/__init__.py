"""The 004010 syntax of each set, and Maine's codes."""
