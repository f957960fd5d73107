"""What each set means, what cannot be written, and an operator's overrides."""

import re
from dataclasses import replace
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import get_args

import pytest

from tests.transactions.files import ENROLL, EXAMPLES, SOUND_EXAMPLES, read, sets_of, shown, x12
from tests.transactions.judges import assert_judges_accept, bots_errors, pyx12_errors
from tests.transactions.test_properties import ENVELOPE, written
from transactions import (
    Delimiters,
    OutGroup,
    X12Error,
    documents,
    explain_body,
    load_profile,
    parse_body,
    validate,
    write_body,
    write_interchange,
)
from transactions.documents import Address, InvoiceCharge, Measure, Party


def example(name, index=0):
    found = sets_of((EXAMPLES / f"{name}.x12").read_bytes())[index]
    return parse_body(found.type, found.body)


def parsed(body, set_type="814", profile=None):
    return parse_body(set_type, sets_of(x12(body, set_type=set_type))[0].body, profile)


def problems(body, set_type="814"):
    report = validate(x12(body, set_type=set_type).encode())
    assert report.ok
    assert all(finding.kind == "profile" for finding in report.findings)
    return [finding.message for finding in report.findings]


def body_of(name):
    return shown(sets_of((EXAMPLES / f"{name}.x12").read_bytes())[0].body)


@pytest.mark.parametrize("path", SOUND_EXAMPLES, ids=lambda path: path.name)
def test_each_example_is_faultless_and_is_what_we_would_write(path):
    content = path.read_bytes()
    assert not validate(content).findings
    assert_judges_accept(content)
    (interchange,) = read(content)
    (group,) = interchange.groups
    bodies = [write_body(parse_body(each.type, each.body)).text for each in group.sets]
    ours = OutGroup(group.sets[0].type, group.sender_id, group.receiver_id, group.control, bodies)
    assert write_interchange(interchange.envelope, Delimiters(), groups=[ours]) == content


def test_the_judges_can_refuse():
    content = (EXAMPLES / "faulty.x12").read_bytes()
    assert bots_errors(content)
    assert pyx12_errors(content)


def test_an_810s_money():
    invoice = example("810-consolidated")
    (service,) = invoice.services
    assert (str(invoice.total), str(invoice.tax), str(invoice.balance_before)) == ("96.88", "0.88", "0.00")
    assert [(str(c.amount), c.rate, c.quantity) for c in service.charges] == [
        ("60.00", Decimal("0.1"), 600),
        ("36.00", Decimal("0.12"), 300),
    ]
    assert service.measures == (Measure("kwh", Decimal(900)),)
    assert sum(charge.amount for charge in invoice.delivery) == Decimal("110.35")


def test_an_810_with_only_a_late_charge():
    charge = InvoiceCharge(kind="late-charge", amount=Decimal("0.58"))
    bare = {"services": (), "delivery": (), "tax": None}
    content = written(
        replace(example("810-consolidated"), total=charge.amount, account_charges=(charge,), **bare)
    )
    assert (
        b"C3*ACCOUNT~\nREF*12*0100001~\nREF*11*P-1~\nSLN*1**A~\nSAC*C**EU*LPC001*58~\nTDS*58~\nCTT*1~"
        in content
    )
    assert_judges_accept(content)


def test_a_returned_payment_is_negative_throughout():
    cash = example("820-cash")
    line = replace(cash.lines[0], kind="returned-payment", amount=Decimal("-0.50"))
    content = written(replace(cash, total=line.amount, lines=(line,)))
    assert b"BPR*I*-.5*C*ACH" in content
    assert b"RMR*12*0100001*AJ*-.5***72*-.5~" in content


def test_the_repeated_hour_in_november_is_two_intervals():
    ends = [each.end for each in example("867-intervals").services[0].intervals]
    assert ends == [datetime(2022, 11, 6, hour, tzinfo=UTC) for hour in (5, 6, 7)]


