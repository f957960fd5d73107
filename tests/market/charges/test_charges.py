"""The `charges` feed and the `charge` commands: which bills carry a charge, and taking one back."""

import json
from decimal import Decimal

import pytest
from sqlalchemy import event
from typer.testing import CliRunner

from edi_gateway.accounting.months import show_month
from edi_gateway.audit import check
from edi_gateway.audit.day.proof import prove_day
from edi_gateway.basics.errors import InputError
from edi_gateway.cli import app
from edi_gateway.imports.undoing import undo_load
from edi_gateway.market.billing.printing import bill_page
from edi_gateway.market.billing.stale import rebill_stale
from edi_gateway.market.charges import managing
from edi_gateway.market.enrollment.service_status import deactivate
from edi_gateway.market.ledger.balances import reverse_adjustment, waive_fee
from edi_gateway.market.ledger.tables import Charge
from edi_gateway.market.undoing.bills import bill_again, cancel_bill
from edi_gateway.market.undoing.renumbering import renumber
from tests.market.charges.conftest import USAGE, add, bill, contents, errors, extras, feed, owed
from tests.support.market import BAKERY, HARDWARE, HOME, day
from transactions.documents import Remittance

sqlite_only = pytest.mark.sqlite_only
TEST, GIFT = ("Meter test", "25.00"), ("Goodwill", "-10.00")
FEE_AND_CREDIT = feed(f"C1,{HOME},2022-03-01,25.00,Meter test", f"C2,{HOME},2022-03-01,-10.00,Goodwill")
LIGHT = f"M1,{HOME},2022-03-01,4.00,Yard light,,,yes"
NEW_TENANT = (
    f"account,name,district,rate,cycle,meter,status,effective\n{HOME},NEW TENANT,BHD,A,07,M1001,active,"
)


def last_page(market):
    return " ".join(bill_page(market.gateway, market.account(HOME).bills[-1].id).split())


def test_the_next_bill_carries_a_charge_and_a_credit_once_and_the_books_show_them(market):
    assert market.load("charges", FEE_AND_CREDIT).loaded == 2
    market.run()
    assert market.balances(HOME) == {}
    assert bill(market, 0) == [TEST, GIFT]
    story = market.account(HOME)
    assert (story.bills[0].total, market.balances(HOME)) == (
        Decimal("131.31"),
        {"utility": "76.31", "standard-offer": "55.00"},
    )
    assert sum(e.amount for e in story.ledger if e.kind == "charge") == USAGE
    page = last_page(market)
    assert all(words in page for words in ("Other charges and credits", "Goodwill", "-$10.00", "$131.31"))
    proof = prove_day(market.gateway, market.today)
    assert (proof.figure("extras").amount, proof.figure("granted").amount) == (15, 10)
    month = show_month(market.gateway, "2022-03")
    ours = month.receivables[0]
    assert (ours.billed, ours.fees, ours.credited) == (Decimal("61.31"), 25, 10)
    journal = {each.account: each.debit - each.credit for each in month.journal}
    assert (journal["customer_fee_revenue"], journal["adjustments"]) == (-25, 10)
    again = market.load("charges", FEE_AND_CREDIT)
    assert (again.loaded, again.unchanged, bill(market, 1)) == (0, 2, [])
    market.assert_books_agree()


@sqlite_only
def test_a_charge_goes_on_as_many_bills_as_it_says_from_its_date(market):
    market.load("charges", feed(f"C1,{HOME},2022-03-16,30.00,Line extension,,2"))
    assert [bill(market, n) for n in range(4)] == [
        [],
        [("Line extension (1 of 2)", "30.00")],
        [("Line extension (2 of 2)", "30.00")],
        [],
    ]


