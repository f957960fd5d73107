"""The first stored format. Exact numbers are scaled integers; instants are UTC."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    _make_tables()
    _forbid_changing("entry")


def _forbid_changing(table: str) -> None:
    refusal = "'the ledger only grows: correct it with a new entry'"
    if op.get_bind().dialect.name == "sqlite":
        for verb in ("UPDATE", "DELETE"):
            op.execute(
                f"CREATE TRIGGER {table}_no_{verb.lower()} BEFORE {verb} ON {table} "
                f"BEGIN SELECT RAISE(ABORT, {refusal}); END"
            )
        return
    op.execute(
        f"CREATE FUNCTION {table}_only_grows() RETURNS trigger LANGUAGE plpgsql "
        f"AS $$ BEGIN RAISE EXCEPTION {refusal}; END $$"
    )
    op.execute(
        f"CREATE TRIGGER {table}_only_grows BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} "
        f"EXECUTE FUNCTION {table}_only_grows()"
    )


def _make_tables() -> None:
    op.create_table(
        "access_token",
        sa.Column("id", _ID, nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("role", sa.String(), nullable=False),
        sa.Column("partner", sa.String()),
        sa.Column("digest", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("created_by", sa.String(), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True)),
        sa.Column("revoked_at", sa.DateTime(timezone=True)),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_access_token_digest", "access_token", ["digest"], unique=True)
    op.create_table(
        "account",
        sa.Column("number", sa.String(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("district", sa.String(), nullable=False),
        sa.Column("cycle", sa.String(), nullable=False),
        sa.Column("address", sa.String()),
        sa.Column("city", sa.String()),
        sa.Column("state", sa.String()),
        sa.Column("zip", sa.String()),
        sa.Column("icap_kw", sa.BigInteger()),
        sa.Column("net_billing", sa.Boolean(), nullable=False),
        sa.Column("budget_plan", sa.Boolean(), nullable=False),
        sa.Column("budget_amount", sa.BigInteger()),
        sa.Column("tax_exempt_percent", sa.BigInteger(), nullable=False),
        sa.Column("summary_account", sa.String()),
        sa.Column("arrearage_program", sa.Date()),
        sa.PrimaryKeyConstraint("number"),
    )
    op.create_index("account_name", "account", ["name", "number"])
    op.create_index(
        "account_summary",
        "account",
        ["summary_account"],
        sqlite_where=sa.text("summary_account IS NOT NULL"),
        postgresql_where=sa.text("summary_account IS NOT NULL"),
    )
    op.create_table(
        "ach_file",
        sa.Column("id", _ID, nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("dated", sa.Date(), nullable=False),
        sa.Column("total", sa.BigInteger(), nullable=False),
        sa.Column("sealed", sa.String(), nullable=False),
        sa.Column("state", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "alert_mark",
        sa.Column("channel", sa.String(), nullable=False),
        sa.Column("last_exception", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("channel"),
    )
    op.create_table(
        "audit_entry",
        sa.Column("id", _ID, nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("actor", sa.String(), nullable=False),
        sa.Column("action", sa.String(), nullable=False),
        sa.Column("subject", sa.String(), nullable=False),
        sa.Column("details", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_audit_entry_actor", "audit_entry", ["actor"])
    op.create_index("ix_audit_entry_subject", "audit_entry", ["subject"])
    op.create_table(
        "certification",
        sa.Column("partner", sa.String(), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("after_document", sa.BigInteger(), nullable=False),
        sa.Column("after_file", sa.BigInteger(), nullable=False),
        sa.Column("promoted_at", sa.DateTime(timezone=True)),
        sa.Column("promoted_by", sa.String()),
        sa.Column("sandbox", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("partner"),
    )
    op.create_table(
        "connection_attempt",
        sa.Column("id", _ID, nullable=False),
        sa.Column("mailbox", sa.String(), nullable=False),
        sa.Column("purpose", sa.String(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("error", sa.String()),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("connection_attempt_mailbox", "connection_attempt", ["mailbox", "id"])
    op.create_table(
        "control_number",
        sa.Column("partner", sa.String(), nullable=False),
        sa.Column("test", sa.Boolean(), nullable=False),
        sa.Column("last", sa.Integer(), nullable=False),
        sa.Column("skipped", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("partner", "test"),
    )
    op.create_table(
        "counter",
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("last", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "credential",
        sa.Column("address", sa.String(), nullable=False),
        sa.Column("sealed", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("address"),
    )
    op.create_table(
        "cycle_read",
        sa.Column("district", sa.String(), nullable=False),
        sa.Column("cycle", sa.String(), nullable=False),
        sa.Column("read_date", sa.Date(), nullable=False),
        sa.PrimaryKeyConstraint("district", "cycle", "read_date"),
    )
    op.create_table(
        "direct_payment",
        sa.Column("id", _ID, nullable=False),
        sa.Column("partner", sa.String(), nullable=False),
        sa.Column("account", sa.String(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("amount", sa.BigInteger(), nullable=False),
        sa.Column("reference", sa.String()),
        sa.Column("applied", sa.BigInteger(), nullable=False),
        sa.Column("reported_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("status", sa.String(), nullable=False),
        sa.Column("disputed_at", sa.DateTime(timezone=True)),
        sa.Column("dispute", sa.String()),
        sa.Column("corrects", sa.BigInteger()),
        sa.Column("late_charges_removed", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(
        "direct_payment_disputed",
        "direct_payment",
        ["id"],
        sqlite_where=sa.text("status = 'disputed'"),
        postgresql_where=sa.text("status = 'disputed'"),
    )
    op.create_index("ix_direct_payment_account", "direct_payment", ["account"])
    op.create_index("ix_direct_payment_reported_at", "direct_payment", ["reported_at"])
    op.create_table(
        "entry",
        sa.Column("id", _ID, nullable=False),
        sa.Column("account", sa.String()),
        sa.Column("owner", sa.String(), nullable=False),
        sa.Column("posted", sa.Date(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("debit", sa.String(), nullable=False),
        sa.Column("credit", sa.String(), nullable=False),
        sa.Column("amount", sa.BigInteger(), nullable=False),
        sa.Column("receivable_id", sa.BigInteger()),
        sa.Column("payment_id", sa.String()),
        sa.Column("direct_payment_id", sa.BigInteger()),
        sa.Column("rule", sa.String()),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("entry_account", "entry", ["account", "id"])
    op.create_table(
        "exception_item",
        sa.Column("id", _ID, nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("subject", sa.String(), nullable=False),
        sa.Column("cause", sa.String(), nullable=False),
        sa.Column("fix", sa.String(), nullable=False),
        sa.Column("partner", sa.String()),
        sa.Column("account", sa.String()),
        sa.Column("inbound_file_id", sa.BigInteger()),
        sa.Column("inbound_document_id", sa.BigInteger()),
        sa.Column("outbound_file_id", sa.BigInteger()),
        sa.Column("outbound_document_id", sa.BigInteger()),
        sa.Column("opened_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("resolved_at", sa.DateTime(timezone=True)),
        sa.Column("resolution", sa.String()),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(
        "exception_item_open",
        "exception_item",
        ["kind", "subject"],
        unique=True,
        sqlite_where=sa.text("resolved_at IS NULL"),
        postgresql_where=sa.text("resolved_at IS NULL"),
    )
    op.create_index("ix_exception_item_account", "exception_item", ["account"])
    op.create_index("ix_exception_item_subject", "exception_item", ["subject"])
    op.create_table(
        "fee",
        sa.Column("id", _ID, nullable=False),
        sa.Column("partner", sa.String(), nullable=False),
        sa.Column("dated", sa.Date(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("amount", sa.BigInteger(), nullable=False),
        sa.Column("account", sa.String()),
        sa.Column("note", sa.String()),
        sa.Column("once", sa.String()),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(
        "fee_once",
        "fee",
        ["once"],
        unique=True,
        sqlite_where=sa.text("once IS NOT NULL"),
        postgresql_where=sa.text("once IS NOT NULL"),
    )
    op.create_index("fee_partner", "fee", ["partner", "dated"])
    op.create_table(
        "idempotency_key",
        sa.Column("actor", sa.String(), nullable=False),
        sa.Column("key", sa.String(), nullable=False),
        sa.Column("request_digest", sa.String(), nullable=False),
        sa.Column("reply", sa.String(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("actor", "key"),
    )
    op.create_table(
        "inbound_file",
        sa.Column("id", _ID, nullable=False),
        sa.Column("source", sa.String(), nullable=False),
        sa.Column("partner", sa.String()),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("mailbox_time", sa.DateTime(timezone=True), nullable=False),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("sha256", sa.String(), nullable=False),
        sa.Column("status", sa.String(), nullable=False),
        sa.Column("released_for", sa.String()),
        sa.Column("compressed", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(
        "inbound_file_waiting",
        "inbound_file",
        ["id"],
        sqlite_where=sa.text("status <> 'read'"),
        postgresql_where=sa.text("status <> 'read'"),
    )
    op.create_index("ix_inbound_file_name", "inbound_file", ["name"])
    op.create_index("ix_inbound_file_partner", "inbound_file", ["partner"])
    op.create_index("ix_inbound_file_received_at", "inbound_file", ["received_at"])
    op.create_index("ix_inbound_file_sha256", "inbound_file", ["sha256"])
    op.create_table(
        "job_state",
        sa.Column("job", sa.String(), nullable=False),
        sa.Column("done_through", sa.DateTime(timezone=True), nullable=False),
        sa.Column("failures", sa.Integer(), nullable=False),
        sa.Column("retry_at", sa.DateTime(timezone=True)),
        sa.PrimaryKeyConstraint("job"),
    )
    op.create_table(
        "loss_factor",
        sa.Column("district", sa.String(), nullable=False),
        sa.Column("effective", sa.Date(), nullable=False),
        sa.Column("voltage", sa.String(), nullable=False),
        sa.Column("month", sa.Integer(), nullable=False),
        sa.Column("factor", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("district", "effective", "voltage", "month"),
    )
    op.create_table(
        "nonstandard_request",
        sa.Column("id", _ID, nullable=False),
        sa.Column("partner", sa.String(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("description", sa.String(), nullable=False),
        sa.Column("account", sa.String()),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("estimate_due", sa.Date()),
        sa.Column("status", sa.String(), nullable=False),
        sa.Column("estimated_on", sa.Date()),
        sa.Column("price", sa.BigInteger()),
        sa.Column("ready_by", sa.Date()),
        sa.Column("in_advance", sa.Boolean(), nullable=False),
        sa.Column("charged", sa.BigInteger(), nullable=False),
        sa.Column("closed_on", sa.Date()),
        sa.Column("note", sa.String()),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "outbound_document",
        sa.Column("id", _ID, nullable=False),
        sa.Column("partner", sa.String(), nullable=False),
        sa.Column("test", sa.Boolean(), nullable=False),
        sa.Column("set_type", sa.String(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("reference", sa.String()),
        sa.Column("account", sa.String()),
        sa.Column("answers", sa.BigInteger()),
        sa.Column("note", sa.String()),
        sa.Column("route", sa.String()),
        sa.Column("copy_of", sa.BigInteger()),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("file_id", sa.BigInteger()),
        sa.Column("position", sa.Integer()),
        sa.Column("refused", sa.String()),
        sa.Column("body", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_outbound_document_account", "outbound_document", ["account"])
    op.create_index("ix_outbound_document_reference", "outbound_document", ["reference"])
    op.create_index("outbound_document_answers", "outbound_document", ["answers"])
    op.create_index(
        "outbound_document_copy",
        "outbound_document",
        ["copy_of"],
        sqlite_where=sa.text("copy_of IS NOT NULL"),
        postgresql_where=sa.text("copy_of IS NOT NULL"),
    )
    op.create_index("outbound_document_file", "outbound_document", ["file_id", "position"])
    op.create_index("outbound_document_kind", "outbound_document", ["kind", "created_at", "partner"])
    op.create_index(
        "outbound_document_partner", "outbound_document", ["partner", "created_at", "kind", "test"]
    )
    op.create_index("outbound_document_time", "outbound_document", ["created_at", "id"])
    op.create_table(
        "outbound_file",
        sa.Column("id", _ID, nullable=False),
        sa.Column("partner", sa.String(), nullable=False),
        sa.Column("test", sa.Boolean(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("set_type", sa.String()),
        sa.Column("control", sa.Integer()),
        sa.Column("documents", sa.Integer(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("sha256", sa.String(), nullable=False),
        sa.Column("state", sa.String(), nullable=False),
        sa.Column("staged_in", sa.String()),
        sa.Column("resends", sa.Integer(), nullable=False),
        sa.Column("delivered_at", sa.DateTime(timezone=True)),
        sa.Column("resent_at", sa.DateTime(timezone=True)),
        sa.Column("acknowledgment", sa.String()),
        sa.Column("compressed", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_outbound_file_created_at", "outbound_file", ["created_at"])
    op.create_index("ix_outbound_file_name", "outbound_file", ["name"])
    op.create_index(
        "outbound_file_awaited",
        "outbound_file",
        ["id"],
        sqlite_where=sa.text("acknowledgment = 'awaited'"),
        postgresql_where=sa.text("acknowledgment = 'awaited'"),
    )
    op.create_index("outbound_file_control", "outbound_file", ["partner", "test", "control"], unique=True)
    op.create_index(
        "outbound_file_undelivered",
        "outbound_file",
        ["id"],
        sqlite_where=sa.text("state <> 'delivered'"),
        postgresql_where=sa.text("state <> 'delivered'"),
    )
    op.create_table(
        "partner",
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("profile", sa.String(), nullable=False),
        sa.Column("bank_sealed", sa.String()),
        sa.Column("bank_masked", sa.String()),
        sa.Column("new_bank_sealed", sa.String()),
        sa.Column("new_bank_masked", sa.String()),
        sa.Column("new_bank_asked_by", sa.String()),
        sa.Column("updated_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "passed_scenario",
        sa.Column("partner", sa.String(), nullable=False),
        sa.Column("scenario", sa.String(), nullable=False),
        sa.Column("passed_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("evidence", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("partner", "scenario"),
    )
    op.create_table(
        "payment",
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("sequence", sa.BigInteger(), nullable=False),
        sa.Column("source", sa.String(), nullable=False),
        sa.Column("account", sa.String(), nullable=False),
        sa.Column("fed_account", sa.String()),
        sa.Column("dated", sa.Date(), nullable=False),
        sa.Column("amount", sa.BigInteger(), nullable=False),
        sa.Column("returns", sa.String()),
        sa.Column("status", sa.String(), nullable=False),
        sa.Column("unapplied", sa.BigInteger(), nullable=False),
        sa.Column("reserved", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("payment_account", "payment", ["account", "dated"])
    op.create_index(
        "payment_credit",
        "payment",
        ["account"],
        sqlite_where=sa.text("unapplied <> 0 OR reserved <> 0"),
        postgresql_where=sa.text("unapplied <> 0 OR reserved <> 0"),
    )
    op.create_index(
        "payment_returns",
        "payment",
        ["returns"],
        sqlite_where=sa.text("returns IS NOT NULL"),
        postgresql_where=sa.text("returns IS NOT NULL"),
    )
    op.create_index(
        "payment_waiting",
        "payment",
        ["account"],
        sqlite_where=sa.text("status IN ('waiting', 'suspense')"),
        postgresql_where=sa.text("status IN ('waiting', 'suspense')"),
    )
    op.create_table(
        "price_list",
        sa.Column("id", _ID, nullable=False),
        sa.Column("supplier", sa.String(), nullable=False),
        sa.Column("code", sa.String(), nullable=False),
        sa.Column("effective", sa.Date(), nullable=False),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("charges", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "profile_hour",
        sa.Column("district", sa.String(), nullable=False),
        sa.Column("effective", sa.Date(), nullable=False),
        sa.Column("load_class", sa.String(), nullable=False),
        sa.Column("month", sa.Integer(), nullable=False),
        sa.Column("day_type", sa.String(), nullable=False),
        sa.Column("hour_ending", sa.Integer(), nullable=False),
        sa.Column("kw", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("district", "effective", "load_class", "month", "day_type", "hour_ending"),
    )
    op.create_table(
        "remit_line",
        sa.Column("id", _ID, nullable=False),
        sa.Column("partner", sa.String(), nullable=False),
        sa.Column("account", sa.String(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("cash", sa.Boolean(), nullable=False),
        sa.Column("amount", sa.BigInteger(), nullable=False),
        sa.Column("posted", sa.Date(), nullable=False),
        sa.Column("payment_id", sa.String()),
        sa.Column("direct_payment_id", sa.BigInteger()),
        sa.Column("remittance_id", sa.BigInteger()),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_remit_line_account", "remit_line", ["account"])
    op.create_index(
        "remit_line_direct",
        "remit_line",
        ["direct_payment_id"],
        sqlite_where=sa.text("direct_payment_id IS NOT NULL"),
        postgresql_where=sa.text("direct_payment_id IS NOT NULL"),
    )
    op.create_index("remit_line_remittance", "remit_line", ["remittance_id"])
    op.create_table(
        "remittance",
        sa.Column("id", _ID, nullable=False),
        sa.Column("partner", sa.String(), nullable=False),
        sa.Column("reference", sa.String(), nullable=False),
        sa.Column("dated", sa.Date(), nullable=False),
        sa.Column("cash", sa.Boolean(), nullable=False),
        sa.Column("total", sa.BigInteger(), nullable=False),
        sa.Column("ach_file_id", sa.BigInteger()),
        sa.Column("ach_trace", sa.String()),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("reference"),
    )
    op.create_index("ix_remittance_ach_trace", "remittance", ["ach_trace"])
    op.create_table(
        "run",
        sa.Column("id", _ID, nullable=False),
        sa.Column("job", sa.String(), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("finished_at", sa.DateTime(timezone=True)),
        sa.Column("status", sa.String(), nullable=False),
        sa.Column("idle", sa.Boolean(), nullable=False),
        sa.Column("worker", sa.String()),
        sa.Column("lock", sa.String()),
        sa.Column("shared_step", sa.String()),
        sa.Column("rules", sa.String()),
        sa.Column("summary", sa.String()),
        sa.Column("error", sa.String()),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_run_job", "run", ["job"])
    op.create_index(
        "run_running",
        "run",
        ["id"],
        sqlite_where=sa.text("status = 'running'"),
        postgresql_where=sa.text("status = 'running'"),
    )
    op.create_table(
        "settlement_run",
        sa.Column("id", _ID, nullable=False),
        sa.Column("district", sa.String(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("start", sa.Date(), nullable=False),
        sa.Column("end", sa.Date(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("made_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("made_by", sa.String(), nullable=False),
        sa.Column("due_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("mwh", sa.BigInteger(), nullable=False),
        sa.Column("warnings", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(
        "settlement_run_version", "settlement_run", ["district", "kind", "start", "version"], unique=True
    )
    op.create_table(
        "system_load",
        sa.Column("district", sa.String(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("hour_ending", sa.String(), nullable=False),
        sa.Column("mwh", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("district", "day", "hour_ending"),
    )
    op.create_table(
        "arrangement",
        sa.Column("id", _ID, nullable=False),
        sa.Column("account", sa.String(), nullable=False),
        sa.Column("instalment", sa.BigInteger(), nullable=False),
        sa.Column("instalments", sa.Integer(), nullable=False),
        sa.Column("first_due", sa.Date(), nullable=False),
        sa.Column("began", sa.Date(), nullable=False),
        sa.Column("ended", sa.Date()),
        sa.ForeignKeyConstraint(
            ["account"],
            ["account.number"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_arrangement_account", "arrangement", ["account"])
    op.create_table(
        "bill",
        sa.Column("id", _ID, nullable=False),
        sa.Column("account", sa.String(), nullable=False),
        sa.Column("dated", sa.Date(), nullable=False),
        sa.Column("due", sa.Date(), nullable=False),
        sa.Column("start", sa.Date(), nullable=False),
        sa.Column("end", sa.Date(), nullable=False),
        sa.Column("total", sa.BigInteger(), nullable=False),
        sa.Column("content", sa.String(), nullable=False),
        sa.Column("replaces", sa.BigInteger()),
        sa.Column("cancelled", sa.Date()),
        sa.ForeignKeyConstraint(
            ["account"],
            ["account.number"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("bill_account", "bill", ["account", "dated"])
    op.create_table(
        "delivery_attempt",
        sa.Column("id", _ID, nullable=False),
        sa.Column("file_id", sa.BigInteger(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("error", sa.String()),
        sa.ForeignKeyConstraint(
            ["file_id"],
            ["outbound_file.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_delivery_attempt_file_id", "delivery_attempt", ["file_id"])
    op.create_table(
        "inbound_interchange",
        sa.Column("id", _ID, nullable=False),
        sa.Column("file_id", sa.BigInteger(), nullable=False),
        sa.Column("partner", sa.String(), nullable=False),
        sa.Column("test", sa.Boolean(), nullable=False),
        sa.Column("control", sa.Integer(), nullable=False),
        sa.Column("digest", sa.String(), nullable=False),
        sa.Column("accepted", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["file_id"],
            ["inbound_file.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("inbound_interchange_control", "inbound_interchange", ["partner", "test", "control"])
    op.create_index("ix_inbound_interchange_file_id", "inbound_interchange", ["file_id"])
    op.create_table(
        "interval_day",
        sa.Column("account", sa.String(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("meter", sa.String(), nullable=False),
        sa.Column("minutes", sa.Integer(), nullable=False),
        sa.Column("packed", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["account"],
            ["account.number"],
        ),
        sa.PrimaryKeyConstraint("account", "day", "meter"),
    )
    op.create_table(
        "pending_order",
        sa.Column("id", _ID, nullable=False),
        sa.Column("account", sa.String(), nullable=False),
        sa.Column("partner", sa.String(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("file_date", sa.Date(), nullable=False),
        sa.Column("service_date", sa.Date(), nullable=False),
        sa.Column("status", sa.String(), nullable=False),
        sa.Column("request_id", sa.BigInteger()),
        sa.Column("reference", sa.String()),
        sa.Column("supplier_account", sa.String()),
        sa.Column("billing_option", sa.String()),
        sa.Column("bill_codes", sa.String()),
        sa.Column("registered_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["account"],
            ["account.number"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_pending_order_account", "pending_order", ["account"])
    op.create_table(
        "read",
        sa.Column("id", _ID, nullable=False),
        sa.Column("account", sa.String(), nullable=False),
        sa.Column("meter", sa.String(), nullable=False),
        sa.Column("start", sa.Date(), nullable=False),
        sa.Column("end", sa.Date(), nullable=False),
        sa.Column("kwh", sa.BigInteger(), nullable=False),
        sa.Column("others", sa.String()),
        sa.Column("max_kw", sa.BigInteger()),
        sa.Column("generated_kwh", sa.BigInteger()),
        sa.Column("net_kwh", sa.BigInteger()),
        sa.Column("estimated", sa.Boolean(), nullable=False),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("status", sa.String(), nullable=False),
        sa.Column("rate", sa.String()),
        sa.Column("bill_id", sa.BigInteger()),
        sa.Column("loaded_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["account"],
            ["account.number"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("read_account", "read", ["account", "end"])
    op.create_index(
        "read_waiting",
        "read",
        ["account"],
        sqlite_where=sa.text("status IN ('waiting', 'held')"),
        postgresql_where=sa.text("status IN ('waiting', 'held')"),
    )
    op.create_table(
        "receivable",
        sa.Column("id", _ID, nullable=False),
        sa.Column("account", sa.String(), nullable=False),
        sa.Column("owner", sa.String(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("description", sa.String()),
        sa.Column("bill_id", sa.BigInteger()),
        sa.Column("dated", sa.Date(), nullable=False),
        sa.Column("due", sa.Date()),
        sa.Column("amount", sa.BigInteger(), nullable=False),
        sa.Column("balance", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["account"],
            ["account.number"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("receivable_account", "receivable", ["account", "dated"])
    op.create_index(
        "receivable_open",
        "receivable",
        ["account", "owner", "due", "balance"],
        sqlite_where=sa.text("balance <> 0"),
        postgresql_where=sa.text("balance <> 0"),
    )
    op.create_index(
        "receivable_unbilled",
        "receivable",
        ["account"],
        sqlite_where=sa.text("due IS NULL"),
        postgresql_where=sa.text("due IS NULL"),
    )
    op.create_table(
        "service",
        sa.Column("account", sa.String(), nullable=False),
        sa.Column("meter", sa.String(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("rate", sa.String(), nullable=False),
        sa.Column("max_kw", sa.BigInteger()),
        sa.Column("telemetered", sa.Boolean(), nullable=False),
        sa.Column("terms", sa.String(), nullable=False),
        sa.Column("removed", sa.Date()),
        sa.ForeignKeyConstraint(
            ["account"],
            ["account.number"],
        ),
        sa.PrimaryKeyConstraint("account", "meter"),
    )
    op.create_index("ix_service_meter", "service", ["meter"])
    op.create_table(
        "settled_hour",
        sa.Column("run_id", sa.BigInteger(), nullable=False),
        sa.Column("partner", sa.String(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("load_asset", sa.String()),
        sa.Column("mwh", sa.BigInteger(), nullable=False),
        sa.Column("daily_mwh", sa.BigInteger()),
        sa.ForeignKeyConstraint(
            ["run_id"],
            ["settlement_run.id"],
        ),
        sa.PrimaryKeyConstraint("run_id", "partner", "start"),
    )
    op.create_table(
        "settlement_inputs",
        sa.Column("run_id", sa.BigInteger(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("packed", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["run_id"],
            ["settlement_run.id"],
        ),
        sa.PrimaryKeyConstraint("run_id", "day"),
    )
    op.create_table(
        "settlement_mail",
        sa.Column("id", _ID, nullable=False),
        sa.Column("run_id", sa.BigInteger(), nullable=False),
        sa.Column("partner", sa.String()),
        sa.Column("address", sa.String()),
        sa.Column("sent_at", sa.DateTime(timezone=True)),
        sa.ForeignKeyConstraint(
            ["run_id"],
            ["settlement_run.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(
        "settlement_mail_waiting",
        "settlement_mail",
        ["id"],
        sqlite_where=sa.text("sent_at IS NULL"),
        postgresql_where=sa.text("sent_at IS NULL"),
    )
    op.create_table(
        "supply_event",
        sa.Column("account", sa.String(), nullable=False),
        sa.Column("sequence", sa.Integer(), nullable=False),
        sa.Column("start", sa.Date(), nullable=False),
        sa.Column("supplier", sa.String(), nullable=False),
        sa.Column("cause", sa.String(), nullable=False),
        sa.Column("supplier_account", sa.String()),
        sa.Column("billing_option", sa.String()),
        sa.Column("bill_codes", sa.String()),
        sa.Column("leaver", sa.String()),
        sa.Column("actual_read", sa.Boolean(), nullable=False),
        sa.Column("fee", sa.String()),
        sa.Column("reference", sa.String()),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("withdrawn_at", sa.DateTime(timezone=True)),
        sa.ForeignKeyConstraint(
            ["account"],
            ["account.number"],
        ),
        sa.PrimaryKeyConstraint("account", "sequence"),
    )
    op.create_index("ix_supply_event_supplier", "supply_event", ["supplier"])
    op.create_index("ix_supply_event_supplier_account", "supply_event", ["supplier_account"])
    op.create_index(
        "supply_event_fee",
        "supply_event",
        ["start"],
        sqlite_where=sa.text("fee IS NOT NULL"),
        postgresql_where=sa.text("fee IS NOT NULL"),
    )
    op.create_table(
        "telemetering",
        sa.Column("id", _ID, nullable=False),
        sa.Column("account", sa.String(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("meter", sa.String(), nullable=False),
        sa.Column("partner", sa.String(), nullable=False),
        sa.Column("phone_line", sa.String(), nullable=False),
        sa.Column("start", sa.Date(), nullable=False),
        sa.Column("end", sa.Date()),
        sa.Column("next_fee", sa.Date()),
        sa.ForeignKeyConstraint(
            ["account"],
            ["account.number"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_telemetering_account", "telemetering", ["account"])
    op.create_index(
        "telemetering_fee",
        "telemetering",
        ["next_fee"],
        sqlite_where=sa.text("next_fee IS NOT NULL"),
        postgresql_where=sa.text("next_fee IS NOT NULL"),
    )
    op.create_table(
        "bill_share",
        sa.Column("bill_id", sa.BigInteger(), nullable=False),
        sa.Column("supplier", sa.String(), nullable=False),
        sa.Column("cancel", sa.Boolean(), nullable=False),
        sa.Column("dated", sa.Date(), nullable=False),
        sa.Column("charges", sa.BigInteger(), nullable=False),
        sa.Column("tax", sa.BigInteger(), nullable=False),
        sa.Column("late_charge", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["bill_id"],
            ["bill.id"],
        ),
        sa.PrimaryKeyConstraint("bill_id", "supplier", "cancel"),
    )
    op.create_index("bill_share_supplier", "bill_share", ["supplier", "dated"])
    op.create_table(
        "inbound_document",
        sa.Column("id", _ID, nullable=False),
        sa.Column("interchange_id", sa.BigInteger(), nullable=False),
        sa.Column("partner", sa.String(), nullable=False),
        sa.Column("test", sa.Boolean(), nullable=False),
        sa.Column("set_type", sa.String(), nullable=False),
        sa.Column("group_control", sa.String(), nullable=False),
        sa.Column("control", sa.String(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("reference", sa.String()),
        sa.Column("account", sa.String()),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("status", sa.String(), nullable=False),
        sa.Column("answered", sa.Integer(), nullable=False),
        sa.Column("findings", sa.String()),
        sa.Column("body", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["interchange_id"],
            ["inbound_interchange.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("inbound_document_kind", "inbound_document", ["kind", "received_at", "partner"])
    op.create_index(
        "inbound_document_partner", "inbound_document", ["partner", "received_at", "kind", "test"]
    )
    op.create_index(
        "inbound_document_waiting",
        "inbound_document",
        ["id"],
        sqlite_where=sa.text("status = 'waiting'"),
        postgresql_where=sa.text("status = 'waiting'"),
    )
    op.create_index("ix_inbound_document_account", "inbound_document", ["account"])
    op.create_index("ix_inbound_document_group_control", "inbound_document", ["group_control"])
    op.create_index("ix_inbound_document_interchange_id", "inbound_document", ["interchange_id"])
    op.create_index("ix_inbound_document_received_at", "inbound_document", ["received_at"])
    op.create_index("ix_inbound_document_reference", "inbound_document", ["reference"])
