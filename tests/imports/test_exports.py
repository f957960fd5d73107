"""Files as databases, banks and spreadsheets really write them."""

from decimal import Decimal as D

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.feeds.feed import Options
from edi_gateway.market.ledger.tables import Payment
from tests.support.market import BAKERY, HARDWARE, HOME, day

PAYMENTS = "payment_id,account,date,amount\n"
ACCOUNTS = "account,name,district,rate,cycle,meter"
sqlite_only = pytest.mark.sqlite_only


def paid(market):
    with market.gateway.read() as work:
        live = [each for each in work.all(Payment) if each.status != "undone"]
    return {each.fed_id or each.id: (each.account, each.dated, each.amount) for each in live}


def said(done):
    return [(problem.row, problem.column, problem.severity) for problem in done.problems]


def test_a_payment_whose_id_a_spreadsheet_has_changed_does_not_post_twice(market):
    market.at("04-26")
    ids = {"000123": "123", "0000000000000456": "456", "1234567890123456789": "1234567890123450000"}
    ids |= {"77": "00077", "000088": "0088"}
    market.load("payments", PAYMENTS + "".join(f"{name},{HOME},2022-04-25,{len(name)}\n" for name in ids))
    again = "".join(f"{saved},{HOME},4/25/2022,{len(name)}\n" for name, saved in ids.items())
    done = market.attempt("payments", PAYMENTS + again)
    assert said(done) == [(row, "payment_id", "error") for row in range(2, 7)]
    assert "there is 000123: a spreadsheet may have stripped its leading zeros" in done.problems[0].message
    assert paid(market).keys() == ids.keys()
    assert market.attempt("payments", f"{PAYMENTS}123,{HOME},2022-04-20,9").refused == 1
    assert said(market.load("payments", f"{PAYMENTS}123,{BAKERY},2022-04-20,9")) == [
        (2, "payment_id", "warning")
    ]


@sqlite_only
def test_other_identifiers_that_lost_their_zeros(market):
    row = f"{ACCOUNTS},summary_account\n0200001,MILL,BHD,A,07,"
    market.load("accounts", f"{row}004411,0090")
    assert said(market.attempt("accounts", f"{row}4411,0090")) == [(2, "meter", "error")]
    assert said(market.attempt("accounts", f"{row}004411,90")) == [(2, "summary_account", "error")]
    assert market.load("accounts", f"{row}5522,0090").loaded == 1
    prices = "partner,code,effective,charge,price\npine,"
    market.load("prices", f"{prices}007,2022-01-01,kwh,0.10")
    assert said(market.attempt("prices", f"{prices}7,2022-06-01,kwh,0.12")) == [(2, "code", "error")]


@sqlite_only
def test_zero_filled_amounts_are_read_only_as_cents(market):
    market.at("04-26")
    done = market.attempt(
        "payments", f"{PAYMENTS}P1,{HOME},20220425,0000005000\nP2,{HOME},20220425,0000050.25"
    )
    assert said(done) == [(2, "amount", "error")]
    assert "$5,000 or, in cents, $50.00" in done.problems[0].message
    more = f"P3,{HOME},20220425,12.50,\nP4,{HOME},20220425,7,"
    done = market.attempt("payments", done.refused_rows + more, options=Options(cents=True))
    assert said(done) == [(3, "amount", "error")]
    assert market.attempt("payments", done.refused_rows).refused == 1
    fixed = done.refused_rows.replace("12.50 cents", "12")
    with pytest.raises(InputError, match="says that it is in dollars"):
        market.attempt("payments", fixed, options=Options(cents=True))
    market.load("payments", fixed)
    amounts = {name: amount for name, (_, _, amount) in paid(market).items()}
    assert amounts == {"P1": 50, "P2": D("50.25"), "P3": 12, "P4": D("0.07")}


@sqlite_only
def test_cents_leave_banked_kwh_alone(market):
    market.load("accounts", f"{ACCOUNTS},net_billing\n0200001,SUN,BHD,A,07,M9,yes")
    header, row = "account,owner,bill_date,amount,kind\n", "0200001,utility,2022-02-14,"
    done = market.attempt(
        "balances", f"{header}{row}000300,banked-kwh\n{row}000300,", options=Options(cents=True)
    )
    assert done.loaded == 2
    assert market.load("balances", f"{header}{row}300,banked-kwh\n{row}3.00,").unchanged == 2


