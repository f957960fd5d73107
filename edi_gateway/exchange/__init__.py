"""The daily exchange: collect files, acknowledge them, and run each step in order."""
