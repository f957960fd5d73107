"""The stored format: which version a database is at, and bringing it up to this release's."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection, MetaData, inspect, text

from edi_gateway.basics.errors import GatewayError
from edi_gateway.basics.progress import Progress, no_progress
from edi_gateway.store.database import Database
from stored import METADATA

if TYPE_CHECKING:
    from alembic.config import Config

MIGRATIONS = Path(__file__).parent / "migrations"


def versions() -> list[str]:
    """The revisions this release knows, oldest first. A migration's file name starts with its revision."""
    return sorted(file.name.partition("_")[0] for file in MIGRATIONS.glob("versions/[0-9]*.py"))


def stored_version(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.execute(text("SELECT version_num FROM alembic_version")).scalar()


def upgrade(database: Database, progress: Progress = no_progress) -> None:
    """Migrate in one transaction. Alembic is slow to import, so it is loaded only when there is work."""
    with database.reading() as connection:
        stored = stored_version(connection)
    if stored == versions()[-1]:
        return
    if stored is not None and stored not in versions():
        raise GatewayError(f"the database is in format {stored}, from a later release; install that release")
    from alembic import command

    steps = versions()[versions().index(stored) :] if stored else []  # a new database is made at once

    def reached(revision: str) -> None:
        if steps:
            progress("upgrading the database", steps.index(revision), len(steps))

    with database.writing() as connection:
        config = alembic_config(connection)
        config.attributes["after_each"] = [lambda step, **_: reached(step.up_revision_id)]
        reached(stored or "")
        command.upgrade(config, "head")
        if steps and database.is_postgres:
            # Autovacuum takes no notice of a new column, and without its statistics the plans are guesses.
            connection.execute(text("ANALYZE"))
    if steps:
        progress("upgrading the database", len(steps), len(steps))


def alembic_config(connection: Connection) -> "Config":
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    return config


def metadata() -> MetaData:
    """Every table of the product: each package that owns some keeps them in its `tables` module."""
    package = Path(__file__).parents[1]
    for module in sorted(package.glob("**/tables.py")):
        import_module(".".join(module.relative_to(package.parent).with_suffix("").parts))
    import_module("outbound.tables")
    import_module("partners.tables")
    for table in METADATA.tables.values():
        for index in table.indexes:  # said where it is declared, this would load the dialect at every start
            if (where := index.dialect_options["sqlite"]["where"]) is not None:
                index.dialect_options["postgresql"]["where"] = where
    return METADATA