@sqlite_only
def test_a_databases_words_for_blank(market):
    header = f"{ACCOUNTS},address,summary_account,max_kw,telemetered\n"
    words = ["NULL", "\\N", "(null)", "<null>"]
    rows = [f"02{n},Null,BHD,A,07,M2{n}" for n in range(len(words))]
    market.load("accounts", header + "\n".join(row + f",{w}" * 4 for row, w in zip(rows, words, strict=True)))
    assert market.load("accounts", header + "\n".join(f"{row},N/A,None,," for row in rows)).unchanged == 4
    assert market.load("accounts", header + "\n".join(f"{row},,,," for row in rows)).unchanged == 4
    done = market.attempt(
        "accounts", f"{ACCOUNTS}\n031,NULL,BHD,A,07,M31\n032,\\N,BHD,A,07,M32\n033,X,BHD,A,07,NULL"
    )
    assert said(done) == [(3, "name", "error"), (4, "meter", "error")]


@sqlite_only
def test_a_time_of_day_gives_the_date_in_maine(market):
    times = ["2022-04-25 14:32:10.123", "4/25/2022 11:59 PM", "2022-04-26T02:30:00Z", "2022-04-25T00:00:00Z"]
    market.load("payments", PAYMENTS + "".join(f"P{n},{HOME},{time},5\n" for n, time in enumerate(times)))
    assert [dated for _, dated, _ in paid(market).values()] == [day("04-25")] * 4
    reads = f"account,meter,start,end,kwh\n{HARDWARE},M1003,2022-01-14 09:10,"
    assert said(market.attempt("reads", f"{reads}2022-02-13 23:59:59,5")) == [(2, "end", "error")]
    market.load("reads", f"{reads}2022-02-14 10:00,5")
    assert market.read(HARDWARE, "01-14", "02-14", 5).unchanged == 1


@sqlite_only
def test_a_repeated_row_is_a_warning(market):
    done = market.load("payments", PAYMENTS + f"P1,{HOME},2022-03-01,5\n" * 2)
    assert (done.loaded, done.unchanged, said(done)) == (1, 1, [(3, None, "warning")])
    assert "the same as row 2" in done.problems[0].message


@sqlite_only
def test_a_payment_whose_id_became_a_date_or_a_number_does_not_post_twice(market):
    def rows(names):
        return PAYMENTS + "".join(f"{name},{HOME},2022-04-25,5\n" for name in names)

    ids = {
        "3-14": "14-Mar",
        "2022-04": "Apr-22",
        "04-25-01": "4/25/2001",
        "1001.10": "1001.1",
        "12E3": "12000",
    }
    market.at("04-26").load("payments", rows([*ids, "3-15", "14-3", "7/1", "1/7", "PAY-1", "PAY-101"]))
    assert market.attempt("payments", rows(ids.values())).refused == len(ids)


@sqlite_only
def test_a_total_that_is_not_the_sum_of_its_rows_is_a_warning(market):
    rows = f"P1,{HOME},4/25/2022,5\nSubtotal,,,5\nP2,{HOME},4/25/2022,7\nSubtotal,,,7\n"
    assert market.at("04-26").load("payments", f"{PAYMENTS}{rows}Total,,,12").problems == []
    assert said(market.load("payments", f"{PAYMENTS}{rows}Total,,,20")) == [(6, "amount", "warning")]


@sqlite_only
def test_a_databases_timestamps_give_their_maine_dates(market):
    stamps = [
        "25-APR-22 11.32.10.000000 PM",
        "2022-04-25-14.32.10.000000",
        "20220425143210",
        "20220426T013210Z",
    ]
    rows = "".join(f"P{n},{HOME},{stamp},5\n" for n, stamp in enumerate(stamps))
    market.at("04-26").load("payments", PAYMENTS + rows)
    assert [dated for _, dated, _ in paid(market).values()] == [day("04-25")] * 4
