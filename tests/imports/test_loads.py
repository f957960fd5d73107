"""Numbered loads: what is kept of them, their control totals and rejected rows, and undoing them."""

from decimal import Decimal

import pytest

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.imports import history
from edi_gateway.imports.control_totals import Expected
from edi_gateway.imports.importing import KINDS, feed_of
from edi_gateway.imports.undoing import undo_load
from edi_gateway.market.accounts.tables import CycleRead
from edi_gateway.market.billing.stale import rebill_stale, stale_bills
from edi_gateway.market.settlement.jobs import settle_again
from edi_gateway.market.settlement.settling import settle_day
from edi_gateway.market.settlement.tables import SystemLoad
from edi_gateway.market.usage.intervals import load_intervals
from tests.market.billing.conftest import billed, flat
from tests.market.billing.customers import FLAT, add_account, add_prices, charged, meters, restate
from tests.support.market import BAKERY, HOME, day

__all__ = ["billed", "flat"]
sqlite_only = pytest.mark.sqlite_only

NEW = "0200002"
PAYMENTS = f"payment_id,account,date,amount\nA,{HOME},2022-03-01,10.50\nB,{HOME},2022-13-01,20\nC,{HOME},2022-03-01,0\n"


def undo(market, imported):
    return undo_load(market.gateway, imported.load, "the wrong file")


def test_every_kind_of_feed_can_be_undone():
    assert [kind for kind in KINDS if feed_of(kind).undo is None] == []


def test_a_load_keeps_its_file_its_figures_and_its_rejected_rows(market):
    assert market.attempt("payments", PAYMENTS, dry_run=True).load is None
    first, again = (market.attempt("payments", PAYMENTS.encode()).load for _ in range(2))
    found = history.show_load(market.gateway, first)
    assert (first, found.loaded_by, found.loaded, found.refused, found.total) == (4, "test", 1, 2, "30.50")
    assert history.file_as_loaded(market.gateway, again) == PAYMENTS.encode()
    assert (
        history.rejected_rows(market.gateway, first)
        .decode()
        .splitlines()[1]
        .startswith(f"B,{HOME},2022-13-01,20,")
    )
    assert [each.load for each in history.list_loads(market.gateway, "payments")] == [5, 4]
    with pytest.raises(NotFoundError, match="had no rejected rows"):
        history.rejected_rows(market.gateway, 1)


@sqlite_only
@pytest.mark.parametrize(
    ("expected", "cause"),
    [
        (Expected(rows=2), "has 3 rows, not 2"),
        (Expected(total=Decimal("30.05")), "add up to 30.50, not 30.05"),
    ],
)
def test_a_file_that_misses_a_control_total_loads_nothing(market, expected, cause):
    with pytest.raises(InputError, match=cause):
        market.attempt("payments", PAYMENTS, expected=expected)
    assert history.list_loads(market.gateway, "payments") == market.exceptions() == []
    assert market.attempt("payments", PAYMENTS, expected=Expected(3, Decimal("30.5"))).loaded == 1


@sqlite_only
def test_rejected_rows_are_one_exception_until_all_are_loaded(market):
    market.attempt("payments", PAYMENTS)
    market.attempt("payments", PAYMENTS)
    (item,) = market.exceptions()
    assert item.cause.startswith("2 rows were rejected from payments.csv, load 5")
    market.load(
        "payments", f"payment_id,account,date,amount\nB,{HOME},2022-03-01,20.00\nD,{HOME},2022-03-01,5"
    )
    assert [each.cause.rpartition("; ")[2] for each in market.exceptions()] == [
        "1 of them has not come again"
    ]
    market.load("payments", f"payment_id,account,date,amount\nC,{HOME},2022-03-01,7")
    assert market.exceptions() == []


def test_a_wrong_rate_that_was_told_and_billed_is_told_and_billed_again(flat):
    wrong = restate(flat.at("04-01"), rate="B-1")
    assert [action for action, *_ in flat.notices("pine")] == ["change"]
    flat.bill(FLAT, "03-15", "04-14", 500)
    undo(flat, wrong)
    assert [action for action, *_ in flat.notices("pine")] == ["change"]
    rebill_stale(flat.gateway)
    assert charged(flat) == {"utility": "61.31", "pine": "50.00"}
    assert restate(flat, rate="B-1").loaded == 1


@sqlite_only
@pytest.mark.parametrize(
    "mistake", [{"status": "inactive"}, {"name": "WRONG"}, {"meter": "M9"}, {"new_customer": "yes"}]
)
def test_an_accounts_file_undone_before_any_run_leaves_no_trace(flat, mistake):
    before = flat.at("04-01").account(FLAT)
    undo(flat, restate(flat, **mistake))
    assert (flat.notices("pine"), flat.account(FLAT)) == ([], before)


@sqlite_only
def test_a_later_file_that_said_the_same_stands_from_its_own_day(flat):
    first = restate(flat.at("04-01"), status="inactive")
    assert restate(flat.at("04-05"), status="inactive").unchanged == 1
    flat.notices("pine")
    undo(flat.at("04-08"), first)
    assert flat.notices("pine") == [("reinstated", FLAT, day("04-01")), ("customer-left", FLAT, day("04-05"))]


def test_an_account_that_the_load_added_is_removed_once_nothing_depends_on_it(flat):
    added = add_account(flat.at("03-10"), NEW, meter="M2")
    reads = flat.at("04-14").read(NEW, "03-15", "04-14", 500, meter="M2")
    with pytest.raises(InputError, match=rf"First undo load {reads.load} \(account {NEW}\)"):
        undo(flat, added)
    undo(flat, reads)
    undo(flat, added)
    with pytest.raises(NotFoundError):
        flat.account(NEW)


