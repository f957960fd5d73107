"""Hosted mailboxes and the feeds folder, and a run that meets something broken."""

import os
import shutil
import sys

import pytest

from edi_gateway.daily.runs import list_runs
from edi_gateway.exchange import collecting, intake, visits
from edi_gateway.exchange.archive import Filter, list_files
from edi_gateway.exchange.collecting import collect
from edi_gateway.exchange.delivery import deliver
from edi_gateway.exchange.resending import reprocess_file
from edi_gateway.exchange.showing import file_content
from edi_gateway.pricing import PricingError
from outbound.outbox import Queued, queue_file
from partners.transports.folder import FolderOutbox
from tests.support.market import BAKERY, HARDWARE, HOME
from tests.support.remote import names_in
from transactions.documents import Invoice

one_database = pytest.mark.sqlite_only


def two_interchanges(market):
    return [market.interchange("pine", market.request("pine", "enroll", each)) for each in (HOME, BAKERY)]


def accepted(market, partner="pine"):
    return [d.items[0].account for d in market.received(partner) if d.items[0].action == "enroll-accepted"]


@one_database
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells who is writing a file")
def test_a_file_that_stalls_just_after_its_first_iea_is_taken_once_whole(market):
    first, second = two_interchanges(market)
    with (market.home / "mailboxes/pine/to-utility/slow.x12").open("wb", buffering=0) as upload:
        upload.write(first)
        assert market.run()["files_collected"] == 0
        upload.write(second)
    assert market.run()["files_collected"] == 1
    assert file_content(market.gateway, "in", 1) == first + second
    assert accepted(market) == [HOME, BAKERY]


@one_database
def test_a_file_that_grows_between_looks_is_waited_for(market, monkeypatch):
    first, second = two_interchanges(market)
    path, pieces = market.put("pine", first), [second[100:], second[:100]]

    def meanwhile(seconds):
        with path.open("ab") as upload:
            upload.write(pieces.pop() if pieces else b"")

    monkeypatch.setattr(visits.time, "sleep", meanwhile)
    assert collect(market.gateway) == 1
    assert file_content(market.gateway, "in", 1) == first + second


@one_database
def test_a_new_file_that_takes_the_name_of_one_being_stored_is_not_removed(market, monkeypatch):
    first, second = two_interchanges(market)
    market.put("pine", first, "daily.x12")

    def store_while_it_is_replaced(*args, store=collecting.store_file):
        market.put("pine", second, "daily.x12")
        return store(*args)

    with monkeypatch.context() as patch:
        patch.setattr(collecting, "store_file", store_while_it_is_replaced)
        collect(market.gateway)
    market.run()
    assert accepted(market) == [HOME, BAKERY]


def test_only_plain_finished_files_are_taken_whatever_their_names(market):
    inbox = market.home / "mailboxes/pine/to-utility"
    (inbox / "link").symlink_to(market.home / "gateway.toml")
    os.mkfifo(inbox / "pipe")
    (inbox / "a.x12.part").write_text("ISA")
    with (inbox / "huge").open("wb") as huge:
        huge.truncate(2**28 + 1)
    market.put("pine", two_interchanges(market)[0], os.fsdecode(b"caf\xe9\n.x12"))
    market.run()
    assert [file.name for file in list_files(market.gateway, Filter("in")).items] == ["caf??.x12"]
    assert [item.kind for item in market.exceptions()] == ["file-not-taken"]
    assert names_in(inbox) == ["a.x12.part", "huge", "link", "pipe"]


def test_a_file_that_breaks_the_reader_is_held_whole_and_stops_no_other(market, monkeypatch):
    def receive(work, file, partner, interchange, *args, real=intake.receive_sets, **options):
        real(work, file, partner, interchange, *args, **options)
        if interchange.envelope.control == 102:
            raise ZeroDivisionError("a fault of our own")

    market.put("pine", b"".join(two_interchanges(market)))
    market.send("harbor", market.request("harbor", "enroll", BAKERY))
    with monkeypatch.context() as patch:
        patch.setattr(intake, "receive_sets", receive)
        market.run()
    assert accepted(market, "harbor") == [BAKERY]
    assert names_in(market.home / "mailboxes/pine/from-utility") == []
    assert "a fault of our own" in market.exceptions("file-failed")[0].cause
    reprocess_file(market.gateway, 1)
    market.run()
    assert accepted(market) == [HOME]
    assert market.exceptions() == []


@pytest.mark.parametrize("where", [b"SAMPLE HOUSEHOLD", b"REQ-1", b"ST*814*0", b"0100001", b"*X*004010"])
def test_a_nul_in_a_file_is_no_fault_of_the_database(market, where):
    content = two_interchanges(market)[0]
    assert where in content
    market.put("pine", content.replace(where, where[:-1] + b"\0" + where[-1:]))
    market.run()
    assert market.exceptions("file-failed") == []
    assert names_in(market.home / "mailboxes/pine/from-utility") != []


def test_a_step_that_fails_stops_only_what_depends_on_it(market):
    market.bill(HARDWARE, "02-14", "03-15", 1000)
    market.at("04-14").read(HARDWARE, "03-15", "04-14", 1000)
    market.load("payments", f"payment_id,account,date,amount\nP-1,{HARDWARE},2022-04-14,500")
    (market.home / "tariffs/new.toml").write_text("not a tariff")
    with pytest.raises(PricingError, match=r"new\.toml"):
        market.run()
    assert [type(each).__name__ for each in market.received("harbor")] == ["Invoice", "Remittance"]
    assert len(names_in(market.home / "bank")) == 1
    assert list_runs(market.gateway)[0].error.startswith("bills: tariff file")
    assert [item.kind for item in market.exceptions()] == ["run-failed"]
    (market.home / "tariffs/new.toml").unlink()
    assert market.run()["bills"] == 1
    assert market.exceptions() == []


