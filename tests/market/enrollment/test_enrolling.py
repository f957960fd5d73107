"""814-1. Cycle 07 is read on Tuesday 03-15, 04-14, 05-16 and 06-15; harbor has HARDWARE."""

from dataclasses import replace
from decimal import Decimal

import pytest

from edi_gateway.market.enrollment import answering
from tests.market.enrollment.premises import FARM, PLANT, STANDARD, answer, invoice, supply, told
from tests.support.market import BAKERY, HARDWARE, HOME, day
from transactions.documents import Address, Enrollment, ServiceDetail


@pytest.mark.parametrize(
    ("date", "time", "start"),
    [("03-11", "17:00", "03-15"), ("03-11", "17:01", "04-14"), ("03-14", "09:00", "04-14")],
)
@pytest.mark.sqlite_only
def test_service_starts_on_the_first_read_with_two_business_days_notice(market, date, time, start):
    """EBT Standards."""
    assert answer(market.at(date, time), "pine", "enroll", HOME) == ("enroll-accepted", start)
    assert supply(market, HOME) == [("03-01", STANDARD), (start, "pine")]


def test_the_814_4_describes_the_account(market):
    """Exhibit A, Budget Payment Plan: EDI says that the customer is on one."""
    market.load(
        "accounts",
        f"""account,name,district,rate,cycle,meter,address,city,state,zip,budget_plan,tax_exempt_percent,icap_kw
        {HOME},SAMPLE HOUSEHOLD,BHD,A,07,M1001,1 EXAMPLE ROAD,BANGOR,ME,04401,yes,95,1.5""",
    )
    market.send("pine", market.request("pine", "enroll", HOME, name="SAMP", reference="ASK-1"))
    market.run()
    (document,) = market.received("pine")
    (item,) = document.items
    assert (document.request_reference, document.customer_name) == ("ASK-1", "SAMPLE HOUSEHOLD")
    assert document.address == Address("1 EXAMPLE ROAD", "BANGOR", "ME", "04401")
    assert (item.supplier_account, item.billing_option) == (f"S-{HOME}", "LDC")
    assert (item.cycle, item.district, item.budget_plan) == ("07", "BHD", True)
    assert (item.tax_exempt_share, item.capacity_tag) == (Decimal("0.95"), Decimal("1.5"))
    assert item.services == (ServiceDetail(meter="M1001", rate="A", bill_code="HOME1"),)
    assert market.ask("pine", "enroll", BAKERY).budget_plan is False


def test_on_a_switch_the_old_supplier_is_told_at_once_and_gets_a_final_bill(market):
    """EBT Standards."""
    assert answer(market, "pine", "enroll") == ("enroll-accepted", "03-15")
    (left,) = market.received("harbor")
    assert (left.items[0].action, left.items[0].effective) == ("customer-left", day("03-15"))
    assert (left.items[0].supplier_account, left.supplier.duns) == ("H-3", "2222222220001")
    market.bill(HARDWARE, "02-14", "03-15", 1000)
    assert invoice(market, "harbor").final
    assert market.received("pine") == []
    assert market.fees("harbor", "2022-03") == [("consolidated-bill", "0.27")]


@pytest.mark.parametrize(("first", "second"), [("pine", "harbor"), ("harbor", "pine")])
def test_first_in_wins_across_partners_in_one_sweep(market, first, second):
    """EBT Standards."""
    for partner in (first, second):
        market.send(partner, market.request(partner, "enroll", HOME))
    assert told(market, first) == [("enroll-accepted", HOME, "03-15")]
    assert market.received(second)[0].items[0].refusals == ("another-supplier-first",)


def test_the_loser_cannot_win_the_same_read_back_but_can_have_the_next(market):
    """EBT Standards: an accepted enrollment refuses others for the same read."""
    market.ask("pine", "enroll", HARDWARE)
    assert answer(market, "harbor", "enroll") == ("another-supplier-first",)
    assert answer(market.at("03-14"), "harbor", "enroll") == ("enroll-accepted", "04-14")
    assert told(market, "pine") == [("customer-left", HARDWARE, "04-14")]
    assert supply(market, HARDWARE) == [("03-01", "harbor"), ("03-15", "pine"), ("04-14", "harbor")]


