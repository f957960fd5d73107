"""Our server: against OpenSSH's `sftp`, and against paramiko where a session must be held or cut."""

import os
import shutil
import socket
import subprocess
from contextlib import ExitStack, closing, suppress

import paramiko
import pytest

from edi_gateway.basics.errors import GatewayError
from edi_gateway.daily.schedule.service import background
from edi_gateway.exchange.hosting import our_host_keys
from partners.transports.sftp_server import host_keys
from tests.support.market import BAKERY, HOME
from tests.support.openssh import new_key, program
from tests.support.remote import names_in, set_transport, sets_in, toml_of
from tests.support.servers import free_port, is_listening, wait_until

pytestmark = pytest.mark.sqlite_only

MEGABYTE = 1024 * 1024


class Hosted:
    def __init__(self, market, port, keys, folder, stack):
        self.market, self.port, self.folder, self._keys, self._stack = market, port, folder, keys, stack
        self.inbox = market.home / "mailboxes/pine/to-utility"
        pins = (f"[127.0.0.1]:{port} {key.public_key}\n" for key in our_host_keys(market.gateway))
        (folder / "known_hosts").write_text("".join(pins))

    def openssh(self, name, *args, user="pine", key="pine", script=""):
        options = {
            "Port": self.port,
            "User": user,
            "IdentityFile": self._keys / key,
            "IdentitiesOnly": "yes",
            "IdentityAgent": "none",
            "BatchMode": "yes",
            "StrictHostKeyChecking": "yes",
            "UserKnownHostsFile": self.folder / "known_hosts",
        }
        command = [program(name), "-Fnone", *(f"-o{k}={v}" for k, v in options.items()), *args]
        return subprocess.run(
            command, input=script, text=True, capture_output=True, cwd=self.folder, timeout=60
        )

    def sftp(self, *lines, options=(), **who):
        return self.openssh("sftp", *options, "-b-", "127.0.0.1", script="\n".join(lines), **who)

    def connect(self, user="pine"):
        transport = self._stack.enter_context(closing(paramiko.Transport(("127.0.0.1", self.port))))
        transport.connect(username=user, pkey=paramiko.PKey.from_path(self._keys / user))
        return transport

    def has_no_upload(self):
        return not any((self.market.home / "staging/.uploads").glob("*"))


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    new_key(folder / "pine")
    new_key(folder / "harbor", "rsa", "-b", "2048")
    host_keys(folder)
    return folder


@pytest.fixture
def host(new_market, keys, tmp_path):
    with ExitStack() as stack:

        def start(**limits):
            port = free_port()
            market = new_market(f"[sftp_server]\n{toml_of(enabled=True, port=port, **limits)}").with_sample()
            for path in keys.glob("sftp_host_*"):
                shutil.copy(path, market.home / "keys")
            for partner in ("pine", "harbor"):
                set_transport(market, partner, public_keys=[(keys / f"{partner}.pub").read_text()])
            stack.enter_context(background(market.gateway))
            return Hosted(market, port, keys, tmp_path, stack)

        yield start


def test_a_partner_trades_through_openssh_sftp(host):
    hosted = host()
    market = hosted.market
    (hosted.folder / "a.x12").write_bytes(market.interchange("pine", market.request("pine", "enroll", HOME)))
    put = hosted.sftp("cd to-utility", "put a.x12 a.x12.filepart", "rename a.x12.filepart a.x12", "ls -l")
    assert put.returncode == 0, put.stderr
    market.run()
    got = hosted.sftp("get from-utility/*", "rm from-utility/*", options=["-oHostKeyAlgorithms=rsa-sha2-512"])
    assert got.returncode == 0, got.stderr
    assert [sets_in(path.read_bytes()) for path in sorted(hosted.folder.glob("pine-*"))] == [["997"], ["814"]]
    assert names_in(market.home / "mailboxes/pine/from-utility") == []


def test_an_upload_may_have_a_latin_1_name(host):
    hosted = host()
    (hosted.folder / os.fsdecode(b"caf\xe9.x12")).write_bytes(b"ISA")
    put = hosted.sftp("cd to-utility", "put caf*")
    assert (put.returncode, names_in(hosted.inbox)) == (0, ["caf\xe9.x12"])


def test_scp_uploads_and_is_told_that_it_went_well(host):
    hosted = host()
    (hosted.folder / "a.x12").write_text("ISA")
    copied = hosted.openssh("scp", "-s", "a.x12", "127.0.0.1:to-utility/")
    assert (copied.returncode, copied.stderr) == (0, "")
    assert (hosted.inbox / "a.x12").read_text() == "ISA"


def test_only_a_partners_own_key_signs_it_in_and_only_while_its_profile_has_it(host):
    hosted = host()
    assert hosted.sftp("ls", user="harbor", key="harbor").returncode == 0
    for user in ("harbor", "nobody", "../pine"):
        assert "Permission denied (publickey)" in hosted.sftp("ls", user=user, key="pine").stderr
    set_transport(hosted.market, "harbor", kind="mailbox")
    assert "Permission denied (publickey)" in hosted.sftp("ls", user="harbor", key="harbor").stderr


