"""Bills and payments that wait for a person. Rate A with pine is 0.2226 a kWh, and tax above 750 kWh."""

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.daily.exception_handling import by_cause, close, release, retry, with_their_like
from edi_gateway.market.billing.stale import rebill_stale
from edi_gateway.market.ledger.payment_corrections import void_payment
from edi_gateway.market.undoing.reads import void_read
from tests.market.billing.customers import (
    FLAT,
    add_account,
    add_prices,
    charged,
    current_bills,
    invoices,
    restate,
)
from tests.support.market import day

sqlite_only = pytest.mark.sqlite_only
MONTHS = (("2021-12-15", "01-14"), ("01-14", "02-14"), ("02-14", "03-15"))


def holds(market, kind="held-bill"):
    return [item.cause.partition("is held: ")[2] for item in market.exceptions(kind)]


def ids(market, kind):
    return [item.id for item in market.exceptions(kind)]


@sqlite_only
@pytest.mark.parametrize(
    ("rate", "kwh", "is_held"),
    # A: 12,000 kWh is 2,671.20 and 137.73 of tax; 13,000 is 2,893.80 and 149.98.
    # B-1 is 18.25 and 0.19765 a kWh, all taxed: 47,000 kWh is 9,819.73, and 48,000 is 10,028.25.
    [("A", 12_000, False), ("A", 13_000, True), ("B-1", 47_000, False), ("B-1", 48_000, True)],
)
def test_a_first_bill_is_held_above_the_limit_of_its_class(flat, rate, kwh, is_held):
    restate(flat, rate=rate)
    flat.bill(FLAT, "03-15", "04-14", kwh)
    assert (len(holds(flat)), len(invoices(flat))) == ((1, 0) if is_held else (0, 1))


@sqlite_only
@pytest.mark.parametrize(
    ("usual", "kwh", "is_held"),
    [(500, 4_000, False), (500, 5_000, True), (4_000, 19_000, False), (4_000, 21_000, True)],
)
def test_a_later_bill_is_held_at_five_times_the_highest_and_1000_dollars_more(flat, usual, kwh, is_held):
    flat.at("04-14")
    for start, end in (*MONTHS[1:], ("03-15", "04-14")):
        flat.read(FLAT, start, end, usual)
    flat.run()
    flat.bill(FLAT, "04-14", "05-16", kwh)
    assert [each.startswith("a month of it is $") for each in holds(flat)] == [True] * is_held


@sqlite_only
def test_a_large_charge_on_an_earlier_bill_does_not_raise_the_limit(flat):
    flat.load(
        "charges", f"charge_id,account,date,amount,description\nC1,{FLAT},2022-03-01,4000,Line extension"
    )
    flat.at("04-14")
    for start, end in (*MONTHS[1:], ("03-15", "04-14")):
        flat.read(FLAT, start, end, 500)
    flat.run()
    flat.bill(FLAT, "04-14", "05-16", 5_000)
    assert holds(flat)[0].endswith("the last year's highest was $111.31")


@sqlite_only
def test_a_long_period_is_judged_by_the_month_and_history_stands_in_for_bills(flat):
    for start, end in MONTHS:
        flat.read(FLAT, start, end, 1_000, reason="history")
    flat.bill(FLAT, "03-15", "05-16", 9_000)
    flat.bill(FLAT, "05-16", "06-15", 5_500)
    assert holds(flat) == ["a month of it is 5,500 kWh, and the highest in its history is 1,000"]


@sqlite_only
@pytest.mark.parametrize(("kwh", "is_held"), [(7_200, False), (7_300, True)])
def test_a_read_is_held_if_its_kw_could_not_have_drawn_its_kwh(flat, kwh, is_held):
    restate(flat, rate="M-2")
    flat.bill(FLAT, "03-15", "04-14", kwh, kw=10)
    assert holds(flat) == ["meter M1 has 7,300 kWh, but 10 kW could have drawn at most 7,210"] * is_held


