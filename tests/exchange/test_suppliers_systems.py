"""The gateway against the ways in which suppliers' systems read and write."""

import re
from contextlib import closing
from decimal import Decimal

import pytest

from edi_gateway.basics.clock import Clock
from edi_gateway.desk.documents import document_story
from edi_gateway.exchange.archive import document_summaries
from edi_gateway.exchange.partners import partners_on_old_layout
from edi_gateway.exchange.showing import show_document
from edi_gateway.exchange.tables import InboundDocument
from edi_gateway.home.gateway import Gateway
from outbound.tables import OutboundDocument
from tests.project.first_release import make_home as made
from tests.project.first_release.command import unpack_home
from tests.support.market import BAKERY, HARDWARE, HOME, day
from tests.transactions.files import ENROLL, ISA, x12
from tests.transactions.judges import assert_judges_accept
from transactions.documents import Enrollment, Invoice, UsageHistory

sqlite_only = pytest.mark.sqlite_only

PINE = ENROLL + "~NM1*MQ*3~REF*RB*HOME1"
HARBOR = "BGN*13*H-1*20220301~N1*8S*VERSANT POWER*1*006949002~N1*SJ*HARBOR*9*2222222220001~LIN*1*SH*EL*SH*CE"
CHANGE = f"{HARBOR}~ASI*7*001~REF*12*{HARDWARE}"
A_MONTH = f"account,meter,start,end,kwh,reason\n{HOME},M1001,2022-01-14,2022-02-14,1010,history"


def send(market, *bodies, partner="pine", number=1, set_type="814"):
    content = x12(*bodies, set_type=set_type).replace("000000001", f"{number:09}")
    market.put(
        partner, (content if partner == "pine" else content.replace("*111111111", "*222222222")).encode()
    )
    market.run()


def answers(market, partner="pine"):
    return [item for document in market.received(partner, Enrollment) for item in document.items]


def file_of(market, set_type, partner="pine"):
    (path,) = (each for each in market.suppliers[partner].new_files() if each.stem.endswith(set_type))
    return path.read_text()


def ids_of(market, table, *where):
    with market.gateway.read() as work:
        return [each.id for each in work.all(table, *where)]


def remarks(market):
    return show_document(market.gateway, "in", ids_of(market, InboundDocument)[-1]).remarks


def as_that_supplier_read(text):
    """It keeps the last measure that it has seen, and stores that when it comes to an end date."""
    found, last = {}, None
    for name, *elements in (segment.strip().split("*") for segment in text.split("~")):
        if name == "MEA":
            last = elements
        elif name == "DTM" and elements[0] == "187":
            found[elements[1], last[3], last[6]] = Decimal(last[2])
    return found


@sqlite_only
def test_a_reader_that_keeps_the_last_measure_gets_every_quantity(market):
    market.load(
        "accounts", "account,name,district,rate,cycle,meter,icap_kw\n0100009,MILL,BHD,D-4,07,M9,280.5"
    )
    market.load(
        "reads",
        """
        account,meter,start,end,kwh,peak_kwh,shoulder_kwh,offpeak_kwh,peak_kw,shoulder_kw,offpeak_kw,reason
        0100009,M9,2021-12-14,2022-01-14,9000,4000,3000,2000,310,220,130,history
        0100009,M9,2022-01-14,2022-02-14,6000,3000,2000,1000,300,200,100,history
        """,
    )
    market.send("pine", market.request("pine", "history", "0100009", name="MILL"))
    market.run()
    text = file_of(market, "867")
    columns = [(unit, period) for unit in ("KH", "K1") for period in ("51", "42", "43", "41")]
    reads = {
        "20220114": (9000, 4000, 3000, 2000, 310, 310, 220, 130),
        "20220214": (6000, 3000, 2000, 1000, 300, 300, 200, 100),
    }
    assert as_that_supplier_read(text) == {
        (end, *column): quantity
        for end, row in reads.items()
        for column, quantity in zip(columns, row, strict=True)
    }
    assert all(
        f"\n{each}~" in text
        for each in ("PSA*93*ICAP TAG*280.5", "REF*BF*07", "REF*SPL**BHD", "REF*LO*LARGE")
    )
    assert_judges_accept(text.encode())