@pytest.mark.parametrize(
    ("rate", "text"),
    [
        ("1E+2", "100"),
        ("1E-7", ".0000001"),
        ("-0.00", "0"),
        ("0.0333333333333", ".033333333"),
        ("9.9999999999", "10"),
    ],
)
def test_a_price_is_written_plainly_and_to_fit(rate, text):
    charge = InvoiceCharge(kind="other", amount=Decimal(1), rate=Decimal(rate))
    assert f"MSC001*100***{text}~".encode() in written(
        replace(example("810-consolidated"), delivery=(charge,))
    )


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("810-consolidated", {"total": Decimal("96.89")}, "come to 96.88"),
        ("810-consolidated", {"tax": Decimal("0.885")}, "whole number of cents"),
        ("810-consolidated", {"balance_before": Decimal("NaN")}, "not an amount"),
        ("810-consolidated", {"account": "1" * 31}, "REF02 .* too long"),
        ("810-consolidated", {"delivery": (InvoiceCharge(kind="tip", amount=Decimal(1)),)}, "'tip'"),
        ("820-cash", {"total": Decimal(1)}, "come to 38.64"),
        ("820-cash", {"reference": ""}, "TRN02"),
        ("867-history", {"services": ()}, "PTD .* missing"),
    ],
)
def test_what_cannot_be_written_is_named(name, change, cause):
    with pytest.raises(X12Error, match=cause):
        write_body(replace(example(name), **change))


def test_users_text_stays_one_element():
    document = replace(
        parsed(ENROLL),
        supplier=Party("A*B>C~D\nÉ^", "111111111"),
        customer_name="X" * 59 + " YZ",
        address=Address("1 Rue d’Été", "B", "Maine", "04401"),
    )
    content = written(document)
    assert b"N1*SJ*A-B-C-D E*1*111111111~\nN1*8R*" + b"X" * 59 + b"~\nN3*1 Rue d'Ete~\nN4***04401~" in content
    assert_judges_accept(content)
    assert b"|A*B>C~D E|" in written(document, Delimiters("|", ":", "\n"))


@pytest.mark.parametrize(
    "marks", ["**~", "A>~", "*>.", "* ~", "\n>~", "*>…", ("**", ">", "~"), ("", ">", "~")]
)
def test_unusable_delimiters_are_refused(marks):
    with pytest.raises(X12Error, match="delimiter"):
        Delimiters(*marks)


@pytest.mark.parametrize("change", [{"sender_id": "X" * 16}, {"receiver_id": ""}, {"control": 10**9}])
def test_an_envelope_that_does_not_fit_is_refused(change):
    with pytest.raises(X12Error, match="ISA"):
        write_interchange(replace(ENVELOPE, **change), Delimiters())


def test_segments_are_read_by_qualifier_and_unused_x12_is_passed_over():
    body = (
        "BGN*13*PINE-1*20220310*0900*ET~N1*8R*SAMP~PER*IC**TE*2075550100~N1*BT*OTHER~"
        "N1*SJ*PINE*9*1111111110001**41~"
        "N1*8S*VERSANT POWER*1*006949002~LIN*1*SV*ELECTRIC*SH*CE~ASI*7*021~"
        "REF*BLT*LDC~REF*PC*LDC~REF*12*0100001~"
        "REF*11*P-1~DTM*129*20220301~AMT*7N*1"
    )
    assert parsed(body) == parsed(ENROLL)
    assert [re.search('found "(.*)"', each)[1] for each in problems(body)] == ["BT", "PC", "129", "7N"]


def test_the_forms_that_a_request_may_take():
    body = (
        ENROLL.replace("SH*CE~ASI*7*021", "SH*HU~ASI*7*029")
        + "~LIN*2*SH*EL*SH*CE*SH*SW~ASI*7*024~DTM*007****D8*20220325~LIN*3*SH*EL~ASI*7*026"
        + "~LIN*4*SH*GAS*SH*CE~ASI*7*021~LIN*5*SH*EL*SH*CE"
    )
    items = parsed(body).items
    assert [item.action for item in items] == ["history", "drop", "cancel-drop", "unknown", "unknown"]
    assert (items[1].effective, items[1].actual_read) == (date(2022, 3, 25), True)


