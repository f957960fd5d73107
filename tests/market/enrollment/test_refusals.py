"""814-6: every code, as it stands on the wire, and what a refusal may not do."""

import re
from dataclasses import replace
from typing import get_args

import pytest

from edi_gateway.exchange.partners import set_status
from edi_gateway.market.accounts.names import name_matches
from edi_gateway.market.accounts.tables import SupplyEvent
from tests.market.enrollment.premises import FARM, MILL, answer
from tests.support.market import BAKERY, HARDWARE, HOME
from tests.transactions.judges import assert_judges_accept
from transactions import load_profile
from transactions.documents import Party, Refusal, ServiceDetail

TWO_CODES = tuple(ServiceDetail(meter="BARN", bill_code=code) for code in ("HOME1", "HOME2"))
NO_SUCH_METER = (ServiceDetail(meter="M9", bill_code="HOME1"),)

# The codes expected; who asks what of which account; the request's details; and changes to its heading.
CASES = [
    ("86", "harbor cancel-drop", HARDWARE, {}, {}),
    ("101", "harbor customer-left", HARDWARE, {}, {}),
    ("101", "harbor change", HARDWARE, {}, {}),
    ("101", "harbor change", HARDWARE, {"changes": ("cycle",), "cycle": "08"}, {}),
    ("101", "harbor drop", HARDWARE, {"effective": "9999-12-31"}, {}),
    ("101", "pine enroll", HOME, {}, {"items": ()}),
    ("102", "pine enroll", HOME, {"supplier_account": None}, {}),
    ("102", "harbor change", HARDWARE, {"changes": ("supplier-account",)}, {}),
    ("103", "pine enroll", "0999999", {}, {}),
    ("103", "pine enroll", "100001", {"name": "SAMP"}, {}),  # never matched by guess
    ("103", "pine enroll", None, {}, {}),
    ("103", "pine drop", HARDWARE, {}, {}),
    ("103", "pine drop", HARDWARE, {"name": "WRONG"}, {}),
    ("103", "pine cancel-drop", HARDWARE, {}, {}),
    ("103", "pine change", HARDWARE, {"supplier_account": "MINE"}, {}),
    ("104", "pine enroll", HOME, {"name": "WRON"}, {}),
    ("104", "pine enroll", HOME, {}, {"customer_name": None}),
    ("104", "pine enroll", MILL, {"name": "WRON"}, {}),  # and not that it is inactive
    ("104", "pine enroll", BAKERY, {"name": "WRON"}, {}),  # nor that it is taken
    ("104", "pine history", HOME, {"name": "WRON"}, {}),
    ("104", "harbor drop", HARDWARE, {"name": "WRON"}, {}),
    ("107", "pine enroll", HOME, {"billing_option": "ESP"}, {}),
    ("107", "pine enroll", HOME, {"billing_option": None}, {}),
    ("107", "harbor change", HARDWARE, {"changes": ("billing-option",)}, {}),
    ("109", "pine enroll", HOME, {"code": "NONE"}, {}),
    ("109", "pine enroll", HOME, {"code": "BIZ1"}, {}),  # another supplier's
    ("109", "pine enroll", HOME, {"code": "DEMAND"}, {}),
    ("109", "pine enroll", HOME, {"services": ()}, {}),
    ("109", "pine enroll", HOME, {"services": NO_SUCH_METER}, {}),
    ("109", "pine enroll", FARM, {"services": TWO_CODES}, {}),
    ("109", "harbor change", HARDWARE, {"code": "DEMAND"}, {}),
    ("153", "pine enroll", HOME, {}, {"supplier": Party("HARBOR", "2222222220001")}),
    ("153", "pine enroll", HOME, {}, {"supplier": Party("PINE", "1111111110002")}),
    ("153", "pine enroll", HOME, {}, {"supplier": None}),
    ("154", "pine enroll", HOME, {}, {"utility": Party("ANOTHER", "999999999")}),
    (
        "154 102 107",
        "pine enroll",
        HOME,
        {"supplier_account": None, "billing_option": "X"},
        {"utility": None},
    ),
    ("164", "pine enroll", BAKERY, {}, {}),
    ("165", "pine enroll", "0300001", {"name": "NORTH"}, {}),
    ("165", "pine history", "0300001", {"name": "NORTH"}, {}),
    ("166", "harbor change", HARDWARE, {"code": "BIZ3"}, {}),
    ("167", "harbor enroll", HARDWARE, {}, {}),
    ("167", "harbor enroll", BAKERY, {}, {}),
    ("177", "pine enroll", MILL, {}, {}),
    ("178", "pine history", HOME, {}, {}),
    ("178", "pine interval-history", HOME, {}, {}),
]
# All that a refusal may hold: the parties, the request's own words and the reasons.
ALLOWED = re.compile(r"(ST|BGN|N1|LIN|ASI|SE)\*|REF\*(11|12|7G)\*|REF\*BF\*08$")


