"""Files as partners' software really writes them."""

import csv
import io
import re
import tracemalloc

import pytest

from tests.transactions.files import ENROLL, ISA, ROOT, read, sets_of, shown, wrapped, x12
from transactions import decoding, limits, parse_body, read_interchanges, validate

CLEAN = x12(ENROLL, ENROLL)
PUBLIC = ROOT.parent / "shared" / "public-data" / "x12"

AS_CLEAN = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": ("\r\n" + CLEAN).encode("utf-16-le"),
    "leading blank lines": "\n \r\n\t\n" + CLEAN,
    "blank lines between segments": CLEAN.replace("\n", "\n\n"),
    "indented": CLEAN.replace("\n", "\n\t  "),
    "lines padded with spaces": "".join(f"{line:120}\n" for line in CLEAN.splitlines()),
    "padded lines with no terminator": "".join(f"{line[:-1]:120}\n" for line in CLEAN.splitlines()),
    "trailing NUL": CLEAN + "\0" * 300,
    "trailing Ctrl-Z": CLEAN + "\x1a",
    "no last terminator": CLEAN[:-2],
    "no last terminator, then Ctrl-Z": CLEAN[:-2] + "\r\n\x1a",
    "wrapped at 80": wrapped(CLEAN, 80, "\r\n"),
    "wrapped just before the ISA's terminator": wrapped(CLEAN, 105),
    "newline is the terminator": CLEAN.replace("~", ""),
    "newline is the terminator, indented": CLEAN.replace("~\n", "\r\n\r\n  "),
    "Windows-1252 terminator": CLEAN.replace("~", "…").encode("cp1252"),
}


@pytest.mark.parametrize("content", AS_CLEAN.values(), ids=AS_CLEAN)
def test_reads_as_the_clean_file(content):
    (found,), (clean,) = read(content), read(CLEAN)
    assert (found.accepted, found.complete, found.findings) == (True, True, [])
    assert (found.envelope, found.groups, found.digest) == (clean.envelope, clean.groups, clean.digest)
    assert [shown(each.body) for each in found.groups[0].sets] == [ENROLL, ENROLL]


def test_other_content_has_another_digest():
    assert read(CLEAN)[0].digest != read(CLEAN.replace("0100001", "0100002", 1))[0].digest


def test_an_unpadded_isa_is_read_with_a_warning():
    (found,) = read(re.sub(r" +\*", "*", CLEAN))
    assert found.accepted
    assert found.envelope == read(CLEAN)[0].envelope
    assert [(finding.severity, finding.segment) for finding in found.findings] == [("warning", "ISA")]


def test_each_interchange_has_its_own_delimiters():
    piped = CLEAN.translate(str.maketrans("*>~", "|:!"))
    content = CLEAN[:-2] + "\n\ufeff" + piped + CLEAN.replace("~", "") + CLEAN
    assert [each.delimiters.segment for each in read(content)] == ["~", "!", "\n", "~"]
    assert [each.accepted for each in sets_of(content)] == [True] * 8


@pytest.mark.parametrize("name", ["ISA", "ISAAC", "ISA-BELLA", "ISA:00:", "U", "IEA", "SE"])
def test_data_that_looks_like_an_envelope_is_data(name):
    text = x12(*[ENROLL.replace("SAMP", name)] * 3)
    for content in text, text.replace("\n", "").replace("8R*", "8R*\n"):
        assert [parse_body("814", each.body).customer_name for each in sets_of(content)] == [name] * 3


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_accents_are_folded_before_any_check(encoding):
    name = "Côté-O’Neil" + "é" * 49  # 60 characters, the most that N102 takes
    (found,) = sets_of(x12(ENROLL.replace("SAMP", name)).encode(encoding))
    assert parse_body("814", found.body).customer_name == "Cote-O'Neil" + "e" * 49


def test_a_line_may_break_inside_a_character():
    content = x12(ENROLL.replace("SAMP", "Côté")).encode().replace(b"\xc3", b"\xc3\r\n")
    assert parse_body("814", sets_of(content)[0].body).customer_name == "Cote"


def test_an_empty_segment_refuses_only_its_own_set():
    first, second = sets_of(CLEAN.replace("ASI*7*021~", "ASI*7*021~~", 1))
    assert (first.accepted, second.accepted) == (False, True)
    assert [(finding.line, "empty" in finding.message) for finding in first.findings] == [(9, True)]


def test_an_empty_segment_between_sets_is_a_warning():
    report = validate(CLEAN.replace("SE*11*0001~", "SE*11*0001~~").encode())
    assert [each.accepted for each in report.sets] == [True, True]
    assert [finding.severity for finding in report.findings] == ["warning"]


@pytest.mark.parametrize(
    "stray", ["IEA*1*000000009~\n", "Subject: your file\n", CLEAN[len(ISA) + 2 :], ISA[:50]]
)
def test_text_outside_an_interchange_is_reported_and_hides_nothing(stray):
    found = read(stray + CLEAN + stray + CLEAN)
    assert [(each.envelope is not None, each.accepted) for each in found] == [
        (False, False),
        (True, True),
    ] * 2
    assert found[0].findings[0].line == 1
    assert found[2].findings[0].line == (stray + CLEAN).count("\n") + 1


