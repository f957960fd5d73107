"""Exceptions have dollars and a common cause, and say who closed them."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("exception_item", sa.Column("amount", sa.BigInteger()))
    op.add_column("exception_item", sa.Column("items", sa.Integer()))
    for name in ("common_cause", "closed_by", "why_back"):
        op.add_column("exception_item", sa.Column(name, sa.String()))
    # The first release wrote a person's name after the note, and nothing after its own words.
    op.execute(
        "UPDATE exception_item SET closed_by = 'a coordinator' WHERE kind = 'read-gap' AND resolution LIKE '% (%)'"
    )
    stops = sa.text("cause IN ('closed', 'disconnected', 'moved-out')")
    op.create_index(
        "supply_event_stop", "supply_event", ["start"], sqlite_where=stops, postgresql_where=stops
    )
