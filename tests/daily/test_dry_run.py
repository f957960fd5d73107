import json
from decimal import Decimal

import pytest

from edi_gateway.audit.day.proof import prove_day
from edi_gateway.daily.dry_run import dry_run
from tests.market.billing.customers import FLAT, with_flat_account
from tests.support.market import HOME
from tests.web.console.walking import every_row


@pytest.fixture
def waiting(market):
    """A read and two payments in the feeds folder, with two bad files; and an enrollment in a mailbox."""
    with_flat_account(market).at("04-14", "16:00").send("pine", market.request("pine", "enroll", HOME))
    for name, rows in {
        "reads.csv": f"account,meter,start,end,kwh\n{FLAT},M1,2022-03-15,2022-04-14,500",
        "payments.csv": f"payment_id,account,date,amount\nA,{FLAT},2022-04-14,111.31\nB,0999999,2022-04-14,7",
        "prices.csv": "nonsense\n1",
        "notes.txt": "hello",
    }.items():
        (market.home / "feeds" / name).write_text(rows)
    return market


def everything(market):
    files = (p for p in market.home.rglob("*") if p.is_file() and not p.name.startswith("gateway.db"))
    return every_row(market), {path: path.read_bytes() for path in files}


def test_it_shows_what_the_run_then_does_and_changes_nothing(waiting):
    before = everything(waiting)
    found = dry_run(waiting.gateway)
    assert everything(waiting) == before
    assert (found.ok, found.bills, found.files, found.feeds) == (True, 1, 1, ["reads.csv", "payments.csv"])
    assert (found.billed, found.cash_received, found.remitted) == (Decimal("111.31"), Decimal("118.31"), 50)
    assert sorted(each.split()[0] for each in found.left_out) == ["notes.txt", "prices.csv"]
    assert any("B of $7.00 waits in suspense" in cause for cause in found.exceptions)
    waiting.run()
    assert prove_day(waiting.gateway, waiting.today).identities == found.identities
    again = dry_run(waiting.gateway)
    assert (again.ok, again.bills, again.billed, again.cash_received, again.remitted) == (True, 0, 0, 0, 0)


@pytest.mark.sqlite_only
def test_the_command_leaves_no_audit_entry_and_speaks_of_readiness(waiting, cli):
    before = everything(waiting)
    command = (waiting.home, "--now", "2022-04-14T16:00", "run", "--dry-run")
    shown = json.loads(cli(*command, "--json")[1].splitlines()[0])
    assert [shown[key] for key in ("bills", "billed", "cash_received", "remitted")] == [
        1,
        "111.31",
        "118.31",
        "50.00",
    ]
    assert "not ready for real money" in cli(*command)[1]
    assert everything(waiting) == before
