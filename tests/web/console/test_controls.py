import pytest
from sqlalchemy import text

from tests.support.market import HOME
from tests.web.console.walking import every_row

pytestmark = pytest.mark.sqlite_only


def test_the_run_is_previewed_and_its_figures_lead_to_their_items(market, ann):
    market.load("payments", f"payment_id,account,date,amount\nP-9,{HOME},2022-03-01,5000.00")
    ann.open("/")
    before = every_row(market)
    assert "payment P-9 of $5,000.00 is held" in ann.press("Run the exchange now").text
    assert every_row(market) == before
    assert "Held payment $5,000.00" in ann.press("Run the exchange now").text
    market.at("03-02")
    ann.open("/")
    assert "In balance" in ann.follow("Mar 1, 2022").text
    ann.follow("Change in held payments")
    assert ann.follow("P-9").path == "/console/payments/P-9"


def test_today_says_what_needs_someone_with_no_exception_open(market, ann):
    assert "But the gateway is not ready" in ann.open("/").text
    assert "The bank is made up" in ann.follow("not ready for real money").text
    market.pay(HOME, "10.00")
    ann.open("/check")
    assert "the archive agree" in ann.press("Check now").text
    with market.gateway.write() as work:
        work.connection.execute(text("UPDATE payment SET unapplied = 1"))
    assert "But a day is out of balance" in ann.open("/").text
    ann.follow("Mar 1, 2022 is out of balance.")
    ann.follow("Check the books")
    assert "holds 0.01 that is not allocated" in ann.press("Check now").text
