"""What partners say of what we sent: 997s, TA1s and 824s, and the 997 that never comes."""

import pytest

from tests.support.market import BAKERY, HOME
from transactions import read_interchanges
from transactions.documents import Acknowledgment, Advice, AdviceItem, Invoice, SegmentFault, SetAck


@pytest.fixture
def sent(market):
    """The control number of a file of two 814-4s, delivered on Thursday 03-10."""
    market.at("03-10").send("pine", *(market.request("pine", "enroll", a) for a in (HOME, BAKERY)))
    market.run()
    files = [path.read_bytes() for path in market.suppliers["pine"].new_files()]
    (interchange,) = read_interchanges(next(content for content in files if b"ST*814" in content))
    return interchange.envelope.control


def acknowledge(market, control, status="accepted", *sets, partner="pine", test=False):
    accepted = {"accepted": 2, "partial": 1, "refused": 0}[status]
    counts = {"sets_declared": 2, "sets_received": 2, "sets_accepted": accepted}
    ack = Acknowledgment(functional_id="GE", group_control=str(control), status=status, sets=sets, **counts)
    market.send(partner, ack, test=test)
    market.run()


def overdue_on(market, day):
    market.at(day, "16:00").run()
    return market.exceptions("997-overdue")


def test_a_997_is_never_acknowledged_and_ends_the_wait(market, sent):
    acknowledge(market, sent)
    assert market.suppliers["pine"].new_files() == []
    assert overdue_on(market, "03-21") == market.exceptions() == []


def test_a_997_is_overdue_after_the_next_business_day_until_it_comes(market, sent):
    assert overdue_on(market, "03-11") == []
    (trouble,) = overdue_on(market, "03-14")
    assert trouble.partner == "pine" and "2022-03-10" in trouble.cause
    assert len(overdue_on(market, "03-15")) == 1
    acknowledge(market, sent)
    assert market.exceptions("997-overdue") == []


def test_the_days_allowed_for_a_997_are_a_setting(new_market):
    market = new_market("exchange.acknowledgment_days = 3").with_sample().at("03-10")
    market.ask("pine", "enroll", HOME)
    assert [len(overdue_on(market, day)) for day in ("03-15", "03-16")] == [0, 1]


def test_a_refused_set_is_an_exception_on_that_document(market, sent):
    fault = SegmentFault(segment="REF", position=8, code="3")
    acknowledge(market, sent, "partial", SetAck("814", "0002", False, ("5",), (fault,)))
    (trouble,) = market.exceptions()
    assert (trouble.kind, trouble.account) == ("document-refused", BAKERY)
    assert trouble.outbound_document_id and "segment 8" in trouble.cause


def test_a_refused_group_is_an_exception_on_its_file(market, sent):
    acknowledge(market, sent, "refused")
    assert [(t.kind, bool(t.outbound_file_id)) for t in market.exceptions()] == [("file-refused", True)]


@pytest.mark.parametrize("how", [{"partner": "harbor"}, {"test": True}], ids=["another partner's", "a test"])
def test_a_997_speaks_only_of_its_senders_own_files(market, sent, how):
    acknowledge(market, sent, **how)
    assert [t.kind for t in market.exceptions()] == ["unmatched-reply"]
    assert len(overdue_on(market, "03-14")) == 1


def test_a_ta1_that_refuses_is_an_exception_on_the_file(market, sent):
    isa = market.interchange("pine", market.request("pine", "drop", HOME))[:106]
    market.put("pine", isa + f"TA1*{sent:09}*220310*0900*R*006~IEA*0*{isa[90:99].decode()}~".encode())
    market.run()
    assert [t.kind for t in market.exceptions()] == ["file-refused"]
    assert market.suppliers["pine"].new_files() == []


def test_an_824_is_an_exception_on_the_bill_and_moves_no_money(market, sent):
    market.bill(HOME, "03-15", "04-14", 900)
    (bill,) = market.received("pine", Invoice)
    items = tuple(
        AdviceItem(refused=True, reference=r, reasons=("A13",)) for r in (bill.reference, "NO-SUCH")
    )
    market.send("pine", Advice(reference="PINE-4", date=market.today, items=items))
    market.run()
    refused, unmatched = market.exceptions()
    assert (refused.kind, refused.account, unmatched.kind) == ("document-refused", HOME, "unmatched-reply")
    assert bill.reference in refused.cause and "A13" in refused.cause
    assert market.balances(HOME)["pine"] == "96.88"
    assert [type(d) for d in market.suppliers["pine"].receive()] == [Acknowledgment]
