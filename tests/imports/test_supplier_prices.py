"""Prices that a supplier sends itself. Pine's HOME1 is $0.10, and $0.12 from 04-04; cycle 07 is read on 04-14."""

import csv
import io
from decimal import Decimal

import pytest

from edi_gateway.access import audit_log
from edi_gateway.basics.errors import InputError
from edi_gateway.daily import exception_handling
from edi_gateway.daily.schedule.jobs import run_job
from edi_gateway.desk.partner_prices import partner_prices
from edi_gateway.exchange.resending import reprocess_file
from edi_gateway.imports.history import list_loads
from edi_gateway.imports.supplier_prices import approve, preview_submission, submit_prices
from edi_gateway.imports.undoing import undo_load
from edi_gateway.market.billing.stale import stale_bills
from edi_gateway.market.suppliers.options import require_price_approval
from edi_gateway.market.suppliers.submissions import find_submission, list_submissions, reject
from tests.support.market import HARDWARE
from transactions.documents import Invoice

sqlite_only = pytest.mark.sqlite_only

HEADER = "partner,code,effective,charge,price,period,reason"


def file_of(*rows):
    return "\n".join((HEADER, *rows)).encode()


def send(market, *rows, partner="pine"):
    return submit_prices(market.gateway.acting_as(f"{partner} desk"), partner, file_of(*rows), "mine.csv")


def loaded(market, partner="pine"):
    return {
        (p.code, f"{p.effective:%m-%d}"): str(p.charge.rate) for p in partner_prices(market.gateway, partner)
    }


def supply_billed(market):
    """To harbor's shop, before tax."""
    (invoice,) = market.received("harbor", Invoice)
    return invoice.total - invoice.tax


def replies(market):
    files = sorted(market.home.glob("mailboxes/pine/from-utility/*.csv"))
    return {f.name: [row["message"] for row in csv.DictReader(io.StringIO(f.read_text()))] for f in files}


def test_plausible_prices_load_at_once_as_a_numbered_load_that_can_be_undone(market):
    before = loaded(market)
    sent = submit_prices(
        market.gateway, "pine", b"Bill Code,Effective,Charge,Price\nNEW1,6/1/2022,kWh,$0.13", "a.csv"
    )
    assert (sent.status, loaded(market)) == ("loaded", before | {("NEW1", "06-01"): "0.13"})
    assert send(market, "pine,NEW1,2022-06-01,kwh,0.130").status == "unchanged"
    assert (list_loads(market.gateway, "prices")[0].load, market.exceptions()) == (sent.load, [])

    undo_load(market.gateway, sent.load, "they asked")
    assert (loaded(market), find_submission(market.gateway, sent.id).status) == (before, "undone")


@sqlite_only
def test_a_file_with_any_row_that_a_supplier_may_not_load_loads_nothing(market):
    before = [loaded(market, each) for each in ("pine", "harbor", "standard-offer")]
    for row, column in (
        ("harbor,BIZ1,2022-06-01,kwh,0.10", "partner"),
        ("nobody,BIZ1,2022-06-01,kwh,0.10", "partner"),
        ("Standard Offer,BHD-small,2022-06-01,kwh,0.10", "partner"),
        ("pine,HOME1,2022-01-01,kwh,0.11,,correction", "reason"),
        ("pine,HOME1,2022-06-31,kwh,0.11", "effective"),
    ):
        sent = send(market, "pine,GOOD,2022-06-01,kwh,0.10", row)
        assert (sent.status, sent.load, [(p.row, p.column) for p in sent.problems]) == (
            "rejected",
            None,
            [(3, column)],
        )
    for content in (b"", file_of(), b"\0\xff" * 50, b"x" * 2_000_001):
        assert submit_prices(market.gateway, "pine", content, "odd.csv").status == "rejected"
    assert [loaded(market, each) for each in ("pine", "harbor", "standard-offer")] == before
    assert market.exceptions() == []


@sqlite_only
def test_what_is_implausible_would_wait_and_says_why(market):
    def doubts(*rows):
        rows = [f"pine,{row}" for row in rows]
        found = preview_submission(market.gateway, "pine", file_of(*rows), "a.csv")
        assert found.status == ("waiting" if found.doubts else "loaded"), found.problems
        return [each.partition(": ")[2] for each in found.doubts]

    assert doubts("HOME1,2022-06-01,kwh,13") == [
        "$13.00 a kWh is above $0.50 a kWh (prices are in dollars, not cents)"
    ]
    assert doubts("NEW,2022-06-01,kwh,0.013") == ["$0.013 a kWh is below $0.02 a kWh"]
    assert doubts("NEW,2022-06-01,kwh,0") == doubts("NEW,2022-06-01,month,0") == ["every price is zero"]
    assert doubts("NEW,2022-06-01,kwh,0.1", "NEW,2022-06-01,month,495") == [
        "$495.00 a month is above $100.00 a month"
    ]
    assert doubts("HOME1,2022-06-01,kwh,0.21") == ["$0.21 a kWh is 75% more than $0.12 a kWh before it"]
    assert doubts("HOME1,2022-06-01,kwh,0.03") == ["$0.03 a kWh is 75% less than $0.12 a kWh before it"]
    assert doubts("HOME1,2022-06-01,month,5") == ["it has no price for a kWh, and the list before it has one"]
    assert doubts("HOME1,2022-06-01,kwh,0.18") == doubts("NEW,2022-06-01,kwh,0.50") == []
    assert list_submissions(market.gateway) == []


