"""Payments and balances that can be taken back."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    for table in ("payment", "receivable"):
        op.add_column(table, sa.Column("load_id", sa.BigInteger()))
    for name in ("fed_id", "part_of", "owner", "shared_over"):
        op.add_column("payment", sa.Column(name, sa.String()))
    for name in ("load_id", "fed_id", "part_of", "shared_over"):
        _partial_index(f"payment_{name}", "payment", name, f"{name} IS NOT NULL")
    _partial_index("receivable_load", "receivable", "load_id", "load_id IS NOT NULL")
    op.create_table(
        "adjustment",
        sa.Column("id", _ID, primary_key=True),
        *(
            sa.Column(name, sa.String(), nullable=False)
            for name in ("account", "kind", "reason", "status", "asked_by")
        ),
        *(sa.Column(name, sa.String()) for name in ("owner", "decided_by", "payment_id")),
        sa.Column("amount", sa.BigInteger(), nullable=False),
        *(sa.Column(name, sa.Date(), nullable=False) for name in ("customer_day", "asked_on")),
        sa.Column("posted", sa.Date()),
        *(sa.Column(name, sa.BigInteger()) for name in ("receivable_id", "reverses")),
    )
    op.create_index("ix_adjustment_account", "adjustment", ["account"])
    _partial_index("adjustment_waiting", "adjustment", "id", "status = 'waiting'")


def _partial_index(name: str, table: str, column: str, where: str) -> None:
    op.create_index(name, table, [column], sqlite_where=sa.text(where), postgresql_where=sa.text(where))
