"""Computed ICAP tags, and messages on bills."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0016"
down_revision = "0015"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_INSTANT = sa.DateTime(timezone=True)


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _made_and_undone() -> list[sa.Column[Any]]:
    return [
        *_required(_INSTANT, "made_at"),
        *_required(sa.String(), "made_by"),
        sa.Column("undone_at", _INSTANT),
        sa.Column("undone_by", sa.String()),
        sa.Column("reason", sa.String()),
    ]


def upgrade() -> None:
    op.create_table(
        "icap_run",
        sa.Column("id", _ID, primary_key=True),
        *_required(sa.String(), "district", "hour_ending", "averages", "warnings"),
        *_required(sa.Date(), "effective", "peak_day"),
        *_required(sa.BigInteger(), "peak_kw"),
        *_required(sa.Integer(), "accounts"),
        *_made_and_undone(),
        sa.Column("told_on", sa.Date()),
    )
    op.create_table(
        "icap_tag",
        sa.Column("id", _ID, primary_key=True),
        sa.Column("run_id", sa.BigInteger(), sa.ForeignKey("icap_run.id"), nullable=False),
        sa.Column("account", sa.String(), nullable=False, index=True),
        *_required(sa.BigInteger(), "kw"),
    )
    op.create_table(
        "icap_notice",
        sa.Column("id", _ID, primary_key=True),
        sa.Column("account", sa.String(), nullable=False, index=True),
        *_required(sa.String(), "partner"),
        *_required(sa.Date(), "year"),
        sa.Column("kw", sa.BigInteger()),
    )
    op.create_table(
        "bill_message",
        sa.Column("id", _ID, primary_key=True),
        *_required(sa.String(), "text", "audience"),
        *_required(sa.Date(), "start", "through"),
        *(sa.Column(name, sa.String()) for name in ("partner", "district", "customer_class")),
        *_made_and_undone(),
        *_required(sa.BigInteger(), "after_bill"),
        sa.Column("last_bill", sa.BigInteger()),
    )
