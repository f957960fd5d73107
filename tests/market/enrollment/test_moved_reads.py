"""A date that was given out stands for its read. Cycle 07 is read on 03-15, 04-14 and 05-16; harbor has HARDWARE."""

import pytest

from tests.market.enrollment.premises import STANDARD, answer, supply
from tests.support.market import HARDWARE, HOME

pytestmark = pytest.mark.sqlite_only


def move_read(market, to):
    market.load("cycles", f"district,cycle,read_date,cancelled\nBHD,07,2022-04-14,yes\nBHD,07,2022-{to},no")


@pytest.fixture
def spring(market):
    return market.at("03-21")


@pytest.mark.parametrize("to", ["04-15", "04-12", "04-25"])
def test_the_first_enrollment_wins_the_read_that_replaces_its_own(spring, to):
    assert answer(spring, "harbor", "enroll", HOME) == ("enroll-accepted", "04-14")
    move_read(spring, to)
    assert answer(spring, "pine", "enroll", HOME) == ("another-supplier-first",)
    assert answer(spring, "pine", "enroll", HOME, effective="05-01") == ("enroll-accepted", "05-16")
    assert supply(spring, HOME) == [("03-01", STANDARD), ("04-14", "harbor"), ("05-16", "pine")]


def test_it_wins_the_read_on_either_side_when_the_account_changes_cycle(spring):
    spring.ask("harbor", "enroll", HOME)
    spring.load("cycles", "district,cycle,read_date\nBHD,20,2022-03-31\nBHD,20,2022-04-29\nBHD,20,2022-05-31")
    spring.load("accounts", f"account,name,district,rate,cycle,meter\n{HOME},SAMPLE HOUSEHOLD,BHD,A,20,M1001")
    assert answer(spring, "pine", "enroll", HOME) == ("another-supplier-first",)
    assert answer(spring.at("04-20"), "pine", "enroll", HOME) == ("another-supplier-first",)
    assert answer(spring.at("05-02"), "pine", "enroll", HOME) == ("enroll-accepted", "05-31")


@pytest.mark.parametrize("to", ["04-15", "04-12"])
def test_a_drop_for_the_next_read_takes_the_date_given_for_it(spring, to):
    spring.ask("pine", "enroll", HARDWARE)
    spring.ask("pine", "enroll", HOME)
    move_read(spring, to)
    assert answer(spring, "harbor", "drop") == ("drop-confirmed", "04-14")
    assert answer(spring, "pine", "drop", HOME) == ("drop-confirmed", "04-14")
    assert supply(spring, HARDWARE) == [("03-01", "harbor"), ("04-14", "pine")]
    assert supply(spring, HOME) == [("03-01", STANDARD)]


def test_a_drop_on_cycle_stays_free_when_its_read_moves(spring):
    spring.ask("harbor", "drop", HARDWARE)
    move_read(spring, "04-15")
    assert answer(spring, "harbor", "drop", effective="04-14", actual_read=True) == (
        "drop-confirmed",
        "04-14",
    )
    spring.at("04-15").run()
    assert spring.fees("harbor", "2022-04") == []


def test_the_old_date_is_off_cycle_for_one_who_was_never_given_it(spring):
    move_read(spring, "04-15")
    spring.ask("harbor", "drop", HARDWARE, effective="04-14")
    spring.at("04-15").run()
    assert spring.fees("harbor", "2022-04") == [("off-cycle-drop", "5.00")]


def test_a_drop_cannot_be_canceled_once_another_supplier_has_its_read(spring):
    spring.ask("harbor", "drop", HARDWARE)
    move_read(spring, "04-15")
    assert answer(spring, "pine", "enroll") == ("enroll-accepted", "04-15")
    assert answer(spring, "harbor", "cancel-drop") == ("no-drop-to-cancel",)


def test_a_change_of_cycle_that_is_still_to_come_gives_the_dates_from_its_day(spring):
    spring.load("cycles", "district,cycle,read_date\nBHD,20,2022-03-31\nBHD,20,2022-04-29\nBHD,20,2022-05-31")
    row = f"{HOME},SAMPLE HOUSEHOLD,BHD,A,20,M1001,2022-05-01"
    spring.load("accounts", f"account,name,district,rate,cycle,meter,effective\n{row}")
    assert answer(spring, "pine", "enroll", HOME) == ("enroll-accepted", "04-14")
    spring.at("04-21").run()
    assert HOME in spring.exceptions("reads-missing")[-1].cause  # for 04-14, and not for 03-31
    assert [each.subject for each in spring.exceptions("reads-missing")] == [
        "BHD 07 2022-03-15",
        "BHD 07 2022-04-14",
    ]
    assert answer(spring, "pine", "drop", HOME) == ("drop-confirmed", "05-31")
    spring.assert_books_agree()
