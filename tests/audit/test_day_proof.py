"""The day's proof. FLAT's bill for 500 kWh is 61.31 and 50.00. Amounts in SQL are in cents."""

from decimal import Decimal

import pytest
from sqlalchemy import text

from edi_gateway.audit.day.proof import LABELS, prove_day
from edi_gateway.basics.errors import InputError
from edi_gateway.daily import exception_handling
from edi_gateway.desk.day_items import day_items
from edi_gateway.market.bank import entries, files
from edi_gateway.market.billing.run import rebill
from edi_gateway.market.ledger.adjustments import refund
from edi_gateway.market.ledger.payment_corrections import move_payment, split_payment, void_payment
from edi_gateway.market.undoing.reads import void_read
from edi_gateway.market.undoing.renumbering import renumber
from tests.market.billing.customers import FLAT, add_account, with_flat_account
from tests.support.market import BAKERY, HARDWARE, HOME, day

sqlite_only = pytest.mark.sqlite_only
OTHER = "0200002"


def figures(market, on=None):
    """Those that are not zero: reads as counts, and money as text."""
    proof = prove_day(market.gateway, day(on) if on else market.today)
    assert proof.problems == []
    found = {}
    for each in (f for identity in proof.identities for f in (*identity.left, *identity.right)):
        items = day_items(market.gateway, proof.day, each.name, each.owner)
        if each.name.startswith("reads"):
            assert len({item.account for item in items}) == each.count
            found[each.name] = each.count
        else:
            assert sum(item.amount for item in items) == each.amount, each
            found[f"{each.name} {each.owner or ''}".strip()] = each.amount and str(each.amount)
    return {name: value for name, value in found.items() if value}


@pytest.fixture
def busy(flat):
    """One day with a bill, a held bill, missing reads, and cash allocated, in credit, in suspense and held."""
    add_account(flat, OTHER)
    flat.at("04-14", "16:00").read(FLAT, "03-15", "04-14", 500)
    flat.read(OTHER, "03-15", "04-14", 50000)
    rows = (("A", FLAT, "120.00"), ("B", "0999999", "7.00"), ("C", HOME, "5000.00"))
    flat.load(
        "payments", "payment_id,account,amount,date\n" + "\n".join(f"{','.join(r)},2022-04-14" for r in rows)
    )
    flat.run()
    return flat


def test_a_day_in_dollars_and_counts(busy):
    assert figures(busy) == {
        "reads-due": 5,
        "reads-received": 2,
        "reads-missing": 3,
        "reads-billed": 1,
        "reads-held": 1,
        "bills": "111.31",
        "charged utility": "61.31",
        "charged pine": "50.00",
        "payments": "5127.00",
        "allocated utility": "61.31",
        "allocated pine": "50.00",
        "credit": "8.69",
        "suspense": "7.00",
        "held": "5000.00",
        "owed": "50.00",
        "remitted": "50.00",
        "820s": "50.00",
        "ach": "50.00",
    }
    missing = day_items(busy.gateway, busy.today, "reads-missing")
    assert {each.account for each in missing} == {HOME, BAKERY, HARDWARE}


def test_corrections_count_on_their_own_day_and_leave_earlier_days_alone(busy):
    gateway, seen = busy.gateway, {}

    def then(on):
        seen[f"{busy.today:%m-%d}"] = figures(busy)
        busy.at(on)

    then("04-15")
    exception_handling.release(gateway, [each.id for each in busy.exceptions("held-payment")])
    void_payment(gateway, "B", "not ours")
    assert refund(gateway, FLAT) == Decimal("8.69")
    entries.record_return(gateway, "T0000001", "R03")
    assert figures(busy) == {
        "payments": "5000.00",
        "holds-ended": "-5000.00",
        "voided": "-7.00",
        "held": "-5000.00",
        "credit": "4991.31",
        "suspense": "-7.00",
        "refunded": "8.69",
        "ach-returned": "50.00",
        "waiting": "50.00",
    }
    then("04-19")
    entries.undo_return(gateway, "T0000001", "it was another's")
    assert figures(busy) == dict.fromkeys(("waiting-before", "remitted", "820s", "ach"), "50.00")
    then("04-20")
    move_payment(gateway, "A", BAKERY, "misread")
    busy.run()
    assert figures(busy)["waiting"] == "-50.00"
    then("04-21")
    rebill(gateway, 1)
    split_payment(gateway, "C", {FLAT: Decimal(20), HOME: Decimal(4980)}, "two accounts")
    then("04-29")
    busy.run()
    entries.record_repaid(gateway, "T0000002", Decimal(30))
    assert (figures(busy)["repaid"], figures(busy)["waiting"]) == ("30.00", "-20.00")
    then("05-02")
    busy.pay(FLAT, "100.00")
    files.reissue(gateway, "20220502-A")
    then("05-03")
    assert {on: figures(busy, on) for on in seen} == seen


@sqlite_only
def test_a_late_read_is_due_until_it_comes(flat):
    flat.at("04-14").run()
    flat.at("04-15").read(FLAT, "03-15", "04-14", 500)
    flat.run()
    assert figures(flat, "04-14") == {"reads-due": 4, "reads-missing": 4}
    assert figures(flat).items() >= {"reads-due": 4, "reads-received": 1, "reads-billed": 1}.items()
    flat.at("04-20").run()
    assert figures(flat) == {"reads-due": 3, "reads-missing": 3}
    exception_handling.close(flat.gateway, [each.id for each in flat.exceptions("reads-missing")], "vacant")
    flat.at("04-21").run()
    assert figures(flat) == {}


