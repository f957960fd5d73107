import json
import random
from dataclasses import replace
from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.transactions.files import ENROLL, SOUND_EXAMPLES, read, sets_of, wrapped, x12
from tests.transactions.judges import assert_judges_accept, pyx12_errors
from tests.transactions.strategies import DOCUMENTS, SAMPLE_SETS, mutated
from transactions import (
    Delimiters,
    Envelope,
    OutGroup,
    decoding,
    explain_body,
    from_json,
    load_profile,
    parse_body,
    to_json,
    validate,
    write_acknowledgment,
    write_body,
    write_interchange,
)
from transactions.neutral import segments_of
from transactions.profile_check import profile_problems

NOW = datetime(2022, 3, 10, 9)
ENVELOPE = Envelope(
    sender_qualifier="01",
    sender_id="006949002",
    receiver_qualifier="ZZ",
    receiver_id="PINE",
    control=7,
    at=NOW,
)


def written(document, delimiters=None):
    body = write_body(document)
    group = OutGroup(body.set_type, "006949002", "PINE", 7, [body.text])
    return write_interchange(ENVELOPE, delimiters or Delimiters(), groups=[group])


@pytest.mark.parametrize("set_type", DOCUMENTS)
@settings(max_examples=50)
@given(data=st.data())
def test_write_then_read_gives_the_same_document(set_type, data):
    document = data.draw(DOCUMENTS[set_type])
    content = written(document)
    (found,) = sets_of(content)
    assert parse_body(found.type, found.body) == document
    assert_judges_accept(content)
    as_json = json.dumps(to_json(content))
    assert '"segments": [[' not in as_json
    assert from_json(as_json) == content


@settings(max_examples=300)
@given(
    path=st.sampled_from(SOUND_EXAMPLES),
    marks=st.permutations("*>~|^:!\\_@\x1c\x1d\x1e\x1f\x07\t…§"),
    layout=st.sampled_from(["lines", "flat", "indented", "newline ends", "wrapped", "wrapped"]),
    width=st.integers(1, 140),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-32"]),
    chunk=st.sampled_from([1, 7, 100, 4096]),
)
def test_any_delimiters_and_wrapping_give_the_same_result(
    path, marks, layout, width, newline, encoding, chunk
):
    clean = path.read_text()
    element, component, terminator = marks[:3]
    ending = {"lines": terminator + newline, "indented": terminator + newline + "  ", "newline ends": newline}
    table = {"*": element, ">": component, "~": ending.get(layout, terminator), "\n": None}
    text = clean.translate(str.maketrans(table))
    text = wrapped(text, width, newline) if layout == "wrapped" else text
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(decoding, "CHUNK_BYTES", chunk)
        found = read((text * 3).encode(encoding))
    assert [replace(each, delimiters=None) for each in found] == [
        replace(read(clean)[0], delimiters=None)
    ] * 3


@settings(max_examples=150)
@given(name=st.text(max_size=90), marks=st.permutations("*>~|^:'?"))
def test_any_name_stays_one_valid_element(name, marks):
    document = parse_body("814", sets_of(x12(ENROLL))[0].body)
    content = written(replace(document, customer_name=name), Delimiters(*marks[:3]))
    (found,) = sets_of(content)
    assert found.accepted
    assert parse_body("814", found.body).items == document.items


def mutants(count, seed):
    chance = random.Random(seed)
    for _ in range(count):
        set_type, body = chance.choice(SAMPLE_SETS)
        yield x12(mutated(chance, set_type, body), set_type=set_type).encode()


def test_the_fast_check_never_accepts_what_pyx12_refuses():
    accepted = [content for content in mutants(3000, seed=1) if not sets_of(content)[0].findings]
    assert 500 < len(accepted) < 2500
    for content in accepted:
        assert not pyx12_errors(content), content.decode()


def test_a_damaged_set_is_explained_and_acknowledged_in_valid_x12():
    for content in mutants(600, seed=2):
        (interchange,) = read(content)
        (found,) = interchange.groups[0].sets
        assert found.accepted != any(each.severity == "error" for each in found.findings)
        assert explain_body(found.type, found.body)
        if found.type != "997":
            assert_judges_accept(write_acknowledgment(interchange, control=1, at=NOW))


def test_any_accepted_set_can_be_parsed_refused_and_sent_through_json():
    for content in mutants(2000, seed=3):
        (found,) = sets_of(content)
        if found.accepted:
            document = parse_body(found.type, found.body)
            again = from_json(json.dumps(to_json(content)))
            assert sets_of(again)[0].body == found.body if found.findings else again == content  # if trimmed
            for item in document.items if found.type == "814" else ():
                refusal = replace(item, action="refused", refuses=item.action, refusals=("not-understood",))
                answer = parse_body("814", write_body(replace(document, items=(refusal,))).text)
                assert (answer.items[0].action, answer.items[0].account) == ("refused", item.account)


def test_remembered_outlines_never_change_a_verdict():
    chance = random.Random(4)
    sound = [body for set_type, body in SAMPLE_SETS if set_type == "814"]
    for _ in range(15):
        content = x12(*sound, *(mutated(chance, "814", chance.choice(sound)) for _ in range(300))).encode()
        for quick, plain in zip(validate(content).sets, sets_of(content), strict=True):
            ids, segments = ("111111111", "006949002"), segments_of(plain.body)
            problems = profile_problems("814", segments, load_profile(), ids) if plain.accepted else []
            assert quick.accepted == plain.accepted
            assert [f.message for f in quick.findings] == [f.message for f in (*plain.findings, *problems)]


SOUND = x12(ENROLL, ENROLL).encode()
pieces = (
    st.binary(max_size=30)
    | st.sampled_from(
        [*SOUND.splitlines(keepends=True), SOUND, b"TA1*1*220310*0900*R*001~", b"~", b"*", b"ISA"]
    )
    | st.builds(lambda a, b: SOUND[a:b], st.integers(0, len(SOUND)), st.integers(0, len(SOUND)))
)


def survives(content):
    report = validate(content)
    assert report.findings or content.count(b"IEA")
    assert report.ok <= all(each.accepted for each in report.sets)
    for interchange in read(content):
        assert all("\0" not in each.body for group in interchange.groups for each in group.sets)
        if answer := write_acknowledgment(interchange, control=1, at=NOW):
            assert validate(answer).ok
    json.dumps(to_json(content))


@settings(max_examples=400)
@given(st.lists(pieces, max_size=25).map(b"".join))
def test_arbitrary_bytes_give_findings_and_never_a_crash(content):
    survives(content)


def test_nor_does_damage_to_any_byte_of_a_sound_file():
    chance = random.Random(5)
    for at in range(len(SOUND)):
        for byte in (b"", bytes([chance.choice(b"*~>\n \0^A9")]), chance.randbytes(1)):
            survives(SOUND[:at] + byte + SOUND[at + 1 :])
