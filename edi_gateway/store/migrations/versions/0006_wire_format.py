"""Layouts of X12. The partners that exist stay on the first release's, in which all their documents were written."""

import json

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("partner", sa.Column("layout", sa.String()))
    written_in = op.create_table(
        "written_in",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), primary_key=True),
        sa.Column("partner", sa.String(), nullable=False),
        sa.Column("after_document", sa.BigInteger(), nullable=False),
        sa.Column("kept", sa.String(), nullable=False),
        sa.Column("market", sa.String()),
        sa.Column("own", sa.String(), nullable=False),
    )
    op.execute("UPDATE partner SET layout = 'first-release'")
    kept = json.dumps({"layout": {"preset": "first-release"}})
    for partner, profile in op.get_bind().execute(sa.text("SELECT id, profile FROM partner")).all():
        own = json.dumps(json.loads(profile).get("codes", {}))
        op.execute(written_in.insert().values(partner=partner, after_document=0, kept=kept, own=own))