def events(market):
    with market.gateway.read() as work:
        return work.all(SupplyEvent)


def test_the_cases_cover_every_code():
    codes = load_profile().code["refusal"]
    assert {case[0] for case in CASES} >= {codes[refusal] for refusal in get_args(Refusal)}


def test_each_refusal_has_its_code_changes_nothing_and_reveals_nothing(town):
    town.load("accounts", "account,name,district,rate,cycle,meter\n0300001,NORTH FARM,MPD,A,07,M1")
    town.ask("harbor", "enroll", BAKERY)
    town.ask("harbor", "change", HARDWARE, code="BIZ2")
    before, requests = events(town), {}
    for codes, asked, account, details, heading in CASES:
        partner, action = asked.split()
        request = town.request(partner, action, account, **details)
        request = replace(replace(request, customer_name=request.customer_name[:4]), **heading)
        town.send(partner, request)
        requests[request.reference] = (codes, request)
    town.run()

    files = [path.read_bytes() for supplier in town.suppliers.values() for path in supplier.new_files()]
    for content in files:
        assert_judges_accept(content)
    for text in re.findall(r"ST\*814.*?\nSE\*", b"".join(files).decode(), re.DOTALL):
        segments = text.split("~\n")
        codes, request = requests.pop(segments[1].split("*")[6])
        assert " ".join(re.findall(r"REF\*7G\*A13\*(\d+)", text)) == codes, request
        assert [each for each in segments if not ALLOWED.match(each)] == []
        assert re.findall(r"N1\*8R\*(.*)~", text) in ([request.customer_name], [])
    assert requests == {}
    assert events(town) == before
    assert town.fees("pine", "2022-03") == []
    assert town.exceptions() == []


def test_a_duns_stands_for_its_duns_plus_four(market):
    request = replace(market.request("pine", "enroll", HOME), supplier=Party("PINE", "111111111"))
    market.send("pine", request)
    assert market.notices("pine")[0][0] == "enroll-accepted"


@pytest.mark.parametrize(
    ("status", "history"),
    [
        ("testing", "supplier-not-cleared"),
        ("history-only", "no-history"),
        ("suspended", "supplier-not-cleared"),
    ],
)
@pytest.mark.sqlite_only
def test_a_partners_status_decides_what_it_may_ask(market, status, history):
    """Ours. Whatever its status, a supplier may give up a customer of its own."""
    set_status(market.gateway, "harbor", status)
    assert answer(market, "harbor", "enroll", HOME) == ("supplier-not-cleared",)
    assert answer(market, "harbor", "change", supplier_account="NEW") == ("supplier-not-cleared",)
    assert answer(market, "harbor", "history") == (history,)
    assert answer(market, "harbor", "drop", HOME) == ("supplier-not-cleared",)
    assert answer(market, "harbor", "drop") == ("drop-confirmed", "03-15")
    assert answer(market, "harbor", "cancel-drop") == ("supplier-not-cleared",)


@pytest.mark.parametrize(
    ("given", "name", "matches"),
    [
        ("SAMP", "SAMPLE HOUSEHOLD", True),
        ("sample household", "SAMPLE HOUSEHOLD", True),
        ("SAM", "SAMPLE HOUSEHOLD", False),
        ("SAMPSON", "SAMPLE HOUSEHOLD", True),
        ("SAMSON", "SAMPLE HOUSEHOLD", False),
        ("JOHN SMITH", "JOHN A SMITH", True),
        ("ROSS AND SONS", "ROSS & SONS", True),
        ("CORNER STORE", "The Corner Store", True),
        ("THE CORNER", "Corner Store", True),
        ("THEO", "Theodore Farm", True),
        ("ODOR", "Theodore Farm", False),
        ("THE MILL", "The Market", False),
        ("THE C", "The Corner Store", True),
        ("LI W", "LI WU", True),
        ("HOUSEHOLD", "SAMPLE HOUSEHOLD", False),
        ("COTE", "Côté Café", True),
        ("OBRI", "O’Brien Boats", True),
        ("O'BR", "O’Brien Boats", True),  # the first four characters
        ("LEE", "Lee", True),
        ("LEE", "Lee Farm", True),
        ("LEE", "Leeward Farm", False),
        ("LEED", "Lee", False),
        ("3M P", "3M Plant", True),
        ("....", "SAMPLE HOUSEHOLD", False),
        ("", "SAMPLE HOUSEHOLD", False),
        (None, "SAMPLE HOUSEHOLD", False),
    ],
)
def test_a_name_matches_by_its_first_four_letters_or_all_of_a_shorter_one(given, name, matches):
    assert name_matches(given, name) is matches
