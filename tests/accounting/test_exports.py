import re
from concurrent.futures import ThreadPoolExecutor, wait
from decimal import Decimal

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.daily.schedule.jobs import run_job
from edi_gateway.imports.undoing import undo_load
from edi_gateway.market.ledger.items import Posting
from edi_gateway.market.ledger.posting import add_entries
from edi_gateway.market.undoing.bills import cancel_bill
from edi_gateway.market.undoing.renumbering import renumber
from edi_gateway.market.undoing.supply import undo_event
from partners.transports.folder import FolderOutbox
from tests.accounting.reading import export, net, parsed, suppliers_on, text
from tests.market.billing.customers import FLAT, add_account, with_flat_account

sqlite_only = pytest.mark.sqlite_only
KINDS = ("supply", "bills", "ledger", "journal")


def billed(market, **columns):
    """900 kWh: 110.35 and 1.01 of tax to the utility; 90.00 and 5.5% of a sixth of that, 0.83, to pine."""
    with_flat_account(market, **columns).at("03-15").bill(FLAT, "02-14", "03-15", 900)
    return market


@sqlite_only
def test_the_journal_uses_the_operators_codes_and_splits_the_tax_out(new_market):
    market = billed(new_market('account_codes = {sales_tax = "241-00", receivable = "142-00"}').with_sample())
    assert {code: str(amount) for code, amount in net(export(market, "journal"), "account_code").items()} == {
        "142-00": "111.36",
        "4000": "-110.35",
        "241-00": "-1.01",
        "1120": "90.83",
        "2020": "-90.83",
        "1200": "0.27",
        "4210": "-0.27",
    }


def test_every_rows_cursor_leads_to_the_rows_after_it(market):
    billed(market, name="=1+1 & <b>")
    before = {kind: export(market, kind) for kind in KINDS}
    assert re.findall(r'<article data-cursor="(\d+)"', pages := text(market, "print")) == ["1"]
    assert ("=1+1 &amp; &lt;b&gt;" in pages, "$202.19" in pages, pages.count("<body>")) == (True, True, 1)
    cancel_bill(market.at("03-16").gateway, 1, "not theirs")
    for kind in KINDS:
        rows = export(market, kind)
        assert rows[: len(before[kind])] == before[kind]
        for at, row in enumerate(rows, 1):
            assert export(market, kind, row["cursor"]) == rows[at:]
        with pytest.raises(InputError, match=f"the {kind} export ends at cursor {rows[-1]['cursor']}"):
            export(market, kind, 999)
    assert [(b["event"], b["date"], b["name"], b["kwh"], b["total"]) for b in export(market, "bills")] == [
        ("issued", "2022-03-15", "'=1+1 & <b>", "900", "202.19"),
        ("canceled", "2022-03-16", "'=1+1 & <b>", "-900", "-202.19"),
    ]
    assert [row["cursor"] for row in export(market, "journal", limit=3)] == ["1", "2"]
    assert "<article" not in text(market, "print")


@sqlite_only
def test_the_cis_keeps_the_supplier_of_record_from_the_rows_alone(market):
    sample, rows = export(market, "supply"), []

    def suppliers(*days):
        rows.extend(export(market, "supply", (rows or sample)[-1]["cursor"]))
        market.assert_books_agree()
        return [suppliers_on(rows, f"2022-{each}") for each in days]

    with_flat_account(market)
    market.ask("harbor", "enroll", FLAT)
    assert suppliers("03-14", "03-15") == [{FLAT: "pine"}, {FLAT: "harbor"}]
    undo_event(market.at("03-20").gateway, FLAT, "no consent")
    assert suppliers("03-15") == [{FLAT: "pine"}]
    market.ask("pine", "drop", FLAT)
    renumber(market.gateway, FLAT, "0200002")
    assert suppliers("04-13", "04-14") == [{"0200002": "pine"}, {}]
    load = add_account(market, "0200003").load
    assert suppliers("04-14") == [{"0200003": "pine"}]
    undo_load(market.gateway, load, "the wrong file")
    assert suppliers("04-14") == [{}]


@pytest.mark.postgres_only
def test_a_row_that_commits_late_is_not_left_behind_a_cursor(market):
    def post(amount):
        with market.gateway.write(shared=True) as work:
            add_entries(work, [Posting(None, "pine", work.today, "repaid", "cash", "owner", Decimal(amount))])

    with ThreadPoolExecutor() as pool:
        with market.gateway.write(shared=True):
            post(1)
            pool.submit(post, 2).result()
            exported = pool.submit(export, market, "ledger")
            wait([exported], timeout=0.3)  # its chance to go wrong
        assert [row["amount"] for row in exported.result()] == ["1.00", "2.00"]


@sqlite_only
@pytest.mark.parametrize("step", ["stage", "publish"])
def test_the_folder_gets_each_row_once_wherever_the_job_stops(new_market, monkeypatch, step):
    market = billed(new_market('schedule.export_folder = "out"').with_sample())
    real, taken = FolderOutbox.stage, {kind: [] for kind in (*KINDS, "print")}

    def stop(outbox, *details):
        if step == "stage":
            real(outbox, *details)
        raise OSError("the power failed")

    def take_files():
        run_job(market.gateway, "exports")
        for file in sorted((market.home / "out").glob("*-*")):
            kind = file.name.partition("-")[0]
            taken[kind] += [file.name] if kind == "print" else parsed(file.read_text())
            file.unlink()

    with monkeypatch.context() as patch:
        patch.setattr(FolderOutbox, step, stop)
        with pytest.raises(OSError, match="the power failed"):
            run_job(market.gateway, "exports")
    add_account(market, "0200003")
    take_files()
    market.pay(FLAT, "10.00")
    market.run()
    take_files()
    assert taken.pop("print") == ["print-000000000000-000000000001.html"]
    assert taken == {kind: export(market, kind) for kind in KINDS}
    assert run_job(market.gateway, "exports")["export_files"] == 0