@one_database
def test_nobody_is_billed_while_requests_that_could_change_the_bill_are_unread(market, monkeypatch):
    def fail(content):
        raise OSError("the maps cannot be read")

    market.at("03-15").read(HARDWARE, "02-14", "03-15", 1000)
    market.send("harbor", market.request("harbor", "drop", HARDWARE))
    monkeypatch.setattr(intake, "read_interchanges", fail)
    with pytest.raises(OSError, match="maps"):
        market.run()
    assert market.received("harbor", Invoice) == []


def test_one_partners_broken_mailbox_or_envelope_holds_up_no_other(market):
    for partner, account in (("harbor", BAKERY), ("pine", HOME)):
        market.send(partner, market.request(partner, "enroll", account))
    outbox = market.home / "mailboxes/harbor/from-utility"
    outbox.rmdir()
    outbox.write_text("")
    with market.gateway.write() as work:
        work.send(
            Queued(
                "harbor", "TA1", "TA1", "TA1", route='["01", "far too long for an ISA", "01", "X", "", ""]'
            )
        )
    market.run()
    assert accepted(market) == [HOME]
    assert [(item.kind, item.partner) for item in market.exceptions()] == [
        ("envelope-failed", "harbor"),
        ("delivery-failed", "harbor"),
    ]
    outbox.unlink()
    market.run()
    assert names_in(outbox) == ["harbor-000000001-997.x12", "harbor-000000002-814.x12"]
    market.assert_books_agree()


@one_database
def test_a_staged_file_whose_staging_folder_is_wiped_is_not_taken_for_delivered(market, monkeypatch):
    def fail(outbox, name):
        raise OSError("not now")

    with market.gateway.write() as work:
        queue_file(work.connection, "pine", "report.csv", b"a,b\n", work.now)
        assert deliver(market.gateway) == 0  # nothing leaves before its commit
    with monkeypatch.context() as patch:
        patch.setattr(FolderOutbox, "publish", fail)
        assert deliver(market.gateway) == 0
    shutil.rmtree(market.home / "staging")
    deliver(market.gateway)
    assert names_in(market.home / "mailboxes/pine/from-utility") == ["report.csv"]


@one_database
def test_a_new_tariff_is_taken_up_by_a_gateway_that_is_running(market, cli):
    book = market.gateway.acting_as("someone").tariffs
    _, sheet = cli(market.home, "tariffs", "show", "B-1")
    market.run()
    assert market.gateway.tariffs is book
    (market.home / "tariffs/b-1.toml").write_text(
        sheet.replace(f'"{book.describe("BHD", "B-1").name}"', '"Renamed"')
    )
    market.run()
    assert market.gateway.tariffs.describe("BHD", "B-1").name == "Renamed"


@one_database
def test_dropped_feeds_are_loaded_in_the_order_of_a_first_load(market):
    feeds = market.at("03-15").home / "feeds"
    (feeds / "Reads_0315.csv").write_text(
        "account,meter,start,end,kwh\n0100009,M9,2022-02-14,2022-03-15,100\n"
    )
    os.utime(feeds / "Reads_0315.csv", (0, 1_600_000_000))
    (feeds / "accounts.csv").write_text(
        "account,name,district,rate,cycle,meter\n0100009,NEW CAMP,BHD,A,07,M9\n"
    )
    (feeds / "payments.csv.part").write_text("payment_id,acc")
    counts = market.run()
    assert (counts["feeds_loaded"], counts["bills"]) == (2, 1)
    assert names_in(feeds) == ["loaded", "payments.csv.part"]
    assert len(names_in(feeds / "loaded")) == 2


@one_database
def test_a_dropped_feed_that_is_refused_is_kept_and_is_an_exception(market):
    feeds = market.at("03-15").home / "feeds"
    good, bad = f"P-1,{HOME},2022-03-15,10", f"P-2,{HOME},2022-03-15,ten"
    (feeds / "payments.csv").write_text(f"payment_id,account,date,amount\n{good}\n{bad}\n")
    (feeds / "reads.csv").write_bytes(b"\x00\x01\x02")
    (feeds / "readsme.txt").write_text("hello")
    assert market.run()["payments_posted"] == 1
    reads, payments, unknown = market.exceptions("feed-refused")
    assert reads.cause.startswith("reads.csv was not loaded")
    assert "1 row was rejected from payments.csv" in payments.cause
    assert "must start with its kind" in unknown.cause
    assert "P-2" in next((feeds / "refused").glob("*payments.csv")).read_text()
    assert (feeds / "refused" / reads.subject).read_bytes() == b"\x00\x01\x02"
    assert market.run()["feeds_loaded"] == 0


@one_database
def test_a_dropped_feeds_warnings_are_one_exception_however_often_they_come(market):
    feeds = market.at("03-15").home / "feeds"
    for night in (1, 2):
        text = f"payment_id,account,date,amount,teller\nP-{night},{HOME},2022-03-15,10,7\n"
        (feeds / f"payments-{night}.csv").write_text(text)
        assert market.run()["payments_posted"] == 1
    (warned,) = market.exceptions("feed-warnings")
    assert 'payments-2.csv: column "teller"' in warned.cause
    assert "teller" in (market.home / warned.fix.split()[1].rstrip(",")).read_text()
