"""`make test` tries a few years. `make soak` sets these variables:

SIMULATION_SEEDS    how many years to try
SIMULATION_SEED     the first seed; with no SIMULATION_SEEDS, the only one
SIMULATION_ACCOUNT  one account to try alone
"""

import os

import pytest

from tests.simulation.drawing import draw_year
from tests.simulation.trial import Trial

ACCOUNTS = 24
FIRST_SEED, SEED_COUNT, ALONE = (
    os.environ.get(f"SIMULATION_{name}") for name in ("SEED", "SEEDS", "ACCOUNT")
)
SEEDS = [int(FIRST_SEED or 1) + n for n in range(int(SEED_COUNT or (1 if FIRST_SEED else 2)))]


def assert_holds(year, new_market):
    trial = Trial(year, new_market)
    if trial.findings:
        pytest.fail(trial.report(), pytrace=False)


@pytest.mark.sqlite_only
@pytest.mark.parametrize("seed", SEEDS)
def test_the_same_facts_give_the_same_bills_and_loads(seed, new_market):
    year = draw_year(seed, ACCOUNTS)
    assert_holds(year.only([ALONE]) if ALONE else year, new_market)


@pytest.mark.postgres_only
def test_they_do_on_postgres_too(new_market):
    assert_holds(draw_year(0, accounts=4), new_market)
