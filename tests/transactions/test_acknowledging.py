"""Each fault, and the exact 997 or TA1 that X12 gives it."""

from datetime import datetime

import pytest

from tests.transactions.files import ENROLL, EXAMPLES, read, sets_of, shown, x12
from tests.transactions.judges import assert_judges_accept
from transactions import acknowledge, parse_body, ta1_for, validate, write_acknowledgment, write_body

NOW = datetime(2022, 3, 10, 9)
ONE, TWO = x12(ENROLL), x12(ENROLL, ENROLL)


def answer(content):
    (interchange,) = read(content)
    assert_judges_accept(write_acknowledgment(interchange, control=1, at=NOW))
    return shown(write_body(acknowledge(interchange.groups[0])).text)


@pytest.mark.parametrize(
    ("old", "new", "notes"),
    [
        ("*PINE-1*", "**", "AK3*BGN*2**8~AK4*2*127*1"),
        ("POWER*1*006949002", "POWER*1", "AK3*N1*3**8~AK4*4*67*2"),
        ("ASI*7*021", "ASI*7*021*ABC*X", "AK3*ASI*7**8~AK4*4**3"),
        ("ASI*7*021", "ASI*7*21", "AK3*ASI*7**8~AK4*2*875*4*21"),
        ("0100001", "1" * 31, "AK3*REF*9**8~AK4*2*127*5*" + "1" * 31),
        ("SAMP", "SA\x01MP", "AK3*N1*5**8~AK4*2*93*6"),
        ("SAMP", "SA>MP", "AK3*N1*5**8~AK4*2*93*6"),
        ("LDC", "LDC~AMT*DP*1,5", "AK3*AMT*11**8~AK4*2*782*6*1,5"),
        ("20220310", "20220229", "AK3*BGN*2**8~AK4*3*373*8*20220229"),
        ("LDC", "LDC~DTM*007****D8*20221301", "AK3*DTM*11**8~AK4*6*1251*8*20221301"),
        ("20220310", "20220310*2460", "AK3*BGN*2**8~AK4*4*337*9*2460"),
        ("P-1", "P-1**Z>1", "AK3*REF*8**8~AK4*4>1*128*4*Z"),
        ("13*PINE-1*20220310", "1*PINE-1*20221310", "AK3*BGN*2**8~AK4*1*353*4*1~AK4*3*373*8*20221310"),
        ("ASI*7*021", "ASI*7*021~ZZZ*1", "AK3*ZZZ*8**1"),
        ("BGN*13*PINE-1*20220310~", "", "AK3*BGN*2**3"),
        ("ASI*7*021", "ASI*7*021~ASI*7*021", "AK3*ASI*8**5"),
        ("ASI*7*021", "ASI*7*021~TDS*1", "AK3*TDS*8**6"),
        ("LDC", "LDC~ASI*7*021", "AK3*ASI*11**7"),
    ],
)
def test_a_segment_fault_refuses_its_set_alone(old, new, notes):
    expected = f"AK1*GE*1~AK2*814*0001~{notes}~AK5*R*5~AK2*814*0002~AK5*A~AK9*P*2*2*1"
    assert answer(x12(ENROLL.replace(old, new), ENROLL)) == expected


def test_a_loop_that_repeats_too_often():
    body = "BPT*52*H1*20220310" + "~N1*8S*X" * 6 + "~PTD*PM"
    assert "~AK3*N1*8**4~AK5*R*5~" in answer(x12(body, set_type="867"))


def test_elements_that_exclude_each_other():
    body = "BPT*52*H1*20220310~PTD*PM~QTY*QD*1*KH*ONE"
    assert "~AK3*QTY*4**8~AK4*4*61*10*ONE~" in answer(x12(body, set_type="867"))


