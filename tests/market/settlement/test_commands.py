import json
from datetime import date

import pytest

from edi_gateway.cli import main
from edi_gateway.demo.settlement import settle_a_day
from tests.imports.test_settlement_feeds import DELIVERED, green_button
from tests.market.settlement.district import ROOT, rows_of


@pytest.fixture
def run(district, capsys):
    def run(command, status=0):
        with pytest.raises(SystemExit) as ended:
            main(["--home", str(district.gateway.home), "--now", "2022-04-13T09:00", *command.split()])
        printed = capsys.readouterr()
        assert ended.value.code == status, printed.err
        return printed

    district.account("1", supplier="pine")
    district.account("2", "B-1")
    return run


def test_standard_output_is_only_the_table_and_the_reports_are_delivered(run, district):
    district.ready(date(2022, 4, 1), 30, mwh=3)
    daily = run("settle daily 4/12/2022 --district bhd")
    assert daily.out.splitlines()[1] == "pine,70001,2022-04-12,01,2022-04-12T04:00:00Z,1.000"
    assert "warning: unaccounted-for energy" in daily.err
    assert len(district.mailbox("pine")) == 1
    assert run("settle show 1").out == daily.out
    monthly = rows_of(run("settle monthly 2022-04 --district BHD").out)
    assert len(monthly) == 2 * 720
    assert {(row["daily_mwh"], row["difference_mwh"]) for row in monthly[:720]} == {
        ("", ""),
        ("1.000", "0.000"),
    }
    assert (
        json.loads(run("settle show 2 --partner pine --totals --json").out)["totals"][0]["mwh"] == "720.000"
    )
    assert [r["period"] for r in json.loads(run("--json settle runs").out)["runs"]] == [
        "2022-04",
        "2022-04-12",
    ]
    explain = "settle explain 2022-04-12 --district BHD --partner pine --hour 7"
    assert "share of unaccounted-for energy (UFE)  0.999000" in run(explain).out
    assert json.loads(run(f"{explain} --monthly --json").out)["run"]["id"] == 2
    assert len(json.loads(run("settle owed --json").out)["owed"]) == 11
    assert json.loads(run("settle due --json").out)["days"] == 11


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("settle daily 2022-04-12 --district BHD", "system-load: every hour of 2022-04-12 is missing"),
        ("settle daily 2022-04-31 --district BHD", "not a day on the calendar"),
        ("settle daily 2022-04-12 --district CMP", "use BHD or MPD"),
        ("settle monthly April --district BHD", "not a month like 2022-04"),
        ("settle show 99999999999999999999", "there is no settlement run"),
        ("settle explain 2022-04-12 --district BHD --partner pine --hour 1", "has not been settled"),
        ("intervals export 1", "has no intervals from 2021-04-13"),
        ("telemetering stop 1", "has no voluntary telemetering"),
        ("profiles build --district BHD --start 2022-04-12 --end 2022-04-12", "must end after it starts"),
    ],
)
def test_refusals(run, command, cause):
    printed = run(command, status=1)
    assert cause in printed.err
    assert not printed.out


def test_green_button_in_and_csv_out(run, tmp_path):
    (tmp_path / "usage.xml").write_text(green_button(DELIVERED))
    assert "2 loaded" in run(f"intervals import {tmp_path / 'usage.xml'} --account 2").out
    assert run("intervals export 2").out.splitlines()[1] == "2,M2,2022-04-12T00:00:00-04:00,60,1.500,no"


def test_the_demo_settles_a_day_and_says_what_is_made_up(district):
    district.offer("accounts", (ROOT / "edi_gateway/demo/sample/accounts.csv").read_text())
    lines = settle_a_day(district.gateway, date(2022, 4, 12))
    assert "made up" in lines[0]
    harbor, offer, system = (int(line.split()[-2].replace(".", "")) for line in lines[1:4])
    assert 0 < harbor < offer == system - harbor
