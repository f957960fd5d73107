"""Each choice of layout, and the forms that other systems write."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from maps.profile import choices
from tests.transactions.files import ENROLL, shown, x12
from tests.transactions.judges import assert_judges_accept
from tests.transactions.test_documents import body_of, example, parsed, problems
from transactions import X12Error, load_profile, parse_body, to_json, validate, write_body
from transactions.documents import Measure

pytestmark = pytest.mark.sqlite_only

PARTIES = "N1*8S*VERSANT POWER*1*006949002~N1*SJ*PINE*9*1111111110001"
HISTORY = f"BPT*52*H1*20220310~{PARTIES}~REF*12*0100001~PTD*PM"
DATES = "DTM*186*20220114~DTM*187*20220214"
CHANGE = ENROLL.replace("7*021", "7*001").replace("~REF*BLT*LDC", "")
EXAMPLES = {"810": ("810-consolidated", 0), "814": ("814-accept-and-refuse", 1), "867": ("867-history", 0)}


def text_of(document, **layout):
    profile = load_profile({"layout": {key.replace("_", "-"): value for key, value in layout.items()}})
    return shown(write_body(document, profile).text)


def measures_in(loops):
    (period,) = parsed(f"{HISTORY}~{loops}", "867").services[0].periods
    return period.measures


@pytest.mark.parametrize(
    ("key", "value"), [(key, value) for key, each in choices().items() for value in each.choices]
)
def test_every_choice_is_valid_x12_and_reads_back_under_the_usual_layout(key, value):
    profile = load_profile({"layout": {key: value}})
    for set_type in (each for each in EXAMPLES if each in choices()[key].means.partition(":")[0]):
        document = example(*EXAMPLES[set_type])
        body = write_body(document, profile).text
        content = x12(shown(body), set_type=set_type).encode()
        assert_judges_accept(content)
        assert validate(content).findings == []
        if value != "none":
            assert parse_body(set_type, body, profile if key == "icap-unit" else None) == document


def test_the_first_releases_867_has_one_loop_for_a_period_and_nothing_of_the_account():
    assert text_of(example("867-history"), preset="first-release").endswith(
        "*PINE-11~N1*8S*VERSANT POWER*1*006949002~N1*SJ*PINE SAMPLE ENERGY*9*1111111110001~N1*8R*EXAMPLE BAKERY~"
        "REF*11*P-2~REF*12*0100002~PTD*PM~REF*MG*M1002~REF*NH*M-2~"
        f"QTY*QD*4200*KH~MEA*AN**4200*KH***51~MEA*AN**31.5*K1***51~{DATES}"
    )


@pytest.mark.parametrize(("preset", "times", "flagged"), [("current", 4, True), ("first-release", 1, False)])
def test_an_810_repeats_its_accounts_in_each_of_three_it1_loops(preset, times, flagged):
    text = text_of(example("810-consolidated"), preset=preset)
    assert (text.count("REF*12*0100001~REF*11*P-1"), "REF*BE" in text) == (times, flagged)


@pytest.mark.parametrize(
    ("estimated", "change", "code"),
    [(False, {}, 0), (True, {}, 2), (True, {"final": True}, 4), (True, {"final": True, "cancels": "B1"}, 1)],
)
def test_an_810s_activity_code(estimated, change, code):
    invoice = example("810-consolidated")
    service = replace(invoice.services[0], measures=(Measure("kwh", Decimal(900), "total", estimated),))
    assert f"REF*BE*{code}~N1" in text_of(replace(invoice, services=(service,), **change))


def test_an_activity_code_alone_marks_a_cancel_a_final_bill_or_an_estimate():
    def flagged(code):
        return body_of("810-consolidated").replace("REF*BE*0", f"REF*BE*{code}")

    assert parsed(flagged("1~REF*OI*B0"), "810").cancels == "B0"
    assert "read as a cancel" in problems(flagged("1~REF*OI*B0"), "810")[0]
    assert parsed(flagged(4), "810").final
    assert parsed(flagged(2), "810").services[0].measures[0].estimated


def test_the_tag_in_mw_the_load_zone_and_the_reason_in_ref02():
    profile = load_profile({"layout": {"icap-unit": "MW"}, "district": {"BHD": "ME"}})
    accepted = example("814-accept-and-refuse")
    accepted = replace(accepted, items=(replace(accepted.items[0], capacity_tag=Decimal("28.4")),))
    for document, tag in ((accepted, "AMT*KC*.0284~"), (example("867-history"), "PSA*93*ICAP TAG*.0284~")):
        body = write_body(document, profile)
        assert tag in shown(body.text) and "REF*SPL**ME~" in shown(body.text)
        assert parse_body(*body, profile) == document
    assert text_of(example("814-accept-and-refuse", 1), refusal_element="REF02").endswith("~REF*7G*104")


@pytest.mark.parametrize(
    ("layout", "cause"),
    [
        ({"icap-units": "MW"}, "did you mean icap-unit"),
        ({"icap-unit": "GW"}, 'must be "kW" or "MW"'),
        ({"icap-unit": ["kW", "MW"]}, "icap-unit must be"),
        ({"history-cycle": ["none", "service"]}, "a list of places"),
        ({"invoice-accounts": []}, "invoice-accounts must be"),
        ({"preset": 1}, "preset must be"),
    ],
)
def test_a_bad_choice_is_named(layout, cause):
    with pytest.raises(X12Error, match=cause):
        load_profile({"layout": layout})


def test_an_override_from_the_first_release_may_use_a_code_that_now_has_a_meaning():
    profile = load_profile({"reference": {"rate": "LO"}, "reading": {"actual": "AE"}})
    body = write_body(example("867-history"), profile)
    (service,) = parse_body(*body, profile).services
    assert shown(body.text).count("REF*LO") == 1
    assert (service.rate, service.periods[0].measures[0].estimated) == ("M-2", False)


@pytest.mark.parametrize(
    ("loops", "expected"),
    [
        ("QTY*87*5*KH", [Measure("kwh", 5, generated=True)]),
        ("QTY*9H*5*KH~MEA**PRQ*5*KH", [Measure("kwh", 5, estimated=True, generated=True)]),
        ("QTY*QD*5*KH~MEA*AE*PRQ*5*KH", [Measure("kwh", 5, estimated=True)]),
        ("QTY*QD*5*KH~MEA*AA*PRQ*7*K4", [Measure("kwh", 5), Measure("kva", 7)]),
        (f"QTY*QD*5*KH~{DATES}~QTY*QD*7*K1", [Measure("kwh", 5), Measure("kw", 7)]),
    ],
)
def test_another_utilitys_867_keeps_its_quantities(loops, expected):
    assert list(measures_in(f"{loops}~{DATES}")) == expected
    assert problems(f"{HISTORY}~{loops}~{DATES}", "867") == []


def test_to_json_keeps_a_cancel_and_warns_of_what_it_leaves_out():
    body = HISTORY.replace("BPT*52", "BPT*01") + f"~QTY*77*9*KH~{DATES}~QTY*QD*5*KH~MEA*AA**3*K7~{DATES}"
    result = to_json(x12(body, set_type="867").encode())
    document = result["interchanges"][0]["groups"][0]["sets"][0]["document"]
    assert document["purpose"] == "cancel"
    assert [m["quantity"] for p in document["services"][0]["periods"] for m in p["measures"]] == ["5"]
    assert all(any(f'"{code}"' in each for each in result["warnings"]) for code in ("77", "K7"))


@pytest.mark.parametrize(
    ("name", "old", "new", "element"),
    [
        ("814-drop", "DTM*007", "DTM*00X", "DTM01"),
        ("814-drop", "SH*CE", "SH*CE*SH*MI", "LIN07"),
        ("814-drop", "EL*SH", "EL*ZZ", "LIN04"),
        ("814-drop", "POWER*1*", "POWER*ZZ*", "N103"),
        ("814-drop", "REF*11", "REF*PRT*L~REF*11", "REF02"),
        ("810-consolidated", "PR*00", "PR*17", "BIG08"),
        ("810-consolidated", "ENC001", "XYZ001", "SAC04"),
        ("810-consolidated", "REF*BE*0", "REF*BE*9", "REF02"),
        ("820-cash", "*ACH*", "*FWT*", "BPR04"),
        ("820-no-cash", "*CS*", "*A1*", "RMR07"),
        ("824-refusal", "TED*848", "TED*024", "TED01"),
        ("867-history", "ICAP TAG", "NITS TAG", "PSA02"),
        ("867-intervals", "*ED", "*PD", "DTM04"),
    ],
)
def test_an_unknown_code_is_accepted_with_a_warning(name, old, new, element):
    report = validate(x12(body_of(name).replace(old, new, 1), set_type=name[:3]).encode())
    assert report.sets[0].accepted
    assert [(each.severity, each.element) for each in report.findings] == [("warning", element)]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (ENROLL + "~DTM*151*20221231", "DTM*151"),
        (ENROLL + "~AMT*DP*1", "AMT*DP"),
        (ENROLL + "~REF*MG*M1", "REF*MG"),
        (ENROLL + "~NM1*MQ*3~REF*NH*A", "REF*NH"),
        (ENROLL.replace("SH*CE", "SH*CE*SH*SW"), "Only a drop"),
        (ENROLL.replace("~N1*8R", "~DTM*007*20220516~N1*8R"), "DTM*007"),
        (ENROLL + "~DTM*007*20220516~DTM*150*20220615", "code 101"),
        (ENROLL + "~REF*12*0100002", "code 101"),
        (CHANGE + "~DTM*007*20220516", "DTM*007"),
        (CHANGE + "~NM1*MQ*3~REF*TD*REFNH", "code 101"),
        (CHANGE + "~AMT*DP*1", "tax exemption"),
    ],
)
def test_what_a_request_says_in_vain_is_a_warning(body, words):
    (message,) = problems(body)
    assert words in message


def test_a_start_date_a_history_pair_and_all_meters():
    body = ENROLL.replace("SH*CE", "SH*CE*SH*HU") + "~DTM*150*20220516"
    body += "~NM1*MQ*3~REF*MG*ALL~REF*RB*A~NM1*MQ*3******32*ALL~NM1*MQ*3******32*M2~REF*RB*B"
    (item,) = parsed(body).items
    assert (item.effective, item.also_asks, item.actual_read) == (date(2022, 5, 16), ("history",), False)
    assert [(each.meter, each.bill_code) for each in item.services] == [
        (None, "A"),
        (None, None),
        ("M2", "B"),
    ]
    assert problems(body) == []