@sqlite_only
def test_a_monthly_charge_follows_the_months_and_a_backdated_end_credits_them(market):
    market.load("charges", feed(LIGHT))
    assert bill(market, 0) == [("Yard light", "4.00")]
    market.bill(HOME, "03-15", "05-16", 1000)
    assert extras(market)[-1] == [("Yard light (2 months)", "8.00")]
    bill(market, 3)
    before = owed(market)
    ending = market.load("charges", feed(f"{LIGHT},,2022-05-16"))
    assert (ending.loaded, before - owed(market)) == (1, 4)
    assert market.load("charges", feed(LIGHT)).unchanged == 1
    assert bill(market, 4) == []
    undo_load(market.gateway, ending.load, "wrong account")
    assert bill(market, 5) == [("Yard light", "4.00")]
    assert managing.end_charge(market.gateway, "M1", "light removed").end == day("08-15")
    assert managing.resume_charge(market.gateway, "M1", "not yet").end is None
    market.assert_books_agree()


@sqlite_only
def test_only_a_taxable_charge_is_taxed_and_its_tax_is_no_usage(market):
    market.load("charges", feed(f"C1,{HOME},2022-03-01,100.00,Surge protector,taxable"))
    assert bill(market, 0) == [("Surge protector", "100.00"), ("Maine sales tax on Surge protector", "5.50")]
    ours = show_month(market.gateway, "2022-03").receivables[0]
    assert (ours.billed, ours.fees, ours.tax_billed) == (Decimal("61.31"), 100, Decimal("5.50"))
    market.pay(HOME, "221.81")
    managing.void_charge(market.gateway, "C1", "returned")
    assert (market.balances(HOME), show_month(market.gateway, "2022-03").tax_billed) == (
        {"utility": "-105.50"},
        0,
    )
    market.assert_books_agree()


@sqlite_only
def test_a_load_undone_before_its_bill_leaves_nothing_and_can_be_loaded_again(market):
    undo_load(market.gateway, market.load("charges", FEE_AND_CREDIT).load, "wrong file")
    assert bill(market, 0) == []
    assert (market.load("charges", FEE_AND_CREDIT).loaded, bill(market, 1)) == (2, [TEST, GIFT])


def test_a_load_undone_after_its_bill_takes_back_its_late_charges_too(market):
    load = market.load(
        "charges", feed(f"C1,{HOME},2022-03-01,500,Wrong", f"C2,{HOME},2022-03-01,-10,Goodwill")
    )
    bill(market, 0)
    market.at("03-20").pay(HOME, USAGE)
    bill(market, 1)
    assert contents(market)[-1].extras == Decimal("4.90")
    assert "customers owe $490.00 less" in undo_load(market.gateway, load.load, "wrong file").effects[0]
    assert sum(market.account(HOME).balances.values()) == USAGE
    bill(market, 2)
    page = last_page(market)
    assert "Canceled: Wrong" in page and "Canceled: Goodwill" in page and "Adjustments" not in page
    bill_again(market.gateway, market.account(HOME).bills[0].id)
    assert extras(market) == [[], [], []]
    market.assert_books_agree()


@sqlite_only
def test_later_loads_stand_when_an_earlier_one_is_undone(market):
    first = market.load("charges", FEE_AND_CREDIT)
    later = market.attempt("charges", FEE_AND_CREDIT.replace("-10.00", "-12.00"))
    assert "already loaded with amount -10.00, not -12.00" in errors(later)[0][1]
    bill(market, 0)
    undo_load(market.gateway, first.load, "superseded")
    assert (bill(market, 1), market.exceptions()) == ([("Goodwill", "-12.00")], [])
    assert owed(market) == 2 * USAGE + 25 - 12
    market.assert_books_agree()


@sqlite_only
def test_a_voided_charge_is_not_loaded_again_but_its_id_can_be_corrected(market):
    market.load("charges", FEE_AND_CREDIT)
    for _ in range(2):
        assert managing.void_charge(market.gateway, "C1", "keyed wrong").status == "voided"
    assert market.load("charges", FEE_AND_CREDIT).loaded == 0
    assert market.load("charges", FEE_AND_CREDIT.replace("25.00", "52.00")).loaded == 1
    assert bill(market, 0) == [("Meter test", "52.00"), GIFT]


