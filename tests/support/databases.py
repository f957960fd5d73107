"""Empty databases in the current format. Migrating takes longer than most tests, so it is done once."""

import shutil

from sqlalchemy import Engine, event

from tests.support.market import Market

_EMPTY_EVERY_TABLE = """
SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid();
SET session_replication_role = replica;  -- no triggers, and no foreign keys
DO $$ DECLARE name text; BEGIN
  FOR name IN SELECT tablename FROM pg_tables WHERE schemaname = 'public' AND tablename <> 'alembic_version' LOOP
    EXECUTE format('DELETE FROM %I', name);
  END LOOP;
  PERFORM setval(oid, 1, false) FROM pg_class WHERE relkind = 'S';
END $$
"""


class _CompiledOnce(dict):
    """SQLAlchemy compiles each statement anew for each engine, which would be a third of a test's time."""

    def get(self, key):
        return super().get((key[0].name, *key[1:]))

    def __setitem__(self, key, compiled):
        super().__setitem__((key[0].name, *key[1:]), compiled)


def share_compiled_statements():
    compiled = _CompiledOnce()
    event.listen(
        Engine, "engine_connect", lambda connection: connection.execution_options(compiled_cache=compiled)
    )


class SqliteDatabases:
    def __init__(self, folder):
        self._empty, self._sample = folder / "empty", folder / "sample"
        Market(self._empty).gateway.close()
        self.market_in(self._sample)[0].with_sample().gateway.close()

    def market_in(self, home, settings="", *, sample=False):
        """A market in a new home, with the URL of its database. With `sample`, on the default settings."""
        if sample:
            shutil.copytree(self._sample, home, dirs_exist_ok=True)
            return Market(home, settings).playing("pine", "harbor"), None
        home.mkdir(exist_ok=True)
        shutil.copy(self._empty / "gateway.db", home)
        return Market(home, settings), None

    def give_back(self, url):
        pass


class PostgresDatabases:
    """A database that is given back is emptied and used again, which is far quicker than making one."""

    def __init__(self, folder, server):
        self._server = server
        self._empty = server.new_database()
        Market(folder, database_url=server.url(self._empty)).gateway.close()
        self._used = []

    def market_in(self, home, settings="", *, sample=False):
        url = self._take()
        market = Market(home, settings, url)
        return market.with_sample() if sample else market, url

    def _take(self):
        if not self._used:
            return self._server.url(self._server.new_database(like=self._empty))
        name = self._used.pop()
        self._server.execute(name, _EMPTY_EVERY_TABLE)
        return self._server.url(name)

    def give_back(self, url):
        self._used.append(url.rpartition("/")[2])
