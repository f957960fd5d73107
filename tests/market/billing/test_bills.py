"""Bills, and the 810s that tell of them."""

from decimal import Decimal
from pathlib import Path
from shutil import copy

import pytest

from edi_gateway.market.accounts.tables import SupplyEvent
from edi_gateway.market.billing.run import bill_reads
from edi_gateway.market.enrollment.actual_read import record_actual_read
from tests.market.billing.customers import (
    FLAT,
    add_account,
    add_prices,
    charges,
    days,
    invoices,
    kwh,
    with_flat_account,
)
from tests.support.market import HARDWARE, day

EXAMPLES = Path(__file__).parents[3] / "examples"


def test_a_consolidated_bill_tells_the_supplier_usage_charges_tax_and_delivery(market):
    add_account(market, code="HOME1")
    market.bill(FLAT, "03-15", "04-14", 900)
    (invoice,) = invoices(market)
    assert charges(invoice) == [("600", "0.1", "60.00"), ("300", "0.12", "36.00")]
    assert (str(invoice.tax), str(invoice.total), invoice.balance_before) == ("0.88", "96.88", 0)
    assert (invoice.supplier_account, invoice.billing_option, invoice.final) == (f"S-{FLAT}", "LDC", False)
    assert [str(line.amount) for line in invoice.delivery] == ["67.28", "0.72", "37.63", "4.72"]
    assert market.balances(FLAT) == {"utility": "111.36", "pine": "96.88"}
    assert market.fees("pine", "2022-04") == [("consolidated-bill", "0.27")]
    assert market.run()["bills"] == 0


def test_under_dual_billing_the_supplier_gets_usage_alone_and_pays_no_fee(market):
    add_account(market, billing_option="DUAL", bill_code="")
    market.bill(FLAT, "03-15", "04-14", 900)
    (invoice,) = invoices(market)
    assert (kwh(invoice), charges(invoice), invoice.total, invoice.tax) == ([900], [], 0, None)
    assert (invoice.billing_option, invoice.delivery) == ("DUAL", ())
    assert market.balances(FLAT) == {"utility": "111.36"}
    assert market.fees("pine", "2022-04") == []


def test_standard_offer_is_billed_and_no_supplier_is_told(market):
    add_account(market, supplier=None)
    market.bill(FLAT, "03-15", "04-14", 900)
    assert market.balances(FLAT) == {"utility": "111.36", "standard-offer": "99.91"}  # tax 99 / 6 * 5.5%
    assert market.received("pine") == market.received("harbor") == []


@pytest.mark.parametrize(
    ("columns", "used", "expected"),
    [
        ({}, 750, {"utility": "91.95", "pine": "75.00"}),  # 56.06 + 0.60 + 31.36 + 3.93, all exempt
        ({}, 1000, {"utility": "124.29", "pine": "101.38"}),  # a quarter of 122.60, and of 100.00
        ({"dwelling_units": 2}, 1000, {"utility": "122.60", "pine": "100.00"}),
        ({"rate": "B-1"}, 1000, {"utility": "122.27", "pine": "105.50"}),
        ({"rate": "B-1", "tax_exempt_percent": 95}, 1000, {"utility": "116.22", "pine": "100.28"}),
    ],
    ids=["a home at the limit", "a home", "two homes", "a business", "a manufacturer"],
)
def test_sales_tax_is_kept_with_each_owner(market, columns, used, expected):
    with_flat_account(market, **columns).bill(FLAT, "03-15", "04-14", used)
    assert market.balances(FLAT) == expected


def test_tax_and_fees_follow_the_settings_in_force_on_the_bill_date(new_market):
    settings = """
        sales_tax = [{ effective = 2022-05-01, percent = 6 }]
        fees = [{ effective = 2022-05-01, consolidated_bill = 0.30 }]
    """
    market = with_flat_account(new_market(settings).with_sample(), rate="B-1")
    market.bill(FLAT, "03-15", "04-14", 1000)
    market.bill(FLAT, "04-14", "05-16", 1000)
    assert [each.tax for each in invoices(market)] == [Decimal("5.50"), Decimal("6.00")]
    assert market.fees("pine", "2022-05") == [("consolidated-bill", "0.30")]


