"""The commands, and `serve` as a real process on a port of its own choosing."""

import datetime as dt
import ipaddress
import json
import re
import shlex
import signal
import socket
import ssl
import subprocess
import sys
from contextlib import contextmanager

import httpx
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from edi_gateway.cli import main
from tests.support.market import HOME

pytestmark = pytest.mark.sqlite_only


@pytest.fixture
def command(market, capsys):
    def run(words, status=0):
        with pytest.raises(SystemExit) as stopped:
            main(["--home", str(market.home), "--now", "2022-03-01T09:00", *shlex.split(words)])
        printed = capsys.readouterr()
        assert stopped.value.code == status, printed.err
        return printed.err if status else printed.out

    return run


@contextmanager
def serving(home, *words, until):
    """Gives what it printed, up to the line that has `until`. It must then stop cleanly when asked."""
    process = subprocess.Popen(
        [sys.executable, "-m", "edi_gateway", "--home", home, *words, "--port", "0"],
        stdout=subprocess.PIPE,
        text=True,
    )
    with process:
        try:
            printed = ""
            while until not in printed:
                printed += process.stdout.readline() or pytest.fail(f"it ended, having said: {printed}")
            yield printed
        finally:
            process.send_signal(signal.SIGTERM)
        assert process.wait(30) == 0


def self_signed(path):
    key, now = ec.generate_private_key(ec.SECP256R1()), dt.datetime.now(dt.UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "test")])
    loopback = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    day = dt.timedelta(days=1)
    certificate = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    pem = serialization.Encoding.PEM
    path.write_bytes(
        certificate.add_extension(loopback, critical=False).sign(key, hashes.SHA256()).public_bytes(pem)
        + key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return path


def test_a_token_is_printed_alone_and_works_over_https_until_it_is_revoked(market, command, tmp_path):
    (secret,) = command("token create --role viewer ann").splitlines()
    pem = self_signed(tmp_path / "server.pem")
    with serving(market.home, "serve", "--tls-certificate", pem, until="/docs") as printed:
        address = re.search(r"https://127\.0\.0\.1:\d+", printed)[0]
        options = {"verify": ssl.create_default_context(cafile=pem), "trust_env": False}
        with httpx.Client(
            base_url=address, headers={"Authorization": f"Bearer {secret}"}, **options
        ) as client:
            assert client.get(f"/api/v1/accounts/{HOME}").json()["supplier"] == "standard-offer"
            assert client.get("/", follow_redirects=True).url.path == "/console/sign-in"
            command("token revoke 1")
            assert client.get(f"/api/v1/accounts/{HOME}").status_code == 401
    assert secret not in command("token list --json")


def test_one_command_opens_the_demo(tmp_path):
    with serving(tmp_path / "demo", "demo", "--serve", until="Ctrl-C") as printed:
        address, secret = (
            re.search(shape, printed)[0] for shape in (r"http://127\.0\.0\.1:\d+", r"edig_\S+")
        )
        headers = {"Authorization": f"Bearer {secret}"}
        credits = httpx.get(f"{address}/api/v1/direct-payments", headers=headers, trust_env=False).json()
        headers = {"Authorization": "Bearer " + re.search(r"/portal/.*\s+(edig_.*)", printed)[1]}
        assert httpx.get(f"{address}/api/v1/me", headers=headers, trust_env=False).json()["partner"] == "pine"
        assert httpx.get(f"{address}/portal/sign-in", trust_env=False).is_success
    assert [(each["applied"], each["status"]) for each in credits["items"]] == [("58.24", "credited")]


def test_serve_says_why_it_cannot_start(command, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Address already in use" in command(f"serve --port {taken.getsockname()[1]}", status=2)
    assert "cannot be used" in command(f"serve --port 0 --tls-certificate {tmp_path}/none.pem", status=2)


def test_a_command_that_changes_something_is_in_the_audit_log(market, command, tmp_path):
    (tmp_path / "cycles.csv").write_text("district,cycle,read_date\nBHD,08,2022-03-16\n")
    command(f"import cycles {tmp_path}/cycles.csv --dry-run")
    command(f"account show {HOME}")
    command("deposit require 0999999 --amount 50", status=1)
    command(f"deposit require {HOME} --amount 50")
    (entry,) = json.loads(command("audit-log --json"))
    assert (entry["action"], entry["subject"], entry["actor"][:3]) == ("deposit require", HOME, "cli")
    assert entry["details"] == {"account": HOME, "amount": "50.00"}
    assert "deposit require" in command(f"audit-log --subject {HOME}")


def test_certification_and_requests_from_the_command_line(command):
    assert "TEST001" in command("certification start pine")
    assert "0 of 8" in command("certification list")
    assert "has yet to pass: enroll" in command("certification promote pine", status=1)
    assert "due by 2022-03-22" in command("request add rate 'Free weekends' --partner pine")
    command("request estimate 1 --price 900 --ready-by 2022-06-01")
    command("request accept 1 --price 900")
    assert "900.00 charged" in command("request complete 1")
    assert "is completed" in command("request close 1 --note late", status=1)
    assert "Free weekends" in command("request list --all")
