"""Dated facts. No history is invented: an account with no statement has always been as its row says."""

import json
from datetime import date
from decimal import Decimal

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    _accounts()
    _load_assets()
    _reads()
    _ledger()
    _late_money()


def _add(table: str, **columns: sa.types.TypeEngine) -> None:  # type: ignore[type-arg]
    for name, kind in columns.items():
        op.add_column(table, sa.Column(name, kind))


def _partial_index(name: str, table: str, columns: list[str], where: str) -> None:
    op.create_index(name, table, columns, sqlite_where=sa.text(where), postgresql_where=sa.text(where))


def _account_column(*, primary_key: bool = False) -> sa.Column[str]:
    return sa.Column(
        "account", sa.String(), sa.ForeignKey("account.number"), nullable=False, primary_key=primary_key
    )


def _accounts() -> None:
    _add("account", first_loaded=sa.Date(), fed_status=sa.String(), newcomers=sa.String())
    _partial_index("account_newcomers", "account", ["number", "newcomers"], "newcomers IS NOT NULL")
    _add("supply_event", source=sa.String(), displaced_by=sa.Integer())
    op.create_table(
        "account_statement",
        _account_column(primary_key=True),
        sa.Column("sequence", sa.Integer(), primary_key=True),
        sa.Column("effective", sa.Date(), nullable=False),
        sa.Column("dated", sa.Boolean(), nullable=False),
        sa.Column("said", sa.String(), nullable=False),
        sa.Column("loaded_at", sa.DateTime(timezone=True)),
    )
    op.create_table(
        "review",
        _account_column(primary_key=True),
        sa.Column("since", sa.Date(), nullable=False),
        sa.Column("done", sa.Boolean(), nullable=False),
        sa.Column("stale_bills", sa.Integer(), nullable=False),
        sa.Column("difference", sa.BigInteger(), nullable=False),
    )
    op.create_table(
        "milestone",
        sa.Column("name", sa.String(), primary_key=True),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("number", sa.BigInteger()),
    )
    # The day on which these accounts were loaded was not kept, but any that follows comes after it.
    op.execute(
        "INSERT INTO milestone (name, day) SELECT 'first load', '1900-01-01' WHERE EXISTS (SELECT 1 FROM account)"
    )


def _load_assets() -> None:
    assets = op.create_table(
        "load_asset",
        sa.Column("id", _ID, primary_key=True),
        sa.Column("partner", sa.String(), nullable=False),
        sa.Column("district", sa.String(), nullable=False),
        sa.Column("effective", sa.Date(), nullable=False),
        sa.Column("load_asset", sa.String(), nullable=False),
        sa.Column("loaded_at", sa.DateTime(timezone=True), nullable=False),
    )
    partner = sa.table(
        "partner", sa.column("id"), sa.column("profile"), sa.column("updated_at", sa.DateTime(timezone=True))
    )
    rows = [
        {"partner": name, "district": district, "load_asset": asset["load_asset"], "loaded_at": updated_at}
        | {"effective": date.fromisoformat(asset["effective"])}
        for name, profile, updated_at in op.get_bind().execute(sa.select(partner)).all()
        for district, asset in json.loads(profile).get("settlement", {}).items()
    ]
    op.bulk_insert(assets, rows)


def _reads() -> None:
    _add("read", corrects=sa.String(), remnant=sa.String(), fed_rate=sa.String(), deemed=sa.Boolean())
    # Billing wrote the rate on every read. One that is not the meter's own is all that is known of an earlier rate.
    op.execute(
        "UPDATE read SET fed_rate = rate WHERE rate IS NOT NULL AND (bill_id IS NULL OR rate <> "
        "(SELECT rate FROM service WHERE service.account = read.account AND service.meter = read.meter))"
    )
    op.execute(
        "UPDATE read SET corrects = CASE WHEN status IN ('held', 'divided') THEN 'off-cycle' "
        "WHEN status = 'history' THEN 'history' ELSE COALESCE((SELECT MAX(old.reason) FROM read AS old "
        'WHERE old.account = read.account AND old.meter = read.meter AND old."end" = read."end" '
        "AND old.status = 'replaced' AND old.reason <> 'correction'), 'regular') END WHERE reason = 'correction'"
    )
    op.create_table(
        "banked_kwh",
        sa.Column("id", _ID, primary_key=True),
        _account_column(),
        sa.Column("earned", sa.Date(), nullable=False),
        sa.Column("kwh", sa.BigInteger(), nullable=False),
    )
    op.create_index("ix_banked_kwh_account", "banked_kwh", ["account"])


def _ledger() -> None:
    _add("receivable", customer_day=sa.Date())
    _add("payment", customer_day=sa.Date())
    op.execute(
        "UPDATE receivable SET customer_day = (SELECT start FROM bill WHERE bill.id = receivable.bill_id) "
        "WHERE bill_id IS NOT NULL"
    )


def _late_money() -> None:
    _add("entry", as_of=sa.Date())
    _partial_index("entry_handed_back", "entry", ["account", "posted"], "kind = 'handed-back'")
    _add("receivable", deferred=sa.BigInteger())
    # What each budget plan has not asked for, in cents, follows from its bills.
    bills = op.get_bind().execute(
        sa.text(
            "SELECT id, account, total, content FROM bill WHERE cancelled IS NULL AND account IN "
            "(SELECT account FROM bill WHERE content LIKE :on_a_plan) ORDER BY account, start, id"
        ).execution_options(yield_per=2000),
        {"on_a_plan": '%"budget_amount":"%'},
    )
    mark = sa.text(
        "UPDATE receivable SET deferred = :cents WHERE account = :account AND bill_id = :bill AND kind = 'charge'"
    )
    deferred: dict[str, int] = {}
    for bill, account, total, content in bills:
        if (asked := json.loads(content).get("budget_amount")) is None:
            deferred[account] = 0
            continue
        deferred[account] = deferred.get(account, 0) + total - int(Decimal(asked) * 100)
        op.get_bind().execute(mark, {"cents": deferred[account], "account": account, "bill": bill})
