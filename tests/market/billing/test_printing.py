import re
from html import unescape

import pytest

from edi_gateway.basics.errors import NotFoundError
from edi_gateway.market.billing.printing import bill_page, summary_page
from tests.market.billing.customers import FLAT, add_account, bounce, collect, with_flat_account


def words(page):
    return " ".join(unescape(re.sub(r"<style>.*</style>|<[^>]*>", " ", page, flags=re.DOTALL)).split())


def assert_says(page, *phrases):
    text = words(page)
    assert [phrase for phrase in phrases if phrase not in text] == [], text


def test_the_bill_keeps_delivery_and_supply_apart_and_shows_what_is_past_due(new_market):
    market = new_market(
        'printed_bill = { remit_to = ["PO Box 1"], questions = "207-555-0100" }'
    ).with_sample()
    message = ('status = "production"', 'bill_message = "Thanks & <b>welcome</b>"\nstatus = "production"')
    market.add_partner("pine", message, more='[contacts.customer_service]\nphone = "207-555-0199"')
    with_flat_account(
        market, name="O'NEIL <SCRIPT>", address="1 Elm St", city="Bangor", state="ME", zip="04401"
    )
    market.bill(FLAT, "03-15", "04-14", 500)
    market.at("04-27").pay(FLAT, "81.31", date="2022-04-25")
    market.bill(FLAT, "04-14", "05-16", 900, estimated="yes")
    assert_says(
        bill_page(market.gateway, 2),
        "O'NEIL <SCRIPT> 1 Elm St Bangor ME 04401",
        "Amount due $232.49 by Jun 10, 2022",
        "$30.00 is past due",
        "Previous balance $111.31 Payment, thank you, Apr 25, 2022 -$81.31 Balance forward $30.00",
        "Delivery: Versant Power Meter M1 · rate A · Apr 14, 2022 to May 16, 2022 · 900 kWh (estimated)",
        "Maine sales tax $1.01 Total delivery $111.36",
        "Supply: Pine Sample Energy",
        f"S-{FLAT}. Questions about supply: 207-555-0199",
        "900 kWh × $0.10 $90.00 Maine sales tax $0.83 Late payment charge $0.30 Total supply $91.13",
        "Thanks & <b>welcome</b>",
        "207-555-0100 PO Box 1",
    )


def test_a_budget_plan_asks_for_its_own_amount_and_net_billing_shows_its_bank(market):
    with_flat_account(market, budget_plan="yes", budget_amount="95.00", net_billing="yes")
    market.bill(FLAT, "03-15", "04-14", 300, generated_kwh=700)
    assert_says(
        bill_page(market.gateway, 1),
        "Budget plan amount $95.00",
        "Account balance $7.56",
        "bank holds 400 kWh",
    )
    market.bill(FLAT, "04-14", "05-02", 600, reason="final")
    assert_says(bill_page(market.gateway, 2), "Amount due $52.08")  # 7.56 + 24.52 + 20.00


def test_a_fee_that_credit_has_already_paid_is_still_shown(billed):
    billed.at("04-20").pay(FLAT, "200.00")
    bounce(billed.at("04-22"), billed.pay(FLAT, "10.00"))
    billed.bill(FLAT, "04-14", "05-16", 200)
    assert_says(
        bill_page(billed.gateway, 2),
        "Nothing is due You have $39.17 of credit",  # 200.00 - 111.31 - 5.00 - 24.52 - 20.00
        "Payment returned by the bank, Apr 22, 2022 $10.00 Balance forward -$88.69",
        "Other charges Fee for returned payment P-2 $5.00",
    )


def test_credit_kept_on_the_utilitys_side_does_not_lower_what_is_due_for_supply(billed):
    collect(billed.at("05-11"), "50.00")
    billed.pay(FLAT, "111.31")
    billed.bill(FLAT, "04-14", "05-16", 200)
    assert_says(
        bill_page(billed.gateway, 2),
        "Amount due $20.00",
        "Paid directly to your supplier, May 11, 2022 -$50.00",
        "Account balance -$5.48",
        "$25.48 that you paid twice",  # 50.00 - 24.52
    )


def test_a_cancelled_bill_and_its_replacement_name_each_other(billed):
    billed.at("04-28").read(FLAT, "03-15", "04-14", 400, reason="correction")
    billed.run()
    assert_says(bill_page(billed.gateway, 1), "canceled on Apr 28, 2022 and replaced. Do not pay it.")
    assert "Amount due" not in bill_page(billed.gateway, 1)
    assert_says(
        bill_page(billed.gateway, 2),
        "replaces B0000001",
        "Previous balance $111.31 Earlier charges canceled -$111.31 Balance forward $0.00",
        "Amount due $89.04",
    )


def test_a_summary_bill_adds_up_its_accounts_and_sets_no_credit_against_another(market):
    with_flat_account(market, summary_account="TOWN")
    for number in ("0200002", "0200003", "0200004"):
        add_account(market, number, billing_option="DUAL", bill_code="", summary_account="TOWN", meter=number)
    market.pay("0200003", "100.00")
    for number in ("0200002", "0200003", FLAT):
        market.bill(number, "03-15", "04-14", 500, meter="M1" if number == FLAT else number)
    assert_says(
        summary_page(market.gateway, "TOWN", "2022-04"),
        "Amount due $172.62",  # 111.31 + 61.31
        "0200003 TEST CUSTOMER May 9, 2022 $0.00 -$38.69 $0.00",
        "B0000003 Mar 15, 2022 to Apr 14, 2022 $61.31 $50.00 $111.31",
        "New charges, with tax $233.93",
        "No bill this month for 0200004",
    )
    assert_says(summary_page(market.gateway, "TOWN", "2022-05"), "Amount due $0.00")
    assert_says(bill_page(market.gateway, 1), "Pine Sample Energy bills you for this supply itself")
    with pytest.raises(NotFoundError):
        summary_page(market.gateway, "CITY", "2022-04")
