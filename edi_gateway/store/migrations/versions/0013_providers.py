"""Standard-offer providers: their awards, their loads, and what they are owed."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "award_share",
        sa.Column("id", _ID, primary_key=True),
        *_required(sa.String, "district", "customer_class"),
        *_required(sa.Date, "effective"),
        *_required(sa.String, "partner"),
        *_required(sa.BigInteger, "percent", "price", "uncollectible_percent"),
        sa.Column("load_asset", sa.String()),
        *_required(sa.BigInteger, "load_id"),
        sa.Column("withdrawn_at", sa.DateTime(timezone=True)),
    )
    _settled_hours()
    _money()


def _money() -> None:
    """The new tables start empty. The first award has the bills that it reaches added up."""
    op.add_column("remit_line", sa.Column("due", sa.Date()))
    _partial_index(
        "entry_offer_written_off", "entry", "id", "kind = 'handed-back' AND owner = 'standard-offer'"
    )
    op.create_table(
        "offer_usage",
        sa.Column("id", _ID, primary_key=True),
        *_required(sa.Date, "billed", "start", "end"),
        *_required(sa.String, "code"),
        *_required(sa.BigInteger, "kwh"),
        *_required(sa.Integer, "bills"),
        *_required(sa.Boolean, "cancel", "credited"),
    )
    op.create_index("ix_offer_usage_billed", "offer_usage", ["billed"])
    _partial_index("offer_usage_new", "offer_usage", "billed", "NOT credited")
    op.create_table(
        "provider_credit",
        sa.Column("id", _ID, primary_key=True),
        *_required(sa.Date, "posted", "billed", "start", "end"),
        *_required(sa.String, "code", "partner"),
        *_required(sa.Boolean, "cancel"),
        *_required(sa.BigInteger, "price", "kwh", "amount", "uncollectible", "fee"),
        sa.Column("invoice", sa.String()),
        sa.Column("invoiced", sa.Date()),
    )
    for column in ("posted", "billed", "invoiced"):
        op.create_index(f"ix_provider_credit_{column}", "provider_credit", [column])
    op.create_table(
        "offer_write_off",
        sa.Column("entry_id", sa.BigInteger(), primary_key=True, autoincrement=False),
        *_required(sa.String, "code"),
        *_required(sa.Date, "billed"),
        *_required(sa.BigInteger, "amount"),
        *_required(sa.Boolean, "retained", "reviewed"),
    )
    _partial_index("offer_write_off_new", "offer_write_off", "entry_id", "NOT reviewed")


def _partial_index(name: str, table: str, column: str, where: str) -> None:
    op.create_index(name, table, [column], sqlite_where=sa.text(where), postgresql_where=sa.text(where))


def _settled_hours() -> None:
    """A partner can now have load on several assets in one hour, so the primary key gains a column."""
    key = ["run_id", "partner", "start", "award_asset"]
    added = sa.Column("award_asset", sa.String(), nullable=False, server_default="")
    name = sa.inspect(op.get_bind()).get_pk_constraint("settled_hour")["name"] or "settled_hour_pkey"
    with op.batch_alter_table("settled_hour", naming_convention={"pk": "%(table_name)s_pkey"}) as table:
        table.add_column(added)
        table.drop_constraint(name, type_="primary")
        table.create_primary_key(name, key)


def _required(kind: type[sa.types.TypeEngine[Any]], *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind(), nullable=False) for name in names]
