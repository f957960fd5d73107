"""Suppliers' fees as invoices. Special work is $48.00 an hour (Terms and Conditions 20-D)."""

import csv
import io
from dataclasses import astuple
from decimal import Decimal as D

import pytest

from edi_gateway.accounting.months import close_month, show_month
from edi_gateway.audit import check
from edi_gateway.audit.day.proof import prove_day
from edi_gateway.basics.errors import InputError
from edi_gateway.daily.dry_run import dry_run
from edi_gateway.desk.day_items import day_items
from edi_gateway.market.billing.statements import statement
from edi_gateway.market.invoicing.recording import record_payment, void_invoice, void_payment
from edi_gateway.market.invoicing.showing import aging, list_invoices
from edi_gateway.market.invoicing.tables import PartnerInvoice
from edi_gateway.market.settlement.telemetering import start_telemetering
from edi_gateway.market.suppliers.fees import charge_for_service
from tests.support.invoices import invoice_fees_from, invoices_of
from tests.support.market import BAKERY, HOME, day

sqlite_only = pytest.mark.sqlite_only


def work_for(market, hours, partner="pine"):
    charge_for_service(market.gateway, partner, "special-work", D(hours))


def pay(market, amount, reference="C-1", **more):
    return record_payment(market.gateway, "pine", D(amount), reference, **more)


def balances(market):
    return [str(each.balance) for each in invoices_of(market, "pine")]


@pytest.fixture
def owing(market):
    """On 05-02, pine owes $96.00 for March, due 04-26, and $48.00 for April, due 05-27."""
    invoice_fees_from(market, "03-01")
    work_for(market, 2)
    market.at("04-01").run()
    work_for(market, 1)
    market.at("05-02").run()
    return market


def test_a_month_is_invoiced_once_paid_in_parts_and_proved(owing):
    owing.run()
    shown = [(i.month, i.due, str(i.amount), i.status) for i in invoices_of(owing, "pine")]
    assert shown == [
        ("2022-03", day("04-26"), "96.00", "overdue"),
        ("2022-04", day("05-27"), "48.00", "open"),
    ]
    assert astuple(*aging(owing.gateway)) == ("pine", 48, 96, 0, 0, 0, 0, 144)
    (overdue,) = owing.exceptions("invoice-overdue")
    assert "pine still owes $96.00 of invoice N0000001" in overdue.cause

    assert (pay(owing, 90).balance, balances(owing)) == (54, ["6.00", "48.00"])
    assert owing.exceptions("invoice-overdue")[0].amount == 6
    assert (pay(owing, 10, "C-2").balance, balances(owing)) == (44, ["0.00", "44.00"])
    assert owing.exceptions("invoice-overdue") == []

    proof = prove_day(owing.gateway, owing.today)
    assert [proof.figure(n).amount for n in ("invoiced", "invoices-paid", "invoices-owed")] == [48, 100, -52]
    assert [item.amount for item in day_items(owing.gateway, owing.today, "invoices-paid")] == [90, 10]
    report = show_month(owing.gateway, "2022-05")
    assert astuple(*report.partner_invoices) == ("pine", 96, 48, 100, 44)
    assert list(map(astuple, report.journal)) == [
        ("cash", 100, 0),
        ("partner_invoices_receivable", 0, 52),
        ("supplier_fees_receivable", 0, 48),
    ]
    assert statement(owing.gateway, "pine", "2022-04").fees == 48
    owing.assert_books_agree()


@sqlite_only
def test_with_no_date_set_nothing_is_invoiced_and_earlier_fees_never_are(market):
    work_for(market, 1)
    work_for(market.at("03-20"), 2)
    market.at("04-01").run()
    assert list_invoices(market.gateway) == []
    assert "Partners' invoices" not in [
        each.title for each in prove_day(market.gateway, market.today).identities
    ]
    with pytest.raises(InputError, match="set fees_from"):
        pay(market, 48)
    invoice_fees_from(market, "03-20")
    assert dry_run(market.gateway).figure("invoiced").amount == 96
    market.run()
    assert balances(market) == ["96.00"]


@sqlite_only
def test_the_invoice_and_its_void_reach_the_mailbox_and_the_month_is_invoiced_anew(owing):
    pay(owing, 96, invoice="N0000001")
    close_month(owing.gateway, "2022-04")
    april = show_month(owing.gateway, "2022-04")
    for _ in range(2):
        assert void_invoice(owing.gateway, "n0000001", "it never arrived").status == "void"
    assert aging(owing.gateway)[0].credit == 48
    owing.run()
    assert [(i.month, i.status, i.balance) for i in invoices_of(owing, "pine")] == [
        ("2022-03", "void", 0),
        ("2022-04", "paid", 0),
        ("2022-03", "open", 48),
    ]
    folder = owing.home / "mailboxes/pine/from-utility"
    for name, expected in (("N0000001", ("issued", "96.00")), ("N0000001-void", ("void", "-96.00"))):
        (row,) = csv.DictReader(io.StringIO((folder / f"pine-invoice-{name}.csv").read_text()))
        assert (row["status"], row["amount"]) == expected
    assert show_month(owing.gateway, "2022-04") == april
    owing.assert_books_agree()


