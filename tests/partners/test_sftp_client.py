"""Our client: against OpenSSH, and against a server with the habits that OpenSSH lacks."""

import io
import json
import os
from datetime import timedelta

import pytest
from sqlalchemy.exc import OperationalError

from edi_gateway.basics.errors import InputError
from edi_gateway.exchange import storing
from edi_gateway.exchange.archive import Filter, list_files
from edi_gateway.exchange.collecting import collect
from edi_gateway.exchange.connections import list_attempts, make_key, set_key, set_password, try_connection
from edi_gateway.exchange.delivery import deliver
from edi_gateway.exchange.showing import show_file
from outbound.outbox import queue_file
from partners.credentials import Credentials
from partners.transports.config import SftpServer
from partners.transports.sftp import SftpMailbox
from tests.support.market import BAKERY, HOME
from tests.support.odd_server import PASSWORD
from tests.support.openssh import fingerprint_of, new_key
from tests.support.remote import (
    names_in,
    on_odd_server,
    on_openssh,
    play_from,
    reaching,
    set_transport,
    sets_in,
    toml_of,
)
from tests.support.servers import free_port

pytestmark = pytest.mark.sqlite_only

ANSWERS = ["pine-000000001-997.x12", "pine-000000002-814.x12"]


def enroll(market, partner="pine", account=HOME, name=None):
    return market.put(partner, market.interchange(partner, market.request(partner, "enroll", account)), name)


def answers(market, partner="pine"):
    return [(item.action, item.account) for document in market.received(partner) for item in document.items]


def kinds(market):
    return [item.kind for item in market.exceptions()]


def queue_report(market, content, partner="pine"):
    with market.gateway.write() as work:
        return queue_file(work.connection, partner, "report.csv", content, work.now)


def test_a_partners_own_server_without_posix_rename_is_served(market, sshd):
    folder = on_openssh(market, "pine", sshd, refusing="posix-rename,setstat,fsetstat,fstat")
    enroll(market)
    (folder / "to-utility" / "next.x12.filepart").write_text("ISA*")
    (folder / "to-utility" / "archive").mkdir()
    market.run()
    assert names_in(folder / "from-utility") == ANSWERS
    assert answers(market) == [("enroll-accepted", HOME)]
    assert names_in(folder / "to-utility") == ["archive", "next.x12.filepart"]
    assert [(a.purpose, a.error) for a in list_attempts(market.gateway, "pine")] == [
        ("deliver", None),
        ("collect", None),
    ]


@pytest.mark.parametrize("pin", [str, fingerprint_of], ids=["key", "fingerprint"])
def test_the_pinned_key_works_when_the_server_prefers_another_type(market, sshd, pin):
    folder = on_openssh(market, "pine", sshd, host_keys=[pin(sshd.host_keys["ecdsa"])])
    result = try_connection(market.gateway, "pine")
    assert result.ok
    assert "its ecdsa-sha2-nistp256 host key is the pinned one" in result.passed
    assert names_in(folder / "from-utility") == []


def test_a_changed_host_key_is_refused_by_name_and_hears_no_password(market, odd_server, tmp_path):
    old = new_key(tmp_path / "old")
    on_odd_server(market, "pine", odd_server, host_keys=[old])
    enroll(market)
    market.run()
    (failure,) = market.exceptions("collection-failed")
    assert f"the host key of 127.0.0.1:{odd_server.port} has changed" in failure.cause
    assert fingerprint_of(old) in failure.cause
    assert fingerprint_of(odd_server.host_key) in failure.cause
    assert odd_server.passwords_heard == []


def test_with_no_pin_nothing_is_accepted_and_the_test_shows_every_key(market, sshd, cli):
    on_openssh(market, "pine", sshd, host_keys=[])
    status, printed = cli(market.home, "connection", "test", "pine")
    assert status == 1
    assert "no host key is pinned" in printed
    assert all(fingerprint_of(key) in printed for key in sshd.host_keys.values())