@sqlite_only
def test_a_cancel_and_rebill_neither_doubles_nor_loses_one(market):
    market.load("charges", f"{FEE_AND_CREDIT}\n{LIGHT},,\nC3,{HOME},2022-03-01,7.00,Pole,,2,,,")
    first = bill(market, 0, kwh=900)
    assert len(first) == 4
    assert bill(market, 0, reason="correction") == first
    assert owed(market) == USAGE + 25 - 10 + 7 + 4
    cancel_bill(market.gateway, canceled := market.account(HOME).bills[-1].id, "in doubt")
    assert owed(market) == 0
    bill_again(market.gateway, canceled)
    assert (extras(market), owed(market)) == ([first], USAGE + 26)
    assert bill(market, 1) == [("Pole (2 of 2)", "7.00"), ("Yard light", "4.00")]
    market.assert_books_agree()


@sqlite_only
def test_a_monthly_charge_is_counted_again_when_a_correction_changes_the_months(market):
    market.load("charges", feed(LIGHT))
    bill(market, 0)
    market.bill(HOME, "02-14", "04-14", 1000, reason="correction")
    assert extras(market) == [[("Yard light (2 months)", "8.00")]]
    assert managing.list_charges(market.gateway)[0].billed == 2
    market.assert_books_agree()


@sqlite_only
def test_a_waived_month_stays_waived_and_a_voided_one_cannot_be_restored(market):
    market.load("charges", feed(LIGHT))
    bill(market, 0)
    waiver = waive_fee(market.gateway, HOME, "the light was out")
    bill(market, 0, kwh=500, estimated=True, reason="correction")
    assert owed(market) == USAGE
    managing.void_charge(market.gateway, "M1", "never installed")
    with pytest.raises(InputError, match="nothing to restore"):
        reverse_adjustment(market.gateway, waiver.id, "oops")
    assert owed(market) == USAGE
    market.assert_books_agree()


@sqlite_only
def test_a_credit_beyond_delivery_pays_the_supplier_and_voiding_it_takes_that_back(market):
    def remitted():
        market.run()
        return [each.total for each in market.received("harbor", Remittance)]

    credit = add(market, HARDWARE, amount="-1000", description="Settlement")
    bill(market, 0, HARDWARE, kwh=1000)
    assert remitted() == [Decimal("94.95")]  # 1,000 kWh at 0.09, and 5.5%
    assert contents(market, HARDWARE)[0].amount_due == 0
    managing.void_charge(market.gateway, credit.id, "wrong account")
    assert market.balances(HARDWARE)["harbor"] == "94.95"
    market.assert_books_agree()


@sqlite_only
def test_a_new_tenant_inherits_no_charge_and_what_is_left_is_an_exception(market):
    rows = (f"C1,{HOME},2022-03-01,30.00,Pole,,3", f"C2,{HOME},2022-05-01,9.00,Later", LIGHT)
    market.load("charges", feed(*rows))
    assert bill(market, 0, reason="final") == [("Pole (1 of 3)", "30.00"), ("Yard light", "4.00")]
    market.at("03-17").load("charges", feed(f"C3,{HOME},2022-03-17,10.00,Collection charge"))
    market.at("03-21").load("accounts", f"{NEW_TENANT}2022-03-21")
    market.load("charges", feed(f"C4,{HOME},2022-03-21,,,connection"))
    market.bill(HOME, "03-21", "04-14", 500)
    assert (extras(market)[-1], bill(market, 2)) == ([("Connection of service", "18.00")], [])
    left = market.exceptions("charge-unbilled")
    assert sorted(item.subject for item in left) == ["C1", "C2", "C3"]
    assert "its customer left on 2022-03-15" in left[0].cause
    before = [each.balance for each in market.account(HOME).customers]
    assert managing.post_charge(market.gateway, "C1").status == "billed"
    assert [each.balance for each in market.account(HOME).customers] == [before[0] + 60, before[1]]
    managing.void_charge(market.gateway, "C2", "moved away")
    assert (bill(market, 3), [item.subject for item in market.exceptions("charge-unbilled")]) == ([], ["C3"])
    market.assert_books_agree()


