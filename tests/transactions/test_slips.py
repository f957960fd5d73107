"""Slips in partners' files that must cost nobody a document."""

import pytest

from tests.transactions.files import ENROLL, ISA, read, sets_of, shown, x12
from transactions import acknowledge, parse_body, ta1_for, validate

pytestmark = pytest.mark.sqlite_only

ONE = x12(ENROLL)
NEXT = ONE.replace("000000001", "000000002").replace("*1*X*", "*2*X*").replace("GE*1*1", "GE*1*2")


def findings(content):
    return [(each.severity, each.element or each.segment) for each in validate(content.encode()).findings]


@pytest.mark.parametrize(
    ("value", "element"),
    [
        ("8R*SAMP", "N102"),
        ("PINE-1", "BGN02"),
        ("PINE-1*20220310", "BGN03"),
        ("ASI*7*021", "ASI02"),
        ("ST*814*0001", "ST02"),
        ("SE*11", "SE01"),
        ("GS*GE*111111111", "GS02"),
    ],
)
def test_a_value_that_ends_in_spaces_is_trimmed(value, element):
    content = ONE.replace(value, f"{value}  ")
    (group,) = read(content)[0].groups
    assert (shown(group.sets[0].body), acknowledge(group).status) == (ENROLL, "accepted")
    assert findings(content) == [("warning", element)]


def test_a_value_of_spaces_alone_is_no_value():
    assert shown(sets_of(ONE.replace("*SAMP", "*SAMP*  "))[0].body) == ENROLL
    assert findings(ONE.replace("PINE-1", "  ")) == [("error", "BGN02")]


@pytest.mark.parametrize("copy", ["SAMPLE ", "SA>MP", "SA^MP", "SA*MP", "X" * 120])
def test_a_997_is_read_whatever_its_copy_of_the_bad_value(copy):
    body = f"AK1*GE*2~AK2*814*0001~AK3*N1*5**8~AK4*2*93*6*{copy}~AK5*R*5~AK9*P*2*2*1"
    content = x12(body, set_type="997")
    assert not parse_body("997", sets_of(content)[0].body).sets[0].accepted
    assert findings(content) == [("warning", "AK404")]


def test_a_997_whose_counts_no_ak5_explains():
    assert findings(x12("AK1*GE*2~AK9*A*5*5*3", set_type="997")) == [("warning", "AK904")]


@pytest.mark.parametrize("tail", ["R*006*", "R*006*X", "R", "R*6", "R *006 "])
def test_a_malformed_ta1_is_read_and_never_answered(tail):
    (found,) = read(f"{ISA.replace('*0*P', '*1*P')}~TA1*000000050*220309*1200*{tail}~IEA*0*000000001~")
    assert ([ta1[:2] for ta1 in found.ta1s], ta1_for(found)) == ([(50, False)], None)
    assert {each.severity for each in found.findings} == {"warning"}


def test_an_unreadable_ta1_is_not_answered_and_rejects_nothing():
    assert ta1_for(read(f"{ISA}~TA1*X~IEA*1*000000001~")[0]) is None
    (found,) = read(content := ONE.replace("GS*", "TA1*X~GS*"))
    assert (ta1_for(found), found.groups[0].sets[0].accepted) == (None, True)
    assert findings(content) == [("error", "TA1")]


def test_a_control_number_that_repeats_within_a_file():
    assert findings(ONE + NEXT) == []
    assert findings(ONE + NEXT.replace("000000002", "000000001")) == [("warning", "ISA13")]
    group = ONE[ONE.index("GS*") : ONE.index("IEA")]
    assert findings(ONE.replace("IEA*1", f"{group}IEA*2")) == [("warning", "GS06")]


def test_gs_ids_that_name_other_parties():
    content = ONE.replace("GE*111111111*006949002", "GE*222222222*999999999")
    assert findings(content) == [("warning", "GS02"), ("warning", "GS03")]
    assert findings(ONE.replace("GE*111111111", "GE*1111111110001")) == []


@pytest.mark.parametrize("terminator", ["~", ""])
def test_a_vans_header_and_trailer_are_passed_over(terminator):
    content = "".join(f"$$ADD ID=BOX7\n{each}*** END OF BATCH ***\n" for each in (ONE, NEXT))
    report = validate(content.replace("~", terminator).encode())
    assert (report.ok, [each.accepted for each in report.sets]) == (True, [True, True])
    assert len(report.findings) == 3 and "BOX7" in report.findings[0].message


def test_a_vans_header_hides_no_broken_interchange():
    headless = "$$ADD ID=BOX7\n" + ONE[len(ISA) + 2 :]
    assert findings(headless + NEXT) == findings(NEXT + headless) == [("error", "ISA")]
    assert findings("$$ADD ID=BOX7\nEND OF BATCH\n") == [("error", "ISA")]