@sqlite_only
def test_a_migrated_partner_keeps_its_layout_until_it_is_switched(tmp_path):
    home = unpack_home(tmp_path)
    profile = home("partner", "show", "pine")["profile"]
    ids = profile["production"]

    def load_profile(more=""):
        (tmp_path / "pine.toml").write_text(
            f'id = "pine"\nname = "Pine"\nstatus = "production"\ndistricts = ["BHD"]\nduns = "{profile["duns"]}"\n'
            f'[production]\nisa_qualifier = "01"\nisa_id = "{ids["isa_id"]}"\ngs_id = "{ids["gs_id"]}"\n{more}'
        )
        home("partner", "add", tmp_path / "pine.toml")
        with closing(Gateway.open(home.folder, Clock())) as gateway, gateway.read() as work:
            return partners_on_old_layout(work)

    def newest_810():
        home("run")
        return [each for each in home.files_for("pine") if each.stem.endswith("810")][-1].read_text()

    assert load_profile() == sorted(made.PARTNERS)
    assert "REF*BE" not in newest_810()
    others = sorted(set(made.PARTNERS) - {"pine"})
    assert load_profile('[codes.layout]\npreset = "current"\n[codes.reference]\naccount = "Q5"') == others
    home.load("reads", made.READS, f"{made.CORRECTED},M5,2022-01-14,2022-02-14,500,,correction")
    assert re.search(r"REF\*Q5.*REF\*BE\*1~", newest_810(), re.DOTALL)
    assert load_profile() == others
    assert home("check") == {"ok": True, "problems": []}


def test_a_document_is_read_in_the_codes_that_it_was_written_in(market):
    market.load(
        "accounts",
        f"account,name,district,rate,cycle,meter,icap_kw\n{HOME},SAMPLE HOUSEHOLD,BHD,A,07,M1001,2.5",
    )
    market.ask("pine", "enroll", HOME)
    market.bill(HOME, "03-15", "04-14", 900)
    market.add_partner("pine", more='[codes.layout]\nicap-unit = "MW"\n[codes.reference]\naccount = "Q5"')
    market.received("pine")
    market.bill(HOME, "04-14", "05-16", 900)
    assert f"REF*Q5*{HOME}" in file_of(market, "810")
    market.assert_books_agree()
    (accepted,) = ids_of(market, OutboundDocument, OutboundDocument.kind == "814-4")
    assert ("ICAP tag", "2.5 kW") in document_story(market.gateway, "out", accepted).reading.facts


def test_an_enrollment_in_another_markets_forms(market):
    market.load("reads", A_MONTH)
    body = ENROLL.replace("SH*CE", "SH*CE*SH*HU").replace(HOME, f"000{HOME}")
    send(market, f"{body}~DTM*150*20220501~NM1*MQ*3~REF*MG*ALL~REF*RB*HOME1")
    accepted, history = market.received("pine")
    (item,) = accepted.items
    assert (item.action, item.account, item.effective) == ("enroll-accepted", HOME, day("05-16"))
    assert isinstance(history, UsageHistory) and history.request_reference == "PINE-1"
    assert (market.fees("pine", "2022-03"), remarks(market)) == ([("history", "1.00")], [])


@sqlite_only
def test_history_in_the_same_line_has_its_own_answer_unless_the_line_is_rejected(market):
    body = PINE.replace("SH*CE", "SH*CE*SH*HU")
    send(
        market, body.replace("8R*SAMP", "8R*WRON").replace(HOME, f"0{HOME}"), body.replace("PINE-1", "PINE-2")
    )
    assert [(item.refuses or item.action, item.refusals, item.account) for item in answers(market)] == [
        ("enroll", ("name-mismatch",), f"0{HOME}"),
        ("enroll-accepted", (), HOME),
        ("history", ("no-history",), HOME),
    ]


@sqlite_only
def test_what_could_mean_two_things_is_rejected(market):
    market.load("accounts", f"account,name,district,rate,cycle,meter\n0{BAKERY},SAMPLE TWIN,BHD,A,07,M7")
    twins, stripped = PINE.replace(HOME, f"00{BAKERY}"), PINE.replace(HOME, HOME[1:])
    two_dates = PINE.replace("~NM1", "~DTM*007*20220414~DTM*150*20220516~NM1")
    send(market, *(each.replace("PINE-1", f"R{n}") for n, each in enumerate((twins, stripped, two_dates))))
    assert [item.refusals for item in answers(market)] == [("no-such-account",)] * 2 + [("not-understood",)]


