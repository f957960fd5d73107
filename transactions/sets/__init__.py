"""A module for each transaction set, with `parse(st, profile)` and `write(document, profile)`."""
