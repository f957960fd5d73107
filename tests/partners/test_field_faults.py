"""What goes wrong with partners' servers over months: cuts, stalls, slowness and odd listings."""

import gc
import os
import socket
import struct
import tracemalloc
from contextlib import closing
from datetime import timedelta

import pytest

from edi_gateway.daily.dropped_feeds import load_dropped_feeds
from edi_gateway.exchange import mailboxes
from edi_gateway.exchange.collecting import collect
from edi_gateway.exchange.connections import list_attempts, make_key, set_password
from edi_gateway.exchange.delivery import deliver
from edi_gateway.exchange.intake import content_of, read_files
from edi_gateway.exchange.tables import InboundFile
from outbound.outbox import queue_file
from partners.transports.paramiko_fixes import Client
from tests.support.market import BAKERY, HOME
from tests.support.openssh import Rclone
from tests.support.remote import names_in, on_odd_server, on_openssh, play_from, reaching, set_transport
from tests.support.servers import free_port, wait_until

pytestmark = pytest.mark.sqlite_only


def enrollment(market, partner="pine", account=HOME):
    return market.interchange(partner, market.request(partner, "enroll", account))


def archived(market):
    with market.gateway.read() as work:
        return work.all(InboundFile)


def queue_report(market, content):
    with market.gateway.write() as work:
        queue_file(work.connection, "pine", "report.csv", content, work.now)


def test_failed_deliveries_keep_no_copy_of_the_file_even_with_no_garbage_collector(market, sshd):
    on_openssh(market, "pine", sshd, port=free_port())
    queue_report(market, bytes(3_000_000))
    deliver(market.gateway)
    gc.disable()
    tracemalloc.start()
    try:
        assert [deliver(market.gateway) for _ in range(3)] == [0] * 3
        assert tracemalloc.get_traced_memory()[0] < 3_000_000
    finally:
        tracemalloc.stop()
        gc.enable()


def test_a_slow_server_makes_no_file_miss_the_cut_off_and_holds_up_no_997(market, odd_server, monkeypatch):
    monkeypatch.setattr(mailboxes, "_PATIENCE_SECONDS", 0.2)
    odd_server.habits.add("stalls in a read")
    on_odd_server(market, "pine", odd_server)
    market.put("pine", enrollment(market))
    earlier = market.at("03-10", "16:54").gateway.clock.now()
    collect(market.gateway, back_off=True)
    wait_until(lambda: odd_server.given, "the download to start")
    last_call = market.at("03-10", "16:59").gateway.clock.now()
    market.put("harbor", enrollment(market, "harbor", BAKERY))
    assert (collect(market.gateway, back_off=True), read_files(market.gateway)) == (1, 1)
    assert deliver(market.gateway, back_off=True) == 1
    market.at("03-10", "17:10")
    odd_server.released.set()
    wait_until(lambda: list_attempts(market.gateway, "pine"), "the slow visit to end")
    assert [(f.source, f.received_at) for f in archived(market)] == [("harbor", last_call), ("pine", earlier)]
    assert names_in(odd_server.folder / "to-utility") == []


@pytest.mark.parametrize("refusing", ["", "stat,lstat,fstat"])
def test_a_download_whose_connection_is_reset_is_not_archived(market, sshd, monkeypatch, refusing):
    """paramiko takes a reset for the end of the file when it meets it in sending the next request."""

    def reset_before_the_second_read(client, kind, packet, send=Client._send_packet):
        reads.append(kind)
        if reads.count(5) == 2 and kind == 5:  # SSH_FXP_READ
            connection = client.sock.get_transport().sock
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            connection.shutdown(socket.SHUT_WR)
        send(client, kind, packet)

    on_openssh(market, "pine", sshd, refusing)
    reads, whole = [], enrollment(market).ljust(32768) + enrollment(market, account=BAKERY)
    market.put("pine", whole)
    first_seen = market.gateway.clock.now()
    with monkeypatch.context() as patch:
        patch.setattr(Client, "_send_packet", reset_before_the_second_read)
        assert collect(market.gateway) == 0
    assert "the connection was lost" in market.exceptions("collection-failed")[0].cause
    assert collect(market.at("03-01", "09:05").gateway) == 1
    assert [(content_of(file), file.received_at) for file in archived(market)] == [(whole, first_seen)]


def test_a_download_that_is_shorter_than_its_listing_is_not_archived(market, odd_server):
    odd_server.habits.add("ends a file early")
    on_odd_server(market, "pine", odd_server)
    size = market.put("pine", enrollment(market)).stat().st_size
    assert collect(market.gateway) == 0
    assert f"only 200 of its {size} bytes came" in market.exceptions("file-not-taken")[0].cause


def test_an_upload_that_stalls_is_left_for_three_sweeps(market, sshd):
    on_openssh(market, "pine", sshd)
    whole = enrollment(market)
    cuts = (0, 2, 50, len(whole) - 6)
    resumed = [market.put("pine", whole[:cut]) for cut in cuts]
    abandoned = market.put("pine", whole + whole[:200])
    assert collect(market.gateway) == 0
    for path in resumed:
        path.write_bytes(whole)
    assert [collect(market.gateway) for _ in range(3)] == [4, 0, 1]
    assert [content_of(file) for file in archived(market)] == [whole] * 4 + [whole + whole[:200]]
    assert not abandoned.exists()


