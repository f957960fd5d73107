"""814-8, 814-12 and the customer's drop. harbor has HARDWARE at $0.09; it is read on 03-15 and 04-14."""

from decimal import Decimal

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.market.enrollment.actual_read import record_actual_read
from edi_gateway.market.enrollment.drops import customer_drop
from tests.market.enrollment.premises import FARM, STANDARD, answer, invoice, supply, told
from tests.support.market import HARDWARE, HOME, day
from transactions.documents import UsageHistory


def customers_fees(market):
    return [str(line.amount) for line in market.account(HARDWARE).ledger if "Off-cycle" in (line.item or "")]


def record(market, on, kwh, account=HARDWARE, meter=None):
    return record_actual_read(market.gateway, account, day(on), Decimal(kwh), meter)


@pytest.mark.parametrize(("asked_on", "ends"), [("03-11", "03-15"), ("03-14", "04-14")])
@pytest.mark.sqlite_only
def test_a_drop_falls_on_the_next_read_with_notice_and_is_free(market, asked_on, ends):
    """EBT Standards."""
    assert answer(market.at(asked_on), "harbor", "drop") == ("drop-confirmed", ends)
    market.at(ends).run()
    assert supply(market, HARDWARE) == [("03-01", "harbor"), (ends, STANDARD)]
    assert market.fees("harbor", f"2022-{ends[:2]}") == []


def test_an_off_cycle_drop_is_prorated_and_costs_the_supplier_five_dollars_when_it_takes_effect(market):
    """Exhibit A, Off-Cycle Terminations; Terms and Conditions 19-C."""
    assert answer(market.at("03-21"), "harbor", "drop", effective="03-25") == ("drop-confirmed", "03-25")
    market.at("03-24").run()
    assert market.fees("harbor", "2022-03") == []
    market.at("03-25").run()
    market.bill(HARDWARE, "03-15", "04-14", 900)
    assert market.fees("harbor", "2022-03") == [("off-cycle-drop", "5.00")]
    bill = invoice(market, "harbor")
    (service,) = bill.services
    assert (bill.final, service.end, service.measures[0].quantity) == (
        True,
        day("03-25"),
        300,
    )  # 10 days of 30
    assert service.charges[0].amount == Decimal("27.00")
    assert customers_fees(market) == []
    market.assert_books_agree()


@pytest.mark.parametrize("asked", ["03-01", "03-21", "03-22"])
@pytest.mark.sqlite_only
def test_with_less_notice_a_drop_takes_the_earliest_date_allowed(market, asked):
    """Exhibit A, Off-Cycle Terminations."""
    assert answer(market.at("03-21"), "harbor", "drop", effective=asked) == ("drop-confirmed", "03-23")


@pytest.mark.parametrize("actual_read", [False, True])
@pytest.mark.sqlite_only
def test_a_date_that_is_a_regular_read_costs_nothing(market, actual_read):
    """Terms and Conditions 19-C charges for "a date other than" that one."""
    market.ask("harbor", "drop", HARDWARE, effective="03-15", actual_read=actual_read)
    market.at("03-15").run()
    assert (market.fees("harbor", "2022-03"), market.exceptions()) == ([], [])


@pytest.mark.parametrize(
    ("received", "asked", "ends", "fee"),
    [
        (("03-21", "09:00"), "03-21", "03-21", ("same-day-read", "61.00")),
        (("03-21", "09:00"), "03-22", "03-22", ("actual-read", "18.00")),
        (("03-21", "17:30"), "03-21", "03-22", ("actual-read", "18.00")),  # too late to read it today
        (("03-19", "09:00"), "03-19", "03-21", ("actual-read", "18.00")),  # a Saturday
        (("03-18", "09:00"), None, "03-21", ("actual-read", "18.00")),
    ],
)
@pytest.mark.sqlite_only
def test_a_drop_with_an_actual_read_needs_no_notice_and_costs_a_transfer(market, received, asked, ends, fee):
    """Terms and Conditions 19-C and 3-B."""
    got = answer(market.at(*received), "harbor", "drop", effective=asked, actual_read=True)
    assert got == ("drop-confirmed", ends)
    market.at("03-22", "18:00").run()
    assert market.fees("harbor", "2022-03") == [fee]


