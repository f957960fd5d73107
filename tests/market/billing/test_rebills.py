"""Cancel and rebill. FLAT's first bill is 500 kWh: 61.31 to the utility and 50.00 to pine."""

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.market.billing.content import from_json
from edi_gateway.market.billing.printing import bill_page
from edi_gateway.market.billing.run import rebill
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.undoing.bills import cancel_bill
from tests.market.billing.customers import FLAT, add_account, bounce, collect, invoices, kwh, remittances
from tests.transactions.judges import assert_judges_accept
from transactions.documents import Invoice, Remittance


def correct(market, used, on="04-28", period=("03-15", "04-14")):
    market.at(on).read(FLAT, *period, used, reason="correction")
    market.run()


def amount_due(market):
    with market.gateway.read() as work:
        return str(from_json(work.all(Bill)[-1].content).amount_due)


def test_a_correction_cancels_and_then_rebills_in_one_file_at_no_new_fee(billed):
    correct(billed, 400)
    path = max((billed.home / "mailboxes/pine/from-utility").glob("*.x12"))
    assert path.read_bytes().count(b"ST*810") == 2
    assert_judges_accept(path.read_bytes())
    assert [(i.cancels, kwh(i), str(i.total)) for i in invoices(billed)] == [
        ("B0000001", [500], "50.00"),
        (None, [400], "40.00"),
    ]
    assert billed.balances(FLAT) == {"utility": "49.04", "pine": "40.00"}
    assert billed.fees("pine", "2022-04") == [("consolidated-bill", "0.27")]
    correct(billed, 400)
    assert invoices(billed) == []


def test_a_paid_bill_rebilled_higher_keeps_its_payments(billed):
    billed.at("04-25").pay(FLAT, "111.31")
    billed.received("pine")
    correct(billed, 600)
    _, new = billed.received("pine")  # and no 820
    assert new.balance_before + new.total == 10
    assert billed.balances(FLAT) == {"utility": "12.25", "pine": "10.00"}
    assert amount_due(billed) == "22.25"


def test_a_paid_bill_rebilled_lower_takes_the_excess_from_the_next_remittance(billed):
    billed.at("04-25").pay(FLAT, "111.31")
    billed.received("pine")
    correct(billed, 400, on="05-12")
    assert billed.balances(FLAT) == {"utility": "-22.27"}  # 12.27 + 10.00
    assert remittances(billed) == []
    billed.bill(FLAT, "04-14", "05-16", 500)
    billed.pay(FLAT, "89.04")
    assert remittances(billed) == [("ACH", "40.00", [("bill-cancelled", "-10.00"), ("payment", "50.00")])]
    assert billed.balances(FLAT) == {}


def test_a_payment_returned_after_a_rebill_is_taken_off_the_new_bill(billed):
    payment = billed.at("04-25").pay(FLAT, "111.31")
    correct(billed, 400)
    bounce(billed, payment)
    assert billed.balances(FLAT) == {"utility": "54.04", "pine": "40.00"}  # with the 5.00 fee


def test_a_rebill_does_not_ask_again_for_what_was_paid_to_the_supplier(billed):
    collect(billed.at("05-11"), "50.00")
    billed.run()
    billed.received("pine")
    correct(billed, 600, on="05-12")
    assert billed.balances(FLAT) == {"utility": "73.56", "pine": "10.00"}
    assert amount_due(billed) == "83.56"
    correct(billed, 400, on="05-13")
    assert remittances(billed) == [("NON", "-10.00", [("direct-payment", "-10.00")])]  # pine's to refund
    assert billed.balances(FLAT) == {"utility": "49.04"}


def test_a_rebill_carries_the_late_charges_and_adds_none(billed):
    billed.bill(FLAT, "04-14", "05-16", 500)
    billed.received("pine")
    correct(billed, 400, on="06-14", period=("04-14", "05-16"))
    assert [str(each.total) for each in invoices(billed)] == ["50.50", "40.50"]
    assert billed.balances(FLAT) == {"utility": "110.96", "pine": "90.50"}  # 61.31 + 0.61 + 49.04


def test_a_former_suppliers_bill_is_rebilled_to_it_even_after_its_arrears_went_back(flat):
    flat.at("04-01").ask("harbor", "enroll", FLAT)
    flat.bill(FLAT, "03-15", "04-14", 500)
    flat.at("06-13").run()
    assert remittances(flat) == [("NON", "50.00", [("handed-back", "50.00")])]
    correct(flat, 600, on="06-14")
    told = flat.received("pine")
    assert [(str(d.total), d.final) for d in told if isinstance(d, Invoice)] == [
        ("50.00", True),
        ("60.00", True),
    ]
    assert [(d.cash, d.total) for d in told if isinstance(d, Remittance)] == [(False, 10)]
    assert (flat.balances(FLAT), amount_due(flat)) == ({"utility": "73.56"}, "73.56")
    assert invoices(flat, "harbor") == []