def test_one_that_was_billed_keeps_its_record_and_can_be_loaded_anew(flat):
    added = add_account(flat.at("03-10"), NEW, meter="M2")
    reads = flat.at("04-14").read(NEW, "03-15", "04-14", 500, meter="M2")
    flat.run()
    undo(flat, reads)
    undo(flat, added)
    assert (flat.account(NEW).in_service, charged(flat, NEW)) == (False, {})
    add_account(flat, NEW, supplier=None, meter="M3")
    flat.bill(NEW, "03-15", "04-14", 500, meter="M3")
    assert charged(flat, NEW)["utility"] == "61.31"


@sqlite_only
def test_a_corrected_file_becomes_the_first_when_the_wrong_one_is_undone(flat):
    wrong = add_account(flat.at("03-10"), NEW, supplier=None, rate="B-1", meter="M2")
    add_account(flat.at("03-11"), NEW, meter="M2")
    flat.ask("harbor", "enroll", NEW, billing_option="DUAL", effective="04-01")
    undo(flat, wrong)
    flat.bill(NEW, "03-15", "04-14", 500, meter="M2")
    assert (charged(flat, NEW), flat.account(NEW).supplier) == (
        {"utility": "61.31", "pine": "50.00"},
        "harbor",
    )


@sqlite_only
def test_a_meter_that_has_been_read_holds_its_load_in_place(flat):
    exchange = meters(flat.at("03-15"), M2="A")
    reads = flat.at("04-14").read(FLAT, "03-15", "04-14", 500, meter="M2")
    with pytest.raises(InputError, match=f"undo load {reads.load}"):
        undo(flat, exchange)


def correct(market, price):
    return market.load(
        "prices", f"partner,code,effective,charge,price,reason\npine,FLAT,2022-03-15,kwh,{price},correction"
    )


def test_a_price_correction_needs_no_notice_and_can_itself_be_undone(flat):
    add_prices(flat, "pine,FLAT,2022-03-15,kwh,0.15")
    flat.bill(FLAT, "03-15", "04-14", 500)
    (warning,) = add_prices(flat.at("04-14"), "pine,FLAT,2022-03-15,kwh,0.115").problems
    assert "load it with the reason correction" in warning.message
    corrected = correct(flat.at("04-19"), "0.115")
    assert (corrected.problems, correct(flat, "0.115").unchanged) == ([], 1)
    assert add_prices(flat, "pine,FLAT,2022-03-15,kwh,0.15").unchanged == 1  # the old file, loaded once more
    assert str(stale_bills(flat.gateway).difference) == "-17.50"
    wrong_again = correct(flat, "0.511")
    rebill_stale(flat.gateway)
    undo(flat, wrong_again)
    rebill_stale(flat.gateway)
    assert charged(flat)["pine"] == "57.50"


@sqlite_only
def test_undoing_a_price_brings_back_the_one_before_it(flat):
    wrong = add_prices(flat, "pine,FLAT,2022-03-15,kwh,0.15")
    flat.bill(FLAT, "03-15", "04-14", 500)
    assert "for $25.00 less" in undo(flat, wrong).effects[-1]
    rebill_stale(flat.gateway)
    assert charged(flat)["pine"] == "50.00"


@sqlite_only
def test_a_calendar_is_put_back(market):
    def dates():
        with market.gateway.read() as work:
            return [each.read_date for each in work.all(CycleRead)]

    before = dates()
    undo(
        market,
        market.load(
            "cycles", "district,cycle,read_date,cancelled\nBHD,07,2022-04-14,yes\nBHD,07,2022-04-15,"
        ),
    )
    assert dates() == before


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (2, 0, 1)])
def test_of_figures_that_replace_each_other_the_last_that_is_not_undone_stands(market, order):
    figures = ["1.000", "2.000", "1.000"]
    system = [
        market.load("system-load", f"district,date,hour_ending,mwh\nBHD,2022-03-01,1,{each}")
        for each in figures
    ]
    meter = [
        market.load(
            "intervals", f"account,meter,start,minutes,kwh\n{BAKERY},M1002,2022-03-01T00:00,60,{each}"
        )
        for each in figures
    ]
    left = dict(enumerate(figures))
    for at in order:
        undo(market, system[at])
        undo(market, meter[at])
        del left[at]
        with market.gateway.read() as work:
            days = load_intervals(work, [BAKERY], day("03-01"), day("03-02"))[BAKERY, "M1002"].values()
            found = (
                [str(each.mwh) for each in work.all(SystemLoad)],
                [str(i.kwh) for each in days for i in each],
            )
        assert found == (list(left.values())[-1:],) * 2


@sqlite_only
def test_a_settled_day_is_marked_until_it_is_settled_again(market):
    hours = range(1, 25)
    shapes = (
        f"BHD,{c},3,{t},{h},1"
        for c in ("residential", "small")
        for t in ("weekday", "weekend")
        for h in hours
    )
    market.load("profiles", "\n".join(["district,class,month,day_type,hour_ending,kw", *shapes]))
    market.load("losses", "district,voltage,factor\nBHD,secondary,1")
    market.at("03-03")
    _, wrong = (
        market.load(
            "system-load",
            "\n".join(["district,date,hour_ending,mwh", *(f"BHD,2022-03-02,{h},{mwh}" for h in hours)]),
        )
        for mwh in (1, 10)
    )
    settle_day(market.gateway, "BHD", day("03-02"))
    undo(market, wrong)
    assert ["2022-03-02" in item.cause for item in market.exceptions("settlement-stale")] == [True]
    assert (settle_again(market.gateway), market.exceptions("settlement-stale")) == (1, [])
