"""Low-income and oxygen credits (31, 38), REC proceeds (30) and interest on deposits (4-E)."""

from decimal import Decimal

import pytest

from edi_gateway.accounting.months import show_month
from edi_gateway.basics.errors import InputError
from edi_gateway.imports.undoing import undo_load
from edi_gateway.market.charges.interest import credit_interest, release_deposit
from edi_gateway.market.ledger.adjustments import require_deposit
from tests.market.charges.conftest import USAGE, add, bill, errors, feed, owed
from tests.support.market import BAKERY, HARDWARE, HOME, day

pytestmark = pytest.mark.sqlite_only

ACCOUNTS = "account,name,district,rate,cycle,meter,net_billing,effective"
RATES = """
    [[deposit_interest]]
    effective = 2022-01-01
    percent = 3.65
    [[deposit_interest]]
    effective = 2022-04-01
    percent = 7.3
"""


def sale(*rows, proceeds="100.00"):
    lines = (f"2021,2022-03-01,{proceeds},{account},{kwh}" for account, kwh in rows)
    return "\n".join(["sale_id,date,proceeds,account,kwh", *lines])


def credits(market, *accounts):
    return [[str(c.amount) for c in market.account(a).charges if c.status == "open"] for a in accounts]


@pytest.fixture
def solar(market):
    rows = (f"{n},ROOF {n},BHD,A,07,M{n},yes," for n in ("S1", "S2", "S3"))
    market.load("accounts", "\n".join([ACCOUNTS, *rows]))
    return market


def test_the_low_income_benefit_is_for_residences_once_a_program_year_and_at_least_twenty_dollars(market):
    market.load("accounts", f"{ACCOUNTS}\nMPD1,COUNTY HOUSE,MPD,A,07,M9,,")
    rows = {
        f"L1,{HOME},2022-03-01,-20.00,,low-income": None,
        f"L2,{HOME},2022-09-30,-300,,low-income": "has had the benefit of this program year, as charge L1",
        f"L3,{HOME},2022-10-01,-300,,low-income": None,
        f"L4,{BAKERY},2022-03-01,-300,,low-income": f"account {BAKERY} is not eligible: low-income needs a resid",
        "L5,MPD1,2022-03-01,-19.99,,low-income": "at least 20.00",
        "L6,MPD1,2022-03-01,-5,,low-income-redistribution": "no low-income benefit",
        "L7,MPD1,2022-03-02,-200,,low-income": None,
        "L8,MPD1,2022-09-15,-5,,low-income-redistribution": None,
        f"L9,{HOME},2022-09-15,-5,,low-income-redistribution": "only the Maine Public District",
    }
    result = market.attempt("charges", feed(*rows))
    for (_, message), words in zip(errors(result), filter(None, rows.values()), strict=True):
        assert words in message
    assert bill(market, 0) == [("Low-income assistance", "-20.00")]
    journal = {each.account: each.debit for each in show_month(market.gateway, "2022-03").journal}
    assert journal["assistance_programs"] == 20
    market.assert_books_agree()


def test_an_oxygen_credit_stops_with_an_exception_when_the_account_is_no_longer_a_residence(market):
    add(market, kind="oxygen", amount="-31.50", monthly=True)
    assert bill(market, 0) == [("Oxygen pump or ventilator credit", "-31.50")]
    market.load("accounts", f"{ACCOUNTS}\n{HOME},SAMPLE HOUSEHOLD,BHD,B-1,07,M1001,,2022-03-15")
    assert bill(market, 1) == []
    (item,) = market.exceptions("charge-unbilled")
    assert f"account {HOME} is not eligible: oxygen needs a residential rate" in item.cause


def test_rec_proceeds_are_shared_pro_rata_to_the_cent_and_can_be_undone(solar):
    shares = sale(("S1", 1000), ("S2", 1000), ("S3", 4000))
    load = solar.load("rec-proceeds", shares)
    assert credits(solar, "S1", "S2", "S3") == [["-16.67"], ["-16.67"], ["-66.66"]]
    assert bill(solar, 0, "S3", meter="MS3") == [("Share of REC proceeds, 2021", "-66.66")]
    undo_load(solar.gateway, solar.load("rec-proceeds", shares).load, "a repeat")
    assert "customers owe $66.66 more" in undo_load(solar.gateway, load.load, "the wrong year").effects[0]
    assert credits(solar, "S1", "S2") == [[], []]
    solar.assert_books_agree()


