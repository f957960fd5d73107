"""Closed months, and what the reports and exports need."""

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    pass
