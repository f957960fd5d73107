"""FLAT's 500 kWh are 61.31 to the utility and 50.00 to pine, untaxed; its 900 kWh are 110.35 and 90.00, and taxed."""

from dataclasses import astuple
from decimal import Decimal
from typing import get_args

import pytest

from edi_gateway.accounting.kinds import BOOKS, KINDS
from edi_gateway.accounting.months import close_month, show_month
from edi_gateway.audit import check
from edi_gateway.basics.dates import add_months
from edi_gateway.basics.errors import GatewayError, InputError
from edi_gateway.home.sections.account_codes import AccountCodes
from edi_gateway.market.accounts.tables import SupplyChange
from edi_gateway.market.bank.entries import record_repaid, record_return
from edi_gateway.market.billing.statements import statement
from edi_gateway.market.billing.tables import BillEvent
from edi_gateway.market.journal.tables import BookBalance, JournalEntry
from edi_gateway.market.ledger.adjustments import refund, release_deposit, require_deposit
from edi_gateway.market.ledger.balances import write_off
from edi_gateway.market.ledger.items import Book, Posting
from edi_gateway.market.ledger.payment_corrections import move_payment, void_payment
from edi_gateway.market.ledger.posting import add_entries
from edi_gateway.market.suppliers.fees import fee_statement
from edi_gateway.market.undoing.renumbering import renumber
from edi_gateway.market.undoing.supply import undo_event
from tests.accounting.reading import export, net, suppliers_on
from tests.market.billing.customers import FLAT, add_account, bounce, owe, with_flat_account
from tests.market.charges.every_kind import give_and_take_back_every_kind
from tests.market.ledger.test_a_year import ACCOUNTS, PARTNERS, Year
from tests.support.awards import award
from tests.support.market import BAKERY, HOME, day
from transactions.documents import Remittance

sqlite_only = pytest.mark.sqlite_only


def lines(rows):
    return {name: " ".join(map(str, figures)) for name, *figures in map(astuple, rows)}


@pytest.fixture
def april(market):
    with_flat_account(market)
    owe(market, "utility,2021-12-15,20.00", "pine,2022-02-14,10.00")
    market.at("03-15").bill(FLAT, "02-14", "03-15", 500)
    market.at("04-05").pay(FLAT, "20.00")
    market.pay("9999999", "7.00")
    market.run()
    return market


def test_the_report_rolls_each_owner_forward_and_ages_it_as_of_the_months_end(april):
    require_deposit(april.gateway, FLAT, Decimal(40))
    april.at("05-02").pay(FLAT, "200.00")
    april.run()
    march, report, may = (show_month(april.gateway, f"2022-0{n}") for n in (3, 4, 5))
    # December's 20.00 and February's 10.00 were past due on March 15, and bore a late charge of 1%.
    assert lines(march.aging) == {"utility": "61.51 0.00 0.00 20.00", "pine": "50.10 10.00 0.00 0.00"}
    assert lines(report.receivables) == {
        "utility": "81.51 0.00 0.00 0.00 0.00 0.00 40.00 20.00 0.00 0.00 101.51",
        "pine": "60.10 0.00 0.00 0.00 0.00 0.00 0.00 0.00 0.00 0.00 60.10",
    }
    assert lines(report.aging) == {"utility": "40.00 61.51 0.00 0.00", "pine": "0.00 50.10 10.00 0.00"}
    assert lines(march.supplier_fees) == {"pine": "0.27"}
    held = {each.name: str(each.closing_balance) for each in may.held}
    assert held == {"suspense": "7.00", "deposits": "40.00", "customer_credit": "38.39"}
    april.assert_books_agree()


@sqlite_only
def test_months_close_in_order_and_only_when_over(april):
    with pytest.raises(InputError, match="2022-04 cannot be closed: it is not over until 2022-05-01"):
        close_month(april.gateway, "2022-04")
    closed = close_month(april.gateway, "2022-03")
    assert show_month(april.gateway, "2022-02").closed_at == closed.closed_at
    with pytest.raises(InputError, match="2022-04 is still open, and months close in order"):
        close_month(april.at("06-01").gateway, "2022-05")
    assert close_month(april.gateway, "2022-03") == closed
    assert [close_month(april.gateway, month).closed_by for month in ("2022-04", "2022-05")] == ["test"] * 2


