"""Giving an account another number."""

from dataclasses import replace

import pytest

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.imports.undoing import undo_load
from edi_gateway.market.billing.stale import rebill_stale
from edi_gateway.market.undoing.renumbering import renumber
from tests.market.billing.customers import FLAT, charged, owe, remittances, restate, with_flat_account
from tests.support.market import HOME
from tests.support.supplier_books import SupplierBooks
from transactions.documents import Enrollment

NEW = "0900001"


def test_everything_goes_along_and_the_supplier_can_follow_it_from_its_x12(flat):
    owe(flat, "utility,2022-02-14,10.00")
    reads = flat.at("04-14").read(FLAT, "03-15", "04-14", 500)
    flat.run()
    flat.at("04-20").pay(FLAT, "100.00")
    books, before = SupplierBooks(FLAT), flat.account(FLAT)
    assert renumber(flat.gateway, FLAT, NEW).told == ["pine"]
    assert flat.account(NEW).ledger == [replace(line, account=NEW) for line in before.ledger]
    assert flat.account(NEW).bills == before.bills
    assert renumber(flat.gateway, FLAT, NEW).told == []
    with pytest.raises(NotFoundError, match=f"is now {NEW}"):
        flat.account(FLAT)
    flat.pay(FLAT, "21.41")  # with 1% late on the 10.00. The bank's file still has the old number
    assert flat.balances(NEW) == {}
    undo_load(flat.gateway, reads.load, "keyed in error")
    flat.at("04-21").run()
    flat.at("05-02").run()
    for document in flat.received("pine"):
        books.read(document)
    assert (charged(flat, NEW), +books.balances, books.has(NEW, flat.today)) == ({}, {}, True)
    assert restate(flat.at("05-03"), account=NEW).unchanged == 1


@pytest.mark.sqlite_only
def test_the_old_number_makes_no_second_account_and_can_be_given_back(billed):
    for taken, why in ((HOME, "already"), ("09*1", "new number")):
        with pytest.raises(InputError, match=why):
            renumber(billed.gateway, FLAT, taken)
    renumber(billed.gateway, FLAT, NEW)
    row = f"account,name,district,rate,cycle,meter\n{FLAT},ANOTHER,BHD,A,07,M7"
    assert "has been renumbered" in billed.attempt("accounts", row).problems[0].message
    renumber(billed.gateway, NEW, FLAT)
    assert (billed.balances(FLAT), rebill_stale(billed.gateway)) == ({"utility": "61.31", "pine": "50.00"}, 0)


@pytest.mark.sqlite_only
def test_a_former_supplier_is_told_the_number_and_not_the_new_customers_name(billed):
    restate(billed.at("04-14"), name="NEW TENANT", new_customer="yes")
    billed.notices("pine")
    renumber(billed.at("04-20").gateway, FLAT, NEW)
    billed.run()
    (told,) = billed.received("pine", Enrollment)
    assert (told.customer_name, told.items[0].account, told.items[0].old_account) == (
        "TEST CUSTOMER",
        NEW,
        FLAT,
    )


@pytest.mark.sqlite_only
def test_a_wrong_number_that_reached_an_820_is_remembered(new_market):
    market = with_flat_account(new_market("billing.remit_days = 1", sample=True))
    owe(market, "pine,2022-01-14,100.00")
    market.pay(FLAT, "30.00")
    renumber(market.at("03-02").gateway, FLAT, "0900001")
    market.run()
    assert [total for _, total, _ in remittances(market)] == ["30.00"]
    renumber(market.gateway, "0900001", FLAT)
    market.assert_books_agree()
