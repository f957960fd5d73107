"""Voiding a read, undoing a load of reads, and canceling a bill. Figures are in tests/market/billing/customers.py."""

import pytest

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.desk.timeline import account_timeline
from edi_gateway.imports.undoing import undo_load
from edi_gateway.market.billing.run import rebill
from edi_gateway.market.undoing.bills import bill_again, cancel_bill
from edi_gateway.market.undoing.reads import void_read
from tests.market.billing.customers import FLAT, charged, current_bills, invoices, remittances, restate
from tests.support.market import day

WHY = "keyed in error"
AS_BILLED = {"utility": "61.31", "pine": "50.00"}
sqlite_only = pytest.mark.sqlite_only


def undo(market, imported, **options):
    return undo_load(market.gateway, imported.load, WHY, **options)


def void(market, end):
    return void_read(market.gateway, FLAT, None, day(end), WHY)


def test_a_voided_read_loses_its_bill_and_its_fee_and_what_was_paid_becomes_credit(billed):
    billed.at("04-20").pay(FLAT, "111.31")
    billed.received("pine")
    void(billed.at("04-21"), "04-14")
    billed.assert_books_agree()
    billed.run()
    assert [(each.cancels, str(each.total)) for each in invoices(billed)] == [("B0000001", "50.00")]
    assert (charged(billed), billed.balances(FLAT)) == ({}, {"utility": "-111.31"})
    assert billed.fees("pine", "2022-04") == [("consolidated-bill", "0.27"), ("consolidated-bill", "-0.27")]
    (noted,) = (m for m in account_timeline(billed.gateway, FLAT).moments if m.topic == "correction")
    assert noted.detail == "By test. Reason: keyed in error"
    billed.read(FLAT, "03-15", "04-14", 500)
    billed.run()
    assert (charged(billed), billed.balances(FLAT)) == (AS_BILLED, {})


@sqlite_only
def test_voiding_needs_a_reason_and_a_read_and_is_safe_to_repeat(billed):
    with pytest.raises(InputError, match="say why"):
        void_read(billed.gateway, FLAT, "M1", day("04-14"), "  ")
    with pytest.raises(NotFoundError, match="its last reads end on: 2022-04-14"):
        void(billed, "04-15")
    billed.read(FLAT, "03-15", "04-14", 600, reason="correction")
    void(billed, "04-14")
    with pytest.raises(InputError, match="voided today"):
        void(billed, "04-14")
    billed.run()
    assert charged(billed) == AS_BILLED


@sqlite_only
@pytest.mark.parametrize("is_billed", [False, True])
def test_what_a_withdrawn_correction_replaced_stands_again(billed, is_billed):
    wrong = billed.read(FLAT, "03-25", "04-04", 400, reason="correction")  # it leaves two remnants
    if is_billed:
        billed.run()
        billed.received("pine")
    undo(billed, wrong)
    billed.run()
    assert (charged(billed), current_bills(billed)) == (AS_BILLED, [("03-15", "04-14")])
    assert len(invoices(billed)) == (2 if is_billed else 0)


@sqlite_only
def test_later_loads_stand_though_they_were_repeats_or_were_rejected_as_overlaps(flat):
    flat.at("05-16")
    rows = "account,meter,start,end,kwh\n{0},M1,2022-03-15,2022-04-14,500\n{0},M1,2022-04-14,2022-05-16,{1}"
    wrong = flat.load("reads", rows.format(FLAT, 200))
    flat.run()
    right = flat.attempt("reads", rows.format(FLAT, 600))
    assert (right.loaded, right.unchanged, right.refused) == (0, 1, 1)
    assert "Earlier reads that are back in effect: 2." in undo(flat, wrong).effects
    flat.run()
    assert (charged(flat), flat.exceptions()) == ({"utility": "134.87", "pine": "110.00"}, [])
    undo(flat, right)
    flat.run()
    assert charged(flat) == {}


@sqlite_only
def test_a_later_correction_stands_without_the_read_that_it_corrected(flat):
    first = flat.at("04-14").read(FLAT, "03-15", "04-14", 900)
    flat.read(FLAT, "03-15", "04-14", 500, reason="correction")
    flat.run()
    undo(flat, first)
    flat.run()
    assert (charged(flat), len(invoices(flat))) == (AS_BILLED, 1)