@sqlite_only
def test_a_date_that_is_passed_over_is_a_warning_on_the_document(market):
    send(market, PINE.replace("~NM1", "~DTM*00X*20220516~NM1").replace("8R*SAMP", "8R*SAMP "))
    assert [item.effective for item in answers(market)] == [day("03-15")]
    trimmed, unknown = remarks(market)
    assert "N102" in trimmed and '"00X"' in unknown


@sqlite_only
def test_a_cancel_needs_no_name_and_may_give_the_type_of_service(market):
    cancel = f"{HARBOR}~ASI*7*026~REF*12*{HARDWARE}~REF*PRT*A"
    market.ask("harbor", "drop", HARDWARE)
    send(market, cancel, partner="harbor")
    assert ([item.action for item in answers(market, "harbor")], remarks(market)) == (
        ["cancel-confirmed"],
        [],
    )
    market.ask("harbor", "drop", HARDWARE)
    send(market.at("03-21"), cancel.replace("H-1", "H-2"), partner="harbor", number=2)
    assert [item.refusals for item in answers(market, "harbor")] == [("no-drop-to-cancel",)]


@sqlite_only
def test_a_change_is_applied_whole_or_rejected(market):
    market.load("prices", "partner,code,effective,charge,price\nharbor,BIZ2,2022-01-01,kwh,0.08")
    number = "REF*TD*REF11~REF*11*H-33"
    halves = [
        f"{number}~NM1*MQ*3~REF*RB*BIZ2",
        f"{number}~REF*BLT*DUAL",
        f"{number}~REF*TD*N1BT",
        f"{number}~REF*TD*AMTDP~AMT*DP*95",
        f"{number}~REF*TD*AMTDP",
        f"{number}~AMT*DP*1",
        f"{number}~NM1*MQ*3~REF*TD*REFNH~REF*NH*A",
        f"{number}~NM1*MR*3~REF*TD*REFRB~REF*RB*BIZ2",
        "REF*11*H-33~REF*NR*Y",
    ]
    send(
        market,
        *(f"{CHANGE}~{each}".replace("H-1", f"R{n}") for n, each in enumerate(halves)),
        partner="harbor",
    )
    assert [item.refusals for item in answers(market, "harbor")] == [("not-understood",)] * len(halves)
    assert market.account(HARDWARE).supplier_account == "H-3"

    send(market, f"{CHANGE}~{number}~AMT*DP*0~NM1*MQ*3~REF*TD*REFRB~REF*RB*BIZ2", partner="harbor", number=2)
    assert [item.changes for item in answers(market, "harbor")] == [("supplier-account", "bill-code")]
    shown = market.account(HARDWARE)
    assert (shown.supplier_account, shown.services[0].bill_code) == ("H-33", "BIZ2")


@sqlite_only
@pytest.mark.parametrize(
    ("more", "changes"),
    [
        ("REF*BLT*DUAL~NM1*MQ*3~REF*TD*REFRB~REF*RB*BIZ2", ("bill-code", "billing-option")),
        ("REF*11*H-33~DTM*007*20220315~DTM*007*20220414~AMT*KC*0~NM1*MQ*3~REF*NH*b-1", ("supplier-account",)),
    ],
)
def test_a_change_that_the_first_release_applied_in_full_still_is(market, more, changes):
    send(market, f"{CHANGE}~{more}", partner="harbor")
    assert [(item.action, item.changes) for item in answers(market, "harbor")] == [
        ("change-accepted", changes)
    ]


@sqlite_only
def test_a_suppliers_tax_exemption_holds_until_the_cis_says_something_new(market):
    def after_feed(on, percent, effective=""):
        row = f"{HARDWARE},DEMO HARDWARE,BHD,B-1,07,M1003,{percent},{effective}"
        done = market.at(on).load(
            "accounts", f"account,name,district,rate,cycle,meter,tax_exempt_percent,effective\n{row}"
        )
        market.run()
        return len(done.problems), [item.tax_exempt_share for item in answers(market, "harbor")]

    exempt = f"{CHANGE}~REF*TD*AMTDP~AMT*DP*1"
    send(market.at("03-10"), exempt, partner="harbor")
    (item,) = answers(market, "harbor")
    assert (item.action, item.tax_exempt_share, item.effective) == ("change-accepted", 1, day("03-10"))
    assert "from 0% to 100% exempt" in market.exceptions("exemption-changed")[0].cause
    assert after_feed("03-11", "") == (1, [])
    market.bill(HARDWARE, "03-15", "04-14", 1000)
    (invoice,) = market.received("harbor", Invoice)
    assert (invoice.tax or 0, invoice.total > 0) == (0, True)
    assert after_feed("04-15", 100) == (0, [])
    assert after_feed("04-18", 0) == (0, [0])

    send(market.at("04-19"), exempt.replace("H-1", "H-2"), partner="harbor", number=2)
    assert [item.tax_exempt_share for item in answers(market, "harbor")] == [1]
    assert after_feed("04-20", 0, "2022-04-19") == (0, [0])
    market.assert_books_agree()