@pytest.mark.parametrize(
    ("old", "new", "second"),
    [
        ("ST*814*0002", "ST*850*0002", "AK2*850*0002~AK5*R*1"),
        ("ST*814*0002", "ST*810*0002", "AK2*810*0002~AK5*R*1"),
        ("SE*11*0002~\n", "", "AK2*814*0002~AK5*R*2"),
        ("SE*11*0002", "SE*11*0003", "AK2*814*0002~AK5*R*3"),
        ("SE*11*0002", "SE*12*0002", "AK2*814*0002~AK5*R*4"),
        ("ST*814*0002", "ST**0002", "AK2*000*0002~AK5*R*6"),
        ("*0002", "*2", "AK2*814*0002~AK5*R*7"),
        ("*0002", "*0001", "AK2*814*0001~AK5*R*23"),
    ],
)
def test_a_fault_of_st_or_se(old, new, second):
    assert answer(TWO.replace(old, new)) == f"AK1*GE*1~AK2*814*0001~AK5*A~{second}~AK9*P*2*2*1"


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("GS*GE", "GS*PO", "AK1*PO*1~AK2*814*0001~AK5*R*1~AK9*R*1*1*0*1"),
        ("X*004010", "X*005010", "AK1*GE*1~AK2*814*0001~AK5*R*1~AK9*R*1*1*0*2"),
        ("GE*1*1~\n", "", "AK1*GE*1~AK9*R*1*1*0*3"),
        ("GE*1*1~", "GE*1*2~", "AK1*GE*1~AK9*R*1*1*0*4"),
        ("GE*1*1~", "GE*3*1~", "AK1*GE*1~AK9*R*3*1*0*5"),
        ("GE*1*1~", "REF*12*1~GE*1*1~", "AK1*GE*1~AK9*R*1*1*0"),
    ],
)
def test_a_fault_of_the_group_refuses_all_its_sets(old, new, expected):
    content = ONE.replace(old, new)
    assert answer(content) == expected
    assert not sets_of(content)[0].accepted
    assert ta1_for(read(content)[0]) is None


def test_a_type_or_version_we_do_not_trade_is_refused_by_name():
    for old, new, name in ("ST*814", "ST*850", "850"), ("X*004010", "X*005010", "005010"):
        (finding,) = validate(ONE.replace(old, new).encode()).findings
        assert (finding.level, finding.severity) == ("set", "error")
        assert name in finding.message


@pytest.mark.parametrize(
    ("old", "new", "verdict"),
    [
        ("*0*P*", "*1*P*", "A*000"),
        ("IEA*1*000000001", "IEA*1*000000002", "R*001"),
        ("*0*P*", "*2*P*", "R*019"),
        ("*0*P*", "*0*X*", "R*020"),
        ("IEA*1", "IEA*2", "R*021"),
        ("IEA*1", "SE*1*1~IEA*1", "R*022"),
        ("IEA*1*000000001~", "", "R*023"),
        ("*1*X*", "*A*X*", "R*024"),
        ("*P*>", "*P*A", "R*027"),
    ],
)
def test_a_ta1(old, new, verdict):
    (interchange,) = read(ONE.replace(old, new))
    assert shown(ta1_for(interchange)) == f"TA1*000000001*220310*0900*{verdict}"
    content = write_acknowledgment(interchange, control=5, at=NOW)
    assert_judges_accept(content)
    assert (b"ST*997" in content) == verdict.startswith("A") == interchange.groups[0].sets[0].accepted


def test_an_acknowledgment_is_never_acknowledged():
    ours = write_acknowledgment(read(ONE.replace("*0*P*", "*1*P*"))[0], control=1, at=NOW)
    for content in ours, ours.replace(b"*0*P*", b"*1*P*"), ours.replace(b"IEA*1", b"IEA*2"):
        assert write_acknowledgment(read(content)[0], control=2, at=NOW) is None


def test_the_answer_swaps_each_pair_of_ids_and_keeps_the_test_flag():
    theirs = (
        ONE.replace("01*111111111 ", "ZZ*VAN       ").replace("GE*111111111", "GE*PINE").replace("*P*", "*T*")
    )
    assert write_acknowledgment(read(theirs)[0], control=12, at=NOW).decode().splitlines()[:3] == [
        "ISA*00*          *00*          *01*006949002      *ZZ*VAN            "
        "*220310*0900*U*00401*000000012*0*T*>~",
        "GS*FA*006949002*PINE*20220310*0900*12*X*004010~",
        "ST*997*0001~",
    ]


@pytest.mark.parametrize(
    ("sent", "control", "expected"),
    [("814-enroll-and-history", 1, "997-accepted"), ("faulty", 10, "997-partial")],
)
def test_the_example_997s_are_the_answers_to_their_examples(sent, control, expected):
    (interchange,) = read((EXAMPLES / f"{sent}.x12").read_bytes())
    assert (
        write_acknowledgment(interchange, control=control, at=NOW)
        == (EXAMPLES / f"{expected}.x12").read_bytes()
    )


def test_a_partners_997_is_put_in_words():
    ack = parse_body("997", sets_of((EXAMPLES / "997-partial.x12").read_bytes())[0].body)
    assert (ack.accepted, ack.reason) == (False, "2 of 3 sets were accepted")
    assert [each.reason for each in ack.sets] == [
        "",
        'at segment 2, BGN03 is not a valid date ("20220230")',
        "",
    ]
