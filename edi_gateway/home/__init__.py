"""The home directory: its settings, the opened `Gateway`, the unit of work, the exception queue and backups."""

import logging

# Only `serve` and `worker` keep a log. Without this, Python would print other commands' warnings bare.
logging.getLogger("edi_gateway").addHandler(logging.NullHandler())
