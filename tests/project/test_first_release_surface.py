"""Programs written against the first release keep working. Never edit `surface.json` to make this pass."""

import json

import pytest

from tests.project.first_release import surface

RECORDED = json.loads(surface.FILE.read_text())


@pytest.mark.parametrize("area", RECORDED)
def test_nothing_is_removed_renamed_or_newly_required(area, tmp_path):
    assert surface.breaks(RECORDED[area], surface.survey(area, tmp_path)) == []


def test_the_record_has_the_keys_of_each_command_that_prints_json():
    takes_json = {name for name, facts in RECORDED["commands"].items() if "--json" in facts}
    assert takes_json - {f"edi-gateway {name}" for name in RECORDED["json_keys"]} == {
        "edi-gateway",
        "edi-gateway alerts test",  # its keys are the channels that are set up
        "edi-gateway certification promote",  # it prints what `certification show` does
        "edi-gateway move-to-postgres",  # test_first_release_data holds its keys
    }


@pytest.mark.parametrize(
    ("current", "expected"),
    [
        ({"drop": ["--on", "--meter", "requires --on"], "move": ["requires --to"]}, []),
        ({"drop": ["--on"]}, []),
        ({"leave": ["--on", "requires --on"]}, ["drop is gone"]),
        ({"drop": ["--date"]}, ["drop has lost: --on"]),
        ({"drop": ["--on", "--why", "requires --why"]}, ["drop now requires --why"]),
    ],
    ids=["added", "made optional", "part renamed", "fact renamed", "newly required"],
)
def test_what_counts_as_a_break(current, expected):
    assert surface.breaks({"drop": ["--on", "requires --on"]}, current) == expected