@sqlite_only
def test_a_tenant_learned_late_is_relieved_of_the_last_ones_charge(market):
    market.load("charges", feed(LIGHT))
    bill(market, 0)
    bill(market, 1)
    market.load("accounts", f"{NEW_TENANT.replace('effective', 'effective,new_customer')}2022-03-15,yes")
    rebill_stale(market.gateway)
    assert [(each.name, each.fees) for each in contents(market)][-1] == ("NEW TENANT", [])
    assert owed(market) == 2 * USAGE + 4
    market.assert_books_agree()


def test_a_closed_accounts_charge_waits_for_its_final_bill_and_no_longer(market):
    market.at("03-10").load("charges", FEE_AND_CREDIT)
    deactivate(market.gateway, HOME, "closed")
    market.run()
    assert market.exceptions("charge-unbilled") == []
    market.bill(HOME, "02-14", "03-10", 500, reason="final")
    assert extras(market) == [[TEST, GIFT]]
    late = market.load("charges", feed(f"C3,{HOME},2022-03-09,-5.00,Refund"))
    assert "out of service" in late.problems[0].message
    market.run()
    assert [(item.subject, item.amount) for item in market.exceptions("charge-unbilled")] == [("C3", 5)]
    managing.post_charge(market.gateway, "C3")
    assert (owed(market), market.exceptions("charge-unbilled")) == (USAGE + 10, [])
    market.assert_books_agree()


@sqlite_only
def test_a_large_charge_waits_for_a_second_person(market):
    market.load("charges", feed(f"C1,{HOME},2022-03-01,10000.01,Slip", f"C2,{HOME},2022-03-01,2500,Line"))
    by_hand = add(market, amount="-100", description="Settlement", bills=11)
    assert (by_hand.status, bill(market, 0)) == ("held", [("Line", "2500.00")])
    assert [item.subject for item in market.exceptions("charge-held")] == ["C1", by_hand.id]
    with pytest.raises(InputError, match="someone else must approve"):
        managing.approve_charge(market.gateway, by_hand.id)
    with pytest.raises(InputError, match="is held"):
        managing.post_charge(market.gateway, by_hand.id)
    managing.approve_charge(market.gateway.acting_as("bob"), by_hand.id)
    managing.void_charge(market.gateway, "C1", "a slip")
    assert (bill(market, 1), market.exceptions()) == ([("Settlement (1 of 11)", "-100.00")], [])


@sqlite_only
def test_each_bad_row_is_rejected_by_its_column_and_the_good_ones_load(market):
    bad = {
        "B1,0999999,2022-03-01,5,Fee": ("account", "there is no account 0999999"),
        "B2,100001,2022-03-01,5,Fee": ("account", "leading zeros"),
        f"B3,{HOME},2022-03-01,0,Fee": ("amount", "from 0.01"),
        f"B4,{HOME},2022-03-01,,Fee": ("amount", "needs its amount"),
        f"B5,{HOME},2022-03-01,5": ("description", "give a description"),
        f"B6,{HOME},2022-03-01,5,Fee,gift": ("kind", "is not known"),
        f"B7,{HOME},2022-03-01,5,Fee,,0": ("bills", "1"),
        f"B8,{HOME},2022-03-01,5,Fee,,2,yes": ("bills", "not both"),
        f"B9,{HOME},2022-03-01,5,,oxygen": ("amount", "is a credit"),
        f"B10,{HOME},2022-03-01,5,Fee,,,,3": ("quantity", "has no quantity"),
        f"B11,{HOME},2022-03-01,5,Fee,,,,,2022-05-01": ("end", "has no end"),
        f"B12,{HOME},2032-03-01,5,Fee": ("date", "over a year away"),
        f"GW-1,{HOME},2022-03-01,5,Fee": ("charge_id", "the gateway's own"),
        f"OK,{BAKERY},2022-03-01,5,Fee": ("account", "already loaded"),
    }
    result = market.attempt("charges", feed(f"OK,{HOME},2022-03-01,5,<b>Fee</b>", *bad))
    assert (result.loaded, result.refused) == (1, len(bad))
    for (column, message), (wanted, words) in zip(errors(result), bad.values(), strict=True):
        assert column == wanted and words in message, message
    bill(market, 0)
    assert "&lt;b&gt;Fee" in last_page(market)


