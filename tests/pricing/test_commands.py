import json
import shlex
import shutil
from typing import NamedTuple

import pytest

from edi_gateway.cli import main
from tests.pricing.cases import EXAMPLES
from tests.pricing.test_intervals import day_of

SPRING = "--start 2022-03-15 --end 2022-04-14"
RATES = "transmission/rates-2022.toml"


class Result(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that holds the examples, and no home."""
    for name in ("tariffs", "transmission"):
        shutil.copytree(EXAMPLES / name, tmp_path / name)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("EDI_GATEWAY_HOME", raising=False)
    monkeypatch.delenv("EDI_GATEWAY_DEBUG", raising=False)

    def run(command):
        with pytest.raises(SystemExit) as stopped:
            main(shlex.split(command))
        return Result(stopped.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def answer(run):
    def answer(command):
        result = run(f"{command} --json")
        assert result.status == 0, result.err
        return json.loads(result.out)

    return answer


def test_quote_needs_no_home_and_makes_none(answer, tmp_path):
    quote = answer(f"quote --rate A {SPRING} --kwh 900")
    assert quote["total"] == "110.35"
    assert quote["lines"][0] == {
        "component": "distribution",
        "description": "Distribution energy",
        "quantity": "900",
        "unit": "kwh",
        "rate": "0.07475",
        "amount": "67.28",
        "start": "2022-03-15",
        "end": "2022-04-14",
        "source": "Rate A of 2022-01-01",
    }
    assert sorted(path.name for path in tmp_path.iterdir()) == ["tariffs", "transmission"]


def test_quote_shows_its_working(run):
    words = " ".join(run(f"quote --rate m-2 {SPRING} --kwh 10,000 --kw 18").out.split())
    assert "Distribution demand, 25 kW minimum 25 kw x 10.51 = 262.75 Rate M-2 of 2022-01-01" in words
    assert words.endswith("Total 743.61")


def test_quote_takes_every_quantity_column_of_reads(answer):
    quote = answer(
        f"quote --rate D-4 {SPRING} --kwh 300000 --peak-kwh 100000 --shoulder-kwh 80000 --offpeak-kwh 120000 "
        "--kw 800 --peak-kw 800 --shoulder-kw 600 --offpeak-kw 300 --coincident-kw 700 --kvar 90 "
        "--kvarh 4000 --generated-kwh 0"
    )
    assert quote["total"] == "18984.21"


@pytest.mark.parametrize(
    ("options", "total"),
    [
        ("--rate A --kwh 1000 --generated-kwh 100", "110.35"),
        ("--rate A --kwh 100 --generated-kwh 500", "7.56"),
        ("--rate A --kwh 200 --dwelling-units 3", "32.09"),
        ("--rate M-2 --kwh 10000 --kw 18 --power-factor 0.78 --power-factor-adjustment", "758.48"),
        ("--rate SB-P3 --kwh 1000 --kw 10 --coincident-kw 4", "1451.85"),
        ("--rate SB-P3 --kwh 1000 --kw 10 --coincident-kw 4 --no-coincident-peak", "1712.00"),
        ("--rate B-1 --kwh 10000 --pine-tree-start 3/1/2022 --pine-tree-baseline-kwh 0", "780.73"),
        ("--rate G-1 --fixtures '2 hps-100; 1 led-36'", "40.64"),
        ("--rate G-3 --watts 1000", "30.54"),
    ],
)
def test_quote_options(answer, options, total):
    assert answer(f"quote {SPRING} {options}")["total"] == total


def test_quote_uses_the_homes_tariffs(answer):
    assert answer(f"--home . quote --district MPD --rate A {SPRING} --kwh 600")["total"] == "51.00"


def test_quote_from_intervals(answer, tmp_path):
    rows = [f"{start.isoformat()},{minutes},{kwh}" for start, minutes, kwh in day_of("2022-07-05")]
    (tmp_path / "day.csv").write_text("\n".join(["start,minutes,kwh", *rows]))
    quote = answer("quote --rate A-4 --start 2022-07-05 --end 2022-07-06 --intervals day.csv")
    # 36, 16 and 44 kWh
    assert [line["amount"] for line in quote["lines"]] == [
        "13.51",
        "2.94",
        "1.06",
        "0.72",
        "0.08",
        "4.01",
        "0.50",
    ]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (f"quote --rate Z {SPRING} --kwh 1", "no tariff for rate 'Z'"),
        ("quote --rate A --start 2021-03-15 --end 2021-04-14 --kwh 1", "earliest is effective 2022-01-01"),
        ("quote --rate A --start 2022-02-30 --end 2022-04-14 --kwh 1", "--start"),
        (f"quote --rate M-2 {SPRING} --kwh 1", "give --kw"),
        (f"quote --rate T-1 {SPRING} --kwh 1", "give --voltage"),
        (f"quote --rate A {SPRING} --kwh lots", "--kwh"),
        (f"quote --rate A {SPRING} --kwh -5", "--kwh"),
        (f"quote --rate A {SPRING} --generated-kwh 5", "needs --kwh"),
        (f"quote --rate A {SPRING} --kwh 5 --system-peak 2022-03-20T18:00", "--intervals"),
        (f"quote --rate A-4 {SPRING} --kwh 7 --peak-kwh 1 --shoulder-kwh 2 --offpeak-kwh 3", "do not add up"),
        ("line-extension --feet -1", "--feet"),
        ("tariffs show A --on 2020-01-01", "earliest is effective"),
        (f"transmission tariff {RATES} --rate B-1", "no conversion factor for 'B-1'"),
        (f"transmission tariff {RATES} --rate A --effective 2023-01-01", "is not in 2022"),
        (f"transmission charges {RATES} transmission/reservations.csv --customer tourist", "use wholesale"),
        (f"transmission charges {RATES} transmission/unreserved.csv --customer retail", "service"),
        (f"transmission network {RATES} --month 2022-03", "give --loads, or else both"),
        (f"transmission network {RATES} --month March --coincident-kw 5", "not a month like"),
        ("transmission unreserved transmission/unreserved.csv", "give the price"),
    ],
)
def test_bad_input_exits_1_with_its_cause(run, command, cause):
    result = run(f"{command} --json")
    assert result.status == 1
    assert cause in result.err
    assert cause in json.loads(result.out)["error"]


def test_tariffs_list(answer):
    rows = [row for row in answer("--home . tariffs list")["tariffs"] if row["rate"] == "A"]
    assert [(row["district"], row["effective"], row["file"]) for row in rows] == [
        ("BHD", "2022-01-01", "bundled"),
        ("BHD", "2023-01-01", "bhd-a-2023-01-01.toml"),
        ("MPD", "2022-01-01", "mpd-a-2022-01-01.toml"),
    ]


def test_tariffs_show_gives_the_version_in_force(run):
    assert "effective = 2023-01-01" in run("--home . tariffs show a").out
    assert "effective = 2022-01-01" in run("--home . tariffs show a --on 2022-12-31").out


def test_tariffs_check_reports_every_file_and_a_faulty_one_stops_pricing(run, answer, tmp_path):
    assert answer("--home . tariffs check") == {"ok": True, "sound": 26, "problems": [], "warnings": []}
    later = tmp_path / "tariffs" / "bhd-a-2023-01-01.toml"
    later.write_text(later.read_text().replace("0.04500", "0.05400"))
    (tmp_path / "tariffs" / "empty.toml").touch()
    (tmp_path / "tariffs" / "b-1.tml").touch()
    result = run("--home . tariffs check")
    assert result.status == 1
    assert "bhd-a-2023-01-01.toml, totals entry 1: the total rate is 0.13100" in result.out
    assert "error: empty.toml: the file is empty" in result.out
    assert "warning: b-1.tml: it is not read" in result.out
    assert run(f"--home . quote --rate B-1 {SPRING} --kwh 1").status == 1


def test_line_extension(answer):
    assert answer("--now 2022-03-10T09:00 line-extension --feet 300")["total"] == "4224.00"
    assert answer("line-extension --feet 300 --polyphase --on 2022-03-10")["total"] == "4032.00"


def test_transmission_rates(answer):
    rates = answer(f"transmission rates {RATES}")
    assert rates["sections"][1]["monthly"] == "5.0000000"
    residential = rates["classes"][0]
    assert residential["tariff_rate"] == "0.04563"
    assert [section["daily"] for section in residential["sections"]] == ["0.0000205479", None, None, None]


@pytest.mark.parametrize(
    ("rate", "read", "transmission"),
    [
        ("A", "--kwh 1000", "45.63"),
        ("M-2", "--kwh 1000 --kw 100", "1460.00"),
        ("SB-P3", "--kwh 1000 --kw 100", "1369.00"),
        ("SB-P3", "--kwh 1000 --kw 100 --coincident-kw 10", "228.10"),
        ("G-1", "--fixtures hps-100", "1.15"),  # 42 kWh x 0.02738
    ],
)
def test_a_worked_out_rate_serves_as_a_tariffs_transmission_rate(
    run, answer, tmp_path, rate, read, transmission
):
    def by_kind():
        lines = answer(f"--home . quote --rate {rate} {SPRING} {read}")["lines"]
        return [
            [n["amount"] for n in lines if (n["component"] == "transmission") == kind]
            for kind in (True, False)
        ]

    _, rest = by_kind()
    text = run(f"transmission tariff {RATES} --rate {rate} --effective 2022-03-01").out
    (tmp_path / "tariffs" / "next.toml").write_text(text)
    assert by_kind() == [[transmission], rest]


@pytest.mark.parametrize(
    ("command", "total"),
    [
        # 100,000 + 2,465.75 + 252.42 + 3,200, and scheduling of 5,000 + 123.29 + 54.80 + 328.77
        (f"charges {RATES} transmission/reservations.csv --customer wheeling", "111425.03"),
        (f"network {RATES} --month 2022-03 --coincident-kw 1200 --agent", "21900.00"),
        (f"retail-network {RATES} --class M-2 --month 2022-03 --billed 100", "1460.00"),
        ("unreserved transmission/unreserved.csv --price 1.5776", "12.62"),
        (f"unreserved transmission/unreserved.csv --rates {RATES}", "12.62"),
        (
            f"curtailment {RATES} --customer wheeling --service firm --term monthly --start 2022-03-01 "
            "--mw 5 --reason reliability --minutes 15",
            "50000.00",
        ),
    ],
)
def test_transmission_charges(run, answer, command, total):
    assert answer(f"transmission {command}")["total"] == total
    assert f"Total {total}" in " ".join(run(f"transmission {command}").out.split())


def test_network_service_from_a_table_of_hours(answer, tmp_path):
    starts = [start for day in range(1, 29) for start, _, _ in day_of(f"2022-02-{day:02}", 60)]
    rows = [f"{start.isoformat()},{9000 if n == 100 else 5000},{n}" for n, start in enumerate(starts)]
    (tmp_path / "loads.csv").write_text("\n".join(["start,system_kw,kw", *rows]))
    assert answer(f"transmission network {RATES} --loads loads.csv")["total"] == "625.00"


def test_losses(answer):
    assert answer("transmission losses --mwh 2500")["losses_mwh"] == "44.1"


def test_one_bad_row_refuses_the_table(run, tmp_path):
    (tmp_path / "bad.csv").write_text(
        "service,term,start,mw\nfirm,daily,2022-03-07,5\nfirm,hourly,2022-03-07,5\n"
    )
    result = run(f"transmission charges {RATES} bad.csv --customer wheeling")
    assert (result.status, result.out) == (1, "")
    assert "row 3" in result.err
    assert "no hourly firm service" in result.err
