"""What a coordinator does by hand, through the command line."""

import json

import pytest

from edi_gateway.cli import main
from tests.market.enrollment.premises import FLAT, MILL, answer, invoice, told
from tests.support.market import HARDWARE


@pytest.fixture
def run(town, capsys):
    def run(command, status=0):
        with pytest.raises(SystemExit) as ended:
            main(["--home", str(town.home), "--now", f"{town.today}T09:00", *command.split()])
        printed = capsys.readouterr()
        assert ended.value.code == status, printed.err
        return (
            json.loads(printed.out) if "--json" in command else " ".join((printed.out + printed.err).split())
        )

    return run


def test_a_customers_drop_with_an_actual_read(town, run):
    town.at("03-21")
    assert (
        run(f"account drop {HARDWARE} --on 3/22/2022 --actual-read")
        == f"{HARDWARE} leaves harbor on 2022-03-22."
    )
    assert told(town, "harbor") == [("customer-left", HARDWARE, "03-22")]
    town.at("03-22")
    held = run(f"account actual-read {HARDWARE} --on 2022-03-22 --kwh 1,250 --json")
    assert held == {"account": HARDWARE, "start": "2022-03-15", "end": "2022-03-22", "kwh": "1250.000"}
    town.bill(HARDWARE, "03-15", "04-14", 3000)
    assert invoice(town, "harbor").services[0].measures[0].quantity == 1250
    assert "2022-03-22 standard-offer customer-drop" in run(f"account show {HARDWARE}")
    assert run(f"account show {HARDWARE} --json")["supplier"] == "standard-offer"


def test_a_move(run):
    said = run(f"account move {HARDWARE} --to {FLAT} --on 2022-03-08 --moves-in 2022-03-09")
    assert said.endswith(f"{FLAT} is with standard-offer from 2022-03-09 (a gap in service).")


def test_going_out_of_service_and_coming_back(run):
    assert "is disconnected from 2022-03-01" in run(f"account deactivate {HARDWARE} --cause disconnected")
    assert "out of service" in run(f"account show {HARDWARE}")
    assert run(f"account activate {HARDWARE} --json")["supplier"] == "standard-offer"


def test_a_pending_order(town, run):
    add = (
        f"pending-order add {MILL} --partner pine --kind new --file-date 2022-03-01 --service-date 2022-03-10"
    )
    first = run(f"{add} --json")["id"]
    assert run(f"pending-order cancel {first} --json")["status"] == "cancelled"
    assert "pine's file is expected on 2022-03-01" in run(add)
    town.send("pine", town.request("pine", "enroll", MILL))
    town.run()
    assert f"{MILL} pine new 2022-03-01 2022-03-10 held" in run("pending-order list")
    town.at("03-10")
    assert run(f"account activate {MILL}") == f"{MILL} is in service, with pine from 2022-03-10."
    assert run("pending-order list --json") == []


def test_a_partners_status_and_exit(town, run):
    assert run("partner status pine history-only") == "pine's status is history-only."
    assert answer(town, "pine", "enroll") == ("supplier-not-cleared",)
    assert "A preview" in run("partner exit harbor")
    assert told(town, "harbor") == []
    assert run("partner exit harbor --on 2022-03-02 --confirm --json") == {
        "confirmed": True,
        "accounts": [{"account": HARDWARE, "name": "DEMO HARDWARE", "on": "2022-03-02", "started": True}],
    }
    assert told(town, "harbor") == [("customer-left", HARDWARE, "03-02")]


def test_bad_input_is_status_1_with_its_cause(town, run):
    for command, why in [
        ("account drop 100003", f"there is no account 100003, but there is {HARDWARE}"),
        (f"account drop {HARDWARE} --on 2022-02-30", "2022-02-30"),
        (f"account actual-read {HARDWARE} --on 2022-03-01 --kwh lots", "lots"),
        (f"account actual-read {HARDWARE} --on 2022-03-01 --kwh 5 --meter M9", "has no meter M9"),
        (f"account move {HARDWARE} --to {HARDWARE} --on 2022-03-08", "is the old one"),
        (f"account deactivate {MILL} --cause closed", "already out of service"),
        (f"account deactivate {HARDWARE} --cause closed --on 0001-01-01", "0001"),
        (f"account activate {HARDWARE}", "already in service"),
        ("pending-order cancel 99", "there is no pending order 99"),
        (f"pending-order cancel {10**20}", "there is no pending order"),
        ("partner status nobody suspended", "there is no partner 'nobody'"),
        ("partner exit nobody --confirm", "there is no partner 'nobody'"),
    ]:
        assert why in run(command, 1)
    assert told(town, "harbor") == []
