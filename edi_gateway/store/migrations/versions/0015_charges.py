"""Dated charges and credits on customers' bills."""

import sqlalchemy as sa
from alembic import op

revision = "0015"
down_revision = "0014"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "charge",
        sa.Column("id", _ID, primary_key=True),
        *(
            sa.Column(name, sa.String(), nullable=False)
            for name in ("name", "account", "kind", "description", "status", "entered_by")
        ),
        *(sa.Column(name, sa.Date(), nullable=False) for name in ("dated", "customer_day", "entered_on")),
        *(sa.Column(name, sa.BigInteger()) for name in ("amount", "quantity", "load_id", "end_load_id")),
        sa.Column("bills", sa.Integer()),
        sa.Column("billed", sa.Integer(), nullable=False),
        sa.Column("ends", sa.Date()),
        sa.Column("cause", sa.String()),
    )
    for column in ("name", "account", "load_id"):
        op.create_index(f"ix_charge_{column}", "charge", [column])
    for name, where in (
        ("charge_at_work", "(status = 'open' OR kind = 'arrearage-program')"),
        ("charge_unfinished", "status IN ('open', 'held')"),
    ):
        op.create_index(
            name, "charge", ["account"], sqlite_where=sa.text(where), postgresql_where=sa.text(where)
        )
    op.create_table(
        "charge_line",
        sa.Column("receivable_id", sa.BigInteger(), primary_key=True, autoincrement=False),
        sa.Column("charge_id", sa.BigInteger(), nullable=False),
        sa.Column("tax_id", sa.BigInteger()),
        sa.Column("start", sa.Date(), nullable=False),
        sa.Column("count", sa.Integer(), nullable=False),
        sa.Column("withdrawn", sa.Date()),
    )
    op.create_index("ix_charge_line_charge_id", "charge_line", ["charge_id"])
