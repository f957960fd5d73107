"""EBT Standards: a move keeps the supplier given two business days' notice, no gap and a suitable meter."""

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.exchange.partners import set_status
from edi_gateway.market.enrollment.moves import move
from edi_gateway.market.enrollment.service_status import activate, deactivate
from tests.market.enrollment.premises import FLAT, PLANT, STANDARD, answer, invoice, notice, supply, told
from tests.support.market import BAKERY, HARDWARE, HOME, day


def test_the_supplier_follows_and_is_told_by_an_814_5_alone(town):
    assert move(town.gateway, HARDWARE, FLAT, day("03-03")).supplier == "harbor"
    (item,) = notice(town, "harbor").items
    assert (item.action, item.old_account, item.account) == ("moved", HARDWARE, FLAT)
    assert (item.effective, item.supplier_account, item.services[0].bill_code) == (
        day("03-03"),
        "H-3",
        "BIZ1",
    )
    assert supply(town, HARDWARE) == [("03-01", "harbor"), ("03-03", STANDARD)]
    assert supply(town, FLAT) == [("03-01", STANDARD), ("03-03", "harbor")]

    town.bill(HARDWARE, "02-14", "03-03", 500, reason="final")
    assert invoice(town, "harbor").final
    town.bill(FLAT, "03-03", "03-15", 400)
    bill = invoice(town, "harbor")
    assert (bill.account, bill.final, str(bill.services[0].charges[0].amount)) == (FLAT, False, "36.00")
    town.assert_books_agree()


@pytest.mark.parametrize(
    ("on", "moves_in", "first", "why"),
    [
        ("03-02", "03-02", lambda town: None, "less than two business days' notice"),
        ("03-08", "03-09", lambda town: None, "a gap in service"),
        ("03-08", "03-08", lambda town: town.ask("harbor", "drop", HARDWARE), "already leaving harbor"),
        ("03-08", "03-08", lambda town: set_status(town.gateway, "harbor", "suspended"), "may not enroll"),
    ],
)
@pytest.mark.sqlite_only
def test_otherwise_the_new_account_is_on_standard_offer(town, on, moves_in, first, why):
    first(town)
    moved = move(town.gateway, HARDWARE, FLAT, day(on), day(moves_in))
    assert why in moved.why_not_kept
    assert told(town, "harbor") == [("customer-left", HARDWARE, on)]
    story = town.at(moves_in).account(FLAT)
    assert (story.in_service, story.supplier) == (True, STANDARD)


def test_the_new_meter_must_support_the_bill_code(town):
    town.ask("pine", "enroll", PLANT, code="DEMAND")
    moved = move(town.at("03-21").gateway, PLANT, FLAT, day("03-28"))
    assert (moved.supplier, moved.why_not_kept) == (STANDARD, "the new meter cannot support the bill code")


def test_an_enrollment_that_had_yet_to_start_is_undone(town):
    town.ask("pine", "enroll", HOME)
    assert move(town.gateway, HOME, FLAT, day("03-08")).supplier == STANDARD
    assert told(town, "pine") == [("customer-left", HOME, "03-15")]
    assert answer(town, "pine", "enroll", HOME) == ("account-not-active",)


def test_the_last_tenants_late_final_read_does_not_undo_a_move_in(town):
    deactivate(town.gateway, BAKERY, "closed")
    move(town.gateway, HARDWARE, BAKERY, day("03-08"))
    town.read(BAKERY, "02-14", "02-28", 300, reason="final")
    assert told(town, "harbor") == [("moved", BAKERY, "03-08")]
    assert supply(town, BAKERY) == [("03-01", STANDARD), ("03-08", "harbor")]


def test_energizing_the_new_account_early_keeps_the_move(town):
    move(town.gateway, HARDWARE, FLAT, day("03-08"))
    activate(town.gateway, FLAT)
    assert supply(town, FLAT) == [("03-01", STANDARD), ("03-08", "harbor")]


def test_an_impossible_move_changes_nothing(town):
    move(town.gateway, BAKERY, FLAT, day("03-10"))
    for old, new, on, moves_in, why in [
        (HARDWARE, HARDWARE, "03-08", "03-08", "is the old one"),
        (HARDWARE, "0999999", "03-08", "03-08", "there is no account 0999999"),
        (HARDWARE, HOME, "02-28", "02-28", "is past"),
        (HARDWARE, HOME, "2032-03-08", "2032-03-08", "over a year away"),
        (HARDWARE, HOME, "03-08", "03-07", "starts before the old one ends"),
        (HOME, HARDWARE, "03-08", "03-08", "has a supplier"),
        (BAKERY, HOME, "03-08", "03-08", "closing already"),
        (FLAT, HOME, "03-08", "03-08", "out of service"),
        (HARDWARE, FLAT, "03-08", "03-08", "has a move or a final read to come"),
        (HARDWARE, BAKERY, "03-08", "03-08", "has a move or a final read to come"),
    ]:
        with pytest.raises(InputError, match=why):
            move(town.gateway, old, new, day(on), day(moves_in))
    assert (supply(town, HARDWARE), told(town, "harbor")) == ([("03-01", "harbor")], [])