def test_an_actual_read_is_withheld_until_it_is_billed_and_then_divides_the_period(market):
    """Exhibit A, Meter Readings."""

    def history():
        market.send("pine", market.request("pine", "history", HARDWARE))
        market.run()
        (document,) = market.received("pine", UsageHistory)
        return [period.end for period in document.services[0].periods]

    market.bill(HARDWARE, "02-14", "03-15", 1000)
    market.at("03-21").ask("harbor", "drop", HARDWARE, effective="03-25", actual_read=True)
    (due,) = market.exceptions("actual-read-due")
    assert "on 2022-03-25 with an actual read of M1003" in due.cause
    market.at("03-28").run()
    assert market.exceptions("actual-read-due") == [due]

    assert record(market, "03-25", 5000) == day("03-15")
    record(market, "03-25", 500)  # a slip is corrected by saying it again
    assert history() == [day("03-15")]
    assert (market.received("harbor"), market.exceptions()) == ([], [])

    market.bill(HARDWARE, "03-15", "04-14", 900)
    bill = invoice(market, "harbor")
    assert (bill.final, bill.services[0].measures[0].quantity) == (True, 500)
    assert history() == [day("03-15"), day("04-14")]
    market.assert_books_agree()


def test_an_actual_read_can_come_in_the_reads_feed(market):
    """Exhibit A, Meter Readings."""
    market.at("03-21").ask("harbor", "drop", HARDWARE, effective="03-25", actual_read=True)
    market.bill(HARDWARE, "03-15", "03-25", 500, reason="off-cycle")
    assert answer(market, "pine", "history") == ("no-history",)
    market.bill(HARDWARE, "03-25", "04-14", 400)
    assert invoice(market, "harbor").services[0].measures[0].quantity == 500
    assert [(bill.start, bill.end) for bill in market.account(HARDWARE).bills] == [
        (day("03-15"), day("04-14"))
    ]


def test_an_actual_read_is_due_for_every_meter(town):
    town.ask("pine", "enroll", FARM)
    town.at("03-21").ask("pine", "drop", FARM, effective="03-21", actual_read=True)
    with pytest.raises(InputError, match="has the meters"):
        record(town, "03-21", 100, FARM)
    record(town, "03-21", 100, FARM, "HOUSE")
    town.run()
    assert town.exceptions("actual-read-due")[0].cause.endswith("actual read of BARN")


def test_an_actual_read_must_be_possible(market):
    market.bill(HARDWARE, "02-14", "03-15", 1000)
    for on, kwh, why in [
        ("03-16", 5, "still to come"),
        ("03-15", 5, "already read from 2022-02-14 to 2022-03-15"),
        ("03-15", -5, "zero or more"),
        ("03-15", "NaN", "zero or more"),
    ]:
        with pytest.raises(InputError, match=why):
            record(market, on, kwh)
    with pytest.raises(InputError, match="no read or read date before"):
        record(market, "01-10", 5, HOME)


def test_of_two_drops_the_earlier_date_holds_for_one_fee(market):
    assert answer(market.at("03-16"), "harbor", "drop", effective="03-28") == ("drop-confirmed", "03-28")
    assert answer(market, "harbor", "drop", effective="03-25") == ("drop-confirmed", "03-25")
    assert answer(market, "harbor", "drop") == ("drop-confirmed", "03-25")
    market.at("03-31").run()
    assert market.fees("harbor", "2022-03") == [("off-cycle-drop", "5.00")]
    assert answer(market, "harbor", "drop") == ("no-such-account",)


def test_asking_for_a_read_afterwards_costs_the_read_instead(market):
    """Terms and Conditions 19-C."""
    market.at("03-16").ask("harbor", "drop", HARDWARE, effective="03-25")
    market.ask("harbor", "drop", HARDWARE, effective="03-25", actual_read=True)
    market.at("03-25").run()
    assert market.fees("harbor", "2022-03") == [("actual-read", "18.00")]


def test_dropping_an_enrollment_that_has_not_begun_leaves_the_present_supplier(market):
    market.ask("pine", "enroll", HARDWARE)
    assert answer(market, "pine", "drop", effective="03-08") == ("drop-confirmed", "03-15")
    market.at("03-15").run()
    assert supply(market, HARDWARE) == [("03-01", "harbor")]
    assert market.fees("pine", "2022-03") == []


def test_a_drop_ends_a_later_enrollment_too_and_says_so(market):
    market.ask("pine", "enroll", HARDWARE)
    market.ask("harbor", "enroll", HARDWARE, effective="04-14")
    market.send("harbor", market.request("harbor", "drop", HARDWARE, effective="03-08"))
    assert told(market, "harbor") == [
        ("drop-confirmed", HARDWARE, "03-08"),
        ("customer-left", HARDWARE, "04-14"),
    ]
    assert supply(market, HARDWARE)[1:] == [("03-08", STANDARD), ("03-15", "pine"), ("04-14", STANDARD)]


def test_an_814_12_cancels_a_drop_with_its_fee_and_its_read(market):
    """EBT Standards."""
    market.at("03-16").ask("harbor", "drop", HARDWARE, effective="03-25", actual_read=True)
    assert answer(market.at("03-23"), "harbor", "cancel-drop") == ("cancel-confirmed", "03-25")
    assert answer(market.at("03-25"), "harbor", "cancel-drop") == ("no-drop-to-cancel",)
    assert supply(market, HARDWARE) == [("03-01", "harbor")]
    assert (market.fees("harbor", "2022-03"), market.exceptions()) == ([], [])


