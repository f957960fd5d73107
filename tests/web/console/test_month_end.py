import pytest

from tests.accounting.reading import text
from tests.web.console.person import Person
from tests.web.console.test_forms import audited

pytestmark = pytest.mark.sqlite_only


def test_a_coordinator_closes_a_month_and_downloads_the_journal(month):
    ann = Person(month.at("05-02"), "ann", "coordinator")

    ann.open("/months")
    assert "58.24" in ann.follow("2022-04").text
    closed = ann.press("Close the month")
    assert ("Closed by ann" in closed.text, "Close the month" in closed.buttons) == (True, False)
    assert audited(month) == [("ann", "month close", "2022-04")]
    assert "It is not over until 2022-06-01" in ann.open("/months/2022-05").text
    assert "is not a cursor" in ann.open("/exports", kind="journal", after="x").text
    assert ann.client.get("/console/exports?kind=journal&after=2").text == text(month, "journal", 2)
