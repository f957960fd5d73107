"""What arrives in a mailbox: every good item is acted on once, and every bad one is kept and explained."""

import re

import pytest

from edi_gateway.daily.exception_handling import close, retry
from edi_gateway.exchange.intake import content_of
from edi_gateway.exchange.tables import InboundFile
from tests.support.market import BAKERY, HARDWARE, HOME
from tests.transactions.judges import assert_judges_accept
from transactions import read_interchanges
from transactions.documents import Acknowledgment, Enrollment


def enrolling(market, *accounts, partner="pine", **options):
    requests = [market.request(partner, "enroll", account) for account in accounts]
    return market.interchange(partner, *requests, **options)


def answers(market, partner="pine"):
    return [(i.action, i.account) for d in market.received(partner, Enrollment) for i in d.items]


def supplier_in_april(market, account):
    return market.at("04-01").account(account).supplier


def new_files(market, partner="pine"):
    return [path.read_text() for path in market.suppliers[partner].new_files()]


@pytest.mark.parametrize(
    "content", [b"Dear utility,\nplease enroll us.", b"%PDF-1.7\x00\xff\xfe", b"ISA*00", b""]
)
def test_a_file_that_is_not_x12_is_kept_and_stops_no_other(market, content):
    market.put("pine", content, "letter.txt")
    market.put("pine", enrolling(market, HOME))
    market.run()
    (trouble,) = market.exceptions()
    assert (trouble.kind, trouble.partner) == ("unreadable-file", "pine")
    assert "pine/letter.txt" in trouble.cause
    assert answers(market) == [("enroll-accepted", HOME)]
    with market.gateway.read() as work:
        assert content_of(work.get(InboundFile, trouble.inbound_file_id)) == content
    assert list((market.home / "mailboxes/pine/to-utility").iterdir()) == []


def test_a_bad_set_among_good_ones_is_refused_alone(market):
    content = enrolling(market, HOME, BAKERY, HARDWARE)
    market.put("pine", content.replace(b"BGN*13*REQ-2*20220301", b"BGN*13*REQ-2*20220231"))
    market.run()
    came = market.suppliers["pine"].receive()
    (ack,) = [d for d in came if isinstance(d, Acknowledgment)]
    assert (ack.status, ack.sets_received, ack.sets_accepted) == ("partial", 3, 2)
    (refused,) = [each for each in ack.sets if not each.accepted]
    assert (refused.control, refused.segments[0].segment, refused.segments[0].elements[0].code) == (
        "0002",
        "BGN",
        "8",
    )
    assert [d.items[0].account for d in came if isinstance(d, Enrollment)] == [HOME, HARDWARE]
    (trouble,) = market.exceptions()
    assert trouble.kind == "set-refused" and "20220231" in trouble.cause


def test_a_second_run_sends_nothing(market):
    market.put("pine", enrolling(market, HOME))
    market.run()
    assert len(new_files(market)) == 2  # the 997 and the 814-4
    market.run()
    assert new_files(market) == []


def test_an_unknown_sender_is_named_and_read_once_it_is_a_partner(market):
    market.put(
        "pine",
        enrolling(market, HOME)
        .replace(b"*111111111", b"*333333333")
        .replace(b"*3333333330001", b"*1111111110001"),
    )
    market.run()
    (trouble,) = market.exceptions()
    assert trouble.kind == "unknown-sender" and "01/333333333" in trouble.cause
    assert new_files(market) == []
    assert retry(market.gateway, [trouble.id])[0].resolved_at is None

    market.add_partner("pine", ('_id = "111111111"', '_id = "333333333"'))
    market.run()
    assert answers(market) == [("enroll-accepted", HOME)]
    assert market.exceptions() == []


def test_the_same_interchange_again_has_no_effect(market):
    content = enrolling(market, HOME)
    market.put("pine", content)
    market.run()
    new_files(market)
    market.put("pine", content)
    market.put("pine", content.replace(b"\n", b"\r\n"))
    market.run()
    assert (new_files(market), market.exceptions()) == ([], [])


def test_the_same_number_with_other_content_is_held(market):
    content = enrolling(market, HOME)
    market.put("pine", content)
    market.put("pine", content.replace(b"REQ-1", b"REQ-X").replace(HOME.encode(), BAKERY.encode()))
    market.run()
    assert answers(market) == [("enroll-accepted", HOME)]
    (trouble,) = market.exceptions()
    assert trouble.kind == "control-number-reused" and "101" in trouble.cause
    close(market.gateway, [trouble.id], "sent by mistake")
    market.run()
    assert (answers(market), market.exceptions()) == ([], [])


