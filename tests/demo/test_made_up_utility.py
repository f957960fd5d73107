import re

import pytest
from sqlalchemy import event

from edi_gateway.demo.generator import CYCLES, MadeUpUtility
from edi_gateway.market.billing import statements
from tests.transactions.judges import assert_judges_accept


def test_the_same_seed_makes_the_same_utility():
    first, again, other = (MadeUpUtility(100, seed=seed) for seed in (1, 1, 2))
    assert first.reads(3) == again.reads(3) != other.reads(3)
    assert first.requests(3, 20) == again.requests(3, 20) != other.requests(3, 20)


def test_a_month_and_more_of_trading_leaves_no_exception_and_books_that_agree(new_market):
    market, utility = new_market(), MadeUpUtility(10 * CYCLES, awards=True)
    utility.first_load(market.gateway)
    bills = 0
    for day in range(CYCLES + 4):
        utility.bring(market.gateway, day, requests=3)
        counts = market.run()
        bills += counts["bills"]
        assert counts["exceptions_open"] == 0
        utility.acknowledge(market.gateway)
    assert bills == 10 * (CYCLES + 4)
    assert statements.statement(market.gateway, "oak", "2022-03").standard_offer.remitted > 0
    market.assert_books_agree()
    for path in sorted(market.home.glob("mailboxes/*/from-utility/*.x12"))[::9]:
        assert_judges_accept(path.read_bytes())


@pytest.mark.sqlite_only
def test_no_query_of_a_day_walks_through_history(new_market):
    """A whole table, or all of one partner's rows, would cost more each day that the gateway runs."""
    market, utility, asked = new_market(), MadeUpUtility(10 * CYCLES, awards=True), {}
    utility.first_load(market.gateway)
    engine = market.gateway.database.engine

    @event.listens_for(engine, "before_cursor_execute")
    def note(connection, cursor, statement, values, context, many):
        asked[statement] = values[0] if many else values

    utility.bring(market.gateway, 0, requests=20)
    assert market.run()["bills"] == 10
    event.remove(engine, "before_cursor_execute", note)
    growing = "read|bill|bill_share|entry|receivable|payment|remit_line|fee|(in|out)bound_(document|file)"
    growing += "|offer_usage|offer_write_off|provider_credit"
    with engine.connect() as connection:
        steps = [
            (step[-1], statement)
            for statement, values in asked.items()
            if statement.startswith(("SELECT", "UPDATE"))
            for step in connection.exec_driver_sql(f"EXPLAIN QUERY PLAN {statement}", values)
        ]
    assert len(steps) > 40
    assert [
        s for s in steps if re.fullmatch(rf"SCAN ({growing})|SEARCH ({growing}) .*\(partner=\?\)", s[0])
    ] == []
