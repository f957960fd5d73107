"""The daily exchange: collect files, acknowledge them, and run each step in order."""

import logging

# Only `serve` and `worker` keep a log. Without this, Python would print other commands' warnings bare.
logging.getLogger("edi_gateway").addHandler(logging.NullHandler())