def test_a_file_cut_anywhere_is_incomplete_and_yields_no_accepted_set():
    for length in range(len(CLEAN) - 2):
        (found,) = read(CLEAN[:length])
        assert (found.accepted, found.complete) == (False, False)
        assert not any(each.accepted for group in found.groups for each in group.sets)


def test_an_interchange_after_one_cut_short_is_read():
    for length in range(1, len(CLEAN) - 2, 3):
        *before, last = read(CLEAN[:length] + CLEAN)
        assert last == read(CLEAN)[0]
        assert [each.accepted for each in before] == [False]


TA1 = "TA1*000000050*220309*1200*R*001~\n"


@pytest.mark.parametrize(
    "content",
    [f"{ISA}~{TA1}IEA*0*000000001~", CLEAN.replace("GS*", TA1 + "GS*"), CLEAN.replace("IEA", TA1 + "IEA")],
)
def test_a_ta1_alone_before_gs_or_after_ge(content):
    (found,) = read(content)
    assert found.accepted
    assert [ta1[:3] for ta1 in found.ta1s] == [(50, False, "the control numbers in ISA and IEA differ")]


@pytest.mark.parametrize("time", ["090059", "0900591", "09005912"])
def test_gs05_may_have_seconds_and_tenths(time):
    assert not validate(CLEAN.replace("*0900*1*X", f"*{time}*1*X").encode()).findings


def test_a_password_in_the_isa_is_never_shown():
    report = validate(CLEAN.replace("*00*          *01", "*01*SECRET*01").replace("*P*", "*X*").encode())
    assert report.findings
    assert "SECRET" not in repr(report.findings)


@pytest.mark.parametrize("chunk", [50, 128 * 1024])
@pytest.mark.parametrize("terminator", ["~\n", "\n"])
def test_a_finding_has_its_line_wherever_the_chunks_fall(monkeypatch, chunk, terminator):
    monkeypatch.setattr(decoding, "CHUNK_BYTES", chunk)
    text = "\n" + x12(*[ENROLL, ENROLL.replace("0100001", "9" * 31)] * 20).replace("~\n", terminator)
    lines = [number for number, line in enumerate(text.splitlines(), 1) if "9" * 31 in line]
    assert [finding.line for finding in validate(text.encode()).findings] == lines


def test_validate_holds_one_set_at_a_time():
    content = x12(*[ENROLL + ("~REF*ZZ**" + "X" * 80) * 300] * 400).encode()
    tracemalloc.start()
    assert validate(content).ok
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < len(content) / 5


class Pipe(io.RawIOBase):
    """Endless, and not seekable."""

    def read(self, size):
        return b"X" * size


def test_a_file_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(decoding, "MAX_FILE_BYTES", 500)
    for source in CLEAN.encode(), Pipe():
        *_, found = read_interchanges(source)
        assert not found.accepted
        assert "larger than the limit" in found.findings[0].message


def test_reading_stops_when_the_envelopes_are_hopeless():
    report = validate(f"{ISA}~{'GS~' * 1_000_000}".encode())
    assert "10,000 errors in its envelopes" in report.findings[-1].message


def test_too_many_sets_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ENVELOPES", 10)
    report = validate(x12(*[ENROLL] * 20).encode())
    assert not any(each.accepted for each in report.sets)
    assert "more than the limit" in report.findings[-1].message


@pytest.mark.parametrize(
    "excess", ["~REF*ZZ*" + "X" * 20_000, "~REF*ZZ*" + "X" * 900_000, "~N3*X" * 1_000_000]
)
def test_a_segment_or_set_past_its_limit_is_refused_alone(excess):
    first, second = sets_of(x12(ENROLL + excess, ENROLL))
    assert (first.accepted, second.accepted) == (False, True)
    assert "the limit" in first.findings[0].message


def test_findings_stop_at_the_limit_but_verdicts_do_not():
    report = validate(x12(*[ENROLL.replace("20220310", "20220332")] * 1100, ENROLL).encode())
    assert (len(report.findings), report.truncated) == (1000, True)
    assert [each.accepted for each in report.sets] == [False] * 1100 + [True]


def test_a_huge_set_still_has_its_first_fault_of_order_found():
    (found,) = sets_of(x12(ENROLL + "~REF*ZZ*1" * 100_000 + "~BGN*13*X*20220310"))
    assert [(finding.segment, finding.position) for finding in found.findings] == [("BGN", 100_011)]


def public_files():
    if not PUBLIC.exists():
        return [pytest.param(None, marks=pytest.mark.skip(reason="the public X12 files are absent"))]
    rows = csv.DictReader((PUBLIC / "SOURCES.tsv").read_text().splitlines(), delimiter="\t")
    return [pytest.param(row, id=row["file"]) for row in rows]


@pytest.mark.parametrize("row", public_files())
def test_other_peoples_files_yield_their_sets_and_envelope_verdict(row):
    report = validate((PUBLIC / row["file"]).read_bytes())
    assert ",".join(each.type for each in report.sets) == row["sets"]
    errors = [finding for finding in report.findings if finding.severity == "error"]
    faults = {(f.element, f.found) for f in errors if f.level != "set" or f.segment == "SE"}
    assert faults == set(re.findall(r"(\w+)='(\w+)'", row["envelope"]))
    assert all(each.accepted or each.findings for each in report.sets)
