"""A provider is paid its share of billed kWh at its own price, less its uncollectible percentage.

pine has 60% at $0.11, less 1%, and harbor 40% at $0.12. The bakery is on standard offer.

    10,000 kWh   pine 660.00 - 6.60 = 653.40   harbor 480.00
     8,000 kWh   pine 528.00 - 5.28 = 522.72   harbor 384.00
"""

from datetime import timedelta
from decimal import Decimal as D

import pytest
from sqlalchemy import text

from edi_gateway.accounting.months import close_month, show_month
from edi_gateway.audit import check
from edi_gateway.audit.day.proof import prove_day
from edi_gateway.daily.dry_run import dry_run
from edi_gateway.daily.exception_handling import close, retry
from edi_gateway.daily.schedule.statements import send_statements
from edi_gateway.desk.day_items import day_items
from edi_gateway.imports.undoing import undo_load
from edi_gateway.market.bank import entries as cash
from edi_gateway.market.bank import files
from edi_gateway.market.billing.statements import statement
from edi_gateway.market.ledger.balances import reverse_adjustment, write_off
from edi_gateway.market.ledger.references import bill_number
from edi_gateway.market.ledger.tables import Remittance
from edi_gateway.market.undoing.bills import cancel_bill
from tests.accounting.reading import export
from tests.market.bank.test_reconciling import backup, give, left, reopen, restored
from tests.market.bank.test_returns import kinds, payments
from tests.market.billing.customers import FLAT, add_account, add_prices, charges, invoices, owe
from tests.support.awards import HEADER, SIXTY_FORTY, award, offer
from tests.support.market import BAKERY, HOME, day
from tests.transactions.judges import assert_judges_accept
from transactions import validate

__all__ = ["restored"]

sqlite_only = pytest.mark.sqlite_only
NOTHING = ("0", "0.00", "0.00", "0.00")


@pytest.fixture
def billed(market):
    award(market)
    market.bill(BAKERY, "03-15", "04-14", 10_000)
    return market


def paid(market):
    """The cents of each ACH entry."""
    return [cents for _, cents, _ in payments(market)]


def run_on(market, *days):
    for each in days:
        market.at(each).run()
    market.assert_books_agree()


def cancel(market):
    cancel_bill(market.gateway, bill_number("B0000001"), "not this customer's")


def retainage(market, month):
    return {
        h.name: str(h.closing_balance)
        for h in show_month(market.gateway, month).held
        if "retainage" in h.name
    }


def test_one_810_in_total_no_820_and_payment_after_26_days_on_what_was_billed(billed):
    (file,) = billed.home.glob("mailboxes/pine/from-utility/*")
    assert validate(file.read_bytes()).findings == []
    assert_judges_accept(file.read_bytes())
    assert BAKERY not in file.read_text() and "M1002" not in file.read_text()
    (invoice,) = invoices(billed)
    assert (invoice.account, invoice.services[0].bill_code, invoice.total) == (None, "BHD-small", D("653.40"))
    assert (charges(invoice), invoice.account_charges[0].amount) == ([("6000", "0.11", "660.00")], D("-6.60"))
    proof = prove_day(billed.gateway, billed.today)
    shown = [str(proof.figure(name).amount) for name in ("providers-earned", "retained", "waiting")]
    assert shown == ["1140.00", "6.60", "1133.40"]
    assert sum(each.amount for each in day_items(billed.gateway, billed.today, "providers-owed")) == D(
        "1133.40"
    )
    billed.at("05-09").run()
    assert paid(billed) == []
    assert dry_run(billed.at("05-10").gateway).remitted == D("1133.40")
    run_on(billed, "05-10", "05-11")
    assert (paid(billed), billed.received("pine")) == ([48000, 65340], [])
    assert offer(billed, "pine", "04") == ("6000", "660.00", "6.60", "0.00")
    assert offer(billed, "pine", "05") == ("0", "0.00", "0.00", "653.40")
    assert statement(billed.gateway, "pine", "2022-05").remitted == 0
    assert [billed.fees(p, "2022-04") for p in ("pine", "harbor")] == [
        [("standard-offer-bills", "0.16")],
        [("standard-offer-bills", "0.11")],
    ]
    journal = {each.account: each.credit for each in show_month(billed.gateway, "2022-04").journal}
    assert (journal["retainage_small"], journal["due_to_suppliers"]) == (D("6.60"), D("1133.40"))
    assert any(row["account_code"] == "2031" for row in export(billed, "journal"))
    send_statements(billed.gateway)
    billed.run()
    sent = (billed.home / "mailboxes/pine/from-utility/pine-statement-2022-04.csv").read_text()
    assert "standard_offer_kwh" in sent and "6000,660.00,6.60,0.00" in sent