@sqlite_only
def test_a_renumbered_accounts_read_stays_due_and_a_voided_read_is_due_again(flat):
    flat.bill(FLAT, "03-15", "04-14", 500)
    renumber(flat.at("04-15").gateway, HOME, OTHER)
    flat.run()
    assert figures(flat) == {"reads-due": 3, "reads-missing": 3}
    void_read(flat.gateway, FLAT, "M1", day("04-14"), "misread")
    flat.at("04-20").run()
    assert figures(flat).items() >= {"reads-due": 4, "reads-missing": 4}.items()


@sqlite_only
def test_a_read_voided_on_its_own_day_is_missing_and_not_billed(flat):
    flat.bill(FLAT, "03-15", "04-14", 500)
    void_read(flat.gateway, FLAT, "M1", day("04-14"), "misread")
    flat.run()
    assert {name for name in figures(flat) if name.startswith("reads")} == {"reads-due", "reads-missing"}


@sqlite_only
def test_later_days_still_prove_after_the_clock_is_set_back(flat):
    payment = flat.at("03-02").pay(FLAT, "20.00")
    flat.at("03-08").pay(FLAT, "5.00")
    void_payment(flat.at("03-04").gateway, payment, "not ours")
    five = {"payments": "5.00", "credit": "5.00"}
    assert figures(flat.at("03-10"), "03-08") == five
    flat.run()
    assert (figures(flat, "03-08"), figures(flat)) == (five, {})
    flat.at("03-02").run()
    assert figures(flat.at("03-10")) == {}


ENTRY = (
    "INSERT INTO entry (owner, posted, kind, debit, credit, amount, rule, payment_id) "
    "VALUES ('{}', '2022-04-14', '{}', '{}', '{}', 1, 'T9', 'B')"
)
DAMAGE = [
    *(
        (f"UPDATE day_reads SET count = 9 WHERE figure = 'reads-{n}'", "Reads")
        for n in ("due", "received", "missing")
    ),
    *((f"UPDATE day_reads SET count = 9 WHERE figure = 'reads-{n}'", "Billing") for n in ("billed", "held")),
    *(
        (f"INSERT INTO day_reads VALUES ('2022-04-14', 'reads-{n}', 1, 0, '')", "Billing")
        for n in ("other", "waiting")
    ),
    ("UPDATE bill SET total = total + 1", "Bills"),
    ("UPDATE bill SET dated = '2022-04-13'", "Bills"),
    ("UPDATE bill SET extras = 1", "Bills"),
    (ENTRY.format("pine", "charge", "receivable", "owner"), "Bills"),
    ("UPDATE bill SET cancelled = dated", "Canceled bills"),
    (ENTRY.format("pine", "cancel", "owner", "receivable"), "Canceled bills"),
    *((f"UPDATE payment SET amount = amount + 1 WHERE id = '{each}'", "Cash") for each in "AC"),
    ("UPDATE payment SET unapplied = 0", "Cash"),
    ("UPDATE payment SET status = 'posted' WHERE id = 'B'", "Cash"),
    ("UPDATE payment_hold SET amount = 1", "Cash"),
    ("UPDATE payment_hold SET began = '2022-04-13', ended = '2022-04-14', amount = 1", "Cash"),
    (ENTRY.format("utility", "payment", "unapplied", "receivable"), "Cash"),
    (ENTRY.format("utility", "opening-credit", "owner", "unapplied"), "Cash"),
    *(
        (ENTRY.format("utility", kind, "unapplied", "cash"), "Cash")
        for kind in ("returned", "voided", "refund")
    ),
    (ENTRY.format("pine", "payment", "unapplied", "receivable"), "Suppliers"),
    *(
        (ENTRY.format("pine", kind, "cash", "owner"), "Suppliers")
        for kind in ("remittance-returned", "repaid")
    ),
    ("INSERT INTO day_total VALUES ('2022-04-13', 'waiting', 'pine', 0, 1, 0)", "Suppliers"),
    ("UPDATE remit_line SET remittance_id = NULL", "Suppliers"),
    ("UPDATE remittance SET unpaid = 'due'", "Suppliers"),
    ("UPDATE remittance SET owed_back = 1", "Suppliers"),
    ("UPDATE remittance SET total = total + 1", "820s"),
    (ENTRY.format("pine", "remitted", "owner", "cash"), "ACH"),
    ("UPDATE ach_file SET sealed = 'x'", "ACH"),
]


@sqlite_only
def test_each_damaged_figure_fails_its_identity(busy):
    for damage, title in DAMAGE:
        with busy.gateway.rehearse() as work:
            work.connection.execute(text(damage))
            proof = prove_day(busy.gateway, busy.today)
        assert title in [each.title for each in proof.identities if not each.ok] and not proof.ok, damage
    assert prove_day(busy.gateway, busy.today).ok


@sqlite_only
def test_a_read_marked_billed_with_no_bill_fails_and_so_does_the_command(market, cli):
    flat = with_flat_account(market)
    flat.at("04-14").read(FLAT, "03-15", "04-14", 500)
    with flat.gateway.write() as work:
        work.connection.execute(text("UPDATE read SET status = 'billed'"))
    flat.run()
    assert prove_day(flat.gateway, flat.today).problems == [
        "Billing: Reads received = 1, but Reads billed = 0"
    ]
    status, said = cli(flat.home, "day", "show", "2022-04-14")
    assert status == 1 and "The day is out of balance" in said


@sqlite_only
def test_a_day_to_come_and_an_unknown_figure_are_rejected(market):
    with pytest.raises(InputError, match="today is 2022-03-01"):
        prove_day(market.gateway, day("03-02"))
    with pytest.raises(InputError, match=f"choose from {next(iter(LABELS))}"):
        day_items(market.gateway, market.today, "cash")
