"""A test that uses `market` or `new_market` runs on SQLite, and every sixth of a module on a real PostgreSQL too.

EDI_GATEWAY_TEST_DATABASES=postgres (or sqlite) runs them all on that one alone, as `make soak` does. The marks
`sqlite_only` and `postgres_only` hold one test, or a module, to one database.
"""

import gc
import itertools
import os
import shutil

import pytest
from hypothesis import HealthCheck, settings

from tests.support.databases import PostgresDatabases, SqliteDatabases, share_compiled_statements
from tests.support.servers import Postgres

# Property tests are seeded: the same examples on every machine. HYPOTHESIS_PROFILE=explore hunts for new ones.
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("explore", database=None, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))

DATABASES = ("sqlite", "postgres")
_MOST_MARKETS = 4

# The tests never touch the home or the database of whoever runs them.
for variable in ("EDI_GATEWAY_DATABASE_URL", "EDI_GATEWAY_HOME"):
    os.environ.pop(variable, None)


def pytest_configure(config):
    share_compiled_statements()
    gc.set_threshold(100_000)  # the usual rounds of collection would be a tenth of the time
    config.addinivalue_line("markers", "long: runs on PostgreSQL only when that is asked for")
    for name in DATABASES:
        config.addinivalue_line("markers", f"{name}_only: runs on {name} and on no other database")


def pytest_generate_tests(metafunc):
    if "database" in metafunc.fixturenames:
        asked = os.environ.get("EDI_GATEWAY_TEST_DATABASES", "").replace(",", " ").split()
        chosen = asked or DATABASES
        if unknown := set(chosen) - set(DATABASES):
            raise pytest.UsageError(f"EDI_GATEWAY_TEST_DATABASES: {min(unknown)} is not one of {DATABASES}")
        only = [name for name in DATABASES if metafunc.definition.get_closest_marker(f"{name}_only")]
        tests = [name for name in vars(metafunc.module) if name.startswith("test_")]
        if not (asked or only) and (
            tests.index(metafunc.definition.name) % 6 or metafunc.definition.get_closest_marker("long")
        ):
            only = ["sqlite"]
        left_out = pytest.mark.skip(reason="left out by EDI_GATEWAY_TEST_DATABASES")
        names = [pytest.param(name, marks=() if name in chosen else left_out) for name in only or chosen]
        metafunc.parametrize("database", names)


@pytest.fixture(scope="session")
def postgres():
    """The server: one for each process that runs tests."""
    server = Postgres()
    yield server
    server.remove()


@pytest.fixture(scope="session")
def sqlite_databases(tmp_path_factory):
    return SqliteDatabases(tmp_path_factory.mktemp("empty"))


@pytest.fixture(scope="session")
def postgres_databases(tmp_path_factory, postgres):
    return PostgresDatabases(tmp_path_factory.mktemp("empty"), postgres)


@pytest.fixture
def new_market(request, tmp_path, database):
    """Makes empty markets, each with its own home and any settings. Only the last four stay usable."""
    databases = request.getfixturevalue(f"{database}_databases")
    numbers, made = itertools.count(), []

    def close(market, url):
        vars(market).pop("gateway").close()
        databases.give_back(url)

    def make(settings="", *, sample=False):
        if len(made) == _MOST_MARKETS:
            oldest, url = made.pop(0)
            close(oldest, url)
            shutil.rmtree(oldest.home)
        home = tmp_path / f"home-{next(numbers)}"
        made.append(databases.market_in(home, settings, sample=sample))
        return made[-1][0]

    yield make
    for market, url in made:
        close(market, url)


@pytest.fixture
def market(new_market):
    """The sample month's partners, cycles, accounts and prices, on 2022-03-01."""
    return new_market(sample=True)