@pytest.mark.sqlite_only
def test_closing_a_month_of_the_wrong_year_leaves_no_empty_months_to_close(april):
    close_month(april.gateway, "2002-03")
    assert close_month(april.gateway, "2022-03").closed_by == "test"


def test_a_closed_month_never_changes(april):
    market, gateway = april, april.gateway

    def shown():
        return repr(
            [
                (show_month(gateway, m), statement(gateway, "pine", m), fee_statement(gateway, "pine", m))
                for m in ("2022-03", "2022-04")
            ]
        )

    market.at("04-14").bill(FLAT, "03-15", "04-14", 500)
    market.at("04-20").ask("pine", "drop", FLAT, effective=day("04-28"))
    close_month(market.at("05-02").gateway, "2022-04")
    before = shown()

    market.pay(FLAT, "50.00", date="2022-03-20")
    market.read(FLAT, "02-14", "03-15", 900, reason="correction")
    market.run()
    (fee,) = (f for f in fee_statement(gateway, "pine", "2022-05").lines if f.kind == "off-cycle-drop")
    assert (fee.date, fee.note) == (day("05-02"), "for 2022-04-28")
    renumber(gateway, FLAT, "0200002")
    undo_event(gateway, "0200002", "a mistake")
    market.run()
    assert ("off-cycle-drop", str(-fee.amount)) in market.fees("pine", "2022-05")
    assert show_month(gateway, "2022-05").receivables[0].billed == Decimal("110.35") - Decimal("61.31")
    assert shown() == before

    for moment in ("04-30", "01-05"):
        market.at(moment, "23:59")
        for change in (market.run, lambda: market.pay("0200002", "1.00")):
            with pytest.raises(GatewayError, match="the books are closed before 2022-05-01"):
                change()
        assert shown() == before
        assert export(market, "journal")
    market.assert_books_agree()


@sqlite_only
def test_a_fee_for_an_earlier_open_month_reaches_the_balances_that_were_kept(april):
    april.at("04-20").ask("pine", "drop", FLAT, effective=day("04-28"))
    require_deposit(april.at("06-01").gateway, FLAT, Decimal(40))
    april.run()
    assert [kind for kind, _ in april.fees("pine", "2022-04")] == ["off-cycle-drop"]
    april.assert_books_agree()


@sqlite_only
@pytest.mark.parametrize(
    ("damage", "found"),
    [
        (lambda work: work.update(JournalEntry, JournalEntry.kind == "charge", age=2), "the journal has"),
        (lambda work: work.delete(JournalEntry, JournalEntry.kind == "supplier-fee"), "the journal has"),
        (lambda work: work.update(BookBalance, amount=Decimal(1)), "balance before 2022-04-01 is 1.00"),
        (lambda work: work.delete(BillEvent), "the bills export does not have bill B0000001"),
        (lambda work: work.delete(SupplyChange), "the supply export does not agree"),
        (
            lambda work: add_entries(
                work, [Posting(None, "pine", day("03-31"), "repaid", "cash", "owner", 1)]
            ),
            "after 2022-03 was closed",
        ),
        (
            lambda work: add_entries(
                work, [Posting(FLAT, "pine", work.today, "new", "receivable", "owner", 1)]
            ),
            "the month's report has no place for entries of the kind 'new'",
        ),
        (
            lambda work: add_entries(work, [Posting(FLAT, "utility", work.today, "new", "owner", "cash", 1)]),
            "the journal has no account for utility's entries of the kind 'new'",
        ),
    ],
)
def test_check_finds_damage_and_kinds_of_entry_that_have_no_place(april, damage, found):
    close_month(april.gateway, "2022-03")
    with april.gateway.write() as work:
        damage(work)
    assert any(found in problem for problem in check(april.gateway).problems)


def test_every_book_has_an_account_code():
    assert set(get_args(Book)) <= BOOKS.keys()
    named = {name for names in BOOKS.values() for name in names} | {place.income for place in KINDS.values()}
    assert named - {None} == AccountCodes.model_fields.keys()


