"""Taking back an enrollment, a drop, a move or a closing."""

import pytest

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.market.billing.stale import rebill_stale
from edi_gateway.market.enrollment.drops import customer_drop
from edi_gateway.market.enrollment.moves import move
from edi_gateway.market.enrollment.service_status import activate, deactivate
from edi_gateway.market.enrollment.supplier_exit import return_customers
from edi_gateway.market.undoing.supply import undo_event
from tests.market.billing.customers import FLAT, add_account, add_prices, charged, restate, with_flat_account
from tests.support.market import day

pytestmark = pytest.mark.sqlite_only

NEW = "0200002"


def undo(market, number=None, account=FLAT, **options):
    return undo_event(market.gateway, account, "without consent", number, **options)


def told(market, partner):
    return [(action, f"{on:%m-%d}") for action, _, on in market.notices(partner)]


@pytest.fixture
def switched(flat):
    """harbor, at 0.11 a kWh, has FLAT from 04-14. Both suppliers know."""
    add_prices(flat, "harbor,FLAT,2022-01-01,kwh,0.11")
    flat.at("04-01").ask("harbor", "enroll", FLAT, code="FLAT")
    assert told(flat, "pine") == [("customer-left", "04-14")]
    return flat


def test_a_switch_that_was_billed_and_paid_goes_back_to_the_first_supplier(switched):
    switched.bill(FLAT, "04-14", "05-16", 500)
    switched.at("05-20").pay(FLAT, "116.31")
    switched.received("harbor")
    assert undo(switched, preview=True).effects == [
        "Undone: the enrollment with harbor from 2022-04-14.",
        f"harbor does not have account {FLAT} from 2022-04-14.",
        f"pine has account {FLAT} from 2022-04-14.",
        "Bills to cancel or issue again: 1, for $5.00 less. They are stale until `bill rebill --stale`.",
    ]
    assert switched.account(FLAT).supplier == "harbor"
    undo(switched)
    assert (told(switched, "pine"), told(switched, "harbor")) == (
        [("reinstated", "04-14")],
        [("customer-left", "04-14")],
    )
    rebill_stale(switched.gateway)
    assert (charged(switched), switched.balances(FLAT)) == (
        {"utility": "61.31", "pine": "50.00"},
        {"utility": "-5.00"},
    )


def test_repeating_an_undo_takes_back_nothing_more(switched):
    switched.at("04-20").ask("pine", "enroll", FLAT, code="FLAT")
    undo(switched)
    assert "was undone on 2022-04-20" in undo(switched).effects[0]
    assert switched.at("06-01").account(FLAT).supplier == "harbor"
    undo(switched, 2)
    assert switched.account(FLAT).supplier == "pine"
    with pytest.raises(NotFoundError, match="has no event 9"):
        undo(switched, 9)


def test_the_wrong_suppliers_own_drop_goes_with_its_enrollment_and_is_not_charged(switched):
    switched.at("04-18").ask("harbor", "drop", FLAT, effective="04-25")
    switched.at("04-26").run()
    assert "harbor is credited its $5.00 fee." in undo(switched, 2).effects
    assert (switched.account(FLAT).supplier, told(switched, "pine")) == ("pine", [("reinstated", "04-14")])
    assert switched.fees("harbor", "2022-04") == [("off-cycle-drop", "5.00"), ("off-cycle-drop", "-5.00")]


def test_a_later_enrollment_stands_and_the_reinstated_supplier_is_told_of_it(flat):
    flat.at("03-16").ask("pine", "drop", FLAT, effective="03-25")
    flat.ask("harbor", "enroll", FLAT, billing_option="DUAL")
    undo(flat, 2)
    assert told(flat, "pine") == [("reinstated", "03-25"), ("customer-left", "04-14")]
    assert told(flat, "harbor") == []


def test_a_customers_drop_that_was_charged_costs_nothing_once_undone(flat):
    customer_drop(flat.at("03-16").gateway, FLAT, day("03-25"))
    flat.bill(FLAT, "03-15", "04-14", 500)
    undo(flat)
    rebill_stale(flat.gateway)
    assert flat.balances(FLAT) == {"utility": "61.31", "pine": "50.00"}


