"""The commands of billing and money. FLAT's first bill is 61.31 and pine's 50.00, due 05-09."""

import json
import shlex

import pytest

from edi_gateway.cli import main
from edi_gateway.market.ledger.tables import Receivable
from tests.market.billing.customers import FLAT, add_account, price_file

pytestmark = pytest.mark.sqlite_only
REPORT = f"direct-payment --partner pine --account {FLAT}"


@pytest.fixture
def run(billed, capsys):
    def run(command, status=0):
        """What it printed, parsed if that is JSON; or its error."""
        with pytest.raises(SystemExit) as ended:
            main(["--home", str(billed.home), "--now", f"{billed.today}T18:00", *shlex.split(command)])
        printed = capsys.readouterr()
        assert ended.value.code == status, (command, printed.err)
        return json.loads(printed.out) if "--json" in command else printed.out + printed.err

    return run


def test_bills(run, billed):
    add_account(billed, supplier=None, summary_account="TOWN")
    assert "$111.31" in run("bill print b1")
    assert "$111.31" in run("bill summary TOWN --month 2022-04")
    assert run("bill rebill B0000001 --json") == {"bills": 1}
    billed.bill(FLAT, "04-14", "05-16", 500)
    assert run(f"bill cancel-late-charges {FLAT} --bill B0000003 --owner pine --json") == {
        "cancelled": "0.50"
    }
    assert "0.61 of late charges" in run(f"bill cancel-late-charges {FLAT}")


def test_payments_deposits_and_arrangements(run, billed):
    run(f"deposit require {FLAT} --amount 40")
    run(f"arrangement start {FLAT} --instalment 10 --instalments 3 --first-due 2022-04-20")
    payment = billed.pay("0999999", "160.00")
    assert "waits in suspense" in run(f"payment show {payment}")
    story = run(f"payment place {payment} --account {FLAT} --json")
    assert [(e["amount"], e["rule"]) for e in story["entries"] if e["rule"]] == [
        ("40.00", "deposit"),
        ("10.00", "arrangement"),
        ("50.00", "supplier-after-arrangement"),
        ("51.31", "current-utility"),
    ]
    shown = run(f"payment show {payment}")
    for words in ("an unpaid deposit comes first", "8.69 is credit", "pine: payment of 50.00 waits"):
        assert words in shown
    run(f"arrangement end {FLAT}")
    assert run(f"deposit release {FLAT} --json") == {"credited": "40.00"}
    assert run(f"payment refund {FLAT} --json") == {"refunded": "48.69"}
    assert f"returns {payment}" in run(f"payment show {billed.pay(FLAT, '160.00', returns=payment)}")


def test_exhibit_d(run, billed):
    billed.bill(FLAT, "04-14", "05-16", 500)
    refused = run(f"{REPORT} --name WRONG --amount 70 --json", 1)
    assert (refused["applied"], refused["unapplied"]) == ("0.00", "70.00")
    credit = run(f"{REPORT} --name test --amount 70 --json")
    assert (credit["id"], credit["applied"], credit["unapplied"]) == (1, "50.00", "20.00")
    assert "due by 2022-05-19" in run("exhibit-d dispute 1 --reason 'it was 40'")  # told after 17:00
    assert "Credit 2: 40.00 applied" in run("exhibit-d correct 1 --amount 40")
    assert run("exhibit-d remove-late-charges 2 --collected 2022-05-12 --json") == {"cancelled": "0.40"}
    run("exhibit-d dispute 2 --reason again")
    assert "is upheld" in run("exhibit-d uphold 2")
    assert [each["status"] for each in run("exhibit-d list --partner pine --json")] == ["upheld", "corrected"]
    assert "upheld" in run("exhibit-d list")


def test_fees_statements_and_previews(run, tmp_path):
    assert run("charge-fee special-work --partner pine --quantity 2 --note audit --json") == {
        "amount": "96.00"
    }
    fees = run("fees --partner pine --month 2022-04 --json")
    assert ([line["amount"] for line in fees["lines"]], fees["total"]) == (["0.27", "96.00"], "96.27")
    assert "Total 96.27" in run("fees --partner pine --month 2022-04")
    assert "audit" in run("fees --partner pine --month 2022-04 --detail")
    assert run("fees --partner harbor --month 2022-04 --json")["total"] == "0.00"
    assert run("statement --partner pine --month 2022-04 --json")["closing_balance"] == "50.00"
    assert "tax billed" in run("statement --partner pine --month 2022-04")
    (prices := tmp_path / "prices.csv").write_text(price_file("pine,FLAT,2022-05-01,kwh,0.12"))
    assert [(r["starts"], r["accounts"]) for r in run(f"preview-prices {prices} --json")["reach"]] == [
        ("2022-05-01", 1)
    ]
    prices.write_text(price_file("oak,FLAT,2022-05-01,kwh,0.12"))
    assert "no partner 'oak'" in run(f"preview-prices {prices}", 1)


def test_check_fails_on_damaged_books(run, billed):
    assert run("check --json") == {"ok": True, "problems": []}
    with billed.gateway.write() as work:
        work.update(Receivable, Receivable.owner == "pine", owner="harbor")
    assert "but its receivable is 0.00" in run("check", 1)
    with billed.gateway.write() as work:
        work.update(Receivable, Receivable.owner == "harbor", owner="pine")


def test_bad_input_is_explained_and_changes_nothing(run, billed):
    before = billed.account(FLAT)
    for command, why in {
        "bill print B0000099": "there is no bill B0000099",
        "bill print last": "is not a bill's number",
        "bill rebill 999999999999999": "there is no bill",
        "bill summary TOWN --month 2022-04": "no account has the summary_account",
        f"bill cancel-late-charges {FLAT}": "no unpaid late charge",
        "payment show nope": "there is no payment nope",
        f"payment refund {FLAT}": "has 0.00 of credit",
        f"deposit require {FLAT} --amount -5": "must be from 0.01",
        f"deposit require {FLAT} --amount 1.005": "1.005",
        "deposit require 200001 --amount 5": "leading zeros",
        f"arrangement start {FLAT} --instalment 5 --instalments 0 --first-due 2022-05-01": "1 to 120",
        f"arrangement start {FLAT} --instalment 5 --instalments 2 --first-due 2032-05-01": "over a year away",
        f"arrangement end {FLAT}": "no payment arrangement",
        f"{REPORT} --name test --amount 0": "must be from 0.01",
        f"{REPORT} --name test --amount NaN": "NaN",
        f"exhibit-d uphold {10**30}": "there is no direct payment",
        "exhibit-d list --partner oak": "there is no partner 'oak'",
        "fees --partner oak --month 2022-04": "there is no partner 'oak'",
        "statement --partner pine --month 2022-13": "2022-13",
    }.items():
        assert why in run(command, 1), command
    assert billed.account(FLAT) == before