def test_a_start_asked_for_is_the_first_read_from_then_on(market):
    """Ours: supply never starts before the customer's contract."""
    assert answer(market, "pine", "enroll", HOME, effective="04-15") == ("enroll-accepted", "05-16")
    assert answer(market, "pine", "enroll", BAKERY, effective="01-01") == ("enroll-accepted", "03-15")
    assert answer(market, "pine", "enroll", effective="2023-03-03") == ("not-understood",)


def test_an_enrollment_for_a_later_read_does_not_tie_the_account_up(market):
    """EBT Standards refuse others for the same read only."""
    market.ask("pine", "enroll", HOME, effective="06-15")
    market.send("harbor", market.request("harbor", "enroll", HOME))
    assert told(market, "harbor") == [("enroll-accepted", HOME, "03-15"), ("customer-left", HOME, "06-15")]
    assert told(market, "pine") == []
    assert supply(market, HOME) == [("03-01", STANDARD), ("03-15", "harbor"), ("06-15", "pine")]


def test_a_switch_overtakes_the_old_suppliers_later_drop_and_its_fee(market):
    """Terms and Conditions 19-C charges for a termination, and this one never happens."""
    market.ask("harbor", "drop", HARDWARE, effective="03-25")
    market.ask("pine", "enroll", HARDWARE)
    market.at("03-25").run()
    assert supply(market, HARDWARE) == [("03-01", "harbor"), ("03-15", "pine")]
    assert market.fees("harbor", "2022-03") == []


def test_each_service_can_have_its_own_bill_code(town):
    loops = (ServiceDetail(bill_code="HOME1"), ServiceDetail(meter="BARN", bill_code="DEMAND"))
    item = town.ask("pine", "enroll", FARM, services=loops)
    assert [(s.meter, s.rate, s.bill_code) for s in item.services] == [
        ("HOUSE", "A", "HOME1"),
        ("BARN", "M-2", "DEMAND"),
    ]


def test_an_account_enrolls_whole_or_not_at_all(town):
    """EBT Standards. The house has no demand meter."""
    barn_only = (ServiceDetail(meter="BARN", bill_code="DEMAND"),)
    assert answer(town, "pine", "enroll", FARM, services=barn_only) == ("bad-bill-code",)
    assert supply(town, FARM) == [("03-01", STANDARD)]
    item = town.ask("pine", "enroll", FARM, services=(ServiceDetail(meter="BARN", bill_code="HOME1"),))
    assert [service.bill_code for service in item.services] == ["HOME1", "HOME1"]


def test_bill_codes_are_limited_by_the_installed_meter(town):
    """Exhibit A, Standard Rate Structures."""
    assert answer(town, "pine", "enroll", HOME, code="TOU") == ("bad-bill-code",)
    assert answer(town, "pine", "enroll", PLANT, code="TOU") == ("enroll-accepted", "03-15")


def test_dual_billing_needs_no_bill_code_and_gets_usage_alone(market):
    assert answer(market, "pine", "enroll", HOME, billing_option="DUAL") == ("enroll-accepted", "03-15")
    market.bill(HOME, "03-15", "04-14", 900)
    bill = invoice(market, "pine")
    assert (bill.total, bill.services[0].measures[0].quantity) == (0, 900)


def test_every_loop_of_a_set_gets_an_answer_of_its_own(market):
    request = market.request("pine", "enroll", HOME)
    (item,) = request.items
    items = (item, replace(item, line="2", account="NONE"), replace(item, line="3"))
    market.send("pine", replace(request, items=items))
    assert market.run()["requests_answered"] == 3
    answers = market.received("pine")
    assert {each.request_reference for each in answers} == {request.reference}
    assert [(each.items[0].action, each.items[0].refusals) for each in answers] == [
        ("enroll-accepted", ()),
        ("refused", ("no-such-account",)),
        ("refused", ("already-enrolled",)),
    ]
    assert told(market, "pine") == []