@pytest.mark.parametrize("asked", ["SH*HU~ASI*7*029", "SH*XX~ASI*7*999"])
def test_a_refusal_echoes_what_was_asked(asked):
    request = parsed(ENROLL.replace("SH*CE~ASI*7*021", asked))
    (item,) = request.items
    refusal = replace(item, action="refused", refuses=item.action, refusals=("no-history",))
    text = shown(write_body(replace(request, items=(refusal,))).text)
    assert text.startswith("BGN*11*")
    assert asked.replace("*7*", "*U*") in text
    assert text.endswith("REF*7G*A13*178")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("ASI*7*021", "ASI*7*999", "code 101"),
        ("~REF*11*P-1", "", "code 102"),
        ("REF*12*0100001", "REF*12**0100001", "code 103"),
        ("~N1*8R*SAMP", "", "code 104"),
        ("LDC", "BOTH", 'expected LDC or DUAL, found "BOTH"'),
        ("*1*006949002", "*1*6949002", "a DUNS of 9"),
        ("LDC", "LDC~DTM*007****RD8*20220301-20220331", "DTM02"),
    ],
)
def test_a_profile_problem_is_a_warning_apart_from_syntax(old, new, words):
    (message,) = problems(ENROLL.replace(old, new))
    assert words in message


def test_a_tax_exempt_share_is_from_0_to_1():
    assert "from 0 to 1" in problems(ENROLL + "~AMT*DP*95")[0]


def test_totals_that_do_not_add_up_are_profile_problems():
    (message,) = problems(body_of("810-consolidated").replace("TDS*9688", "TDS*9600"), "810")
    assert "expected 9688" in message
    (message,) = problems(body_of("820-cash").replace("I*38.64", "I*38"), "820")
    assert "expected 38.64" in message


def test_a_partners_override_lies_over_the_markets():
    market = {"reference": {"account": "Q5"}, "billing-option": {"LDC": "ESP"}}
    profile = load_profile(
        market, {"billing-option": {"LDC": ["UCB", "ESP"]}, "action": {"enroll": "13 7 101 CE"}}
    )
    theirs = ENROLL.replace("REF*12", "REF*Q5").replace("LDC", "UCB").replace("*021", "*101")
    assert shown(write_body(parsed(ENROLL), profile).text) == theirs
    assert (
        parsed(theirs, profile=profile)
        == parsed(theirs.replace("UCB", "ESP"), profile=profile)
        == parsed(ENROLL)
    )
    assert not validate(x12(theirs).encode(), profile).findings
    assert parsed(theirs).items[0].action == "unknown"


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ({"refusals": {}}, "codes.refusals .* did you mean refusal"),
        ({"refusal": {"wrong": "1"}}, "codes.refusal.wrong"),
        ({"refusal": {"name-mismatch": 104}}, "codes.refusal.name-mismatch must be text"),
        ({"reference": {"account": "1*2"}}, "codes.reference.account: REF01"),
        ({"reference": {"account": "11"}}, "both '11'"),
        ({"action": {"enroll": "13"}}, "codes.action.enroll must be 4 codes"),
    ],
)
def test_a_bad_override_is_named(override, cause):
    with pytest.raises(X12Error, match=cause):
        load_profile(override)


@pytest.mark.parametrize(
    ("table", "literal", "uncoded"),
    [
        ("action", documents.Action, {"unknown"}),
        ("refusal", documents.Refusal, set()),
        ("change", documents.Change, set()),
        ("adjustment", documents.RemittanceKind, {"payment"}),
        ("period", documents.Period, set()),
    ],
)
def test_the_types_and_the_profile_name_the_same_meanings(table, literal, uncoded):
    assert set(get_args(literal)) - uncoded == set(load_profile().code[table])


def test_an_explanation_gives_names_meanings_and_faults_in_place():
    def explained(body, set_type="814"):
        segments = explain_body(set_type, sets_of(x12(body, set_type=set_type))[0].body)
        return {(each.designator, each.value): each for segment in segments for each in segment.elements}

    request = explained(ENROLL.replace("20220310", "20220230"))
    assert request["ASI02", "021"].meaning == "814-1, enroll"
    assert request["REF01", "12"].meaning == "The utility's account number"
    assert request["REF02", "LDC"].meaning.startswith("Consolidated")
    assert [(each.name, each.findings[0].code) for each in request.values() if each.findings] == [
        ("Date", "8")
    ]
    assert explained(body_of("810-consolidated"), "810")["TDS01", "9688"].meaning == "$96.88"
