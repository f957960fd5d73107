import csv
import io

import pytest

from edi_gateway.daily.schedule.jobs import run_job
from edi_gateway.market.enrollment.sync_list import sync_list
from edi_gateway.market.suppliers.options import schedule_customer_list
from tests.support.market import BAKERY, HOME

ACCOUNTS = "account,name,district,rate,cycle,meter,icap_kw,new_customer"


def listed(market, partner):
    return {
        row["account"]: row for row in csv.DictReader(io.StringIO(sync_list(market.gateway, partner).csv))
    }


def test_a_customer_is_pending_then_current_then_former_and_its_newcomer_is_never_shown(market):
    market.load("accounts", f"{ACCOUNTS}\n{HOME},SAMPLE HOUSEHOLD,BHD,A,07,M1001,2.5,")
    market.ask("pine", "enroll", HOME)
    assert listed(market, "pine")[HOME] == {
        "account": HOME,
        "supplier_account": f"S-{HOME}",
        "name": "SAMPLE HOUSEHOLD",
        "status": "pending",
        "since": "2022-03-15",
        "until": "",
        "district": "BHD",
        "cycle": "07",
        "billing_option": "LDC",
        "meter": "M1001",
        "rate": "A",
        "bill_code": "HOME1",
        "icap_kw": "2.5",
        "balance": "0.00",
        "past_due": "0.00",
        "earlier_balance": "0.00",
    }
    assert HOME not in listed(market, "harbor")

    market.bill(HOME, "03-15", "04-14", 900, reason="final")
    market.at("04-20").load("accounts", f"{ACCOUNTS}\n{HOME},NEW TENANT,BHD,A,07,M1001,9.9,yes")
    market.bill(HOME, "04-20", "05-16", 500)
    former = listed(market, "pine")[HOME]
    wanted = ("name", "status", "since", "until", "icap_kw", "meter", "balance")
    # 600 kWh at $0.10 and 300 at $0.12, with $0.88 of tax
    assert [former[name] for name in wanted] == [
        "SAMPLE HOUSEHOLD",
        "former",
        "2022-03-15",
        "2022-04-14",
        "",
        "",
        "96.88",
    ]
    assert former["earlier_balance"] == "0.00"

    market.ask("pine", "enroll", HOME, name="NEW TENANT")
    tenant = listed(market, "pine")[HOME]
    assert (tenant["name"], tenant["balance"], tenant["earlier_balance"]) == ("NEW TENANT", "96.88", "96.88")


@pytest.mark.sqlite_only
def test_an_account_with_two_meters_is_one_row_and_a_name_never_runs_as_a_formula(market):
    rows = "".join(f"\n{BAKERY},=BAKERY,BHD,B-1,07,{meter},," for meter in ("M1002", "M2002"))
    market.load("accounts", ACCOUNTS + rows)
    market.ask("pine", "enroll", BAKERY, name="BAKERY")
    row = listed(market, "pine")[BAKERY]
    assert (row["name"], row["meter"], row["bill_code"]) == ("'=BAKERY", "M1002|M2002", "HOME1|HOME1")


@pytest.mark.sqlite_only
@pytest.mark.parametrize(
    ("how_often", "days"),
    [
        ("never", ""),
        ("daily", "03-30 03-31 04-01 04-05"),
        ("weekly", "03-30 04-05"),
        ("monthly", "03-30 04-01"),
    ],
)
def test_it_goes_to_the_mailbox_once_in_each_period_however_often_or_late_the_job_runs(
    market, how_often, days
):
    schedule_customer_list(market.gateway, "harbor", how_often)
    for day in ("03-30", "03-30", "03-31", "04-01", "04-05"):
        run_job(market.at(day).gateway, "customer-lists")
    sent = sorted(market.home.glob("mailboxes/*/from-utility/*"))
    assert [file.name for file in sent] == [f"harbor-customers-2022-{day}.csv" for day in days.split()]
    assert {file.read_text() for file in sent} <= {sync_list(market.gateway, "harbor").csv}