@sqlite_only
def test_each_class_has_one_810_a_day_and_a_class_with_no_award_has_none(market):
    add_prices(market, "standard-offer,BHD-medium,2022-01-01,kwh,0.10")
    add_account(market, supplier=None, rate="M-2")
    award(market, "pine,BHD,small,2022-01-01,100,0.11,,")
    market.at("04-14").read(FLAT, "03-15", "04-14", 5000, kw=20)
    market.bill(HOME, "03-15", "04-14", 1000)
    award(market, "pine,BHD,medium,2022-01-01,100,0.09,,")
    market.bill(BAKERY, "03-15", "04-14", 2000)
    assert [(i.services[0].bill_code, i.total) for i in invoices(market)] == [
        ("BHD-small", 110),
        ("BHD-medium", 450),
    ]
    run_on(market, "04-15")
    assert [(i.bill_date, i.total) for i in invoices(market)] == [(day("04-14"), 220)]


@sqlite_only
def test_a_change_of_provider_splits_usage_and_the_fee_by_days(market):
    """Of 30 days, 5 have no award, 15 are pine's and 10 are harbor's."""
    award(market, "pine,BHD,small,2022-03-20,100,0.10,,", "harbor,BHD,small,2022-04-04,100,0.12,,")
    market.bill(HOME, "03-15", "04-14", 900)
    assert [offer(market, p, "04")[:2] for p in ("pine", "harbor")] == [("450", "45.00"), ("300", "36.00")]
    assert [market.fees(p, "2022-04")[0][1] for p in ("pine", "harbor")] == ["0.13", "0.09"]
    market.assert_books_agree()


@sqlite_only
def test_a_cancel_counts_negative_and_a_rebill_bears_no_second_fee(billed):
    billed.at("04-20").read(BAKERY, "03-15", "04-14", 8000, reason="correction")
    run_on(billed, "04-20", "05-10", "05-16")
    _, correction = invoices(billed)
    assert charges(correction) == [("4800", "0.11", "528.00"), ("-6000", "0.11", "-660.00")]
    assert (correction.total, paid(billed)) == (D("-130.68"), [38400, 52272])
    assert all(
        validate(f.read_bytes()).findings == [] for f in billed.home.glob("mailboxes/pine/from-utility/*")
    )
    assert offer(billed, "pine", "04", "05") == ("4800", "528.00", "5.28", "522.72")
    assert billed.fees("pine", "2022-04") == [("standard-offer-bills", "0.16")]


@pytest.mark.parametrize(
    "mistake",
    ["late", pytest.param("corrected", marks=sqlite_only), pytest.param("undone", marks=sqlite_only)],
)
def test_an_award_that_comes_after_its_bills_gives_the_same_totals_and_changes_no_closed_month(
    market, mistake
):
    wrong = ("pine,BHD,small,2022-01-01,50,0.10,2,", "harbor,BHD,small,2022-01-01,50,0.12,,")
    if mistake == "undone":
        award(market)
    load = (
        award(market, *wrong) if mistake != "late" else award(market, "pine,BHD,large,2022-06-01,100,0.1,,")
    )
    market.bill(BAKERY, "03-15", "04-14", 10_000)
    market.at("04-20").read(BAKERY, "03-15", "04-14", 8000, reason="correction")
    market.run()
    market.at("05-02")
    april = close_month(market.gateway, "2022-04"), statement(market.gateway, "pine", "2022-04")
    if mistake == "undone":
        said = undo_load(market.gateway, load, "the wrong file").effects
    else:
        said = [
            p.message for p in market.attempt("standard-offer", "\n".join([HEADER, *SIXTY_FORTY])).problems
        ]
    assert any(f"credits pine ${'522.72' if mistake == 'late' else '130.72'} more" in each for each in said)
    run_on(market, "05-02", "05-16")
    assert offer(market, "pine", "04", "05") == ("4800", "528.00", "5.28", "522.72")
    assert offer(market, "harbor", "04", "05") == ("3200", "384.00", "0.00", "384.00")
    assert sum(each.total for each in invoices(market)) == D("522.72")
    assert sum(D(fee) for month in ("04", "05") for _, fee in market.fees("pine", f"2022-{month}")) == D(
        "0.16"
    )
    assert retainage(market, "2022-05") == {"retainage BHD-small": "5.28"}
    assert (show_month(market.gateway, "2022-04"), statement(market.gateway, "pine", "2022-04")) == april


