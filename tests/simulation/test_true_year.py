"""`make test` tries a few years. `make soak` sets these variables:

SIMULATION_SEEDS    how many years to try
SIMULATION_SEED     the first seed; with no SIMULATION_SEEDS, the only one
SIMULATION_ACCOUNT  one account to try alone
"""

import os

import pytest

from tests.simulation.drawing import draw_year
from tests.simulation.trial import IN_DISORDER, IN_ORDER, WAYS, WITH_MISTAKES, Trial

FIRST_SEED, SEED_COUNT, ALONE = (
    os.environ.get(f"SIMULATION_{name}") for name in ("SEED", "SEEDS", "ACCOUNT")
)
# Each is a seed, a number of accounts, and the ways to deliver their year.
QUICK = [(1, 24, (IN_ORDER, IN_DISORDER)), (2, 12, (IN_ORDER, WITH_MISTAKES))]
SOAK = [(int(FIRST_SEED or 1) + n, 24, tuple(WAYS)) for n in range(int(SEED_COUNT or bool(FIRST_SEED)))]


def assert_holds(year, new_market, ways):
    trial = Trial(year, new_market, ways)
    if trial.findings:
        pytest.fail(trial.report(), pytrace=False)


@pytest.mark.sqlite_only
@pytest.mark.parametrize(("seed", "accounts", "ways"), SOAK or QUICK)
def test_the_same_facts_give_the_same_bills_and_loads(seed, accounts, ways, new_market):
    year = draw_year(seed, accounts)
    assert_holds(year.only([ALONE]) if ALONE else year, new_market, ways)


@pytest.mark.long
def test_they_do_on_either_database(new_market):
    assert_holds(draw_year(0, accounts=3), new_market, (IN_DISORDER,))
