"""The views behind the console, on both databases. Figures are those of the sample month's own table."""

from decimal import Decimal

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.demo.sample_month import SAMPLE
from edi_gateway.desk.deadlines import deadlines
from edi_gateway.desk.documents import SEGMENTS_A_PAGE, document_story
from edi_gateway.desk.partner import partner_month
from edi_gateway.desk.search import MOST_HITS, search
from edi_gateway.desk.timeline import account_timeline
from edi_gateway.desk.today import today
from edi_gateway.exchange.archive import Filter, list_documents
from edi_gateway.market.enrollment.drops import customer_drop
from edi_gateway.market.ledger import adjustments, direct_payments
from edi_gateway.market.suppliers import nonstandard as requests
from tests.support.market import BAKERY, HARDWARE, HOME, day

ACCOUNTS = "account,name,district,rate,cycle,meter\n"


def found(market, text):
    return [(hit.target, hit.title, hit.matched) for hit in search(market.gateway, text).hits]


def story_of(market, direction, kind, partner="pine"):
    """The oldest of its kind."""
    oldest = list_documents(market.gateway, Filter(direction, partner, kind)).items[-1]
    return document_story(market.gateway, direction, oldest.id)


def ties(story):
    return {each.role: each.link.label for each in story.related}


def test_one_search_finds_whatever_a_caller_reads_out(month):
    assert found(month, f" {HOME} ") == [("account", "SAMPLE HOUSEHOLD", "account number")]
    assert found(month, "100001") == [("account", "SAMPLE HOUSEHOLD", "account number, with leading zeros")]
    assert found(month, "h-3") == [("account", "DEMO HARDWARE", "supplier's account number")]
    assert found(month, "m1002") == [("account", "EXAMPLE BAKERY", "meter")]
    assert found(month, "P-0001") == [("payment", "Payment P-0001", "payment id")]
    assert found(month, "pine-1") == [("inbound-document", "814-1 Enrollment request PINE-1", "reference")]
    assert found(month, "b0000001") == [
        ("bill", "Bill B0000001", "bill number"),
        ("outbound-document", "810 Invoice B0000001", "reference"),
    ]
    # An ACH trace number is the first eight digits of the bank's routing number, and a count.
    advice = [("outbound-document", "820 Remittance T0000001", "trace number")]
    assert found(month, "T0000001") == found(month, "123456780000001") == advice
    assert ("partner", "Pine Sample Energy", "partner id") in found(month, "111111111")
    assert found(month, "in-814-off-cycle-drop.x12") == [
        ("inbound-file", "in-814-off-cycle-drop.x12", "file name")
    ]
    assert {title for _, title, matched in found(month, "000000001") if matched == "control number"} == {
        "in-814-enroll-and-history.x12",
        "in-814-off-cycle-drop.x12",
        "pine-000000001-997.x12",
        "harbor-000000001-997.x12",
    }


def test_a_name_is_found_by_any_of_its_words_without_case_or_accents(market):
    names = ("Café Thériault", "O\u2019BRIEN & SONS", "100% COTTON", "THERIAULT FARM")
    market.load(
        "accounts", ACCOUNTS + "".join(f"02{n},{name},BHD,A,07,X{n}\n" for n, name in enumerate(names))
    )

    def named(text):
        return {title for _, title, _ in found(market, text)}

    assert named("theriault") == named("THÉRIA") == {"Café Thériault", "THERIAULT FARM"}
    assert named("theriault cafe") == {"Café Thériault"}
    assert named("o'brien") == {"O\u2019BRIEN & SONS"}
    assert named("100% cot") == {"100% COTTON"}
    for nothing in ("", "%", "__", "\\", "zz\0", "'; DROP TABLE account; --", "9" * 100, "\ud800", "²"):
        assert named(nothing) == set()
    with pytest.raises(InputError, match="at most 100 characters"):
        search(market.gateway, "a" * 101)

    market.load(
        "accounts", ACCOUNTS + "".join(f"03{n},SMITH {n},BHD,A,07,Y{n}\n" for n in range(MOST_HITS + 1))
    )
    many = search(market.gateway, "smith")
    assert (len(many.hits), many.more) == (MOST_HITS, True)


