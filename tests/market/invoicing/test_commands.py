"""`invoice`, `generator` and `records`, as people type them."""

import json
import shlex

import pytest

from edi_gateway.cli import main
from tests.support.invoices import PLANT, a_generator_is_partly_paid
from tests.support.market import HOME

pytestmark = pytest.mark.sqlite_only


def test_each_command_says_what_it_did(market, capsys):
    def command(line):
        with pytest.raises(SystemExit) as stop:
            main(["--home", str(market.home), "--now", "2022-05-02T10:00", *shlex.split(line)])
        assert stop.value.code == 0, capsys.readouterr()
        return " ".join(capsys.readouterr().out.split())

    a_generator_is_partly_paid(market.at("05-02"))
    market.read(HOME, "2020-03-15", "2020-04-14", 900, reason="history")
    for line, said in (
        ("generator list", "SAMPLE HYDRO nodal 500 FALLS 2022-04-30 2022-05-01 500.00"),
        (f"generator pay {PLANT} --amount 500 --reference C-2", "$0.00 is now payable"),
        (f"generator void-payment {PLANT} --reference C-2 --reason lost", "$500.00 is now payable"),
        (f"generator show {PLANT}", "2022-04 12000 600.00 600.00 96.00 504.00"),
        ("invoice void-payment --partner pine --reference <b>W-1 --reason returned", "pine owes $600.00"),
        (
            "invoice pay --partner pine --amount 100 --reference W-2 --received 2022-05-01",
            "pine owes $500.00",
        ),
        ("invoice payments", "pine W-2 2022-05-01 100.00"),
        (
            "invoice list --unpaid",
            "N0000001 pine generation 2022-04 2022-05-02 2022-05-12 600.00 500.00 open",
        ),
        ("invoice show N0000001", "Total 600.00, balance 500.00: open."),
        ("invoice void N0000001 --reason lost", "N0000001 is void"),
        (f"records show {HOME}", "M1001 A 2020-03-15 2020-04-14 30 900"),
        (f"records send-older {HOME} --partner pine --first 2020-01 --last 2020-12", "$1.00 is on its fee"),
    ):
        assert said in command(line)
    assert json.loads(command("invoice aging --json"))[0]["credit"] == "100.00"
