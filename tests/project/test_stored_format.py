import hashlib
import zlib

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text

from edi_gateway.basics.errors import GatewayError
from edi_gateway.market.billing.tables import Bill
from edi_gateway.store import schema
from outbound.tables import OutboundDocument
from tests.market.billing.customers import FLAT, with_flat_account
from tests.support.plain_text import store_as_text


def test_the_migrations_make_the_tables_that_the_code_declares(new_market):
    with new_market().gateway.database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata()) == []


def test_a_database_from_a_later_release_is_left_alone(new_market):
    database = new_market().gateway.database

    def mark(version):
        with database.writing() as connection:
            connection.execute(text("UPDATE alembic_version SET version_num = :v"), {"v": version})

    mark("9999")
    try:
        with pytest.raises(GatewayError, match="format 9999, from a later release"):
            schema.upgrade(database)
    finally:
        mark(schema.versions()[-1])


def test_the_phrases_that_unpack_stored_bills_and_documents_never_change():
    phrases = Bill.content.type.phrases + OutboundDocument.body.type.phrases
    assert hashlib.sha256(phrases).hexdigest().startswith("7a465e5f62e0f373")


@pytest.mark.sqlite_only
def test_bills_and_documents_are_stored_small_and_read_the_same_as_text(market):
    with_flat_account(market).bill(FLAT, "03-15", "04-14", 500)
    sizes = text("SELECT length(content), length(body) FROM bill, outbound_document WHERE kind = '810'")
    with market.gateway.write() as work:
        rows, (packed,) = (work.all(Bill), work.all(OutboundDocument)), work.rows(sizes)
        store_as_text(work.connection)
        assert (work.all(Bill), work.all(OutboundDocument)) == rows
        assert all(2 * small < plain for small, plain in zip(packed, work.rows(sizes)[0], strict=True))


@pytest.mark.sqlite_only
def test_a_bill_that_zlib_compressed_reads_the_same(market):
    with_flat_account(market).bill(FLAT, "03-15", "04-14", 500)
    with market.gateway.write() as work:
        (bill,), packer = work.all(Bill), zlib.compressobj(zdict=Bill.content.type.phrases)
        stored = packer.compress(bill.content.encode()) + packer.flush()
        work.connection.execute(text("UPDATE bill SET content = :stored"), {"stored": stored})
        assert work.all(Bill) == [bill]


@pytest.mark.sqlite_only
def test_a_compressed_bill_that_is_cut_short_is_never_read_as_whole(market):
    with_flat_account(market).bill(FLAT, "03-15", "04-14", 500)
    with market.gateway.rehearse() as work:
        work.connection.execute(text("UPDATE bill SET content = substr(content, 1, length(content) - 1)"))
        with pytest.raises(ValueError, match="damaged"):
            work.all(Bill)
