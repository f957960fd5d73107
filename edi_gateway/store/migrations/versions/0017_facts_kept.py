"""The first release's billing periods, and the cycles and summary accounts that an account has on other days."""

import sqlalchemy as sa
from alembic import op

revision = "0017"
down_revision = "0016"


def upgrade() -> None:
    op.add_column("read", sa.Column("first_release_bill", sa.BigInteger()))
    op.execute("UPDATE read SET first_release_bill = bill_id WHERE status IN ('billed', 'divided')")
    for name in ("other_cycles", "other_summaries"):
        op.add_column("account", sa.Column(name, sa.String()))
        given = sa.text(f"{name} IS NOT NULL")
        op.create_index(
            f"account_{name}", "account", ["number", name], sqlite_where=given, postgresql_where=given
        )
