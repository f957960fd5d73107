"""Exhibit A, Enrollment on Pending Service Orders. MILL is large and RINK medium; both are inactive."""

from dataclasses import replace

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.exchange import partners
from edi_gateway.market.enrollment.pending_orders import cancel_order, open_orders, register_order
from edi_gateway.market.enrollment.service_status import activate, deactivate
from tests.market.enrollment.premises import (
    FLAT,
    MILL,
    PLANT,
    RINK,
    STANDARD,
    answer,
    notice,
    set_status,
    supply,
    told,
)
from tests.support.market import HOME, day
from transactions.documents import Acknowledgment, ServiceDetail

HEADINGS = "account,name,district,rate,cycle,meter,status"


def register(market, account=MILL, kind="new", partner="pine", file="03-01", service="03-10"):
    return register_order(
        market.gateway, account, partner, kind, file_date=day(file), service_date=day(service)
    )


def hold(market, account=MILL, kind="new"):
    order = register(market, account, kind)
    market.send("pine", market.request("pine", "enroll", account, reference="ORDER-1"))
    assert told(market, "pine") == []
    return order


def test_all_the_steps(town):
    register(town, file="03-03")  # steps 1 to 4
    town.at("03-03").send("pine", town.request("pine", "enroll", MILL, reference="ORDER-1", code="TOU"))
    town.run()
    assert [type(each) for each in town.suppliers["pine"].receive()] == [Acknowledgment]  # step 5
    assert [order.status for order in open_orders(town.gateway)] == ["held"]

    town.at("03-11").load("accounts", f"{HEADINGS}\n{MILL},EXAMPLE MILL,BHD,T-1,08,M77,active")
    document = notice(town, "pine")  # step 6: the day it was energized, not the day planned
    (item,) = document.items
    assert (item.action, item.effective, item.cycle) == ("change", day("03-11"), "08")
    assert item.services == (ServiceDetail(meter="M77", rate="T-1", bill_code="TOU"),)
    assert (document.request_reference, item.supplier_account) == ("ORDER-1", f"S-{MILL}")
    assert supply(town, MILL) == [("03-01", STANDARD), ("03-11", "pine")]
    assert open_orders(town.gateway) == []


def test_a_seasonal_account_can_be_energized_by_hand_after_the_fact(town):
    hold(town, RINK, "seasonal")
    assert activate(town.at("03-14").gateway, RINK, day("03-10")).supplier == "pine"
    assert told(town, "pine") == [("change", RINK, "03-10")]


def test_an_upgrade_keeps_its_account_number_and_ends_the_old_supply(town):
    """Step 7."""
    town.ask("harbor", "enroll", PLANT)
    hold(town, PLANT, "upgrade")
    town.at("03-21").load("accounts", f"{HEADINGS}\n{PLANT},EXAMPLE PLANT,BHD,T-1,07,M2,active")
    (item,) = notice(town, "pine").items
    assert (item.action, item.account, item.effective) == ("change", PLANT, day("03-21"))
    assert (item.services[0].meter, item.services[0].rate) == ("M2", "T-1")
    assert told(town, "harbor") == [("customer-left", PLANT, "03-21")]


def test_a_disconnection_undoes_an_upgrade_order(town):
    """Exhibit A, Customer Accounts Disconnected for Non-payment: reconnection is on standard offer."""
    hold(town, PLANT, "upgrade")
    deactivate(town.gateway, PLANT, "disconnected")
    assert told(town, "pine") == [("customer-left", PLANT, "03-10")]
    assert activate(town.gateway, PLANT).supplier == STANDARD


