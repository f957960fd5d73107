"""An 810 or an 820 keeps its total, and rejected documents are indexed, so that lists can filter by both."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"

_OF_810S = """
UPDATE outbound_document SET cents = (
    SELECT charges + tax + late_charge FROM bill_share
    WHERE bill_id = CAST(substr(reference, 2) AS BIGINT) AND supplier = partner
    AND cancel = (substr(reference, 1, 1) = 'C')
) WHERE kind = '810' AND NOT test"""
_OF_820S = """
UPDATE outbound_document SET cents = (
    SELECT total FROM remittance WHERE remittance.reference = outbound_document.reference
) WHERE kind = '820' AND NOT test"""


def upgrade() -> None:
    op.add_column("outbound_document", sa.Column("cents", sa.BigInteger()))
    op.execute(_OF_810S)
    op.execute(_OF_820S)
    op.drop_index("outbound_document_kind", "outbound_document")
    op.create_index("outbound_document_kind", "outbound_document", ["kind", "created_at", "partner", "cents"])
    for table, where in (
        ("outbound_document", sa.text("refused IS NOT NULL")),
        ("inbound_document", sa.text("status IN ('rejected', 'duplicate')")),
    ):
        op.create_index(f"{table}_rejected", table, ["id"], sqlite_where=where, postgresql_where=where)
