"""People who sign in by name, who has seen whose secrets, and the profiles that suppliers submit."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_INSTANT = sa.DateTime(timezone=True)


def upgrade() -> None:
    _people()
    _seen_secrets()
    note_earlier_tokens()
    op.create_table(
        "submitted_profile",
        sa.Column("partner", sa.String(), primary_key=True),
        *(sa.Column(name, sa.String(), nullable=False) for name in ("company", "entered_by")),
        *(sa.Column(name, sa.String()) for name in ("sealed", "rejection")),
        sa.Column("entered_at", _INSTANT, nullable=False),
    )


def _people() -> None:
    op.create_table(
        "person",
        sa.Column("key", sa.String(), primary_key=True),
        *(
            sa.Column(name, sa.String(), nullable=False)
            for name in ("name", "role", "invited_by", "session_mark")
        ),
        *(
            sa.Column(name, sa.String())
            for name in ("partner", "link_digest", "password_hash", "code_sealed")
        ),
        sa.Column("invited_at", _INSTANT, nullable=False),
        *(sa.Column(name, _INSTANT) for name in ("link_expires_at", "next_code_at", "disabled_at")),
        sa.Column("code_required", sa.Boolean(), nullable=False),
        *(sa.Column(name, sa.Integer(), nullable=False) for name in ("code_step", "wrong_codes")),
    )
    op.create_index("ix_person_link_digest", "person", ["link_digest"])


def _seen_secrets() -> None:
    op.create_table(
        "seen_secret",
        sa.Column("id", _ID, primary_key=True),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("seen_by", sa.String(), nullable=False),
        sa.Column("token_id", sa.BigInteger()),
        sa.Column("ended_at", _INSTANT),
    )


def note_earlier_tokens() -> None:
    """Those that admins have already made through the API or the console."""
    op.execute(
        "INSERT INTO seen_secret (name, seen_by, token_id, ended_at) "
        "SELECT name, created_by, id, COALESCE(revoked_at, expires_at) FROM access_token "
        "WHERE role <> 'viewer' AND created_by <> name "
        "AND created_by IN (SELECT name FROM access_token WHERE role = 'admin') ORDER BY id"
    )
