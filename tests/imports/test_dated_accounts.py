"""The accounts feed's dates, statuses and customers."""

from itertools import permutations

import pytest

from edi_gateway.market.billing.stale import rebill_stale
from edi_gateway.market.enrollment.service_status import deactivate
from tests.market.billing.customers import FLAT, NAME, charged, current_bills, invoices, meters, restate
from tests.support.market import day

sqlite_only = pytest.mark.sqlite_only
HEADER = "account,name,district,rate,cycle,meter,effective"


def facts(market, *names, account=FLAT):
    def short(when):
        return when and f"{when:%m-%d}"

    found = market.account(account).facts
    return [(each.value, short(each.start), short(each.end)) for each in found if each.fact in names]


@pytest.mark.parametrize("order", list(permutations(range(3))))
@sqlite_only
def test_dated_rows_give_the_same_facts_in_any_order(flat, order):
    rows = [("B-1", "M1", "03-20"), ("B-1", "M2", "04-10"), ("A", "M2", "05-01")]
    for at in (*order, *order):
        restate(flat.at("05-10"), rate=rows[at][0], meter=rows[at][1], effective=day(rows[at][2]))
    assert facts(flat, "meter") == [("M1", None, "04-10"), ("M2", "04-10", None)]
    assert facts(flat, "rate") == [
        ("A", None, "03-20"),
        ("B-1", "03-20", "04-10"),
        ("B-1", "04-10", "05-01"),
        ("A", "05-01", None),
    ]


def test_one_file_can_tell_a_new_accounts_history(flat):
    rows = "9,NEW,BHD,A,07,N1,2022-04-01\n9,NEW,BHD,B-1,07,N1,2022-03-20"
    assert [flat.at("04-05").load("accounts", f"{HEADER}\n{rows}").loaded for _ in range(2)] == [2, 0]
    assert facts(flat, "rate", "status", account="9") == [
        ("active", "03-20", None),
        ("B-1", "03-20", "04-01"),
        ("A", "04-01", None),
    ]


@sqlite_only
def test_a_date_on_one_row_adds_that_service_from_it(flat):
    flat.at("04-05").load(
        "accounts", f"{HEADER}\n{FLAT},{NAME},BHD,A,07,M1,\n{FLAT},{NAME},BHD,A-2,07,W1,2022-03-20"
    )
    assert facts(flat, "meter") == [("M1", None, None), ("W1", "03-20", None)]


@sqlite_only
def test_a_change_to_come_is_told_now_and_holds_from_its_day(flat):
    restate(flat, rate="B-1", effective=day("04-14"))
    flat.run()
    (item,) = flat.received("pine")[0].items
    assert (item.effective, item.services[0].rate, flat.account(FLAT).services[0].rate) == (
        day("04-14"),
        "B-1",
        "A",
    )
    assert restate(flat.at("03-02"), rate="A").unchanged == 1
    assert flat.at("04-14").account(FLAT).services[0].rate == "B-1"


@sqlite_only
def test_a_date_over_a_year_away_is_rejected(flat):
    result = flat.attempt("accounts", f"{HEADER}\n{FLAT},{NAME},BHD,A,07,M1,2032-03-01")
    assert (result.problems[0].column, result.refused) == ("effective", 1)


@sqlite_only
@pytest.mark.parametrize(("night", "in_service"), [("03-25", False), ("03-28", True)])
def test_a_repeated_status_does_not_reverse_a_command_for_three_business_days(flat, night, in_service):
    restate(flat, status="active")
    deactivate(flat.at("03-22").gateway, FLAT, "disconnected")
    restate(flat.at(night), status="active")
    assert flat.account(FLAT).in_service is in_service


@sqlite_only
@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_dated_statuses_give_the_same_days_in_service_in_any_order(flat, order):
    rows = [("inactive", "03-20"), ("active", "04-01"), ("inactive", "04-20")]
    for at in order:
        restate(flat.at("05-01"), status=rows[at][0], effective=day(rows[at][1]))
    assert facts(flat, "status") == [("active", None, "03-20"), ("active", "04-01", "04-20")]


