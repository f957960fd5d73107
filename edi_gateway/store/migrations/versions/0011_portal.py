"""Suppliers send their own prices, and get their customer lists."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "price_submission",
        sa.Column("id", _ID, primary_key=True),
        *(
            sa.Column(name, sa.String(), nullable=False)
            for name in ("partner", "name", "sent_by", "status", "prices", "doubts", "problems")
        ),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("decided_at", sa.DateTime(timezone=True)),
        *(sa.Column(name, sa.BigInteger()) for name in ("inbound_file_id", "load_id")),
        *(sa.Column(name, sa.String()) for name in ("decided_by", "note")),
        sa.Column("compressed", sa.LargeBinary()),
    )
    op.create_index("price_submission_partner", "price_submission", ["partner", "id"])
    waiting = sa.text("status = 'waiting'")
    op.create_index(
        "price_submission_waiting", "price_submission", ["id"], sqlite_where=waiting, postgresql_where=waiting
    )
    op.create_table(
        "supplier_option",
        sa.Column("partner", sa.String(), primary_key=True),
        sa.Column("customer_list", sa.String(), nullable=False),
        sa.Column("list_sent", sa.Date()),
        sa.Column("approve_prices", sa.Boolean(), nullable=False),
    )
    op.add_column("load", sa.Column("received_at", sa.DateTime(timezone=True)))
    op.drop_index("ix_supply_event_supplier", "supply_event")
    op.create_index("supply_event_supplier", "supply_event", ["supplier", "account"])
