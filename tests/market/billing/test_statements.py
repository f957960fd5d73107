from dataclasses import asdict
from decimal import Decimal

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.market.billing.statements import statement
from edi_gateway.market.suppliers.fees import charge_for_service, fee_statement
from tests.market.billing.customers import FLAT, collect, owe, remittances


def figures(market, month):
    """Those that are not zero."""
    values = asdict(statement(market.gateway, "pine", month)).items()
    return {name: str(value) for name, value in values if isinstance(value, Decimal) and value}


def test_a_suppliers_statement_leads_from_opening_to_closing_balance(flat):
    owe(flat, "pine,2022-02-14,40.00")
    flat.at("04-01").ask("harbor", "enroll", FLAT)
    flat.bill(FLAT, "03-15", "04-14", 900)  # 90.00, tax 0.83, and 0.40 for being late
    flat.at("04-25").pay(FLAT, "30.00")
    collect(flat.at("05-11"), "25.00")
    flat.at("06-13").run()  # 55 days after the final bill, and three business days
    assert figures(flat, "2022-03") == {"opening_balances_loaded": "40.00", "closing_balance": "40.00"}
    assert figures(flat, "2022-04") == {
        "opening_balance": "40.00",
        "billed": "90.00",
        "tax_billed": "0.83",
        "late_charges": "0.40",
        "collected": "30.00",
        "closing_balance": "101.23",
        "remitted": "30.00",
        "fees": "0.27",
    }
    assert figures(flat, "2022-05") == {
        "opening_balance": "101.23",
        "credited": "25.00",
        "closing_balance": "76.23",
    }
    assert figures(flat, "2022-06") == {"opening_balance": "76.23", "handed_back": "76.23"}


def test_a_rebill_counts_in_the_month_it_is_made(flat):
    flat.bill(FLAT, "03-15", "04-14", 900)
    flat.at("05-02").read(FLAT, "03-15", "04-14", 500, reason="correction")
    flat.run()
    assert figures(flat, "2022-05") == {
        "opening_balance": "90.83",
        "billed": "-40.00",
        "tax_billed": "-0.83",
        "closing_balance": "50.00",
    }


def test_fees_are_on_a_statement_of_their_own_and_never_netted(billed):
    for kind, quantity in (
        ("older-history", 7),
        ("special-work", "1.25"),
        ("non-standard", 310),
        ("credit", 5),
    ):
        charge_for_service(billed.at("04-30").gateway, "pine", kind, Decimal(quantity))
    charge_for_service(billed.at("05-01").gateway, "pine", "special-work", Decimal(1))
    april = fee_statement(billed.gateway, "pine", "2022-04")
    assert [str(line.amount) for line in april.lines] == ["0.27", "7.00", "60.00", "310.00", "-5.00"]
    assert str(april.total) == "372.27"
    billed.pay(FLAT, "111.31")
    assert remittances(billed) == [("ACH", "50.00", [("payment", "50.00")])]
    with pytest.raises(InputError, match="whole month"):
        charge_for_service(billed.gateway, "pine", "older-history", Decimal("1.5"))