def test_one_correction_can_replace_two_bills(billed):
    billed.at("04-20").pay(FLAT, "111.31")
    billed.bill(FLAT, "04-14", "05-16", 500)
    billed.received("pine")
    correct(billed, 1000, on="05-20", period=("03-15", "05-16"))
    assert [(i.cancels, str(i.total)) for i in invoices(billed)] == [
        ("B0000001", "50.00"),
        ("B0000002", "50.00"),
        (None, "100.00"),  # two months' exemption from tax
    ]
    assert billed.balances(FLAT) == {"utility": "61.29", "pine": "50.00"}  # 122.60 - 61.31


def test_a_bill_is_rebilled_on_the_account_as_it_now_stands(flat):
    flat.bill(FLAT, "03-15", "04-14", 1000)
    add_account(flat, supplier=None, tax_exempt_percent=100)
    assert rebill(flat.gateway, 1) == 1
    assert flat.balances(FLAT) == {"utility": "122.60", "pine": "100.00"}
    with pytest.raises(InputError, match="was canceled on 2022-04-14"):
        rebill(flat.gateway, 1)


def test_a_cancel_never_goes_without_its_rebill(billed):
    correct(billed, 9_999_999_999)
    assert invoices(billed) == []
    assert billed.balances(FLAT) == {"utility": "61.31", "pine": "50.00"}
    correct(billed, 400)
    assert [each.cancels for each in invoices(billed)] == ["B0000001", None]
    assert billed.exceptions() == []


def test_a_rebill_keeps_the_age_of_the_debt_up_to_the_old_amount(billed):
    correct(billed, 600, on="05-12")
    assert str(billed.account(FLAT).past_due) == "111.31"  # and 12.25 and 10.00 are due on 06-06
    billed.bill(FLAT, "04-14", "05-16", 500)
    assert billed.balances(FLAT) == {"utility": "135.48", "pine": "110.50"}  # late by 0.61 and 0.50
    correct(billed, 400, on="05-17")
    assert str(billed.account(FLAT).past_due) == "89.04"
    assert billed.balances(FLAT) == {"utility": "110.84", "pine": "90.40"}  # late by 0.49 and 0.40


def test_a_higher_rebill_raises_no_late_charge(billed):
    billed.bill(FLAT, "04-14", "05-16", 500)
    correct(billed, 700, on="05-17")
    assert billed.balances(FLAT) == {"utility": "147.75", "pine": "120.50"}  # 85.83 + 61.31 + 0.61


def test_a_customer_who_paid_the_true_amounts_on_time_owes_nothing_after_the_correction(flat):
    flat.bill(FLAT, "03-15", "04-14", 5000)
    flat.at("04-20").pay(FLAT, "111.31")
    flat.bill(FLAT, "04-14", "05-16", 500)
    flat.at("05-20").pay(FLAT, "111.31")
    flat.bill(FLAT, "05-16", "06-15", 500)
    flat.at("06-20").pay(FLAT, "111.31")
    flat.received("pine")
    correct(flat, 500, on="07-12")
    assert flat.balances(FLAT) == {}
    assert [total for method, total, _ in remittances(flat) if method == "ACH"] == ["150.00"]


def test_a_late_charge_that_a_rebill_carried_is_canceled_with_its_cause(billed):
    billed.at("04-20").pay(FLAT, "89.04")  # leaves 22.27 of pine's, which bears 0.22
    billed.bill(FLAT, "04-14", "05-16", 500)
    correct(billed, 600, on="05-18", period=("04-14", "05-16"))
    assert billed.balances(FLAT) == {"utility": "73.56", "pine": "82.49"}
    correct(billed, 400, on="05-19")
    assert billed.balances(FLAT) == {"utility": "73.56", "pine": "60.00"}
    billed.received("pine")
    correct(billed, 500, on="05-20", period=("04-14", "05-16"))
    assert [str(each.total) for each in invoices(billed)] == ["60.22", "50.00"]
    assert billed.balances(FLAT) == {"utility": "61.31", "pine": "50.00"}


def test_a_bill_canceled_with_no_rebill_gives_back_its_fee_and_its_late_charges(billed):
    billed.bill(FLAT, "04-14", "05-16", 500)
    billed.received("pine")
    cancel_bill(billed.gateway, 2, "billed in error")
    billed.run()
    assert (billed.balances(FLAT), remittances(billed)) == ({"utility": "61.31", "pine": "50.00"}, [])
    assert billed.fees("pine", "2022-05") == [("consolidated-bill", "0.27"), ("consolidated-bill", "-0.27")]
    assert "replaced" not in bill_page(billed.gateway, 2)
    billed.assert_books_agree()
    cancel_bill(billed.gateway, 1, "billed in error")
    assert billed.balances(FLAT) == {}