@sqlite_only
def test_the_utility_can_ask_to_approve_everyones_prices(new_market):
    market = new_market("supplier_prices.approve_all = true").with_sample()
    assert send(market, "pine,NEW1,2022-06-01,kwh,0.13").doubts == [
        "the utility approves all of pine's prices"
    ]


@sqlite_only
def test_a_list_that_would_reprice_an_issued_bill_waits(market):
    """A code's first list can be fixed on its first day with no notice, which must not become a correction."""
    market.at("04-14", "10:00")
    assert send(market, "harbor,NEW1,2022-01-01,kwh,0.10", partner="harbor").status == "loaded"
    market.ask("harbor", "change", HARDWARE, code="NEW1", changes=("bill-code",))
    market.at("05-16", "10:00").bill(HARDWARE, "03-15", "05-16", 1000)
    sent = send(market, "harbor,NEW1,2021-12-01,kwh,0.11", partner="harbor")
    assert sent.doubts == ["it may change bills already issued, to 1 account"]


def test_notice_counts_from_receipt_and_a_bill_issued_meanwhile_becomes_stale(market):
    require_price_approval(market.gateway, "harbor", always=True)
    market.at("04-12", "16:00")  # the last day for the read of 04-14
    other = send(market, "harbor,BIZ1,2022-03-15,kwh,0.10", partner="harbor")
    approve(market.gateway, other.id)
    sent = send(market, "harbor,BIZ1,2022-03-15,kwh,0.11", partner="harbor")
    market.bill(HARDWARE, "03-15", "04-14", 1000)
    assert supply_billed(market) == Decimal("100.00")
    (waiting,) = market.exceptions("prices-waiting")
    exception_handling.close(market.gateway, [waiting.id], "later")
    market.run()
    assert len(market.exceptions("prices-waiting")) == 1

    done = approve(market.at("04-20").gateway.acting_as("ann"), sent.id)
    market.run()
    assert (done.status, done.decided_by, market.exceptions("prices-waiting")) == ("loaded", "ann", [])
    assert stale_bills(market.gateway).difference == Decimal("10.55")  # $10.00, and 5.5% tax
    with pytest.raises(InputError, match="not waiting for approval: it is loaded"):
        approve(market.gateway, sent.id)

    undo_load(
        market.gateway, find_submission(market.gateway, other.id).load, "wrong"
    )  # reads the later load again
    market.run()
    assert stale_bills(market.gateway).difference == Decimal("10.55")


@sqlite_only
def test_older_prices_are_never_approved_over_newer_ones(market):
    typo = send(market, "pine,HOME1,2022-06-01,kwh,13")
    again = send(market.at("03-03"), "pine,HOME1,2022-06-01,kwh,13.00")
    assert (again.status, again.received_at) == ("waiting", typo.received_at)
    assert send(market, "pine,HOME1,2022-06-01,kwh,0.13").status == "loaded"
    assert [each.status for each in list_submissions(market.gateway)] == ["loaded", "replaced", "replaced"]
    assert market.exceptions() == []

    waiting = send(market, "pine,HOME1,2022-07-01,kwh,0.30")
    market.at("03-04").load("prices", f"{HEADER}\npine,HOME1,2022-07-01,kwh,0.14")
    with pytest.raises(InputError, match="a newer list for HOME1 from 2022-07-01 came on 2022-03-04"):
        approve(market.gateway, waiting.id)
    assert loaded(market)["HOME1", "07-01"] == "0.14"


def test_a_price_file_in_the_mailbox_loads_before_the_enrollment_that_needs_it_and_only_once(market):
    market.put("pine", "code;effective;charge;price\nNEW1;2022-01-01;kwh;0.13".encode("utf-16"), "rates.txt")
    assert market.ask("pine", "enroll", "0100001", code="NEW1").action == "enroll-accepted"
    assert replies(market) == {"pine-prices-1-loaded.csv": ["These prices are loaded."]}
    assert audit_log.list_entries(market.gateway, action="supplier-prices submit")[0].actor == "mailbox:pine"

    reprocess_file(market.gateway, 1)
    market.run()
    assert (len(list_submissions(market.gateway)), market.exceptions()) == (1, [])
    market.assert_books_agree()


@sqlite_only
def test_the_mailbox_is_told_each_outcome_and_other_csv_is_still_unreadable(market):
    market.put("pine", file_of("pine,HOME1,2022-06-01,kwh,13"), "a.csv")
    market.put("pine", b"code,charge,price\nHOME1,kwh,0.1", "b.csv")
    market.put("pine", b"account,amount,price\n0100001,5,1", "c.csv")
    run_job(market.gateway, "collection")
    reject(market.gateway, 1, "That is cents.")
    run_job(market.gateway, "delivery")
    told = replies(market)
    assert list(told) == [f"pine-prices-{name}.csv" for name in ("1-rejected", "1-waiting", "2-rejected")]
    assert told["pine-prices-1-rejected.csv"][1] == "That is cents."
    assert "not cents" in told["pine-prices-1-waiting.csv"][1]
    assert "effective" in told["pine-prices-2-rejected.csv"][1]
    assert [(e.kind, e.cause[:10]) for e in market.exceptions()] == [("unreadable-file", "pine/c.csv")]


@sqlite_only
def test_a_supplier_may_capitalize_its_own_id_as_the_utility_may(market):
    assert send(market, "Pine,GOOD,2022-06-01,kwh,0.10").status == "loaded"