@sqlite_only
def test_a_reference_counts_once_and_can_be_used_again_after_a_void(owing):
    assert [pay(owing, 48, invoice="N0000002").changed for _ in range(2)] == [True, False]
    assert balances(owing) == ["96.00", "0.00"]
    with pytest.raises(InputError, match=r"already recorded, as \$48\.00"):
        pay(owing, 84)
    voids = [void_payment(owing.at("05-03").gateway, "pine", "C-1", "keyed wrong") for _ in range(2)]
    assert [(each.changed, each.balance) for each in voids] == [(True, 144), (False, 144)]
    assert pay(owing, 84).balance == 60
    owing.assert_books_agree()


@sqlite_only
def test_an_overpayment_and_a_credit_pay_later_invoices(owing):
    assert pay(owing, 150).outcome == "Done. pine has a credit of $6.00."
    charge_for_service(owing.gateway, "pine", "credit", D(10))
    work_for(owing.at("06-01"), 1)
    owing.at("07-01").run()
    assert [(i.status, i.amount, i.balance) for i in invoices_of(owing, "pine")[2:]] == [
        ("credit", -10, 0),
        ("open", 48, 32),
    ]
    owing.assert_books_agree()


@sqlite_only
def test_bad_payments_are_rejected_by_name(owing):
    work_for(owing.at("04-30"), 1, "harbor")
    owing.at("05-02").run()
    for field, values in (
        ("amount", {"amount": "0.001"}),
        ("reference", {"reference": " "}),
        ("received", {"received": day("05-03")}),
        ("invoice", {"invoice": "N0000003"}),
        ("invoice", {"invoice": "N\0"}),
    ):
        with pytest.raises(InputError) as error:
            pay(owing, **{"amount": 1} | values)
        assert error.value.field == field
    assert balances(owing) == ["96.00", "48.00"]


@sqlite_only
def test_check_finds_a_balance_or_an_amount_that_is_wrong(owing):
    with owing.gateway.write() as work:
        work.update(PartnerInvoice, PartnerInvoice.id == 1, balance=D(1))
        work.update(PartnerInvoice, PartnerInvoice.id == 2, amount=D(47), balance=D(47))
    assert check(owing.gateway).problems == [
        "invoice N0000001 has a balance of 1.00; pine's payments leave 96.00",
        "invoice N0000002 is for 47.00; its lines make 48.00",
    ]
    assert not prove_day(owing.gateway, owing.today).ok


@pytest.fixture
def telemetered(market):
    """28-C: March is $662.00 + $94.84, with $48.00 of other work. It is invoiced on 04-01 and due on 04-26."""
    invoice_fees_from(market, "03-01")
    for account in (HOME, BAKERY):
        market.ask("pine", "enroll", account)
    start_telemetering(market.at("03-15").gateway, BAKERY, "pine", "company")
    work_for(market, 1)
    market.at("04-01").run()
    return market


def late_charges(market):
    lines = ((i.month, n) for i in invoices_of(market, "pine") for n in i.lines)
    return [(month, str(line.amount)) for month, line in lines if line.kind == "late-charge"]


@sqlite_only
def test_28e_only_telemetering_bears_a_late_charge_and_it_does_not_compound(telemetered):
    for first in ("05-01", "06-01"):
        telemetered.at(first).run()
    assert late_charges(telemetered) == [("2022-04", "7.57"), ("2022-05", "8.52")]  # of 756.84, and of 851.68
    telemetered.assert_books_agree()


@sqlite_only
def test_a_payment_that_came_in_time_cancels_the_late_charges_however_late_it_is_recorded(telemetered):
    telemetered.at("05-01").run()
    pay(telemetered, "804.84", received=day("04-26"))
    telemetered.run()
    assert late_charges(telemetered) == [("2022-04", "7.57"), ("2022-04", "-7.57")]
    assert balances(telemetered) == ["0.00", "94.84", "0.00"]
    telemetered.assert_books_agree()


@sqlite_only
@pytest.mark.parametrize(("paid", "in_default"), [("662.00", True), ("662.01", False)])
def test_28e_default_takes_one_months_service_over_30_days_in_arrears(telemetered, paid, in_default):
    pay(telemetered, paid)
    telemetered.at("05-26").run()
    assert telemetered.exceptions("telemetering-default") == []
    telemetered.at("05-27").run()
    assert len(telemetered.exceptions("telemetering-default")) == in_default


@sqlite_only
def test_28e_default_lasts_until_nothing_is_in_arrears(telemetered):
    telemetered.at("05-27").run()
    pay(telemetered, "756.83")
    assert telemetered.exceptions("telemetering-default")[0].amount == D("0.01")
    with pytest.raises(InputError, match="in default on voluntary telemetering since 2022-05-27"):
        start_telemetering(telemetered.gateway, HOME, "pine", "customer")
    pay(telemetered, "0.01", "C-2")
    assert telemetered.exceptions("telemetering-default") == []
    assert start_telemetering(telemetered.gateway, HOME, "pine", "customer").start == day("05-27")


@sqlite_only
def test_a_fee_dated_in_a_month_that_is_invoiced_gets_an_invoice_of_its_own(telemetered):
    start_telemetering(telemetered.at("04-05").gateway, HOME, "pine", "customer", start=day("03-20"))
    telemetered.run()
    assert [(i.month, str(i.amount)) for i in invoices_of(telemetered, "pine")] == [
        ("2022-03", "804.84"),
        ("2022-03", "718.81"),  # 662.00 + 56.81
    ]