@pytest.mark.parametrize("asked_on", ["03-24", "03-28"])
@pytest.mark.sqlite_only
def test_an_814_12_needs_the_same_notice_as_the_drop(market, asked_on):
    """EBT Standards."""
    market.at("03-16").ask("harbor", "drop", HARDWARE, effective="03-25")
    assert answer(market.at(asked_on), "harbor", "cancel-drop") == ("no-drop-to-cancel",)


def test_a_cancel_does_not_undo_another_suppliers_enrollment(market):
    """EBT Standards: first in wins."""
    market.ask("harbor", "drop", HARDWARE)
    market.ask("pine", "enroll", HARDWARE)
    assert answer(market, "harbor", "cancel-drop") == ("no-drop-to-cancel",)

    market.ask("harbor", "drop", HARDWARE, effective="03-08")
    market.send("harbor", market.request("harbor", "cancel-drop", HARDWARE))
    assert told(market, "harbor") == [
        ("cancel-confirmed", HARDWARE, "03-08"),
        ("customer-left", HARDWARE, "03-15"),
    ]
    assert supply(market, HARDWARE) == [("03-01", "harbor"), ("03-15", "pine")]


def test_after_enrolling_again_it_is_the_new_drop_that_is_cancelled(market):
    market.ask("harbor", "drop", HARDWARE)
    market.ask("harbor", "enroll", HARDWARE)
    assert answer(market, "harbor", "cancel-drop") == ("no-drop-to-cancel",)
    market.ask("harbor", "drop", HARDWARE, effective="04-14")
    assert answer(market, "harbor", "cancel-drop") == ("cancel-confirmed", "04-14")


@pytest.mark.parametrize(
    ("on", "actual_read", "ends", "fees"),
    [
        (None, False, "04-14", []),
        ("03-22", False, "03-23", ["5.00"]),
        ("03-22", True, "03-22", ["18.00"]),
        ("03-21", True, "03-21", ["61.00"]),
    ],
)
def test_the_customer_pays_on_its_bill_for_the_drop_it_asks_for(market, on, actual_read, ends, fees):
    """Terms and Conditions 19-D and 3-B."""
    customer_drop(market.at("03-21").gateway, HARDWARE, on and day(on), actual_read=actual_read)
    assert told(market, "harbor") == [("customer-left", HARDWARE, ends)]
    assert answer(market, "harbor", "cancel-drop") == ("no-drop-to-cancel",)
    market.bill(HARDWARE, "03-15", "04-14", 900)
    assert customers_fees(market) == fees
    story = market.account(HARDWARE)
    assert story.bills[0].total == sum(story.balances.values())
    assert market.fees("harbor", "2022-03") == []
    market.assert_books_agree()


def test_a_supplier_cannot_keep_a_customer_who_asked_to_leave_after_its_own_drop(market):
    """Terms and Conditions 19-D."""
    market.ask("harbor", "drop", HARDWARE, effective="03-08")
    assert customer_drop(market.gateway, HARDWARE) == ("harbor", day("03-08"))
    market.send("harbor", market.request("harbor", "cancel-drop", HARDWARE))
    assert told(market, "harbor") == [
        ("cancel-confirmed", HARDWARE, "03-08"),
        ("customer-left", HARDWARE, "03-15"),
    ]


def test_when_both_ask_for_one_day_the_first_pays(market):
    market.ask("harbor", "drop", HARDWARE, effective="03-08")
    customer_drop(market.gateway, HARDWARE, day("03-08"))
    assert answer(market, "harbor", "cancel-drop") == ("no-drop-to-cancel",)
    market.at("03-08").run()
    assert (market.fees("harbor", "2022-03"), customers_fees(market)) == ([("off-cycle-drop", "5.00")], [])


def test_a_customer_needs_a_supplier_and_a_likely_date(market):
    with pytest.raises(InputError, match="has no supplier to drop"):
        customer_drop(market.gateway, HOME)
    with pytest.raises(InputError, match="over a year away"):
        customer_drop(market.gateway, HARDWARE, day("2032-03-25"))


def test_the_fee_is_the_one_in_force_on_the_day_of_the_drop(new_market):
    market = new_market("fees = [{effective = 2022-03-25, off_cycle_termination = 6.50}]").with_sample()
    market.ask("harbor", "drop", HARDWARE, effective="03-25")
    market.at("04-04").run()
    assert market.fees("harbor", "2022-03") == [("off-cycle-drop", "6.50")]