def test_a_connection_test_names_the_stage_that_fails(market, sshd):
    def problem(**more):
        folder = on_openssh(market, "pine", sshd, **more)
        problem = try_connection(market.gateway, "pine").problem
        assert names_in(folder / "from-utility") == []
        return problem

    assert "Connection refused" in problem(port=free_port())
    assert problem(collect_from="outgoing").startswith("could not list outgoing")
    assert problem(deliver_to="incoming").startswith("could not write incoming/")
    assert problem(refusing="rename").startswith("could not rename")
    make_key(market.gateway, "pine", renew=True)
    assert f"rejected the key of user {sshd.user}" in try_connection(market.gateway, "pine").problem


def test_a_key_of_our_own_may_be_an_old_rsa_one_with_a_passphrase(market, sshd, tmp_path):
    folder = on_openssh(market, "pine", sshd)
    sshd.let_in(new_key(tmp_path / "key", "rsa", "-b", "2048", "-m", "PEM", "-N", "open sesame"), folder)
    with pytest.raises(InputError, match="passphrase is wrong"):
        set_key(market.gateway, "pine", (tmp_path / "key").read_bytes(), "open barley")
    set_key(market.gateway, "pine", (tmp_path / "key").read_bytes(), "open sesame")
    assert try_connection(market.gateway, "pine").ok


def test_a_server_may_want_a_key_and_a_password(market, odd_server):
    odd_server.habits.add("wants key and password")
    on_odd_server(market, "pine", odd_server)
    assert "rejected the password" in try_connection(market.gateway, "pine").problem
    make_key(market.gateway, "pine")
    assert try_connection(market.gateway, "pine").ok


def test_a_password_is_never_shown_or_stored_in_the_clear(market, odd_server, cli, monkeypatch):
    on_odd_server(market, "pine", odd_server)
    assert cli(market.home, "connection", "forget", "pine")[0] == 0
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{PASSWORD}\n"))
    commands = [
        "connection password pine",
        "connection key pine",
        "connection test pine",
        "partner show pine",
    ]
    results = [cli(market.home, "--json", *each.split()) for each in [*commands, "connection list"]]
    assert [status for status, _ in results] == [0] * 5
    assert json.loads(results[-1][1])[0]["has_password"] is True
    stored = b"".join(path.read_bytes() for path in market.home.glob("gateway.*"))
    for secret in (PASSWORD, "PRIVATE KEY"):
        assert secret not in str(results)
        assert secret.encode() not in stored