@sqlite_only
@pytest.mark.parametrize("order", list(permutations(("final read", "row", "next read"))))
def test_a_new_tenant_starts_at_the_closing_whichever_fact_comes_first(flat, order):
    steps = {
        "final read": lambda: flat.read(FLAT, "03-15", "04-01", 300, reason="final"),
        "row": lambda: restate(flat, name="NEWCOMER", status="active", effective=day("04-01")),
        "next read": lambda: flat.read(FLAT, "04-01", "04-14", 200),
    }
    for name in order:
        flat.at("04-14")
        steps[name]()
        flat.run()
    rebill_stale(flat.gateway)
    assert current_bills(flat) == [("03-15", "04-01"), ("04-01", "04-14")]
    assert (charged(flat), flat.exceptions()) == (
        {"utility": "61.30", "pine": "30.00", "standard-offer": "22.00"},
        [],
    )
    assert [(each.name, each.start) for each in flat.account(FLAT).customers] == [
        (NAME, None),
        ("NEWCOMER", day("04-01")),
    ]


@sqlite_only
@pytest.mark.parametrize(
    ("row", "customers"),
    [({"name": "Test  Customer."}, 1), ({"name": "OTHER"}, 2), ({"name": "OTHER", "new_customer": "no"}, 1)],
)
def test_after_a_closing_only_another_name_is_another_customer(flat, row, customers):
    flat.bill(FLAT, "03-15", "04-01", 300, reason="final")
    restate(flat.at("04-20"), status="active", **row)
    assert (len(flat.account(FLAT).customers), flat.account(FLAT).in_service) == (customers, True)


@sqlite_only
def test_a_new_customer_with_no_read_splits_the_month_by_days_and_inherits_nothing(flat):
    restate(flat, tax_exempt_percent=100, budget_plan="yes")
    for night in ("03-25", "03-26"):
        restate(flat.at(night), name="NEWCOMER", new_customer="yes")
    flat.run()
    left = flat.received("pine")[-1]
    assert (left.items[0].action, left.items[0].effective, left.customer_name) == (
        "customer-left",
        day("03-25"),
        NAME,
    )
    flat.bill(FLAT, "03-15", "04-14", 600)
    assert current_bills(flat) == [("03-15", "03-25"), ("03-25", "04-14")]
    assert facts(flat, "budget_plan", "tax_exempt_percent") == [
        ("yes", "03-01", "03-25"),
        ("100", "03-01", "03-25"),
    ]
    flat.at("04-20").read(FLAT, "03-15", "04-14", 900, reason="correction")
    flat.run()
    assert charged(flat) == {"utility": "110.34", "pine": "30.00", "standard-offer": "66.00"}
    assert [str(each.total) for each in invoices(flat)] == ["20.00", "20.00", "30.00"]


@sqlite_only
def test_todays_row_backdated_does_not_give_the_newcomer_the_last_customers_time(flat):
    flat.bill(FLAT, "03-15", "04-01", 300, reason="final")
    restate(flat, name="NEWCOMER")
    warned = restate(flat.at("04-20"), name="NEWCOMER", rate="B-1", effective=day("03-01"))
    assert "only this row's services hold from 2022-03-01" in warned.problems[0].message
    assert facts(flat, "name") == [(NAME, None, "04-01"), ("NEWCOMER", "04-01", None)]


@sqlite_only
def test_a_supplier_gets_no_history_of_the_last_customer(flat):
    flat.bill(FLAT, "03-15", "04-01", 300, reason="final")
    restate(flat, name="NEWCOMER")
    assert flat.ask("harbor", "history", FLAT, name="NEWCOMER").refusals == ("no-history",)


