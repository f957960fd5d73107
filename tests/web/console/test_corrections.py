"""Each correction is made from the page of the thing that is wrong, and is a load that can be undone."""

from decimal import Decimal

import pytest

from edi_gateway.desk.account_reads import account_reads
from edi_gateway.desk.partner_prices import partner_prices
from edi_gateway.imports.corrections import correct_payment, correct_read
from edi_gateway.imports.history import list_loads
from edi_gateway.imports.undoing import undo_load
from edi_gateway.market.billing.stale import rebill_stale
from edi_gateway.market.ledger.payment_corrections import move_payment
from tests.support.market import BAKERY, HOME, day
from tests.web.console.test_forms import audited
from tests.web.console.walking import every_row

pytestmark = pytest.mark.sqlite_only


@pytest.fixture
def billed(market):
    """The household is with pine, at a flat 10 cents, and has two bills."""
    market.load(
        "prices",
        "partner,code,effective,charge,price\npine,FLAT,2022-01-01,kwh,0.10\npine,FLAT,2022-01-01,month,2",
    )
    market.at("03-10").ask("pine", "enroll", HOME, code="FLAT")
    market.bill(HOME, "03-15", "04-14", 600)
    market.bill(HOME, "04-14", "05-16", 700)
    return market


def in_effect(market):
    reads = reversed(account_reads(market.gateway, HOME))
    return [(f"{r.start:%m-%d} {r.end:%m-%d}", r.figures["kwh"]) for r in reads if r.in_effect]


def undo_the_last_load(market):
    undo_load(market.gateway, list_loads(market.gateway)[0].load, "it was right before")


def open_read(ann, day_name):
    ann.open(f"/accounts/{HOME}")
    ann.follow("Reads")
    return ann.follow(day_name)


def test_a_reads_kwh_are_corrected_from_its_account_and_the_correction_is_undone(billed, ann):
    before = billed.balances(HOME)
    assert open_read(ann, "Apr 14, 2022").typed("Correct the read")["kwh"] == "600"
    rows = every_row(billed)
    assert "has already" in ann.press("Correct the read", reason="typo").text
    page = ann.press("Correct the read", kwh="500", end="2022-03-01")
    assert (page.status, page.typed("Correct the read")["kwh"]) == (422, "500") and page.invalid
    assert every_row(billed) == rows
    assert "which can be undone" in ann.press("Correct the read", end="2022-04-14").text
    assert "corrected, by load" in ann.page.text and audited(billed)[-1] == ("ann", "read correct", HOME)
    billed.run()
    # 100 kWh, and the 1% late charge that the May bill put on them
    assert billed.account(HOME).balances["pine"] == Decimal(before["pine"]) - Decimal("10.10")
    undo_the_last_load(billed)
    billed.run()
    # The usage is billed as before. A late charge that was canceled is not charged again.
    assert billed.account(HOME).balances["pine"] == Decimal(before["pine"]) - Decimal("0.10")
    billed.assert_books_agree()


@pytest.mark.parametrize("moved_to", ["04-12", "04-16"])
def test_a_date_between_two_reads_moves_for_both(billed, ann, moved_to):
    open_read(ann, "Apr 14, 2022")
    assert "next to it now runs" in ann.press("Correct the read", end=f"2022-{moved_to}", reason="late").text
    billed.run()
    assert in_effect(billed) == [(f"03-15 {moved_to}", 600), (f"{moved_to} 05-16", 700)]
    assert [bill.end for bill in billed.account(HOME).bills if not bill.cancelled] == [
        day(moved_to),
        day("05-16"),
    ]
    undo_the_last_load(billed)
    assert in_effect(billed) == [("03-15 04-14", 600), ("04-14 05-16", 700)]


def test_a_read_that_ends_sooner_leaves_nothing_over_and_a_voided_one_is_entered_again(billed, ann):
    open_read(ann, "May 16, 2022")
    ann.press("Correct the read", end="2022-05-13", reason="wrong day")
    assert in_effect(billed)[1:] == [("04-14 05-13", 700)]
    open_read(ann, "May 13, 2022")
    assert (
        "Voided" in ann.press("Void the read", reason="not this meter").text and in_effect(billed)[1:] == []
    )
    ann.press("Enter it again", reason="it was this meter")
    billed.run()
    assert in_effect(billed)[1:] == [("04-14 05-13", 700)]
    ann.follow("Reads")
    assert ann.press("Enter a read", start="2022-05-01", end="2022-05-16", kwh="9", reason="x").invalid == [
        "start"
    ]
    ann.press("Enter a read", start="2022-05-13")
    assert in_effect(billed)[2:] == [("05-13 05-16", 9)]


