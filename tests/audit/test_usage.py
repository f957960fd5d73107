"""`check` proves that each billable kWh is on exactly one current bill, or is named by an exception."""

import pytest
from sqlalchemy import text

from edi_gateway.audit import check
from tests.market.billing.customers import FLAT, with_flat_account
from tests.support.plain_text import store_as_text


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        ("UPDATE read SET kwh = kwh + 1000", "current bills are for 1000 kWh, but their reads for 1002"),
        ("UPDATE read SET bill_id = NULL WHERE id = 1", "is marked as billed, but is on no current bill"),
        ("UPDATE read SET start = '2022-04-01' WHERE id = 2", "and so is one that runs to 2022-04-14"),
        ("UPDATE read SET status = 'aside' WHERE id = 3", "is not billed, and no exception says so"),
        ("DELETE FROM exception_item", "is on no bill, and no open exception names it"),
        (
            'UPDATE bill SET content = REPLACE(content, \'"kwh":"500"\', \'"kwh":"400"\')',
            "bills are for 800 kWh",
        ),
    ],
)
def test_each_kind_of_damage_is_found(market, damage, said):
    with_flat_account(market)
    market.bill(FLAT, "03-15", "04-14", 500)
    market.bill(FLAT, "04-14", "05-16", 500)
    market.at("06-15").read(FLAT, "05-16", "06-15", 500, rate="UNKNOWN")
    market.assert_books_agree()  # the run has not seen it yet
    market.run()
    market.assert_books_agree()
    with market.gateway.database.writing() as connection:
        store_as_text(connection)
        connection.execute(text(damage.replace(":", "\\:")))
    assert any(said in problem for problem in check(market.gateway).problems)
