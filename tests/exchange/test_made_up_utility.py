from edi_gateway.demo.generator import CYCLES, MadeUpUtility
from tests.x12.judges import assert_judges_accept


def test_the_same_seed_makes_the_same_utility():
    first, again, other = (MadeUpUtility(100, seed=seed) for seed in (1, 1, 2))
    assert first.reads(3) == again.reads(3) != other.reads(3)
    assert first.requests(3, 20) == again.requests(3, 20) != other.requests(3, 20)


def test_a_month_and_more_of_trading_leaves_no_exception_and_books_that_agree(new_market):
    market, utility = new_market(), MadeUpUtility(10 * CYCLES)
    utility.first_load(market.gateway)
    bills = 0
    for day in range(CYCLES + 4):
        utility.bring(market.gateway, day, requests=3)
        counts = market.run()
        bills += counts["bills"]
        assert counts["exceptions_open"] == 0
        utility.acknowledge(market.gateway)
    assert bills == 10 * (CYCLES + 4)
    market.assert_books_agree()
    for path in sorted(market.home.glob("mailboxes/*/from-utility/*.x12"))[::9]:
        assert_judges_accept(path.read_bytes())
