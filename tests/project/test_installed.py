"""The product as a user gets it: a wheel, installed with its own dependencies alone, far from the checkout."""

import csv
import json
import re
import shutil
import sys
from datetime import date
from decimal import Decimal

import achkit
import pytest

from edi_gateway.demo.sample_month import SAMPLE
from edi_gateway.demo.supplier import PlayedSupplier
from tests.project.conftest import ROOT, succeed
from tests.transactions.judges import assert_judges_accept
from transactions.documents import Acknowledgment, Enrollment, Invoice, Remittance, UsageHistory

PUBLIC = ROOT.parent / "shared" / "public-data"
# In one process, to save the command's start-up time.
_VALIDATE_EACH = """
import contextlib, sys
from edi_gateway.cli import main
for file in sys.argv[1:]:
    with contextlib.suppress(SystemExit):
        main(["validate", file, "--json"])
"""


def pip_install(folder, *arguments):
    succeed(
        sys.executable,
        "-m",
        "pip",
        "--python",
        folder / "bin/python",
        "install",
        "--quiet",
        "--no-compile",
        *arguments,
    )


def test_installed_from_a_wheel_and_from_git_it_does_the_main_job(tmp_path, environment):
    """One test, because installing is the slow part."""
    environment.pop("PYTHONPATH", None)  # it could put the checkout before what is installed
    venv = tmp_path / "venv"
    succeed(sys.executable, "-m", "venv", "--without-pip", venv)
    succeed(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
    pip_install(venv, "--constraint", ROOT / "constraints.txt", *tmp_path.glob("*.whl"))

    def command(*arguments):
        return succeed(venv / "bin/edi-gateway", *arguments, cwd=tmp_path, env=environment)

    assert "820  38.64 paid by ACH" in command("demo")
    play_the_sample_month(command, tmp_path / "gateway-home")
    if PUBLIC.is_dir():
        validate_other_peoples_files(venv / "bin/python", cwd=tmp_path, env=environment)
        settle_march_2017(command, tmp_path)

    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("the wheel works; this is no git checkout, so installing from git was not tried")
    pip_install(venv, "--no-deps", "--force-reinstall", f"git+{ROOT.as_uri()}")
    assert "820  38.64 paid by ACH" in command("demo")
    if not PUBLIC.is_dir():
        pytest.skip("both installs work; the public X12 files and load are absent, so they were not tried")


def test_no_pattern_needs_a_later_python_than_debian_12s():
    """Before 3.11.5, a possessive repeat of a group can match wrongly. One made every ISA unreadable on 3.11.2."""
    possessive_group = re.compile(r"(?<!\\)\)(?:[*+?]|\{+[\w,]*\}+)\+")
    packages = ("edi_gateway", "outbound", "partners", "stored", "transactions", "maps")
    sources = [file for package in packages for file in (ROOT / package).rglob("*.py")]
    assert possessive_group.search("(?:(?!x).){0,80}+")
    assert [file.name for file in sources if possessive_group.search(file.read_text())] == []


def validate_other_peoples_files(python, **options):
    """Few are in Maine's profile, so many earn findings. But each is read to its last set."""
    sources = csv.DictReader((PUBLIC / "x12/SOURCES.tsv").read_text().splitlines(), delimiter="\t")
    sets = {PUBLIC / "x12" / row["file"]: row["sets"] for row in sources}
    assert sets.keys() == set(PUBLIC.glob("x12/*/*"))
    reports = map(json.loads, succeed(python, "-c", _VALIDATE_EACH, *sets, **options).splitlines())
    assert [",".join(each["type"] for each in report["sets"]) for report in reports] == list(sets.values())


def settle_march_2017(command, folder):
    """ISO New England's Maine zone, shared by three like businesses: pine's two, and one on standard offer."""

    def run(*arguments):
        return command("--home", "march", "--now", "2017-05-10T09:00", *arguments)

    def load(kind, *lines):
        (folder / "feed.csv").write_text("\n".join(lines))
        run("import", kind, "feed.csv")

    source = csv.DictReader(
        (PUBLIC / "load/isone_maine_zone_hourly_2017_jan_apr.csv").read_text().splitlines()
    )
    real = [(row["date"], row["hour_ending"], row["rt_demand_mwh"]) for row in source]
    # The file has a made-up figure for the hour that daylight saving time skipped.
    march = [row for row in real if row[0].startswith("2017-03") and row[:2] != ("2017-03-12", "2")]
    run("init")
    run("partner", "add", SAMPLE / "pine.toml")
    load("cycles", "district,cycle,read_date", "BHD,07,2017-03-15")
    load(
        "accounts",
        "account,name,district,rate,cycle,meter,supplier,supplier_account,billing_option",
        "1,SAMPLE ONE,BHD,B-1,07,M1,pine,P-1,DUAL",
        "2,SAMPLE TWO,BHD,B-1,07,M2,pine,P-2,DUAL",
        "3,SAMPLE THREE,BHD,B-1,07,M3,,,",
    )
    shape = [f"BHD,small,3,{days},{hour},2" for days in ("weekday", "weekend") for hour in range(1, 25)]
    load("profiles", "district,class,month,day_type,hour_ending,kw", *shape)
    load("losses", "district,voltage,factor", "BHD,secondary,1.07")
    load("system-load", "district,date,hour_ending,mwh", *(",".join(("BHD", *row)) for row in march))

    hours = list(csv.DictReader(run("settle", "monthly", "2017-03", "--district", "BHD").splitlines()))
    pine, standard = (
        [Decimal(hour["mwh"]) for hour in hours if hour["partner"] == name]
        for name in ("pine", "standard-offer")
    )
    assert len(march) == 743
    assert pine == [round(Decimal(mwh) * 2 / 3, 3) for *_, mwh in march]
    assert standard == [round(Decimal(mwh) / 3, 3) for *_, mwh in march]


def play_the_sample_month(command, home):
    pine, harbor = PlayedSupplier(home, "pine"), PlayedSupplier(home, "harbor")

    def at(moment, *arguments):
        return json.loads(command("--now", f"2022-{moment}", *arguments, "--json"))

    def fees(partner, month):
        return at("05-11T09:00", "fees", "--partner", partner, "--month", month)["total"]

    at("03-01T09:00", "init")
    for partner in ("pine", "harbor"):
        at("03-01T09:00", "partner", "add", SAMPLE / f"{partner}.toml")
    for kind, name, rows in (
        ("cycles", "cycles", 6),
        ("accounts", "accounts", 3),
        ("prices", "prices", 4),
        ("reads", "history", 1),
    ):
        counts = at("03-01T09:00", "import", kind, SAMPLE / f"{name}.csv")
        assert (counts["loaded"], counts["unchanged"], counts["refused"]) == (rows, 0, 0)

    pine.put((SAMPLE / "in-814-enroll-and-history.x12").read_bytes())
    at("03-10T09:00", "run")
    came = pine.receive()
    accepted, refused = (d.items[0] for d in came if isinstance(d, Enrollment))
    assert sorted(type(d).__name__ for d in came) == [
        "Acknowledgment",
        "Enrollment",
        "Enrollment",
        "UsageHistory",
    ]
    assert all(d.accepted for d in came if isinstance(d, Acknowledgment))
    assert (accepted.action, accepted.account, accepted.effective) == (
        "enroll-accepted",
        "0100001",
        date(2022, 3, 15),
    )
    assert (refused.account, refused.refusals) == ("0100002", ("name-mismatch",))
    (history,) = (d for d in came if isinstance(d, UsageHistory))
    assert history.services[0].periods[0].measures[0].quantity == 1010

    harbor.put((SAMPLE / "in-814-off-cycle-drop.x12").read_bytes())
    at("03-21T09:00", "run")
    (confirmed,) = (d.items[0] for d in harbor.receive() if isinstance(d, Enrollment))
    assert (confirmed.action, confirmed.effective) == ("drop-confirmed", date(2022, 3, 25))

    at("04-14T16:00", "import", "reads", SAMPLE / "reads.csv")
    at("04-14T16:00", "run")
    # 600 kWh at 0.10 and 300 at 0.12; tax on 150 of 900 kWh. Harbor had 10 of 30 days: 500 kWh at 0.09, all taxed.
    (bill,), (final,) = pine.receive(), harbor.receive()
    assert isinstance(bill, Invoice)
    assert (bill.total, bill.tax, bill.final) == (Decimal("96.88"), Decimal("0.88"), False)
    assert (final.total, final.tax, final.final) == (Decimal("47.48"), Decimal("2.48"), True)
    account = at("04-14T16:00", "account", "show", "0100001")
    assert (account["supplier"], account["balances"]["utility"]) == ("pine", "111.36")

    at("04-25T16:00", "import", "payments", SAMPLE / "payments.csv")
    at("04-25T16:00", "run")
    (paid,) = pine.receive()
    assert isinstance(paid, Remittance)
    assert (paid.cash, paid.total) == (True, Decimal("38.64"))  # 150.00 - 111.36
    (bank_file,) = (path.read_text() for path in (home / "bank").glob("*.ach"))
    assert achkit.validate(bank_file)["ok"]
    assert "0000003864" in bank_file and paid.reference in bank_file
    assert at("04-25T16:00", "account", "show", "0100001")["balances"]["pine"] == "58.24"

    report = ("--partner", "pine", "--account", "0100001", "--name", "SAMPLE HOUSEHOLD", "--amount", "70.00")
    credit = at("05-11T09:00", "direct-payment", *report)
    assert (credit["applied"], credit["unapplied"]) == ("58.24", "11.76")
    at("05-11T09:00", "run")
    (told,) = pine.receive()
    assert (told.cash, told.total) == (False, Decimal("58.24"))

    assert [fees(p, month) for p in ("pine", "harbor") for month in ("2022-03", "2022-04")] == [
        "1.00",
        "0.27",
        "5.00",
        "0.27",
    ]
    at("05-11T09:00", "run")
    assert pine.receive() == harbor.receive() == []
    assert at("05-11T09:00", "check") == {"ok": True, "problems": []}
    written = list(home.glob("mailboxes/*/from-utility/*.x12"))
    assert len(written) >= 9
    for path in written:
        assert_judges_accept(path.read_bytes())
