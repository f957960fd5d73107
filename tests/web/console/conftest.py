import pytest
from anyio.from_thread import start_blocking_portal

from edi_gateway.demo.sample_month import SAMPLE
from tests.web.console.person import Person


@pytest.fixture(scope="package", autouse=True)
def one_event_loop():
    """A test client otherwise starts a loop and its threads for every request."""
    with start_blocking_portal() as Person.portal:
        yield


@pytest.fixture
def month(market):
    """The sample month up to 2022-05-11, when 0100001 is $58.24 past due to pine. Every file has had its 997."""

    def on(moment, time, *files, feed=None):
        market.at(moment, time)
        for partner, name in files:
            market.put(partner, (SAMPLE / name).read_bytes(), name)
        if feed:
            market.load(feed, (SAMPLE / f"{feed}.csv").read_text())
        market.run()
        for supplier in market.suppliers.values():
            supplier.receive(acknowledge_at=market.gateway.clock.now())

    market.load("reads", (SAMPLE / "history.csv").read_text())
    on("03-10", "09:00", ("pine", "in-814-enroll-and-history.x12"))
    on("03-21", "09:00", ("harbor", "in-814-off-cycle-drop.x12"))
    on("04-14", "16:00", feed="reads")
    on("04-25", "16:00", feed="payments")
    on("05-11", "09:00")
    return market


@pytest.fixture
def ann(market):
    """A coordinator. Her session outlasts whatever a test does to the clock."""
    return Person(market, "ann", "coordinator")
