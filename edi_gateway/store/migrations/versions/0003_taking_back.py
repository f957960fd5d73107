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
    op.add_column("outbound_document", sa.Column("load_id", sa.BigInteger()))
    op.add_column("price_list", sa.Column("correction", sa.Boolean()))
    op.add_column("account", sa.Column("withdrawn", sa.Boolean()))
    _supply_events()
    op.create_table(
        "former_number",
        sa.Column("number", sa.String(), primary_key=True),
        sa.Column("account", sa.String(), nullable=False),
        sa.Column("until", sa.Date(), nullable=False),
    )
    op.create_index("ix_former_number_account", "former_number", ["account"])
    op.create_table(
        "resettlement",
        sa.Column("district", sa.String(), primary_key=True),
        sa.Column("kind", sa.String(), primary_key=True),
        sa.Column("start", sa.Date(), primary_key=True),
    )


def _supply_events() -> None:
    op.add_column("supply_event", sa.Column("undone_on", sa.Date()))
    op.add_column("supply_event", sa.Column("other_account", sa.String()))
    # The two halves of a move were recorded at one instant. Where two moves share one, neither is paired.
    for cause, other in (("moved-out", "moved-in"), ("moved-in", "moved-out")):
        op.execute(
            "UPDATE supply_event SET other_account = other.account FROM ("
            f"SELECT recorded_at, MAX(account) AS account FROM supply_event WHERE cause = '{other}' "
            "GROUP BY recorded_at HAVING COUNT(*) = 1"
            f") AS other WHERE other.recorded_at = supply_event.recorded_at AND cause = '{cause}'"
        )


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
        sa.Column("load_id", sa.BigInteger(), primary_key=True),
        sa.Column("part", sa.String(), primary_key=True),
        sa.Column("compressed", sa.LargeBinary(), nullable=False),
    )
    for table in ("account", "account_statement", "supply_event", "read", "price_list", "banked_kwh"):
        op.add_column(table, sa.Column("load_id", sa.BigInteger()))
    for table in ("account_statement", "read", "price_list", "banked_kwh"):
        op.add_column(table, sa.Column("withdrawn_at", _INSTANT))
