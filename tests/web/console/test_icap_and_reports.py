"""ICAP tags, bill messages and the two reports, as a coordinator and a supplier reach them."""

import pytest

from edi_gateway.demo.settlement import settle_a_day
from tests.support.market import HOME, day
from tests.web.console.person import SupplierPerson

pytestmark = pytest.mark.sqlite_only


def test_tags_are_previewed_computed_totaled_and_undone(market, ann):
    market.ask("pine", "enroll", HOME)
    settle_a_day(market.at("05-11").gateway, day("05-10"))
    ann.open("/icap")
    peak = {"district": "BHD", "day": "5/10/2022", "hour": "18", "mw": "0.0071"}
    assert "is shared among 3 accounts" in ann.press("Preview: compute the tags", **peak).text
    assert "Run 1 gives BHD's tags from 2022-06-01" in ann.press("Compute the tags").text
    ann.press("Filter", district="BHD", day="2022-06-01")
    # With no reads, the profiles alone share it: 1.9 kW for the residence, and 2.6 for each shop.
    assert f"{HOME},pine,1.900,computed" in ann.follow("Download each account's tag").response.text
    assert (
        "must be from 2022-06-01"
        in ann.open("/icap", district="BHD", day="2022-06-01", through="2022-05-01").text
    )
    market.at("06-01")
    assert "ICAP tag 1.9 kW, computed" in ann.open(f"/accounts/{HOME}").text
    own = SupplierPerson(market, "pine").open("/icap", district="BHD", csv="totals").rows()
    assert [(row[0], row[1], row[4]) for row in own[1:]] == [("2022-06-01", "pine", "1.900")]
    ann.open("/icap")
    ann.press("Preview: undo a run", run="1", reason="a trial")
    assert "Run 1 is undone" in ann.press("Undo a run").text


def test_a_message_is_entered_and_undone_and_the_reports_download(market, ann):
    ann.open("/messages")
    dates = {"start": "2022-03-01", "through": "2022-03-31", "audience": "everyone"}
    assert "everyone Current Hello there" in ann.press("Add a message", text="Hello\r\nthere", **dates).text
    assert "Undone Hello there" in ann.press("Undo a message", message_id="1", reason="a trial").text
    market.bill(HOME, "01-14", "02-14", 2500, reason="history")
    assert "has not begun" in ann.open("/reports", month="2022-09").text
    ann.press("Filter", month="2022-02")
    assert ann.follow("CSV").rows()[1][:5] == ["2022-02", "BHD", "residential", "standard-offer", "1"]
    assert "It used 2,500 kWh in 2022-02" in ann.open("/reports/rates").text