@sqlite_only
def test_a_charge_follows_its_account_to_a_new_number(market):
    market.load("charges", FEE_AND_CREDIT)
    renumber(market.gateway, HOME, "0200001")
    assert market.load("charges", FEE_AND_CREDIT).unchanged == 2
    assert bill(market, 0, "0200001", meter="M1001") == [TEST, GIFT]
    managing.void_charge(market.gateway, "C2", "a slip")
    market.assert_books_agree()


@sqlite_only
def test_check_finds_a_charge_that_disagrees_with_the_ledger(market):
    market.load("charges", FEE_AND_CREDIT)
    bill(market, 0)
    with market.gateway.write() as work:
        work.update(Charge, Charge.name == "C1", amount=Decimal(26))
        work.update(Charge, Charge.name == "C2", status="voided")
    wrong_amount, still_billed = check(market.gateway).problems
    assert "C1 is for 26.00, but a bill carries 25.00" in wrong_amount and "C2 is voided" in still_billed


@sqlite_only
def test_with_no_charges_a_batch_of_bills_asks_for_them_once(market):
    for account in (HOME, BAKERY, HARDWARE):
        market.at("03-15").read(account, "02-14", "03-15", 500)
    asked = []
    event.listen(market.gateway.database.engine, "before_cursor_execute", lambda *a: asked.append(a[2]))
    assert market.run()["bills"] == 3
    assert len([sql for sql in asked if "FROM charge" in sql]) == 2  # and once for the run's exceptions


@sqlite_only
def test_the_commands_add_list_and_void(market):
    def run(*words):
        done = CliRunner().invoke(app, ["--home", str(market.home), "--now", "2022-03-02", "charge", *words])
        assert done.exit_code == 0, done.output
        return done.stdout

    adding = ("add", HOME, "--kind", "plus-polyphase", "--quantity", "2")
    assert "GW-1 of 15.00 on account 0100001 goes on the next bill" in run(*adding)
    assert "It was entered before" in run(*adding)
    assert "monthly" in run("list") and "pole, month" in run("kinds")
    assert json.loads(run("void", "GW-1", "--reason", "a slip", "--json"))["status"] == "voided"


@sqlite_only
def test_bills_that_overlap_by_a_day_each_keep_their_own_month_of_a_charge(market):
    header = "account,name,district,rate,cycle,meter"
    market.load("accounts", f"{header}\n7,TWO METERS,BHD,A,07,M1\n7,TWO METERS,BHD,A-2,07,M2")
    market.load("charges", feed("M1,7,2022-03-01,4.00,Yard light,,,yes"))
    for meter, divided in (("M1", "04-16"), ("M2", "04-13")):
        market.at("05-16").read("7", "03-15", divided, 100, meter=meter)
        market.read("7", divided, "05-16", 100, meter=meter)
    market.run()
    market.read("7", "03-15", "04-15", 90, meter="M1", reason="correction")
    market.bill("7", "04-15", "05-16", 110, meter="M1", reason="correction")
    assert extras(market, "7") == [[("Yard light", "4.00")]] * 2