def test_a_missing_calendar_is_our_exception_and_keeps_everyones_place_in_line(market, monkeypatch):
    monkeypatch.setattr(answering, "_BATCH", 1)
    market.at("06-20").send("pine", market.request("pine", "enroll", HOME))
    market.send("harbor", market.request("harbor", "enroll", HOME))
    market.send("harbor", market.request("harbor", "drop", HARDWARE, effective="06-30"))
    assert told(market, "pine") == []
    assert told(market, "harbor") == [("drop-confirmed", HARDWARE, "06-30")]
    first, _ = market.exceptions("request-waiting")
    assert "cycle 07 of BHD has no read date on or after 2022-06-22" in first.cause

    market.at("07-15").with_later_reads(2)  # the notice was given in June
    assert told(market, "pine") == [("enroll-accepted", HOME, "07-15")]
    assert market.received("harbor", Enrollment)[0].items[0].refusals == ("another-supplier-first",)
    assert market.exceptions("request-waiting") == []


def test_a_set_that_waits_halfway_is_not_answered_twice(market):
    request = market.at("06-20").request("harbor", "drop", HARDWARE, effective="06-30")
    items = (*request.items, replace(request.items[0], line="2", effective=None))
    market.send("harbor", replace(request, items=items))
    assert told(market, "harbor") == [("drop-confirmed", HARDWARE, "06-30")]
    assert told(market, "harbor") == []
    assert told(market.with_later_reads(1), "harbor") == [("drop-confirmed", HARDWARE, "06-30")]


def test_the_account_keeps_a_dated_history_of_who_supplied_it_and_why(town):
    town.ask("pine", "enroll", HARDWARE, reference="ASK-1", code="HOME2")
    town.at("03-21").ask("pine", "change", HARDWARE, billing_option="DUAL", reference="ASK-2")
    town.ask("pine", "drop", HARDWARE, effective="05-02", reference="ASK-3")
    assert [
        (f"{h.start:%m-%d}", h.cause, h.supplier, h.billing_option, h.bill_code, h.reference)
        for h in town.account(HARDWARE).history
    ] == [
        ("01-14", "first-load", "harbor", "LDC", "BIZ1", None),
        ("03-15", "enrolled", "pine", "LDC", "HOME2", "ASK-1"),
        ("04-14", "changed", "pine", "DUAL", "HOME2", "ASK-2"),
        ("05-02", "supplier-drop", STANDARD, None, None, "ASK-3"),
    ]


@pytest.mark.parametrize(
    ("cells", "column"),
    [
        ("active,nobody,LDC,BIZ1", "supplier"),
        ("inactive,harbor,LDC,BIZ1", "supplier"),
        ("active,harbor,,", "billing_option"),
        ("active,harbor,LDC,", "bill_code"),
    ],
)
@pytest.mark.sqlite_only
def test_a_first_load_needs_whole_terms(market, cells, column):
    headings = "account,name,district,rate,cycle,meter,status,supplier,billing_option,bill_code"
    result = market.attempt("accounts", f"{headings}\n9,NEW SHOP,BHD,B-1,07,M9,{cells}")
    assert (result.refused, result.problems[0].column) == (1, column)


def test_a_bill_code_must_have_a_price_on_the_day_that_supply_starts(market):
    market.load("prices", "partner,code,effective,charge,price\npine,SPRING,2022-04-14,kwh,0.09")
    assert answer(market, "pine", "enroll", HOME, code="SPRING") == ("bad-bill-code",)
    assert answer(market, "pine", "enroll", HOME, code="SPRING", effective="04-01") == (
        "enroll-accepted",
        "04-14",
    )


def test_an_enrollment_before_the_suppliers_load_asset_is_flagged_until_it_has_one(market):
    fir = ('id = "pine"', 'id = "fir"'), ("11111111", "33333333")
    market.add_partner("pine", *fir, ("2017-01-01", "2022-04-01"))
    market.load("prices", "partner,code,effective,charge,price\nfir,BIZ1,2022-01-01,kwh,0.09")
    assert answer(market, "fir", "enroll", HOME) == ("enroll-accepted", "03-15")
    assert answer(market, "fir", "enroll", BAKERY, effective="04-01") == ("enroll-accepted", "04-14")
    assert [item.subject for item in market.exceptions()] == ["BHD fir 2022-03-15"]
    market.add_partner("pine", *fir, ("2017-01-01", "2022-03-15"))
    assert market.exceptions() == []