def test_a_price_is_corrected_from_the_partners_prices(billed, ann):
    before = billed.account(HOME).balances["pine"]
    ann.open("/partners/pine")
    ann.follow("Prices")
    assert ann.follow("Correct").typed("Correct the price")["price"] == "0.1"
    assert ann.press("Correct the price", price="ten", reason="typo").invalid == ["price"]
    assert "which can be undone" in ann.press("Correct the price", price="0.09").text
    flat = [each.charge.rate for each in partner_prices(billed.gateway, "pine") if each.code == "FLAT"]
    assert flat == [Decimal("0.09"), 2]
    billed.run()
    rebill_stale(billed.gateway)
    # A cent on 1,300 kWh, and the 1% late charge on April's 600
    assert before - billed.account(HOME).balances["pine"] == Decimal("13.06")
    undo_the_last_load(billed)
    assert "0.09" not in ann.open("/partners/pine/prices").text
    assert "BHD-small" in ann.open("/partners/standard-offer/prices").text


def test_a_fact_is_corrected_from_the_account_and_others_stay(billed, ann):
    def facts():
        return {(f.fact, f.value, f.start) for f in billed.account(HOME).facts if f.end is None}

    before = facts()
    ann.open(f"/accounts/{HOME}", view="facts")
    assert ann.follow("Correct").typed("Correct a fact").items() >= {
        ("fact", "name"),
        ("effective", "2022-03-15"),
    }
    ann.press("Correct a fact", value="SAMPLER FAMILY", reason="misspelled")
    assert len(billed.account(HOME).customers) == 1 and facts() - before == {
        ("name", "SAMPLER FAMILY", day("03-15"))
    }
    ann.follow("Facts")
    typed = {
        "fact": "tax_exempt_percent",
        "value": "lots",
        "effective": "2022-04-14",
        "reason": "certificate",
    }
    assert ann.press("Correct a fact", **typed).invalid == ["value"]
    ann.press("Correct a fact", fact="rate", value="B-1")
    billed.run()
    assert billed.account(HOME).services[0].rate == "B-1" and billed.exceptions("stale-bills")
    undo_the_last_load(billed)
    assert billed.account(HOME).services[0].rate == "A"


def test_a_payment_in_suspense_is_placed_by_name_and_its_amount_is_corrected(market, ann):
    payment = market.pay("0999999", "250.00")
    ann.open(f"/exceptions/{market.exceptions()[0].id}")
    assert ann.press("Look it up", account="nobody at all").invalid == ["account"]
    ann.press("Look it up", account="bakery")
    ann.follow("EXAMPLE BAKERY")
    assert f"posted to account {BAKERY}" in ann.press("Post the payment").text
    ann.open(f"/payments/{payment}")
    assert "loaded again" in ann.press("Correct its amount or date", amount="25", reason="typo").text
    market.run()
    assert market.account(BAKERY).credit == 25
    ann.press("Look it up", account="sample house")
    assert ann.follow("SAMPLE HOUSEHOLD").typed("Move the payment")["account"] == HOME
    assert "Total $25.00" in ann.open(f"/loads/{list_loads(market.gateway)[0].load}").text
    market.assert_books_agree()


@pytest.mark.parametrize("kind", ["regular", "final"])
def test_undoing_corrections_of_a_reads_last_day_brings_back_the_read_and_its_closing(market, kind):
    market.at("04-20").read(HOME, "03-15", "04-14", 600, reason=kind)
    market.run()
    before, loads = market.balances(HOME), []
    for end in ("04-18", "04-12"):
        (read,) = (each for each in account_reads(market.gateway, HOME) if each.in_effect)
        loads.append(correct_read(market.gateway, read.id, {"end": day(end)}, "wrong day").load)
    market.run()
    assert in_effect(market) == [("03-15 04-12", 600)]
    for load in loads:
        undo_load(market.gateway, load, "it was right before")
    market.run()
    assert (in_effect(market), market.balances(HOME)) == ([("03-15 04-14", 600)], before)
    assert market.account(HOME).in_service == (kind == "regular")
    market.assert_books_agree()


def test_a_moved_payment_is_corrected_back_and_forth_and_each_correction_is_undone(market):
    def credit():
        market.run()
        return market.account(HOME).credit

    file = f"payment_id,account,date,amount\nP,{BAKERY},{market.today},250"
    first = market.load("payments", file).load
    market.run()
    move_payment(market.gateway, "P", HOME, "wrong account")
    loads = [correct_payment(market.gateway, "P", Decimal(n), None, "typo").load for n in (25, 250, 30)]
    assert credit() == 30
    for load, expected in ((loads[2], 250), (loads[0], 250), (loads[1], 250), (first, 0)):
        undo_load(market.gateway, load, "it was right before")
        assert credit() == expected
    assert market.load("payments", file).loaded == 1
    market.assert_books_agree()


def test_a_former_customers_payment_stays_its_own_when_it_is_corrected(market):
    market.bill(HOME, "03-15", "04-14", 600, reason="final")
    columns = "account,name,district,rate,cycle,meter,status,effective"
    market.at("04-20").load("accounts", f"{columns}\n{HOME},NEW TENANT,BHD,A,07,M1001,active,2022-04-20")
    owed = market.account(HOME).balances["utility"]
    payment = market.at("04-25").pay(HOME, "50", customer="SAMPLE HOUSEHOLD")
    correct_payment(market.gateway, payment, Decimal(20), None, "typo")
    market.run()
    assert (market.account(HOME).balances["utility"], market.account(HOME).credit) == (owed - 20, 0)
