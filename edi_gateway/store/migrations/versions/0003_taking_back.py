"""Numbered loads, and the record of what was taken back. What was loaded before this belongs to no load."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_INSTANT = sa.DateTime(timezone=True)


def upgrade() -> None:
    _loads()
    op.create_table(
        "correction",
        sa.Column("id", _ID, primary_key=True),
        sa.Column("account", sa.String(), nullable=False),
        sa.Column("what", sa.String(), nullable=False),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("made_by", sa.String(), nullable=False),
        sa.Column("made_at", _INSTANT, nullable=False),
    )
    op.create_index("ix_correction_account", "correction", ["account"])
    op.add_column("outbound_document", sa.Column("withdrawn_at", _INSTANT))


def _loads() -> None:
    op.create_table(
        "load",
        sa.Column("id", _ID, primary_key=True),
        *(sa.Column(name, sa.String(), nullable=False) for name in ("kind", "name", "sha256", "loaded_by")),
        sa.Column("loaded_at", _INSTANT, nullable=False),
        *(sa.Column(name, sa.Integer(), nullable=False) for name in ("loaded", "unchanged", "refused")),
        sa.Column("total", sa.String()),
        sa.Column("undone_at", _INSTANT),
        sa.Column("undone_by", sa.String()),
        sa.Column("reason", sa.String()),
    )
    op.create_index("ix_load_sha256", "load", ["sha256"])
    op.create_table(
        "load_file",
        sa.Column("load_id", sa.BigInteger(), sa.ForeignKey("load.id"), primary_key=True),
        sa.Column("part", sa.String(), primary_key=True),
        sa.Column("compressed", sa.LargeBinary(), nullable=False),
    )
    for table in ("account", "account_statement", "supply_event", "read", "price_list", "banked_kwh"):
        op.add_column(table, sa.Column("load_id", sa.BigInteger()))
    for table in ("account_statement", "read", "price_list", "banked_kwh"):
        op.add_column(table, sa.Column("withdrawn_at", _INSTANT))
