"""The ledger only grows, and `check` finds each kind of damage. Amounts in SQL are in cents."""

import pytest
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

from edi_gateway.audit import check
from edi_gateway.market.ledger.tables import AchFile
from tests.market.billing.customers import FLAT, collect, with_flat_account
from tests.support.plain_text import store_as_text

ENTRY = (
    "INSERT INTO entry (account, owner, posted, kind, debit, credit, amount, receivable_id, payment_id) "
    "VALUES ('0200001', '{}', '2022-05-11', 'payment', '{}', '{}', 1, {}, {})"
)
DAMAGE = {
    "UPDATE receivable SET balance = balance + 1 WHERE owner = 'utility'": "its entries make 0.00",
    "UPDATE payment SET amount = amount + 1": "P-1 of 81.32 is posted; its entries took in 81.31",
    "UPDATE payment SET unapplied = 1": "holds 0.01 that is not allocated",
    "DELETE FROM payment": "payment P-1, which is not stored",
    ENTRY.format("utility", "cash", "unapplied", "NULL", "'P-1'"): "its entries took in 81.32",
    ENTRY.format("utility", "cash", "owner", "NULL", "NULL"): "belong to no payment",
    ENTRY.format("pine", "owner", "receivable", "NULL", "NULL"): "pine's entries make a receivable of 19.99",
    ENTRY.format("pine", "owner", "cash", "NULL", "NULL"): "the ledger has paid pine 20.01",
    "UPDATE bill SET total = total + 1": "B0000001 is for 111.32, but the ledger charged 111.31",
    "UPDATE bill_share SET tax = 1": "pine's statements say 50.01 was billed, but the ledger 50.00",
    "UPDATE outbound_document SET body = replace(body, '5000', '5001')": "make 20.01, but its receivable is 20.00",
    "UPDATE outbound_document SET body = 'BIG' WHERE set_type = '810'": "810 B0000001 for pine is damaged",
    "DELETE FROM outbound_document WHERE set_type = '810'": "make -30.00, but its receivable is 20.00",
    "UPDATE outbound_document SET reference = 'B0000001'": "B0000001 is in the outbox twice",
    "DELETE FROM receivable WHERE owner = 'pine'": "make 20.00, but its receivable is 0.00",
    "DELETE FROM remit_line WHERE remittance_id IS NULL": "make 30.00, but its receivable is 20.00",
    "UPDATE remit_line SET remittance_id = NULL": "its 820 is 20.00, its lines None",
    "UPDATE remittance SET total = 2001": "is for 20.01, but its ACH entry is for 20.00",
    "DELETE FROM remittance": "T0000001 belongs to no remittance",
    "DELETE FROM ach_file": "is for 20.00, but its ACH entry is for None",
    "UPDATE ach_file SET sealed = 'x'": "cannot be opened",
    "UPDATE outbound_file SET sha256 = 'x'": "is not as it was stored",
    "UPDATE control_number SET last = last + 1": "control numbers have a gap or a repeat",
}


@pytest.fixture
def books(market):
    """A bill of 61.31 and 50.00; 20.00 remitted to pine; and a credit of 10.00 that waits for its 820."""
    with_flat_account(market).bill(FLAT, "03-15", "04-14", 500)
    market.at("04-25").pay(FLAT, "81.31")
    collect(market.at("05-11"), "10.00")
    market.assert_books_agree()
    return market


@pytest.mark.parametrize("statement", ["UPDATE entry SET amount = 1", "DELETE FROM entry"])
def test_the_database_refuses_to_change_an_entry(books, statement):
    with pytest.raises(DBAPIError), books.gateway.write() as work:
        work.connection.execute(text(statement))
    books.assert_books_agree()


def test_each_kind_of_damage_is_found(books):
    for statement, finding in DAMAGE.items():
        with books.gateway.rehearse() as work:
            store_as_text(work.connection)
            work.connection.execute(text(statement))
            audit = check(books.gateway)
        assert not audit.ok, statement
        assert any(finding in problem for problem in audit.problems), (statement, audit.problems)
    books.assert_books_agree()


def test_an_ach_entry_for_another_amount_than_its_820_is_found(books):
    vault = books.gateway.vault
    with books.gateway.write() as work:
        altered = vault.open(work.first(AchFile).sealed).replace("0000002000", "0000002001")
        work.update(AchFile, sealed=vault.seal(altered))
    assert "820 T0000001 is for 20.00, but its ACH entry is for 20.01" in check(books.gateway).problems
