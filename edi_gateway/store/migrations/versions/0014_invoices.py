"""Invoices to partners, their payments, and small generators."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_TEXT, _DAY, _NUMBER = sa.String(), sa.Date(), sa.BigInteger()


def upgrade() -> None:
    _invoices()
    _generators()


def _key(**columns: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, primary_key=True) for name, kind in columns.items()]


def _required(**columns: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name, kind in columns.items()]


def _optional(**columns: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name, kind in columns.items()]


def _indexes(table: str, *columns: str) -> None:
    for column in columns:
        op.create_index(f"ix_{table}_{column}", table, [column])


def _partial_index(name: str, table: str, column: str, where: str) -> None:
    op.create_index(name, table, [column], sqlite_where=sa.text(where), postgresql_where=sa.text(where))


def _invoices() -> None:
    op.create_table(
        "partner_invoice",
        *_key(id=_ID),
        sa.Column("number", _TEXT, nullable=False, unique=True),
        *_required(
            partner=_TEXT, kind=_TEXT, month=_DAY, dated=_DAY, due=_DAY, amount=_NUMBER, balance=_NUMBER
        ),
        *_optional(voided=_DAY, reason=_TEXT),
    )
    _indexes("partner_invoice", "partner", "dated")
    op.create_index("partner_invoice_month", "partner_invoice", ["kind", "month"])
    _partial_index("partner_invoice_open", "partner_invoice", "due", "balance > 0")
    _partial_index("partner_invoice_voided", "partner_invoice", "voided", "voided IS NOT NULL")
    op.create_table(
        "partner_invoice_line",
        *_key(id=_ID),
        sa.Column("invoice_id", _NUMBER, sa.ForeignKey("partner_invoice.id"), nullable=False),
        *_required(kind=_TEXT),
        *_optional(account=_TEXT, kwh=_NUMBER),
        *_required(amount=_NUMBER),
    )
    _indexes("partner_invoice_line", "invoice_id")
    op.create_table(
        "partner_payment",
        *_key(id=_ID),
        *_required(partner=_TEXT, reference=_TEXT, received=_DAY, posted=_DAY, amount=_NUMBER),
        *_optional(invoice=_TEXT, voided=_DAY, reason=_TEXT),
    )
    _indexes("partner_payment", "partner", "posted")
    _partial_index("partner_payment_voided", "partner_payment", "voided", "voided IS NOT NULL")


def _generators() -> None:
    op.create_table(
        "generator_contract",
        *_key(account=_TEXT, effective=_DAY),
        *_required(option=_TEXT),
        *_optional(nameplate_kw=_NUMBER, node=_TEXT),
    )
    op.create_table(
        "clearing_price", *_key(location=_TEXT, day=_DAY, hour_ending=_TEXT), *_required(price=_NUMBER)
    )
    op.create_table("iso_cost", *_key(account=_TEXT, month=_DAY, partner=_TEXT), *_required(amount=_NUMBER))
    op.create_table(
        "generator_entry",
        *_key(id=_ID),
        *_required(account=_TEXT, posted=_DAY, kind=_TEXT),
        *_optional(month=_DAY),
        *_required(amount=_NUMBER),
        *_optional(reference=_TEXT, reason=_TEXT),
    )
    _indexes("generator_entry", "account", "posted")