def test_a_sale_with_any_bad_row_is_not_shared_at_all(solar):
    for text, words in (
        (sale(("S1", 1), (HOME, 1)), f"account {HOME} is not eligible: rec needs net billing"),
        (sale(("S1", 1), ("S2", "many")), "many"),
        (sale(("S1", 1), ("S1", 2)), "has this account already"),
        (sale(("S1", 0), ("S2", 0)), "no kWh"),
        (sale(("S1", 1), ("S2", 1), proceeds="-5"), "never adds a charge"),
        (sale(("S1", 1)) + "\n2021,2022-03-01,99.00,S2,1", "the proceeds 100.00"),
    ):
        result = solar.attempt("rec-proceeds", text)
        assert (result.loaded, result.refused) == (0, 2)
        assert any(words in message for _, message in errors(result)), errors(result)
    solar.load("rec-proceeds", sale(("S1", 1)))
    assert "already shared with account S1" in errors(solar.attempt("rec-proceeds", sale(("S2", 1))))[0][1]
    assert credits(solar, "S1", "S2") == [["-100.00"], []]


def test_a_deposit_earns_from_the_day_it_is_paid_at_each_days_rate_until_it_is_released(new_market):
    """$1,000 earns 10 cents a day in March, and 20 from April."""
    market = new_market(RATES).with_sample()
    for account in (HOME, BAKERY, HARDWARE):
        require_deposit(market.gateway, account, Decimal(1000))
    market.at("03-12").pay(HOME, "1000.00")
    market.pay(HARDWARE, "1000.00", returns=market.pay(HARDWARE, "1000.00"))
    market.at("04-12")
    made = credit_interest(market.gateway, day("04-11"))
    assert (made.accounts, made.amount) == (1, 2 + 2)
    assert credit_interest(market.gateway, day("04-11")).accounts == 0
    assert ("Interest on your deposit, up to 2022-04-11", "-4.00") in bill(market, 1)
    before = sum(market.account(HOME).balances.values())
    assert release_deposit(market.at("04-21").gateway, HOME) == 1000
    assert before - sum(market.account(HOME).balances.values()) == 1000 + 2
    assert credit_interest(market.at("05-02").gateway).accounts == 0
    assert bill(market, 2) == [("Interest on your deposit, up to 2022-04-21", "-2.00")]
    market.assert_books_agree()


def test_a_deposit_held_at_go_live_is_not_owed_earns_interest_and_can_be_undone(new_market):
    """From 01-30, $1,000 earns 10 cents a day until April."""
    market = new_market(RATES).with_sample()
    held = f"account,owner,bill_date,amount,kind\n{HOME},utility,2022-01-30,%s,deposit-held"
    wrong = market.load("balances", held % 9000)
    assert (market.load("balances", held % 9000).unchanged, market.balances(HOME)) == (1, {})
    assert credit_interest(market.gateway).amount == 9 * 3
    assert bill(market, 0) == [("Interest on your deposit, up to 2022-03-01", "-27.00")]
    for load in (wrong.load + 1, wrong.load):
        undo_load(market.gateway, load, "wrong amount")
    assert (market.account(HOME).deposit_held, owed(market)) == (0, USAGE)
    market.at("03-31").load("balances", held % 1000)
    assert market.account(HOME).deposit_held == release_deposit(market.gateway, HOME) == 1000
    assert owed(market) == USAGE - 1000 - 6
    market.assert_books_agree()


def test_with_no_rate_interest_is_an_error_and_a_release_is_as_it_was(market):
    require_deposit(market.gateway, HOME, Decimal(100))
    market.pay(HOME, "100.00")
    with pytest.raises(InputError, match="no rate of interest for 2022-03-01"):
        credit_interest(market.at("06-01").gateway)
    assert (release_deposit(market.gateway, HOME), market.balances(HOME)) == (100, {"utility": "-100.00"})