def test_several_services_share_one_bill_one_fee_and_one_exemption(flat):
    flat.load(
        "accounts",
        f"""
        account,name,district,rate,cycle,meter
        {FLAT},TEST CUSTOMER,BHD,A,07,M1
        {FLAT},TEST CUSTOMER,BHD,A,07,M2
        """,
    )
    flat.at("04-14").read(FLAT, "03-15", "04-14", 400, meter="M2")
    flat.bill(FLAT, "03-15", "04-14", 600, estimated="yes")
    (invoice,) = invoices(flat)
    assert [(s.meter, s.measures[0].estimated) for s in invoice.services] == [("M1", True), ("M2", False)]
    assert flat.balances(FLAT) == {"utility": "124.29", "pine": "101.38"}  # 73.56 + 49.04, a quarter taxed
    assert flat.fees("pine", "2022-04") == [("consolidated-bill", "0.27")]


def test_the_two_reads_of_a_meter_exchange_make_one_month(market):
    with_flat_account(market, rate="B-1")
    add_account(market.at("03-30"), supplier=None, rate="B-1", meter="M9")
    assert market.bill(FLAT, "03-15", "03-30", 400)["bills"] == 0
    market.bill(FLAT, "03-30", "04-14", 600, meter="M9")
    assert market.balances(FLAT) == {"utility": "122.27", "pine": "105.50"}  # one customer charge


@pytest.mark.parametrize("reason", ["final", "disconnect"])
def test_a_last_read_makes_a_final_bill(flat, reason):
    flat.bill(FLAT, "03-15", "04-01", 300, reason=reason)
    (invoice,) = flat.received("pine")
    assert (invoice.final, str(invoice.total)) == (True, "30.00")
    assert not flat.account(FLAT).in_service


def test_an_off_cycle_drop_splits_the_period_by_days(market):
    market.at("03-21").ask("harbor", "drop", HARDWARE, effective="03-25")
    market.bill(HARDWARE, "03-15", "04-14", 1500)
    (invoice,) = invoices(market, "harbor")
    assert (invoice.services[0].start, invoice.services[0].end) == days("03-15", "03-25")
    assert (kwh(invoice), invoice.final, invoice.delivery) == ([500], True, ())
    # Delivery 18.25 + 76.32 + 1.20 + 61.10 + 7.86 = 164.73, tax 9.06. Supply 45.00 + 2.48, and 110.00 + 6.05.
    assert market.balances(HARDWARE) == {"utility": "173.79", "standard-offer": "116.05", "harbor": "47.48"}


@pytest.mark.parametrize(
    ("start", "used"), [("03-15", 600), ("03-25", 480)], ids=["the whole month", "the rest"]
)
def test_an_actual_read_splits_the_period_and_is_sent_only_with_the_bill(flat, start, used):
    flat.at("03-21").ask("pine", "drop", FLAT, effective="03-25")
    record_actual_read(flat.at("03-25").gateway, FLAT, day("03-25"), Decimal(120))
    flat.run()
    assert flat.received("pine") == []
    flat.bill(FLAT, start, "04-14", used)
    assert kwh(*invoices(flat)) == [120]
    assert flat.balances(FLAT) == {"utility": "73.56", "standard-offer": "52.80", "pine": "12.00"}


def test_a_switch_makes_one_suppliers_bill_final_and_the_next_the_others(flat):
    flat.at("04-01").ask("harbor", "enroll", FLAT)
    flat.bill(FLAT, "03-15", "04-14", 500)
    flat.bill(FLAT, "04-14", "05-16", 500)
    assert [(str(i.total), i.final, kwh(i)) for i in invoices(flat)] == [
        ("50.00", True, [500]),
        ("0.50", False, []),
    ]
    assert [(str(i.total), i.final) for i in invoices(flat, "harbor")] == [("45.00", False)]
    assert flat.fees("pine", "2022-05") == []  # its late charge alone is no consolidated bill


def test_a_missing_supply_price_holds_up_delivery_for_one_period_at_most(market):
    add_prices(market, "pine,LATE,2022-04-14,kwh,0.12")
    add_account(market, code="LATE")
    market.at("04-14").read(HARDWARE, "03-15", "04-14", 1000)
    assert market.bill(FLAT, "03-15", "04-14", 500)["bills"] == 1
    assert (market.balances(FLAT), invoices(market)) == ({}, [])
    assert market.bill(FLAT, "04-14", "05-16", 500)["bills"] == 2
    assert market.run()["bills"] == 0
    (trouble,) = market.exceptions()
    assert (trouble.kind, trouble.account) == ("unbilled", FLAT)
    assert market.balances(FLAT) == {"utility": "122.62", "pine": "60.00"}
    market.assert_books_agree()
    add_prices(market, "pine,LATE,2022-01-01,kwh,0.10")
    market.run()
    assert [str(each.total) for each in invoices(market)] == ["60.00", "50.00"]
    assert (market.balances(FLAT), market.exceptions()) == ({"utility": "122.62", "pine": "110.00"}, [])
    assert market.fees("pine", "2022-05") == [("consolidated-bill", "0.27")] * 2