def test_a_short_tenancy_is_billed_when_its_end_is_reported_before_its_start(market):
    def row(on, name, effective, status):
        header = "account,name,district,rate,cycle,meter,effective,status"
        market.at(on).load("accounts", f"{header}\n7,{name},BHD,A,07,M1,2022-{effective},{status}")

    row("04-06", "IVES", "04-01", "active")
    market.at("06-08").read("7", "05-21", "05-27", 60, reason="disconnect")
    row("06-08", "HAZEL", "05-27", "inactive")
    row("06-08", "HAZEL", "05-21", "active")
    market.read("7", "04-01", "04-26", 900, reason="final")
    market.run()
    assert [
        (f"{bill.start:%m-%d}", f"{bill.end:%m-%d}")
        for bill in sorted(market.account("7").bills, key=lambda bill: bill.start)
    ] == [("04-01", "04-26"), ("05-21", "05-27")]


@sqlite_only
@pytest.mark.parametrize("final_read_comes", [0, 1, 2, 3])
def test_a_newcomer_first_known_from_its_reconnection_came_on_its_own_rows_date(flat, final_read_comes):
    steps = [
        lambda: flat.read(FLAT, "04-01", "04-05", 100, reason="disconnect"),
        lambda: restate(flat, name="NEWCOMER", status="active", effective=day("04-07")),
        lambda: restate(flat, name="NEWCOMER", status="active", effective=day("04-01")),
    ]
    steps.insert(final_read_comes, lambda: flat.read(FLAT, "03-15", "03-25", 300, reason="final"))
    for step in steps:
        flat.at("04-08")
        step()
    flat.bill(FLAT, "04-07", "04-14", 100)
    assert facts(flat, "name") == [(NAME, None, "04-01"), ("NEWCOMER", "04-01", None)]
    assert current_bills(flat) == [("03-15", "03-25"), ("04-01", "04-14")]


@sqlite_only
def test_a_closing_that_is_reported_late_undoes_the_drop_that_was_pending(flat):
    flat.at("03-21").ask("pine", "drop", FLAT, effective="04-06", actual_read=True)
    restate(flat.at("04-04"), name="NEWCOMER", status="active", effective=day("04-01"))
    flat.bill(FLAT, "03-15", "03-25", 300, reason="final")
    flat.at("04-07").run()
    assert flat.exceptions("actual-read-due") == []


@sqlite_only
def test_the_last_customers_final_read_does_not_help_to_close_the_newcomers_account(flat):
    meters(flat, M1="A", M2="A-2")
    for meter in ("M1", "M2"):
        flat.at("03-25").read(FLAT, "03-15", "03-25", 100, meter=meter, reason="final")
    rows = "".join(f"{FLAT},NEWCOMER,BHD,{rate},07,{meter}\n" for meter, rate in (("M1", "A"), ("M2", "A-2")))
    flat.at("04-01").load("accounts", f"account,name,district,rate,cycle,meter\n{rows}")
    flat.at("04-08").read(FLAT, "04-01", "04-08", 50, meter="M2", reason="final")
    flat.bill(FLAT, "04-01", "04-14", 200)
    assert current_bills(flat) == [("03-15", "03-25"), ("04-01", "04-14")]


@sqlite_only
def test_a_nightly_row_that_is_behind_does_not_reverse_a_dated_closing(flat):
    restate(flat.at("03-21"), status="active")
    restate(flat.at("03-22"), status="inactive", effective=day("03-22"))
    assert "stays out of service" in restate(flat.at("03-23"), status="active").problems[0].message


@sqlite_only
def test_a_closing_that_gave_way_to_another_service_returns_with_that_ones_final_read(flat):
    flat.at("03-25").read(FLAT, "03-15", "03-25", 100, reason="final")
    rows = "".join(f"{FLAT},{NAME},BHD,{each},07,2022-03-20\n" for each in ("M1,A", "M2,A-2"))
    flat.load("accounts", f"account,name,district,meter,rate,cycle,effective\n{rows}")
    flat.bill(FLAT, "03-20", "03-25", 50, meter="M2", reason="final")
    assert [each.final for each in invoices(flat)] == [True]
