"""The exceptions for missing reads, and for an Exhibit D shortfall."""

import pytest

from edi_gateway.audit import check
from edi_gateway.daily.exception_handling import close
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.market.billing.watching import missing_reads
from edi_gateway.market.enrollment.service_status import deactivate
from edi_gateway.market.undoing.reads import void_read
from edi_gateway.market.undoing.renumbering import renumber
from tests.market.billing.customers import FLAT, add_account, collect, meters
from tests.support.market import BAKERY, HARDWARE, HOME, day

sqlite_only = pytest.mark.sqlite_only


def missing(market):
    market.run()
    return [(f"{each.due:%m-%d}", each.account) for each in missing_reads(market.gateway)]


@pytest.fixture
def march(flat):
    """All but FLAT are read on 03-15."""
    flat.at("03-15")
    for account in (HOME, BAKERY, HARDWARE):
        flat.read(account, "02-14", "03-15", 500)
    return flat


def test_a_cycles_missing_reads_are_one_exception_from_the_second_business_day(march):
    add_account(march, "0200002", meter="M2")  # loaded too late to be due
    assert missing(march.at("03-16")) == []
    assert missing(march.at("03-17")) == [("03-15", FLAT)]
    (item,) = march.exceptions("reads-missing")
    assert item.cause == f"1 account of BHD cycle 07 has no read for the period up to 2022-03-15: {FLAT}"
    march.read(FLAT, "02-14", "03-13", 500)
    assert (missing(march), march.exceptions("reads-missing")) == ([], [])
    void_read(march.at("03-30").gateway, FLAT, None, day("03-13"), "another account's")
    assert missing(march) == [("03-15", FLAT)]


@sqlite_only
def test_once_closed_it_stays_closed_unless_more_are_missing(march):
    march.at("03-17").run()
    close(march.gateway, [item.id for item in march.exceptions("reads-missing")], "the meter is under snow")
    assert missing(march.at("03-18")) == []
    march.assert_books_agree()
    void_read(march.gateway, HOME, None, day("03-15"), "another account's")
    assert len(missing(march)) == 2
    assert "it is back because it has happened again" in march.exceptions("reads-missing")[0].cause


@sqlite_only
def test_each_service_must_be_read_and_a_first_read_must_reach_back_to_the_load(march):
    meters(march.at("03-01"), M1="A", M2="A")
    march.at("03-15").read(FLAT, "02-14", "03-15", 500)
    assert missing(march.at("03-17")) == [("03-15", FLAT)]
    march.read(FLAT, "03-05", "03-15", 100, meter="M2")
    assert missing(march) == [("03-15", FLAT)]
    march.read(FLAT, "03-01", "03-05", 100, meter="M2")
    assert missing(march) == []


def test_a_closed_account_needs_its_final_read(billed):
    deactivate(billed.at("04-26").gateway, FLAT, "closed")
    billed.at("04-27").run()
    assert billed.exceptions() == []
    billed.at("04-28").run()
    assert [item.kind for item in billed.exceptions()] == ["final-read-missing"]
    billed.read(FLAT, "04-14", "04-26", 200, reason="final")
    billed.run()
    assert billed.exceptions() == []


@sqlite_only
def test_a_read_that_has_waited_five_business_days_is_named(billed):
    billed.at("04-25").read(FLAT, "04-14", "04-25", 200, reason="off-cycle")
    billed.at("04-29").run()
    assert billed.exceptions() == []
    billed.at("05-02").run()
    assert [item.kind for item in billed.exceptions()] == ["read-waiting"]
    billed.bill(FLAT, "04-14", "05-16", 500)
    assert billed.exceptions() == []


@sqlite_only
def test_a_supplier_must_be_told_of_a_shortfall_unless_it_made_the_report_itself(billed):
    collect(billed.at("05-12"), "70.00")
    collect(billed, "5.00", by_supplier=True)
    assert [(item.kind, str(item.amount)) for item in billed.exceptions()] == [
        ("direct-payment-shortfall", "20.00")
    ]


@sqlite_only
def test_check_finds_days_that_are_neither_read_nor_named(market):
    market.bill(HOME, "02-14", "03-15", 500)
    market.bill(HOME, "03-20", "04-14", 500)
    deactivate(market.at("04-20").gateway, HOME, "closed")
    market.at("04-25").run()
    market.assert_books_agree()
    with market.gateway.write() as work:
        work.delete(ExceptionItem)
    assert [problem.partition(",")[0] for problem in check(market.gateway).problems] == [
        f"account {BAKERY} has no read for cycle 07's 2022-03-15",
        f"account {BAKERY} has no read for cycle 07's 2022-04-14",
        f"account {HOME} closed on 2022-04-20 with no final read",
        f"account {HOME} has no read from 2022-03-15 to 2022-03-20",
    ]


@sqlite_only
def test_an_account_is_still_missing_under_its_new_number(march):
    march.at("03-17").run()
    renumber(march.gateway, FLAT, "0900001", "the CIS changed it")
    assert missing(march.at("03-18")) == [("03-15", "0900001")]