@sqlite_only
def test_an_undo_that_a_later_read_cannot_survive_changes_nothing_and_names_that_load(billed):
    shorter = billed.at("05-16").read(FLAT, "03-15", "04-10", 400, reason="correction")
    later = billed.read(FLAT, "04-10", "05-16", 700)
    with pytest.raises(InputError, match=f"undo load {later.load} first"):
        undo(billed, shorter)
    billed.run()
    assert charged(billed)["pine"] == "110.00"


@sqlite_only
def test_a_preview_says_what_would_happen_and_changes_nothing(flat):
    loaded = flat.at("04-14").read(FLAT, "03-15", "04-14", 500)
    flat.run()
    assert undo(flat, loaded, preview=True).effects == [
        "Reads withdrawn: 1, for 500 kWh.",
        "Bills that the next run cancels or corrects: 1.",
    ]
    flat.run()
    assert charged(flat) == AS_BILLED
    undo(flat, loaded)
    assert "Nothing more is changed" in undo(flat, loaded).effects[0]


@sqlite_only
@pytest.mark.parametrize("reason", ["final", "disconnect"])
@pytest.mark.parametrize("is_billed", [False, True])
def test_a_withdrawn_last_read_reopens_the_account_and_reinstates_a_supplier_that_knew(
    flat, reason, is_billed
):
    flat.at("04-01").read(FLAT, "03-15", "04-01", 300, reason=reason)
    if is_billed:
        flat.run()
    void(flat.at("04-05"), "04-01")
    assert flat.notices("pine") == ([("reinstated", FLAT, day("04-01"))] if is_billed else [])
    assert (flat.account(FLAT).in_service, flat.account(FLAT).supplier) == (True, "pine")
    flat.read(FLAT, "03-15", "04-01", 200, reason=reason)
    assert not flat.account(FLAT).in_service


@sqlite_only
def test_a_closing_stands_without_its_read_if_a_new_customer_has_followed(flat):
    flat.at("04-01").read(FLAT, "03-15", "04-01", 300, reason="final")
    restate(flat.at("04-04"), name="NEW TENANT", status="active")
    assert (
        f"Account {FLAT} stays closed on 2022-04-01: a new customer followed." in void(flat, "04-01").effects
    )
    assert flat.notices("pine") == [("customer-left", FLAT, day("04-01"))]  # no final 810 will tell it now


def test_a_canceled_bill_is_not_billed_again_until_someone_asks(billed):
    assert cancel_bill(billed.at("04-20").gateway, 1, "a goodwill gesture") == ["B0000001"]
    assert billed.read(FLAT, "03-15", "04-14", 500).unchanged == 1
    billed.bill(FLAT, "04-14", "05-16", 600)
    assert (charged(billed), billed.exceptions()) == ({"utility": "73.56", "pine": "60.00"}, [])
    billed.assert_books_agree()
    assert bill_again(billed.gateway, 1) == 1
    assert charged(billed) == {"utility": "134.87", "pine": "110.00"}


@sqlite_only
def test_an_810_that_is_canceled_before_it_leaves_is_never_sent(billed):
    rebill(billed.gateway, 1)
    cancel_bill(billed.gateway, 2, WHY)
    billed.run()
    assert ([each.cancels for each in invoices(billed)], remittances(billed)) == (["B0000001"], [])


@sqlite_only
def test_a_bill_stands_when_the_first_of_two_loads_of_its_read_is_undone(flat):
    flat.at("04-14")
    first = flat.read(FLAT, "03-15", "04-14", 500)
    flat.run()
    flat.received("pine")
    second = flat.read(FLAT, "03-15", "04-14", 500)
    assert "Earlier reads that are back in effect: 1." in undo(flat, first).effects
    assert (flat.run()["bills"], invoices(flat), charged(flat)) == (0, [], AS_BILLED)
    undo(flat, second)
    flat.run()
    assert charged(flat) == {}


@sqlite_only
def test_days_that_are_billed_again_after_an_undo_bear_no_late_charge(billed):
    wrong = billed.at("05-16").read(FLAT, "04-14", "05-16", 200)
    billed.run()
    undo(billed.at("05-17"), wrong)
    billed.run()
    billed.at("06-10").bill(FLAT, "04-14", "05-16", 600)
    assert {e.posted for e in billed.account(FLAT).ledger if e.kind == "late-charge"} == {day("05-16")}
