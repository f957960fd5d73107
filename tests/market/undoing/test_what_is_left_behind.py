"""An undo also takes back what followed from the mistake, and leaves what a person decided."""

from decimal import Decimal

import pytest

from edi_gateway.daily.exception_handling import release
from edi_gateway.imports.undoing import undo_load
from edi_gateway.market.billing.run import rebill
from edi_gateway.market.billing.stale import rebill_stale
from edi_gateway.market.billing.watching import missing_reads
from edi_gateway.market.ledger.balances import adjust
from edi_gateway.market.ledger.payment_corrections import void_payment
from edi_gateway.market.undoing.bills import bill_again, cancel_bill
from edi_gateway.market.undoing.supply import undo_event
from tests.market.billing.customers import FLAT, charged, current_bills, restate

pytestmark = pytest.mark.sqlite_only

WHY = "keyed in error"
AS_BILLED = {"utility": "61.31", "pine": "50.00"}


def undo(market, imported):
    undo_load(market.gateway, imported.load, WHY)
    rebill_stale(market.gateway)
    market.run()
    market.assert_books_agree()


def test_a_change_that_a_rebill_backdated_goes_with_its_load(billed):
    wrong = restate(billed.at("04-20"), rate="B-1")
    rebill(billed.gateway, 1)
    assert charged(billed) != AS_BILLED
    undo(billed, wrong)
    assert charged(billed) == AS_BILLED


def test_the_final_read_of_a_closing_that_is_undone_does_not_end_the_period(flat):
    flat.bill(FLAT, "03-15", "03-20", 50, reason="final")  # below the minimum
    undo_event(flat.at("03-22").gateway, FLAT, WHY)
    flat.bill(FLAT, "03-20", "04-14", 450)
    assert current_bills(flat) == [("03-15", "04-14")]
    assert abs(Decimal(charged(flat)["utility"]) - Decimal("61.31")) <= Decimal("0.04")  # a cent a line


@pytest.mark.parametrize("days", [("03-15", "04-14"), ("03-25", "04-04")])
def test_a_canceled_bill_stays_canceled_around_a_correction_and_after_it(billed, days):
    cancel_bill(billed.at("04-20").gateway, 1, "a goodwill gesture")
    wrong = billed.read(FLAT, *days, 200, reason="correction")
    billed.run()
    assert charged(billed)["pine"] == "20.00"
    undo(billed, wrong)
    assert charged(billed) == {}
    bill_again(billed.gateway, 1)
    assert charged(billed) == AS_BILLED


@pytest.mark.parametrize("kind", ["accounts", "cycles"])
def test_a_read_that_a_wrong_load_excused_is_missing_once_that_is_undone(flat, kind):
    if kind == "accounts":
        flat.load("cycles", "district,cycle,read_date\nBHD,08,2022-05-02")
        wrong = restate(flat, cycle="08")
    else:
        wrong = flat.load("cycles", "district,cycle,read_date,cancelled\nBHD,07,2022-03-15,yes")
    flat.at("03-22").run()
    assert FLAT not in [each.account for each in missing_reads(flat.gateway)]
    undo(flat, wrong)
    assert FLAT in [each.account for each in missing_reads(flat.gateway)]


def test_a_rejected_row_is_an_exception_again_when_the_last_load_that_brought_it_is_undone(flat):
    row = f"payment_id,account,date,amount\nA,{FLAT},2022-03-01,"
    rejected = flat.attempt("payments", row + "1O")
    first, second = (flat.load("payments", row + "10") for _ in range(2))
    undo(flat, first)
    assert flat.exceptions("feed-refused") == []
    undo(flat, second)
    assert [item.subject for item in flat.exceptions("feed-refused")] == [f"load {rejected.load}"]


def test_an_undone_file_loads_again_whole_though_a_payment_of_it_was_voided(billed):
    file = f"payment_id,account,date,amount\nA,{FLAT},2022-04-20,111.31"
    loaded = billed.at("04-20").load("payments", file)
    billed.run()
    void_payment(billed.gateway, "A", WHY)
    undo(billed, loaded)
    billed.load("payments", file)
    billed.run()
    assert billed.balances(FLAT) == {}


def test_a_rebill_by_name_is_held_if_it_comes_to_an_implausible_amount(billed):
    billed.load(
        "prices", "partner,code,effective,charge,price,reason\npine,FLAT,2022-01-01,kwh,10,correction"
    )
    assert (rebill(billed.gateway, 1), charged(billed)) == (0, AS_BILLED)
    release(billed.gateway, [item.id for item in billed.exceptions("held-bill")])
    assert charged(billed)["pine"] == "5000.00"


def test_the_present_suppliers_balance_can_be_adjusted_before_its_first_bill(flat):
    adjust(flat.gateway, FLAT, "pine", Decimal(10), WHY)
    flat.bill(FLAT, "03-15", "04-14", 500)
    assert flat.balances(FLAT) == {"utility": "61.31", "pine": "60.00"}
    flat.assert_books_agree()