@pytest.mark.parametrize("same_file", [True, False])
def test_the_same_reference_again_is_acted_on_once(market, same_file):
    request = market.request("pine", "history", HOME, reference="TWICE")
    market.load(
        "reads", f"account,meter,start,end,kwh,reason\n{HOME},M1001,2022-01-14,2022-02-14,1010,history"
    )
    if same_file:
        market.send("pine", request, request)
    else:
        market.send("pine", request)
        market.send("pine", request)
    market.run()
    assert len(market.received("pine")) == 1
    assert market.fees("pine", "2022-03") == [("history", "1.00")]
    assert [(t.kind, "TWICE" in t.cause) for t in market.exceptions()] == [("duplicate-request", True)]


def test_two_partners_may_use_the_same_numbers_and_references(market):
    market.send("pine", market.request("pine", "enroll", HOME, reference="1"))
    market.send("harbor", market.request("harbor", "enroll", BAKERY, reference="1"))
    market.run()
    assert answers(market) + answers(market, "harbor") == [
        ("enroll-accepted", HOME),
        ("enroll-accepted", BAKERY),
    ]


def test_a_file_cut_short_gets_a_ta1_and_the_whole_one_is_then_taken(market):
    content = enrolling(market, HOME)
    market.put("pine", content[: content.index(b"IEA")])
    market.run()
    (ta1,) = new_files(market)
    assert re.search(r"TA1\*000000101\*220301\*0900\*R\*023~", ta1)
    assert [t.kind for t in market.exceptions()] == ["envelope-refused"]
    market.put("pine", content)
    market.run()
    assert answers(market) == [("enroll-accepted", HOME)]


def test_isa14_asks_for_a_ta1(market):
    market.put("pine", enrolling(market, HOME).replace(b"*0*P*", b"*1*P*"))
    market.run()
    assert sum("TA1*000000101*220301*0900*A*000~" in text for text in new_files(market)) == 1


def test_a_file_in_one_mailbox_cannot_speak_for_another_partner(market):
    market.put("pine", market.interchange("harbor", market.request("harbor", "drop", HARDWARE)))
    market.run()
    assert new_files(market) == new_files(market, "harbor") == []
    assert [(t.kind, t.partner) for t in market.exceptions()] == [("wrong-mailbox", "pine")]
    assert supplier_in_april(market, HARDWARE) == "harbor"


def test_a_file_for_another_utility_is_held(market):
    market.put("pine", enrolling(market, HOME).replace(b"*01*006949002      ", b"*01*999999999      "))
    market.run()
    assert new_files(market) == []
    assert [(t.kind, "999999999" in t.cause) for t in market.exceptions()] == [("wrong-receiver", True)]


@pytest.mark.parametrize(
    ("old", "new"),
    [(b"*0*P*", b"*0*T*"), (b"*01*111111111 ", b"*01*11111111T "), (b"*01*006949002 ", b"*01*00694900T ")],
    ids=["ISA15", "their test id", "our test id"],
)
def test_any_mark_of_a_test_keeps_a_file_from_production(market, old, new):
    market.load(
        "reads", f"account,meter,start,end,kwh,reason\n{HOME},M1001,2022-01-14,2022-02-14,1010,history"
    )
    requests = [market.request("pine", action, HOME) for action in ("enroll", "history")]
    market.put("pine", market.interchange("pine", *requests).replace(old, new))
    market.run()
    files = new_files(market)
    assert files and all(next(iter(read_interchanges(text.encode()))).envelope.test for text in files)
    assert not any("1010" in text[106:].split("~", 1)[1] or "HOUSEHOLD" in text for text in files)
    assert market.fees("pine", "2022-03") == []
    assert [t.kind for t in market.exceptions()] == ["test-unanswered"]
    assert supplier_in_april(market, HOME) == "standard-offer"


def test_the_997_swaps_each_pair_of_ids_as_they_came(market):
    market.put(
        "pine", enrolling(market, HOME).replace(b"GS*GE*111111111*006949002", b"GS*GE*PINEAPP*VERSANTAPP")
    )
    market.run()
    (ack,) = [text for text in new_files(market) if "ST*997" in text]
    assert "*01*006949002      *01*111111111      *" in ack and "GS*FA*VERSANTAPP*PINEAPP*" in ack
    assert_judges_accept(ack.encode())


def test_a_set_that_we_do_not_trade_is_refused_by_name(market):
    market.put("pine", enrolling(market, HOME).replace(b"ST*814", b"ST*850").replace(b"GS*GE", b"GS*PO"))
    market.run()
    (ack,) = market.suppliers["pine"].receive()
    assert (ack.functional_id, ack.status) == ("PO", "refused")
    assert any(re.search("850|PO", t.cause) for t in market.exceptions())


def test_a_partners_own_codes_need_no_change_of_code(market):
    market.add_partner("pine", more='[codes.reference]\naccount = "Q5"\n')
    market.put("pine", enrolling(market, HOME).replace(b"REF*12*", b"REF*Q5*"))
    market.run()
    assert sum(f"REF*Q5*{HOME}~" in text and "ASI*WQ*021" in text for text in new_files(market)) == 1
    assert market.ask("harbor", "enroll", BAKERY).action == "enroll-accepted"