def test_an_accounts_timeline_tells_its_whole_story_newest_first(month):
    direct_payments.report_direct_payment(month.gateway, "pine", HOME, "SAMP", Decimal(70))
    month.run()
    moments = account_timeline(month.gateway, HOME).moments
    assert [(m.day, m.title, m.amount) for m in moments if m.day >= day("03-10")] == [
        (day("05-11"), "Direct payment shortfall", None),
        (day("05-11"), "Paid directly to pine", Decimal("-58.24")),
        (day("04-25"), "Payment", Decimal("-150.00")),
        (day("04-14"), "Billed", Decimal("208.24")),  # 110.35 + 1.01 + 96.00 + 0.88
        (day("04-14"), "Meter M1001 read: 900 kWh", None),
        (day("03-15"), "Supply by pine starts", None),
        (day("03-10"), "Told pine: usage history", None),
        (day("03-10"), "Told pine: enrollment accepted", None),
        (day("03-10"), "History request from pine", None),
        (day("03-10"), "Enrollment request from pine", None),
    ]
    assert moments[2].detail == "$111.36 to the utility, $38.64 to pine."
    assert [[link.label for link in moment.links] for moment in moments[1:4]] == [
        ["Credit 1", "820 T0000002"],
        ["Payment P-0001", "820 T0000001"],
        ["Bill B0000001", "810 to pine"],
    ]
    refusal = next(m for m in account_timeline(month.gateway, BAKERY).moments if m.tone == "bad")
    assert refusal.detail.endswith("The name does not match (code 104).")


def test_the_amounts_on_a_timeline_add_up_to_what_is_owed(month):
    """Through a late charge, a returned payment and its fee, and a corrected read."""
    month.at("05-16", "16:00").bill(HOME, "04-14", "05-16", 800)
    month.at("05-17").pay(HOME, "150.00", returns="P-0001")
    credit = direct_payments.report_direct_payment(month.gateway, "pine", HOME, "SAMP", Decimal(20))
    direct_payments.correct(month.gateway, credit.id, amount=Decimal(12))
    month.at("05-18").read(HOME, "04-14", "05-16", 700, reason="correction")
    month.run()
    adjustments.require_deposit(month.gateway, HOME, Decimal(40))
    timeline = account_timeline(month.gateway, HOME)
    assert {"Payment returned by the bank", "Fee charged", "Rebilled"} <= {m.title for m in timeline.moments}
    assert sum(m.amount or 0 for m in timeline.moments) == sum(timeline.story.balances.values())


def test_a_document_is_told_in_plain_words_and_tied_to_its_request_answer_and_997(month):
    request = story_of(month, "in", "814-1")
    assert request.reading.headline.startswith(f"pine asks to enroll account {HOME}")
    assert ties(request) == {
        "Answer": "814-4 Enrollment accepted",
        "Our receipt": "997 Acknowledgment",
        "Came in": "in-814-enroll-and-history.x12",
    }
    answer = story_of(month, "out", "814-4")
    assert answer.reading.headline == f"pine supplies account {HOME} from Mar 15, 2022."
    linked = {each.role: each.link for each in answer.related}
    assert linked["Request"].key == str(request.summary.id)
    theirs = document_story(month.gateway, "in", int(linked["Their 997"].key))
    assert theirs.reading.headline == "pine received our 814 group 2, and found its syntax sound."
    assert ties(theirs)["It acknowledges"] == linked["Sent in"].label == "pine-000000002-814.x12"

    invoice = story_of(month, "out", "810").reading
    assert invoice.headline == f"The utility billed account {HOME} $96.88 for pine."
    assert [row[1:] for row in invoice.listings[1].rows] == [
        ("600 kWh at $0.10", "$60.00"),
        ("300 kWh at $0.12", "$36.00"),
        ("", "$0.88"),
        ("", "$96.88"),
    ]
    assert story_of(month, "out", "820").reading.headline == "$38.64 is paid to pine by ACH, in 1 line."
    assert story_of(month, "out", "814-9", "harbor").reading.headline.endswith("confirmed for Mar 25, 2022.")

    month.put("pine", (SAMPLE / "in-824-refusal.x12").read_bytes())
    month.run()
    advice, refused = story_of(month, "in", "824"), story_of(month, "out", "810")
    assert advice.reading.headline == "pine rejects our document B0000001."
    assert (ties(advice)["It rejects"], ties(refused)["Their rejection"]) == (
        "810 Invoice",
        "824 Application advice",
    )
    assert refused.faults == ["pine rejected it: code A13"]


