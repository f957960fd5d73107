"""What a bill says besides its figures, and the second method of sales tax."""

import pytest

from edi_gateway.basics.errors import GatewayError, InputError
from edi_gateway.home.settings import load_settings
from edi_gateway.market.billing.messages import Wording, add_message, list_messages, undo_message
from edi_gateway.market.billing.printing import bill_page
from edi_gateway.market.billing.stale import stale_bills
from tests.market.billing.customers import FLAT, add_account, add_prices, with_flat_account
from tests.market.billing.test_printing import assert_says, words
from tests.support.market import BAKERY, HOME, day

sqlite_only = pytest.mark.sqlite_only

PER_KWH = '[[sales_tax]]\neffective = 2022-05-01\nmethod = "per-kwh"\n'


def configure(market, text):
    file = market.home / "gateway.toml"
    file.write_text(f"{file.read_text()}\n{text}")
    market.gateway.settings = load_settings(market.home)


def page(market, account, which=-1):
    return bill_page(market.gateway, market.account(account).bills[which].id)


def message(market, text, start="04-01", through="05-31", **audience):
    return add_message(market.gateway, Wording(text, day(start), day(through), **audience))


def test_a_reprinted_bill_shows_the_messages_that_it_first_showed(flat):
    first = message(flat, "Annual <b>notice</b>")
    assert message(flat, " Annual  <b>notice</b>") == first
    message(flat, "For May only", "05-01")
    flat.bill(FLAT, "03-15", "04-14", 500)
    printed = page(flat, FLAT)
    assert_says(printed, "Messages from Versant Power Annual <b>notice</b> Pay")
    message(flat, "Entered too late for April")
    undo_message(flat.gateway, first.id, "wrong year")
    flat.bill(FLAT, "04-14", "05-16", 500)
    assert page(flat, FLAT, 0) == printed
    assert_says(page(flat, FLAT), "Messages from Versant Power For May only Entered too late for April Pay")


@sqlite_only
def test_the_notices_of_19b_and_19h_reach_only_their_own_customers(flat):
    add_account(flat, "0200002", billing_option="DUAL", bill_code="", meter="M2")
    message(flat, "ANNUAL", audience="consolidated")
    message(flat, "LABEL", audience="standard-offer")
    message(flat, "HOMES", customer_class="residential")
    message(flat, "PINE", partner="pine")
    message(flat, "NORTH", district="mpd")
    for account in (FLAT, HOME, BAKERY):
        flat.at("04-14").read(account, "03-15", "04-14", 500)
    flat.bill("0200002", "03-15", "04-14", 500, meter="M2")
    for account, shown in (
        (FLAT, "ANNUAL HOMES PINE"),
        ("0200002", "HOMES PINE"),
        (HOME, "LABEL HOMES"),
        (BAKERY, "LABEL"),
    ):
        assert_says(page(flat, account), f"Messages from Versant Power {shown} Pay")


@sqlite_only
def test_a_message_that_could_reach_no_bill_is_rejected(market):
    for wrong, why in (
        ({"text": " "}, "plain text"),
        ({"through": "03-31"}, "before its first"),
        ({"start": "01-01", "through": "02-28"}, "has passed"),
        ({"audience": "all"}, "use everyone, consolidated, standard-offer"),
        ({"partner": "oak"}, "no partner 'oak'"),
        ({"partner": "pine", "audience": "standard-offer"}, "cannot also be"),
    ):
        with pytest.raises(InputError, match=why):
            message(market, **{"text": "Hello"} | wrong)
    assert list_messages(market.gateway) == []


@sqlite_only
def test_a_residential_bill_has_the_comparison_notice_and_one_line_from_their_date(billed):
    before = page(billed, FLAT)
    assert_says(before, "Office of the Public Advocate. For the terms of your contract, contact Pine")
    add_account(billed, "0200002", rate="B-1", meter="M2", supplier_since="2022-04-14")
    form = (
        'effective = 2022-05-01\ncomparison_notice = "Compare at example.org."\ndelivery_as_one_line = true'
    )
    configure(billed, f"[[bill_form]]\n{form}")
    billed.at("05-16").read(HOME, "04-14", "05-16", 900)
    billed.read("0200002", "04-14", "05-16", 900, meter="M2")
    billed.bill(FLAT, "04-14", "05-16", 900)
    assert page(billed, FLAT, 0) == before
    assert_says(
        page(billed, FLAT),
        "900 kWh Delivery service $110.35 Maine sales tax $1.01",
        "900 kWh × $0.10 $90.00",
        "Compare at example.org. For the terms of your contract, contact Pine Sample Energy",
    )
    business, standard_offer = words(page(billed, "0200002")), words(page(billed, HOME))
    assert "Distribution energy" in business and "Delivery service $110.35" in standard_offer
    assert "Compare" not in business + standard_offer


@sqlite_only
@pytest.mark.parametrize(
    ("columns", "read", "delivery", "supply"),
    [
        # 150 kWh x 0.1226 x 5.5% = 1.011; 150 x 0.10 x 5.5% = 0.825, and the $10 a month is untaxed.
        ({}, {"kwh": 900}, "1.01", "0.83"),
        # Half exempt by certificate: 0.506 and 0.4125.
        ({"tax_exempt_percent": 50}, {"kwh": 900}, "0.51", "0.41"),
        # Two dwellings have 1,500 kWh: 500 x 0.1226 x 5.5% = 3.3715, and 500 x 0.10 x 5.5% = 2.75.
        ({"dwelling_units": 2}, {"kwh": 2000}, "3.37", "2.75"),
        # The kWh above 750 are in the cheap heating block: 750 x 0.08013 x 5.5% = 3.305; 750 x 0.10 x 5.5% = 4.125.
        ({"rate": "A-20"}, {"kwh": 1500}, "3.31", "4.13"),
        # A business is taxed on everything: 115.90 x 5.5% = 6.37, and 110.00 x 5.5% = 6.05.
        ({"rate": "B-1"}, {"kwh": 1000}, "6.37", "6.05"),
    ],
)
def test_the_second_method_taxes_only_the_price_of_the_kwh_above_750(
    new_market, columns, read, delivery, supply
):
    market = new_market(PER_KWH.replace("05-01", "01-01")).with_sample()
    add_prices(market, "pine,FEE,2022-01-01,kwh,0.10", "pine,FEE,2022-01-01,month,10")
    add_account(market, code="FEE", **columns)
    market.bill(FLAT, "03-15", "04-14", **read)
    assert_says(page(market, FLAT), f"tax ${delivery} Total delivery", f"tax ${supply} Total supply")


@sqlite_only
def test_the_second_method_needs_a_date_and_leaves_earlier_bills_alone(market):
    with_flat_account(market, rate="A-4")
    used = {"peak_kwh": 300, "shoulder_kwh": 300, "offpeak_kwh": 400}
    market.bill(FLAT, "03-15", "04-14", 1000, **used)
    configure(market, PER_KWH)
    market.bill(FLAT, "04-14", "05-16", 1000, **used)
    assert stale_bills(market.gateway).bills == []
    first, second = (words(page(market, FLAT, n)).split("Maine sales tax $")[1].split()[0] for n in (0, 1))
    # 300 x 0.12955 + 300 x 0.11401 + 400 x 0.06421 = 98.752, and a quarter is taxed: first with the 13.51 a month.
    assert (first, second) == ("1.54", "1.36")
    market.assert_books_agree()
    with pytest.raises(GatewayError, match="give this method an effective date"):
        configure(market, '[[sales_tax]]\nmethod = "per-kwh"')
