from decimal import Decimal

import pytest
from sqlalchemy import select

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.certification import rounds
from edi_gateway.certification.scenarios import ACCOUNTS
from edi_gateway.daily.schedule.jobs import run_job
from edi_gateway.exchange.partners import set_status, show_partner
from edi_gateway.exchange.tables import Certification
from edi_gateway.store.schema import metadata
from tests.support.market import HOME, day
from transactions import read_interchanges
from transactions.documents import Enrollment, Invoice, Remittance, UsageHistory

BUSINESS_TABLES = (
    "account", "service", "supply_event", "read", "bill", "fee", "price_list", "receivable", "remittance",
    "remit_line", "ach_file", "payment", "cycle_read",
)  # fmt: skip


@pytest.fixture
def testing(market):
    market.names |= {each.account: each.name for each in ACCOUNTS}
    set_status(market.gateway, "pine", "testing")
    rounds.start(market.gateway, "pine")
    return market


def send(market, *requests):
    """Send requests as tests, and give what comes back for them."""
    market.send("pine", *requests, test=True)
    market.run()
    return [d for d in market.received("pine") if isinstance(d, Enrollment | UsageHistory)]


def passed(market):
    return [each.name for each in rounds.progress(market.gateway, "pine").scenarios if each.passed_at]


def business_rows(market):
    tables = metadata().tables
    with market.gateway.read() as work:
        return {name: work.rows(select(tables[name])) for name in BUSINESS_TABLES}


def test_a_partner_passes_every_scenario_and_is_promoted_with_no_real_data_changed(testing):
    market, before = testing, business_rows(testing)
    market.run()
    invoice, remittance = market.suppliers["pine"].receive(acknowledge_at=market.gateway.clock.now())
    # 900 kWh at $0.10, and 5.5% tax on the 150 kWh that are not exempt.
    assert isinstance(invoice, Invoice) and (invoice.account, invoice.total) == ("TEST005", Decimal("90.83"))
    assert isinstance(remittance, Remittance) and remittance.total == Decimal("90.83")

    enrolled, refused, changed, dropped, history = send(
        market,
        market.request("pine", "enroll", "TEST001", code="TEST1"),
        market.request("pine", "enroll", "TEST002", code="TEST1", name="WRONG"),
        market.request("pine", "change", "TEST003", code="TEST2"),
        market.request("pine", "drop", "TEST004"),
        market.request("pine", "history", "TEST001"),
    )
    assert (enrolled.items[0].action, enrolled.items[0].effective) == ("enroll-accepted", day("04-01"))
    assert refused.items[0].refusals == ("name-mismatch",)
    assert (changed.items[0].action, dropped.items[0].action) == ("change-accepted", "drop-confirmed")
    assert len(history.services[0].periods) == 12
    with pytest.raises(InputError, match=r"has yet to pass: cancel$"):
        rounds.promote(market.gateway, "pine")

    market.at("03-03")  # the sandbox remembers the drop from one run to the next
    (cancelled,) = send(market, market.request("pine", "cancel-drop", "TEST004"))
    assert cancelled.items[0].action == "cancel-confirmed"

    assert business_rows(market) == before
    assert not (market.home / "bank").exists()
    sent = (market.home / "mailboxes/pine/from-utility").iterdir()
    assert {each.envelope.test for file in sent for each in read_interchanges(file.read_bytes())} == {True}
    assert market.exceptions() == []
    market.assert_books_agree()
    promoted = rounds.promote(market.gateway.acting_as("ann"), "pine")
    assert (promoted.complete, promoted.promoted_by) == (True, "ann")
    assert show_partner(market.gateway, "pine").profile.status == "production"
    assert market.ask("pine", "enroll", HOME).action == "enroll-accepted"


@pytest.mark.sqlite_only
def test_a_test_request_reaches_no_real_account_and_a_real_one_passes_no_scenario(testing):
    assert testing.ask("pine", "enroll", HOME).refusals == ("supplier-not-cleared",)
    assert passed(testing) == []
    (answer,) = send(testing, testing.request("pine", "history", HOME))
    assert answer.items[0].refusals == ("no-such-account",)


@pytest.mark.sqlite_only
def test_each_test_request_is_answered_once(testing):
    request = testing.request("pine", "enroll", "TEST001")  # on HOME1: the partner's own prices are there
    (answer,) = send(testing, request)
    assert answer.items[0].action == "enroll-accepted"
    assert testing.run()["test_requests_answered"] == 0
    assert send(testing, request) == []
    assert [item.kind for item in testing.exceptions()] == ["duplicate-request"]


@pytest.mark.sqlite_only
def test_starting_again_empties_the_list_and_repeats_no_reference(testing):
    (first,) = send(testing, testing.request("pine", "enroll", "TEST001"))
    assert passed(testing) == ["enroll"]
    rounds.start(testing.gateway, "pine")
    testing.run()
    assert passed(testing) == []
    (second,) = send(testing, testing.request("pine", "enroll", "TEST001"))
    assert second.items[0].action == "enroll-accepted"
    assert second.reference != first.reference


@pytest.mark.sqlite_only
def test_a_damaged_sandbox_is_an_exception_and_stops_nothing_else(testing):
    with testing.gateway.write() as work:
        work.update(Certification, sandbox=b"damaged")
    testing.send("pine", testing.request("pine", "enroll", "TEST001"), test=True)
    assert testing.ask("harbor", "enroll", HOME).action == "enroll-accepted"
    assert [item.kind for item in testing.exceptions()] == ["sandbox-failed"]


@pytest.mark.sqlite_only
def test_a_partner_that_has_not_begun_or_is_suspended_is_not_promoted(testing):
    with pytest.raises(NotFoundError, match="has not begun"):
        rounds.promote(testing.gateway, "harbor")
    set_status(testing.gateway, "pine", "suspended")
    with pytest.raises(InputError, match="suspended"):
        rounds.promote(testing.gateway, "pine")


@pytest.mark.sqlite_only
def test_the_first_test_of_a_partner_in_testing_opens_its_sandbox_and_is_answered_on_collection(market):
    set_status(market.gateway, "pine", "testing")
    for partner in ("pine", "harbor"):
        market.send(partner, market.request(partner, "enroll", "TEST001", name="ALDER"), test=True)
    run_job(market.gateway, "collection")
    assert [d.items[0].action for d in market.received("pine", Enrollment)] == ["enroll-accepted"]
    assert market.received("harbor") == []  # in production, it has a sandbox only when it is given one
    assert [each.partner for each in rounds.list_progress(market.gateway)] == ["pine"]