@pytest.mark.sqlite_only
def test_who_is_eligible(town):
    """Seasonal: medium and large. New accounts, tenant changes and upgrades: large. Never a home."""
    deactivate(town.gateway, HOME, "closed")
    eligible = set()
    for account in (HOME, FLAT, RINK, MILL):
        for kind in ("seasonal", "new", "tenant-change", "upgrade"):
            try:
                cancel_order(town.gateway, register(town, account, kind).id)
                eligible.add(f"{account} {kind}")
            except InputError as error:
                assert "non-residential customers (Exhibit A)" in str(error)
    large = {f"{MILL} {kind}" for kind in ("seasonal", "new", "tenant-change", "upgrade")}
    assert eligible == {f"{RINK} seasonal", *large}


@pytest.mark.parametrize(
    "slip", ["another day", "another supplier", "with the daily file", "in a set with another"]
)
@pytest.mark.sqlite_only
def test_if_the_procedure_is_not_followed_the_customer_gets_standard_offer(town, slip):
    register(town, file="03-02" if slip == "another day" else "03-01")
    partner = "harbor" if slip == "another supplier" else "pine"
    request, daily = town.request(partner, "enroll", MILL), town.request(partner, "enroll", HOME)
    if slip == "in a set with another":
        request = replace(request, items=request.items + daily.items)
    town.send(partner, request, *([daily] if slip == "with the daily file" else []))
    town.run()
    assert town.received(partner)[0].items[0].refusals == ("account-not-active",)
    set_status(town.at("03-10"), MILL, "active")
    assert (told(town, partner), open_orders(town.gateway)) == ([], [])
    assert answer(town, partner, "enroll", MILL) == ("enroll-accepted", "03-15")  # the normal procedure


def test_one_file_can_hold_several_expected_enrollments(town):
    register(town)
    register(town, RINK, "seasonal")
    town.send("pine", town.request("pine", "enroll", MILL), town.request("pine", "enroll", RINK))
    assert told(town, "pine") == []
    assert [order.status for order in open_orders(town.gateway)] == ["held", "held"]


def test_a_faulty_enrollment_is_refused_and_can_be_sent_again_that_day(town):
    """Ours: only the refusal for an inactive account is intercepted."""
    register(town)
    assert answer(town, "pine", "enroll", MILL, code="NONE") == ("bad-bill-code",)
    assert answer(town, "pine", "enroll", MILL, name="WRONG") == ("name-mismatch",)
    town.send("pine", town.request("pine", "enroll", MILL))
    assert told(town, "pine") == []


def test_cancelling_a_held_order_tells_the_supplier_by_its_own_references(town):
    order = hold(town)
    cancel_order(town.gateway, order.id)
    document = notice(town, "pine")
    assert (document.items[0].action, document.items[0].supplier_account) == ("customer-left", f"S-{MILL}")
    assert document.request_reference == "ORDER-1"
    assert activate(town.gateway, MILL).supplier == STANDARD
    with pytest.raises(InputError, match="already canceled"):
        cancel_order(town.gateway, order.id)


def test_cancelling_an_upgrade_does_not_tell_the_present_supplier_that_it_has_lost_the_account(town):
    town.ask("pine", "enroll", PLANT)
    cancel_order(town.gateway, hold(town, PLANT, "upgrade").id)
    assert told(town, "pine") == []


def test_an_order_that_cannot_be_is_refused_with_its_cause(town):
    town.load("accounts", f"{HEADINGS}\n9,NEW WORKS,BHD,Z-9,07,M9,inactive")
    partners.set_status(town.gateway, "harbor", "history-only")
    register(town, RINK, "seasonal")
    for details, why in [
        ({"account": PLANT}, "the normal enrollment applies"),
        ({"account": "9"}, "its class is unknown"),
        ({"account": RINK, "kind": "seasonal"}, "has pending order 1 for pine"),
        ({"partner": "harbor"}, "harbor may not enroll in BHD"),
        ({"partner": "nobody"}, "there is no partner"),
        ({"file": "02-28"}, "between today and 2022-03-10"),
        ({"file": "03-11"}, "between today and 2022-03-10"),
    ]:
        with pytest.raises(InputError, match=why):
            register(town, **details)