def test_what_has_not_left_is_withdrawn_with_no_trace_on_the_wire(switched):
    deactivate(switched.at("04-05").gateway, FLAT, "closed")
    undo(switched)
    assert (told(switched, "pine"), told(switched, "harbor")) == ([], [])
    assert switched.at("04-14").account(FLAT).supplier == "harbor"


def test_a_closing_takes_its_reconnection_with_it_and_restores_the_enrollment_that_it_undid(switched):
    deactivate(switched.at("04-05").gateway, FLAT, "disconnected")
    activate(switched.at("04-06").gateway, FLAT)
    assert (told(switched, "pine"), told(switched, "harbor")) == (
        [("customer-left", "04-05")],
        [("customer-left", "04-14")],
    )
    undo(switched)
    assert told(switched, "pine") == [("reinstated", "04-05"), ("customer-left", "04-14")]
    assert (told(switched, "harbor"), switched.account(FLAT).supplier) == ([("reinstated", "04-14")], "pine")


def test_the_nightly_file_does_not_close_again_what_a_person_has_just_reopened(flat):
    restate(flat.at("04-05"), status="inactive")
    undo(flat)
    restate(flat.at("04-06"), status="inactive")
    assert (flat.account(FLAT).supplier, told(flat, "pine")) == ("pine", [])


def test_a_closing_cannot_be_undone_past_a_new_customer(flat):
    deactivate(flat.at("04-05").gateway, FLAT, "closed")
    newcomer = restate(flat.at("04-06"), name="NEW TENANT", status="active")
    with pytest.raises(InputError, match=f"new customer since that closing; undo load {newcomer.load} first"):
        undo(flat)


@pytest.mark.parametrize("from_account", [FLAT, NEW])
@pytest.mark.parametrize("has_left", [False, True])
def test_a_move_is_undone_on_both_accounts(flat, from_account, has_left):
    add_account(flat, NEW, supplier=None, meter="M2", status="inactive")
    move(flat.at("03-16").gateway, FLAT, NEW, day("03-25"))
    if has_left:
        assert told(flat, "pine") == [("moved", "03-25")]
    undo(flat.at("03-28"), account=from_account)
    expected = [("customer-left", NEW, day("03-25")), ("reinstated", FLAT, day("03-25"))]
    assert sorted(flat.notices("pine")) == (expected if has_left else [])
    assert (flat.account(FLAT).supplier, flat.account(NEW).in_service) == ("pine", False)


def test_a_supplier_that_has_left_the_market_gets_back_only_the_past(switched):
    return_customers(switched.at("04-04").gateway, "pine", day("04-08"), preview=False)
    undo(switched.at("04-20"), 2)
    assert switched.account(FLAT).supplier == "standard-offer"


def test_a_drop_before_supply_starts_withdraws_the_enrollment(switched):
    answer = switched.at("04-13").ask("harbor", "drop", FLAT)
    assert (answer.action, answer.effective) == ("drop-confirmed", day("04-14"))
    assert (told(switched, "pine"), told(switched, "harbor")) == ([("reinstated", "04-14")], [])
    assert (switched.at("04-14").account(FLAT).supplier, switched.fees("harbor", "2022-04")) == ("pine", [])


def test_a_setting_makes_that_a_drop_to_standard_offer(new_market):
    market = with_flat_account(new_market("accounts.early_drop_withdraws_enrollment = false").with_sample())
    market.at("04-01").ask("harbor", "enroll", FLAT, billing_option="DUAL")
    market.ask("harbor", "drop", FLAT)
    assert market.at("04-14").account(FLAT).supplier == "standard-offer"


def test_a_coordinators_date_in_the_past_is_honored_or_rejected(billed):
    with pytest.raises(InputError, match="over a year ago"):
        customer_drop(billed.gateway, FLAT, day("2021-01-05"))
    assert customer_drop(billed.gateway, FLAT, day("03-30")).day == day("03-30")
    rebill_stale(billed.gateway)
    assert charged(billed)["pine"] == "25.00"  # 15 of 30 days
