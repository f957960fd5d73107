"""Standard-offer providers: their awards."""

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