def test_a_partner_sees_its_two_folders_and_nothing_else(host):
    hosted = host()
    home = hosted.market.home
    (home / "mailboxes/harbor/from-utility/theirs.x12").write_text("harbor's")
    (home / "mailboxes/pine/from-utility/ours.x12").write_text("pine's")
    (home / "mailboxes/pine/from-utility/link").symlink_to(home / "gateway.toml")
    (hosted.folder / "a").write_text("a")
    before = sorted(home.glob("mailboxes/**/*"))
    refused = [
        "get ../harbor/from-utility/theirs.x12",
        f"get {home}/gateway.toml",
        "get from-utility/../../../gateway.toml",
        "get from-utility/link",
        "put a /a",
        "put a from-utility/a",
        "put a ../harbor/to-utility/a",
        "rename from-utility/ours.x12 to-utility/ours.x12",
        "ln -s /from-utility/ours.x12 to-utility/link",
        "mkdir to-utility/more",
        "rmdir to-utility",
    ]
    result = hosted.sftp("cd ..", "ls -1 /", "ls -1 from-utility", *(f"-{line}" for line in refused))
    listed = [line for line in result.stdout.splitlines() if not line.startswith("sftp>")]
    assert listed == ["/from-utility", "/to-utility", "from-utility/ours.x12"]
    assert len(result.stderr.splitlines()) == len(refused)
    assert sorted(home.glob("mailboxes/**/*")) == before
    assert sorted(path.name for path in hosted.folder.iterdir() if path.is_file()) == ["a", "known_hosts"]


def test_there_is_no_shell_and_no_forwarding(host):
    hosted = host()
    assert "exec request failed" in hosted.openssh("ssh", "127.0.0.1", "true").stderr
    assert (
        "administratively prohibited"
        in hosted.openssh("ssh", f"-W127.0.0.1:{hosted.port}", "127.0.0.1").stderr
    )


def test_a_reused_name_keeps_both_files_and_a_preserved_time_jumps_no_queue(host):
    hosted = host()
    market = hosted.market
    market.send("harbor", market.request("harbor", "enroll", HOME))
    for account in (HOME, BAKERY):
        (hosted.folder / account).write_bytes(
            market.interchange("pine", market.request("pine", "enroll", account))
        )
        os.utime(hosted.folder / account, (0, 0))
    assert hosted.sftp(*(f"put -p {each} to-utility/daily.x12" for each in (HOME, BAKERY))).returncode == 0
    assert names_in(hosted.inbox) == ["daily-2.x12", "daily.x12"]
    market.run()
    assert [d.items[0].action for d in market.received("pine")] == ["refused", "enroll-accepted"]


def test_an_upload_is_invisible_until_it_is_closed_and_never_seen_if_it_is_cut(host):
    hosted = host()
    transport = hosted.connect()
    client = transport.open_sftp_client()
    whole, cut = (client.open(f"to-utility/{name}", "wb", bufsize=0) for name in ("whole.x12", "cut.x12"))
    for file in (whole, cut):
        file.write(b"ISA...IEA*1*000000001~")
    assert names_in(hosted.inbox) == []
    whole.write(b"ISA...IEA*1*000000002~")
    whole.close()
    transport.close()
    wait_until(hosted.has_no_upload, "the cut upload to be thrown away")
    assert names_in(hosted.inbox) == ["whole.x12"]
    assert (hosted.inbox / "whole.x12").read_bytes() == b"ISA...IEA*1*000000001~ISA...IEA*1*000000002~"


def test_the_limits_on_a_file_and_on_a_mailbox_refuse_the_whole_upload(host):
    hosted = host(file_megabytes=1, mailbox_megabytes=2, mailbox_files=3)
    for name, size in (("most", MEGABYTE), ("over", MEGABYTE + 1), ("empty", 0), ("small", 1)):
        (hosted.folder / name).write_bytes(bytes(size))
    puts = ["over a", "most b", "most c", "small d", "empty e", "empty f"]
    result = hosted.sftp("cd to-utility", *(f"-put {each}" for each in puts))
    assert names_in(hosted.inbox) == ["b", "c", "e"]
    assert all(f'/to-utility/{name}"' in result.stderr for name in "adf")
    assert hosted.has_no_upload()


def test_an_upload_cannot_be_resumed_into_a_file_with_a_hole(host):
    hosted = host()
    (hosted.inbox / "a.part").write_text("first")
    (hosted.folder / "a.part").write_text("first, second")
    assert hosted.sftp("reput a.part to-utility/a.part").returncode == 1
    assert (hosted.inbox / "a.part").read_text() == "first"


def test_sessions_are_limited_for_each_partner_and_in_all(host):
    hosted = host(sessions=3, sessions_per_partner=2)

    def is_let_in(user):
        with suppress(paramiko.ChannelException):
            return hosted.connect(user).open_sftp_client()

    first = is_let_in("pine")
    assert [bool(is_let_in(user)) for user in ("pine", "pine", "harbor", "harbor")] == [
        True,
        False,
        True,
        False,
    ]
    first.get_channel().get_transport().close()
    wait_until(lambda: is_let_in("harbor"), "the freed session")


def test_a_caller_that_does_not_sign_in_or_sits_idle_is_cut_off(host):
    hosted = host(sign_in_seconds=1, idle_seconds=1)
    idle = hosted.connect()
    assert idle.open_sftp_client().listdir("/") == ["from-utility", "to-utility"]
    with socket.create_connection(("127.0.0.1", hosted.port), timeout=10) as silent:
        assert silent.makefile("rb").read().startswith(b"SSH-2.0-")
    wait_until(lambda: not idle.is_active(), "the idle session to end")


def test_the_server_is_off_unless_switched_on_and_says_when_its_port_is_taken(host, new_market):
    port = free_port()
    with background(new_market(f"sftp_server.port = {port}").gateway):
        assert not is_listening(port)
    with pytest.raises(GatewayError, match="SFTP server cannot start on"), background(host().market.gateway):
        pass
