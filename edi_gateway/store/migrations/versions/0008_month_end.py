"""Closed months, the journal, and the logs that the exports read, filled in from what is stored."""

import json
from collections import Counter
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import groupby, islice
from typing import Any

import sqlalchemy as sa
from alembic import op

from edi_gateway.store.bulk import by_column, insert_rows

revision = "0008"
down_revision = "0007"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_INSTANT = sa.DateTime(timezone=True)
_OUT_OF_SERVICE = ("inactive", "disconnected", "closed", "moved-out")
_HEADING = ("posted", "owner", "kind", "debit", "credit", "age")
_OF_RECORD = ("supplier", "supplier_account", "billing_option", "in_service")


def upgrade() -> None:
    op.add_column("fee", sa.Column("incurred", sa.Date()))
    _partial_index("remittance_owed_back", "remittance", ["partner", "dated"], "owed_back > 0")
    _table(
        "closed_month",
        ["month"],
        month=sa.Date,
        closed_at=_INSTANT,
        closed_by=sa.String,
        last_entry=sa.BigInteger,
    )
    _table("export_file", ["name"], name=sa.String, kind=sa.String, cursor=sa.BigInteger)
    op.create_index("export_file_kind", "export_file", ["kind", "cursor"])
    _journal()
    _bill_events()
    _supply_changes()


def _journal() -> None:
    words = dict.fromkeys(("owner", "kind", "debit", "credit"), sa.String)
    table = _table(
        "journal_entry", ["id"], id=_ID, posted=sa.Date, **words, age=sa.Integer, amount=sa.BigInteger
    )
    op.create_index("ix_journal_entry_posted", "journal_entry", ["posted"])
    _partial_index("journal_entry_repaid", "journal_entry", ["owner", "posted"], "kind = 'repaid'")
    keys = {"day": sa.Date, "owner": sa.String, "book": sa.String}
    _table("book_balance", list(keys), **keys, amount=sa.BigInteger)  # the next entry fills it
    cents: Counter[tuple[Any, ...]] = Counter()
    for heading, amount in _amounts():
        cents[heading] += int(amount)
    op.bulk_insert(
        table, [dict(zip(_HEADING, each, strict=True), amount=n) for each, n in sorted(cents.items()) if n]
    )


def _amounts() -> Iterator[tuple[tuple[Any, ...], Any]]:
    keys = "e.posted, e.owner, e.kind, e.debit, e.credit, e.rule, r.dated"
    entries = f"SELECT {keys}, SUM(e.amount) FROM entry e LEFT JOIN receivable r ON r.id = e.receivable_id"
    for posted, owner, kind, debit, credit, rule, dated, amount in _rows(f"{entries} GROUP BY {keys}"):
        day, since = _day(posted), _day(dated or posted)
        age = min(max((day.year - since.year) * 12 + day.month - since.month, 0), 3)
        named = "late-charge" if (kind, rule) == ("cancel", "left-standing") else kind
        yield (day, owner, named, debit, credit, age), amount
    for dated, partner, amount in _rows(
        "SELECT dated, partner, SUM(amount) FROM fee GROUP BY dated, partner"
    ):
        yield (_day(dated), partner, "supplier-fee", "fees-owed", "fees-earned", 0), amount
    for dated, canceled, content in _rows("SELECT dated, cancelled, content FROM bill"):
        for share in json.loads(content)["shares"]:
            for when, scale in ((dated, 100), (canceled, -100)):
                if when:
                    heading = (_day(when), share["owner"], "sales-tax", "owner", "tax", 0)
                    yield heading, Decimal(share["tax"]) * scale


def _bill_events() -> None:
    _table("bill_event", ["id"], id=_ID, bill_id=sa.BigInteger, cancel=sa.Boolean)
    op.execute(
        "INSERT INTO bill_event (bill_id, cancel) SELECT id, cancel FROM ("
        "SELECT id, dated AS day, false AS cancel FROM bill UNION ALL SELECT id, "
        "CASE WHEN cancelled < dated THEN dated ELSE cancelled END, true FROM bill WHERE cancelled IS NOT NULL"
        ") AS events ORDER BY day, id, cancel"
    )


def _supply_changes() -> None:
    optional = ("supplier_account", "billing_option", "former_number")
    words = dict.fromkeys(("account", "number", "supplier", "cause", *optional), sa.String)
    others = {"effective": sa.Date, "in_service": sa.Boolean, "recorded_at": _INSTANT}
    table = _table("supply_change", ["id"], optional, id=_ID, **words, **others)
    op.create_index("ix_supply_change_account", "supply_change", ["account"])
    live = sa.text(
        "SELECT account, sequence, start, cause, supplier, supplier_account, billing_option, recorded_at "
        "FROM supply_event WHERE withdrawn_at IS NULL ORDER BY account, sequence"
    ).columns(start=sa.Date, recorded_at=_INSTANT)
    stored = op.get_bind().execute(live.execution_options(yield_per=2000))
    accounts = groupby(stored, key=lambda event: event.account)
    rows = (row for _, events in accounts for row in _changes(list(events)))
    while some := list(islice(rows, 2000)):
        insert_rows(op.get_bind(), table, by_column(some))


def _changes(events: list[Any]) -> Iterator[dict[str, Any]]:
    """One account's terms from each day on which they changed, as `Timeline.on` read them at this revision."""
    before: tuple[Any, ...] = ("standard-offer", None, None, True)
    for day, last in sorted({event.start: event for event in events}.items()):
        begun = [event for event in events if event.start <= day and event.cause != "changed"]
        if not begun:
            continue
        base = max(begun, key=lambda event: (event.start, event.sequence))
        number, option = base.supplier_account, base.billing_option
        for change in events:
            if (
                change.cause == "changed"
                and change.sequence > base.sequence
                and change.supplier == base.supplier
            ):
                number = change.supplier_account or number
                if base.start <= change.start <= day:
                    option = change.billing_option or option
        if (terms := (base.supplier, number, option, base.cause not in _OUT_OF_SERVICE)) != before:
            before = terms
            said = {"effective": day, "cause": last.cause, "recorded_at": last.recorded_at}
            yield dict(zip(_OF_RECORD, terms, strict=True), account=last.account, number=last.account, **said)


def _rows(sql: str) -> Iterator[Any]:
    yield from op.get_bind().execute(sa.text(sql).execution_options(yield_per=2000))


def _day(stored: object) -> date:
    return date.fromisoformat(str(stored))


def _table(table: str, key: list[str], optional: tuple[str, ...] = (), /, **types: Any) -> sa.Table:
    columns = (sa.Column(name, kind, nullable=name in optional) for name, kind in types.items())
    return op.create_table(table, *columns, sa.PrimaryKeyConstraint(*key))


def _partial_index(name: str, table: str, columns: list[str], where: str) -> None:
    op.create_index(name, table, columns, sqlite_where=sa.text(where), postgresql_where=sa.text(where))