def test_today_counts_by_maines_midnight_and_looks_back_to_the_last_business_day(market):
    # Monday 04-18 is Patriots' Day. 23:30 in Maine is already the next day in UTC.
    for moment, time, action in (
        ("04-14", "23:30", "enroll"),
        ("04-15", "00:10", "history"),
        ("04-18", "23:30", "drop"),
    ):
        market.at(moment, time).send("pine", market.request("pine", action, HOME))
        market.run()
    market.at("04-19", "07:00").send("harbor", market.request("harbor", "enroll", BAKERY))
    market.send("harbor", market.request("harbor", "enroll", HOME), test=True)
    market.run()
    seen = today(market.gateway)
    assert (seen.since, seen.traffic_before.received) == (day("04-15"), {"814-8": 1, "814-10": 1})
    assert (seen.traffic.received, seen.traffic.sent) == ({"814-1": 1}, {"814-4": 1, "997": 1})
    assert (seen.overdue_count, seen.last_run.status) == (0, "done")

    market.at(
        "04-20"
    ).run()  # the first two answers count as delivered on 04-15, and were owed a 997 by 04-19
    seen = today(market.gateway)
    assert [(each.kind, each.count) for each, _ in seen.exceptions if each.kind != "reads-missing"] == [
        ("997-overdue", 2),
        ("test-unanswered", 1),
    ]
    assert [each.file.label for each in seen.overdue] == ["pine-000000002-814.x12", "pine-000000004-814.x12"]


def test_deadlines_come_soonest_first(month):
    gateway = month.gateway
    requests.receive(gateway, "pine", "rate", "A weekend price")
    credit = direct_payments.report_direct_payment(gateway, "pine", HOME, "SAMP", Decimal(70))
    direct_payments.dispute(gateway, credit.id, "It was 17.00")
    customer_drop(gateway, HOME, day("05-20"), actual_read=True)
    month.at("05-16")
    assert [(each.day, each.link.label, each.late) for each in deadlines(gateway)] == [
        (day("05-13"), "Correct or uphold credit 1", True),
        (day("05-20"), f"Read the meter of {HOME}", False),
        (day("06-02"), "Estimate request 1", False),  # fifteen business days, over Memorial Day
    ]


def test_a_partners_month_has_its_traffic_refusals_and_money(month):
    march, april = (partner_month(month.gateway, "pine", each) for each in ("2022-03", "2022-04"))
    assert (march.traffic.received["814-1"], march.traffic.sent["814-6"], march.billed) == (2, 1, 0)
    assert [(each.code, each.requests) for each in march.refusals] == [("104", 1)]
    assert (march.fee_total, april.fee_total, april.refusals) == (Decimal("1.00"), Decimal("0.27"), [])
    assert (april.billed, april.remitted) == (Decimal("96.88"), Decimal("38.64"))
    assert (april.aging.owed, april.aging.past_due) == (Decimal("58.24"), Decimal("58.24"))
    assert [each.advice.label for each in april.remittances] == ["820 T0000001"]


@pytest.mark.sqlite_only
def test_a_long_document_comes_a_page_of_segments_at_a_time(market):
    request = market.request("harbor", "history", HARDWARE)
    long = type(request)(
        reference="LONG", date=request.date, supplier=request.supplier, items=request.items * 90
    )
    market.send("harbor", long)
    market.run()
    first = story_of(market, "in", "814-10", "harbor")
    second = document_story(market.gateway, "in", first.summary.id, SEGMENTS_A_PAGE)
    assert first.reading.headline == "90 requests from harbor in one set."
    assert [s.position for s in first.segments + second.segments] == list(range(2, first.segment_count + 2))
    assert len(first.segments) == SEGMENTS_A_PAGE
