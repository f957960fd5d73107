import json
import subprocess
import sys
from pathlib import Path

import pytest

from edi_gateway.cli import main
from tests.transactions.files import ENROLL, EXAMPLES, SOUND_EXAMPLES, x12
from tests.transactions.judges import assert_judges_accept
from transactions import X12Error, from_json, to_json

FAULTY = EXAMPLES / "faulty.x12"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*args):
        with pytest.raises(SystemExit) as stopped:
            main([str(arg) for arg in args])
        return stopped.value.code, *capsys.readouterr()

    return run


def test_validate_shows_place_element_expected_and_found(run):
    status, out, _ = run("validate", FAULTY)
    assert status == 1
    assert out.splitlines()[:4] == [
        "X12 syntax:",
        f"{FAULTY}:15: error: set 0002, segment 2: BGN03 (Date) is not a valid date: "
        'expected a date as CCYYMMDD, found "20220230".',
        "    BGN*13*PINE-10*20220230",
        "                   ^^^^^^^^",
    ]
    assert f"Maine profile (a 997 accepts these):\n{FAULTY}:34: warning" in out
    assert out.endswith("3 sets, 2 accepted; 1 error, 1 warning\n")
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize(
    "args", [("--json", "validate", FAULTY), ("validate", FAULTY, "--json", "--explain")]
)
def test_validate_as_json(run, args):
    result = json.loads(run(*args)[1])
    assert result["sets"][1] == {"type": "814", "control": "0002", "accepted": False}
    assert [(f["level"], f["severity"], f["segment"], f["kind"]) for f in result["findings"]] == [
        ("set", "error", "BGN", "syntax"),
        ("set", "warning", "REF", "profile"),
    ]


def test_exit_statuses(run):
    Path("warned.x12").write_text(x12(ENROLL.replace("LDC", "UCB")))
    Path("letter.txt").write_text("Dear sir")
    assert run("validate", "warned.x12")[0] == 0
    assert run("validate", "warned.x12", "--strict")[0] == 1
    assert run("validate", "warned.x12", "--strict", "--codes", EXAMPLES / "codes.toml")[0] == 0
    assert run("validate", "letter.txt")[0] == 1
    assert run("validate", "absent.x12") == (2, "", "error: absent.x12: No such file or directory\n")


@pytest.mark.parametrize("toml", ["[codes.refusal]\nnope = '1'", "[refusal]\nno-history = '1'", "not toml"])
def test_a_bad_codes_file_is_named(run, toml):
    Path("codes.toml").write_text(toml)
    status, _, err = run("validate", FAULTY, "--codes", "codes.toml")
    assert (status, err.startswith("error: codes.toml: ")) == (2, True)


def test_validate_writes_the_acknowledgment_but_never_over_its_input(run):
    run("--now", "2022-03-10T09:00", "validate", FAULTY, "--ack", "ack.x12", "--ack-control", 10)
    assert run("validate", "ack.x12", "--ack", "ack.x12")[0] == 2
    assert Path("ack.x12").read_bytes() == (EXAMPLES / "997-partial.x12").read_bytes()


def test_validate_loads_no_database_web_or_pyx12():
    command = [sys.executable, "-X", "importtime", "-m", "edi_gateway", "validate", "-"]
    done = subprocess.run(command, input=x12(ENROLL), capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "transactions" in loaded
    assert not loaded & {"sqlalchemy", "sqlite3", "fastapi", "uvicorn", "paramiko", "pyx12"}


@pytest.mark.parametrize("path", SOUND_EXAMPLES, ids=lambda path: path.name)
def test_json_round_trips_byte_for_byte(run, path):
    Path("file.json").write_text(run("to-json", path)[1])
    assert run("from-json", "file.json") == (0, path.read_text(), "")


def test_money_in_json_is_a_string(run):
    result = json.loads(run("to-json", EXAMPLES / "820-cash.x12")[1])
    assert result["interchanges"][0]["groups"][0]["sets"][0]["document"]["total"] == "38.64"


def test_to_json_keeps_the_good_sets_and_says_what_it_left_out(run):
    status, out, err = run("to-json", FAULTY)
    sets = json.loads(out)["interchanges"][0]["groups"][0]["sets"]
    assert (status, [each["control"] for each in sets]) == (1, ["0001", "0003"])
    assert "line 15: BGN03" in err


def test_x12_that_the_document_cannot_hold_is_kept_and_never_silently_dropped():
    content = x12(ENROLL + "~REF*PC*LDC").encode()
    data = to_json(content)
    assert from_json(data) == content
    found = data["interchanges"][0]["groups"][0]["sets"][0]
    found["document"]["reference"] = "EDITED"
    with pytest.raises(X12Error, match="disagree"):
        from_json(data)
    del found["segments"]
    assert from_json(data) == x12(ENROLL.replace("PINE-1", "EDITED")).encode()


def test_the_least_json_that_enrolls():
    content = from_json((EXAMPLES / "enroll.json").read_text().encode("utf-16"))
    assert (EXAMPLES / "814-enroll-and-history.x12").read_bytes().startswith(content.partition(b"GE*1*1~")[0])
    assert_judges_accept(content)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"account"', '"acount"', "sets[0].document.items[0].acount: there is no such key"),
        ('"0100001"', "100001", "items[0].account: Input should be a valid string"),
        ('"2022-03-10",', '"2022-02-30",', "document.date"),
        ('"enroll"', '"enrol"', "items[0].action"),
        ('"PINE-1"', '""', "sets[0]: 814 cannot be written: BGN02"),
        ('"control": 1', '"control": -1', "interchanges[0]: ISA13"),
        ('"814"', '"850"', "groups[0].set_type"),
        ("{", "[" * 100_000, "not JSON"),
    ],
    ids=range(8),
)
def test_bad_json_is_refused_by_its_path(run, old, new, cause):
    Path("bad.json").write_text((EXAMPLES / "enroll.json").read_text().replace(old, new, 1))
    status, out, err = run("from-json", "bad.json")
    assert (status, out) == (1, "")
    assert cause in err


def test_pyx12s_own_command_takes_the_exported_maps(run):
    assert run("maps", "export", "maps")[0] == 0
    for path in *SOUND_EXAMPLES, FAULTY:
        Path(path.name).write_bytes(path.read_bytes())
    names = [path.name for path in (*SOUND_EXAMPLES, FAULTY)]
    command = [sys.executable, "-m", "pyx12.scripts.x12valid", "--map-path", "maps", *names]
    said = subprocess.run(command, capture_output=True, text=True, check=False).stderr
    assert [name for name in names if f"{name}: OK" not in said] == ["faulty.x12"]


def test_maps_codes_lists_the_codes_in_force(run):
    rows = json.loads(run("maps", "codes", "--json", "--codes", EXAMPLES / "codes.toml")[1])["codes"]
    assert {row["key"]: row["codes"] for row in rows}["codes.refusal.name-mismatch"] == ["A77"]
