"""Valid X12 and loadable accounts, however odd, get one valid answer each and stop nothing."""

import random
import re

import pytest

from edi_gateway.market.enrollment.drops import customer_drop
from edi_gateway.market.enrollment.moves import move
from tests.support.market import HARDWARE, HOME, day
from tests.transactions.judges import assert_judges_accept
from transactions.documents import Enrollment, UsageHistory

# One of each list is taken, in this order; an empty one leaves the segment out.
CHOICES = [
    ["N1*8S*VERSANT POWER*1*006949002"] * 9 + ["N1*8S**1*006949002", "N1*8S*V"],
    ["N1*SJ*HARBOR*9*2222222220001"] * 9 + [f"N1*SJ**9*{'2' * 80}"],
    ["N1*8R*DEMO"] * 6 + ["N1*8R*SAMP", "N1*8R**92*77", f"N1*8R*{'D' * 60}", "N1*8R*-", ""],
    ["LIN*1*SH*EL*SH*CE"] * 6
    + ["LIN**SV*EL", "LIN*1*SH*GAS*SH*CE", "LIN*1*SH*EL*SH*HU", "LIN*1*SH*EL*SH*CE*SH*SW"]
    + [f"LIN*{'9' * 20}*SH*EL*SH*{'X' * 48}"],
    ["ASI*7*021", "ASI*7*001", "ASI*7*024", "ASI*7*026", "ASI*7*066", "ASI*WQ*021", "ASI*U*024", ""],
    [f"REF*12*{HARDWARE}"] * 6 + [f"REF*12*{HOME}", f"REF*12**{'7' * 80}", "REF*12*' OR 1=1 --", ""],
    ["REF*11*H-3", f"REF*11*{'H' * 30}", f"REF*11**{'H' * 80}", "REF*11* H", ""],
    ["REF*BLT*LDC", "REF*BLT*DUAL", "REF*BLT*ldc", "REF*BLT**DUAL", ""],
    ["", "", "REF*TD*REFRB", "REF*TD*NONE", "REF*7G*A13*999", f"REF*7G**{'Z' * 80}", f"REF*SPL**{'Z' * 80}"],
    [
        "",
        "",
        "DTM*007*20220325",
        "DTM*007*18000101",
        "DTM*007*99991231",
        "DTM*007****D8*20220325",
        "DTM*007**0900",
    ],
    ["", "", f"AMT*KC*{'9' * 18}", "AMT*DP*-.00000000000000001"],
    [
        "",
        "NM1*MQ*3",
        "NM1*MQ*3~REF*RB*BIZ1",
        "NM1*MQ*3~REF*RB*biz1",
        'NM1*MQ*3~REF*RB*"\\',
        "NM1*MQ*3~REF*MG*X",
    ],
]


def test_every_odd_request_gets_one_valid_answer(market):
    chance, count = random.Random(4), 300
    market.read(HARDWARE, "01-14", "02-14", 900, reason="history")
    sets = []
    for number in range(1, count + 1):
        body = "~".join(filter(None, [f"BGN*13*ODD-{number}*20220301", *map(chance.choice, CHOICES)]))
        sets.append(f"ST*814*{number:04}~{body}~SE*{body.count('~') + 3}*{number:04}~")
    envelope = market.interchange("harbor", market.request("harbor", "drop", HARDWARE)).decode()
    market.put(
        "harbor", re.sub(r"(?s)ST\*814.*\nGE\*1", lambda _: f"{''.join(sets)}GE*{count}", envelope).encode()
    )
    market.run()

    assert market.exceptions("set-refused") == []
    answers = market.received("harbor", (Enrollment, UsageHistory))
    references = [each.request_reference for each in answers if each.request_reference]
    assert sorted(references) == sorted(f"ODD-{number}" for number in range(1, count + 1))
    for path in (market.home / "mailboxes/harbor/from-utility").glob("*.x12"):
        assert_judges_accept(path.read_bytes())


@pytest.mark.sqlite_only
def test_every_kind_of_notice_is_valid_x12_whatever_the_account_holds(market):
    def load(name, meter):
        row = f"9,{name},BHD,B-1,07,{meter},{'ROAD~' * 40},X,Maine,1,9999999.999,33.3333,yes"
        headings = "address,city,state,zip,icap_kw,tax_exempt_percent,budget_plan"
        market.load("accounts", f"account,name,district,rate,cycle,meter,{headings}\n{row}")

    load("Ærø*Œuvre>" * 20, "M" * 30)
    for action, details in [
        ("enroll", {}),
        ("change", {"supplier_account": "N"}),
        ("drop", {"effective": "04-20"}),
        ("cancel-drop", {}),
    ]:
        assert market.ask("pine", action, "9", name="AERO", **details).refusals == ()
    load("北京", "M2")
    customer_drop(market.gateway, "9")
    move(market.gateway, HARDWARE, "9", day("03-21"))
    assert [action for action, _, _ in market.notices("pine")] == ["change", "customer-left"]
    assert market.notices("harbor") == [("moved", "9", day("03-21"))]
    for path in (market.home / "mailboxes").glob("*/from-utility/*.x12"):
        assert_judges_accept(path.read_bytes())
