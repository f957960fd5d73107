"""What a supplier's token can and cannot see."""

import pytest

from edi_gateway.market.enrollment.drops import customer_drop
from edi_gateway.market.undoing.supply import undo_event
from tests.support.market import BAKERY, HARDWARE, HOME, day
from tests.web.api.served import Served, good, refused

pytestmark = pytest.mark.sqlite_only


def test_it_sees_its_own_documents_and_files_and_no_trace_of_others(may):
    for things in ("/documents", "/files"):
        everything = may.items(things)
        assert {each["partner"] for each in everything} == {"pine", "harbor"}
        assert may.items(things, "harbor") == [each for each in everything if each["partner"] == "harbor"]
        assert may.items(things, "harbor", account=HOME) == []
        assert refused(may.get(things, "harbor", partner="pine"))[0] == 403
        for each in everything:
            path = f"{things}/{each['direction']}/{each['id']}"
            for address in (path, f"{path}/content") if things == "/files" else (path,):
                theirs = may.get(address, "harbor")
                assert theirs.status_code == (200 if each["partner"] == "harbor" else 404)
    unknown, others = may.get("/files/in/999", "harbor"), may.get("/files/in/1", "harbor")
    assert unknown.text.replace("999", "1") == others.text


def test_it_sees_of_a_customer_only_its_own_part(may):
    may.market.ask("harbor", "enroll", HOME)  # from the read of 05-16
    assert good(may.get(f"/partners/pine/customers/{HOME}", "pine")) == {
        "account": HOME,
        "name": "SAMPLE HOUSEHOLD",
        "district": "BHD",
        "cycle": "07",
        "status": "current",
        "since": "2022-03-15",
        "until": "2022-05-16",
        "supplier_account": f"S-{HOME}",
        "billing_option": "LDC",
        "services": [{"meter": "M1001", "rate": "A", "bill_code": "HOME1"}],
        "icap_kw": None,
        "balance": "58.24",
        "past_due": "58.24",
        "earlier_balance": "0.00",
    }
    theirs = [
        (c["account"], c["status"], c["balance"]) for c in may.items("/partners/harbor/customers", "harbor")
    ]
    assert theirs == [(HOME, "pending", "0.00"), (HARDWARE, "former", "47.48")]
    unknown, others = (
        may.get(f"/partners/pine/customers/{number}", "pine") for number in ("0999999", BAKERY)
    )
    assert (others.status_code, others.text) == (404, unknown.text.replace("0999999", BAKERY))

    may.market.pay(HARDWARE, "1000.00")
    assert [c["account"] for c in may.items("/partners/harbor/customers", "harbor", limit=1)] == [HOME]
    assert good(may.get("/partners/harbor/customers", "harbor", limit=1))["next"] is None


def test_it_reports_and_disputes_only_its_own_direct_payments(may):
    report = {"partner": "pine", "account": HOME, "name": "SAMP", "amount": "70.00"}
    assert refused(may.post("/direct-payments", report, "harbor"))[0] == 403
    assert refused(may.post("/direct-payments", report | {"partner": "harbor"}, "harbor")) == (
        422,
        ["account"],
    )
    credit = good(may.post("/direct-payments", report, "pine"))
    assert (credit["applied"], credit["unapplied"]) == ("58.24", "11.76")
    assert may.items("/direct-payments", "harbor") == may.items("/remittances", "harbor") == []
    assert refused(may.get("/direct-payments/1", "harbor"))[0] == 404
    assert refused(may.post("/direct-payments/1/dispute", {"reason": "no"}, "harbor"))[0] == 404
    may.market.run()
    advice = may.items("/documents", "pine", type="820")[0]
    (line,) = good(may.get(f"/documents/out/{advice['id']}", "pine"))["content"]["lines"]
    assert (line["kind"], line["amount"]) == ("direct-payment", "58.24")


def test_it_cannot_jump_the_queue_of_requests_or_touch_anothers(api):
    asked = {"partner": "pine", "kind": "rate", "description": "Free weekends"}
    assert refused(api.post("/requests", asked, "harbor"))[0] == 403
    assert refused(api.post("/requests", asked | {"received": "2022-02-01"}, "pine"))[0] == 403
    good(api.post("/requests", asked, "pine"))
    good(api.post("/requests/1/estimate", {"price": "900", "ready_by": "2022-06-01", "in_advance": True}))
    assert api.items("/requests", "harbor") == []
    assert refused(api.post("/requests/1/accept", {"price": "900"}, "harbor"))[0] == 404
    assert refused(api.post("/requests/1/close", {"note": "no"}, "harbor"))[0] == 404
    good(api.post("/requests/1/accept", {"price": "900"}, "pine"))
    assert refused(api.post("/requests/1/close", {"note": "give it back"}, "pine"))[0] == 403


def test_it_sees_a_queued_document_but_none_that_is_withdrawn_or_held(new_market):
    market = new_market("bank.release = true", sample=True)

    def unsent(by):
        listed = [each for each in api.items("/documents", by) if not each["file_id"]]
        found = [each for each in api.items("/documents") if not each["file_id"]]
        assert listed == [each for each in found if api.get(f"/documents/out/{each['id']}", by).is_success]
        return [(each["kind"], each["status"]) for each in listed]

    market.ask("pine", "enroll", HOME)
    market.bill(HOME, "03-15", "04-14", 900)
    market.at("04-25").pay(HOME, "500.00")
    market.at("05-02").run()
    customer_drop(market.gateway, HOME, day("05-10"))
    with Served(market) as api:
        assert unsent("pine") == [("814-7", "queued")]
        undo_event(market.gateway, HOME, "the wrong account")
        assert unsent("viewer") == [("814-7", "withdrawn"), ("820", "queued")]
        assert unsent("pine") == []
