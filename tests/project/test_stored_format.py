import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text

from edi_gateway.basics.errors import GatewayError
from edi_gateway.store import schema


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
