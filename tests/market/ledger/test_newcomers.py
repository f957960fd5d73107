"""A new customer on a number. The last one left on 04-14, with a final bill of 61.31 and 50.00 to pine.

The newcomer is with harbor: 500 kWh is 61.31 and 45.00.
"""

from decimal import Decimal

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.market.accounts.customers import load_customer, save_customers
from edi_gateway.market.accounts.statements import Statement
from edi_gateway.market.billing.content import from_json
from edi_gateway.market.billing.printing import bill_page
from edi_gateway.market.billing.run import rebill
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.enrollment.own_customers import own_customer
from edi_gateway.market.ledger import adjustments
from edi_gateway.market.ledger.direct_payments import report_direct_payment
from edi_gateway.market.ledger.posting import load_ledgers
from tests.market.billing.customers import FLAT, NAME, bounce, remittances, went
from tests.support.market import day

NEW = "NEWCOMER"


def move_in(market):
    with market.gateway.write() as work:
        customer = load_customer(work, FLAT)
        said = Statement(effective=day("04-14"), dated=True, account={"name": NEW}, new_customer=True)
        customer.state(said, work)
        save_customers(work, [customer])
    return market


def owed(market):
    """By the last customer, and by the newcomer."""
    with market.gateway.read() as work:
        ledger = load_ledgers(work, [FLAT])[FLAT]
    return str(ledger.balance_of(day("04-13"))), str(ledger.balance_of(day("04-14")))


def content(market, bill_id):
    with market.gateway.read() as work:
        return from_json(work.get(Bill, bill_id).content)


@pytest.fixture
def left(flat):
    flat.at("04-01").ask("harbor", "enroll", FLAT)
    flat.bill(FLAT, "03-15", "04-14", 500)
    return flat


@pytest.fixture
def both(left):
    """The newcomer has its first bill, of 05-16: 61.31 and 45.00 to harbor."""
    move_in(left).bill(FLAT, "04-14", "05-16", 500)
    left.received("pine")
    return left


def test_a_newcomers_bill_has_none_of_the_last_customers_debts_or_payments(left):
    move_in(left).at("04-20").pay(FLAT, "11.31")  # the newcomer has never been charged
    left.bill(FLAT, "04-14", "05-16", 500)
    assert owed(left) == ("100.00", "106.31")
    bill = content(left, 2)
    assert (bill.name, bill.balance_before, bill.past_due) == (NEW, 0, 0)
    assert [share.owner for share in bill.shares] == ["utility", "harbor"]
    page = bill_page(left.gateway, 2)
    assert [text for text in ("11.31", "Adjustments", "Payment, thank you", NAME) if text in page] == []


@pytest.mark.parametrize(
    ("amount", "named", "expected"),
    [
        ("100.00", {}, ("111.31", "6.31")),
        ("111.31", {}, ("0.00", "106.31")),
        ("111.31", {"customer": "Newcomer"}, ("111.31", "-5.00")),
        ("100.00", {"customer": NAME}, ("11.31", "106.31")),
    ],
)
def test_a_payment_is_the_present_customers_unless_it_is_plainly_or_by_name_the_last_ones(
    both, amount, named, expected
):
    both.at("05-20").pay(FLAT, amount, **named)
    assert owed(both) == expected


def test_the_last_customers_credit_is_refunded_to_it_alone(left):
    left.at("04-20").pay(FLAT, "150.00")
    move_in(left.at("04-25")).bill(FLAT, "04-14", "05-16", 500)
    assert owed(left) == ("-38.69", "106.31")
    with pytest.raises(InputError, match="for a former one, give its name"):
        adjustments.refund(left.gateway, FLAT)
    assert adjustments.refund(left.gateway, FLAT, customer=NAME) == Decimal("38.69")


def test_a_deposit_and_an_arrangement_stay_with_their_customer(flat):
    adjustments.require_deposit(flat.at("04-01").gateway, FLAT, Decimal(80))
    flat.pay(FLAT, "80.00")
    adjustments.arrange(flat.gateway, FLAT, Decimal(10), 6, day("05-01"))
    flat.bill(FLAT, "03-15", "04-14", 500)
    move_in(flat).bill(FLAT, "04-14", "05-16", 500)
    assert went(flat, flat.pay(FLAT, "30.00")) == [("utility", "30.00", "current-utility")]
    with pytest.raises(InputError, match="has no deposit"):
        adjustments.release_deposit(flat.gateway, FLAT)
    adjustments.release_deposit(flat.gateway, FLAT, NAME)
    assert owed(flat) == ("31.31", "81.31")


def test_the_fee_for_a_returned_payment_is_its_payers(both):
    bounce(both, both.at("05-20").pay(FLAT, "111.31"))
    assert owed(both) == ("116.31", "106.31")


def test_a_former_supplier_knows_only_its_own_customer(both):
    seen = own_customer(both.gateway, "pine", FLAT)
    assert (seen.name, seen.balance) == (NAME, 50)
    with pytest.raises(InputError, match="is not the name"):
        report_direct_payment(both.gateway, "pine", FLAT, NEW, Decimal(20))
    assert report_direct_payment(both.gateway, "pine", FLAT, NAME, Decimal(20)).applied == 20
    both.at("06-15").run()
    assert [total for _, total, _ in remittances(both)] == ["50.00"]  # with 30.00 handed back
    assert owed(both) == ("61.31", "106.31")


def test_a_newcomer_learned_late_gets_its_own_payments_and_none_of_the_late_charges(left):
    left.at("04-20").pay(FLAT, "11.31")
    left.bill(FLAT, "04-14", "05-16", 500)  # with late charges of 0.50 each
    left.at("05-20").pay(FLAT, "106.31")  # 100.00 of it pays the last customer's bill
    rebill(move_in(left.at("05-25")).gateway, 2)
    assert owed(left) == ("100.00", "0.00")
    assert left.balances(FLAT) == {"utility": "50.00", "pine": "50.00"}
    bill, page = content(left, 3), bill_page(left.gateway, 3)
    assert (bill.name, bill.total, bill.amount_due) == (NEW, Decimal("106.31"), 0)
    assert [text for text in ("B0000002", "$11.31", "207.31") if text in page] == []
