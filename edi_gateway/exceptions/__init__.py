"""Exceptions: stored work items for what could not be done, each with its cause and its fix."""
