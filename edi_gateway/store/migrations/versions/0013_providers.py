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


def _required(kind: type[sa.types.TypeEngine[Any]], *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind(), nullable=False) for name in names]