def test_half_a_file_is_kept_at_once_if_the_server_will_never_give_it_again(market, odd_server):
    odd_server.habits.add("deletes what is read")
    on_odd_server(market, "pine", odd_server)
    market.put("pine", enrollment(market)[:200])
    assert collect(market.gateway) == 1


def test_a_server_built_on_gos_ssh_library_takes_a_password_after_a_key(market, tmp_path):
    folder = play_from(market, "pine", tmp_path / "served")
    with closing(Rclone(tmp_path, folder)) as rclone:
        set_transport(market, "pine", kind="sftp", **reaching(rclone))
        make_key(market.gateway, "pine")
        set_password(market.gateway, "pine", rclone.password)
        assert market.ask("pine", "enroll", HOME).action == "enroll-accepted"
    assert market.exceptions() == []


@pytest.mark.parametrize("denied", ["stat,lstat", "stat,lstat,opendir"])
@pytest.mark.parametrize("renamed", [False, True])
def test_a_server_that_denies_stat_gets_an_interrupted_file_once(market, sshd, denied, renamed):
    outbox = on_openssh(market, "pine", sshd, refusing=f"{denied},rename") / "from-utility"
    queue_report(market, b"a,b\n")
    assert deliver(market.gateway) == 0
    if renamed:  # and taken by the partner, before we could record it
        (outbox / ".report.csv.part").unlink()
    on_openssh(market, "pine", sshd, refusing=denied)
    assert deliver(market.gateway) == 1
    assert names_in(outbox) == ([] if renamed else ["report.csv"])


@pytest.mark.parametrize("refusing", ["", "stat,lstat"])
def test_a_link_and_a_latin_1_name_on_a_server_are_collected(market, sshd, refusing):
    folder = on_openssh(market, "pine", sshd, refusing)
    linked, named = enrollment(market), enrollment(market, account=BAKERY)
    (folder / "real.x12").write_bytes(linked)
    (folder / "to-utility/link.x12").symlink_to(folder / "real.x12")
    market.put("pine", named, os.fsdecode(b"caf\xe9.x12"))
    assert collect(market.gateway) == 2
    assert {file.name: content_of(file) for file in archived(market)} == {
        "link.x12": linked,
        "caf?.x12": named,
    }
    assert names_in(folder / "to-utility") == []


def test_a_listing_whose_times_differ_from_stat_is_collected(market, odd_server):
    odd_server.habits.add("tells another time in stat")
    on_odd_server(market, "pine", odd_server)
    market.put("pine", enrollment(market))
    assert collect(market.gateway) == 1
    assert names_in(odd_server.folder / "to-utility") == []


def test_whatever_is_passed_over_for_an_hour_is_an_exception_until_it_goes(market, sshd):
    remote, hosted = (
        on_openssh(market, "pine", sshd) / "to-utility",
        market.home / "mailboxes/harbor/to-utility",
    )
    left = [
        remote / "nowhere",
        hosted / "link",
        remote / "a.x12.tmp",
        hosted / "b.filepart",
        remote / "growing",
    ]
    left[0].symlink_to("gone")
    left[1].symlink_to(market.home / "gateway.toml")
    (remote / "archive").mkdir()
    (hosted / ".keep").touch()
    start, flagged = market.gateway.clock.now(), []
    for minutes in (0, 59, 60):
        for path in left[2:]:
            path.write_bytes(enrollment(market)[: 150 + minutes])
        market.gateway.clock.fixed = start + timedelta(minutes=minutes)
        assert collect(market.gateway) == 0
        flagged.append(sorted(item.subject for item in market.exceptions()))
    assert flagged == [
        [],
        [],
        ["harbor/b.filepart", "harbor/link", "pine/a.x12.tmp", "pine/growing", "pine/nowhere"],
    ]
    for path in left:
        path.unlink()
    collect(market.gateway)
    assert market.exceptions() == []


def test_what_is_passed_over_in_the_feeds_folder_is_an_exception_too(market):
    folder = market.home / "feeds"
    left = [folder / "payments.csv.part", folder / "reads.csv", folder / "~$reads.xlsx"]
    left[0].write_text("payment_id,acc")
    left[1].symlink_to(market.home / "elsewhere.csv")
    left[2].write_text("someone has it open")
    flagged = []
    for time in ("09:00", "09:59", "10:00"):
        assert load_dropped_feeds(market.at("03-01", time).gateway) == 0
        collect(market.gateway)
        flagged.append(sorted(item.subject for item in market.exceptions("file-not-taken")))
    assert flagged == [[], [], ["the feeds folder/payments.csv.part", "the feeds folder/reads.csv"]]
    for path in left:
        path.unlink()
    load_dropped_feeds(market.gateway)
    assert market.exceptions() == []
