"""On SQLite, new bills and outbound documents are stored compressed (`outbound.packed`).

No row changes. The revision keeps an earlier release, which could not read them, from opening the home.
"""

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    pass