def test_a_read_with_no_tariff_waits_and_bills_once_there_is_one(market):
    market.load("cycles", "district,cycle,read_date\nMPD,07,2022-03-15\nMPD,07,2022-04-14")
    add_prices(market, "standard-offer,MPD-small,2022-01-01,kwh,0.10")
    add_account(market, supplier=None, district="MPD")
    assert market.bill(FLAT, "03-15", "04-14", 500)["bills"] == 0
    assert [trouble.kind for trouble in market.exceptions()] == ["unbilled"]
    copy(EXAMPLES / "tariffs/mpd-a-2022-01-01.toml", market.home / "tariffs")
    market.run()
    assert market.balances(FLAT)["standard-offer"] == "50.00"
    assert market.exceptions() == []


def test_an_absurd_bill_waits_for_its_correction(flat):
    assert flat.bill(FLAT, "03-15", "04-14", 9_999_999_999)["bills"] == 0
    assert [trouble.kind for trouble in flat.exceptions()] == ["unbilled"]
    flat.bill(FLAT, "03-15", "04-14", 500, reason="correction")
    assert [(each.cancels, str(each.total)) for each in invoices(flat)] == [(None, "50.00")]


def test_an_810_that_cannot_be_written_holds_up_its_own_account_alone(flat):
    add_account(flat, "0200002")
    with flat.gateway.write() as work:
        number = work.all(SupplyEvent, SupplyEvent.account == FLAT)[-1].supplier_account
        work.update(SupplyEvent, SupplyEvent.account == FLAT, supplier_account="X" * 31)
    flat.at("04-14").read("0200002", "03-15", "04-14", 400)
    assert flat.bill(FLAT, "03-15", "04-14", 500)["bills"] == 1
    assert [(trouble.kind, trouble.account) for trouble in flat.exceptions()] == [("unbilled", FLAT)]
    assert [each.account for each in invoices(flat)] == ["0200002"]
    assert (flat.balances(FLAT), len(flat.fees("pine", "2022-04"))) == ({}, 1)
    with flat.gateway.write() as work:
        work.update(SupplyEvent, SupplyEvent.account == FLAT, supplier_account=number)
    assert (flat.run()["bills"], flat.exceptions()) == (1, [])


def test_a_rebill_whose_810_cannot_be_written_leaves_the_old_bill_and_its_unsent_810(flat):
    def renumber_at_pine(number):
        with flat.gateway.write() as work:
            work.update(SupplyEvent, SupplyEvent.account == FLAT, supplier_account=number)

    add_account(flat, "0200002", meter="M2")
    for kwh_read, reason in ((500, "regular"), (400, "correction")):
        for account, meter in ((FLAT, "M1"), ("0200002", "M2")):
            flat.at("04-14").read(account, "03-15", "04-14", kwh_read, meter=meter, reason=reason)
        bill_reads(flat.gateway)  # and nothing is delivered
        renumber_at_pine("X" * 31)
    flat.run()
    assert [(trouble.kind, trouble.account) for trouble in flat.exceptions()] == [("unbilled", FLAT)]
    sent = [(each.account, each.cancels, str(each.total)) for each in invoices(flat)]
    assert sent == [(FLAT, None, "50.00"), ("0200002", None, "40.00")]
    assert flat.balances(FLAT) == {"utility": "61.31", "pine": "50.00"}
    renumber_at_pine(f"S-{FLAT}")
    flat.run()
    assert [(each.cancels, str(each.total)) for each in invoices(flat)] == [
        ("B0000001", "50.00"),
        (None, "40.00"),
    ]
    assert (flat.balances(FLAT), flat.exceptions()) == ({"utility": "49.04", "pine": "40.00"}, [])
    assert sum(Decimal(amount) for _, amount in flat.fees("pine", "2022-04")) == 2 * Decimal("0.27")


def test_an_overlapping_read_is_refused_and_a_gap_is_billed_and_flagged(billed):
    result = billed.at("05-16").attempt(
        "reads", f"account,meter,start,end,kwh\n{FLAT},M1,2022-04-13,2022-05-16,5"
    )
    assert 'send it with reason "correction"' in result.problems[0].message
    assert billed.bill(FLAT, "04-20", "05-16", 400)["bills"] == 1
    assert [trouble.kind for trouble in billed.exceptions()] == ["read-gap"]


def test_a_read_of_a_day_to_come_waits_for_it(flat):
    flat.at("04-13").read(FLAT, "03-15", "04-14", 500)
    assert (flat.run()["bills"], flat.at("04-14").run()["bills"]) == (0, 1)