@sqlite_only
@pytest.mark.parametrize(("outcome", "cents"), [("corrected", 110_00), ("confirmed", 11_000_00)])
def test_a_price_typed_in_cents_is_not_paid_until_a_person_has_looked(market, outcome, cents):
    market.bill(HOME, "03-15", "04-14", 1000)
    award(market.at("05-16"), "pine,BHD,small,2022-01-01,100,11,,")
    run_on(market, "05-16")
    assert paid(market) == []
    if outcome == "corrected":
        award(market, "pine,BHD,small,2022-01-01,100,0.11,,")
    else:
        close(market.gateway, [market.exceptions("award-implausible")[0].id], "that is its bid")
        award(market, "harbor,BHD,large,2022-01-01,100,0.11,,")
    run_on(market, "05-17")
    assert paid(market) == [cents]


@sqlite_only
def test_a_bill_that_is_canceled_before_its_payment_is_never_paid(billed):
    cancel(billed.at("05-06"))
    run_on(billed, "05-06", "05-10", "05-13", "06-01")
    assert (paid(billed), kinds(billed), offer(billed, "pine", "04", "05", "06")) == ([], [], NOTHING)


@sqlite_only
def test_cash_owed_back_waits_five_business_days_unless_later_billing_covers_it(billed):
    billed.at("05-10").run()
    award(billed, "pine,BHD,small,2022-04-14,100,0.11,,")
    billed.bill(BAKERY, "04-14", "05-16", 9000)  # pine's 990.00, due on 06-11
    cancel(billed)
    billed.run()
    billed.at("05-20").run()
    assert kinds(billed) == []
    billed.at("05-23").run()
    (owed,) = billed.exceptions("cash-owed-back")
    assert (owed.partner, statement(billed.gateway, "harbor", "2022-05").owed_back) == ("harbor", 480)
    cash.record_repaid(billed.gateway, owed.subject)
    billed.at("06-13").run()
    assert (paid(billed)[2:], kinds(billed)) == ([99000 - 65340], [])


@sqlite_only
def test_a_payment_waits_for_release_and_a_returned_one_goes_again_under_its_number(new_market):
    market = new_market("bank.release = true\nbilling.provider_payment_days = 1").with_sample()
    award(market, "pine,BHD,small,2022-01-01,100,0.11,,")
    market.bill(HOME, "03-15", "04-14", 1000)
    market.at("04-15").run()
    assert (paid(market), kinds(market)) == ([], ["ach-awaiting-release"])
    files.release(market.gateway.acting_as("second"))
    market.run()
    cash.record_return(market.at("04-19").gateway, "SP0000001", "R03")
    run_on(market, "04-19")
    assert offer(market, "pine", "04")[3] == "0.00"
    assert "standard-offer payment SP0000001" in market.exceptions("ach-returned")[0].cause
    cash.resend(market.gateway, "SP0000001", "the account is right")
    market.at("04-20").run()
    files.release(market.gateway.acting_as("second"))
    market.run()
    assert [each[1:] for each in payments(market)] == [(11000, "SP0000001")] * 2
    assert (offer(market, "pine", "04")[3], kinds(market)) == ("110.00", [])


@sqlite_only
@pytest.mark.parametrize("backed_up", ["before billing", "after billing"])
def test_a_restore_pays_and_invoices_no_provider_twice(flat, restored, backed_up):
    award(flat)
    if backed_up == "before billing":
        backup(flat)
    flat.bill(BAKERY, "03-15", "04-14", 10_000)
    if backed_up == "after billing":
        backup(flat)
    flat.at("05-10").run()
    market = restored()
    give(market, left(flat, ".ach") + (left(flat, ".x12") if backed_up == "before billing" else []))
    market.read(BAKERY, "03-15", "04-14", 10_000)
    reopen(market)
    run_on(market, market.today + timedelta(30))
    assert (left(market), kinds(market)) == ([], [])
    assert offer(market, "pine", "04", "05", "06") == ("6000", "660.00", "6.60", "653.40")


