"""Watching it run: health, metrics and logs."""
