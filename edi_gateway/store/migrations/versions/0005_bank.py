"""The bank's side of paying suppliers, and what left between a backup and its restore."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    _add("outbound_document", held=sa.Boolean())
    _add("remittance", unpaid=sa.String(), lacks_820=sa.Boolean())
    _add("remittance", owed_back=sa.BigInteger(), repaid=sa.BigInteger())
    _partial_index("remittance_unpaid", "remittance", "id", "unpaid IS NOT NULL")
    _add("ach_file", made_by=sa.String(), released_by=sa.String(), rejected=sa.Date())
    _entries()
    _recovered()


def _add(table: str, **columns: sa.types.TypeEngine) -> None:  # type: ignore[type-arg]
    for name, kind in columns.items():
        op.add_column(table, sa.Column(name, kind))


def _partial_index(name: str, table: str, column: str, where: str) -> None:
    op.create_index(name, table, [column], sqlite_where=sa.text(where), postgresql_where=sa.text(where))


def _entries() -> None:
    op.create_table(
        "ach_entry",
        sa.Column("id", _ID, primary_key=True),
        sa.Column("file_id", sa.BigInteger(), nullable=False),
        sa.Column("partner", sa.String()),
        sa.Column("reference", sa.String(), nullable=False),
        sa.Column("trace", sa.String(), nullable=False),
        sa.Column("amount", sa.BigInteger(), nullable=False),
        sa.Column("returned", sa.Date()),
        sa.Column("code", sa.String()),
        sa.Column("stops_account", sa.Boolean()),
        sa.Column("notices", sa.String()),
    )
    for column in ("file_id", "reference", "trace"):
        op.create_index(f"ix_ach_entry_{column}", "ach_entry", [column])
    op.create_index("ach_entry_partner", "ach_entry", ["partner", "id"])
    _partial_index("ach_entry_stops", "ach_entry", "id", "stops_account")
    op.execute(
        "INSERT INTO ach_entry (file_id, partner, reference, trace, amount) "
        "SELECT ach_file_id, partner, reference, ach_trace, total FROM remittance "
        "WHERE ach_file_id IS NOT NULL ORDER BY id"
    )


def _recovered() -> None:
    op.create_table(
        "recovered_line",
        sa.Column("id", _ID, primary_key=True),
        sa.Column("remittance_id", sa.BigInteger(), nullable=False),
        sa.Column("account", sa.String()),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("cash", sa.Boolean(), nullable=False),
        sa.Column("amount", sa.BigInteger(), nullable=False),
        sa.Column("unmatched", sa.BigInteger(), nullable=False),
    )
    _partial_index("recovered_line_unmatched", "recovered_line", "id", "unmatched <> 0")
    op.create_table(
        "recovered_document",
        sa.Column("id", _ID, primary_key=True),
        sa.Column("file_id", sa.BigInteger(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        *(sa.Column(name, sa.String(), nullable=False) for name in ("partner", "reference", "meaning")),
        *(sa.Column(name, sa.String()) for name in ("account", "cancels", "stands_for")),
        sa.Column("matched", sa.Boolean(), nullable=False),
    )
    op.create_index("ix_recovered_document_stands_for", "recovered_document", ["stands_for"])
    _partial_index("recovered_document_unmatched", "recovered_document", "id", "NOT matched")