@pytest.fixture
def sent(market):
    """The control number of a file of two 814-4s."""
    market.send("pine", *(market.request("pine", "enroll", account) for account in (HOME, BAKERY)))
    market.run()
    return int(file_of(market, "814")[90:99])


def rejected(market):
    ids = ids_of(market, OutboundDocument, OutboundDocument.kind == "814-4")
    with market.gateway.read() as work:
        return [each.status == "refused" for each in document_summaries(work, "out", ids)]


@sqlite_only
@pytest.mark.parametrize(
    ("verdict", "documents", "kinds"),
    [
        ("AK2*814*0001~AK5*R*5~AK9*R*2*2*0", [True, True], ["document-refused", "file-refused"]),
        ("AK2*814*0001~AK5*A~AK9*P*2*2*0", [True, True], ["file-refused"]),
        ("AK9*A*2*2*1", [False, False], ["file-refused"]),
        ("AK9*A*1*1*1", [False, False], ["file-refused"]),
        ("AK2*814*0007~AK5*R*5~AK9*P*2*2*1", [False, False], ["file-refused"]),
        (
            "AK2*814*0001~AK3*N1*5**8~AK4*2*93*6*SAMPLE ~AK5*R*5~AK9*P*2*2*1",
            [True, False],
            ["document-refused"],
        ),
    ],
)
def test_a_997_counts_for_more_than_the_sets_that_it_lists(market, sent, verdict, documents, kinds):
    send(market, f"AK1*GE*{sent}~{verdict}", set_type="997")
    assert (rejected(market), sorted(each.kind for each in market.exceptions())) == (documents, kinds)


@sqlite_only
@pytest.mark.parametrize(
    ("ending", "kinds"),
    [
        ("R*006*~IEA*0", ["file-refused"]),
        ("R*006~IEA*1", ["envelope-refused", "file-refused"]),
        ("Q*006~IEA*0", ["unmatched-reply"]),
    ],
)
def test_a_faulty_ta1_is_never_answered(market, sent, ending, kinds):
    market.put("pine", f"{ISA}~TA1*{sent:09}*220301*0900*{ending}*000000001~".encode())
    market.run()
    assert sorted(each.kind for each in market.exceptions()) == kinds
    assert market.suppliers["pine"].new_files() == []


@sqlite_only
def test_a_vans_lines_raise_nothing_and_other_parties_in_the_gs_do(market):
    market.put("pine", f"$$ADD ID=BOX7\n{x12(PINE)}END OF BATCH\n".encode())
    market.run()
    assert ([item.action for item in answers(market)], market.exceptions()) == (["enroll-accepted"], [])
    content = market.interchange("pine", market.request("pine", "enroll", BAKERY))
    market.put("pine", content.replace(b"GE*111111111", b"GE*222222222"))
    market.run()
    assert [each.kind for each in market.exceptions()] == ["wrong-group-ids"]
    assert "222222222" in remarks(market)[0]


@pytest.mark.parametrize(("days", "answered"), [(30, 1), pytest.param(60, 0, marks=sqlite_only)])
def test_numbers_may_start_again_after_a_time_that_is_a_setting(new_market, days, answered):
    market = new_market(f"exchange.duplicate_days = {days}").with_sample()
    send(market, PINE)
    market.received("pine")
    send(market.at("04-04"), PINE)  # the very same file is never new
    send(market, PINE.replace(HOME, BAKERY).replace("8R*SAMP", "8R*EXAM"))
    assert [item.account for item in answers(market)] == [BAKERY] * answered
    assert [each.kind for each in market.exceptions()] == ["control-number-reused"] * (1 - answered)
