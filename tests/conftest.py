import os
import shutil

import pytest
from hypothesis import HealthCheck, settings

from tests.market import Market

# Property tests are seeded: the same examples on every machine. HYPOTHESIS_PROFILE=explore hunts for new ones.
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("explore", database=None, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    """Migrating takes longer than most tests, so it is done once and copied."""
    market = Market(tmp_path_factory.mktemp("empty"))
    market.gateway.close()
    return market.home / "gateway.db"


@pytest.fixture
def new_market(tmp_path, empty_database):
    """Makes empty markets, each with its own home and any settings."""
    made = []

    def make(settings=""):
        home = tmp_path / f"home-{len(made)}"
        home.mkdir()
        shutil.copy(empty_database, home)
        made.append(Market(home, settings))
        return made[-1]

    yield make
    for market in made:
        market.gateway.close()


@pytest.fixture
def market(new_market):
    """The sample month's partners, cycles, accounts and prices, on 2022-03-01."""
    return new_market().with_sample()
