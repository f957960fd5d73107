"""Exhibit A, Customer Accounts Disconnected for Non-payment; and closed accounts, which go the same way."""

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.market.enrollment.service_status import activate, deactivate
from tests.market.enrollment.premises import STANDARD, answer, invoice, set_status, supply, told
from tests.support.market import HARDWARE, HOME, day


@pytest.mark.parametrize("reason", ["disconnect", "final"])
def test_the_supplier_is_dropped_at_once_and_told_by_a_final_bill_alone(market, reason):
    market.bill(HARDWARE, "03-15", "03-22", 200, reason=reason)
    (bill,) = market.received("harbor")
    assert (bill.final, bill.services[0].end) == (True, day("03-22"))
    assert supply(market, HARDWARE) == [("03-01", "harbor"), ("03-22", STANDARD)]
    assert answer(market, "harbor", "enroll") == ("account-not-active",)
    assert market.fees("harbor", "2022-03") == [("consolidated-bill", "0.27")]
    market.assert_books_agree()


def test_reconnection_is_on_standard_offer_and_a_new_enrollment_starts_at_the_next_read(market):
    market.bill(HARDWARE, "03-15", "03-22", 200, reason="disconnect")
    set_status(market.at("03-24"), HARDWARE, "active")
    assert told(market, "harbor") == []
    assert answer(market, "harbor", "enroll") == ("enroll-accepted", "04-14")
    market.bill(HARDWARE, "03-24", "04-14", 600)
    cancel, rebill = market.received(
        "harbor"
    )  # the two parts are one month, of which harbor's share is the same
    assert (cancel.total, rebill.final, market.exceptions()) == (rebill.total, True, [])
    assert supply(market, HARDWARE) == [("03-01", "harbor"), ("03-22", STANDARD), ("04-14", "harbor")]


@pytest.mark.parametrize("disconnected", ["03-08", "03-15"])
def test_a_pending_enrollment_is_undone_and_its_supplier_told(market, disconnected):
    market.ask("pine", "enroll", HARDWARE)
    market.bill(HARDWARE, "02-14", disconnected, 700, reason="disconnect")
    assert told(market, "pine") == [("customer-left", HARDWARE, "03-15")]
    activate(market.gateway, HARDWARE)
    assert supply(market, HARDWARE) == [("03-01", "harbor"), (disconnected, STANDARD)]


@pytest.mark.parametrize("disconnected", ["03-07", "03-08"])
@pytest.mark.sqlite_only
def test_a_pending_drop_costs_nothing_once_the_account_is_disconnected(market, disconnected):
    market.ask("harbor", "drop", HARDWARE, effective="03-08", actual_read=True)
    market.bill(HARDWARE, "02-14", disconnected, 700, reason="disconnect")
    market.at("03-09").run()
    assert (market.fees("harbor", "2022-03"), market.exceptions()) == ([("consolidated-bill", "0.27")], [])


@pytest.mark.parametrize("through", ["feed", "command"])
def test_without_a_read_an_814_7_goes_now_and_the_final_bill_later(market, through):
    market.at("03-22")
    if through == "feed":
        set_status(market, HARDWARE, "inactive")
    else:
        deactivate(market.gateway, HARDWARE, "disconnected")
    assert told(market, "harbor") == [("customer-left", HARDWARE, "03-22")]
    market.at("03-24").read(HARDWARE, "03-15", "03-22", 200, reason="final")
    market.run()
    (bill,) = market.received("harbor")
    assert bill.final


@pytest.mark.parametrize(
    ("read_on", "reconnected"), [("03-22", "03-22"), ("03-22", "03-23"), ("03-21", "03-22")]
)
@pytest.mark.sqlite_only
def test_a_read_that_comes_after_the_reconnection_undoes_nothing(market, read_on, reconnected):
    deactivate(market.at("03-22").gateway, HARDWARE, "disconnected")
    activate(market.at(reconnected).gateway, HARDWARE)
    market.ask("pine", "enroll", HARDWARE)
    market.at("03-25").read(HARDWARE, "03-15", read_on, 200, reason="disconnect")
    assert told(market, "pine") == []
    assert invoice(market, "harbor").final
    assert market.account(HARDWARE).in_service
    assert supply(market, HARDWARE) == [("03-01", "harbor"), (read_on, STANDARD), ("04-14", "pine")]


def test_loading_the_disconnect_read_again_does_not_disconnect_again(market):
    market.bill(HARDWARE, "03-15", "03-22", 200, reason="disconnect")
    activate(market.gateway, HARDWARE)
    assert market.read(HARDWARE, "03-15", "03-22", 200, reason="disconnect").unchanged == 1
    assert market.account(HARDWARE).in_service


def test_the_final_read_of_an_exchanged_meter_does_not_close_the_account(market):
    row = f"{HARDWARE},DEMO HARDWARE,BHD,B-1,07,M2"
    market.at("03-22").load("accounts", f"account,name,district,rate,cycle,meter\n{row}")
    market.bill(HARDWARE, "03-15", "03-22", 200, reason="final")
    assert supply(market, HARDWARE) == [("03-01", "harbor")]


def test_an_account_that_is_about_to_close_cannot_be_enrolled(market):
    market.read(HOME, "02-14", "03-08", 200, reason="final")
    assert answer(market, "pine", "enroll", HOME) == ("account-not-active",)


def test_what_cannot_be_is_refused_with_its_cause(market):
    gateway = market.gateway
    market.bill(HARDWARE, "02-14", "03-15", 900)
    market.at("03-22")
    with pytest.raises(InputError, match="already in service"):
        activate(gateway, HARDWARE)
    with pytest.raises(InputError, match="still to come"):
        deactivate(gateway, HARDWARE, "closed", day("03-23"))
    deactivate(gateway, HARDWARE, "closed", day("03-17"))
    with pytest.raises(InputError, match="already out of service"):
        deactivate(gateway, HARDWARE, "closed")
    with pytest.raises(InputError, match="last changed on 2022-03-17"):
        activate(gateway, HARDWARE, day("03-16"))
    with pytest.raises(InputError, match="still to come"):
        activate(gateway, HARDWARE, day("03-23"))
    activate(gateway, HARDWARE, day("03-21"))
    with pytest.raises(InputError, match="came into service on 2022-03-21"):
        deactivate(gateway, HARDWARE, "closed", day("03-18"))