def test_a_held_bill_stops_nothing_else_and_is_issued_only_as_the_person_saw_it(flat):
    flat.bill(FLAT, "03-15", "04-14", 50_000)
    flat.bill(FLAT, "04-14", "05-16", 500)
    assert current_bills(flat) == [("04-14", "05-16")]
    flat.assert_books_agree()
    flat.read(FLAT, "03-15", "04-14", 60_000, reason="correction")
    (item,) = release(flat.gateway, ids(flat, "held-bill"))
    assert item.resolved_at is None
    (item,) = release(flat.gateway, ids(flat, "held-bill"))
    assert (item.resolution, charged(flat)["pine"]) == (
        "released (test)",
        "6375.88",
    )  # 6,000 + 325.88 of tax + 50
    restate(flat, tax_exempt_percent=100, effective="2022-03-01")
    assert (rebill_stale(flat.gateway), holds(flat)) == (1, [])


@sqlite_only
def test_the_old_bill_stands_while_its_correction_is_held_and_voiding_that_ends_the_hold(billed):
    billed.read(FLAT, "03-15", "04-14", 50_000, reason="correction")
    billed.run()
    assert (len(holds(billed)), invoices(billed)) == (1, [])
    void_read(billed.gateway, FLAT, None, day("04-14"), "two zeros")
    billed.run()
    assert (billed.exceptions(), invoices(billed)) == ([], [])


@sqlite_only
def test_a_price_in_cents_is_flagged_and_its_bills_are_held_as_one_group(flat):
    add_account(flat, "0200002", meter="M2")
    add_prices(flat, "pine,FLAT,2022-03-15,kwh,10")
    flat.at("04-14").read("0200002", "03-15", "04-14", 500, meter="M2")
    flat.bill(FLAT, "03-15", "04-14", 500)
    held, dear = by_cause(flat.gateway)[-2:]
    assert (held.kind, held.count, str(held.amount), dear.kind) == (
        "held-bill",
        2,
        "10122.62",
        "price-implausible",
    )
    assert with_their_like(flat.gateway, [held.newest]) == ids(flat, "held-bill")
    with pytest.raises(InputError, match="only a held bill or payment"):
        release(flat.gateway, [held.newest, dear.newest])
    flat.load(
        "prices", "partner,code,effective,charge,price,reason\npine,FLAT,2022-03-15,kwh,0.10,correction"
    )
    flat.run()
    assert (flat.exceptions(), charged(flat)["pine"]) == ([], "50.00")


@sqlite_only
@pytest.mark.parametrize(("amount", "is_held"), [("2111.30", False), ("2111.31", True)])
def test_a_payment_is_held_at_ten_times_what_is_owed_and_2000_dollars_more(billed, amount, is_held):
    billed.pay(FLAT, amount)
    assert holds(billed, "held-payment") == [f"account {FLAT} owes $111.31"] * is_held
    assert len(billed.received("pine")) == (not is_held)


@sqlite_only
def test_naming_two_groups_takes_nothing_newer_than_each_one_named(flat):
    for account in (FLAT, FLAT, "0999999"):
        flat.pay(account, "5000.00")
    seen, _newer = ids(flat, "held-payment")
    named = [seen, *ids(flat, "payment-in-suspense")]
    assert with_their_like(flat.gateway, named) == named


def test_a_held_payment_is_released_or_voided_and_says_why_it_is_back_if_it_is_only_closed(billed):
    right, wrong = billed.pay(FLAT, "5000.00"), billed.pay(FLAT, "11131.00")
    close(billed.gateway, ids(billed, "held-payment")[:1], "looks fine")
    void_payment(billed.gateway, wrong, "cents taken for dollars")
    billed.run()
    (item,) = billed.exceptions()
    assert item.subject == right
    assert item.cause.endswith("it is back because its cause has not been fixed")
    release(billed.gateway, [item.id])
    assert billed.balances(FLAT) == {"utility": "-4888.69"}


@sqlite_only
def test_retrying_one_exception_alone_moves_no_other_money(billed):
    restate(billed.at("04-15"), rate="ZZ")
    billed.bill(FLAT, "04-14", "05-16", 500)
    billed.received("pine")
    restate(billed, rate="A", effective="2022-04-15")
    billed.load("payments", f"payment_id,account,date,amount\nP,{FLAT},2022-05-16,111.31")
    (item,) = retry(billed.gateway, ids(billed, "unbilled"), only=True)
    assert item.resolved_at is not None
    assert (len(current_bills(billed)), billed.received("pine")) == (2, [])
    assert "P" not in [entry.payment_id for entry in billed.account(FLAT).ledger]