class QuickYear(Year):
    """The ledger's own tests look at every step. This closes each month as it ends, and keeps its report."""

    def take(self, step, *details):
        month = f"{add_months(self.market.today, -1):%Y-%m}"
        if month not in self.reports:
            self.reports[month] = close_month(self.gateway, month)
        step(*details)
        self.market.run()
        self.assert_suppliers_agree()

    def do_what_is_rare(self):
        market, gateway = self.market.at("2023-04-17"), self.gateway
        add_account(market, FLAT, code="HOME1")
        owe(market, "pine,2023-03-15,50.00")
        market.pay("9999999", "7.00")
        paid = market.pay(FLAT, "1500.00")
        market.run()
        refund(gateway, FLAT)
        market.at("2023-04-18").run()
        record_return(gateway, market.received("pine", Remittance)[-1].reference, "R03")
        returned = bounce(market, paid)
        market.run()
        market.at("2023-04-28").run()
        record_repaid(gateway, market.received("pine", Remittance)[-1].reference)
        void_payment(gateway, returned, "it was not returned")
        require_deposit(gateway, FLAT, Decimal(40))
        release_deposit(gateway, FLAT)
        require_deposit(gateway, FLAT, Decimal(40))
        paid = market.pay(FLAT, "40.00")
        market.run()
        release_deposit(gateway, FLAT)
        move_payment(gateway, paid, ACCOUNTS[0], "the wrong account")
        void_payment(gateway, paid, "never received")
        award(market)
        market.load("balances", f"account,owner,bill_date,amount\n{HOME},standard-offer,2023-03-15,9.00")
        write_off(gateway, HOME, "gone away")
        market.read(BAKERY, "2023-03-15", "2023-04-15", 100)
        market.run()


@sqlite_only
def test_the_journal_balances_and_ties_to_each_months_report_through_a_year(market):
    year = QuickYear(market.with_later_reads(), 1)
    year.reports = {}
    year.play(corrections=True)
    year.do_what_is_rare()
    give_and_take_back_every_kind(market)
    market.assert_books_agree()
    journal, ledger, bills = (export(market, kind) for kind in ("journal", "ledger", "bills"))
    assert net(journal, "entry") == {}
    assert KINDS.keys() - {row["kind"] for row in journal} == set()
    closing = {}
    for month in (f"{add_months(day('03-01'), n):%Y-%m}" for n in range(14)):
        report, rows = (
            show_month(market.gateway, month),
            [r for r in journal if r["posted"].startswith(month)],
        )
        assert report == year.reports.get(month, report)
        assert net(rows) == {each.account: each.debit - each.credit for each in report.journal}
        for each, aged in zip(report.receivables, report.aging, strict=True):
            _, *raising, collected, credited, written_off, _ = astuple(each)
            assert each.opening_balance == closing.get(each.owner, 0)
            closing[each.owner] = sum(raising) - collected - credited - written_off
            assert each.closing_balance == closing[each.owner] == sum(astuple(aged)[1:])
            assert min(astuple(aged)[1:]) >= 0
            own = net(r for r in rows if r["owner"] == each.owner)
            owed = sum(own.get(f"{whose}receivable", 0) for whose in ("", "standard_offer_", "supplier_"))
            assert owed == each.closing_balance - each.opening_balance
            assert own.get("sales_tax", 0) + own.get("supplier_sales_tax", 0) == -each.tax_billed
            if each.owner in PARTNERS:
                s = statement(market.gateway, each.owner, month)
                assert (s.billed, s.tax_billed, s.late_charges) == (
                    each.billed,
                    each.tax_billed,
                    each.late_charges,
                )
                assert (s.collected, s.credited, s.handed_back) == (collected, credited, written_off)
        for held in report.held:
            account = held.name.replace(" BHD-", "_")  # a class's retainage
            assert net(rows).get(account, 0) == held.opening_balance - held.closing_balance
        fees = sum(fee_statement(market.gateway, partner, month).total for partner in PARTNERS)
        assert (
            net(rows).get("supplier_fees_receivable", 0)
            == fees
            == sum(f.amount for f in report.supplier_fees)
        )
        assert report.tax_billed == sum(Decimal(b["sales_tax"]) for b in bills if b["date"].startswith(month))
    of_record = suppliers_on(export(market, "supply"), str(market.today))
    for account in ACCOUNTS:
        story = market.account(account)
        changes = (Decimal(row["balance_change"]) for row in ledger if row["account"] == account)
        assert sum(changes) == sum(story.balances.values())
        assert of_record.get(account, "standard-offer") == story.supplier
