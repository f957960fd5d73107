"""A module for each kind of feed: its columns, and how its rows are stored."""