def test_a_profile_that_is_pointed_elsewhere_takes_no_password_along(market, odd_server):
    on_odd_server(market, "pine", odd_server)
    where = {"host": "127.0.0.1", "port": odd_server.port, "host_keys": [odd_server.host_key]}
    set_transport(market, "pine", kind="sftp", username="other", **where)
    assert "no key or password is stored for other@" in try_connection(market.gateway, "pine").problem
    assert odd_server.passwords_heard == []


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"password": "sample-secret"}, "must hold no secret"),
        ({"host_keys": ["MD5:00:11"]}, "SHA256 fingerprint"),
        ({"host_keys": ["ssh-ed25519 " + "A" * 60]}, "is damaged"),
        ({"collect_from": "box/", "deliver_to": "box"}, "a folder of its own"),
        ({"after_collecting": "move"}, "go together"),
    ],
)
def test_a_faulty_transport_is_refused_without_repeating_a_secret(market, values, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        set_transport(market, "pine", kind="sftp", host="127.0.0.1", username="utility", **values)
    assert "sample-secret" not in str(refusal.value)


@pytest.mark.parametrize(
    ("habits", "upload"),
    [
        (["takes a file as it appears"], "rename"),
        (["takes a file as it appears", "renames, but says it failed", "has no stat"], "rename"),
        (["takes any file as it is closed"], "rename"),
        (["takes any file as it is closed", "has no stat"], "direct"),
        (["takes a file as it appears", "tells no size or time"], "rename"),
    ],
)
def test_a_server_that_takes_our_file_at_once_gets_it_once(market, odd_server, habits, upload):
    odd_server.habits.update(habits)
    on_odd_server(market, "pine", odd_server, upload=upload)
    enroll(market)
    market.run()
    market.run()
    assert [sets_in(content) for _, content in odd_server.taken] == [["997"], ["814"]]
    assert kinds(market) == []


@pytest.mark.parametrize("habit", ["fails one write", "fails the close"])
def test_an_upload_that_fails_late_is_not_taken_for_delivered(market, odd_server, habit):
    on_odd_server(market, "pine", odd_server)
    content = os.urandom(100_000)
    file_id = queue_report(market, content)
    odd_server.habits.add(habit)
    assert deliver(market.gateway) == 0
    assert not (odd_server.folder / "from-utility" / "report.csv").exists()
    odd_server.habits.clear()
    assert deliver(market.gateway) == 1
    assert (odd_server.folder / "from-utility" / "report.csv").read_bytes() == content
    assert [attempt.error is None for attempt in show_file(market.gateway, "out", file_id).attempts] == [
        False,
        True,
    ]


@pytest.mark.parametrize(
    ("habits", "open_kinds"),
    [
        (["deletes what is read"], []),
        (["deletes what is read", "tells no size or time", "has no stat"], []),
        (["gives a file once", "cannot delete"], []),
        (["cannot delete"], ["file-not-removed"]),
    ],
)
def test_a_file_that_is_given_once_or_stays_is_acted_on_once(market, odd_server, habits, open_kinds):
    odd_server.habits.update(habits)
    on_odd_server(market, "pine", odd_server)
    enroll(market)
    assert [market.run()["files_collected"] for _ in range(2)] == [1, 0]
    assert names_in(odd_server.folder / "from-utility") == ANSWERS
    assert kinds(market) == open_kinds


def test_a_file_that_is_given_once_outlasts_a_database_that_fails_just_then(market, odd_server, monkeypatch):
    def fail(*args):
        raise OperationalError("", None, Exception("the server has gone"))

    odd_server.habits.add("deletes what is read")
    on_odd_server(market, "pine", odd_server)
    sent = enroll(market)
    with monkeypatch.context() as patch, pytest.raises(OperationalError):
        patch.setattr(storing, "store_file", fail)
        market.run()
    assert not sent.exists()
    market.run()
    assert answers(market) == [("enroll-accepted", HOME)]
    assert names_in(market.home / "spool") == []


def test_a_reused_name_is_a_new_file_even_with_the_same_time_and_size(market, sshd):
    folder = on_openssh(market, "pine", sshd, after_collecting="move", move_to="done")
    (folder / "done").mkdir()
    for account in (HOME, "0100009"):
        market.names[account] = "SAMPLE HOUSEHOLD"
        os.utime(enroll(market, account=account, name="daily.x12"), (0, 1_600_000_000))
        market.run()
    assert answers(market) == [("enroll-accepted", HOME), ("refused", "0100009")]
    assert len(names_in(folder / "done")) == 2
    assert [file.name for file in list_files(market.gateway, Filter("in")).items] == ["daily.x12"] * 2


def test_files_that_are_left_on_the_server_are_downloaded_once(market, odd_server):
    on_odd_server(market, "pine", odd_server, after_collecting="leave")
    enroll(market, name="first.x12")
    assert [collect(market.gateway) for _ in range(2)] == [1, 0]
    assert odd_server.given == ["to-utility/first.x12"]
    assert names_in(odd_server.folder / "to-utility") == ["first.x12"]


def test_a_file_that_grows_on_the_server_is_neither_read_nor_removed(odd_server):
    server = SftpServer(
        host="127.0.0.1", port=odd_server.port, username="u", host_keys=(odd_server.host_key,)
    )
    mailbox, path = SftpMailbox(server, Credentials(PASSWORD)), odd_server.folder / "to-utility" / "a.x12"
    path.write_text("first~")
    (half,) = mailbox.waiting()
    path.write_text("first~second~")
    assert mailbox.read(half, 100) is None
    mailbox.remove(half)
    assert mailbox.read(*mailbox.waiting(), 100) == b"first~second~"
    mailbox.close()


def test_a_server_that_stalls_in_a_read_times_out_and_others_are_served(market, odd_server):
    odd_server.habits.add("stalls in a read")
    on_odd_server(market, "pine", odd_server, timeout_seconds=1)
    enroll(market)
    enroll(market, "harbor", BAKERY)
    market.run()
    assert answers(market, "harbor") == [("enroll-accepted", BAKERY)]
    assert "could not read to-utility/000001.x12" in market.exceptions("collection-failed")[0].cause
    assert "timed out after 1 seconds" in market.exceptions("collection-failed")[0].cause
    odd_server.habits.clear()
    on_odd_server(market, "pine", odd_server)
    market.run()
    assert answers(market) == [("enroll-accepted", HOME)]
    assert kinds(market) == []


def test_a_server_that_never_speaks_times_out(market, sshd, wire):
    on_openssh(market, "pine", sshd, port=wire.port, timeout_seconds=0.2)
    wire.fail_after(0, stalls=True)
    assert "did not speak SSH" in try_connection(market.gateway, "pine").problem


def test_the_wait_after_each_failure_doubles_up_to_its_limit(new_market, odd_server):
    market = new_market("exchange.longest_retry_seconds = 240").with_sample()
    on_odd_server(market, "pine", odd_server)
    set_password(market.gateway, "pine", "mistyped")
    queue_report(market, b"a,b\n")
    start, tried = market.gateway.clock.now(), []
    for minute in range(12):
        market.gateway.clock.fixed = start + timedelta(minutes=minute)
        heard = len(odd_server.passwords_heard)
        deliver(market.gateway, back_off=True)
        tried += [minute] * (len(odd_server.passwords_heard) - heard)
    assert tried == [0, 1, 3, 7, 11]
    assert kinds(market) == ["delivery-failed"]
    set_password(market.gateway, "pine", PASSWORD)
    assert try_connection(market.gateway, "pine").ok
    assert deliver(market.gateway, back_off=True) == 1
    assert kinds(market) == []


def test_a_file_staged_on_one_server_is_not_taken_for_delivered_after_a_move(market, sshd):
    on_openssh(market, "pine", sshd, refusing="rename")
    queue_report(market, b"a,b\n")
    assert deliver(market.gateway) == 0
    set_transport(market, "pine", kind="mailbox")
    assert deliver(market.gateway) == 1
    assert (market.home / "mailboxes/pine/from-utility/report.csv").read_bytes() == b"a,b\n"


@pytest.fixture
def van(new_market, sshd, tmp_path):
    market = new_market(f"[vans.sample]\n{toml_of(**reaching(sshd))}").with_sample()
    for partner in ("pine", "harbor"):
        set_transport(market, partner, kind="van", van="sample")
        play_from(market, partner, tmp_path / "van")
    sshd.let_in(make_key(market.gateway, "van:sample").public_key, tmp_path / "van")
    return market


def test_a_van_mailbox_is_routed_by_isa_ids_over_one_connection(van, tmp_path):
    both = (van.interchange(p, van.request(p, "enroll", HOME)) for p in ("harbor", "pine"))
    van.put("pine", b"".join(both), "batch")
    enroll(van, "pine", BAKERY)
    van.run()
    to_pine = (tmp_path / "van/from-utility/pine-000000002-814.x12").read_text()
    to_harbor = (tmp_path / "van/from-utility/harbor-000000002-814.x12").read_text()
    assert (to_pine.split("*")[8].strip(), to_harbor.split("*")[8].strip()) == ("111111111", "222222222")
    assert "REF*7G*A13*164" in to_pine
    assert "ASI*WQ*021" in to_harbor
    assert [each.purpose for each in list_attempts(van.gateway, "van:sample")] == ["deliver", "collect"]
    assert [file.partner for file in list_files(van.gateway, Filter("in")).items] == ["pine", None]
    assert kinds(van) == []


def test_a_van_cannot_speak_for_a_partner_that_does_not_use_it(van):
    set_transport(van, "harbor", kind="mailbox")
    enroll(van, "harbor")
    van.run()
    assert kinds(van) == ["wrong-mailbox"]


def test_a_report_has_no_isa_so_it_stays_out_of_the_van(van, tmp_path):
    queue_report(van, b"a,b\n")
    deliver(van.gateway)
    assert names_in(van.home / "mailboxes/pine/from-utility") == ["report.csv"]
    assert names_in(tmp_path / "van/from-utility") == []


def test_a_profile_cannot_name_a_van_that_the_settings_lack(market):
    with pytest.raises(InputError, match=r"no \[vans.sample\]"):
        set_transport(market, "pine", kind="van", van="sample")