@sqlite_only
def test_after_a_restore_810s_that_are_made_differently_take_the_place_of_those_that_left(flat, restored):
    award(flat)
    backup(flat)
    flat.bill(BAKERY, "03-15", "04-14", 10_000)
    flat.at("04-15").read(HOME, "03-15", "04-14", 1000)
    flat.run()
    market = restored()
    give(market, left(flat))
    for account, kwh in ((BAKERY, 10_000), (HOME, 1000)):
        market.read(account, "03-15", "04-14", kwh)
    reopen(market)
    sent = [(each.cancels, str(each.total)) for each in invoices(market)]
    assert set(sent) == {(None, "718.74"), ("SO0000002", "653.40"), ("SO0000004", "65.34")}
    market.assert_books_agree()


def test_standard_offer_debt_that_is_written_off_runs_through_the_retainage(market):
    load = award(market)
    owe(market, "standard-offer,2022-02-14,20.00", "standard-offer,2021-12-14,7.00", account=HOME)
    market.bill(HOME, "03-15", "04-14", 500)  # 55.00, a late charge of 0.27, and 0.33 withheld
    written = write_off(market.gateway, HOME, "gone away", "standard-offer")
    run_on(market, "04-15")
    assert retainage(market, "2022-04") == {"retainage BHD-small": "-74.94"}  # 7.00 is older than the award
    undo_load(market.gateway, load, "the wrong year")
    run_on(market, "04-19")
    assert retainage(market, "2022-04") == {"retainage BHD-small": "0.00"}
    award(market)
    reverse_adjustment(market.gateway, written.id, "found again")
    run_on(market, "04-20")
    assert retainage(market, "2022-04") == {"retainage BHD-small": "0.33"}


@sqlite_only
def test_check_finds_damage(billed):
    for damage, found in {
        "UPDATE offer_usage SET kwh = kwh + 1000": "paid on 1 bills of 10001 kWh",
        "UPDATE award_share SET uncollectible_percent = 0": "pine's share of BHD-small's bills",
        "UPDATE remit_line SET amount = amount + 1": "but 653.41 is paid or waits",
        "UPDATE provider_credit SET uncollectible = 0": "retainage is 6.60",
        "DELETE FROM outbound_document WHERE partner = 'pine'": "810s come to 0.00",
        "UPDATE provider_credit SET fee = 0": "but it was charged 0.16",
    }.items():
        with billed.gateway.rehearse() as work:
            work.connection.execute(text(damage))
            assert any(found in problem for problem in check(billed.gateway).problems), damage


@sqlite_only
def test_with_no_award_nothing_is_kept_or_shown(market):
    assert "provider_invoices" not in market.bill(HOME, "03-15", "04-14", 500)
    with market.gateway.read() as work:
        assert work.rows(text("SELECT * FROM offer_usage")) == []
    assert "Standard offer" not in [each.title for each in prove_day(market.gateway, market.today).identities]
    assert (retainage(market, "2022-04"), offer(market, "pine", "04")) == ({}, NOTHING)


@sqlite_only
def test_a_held_payment_that_is_retried_alone_follows_an_award_corrected_since(market):
    oak = (('"pine"', '"oak"'), ("11111111", "33333333"))
    market.add_partner("pine", *oak, ('[bank]\nrouting = "123456780"\naccount = "0001112223"\n', ""))
    award(market, "oak,BHD,small,2022-01-01,100,0.11,,")
    market.bill(BAKERY, "03-15", "04-14", 10_000)
    run_on(market, "05-10")
    (held,) = market.exceptions("remittance-held")
    award(market, "oak,BHD,small,2022-01-01,100,0.10,,")
    market.add_partner("pine", *oak)
    retry(market.gateway, [held.id], only=True)
    with market.gateway.read() as work:
        assert [each.total for each in work.all(Remittance)] == [D("1000.00")]
