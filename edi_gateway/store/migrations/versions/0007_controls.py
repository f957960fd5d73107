"""Exceptions have dollars and a common cause, and say who closed them."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def _add_sightings() -> None:
    op.create_table(
        "sighting",
        sa.Column("source", sa.String(), primary_key=True),
        sa.Column("name", sa.String(), primary_key=True),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("modified", sa.DateTime(timezone=True), nullable=False),
        sa.Column("left_since", sa.DateTime(timezone=True), nullable=False),
        sa.Column("seen_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("sweeps", sa.Integer(), nullable=False),
    )


def upgrade() -> None:
    _for_the_days_proof()
    _add_sightings()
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


def _for_the_days_proof() -> None:
    def required(name: str, kind: Any, *, key: bool = False) -> sa.Column[Any]:
        return sa.Column(name, kind, nullable=False, primary_key=key)

    op.create_table(
        "day_total",
        required("day", sa.Date(), key=True),
        required("figure", sa.String(), key=True),
        required("owner", sa.String(), key=True),
        required("count", sa.Integer()),
        required("amount", sa.BigInteger()),
        required("last_entry", sa.BigInteger()),
    )
    op.create_table(
        "day_reads",
        required("day", sa.Date(), key=True),
        required("figure", sa.String(), key=True),
        required("count", sa.Integer()),
        sa.Column("amount", sa.BigInteger()),
        required("accounts", sa.LargeBinary()),
    )
    op.create_table(
        "payment_hold",
        required("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), key=True),
        required("payment_id", sa.String()),
        required("amount", sa.BigInteger()),
        required("began", sa.Date()),
        sa.Column("ended", sa.Date()),
    )
    op.add_column("bill", sa.Column("extras", sa.BigInteger()))
    charged = (
        "(SELECT coalesce(sum(amount), 0) FROM receivable"
        " WHERE receivable.account = bill.account AND bill_id = bill.id AND kind = 'charge')"
    )
    op.execute(f"UPDATE bill SET extras = total - {charged} WHERE total <> {charged}")
    for name, table, columns, where in (
        ("account_cycle", "account", ["cycle", "district"], None),
        ("bill_dated", "bill", ["dated", "total", "extras"], None),
        ("bill_cancelled", "bill", ["cancelled"], "cancelled IS NOT NULL"),
        ("entry_cash", "entry", ["posted", "kind"], "debit = 'cash' OR credit = 'cash'"),
        ("entry_posted", "entry", ["posted"], None),
        ("payment_hold_days", "payment_hold", ["ended", "began"], None),
        ("service_rate", "service", ["rate"], "removed IS NULL"),
    ):
        partial = sa.text(where) if where else None
        op.create_index(name, table, columns, sqlite_where=partial, postgresql_where=partial)
