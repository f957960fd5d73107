"""A coordinator's work, in which every route of the API is used once at least, and succeeds.

The figures are the sample month's, or the worked examples of the tariffs.
"""

import json
from decimal import Decimal
from pathlib import Path

from edi_gateway.access import passwords
from edi_gateway.access.passwords import NewCode
from edi_gateway.certification.scenarios import ACCOUNTS
from edi_gateway.demo.sample_month import SAMPLE
from edi_gateway.demo.settlement import settle_a_day
from edi_gateway.market.ledger.balances import adjust
from partners.transports.keys import new_private_key
from tests.imports.test_settlement_feeds import DELIVERED, green_button
from tests.support.invoices import PLANT, a_plant_sells, award
from tests.support.market import BAKERY, HARDWARE, HOME, day
from tests.web.api.served import good
from tests.web.portal.joining import submit_a_message

EXAMPLES = Path(__file__).parents[3] / "examples"
MILL, FLAT = "0100010", "0100011"


def tour(api):
    """Starts on 2022-05-11, after `play_to_may`."""
    for part in (
        money,
        bank,
        partners,
        supplier_prices,
        requests,
        accounts,
        archive,
        settlement,
        icap,
        messages_and_reports,
        quotes,
        x12,
        access,
        people,
        onboarding,
        mistakes,
        corrections,
        month_end,
        leaving,
        invoices,
        charges,
    ):
        part(api)


def charges(api):
    why, adding = {"reason": "keyed wrong"}, f"/accounts/{BAKERY}/charges"
    assert {"kind": "connection", "price": "18.00"}.items() <= good(api.get("/charge-kinds"))[3].items()
    poles = good(api.post(adding, {"kind": "plus-single-phase", "quantity": "2", "on": "2022-06-01"}))
    assert good(api.post(f"/charges/{poles['id']}/end", why))["end"] == str(api.market.today)
    assert good(api.post(f"/charges/{poles['id']}/resume", why))["amount"] == "10.00"
    assert good(api.post(f"/charges/{poles['id']}/void", why))["status"] == "voided"
    api.market.load(
        "charges", f"charge_id,account,date,amount,description\nC/1,{BAKERY},2022-06-01,20000,Line"
    )
    assert [each["status"] for each in good(api.get("/charges"))] == ["held"]
    assert good(api.post("/charges/C/1/approve"))["status"] == "open"
    assert good(api.post("/charges/C/1/post"))["billed"] == 1
    assert good(api.post("/deposits/interest", {"until": "2022-05-01"}))["accounts"] == 0


def upload(api, path, content, /, by="coordinator", name="upload.csv", **params):
    return api.call("POST", path, by, files={"file": (name, content)}, params=params)


def money(api):
    market, account = api.market, f"/accounts/{HOME}"
    assert good(api.get(account))["balances"]["pine"] == "58.24"
    assert [each["id"] for each in api.items("/payments", account=HOME)] == ["P-0001"]
    assert good(api.get("/payments/P-0001"))["remitted"][0]["amount"] == "38.64"
    (paid,) = api.items("/remittances", "pine", partner="pine")
    (advice,) = api.items("/documents", "pine", reference=paid["reference"])
    assert (paid["total"], advice["kind"]) == ("38.64", "820")
    assert good(api.get("/partners/pine/statements/2022-04", "pine"))["closing_balance"] == "58.24"
    assert good(api.get("/partners/pine/fees/2022-04", "pine"))["total"] == "0.27"
    assert good(api.get("/standard-offer"))["awards"] == []
    assert good(api.get("/partners/pine/standard-offer/2022-04", "pine"))["totals"]["billed"] == "0.00"
    fee = {"kind": "special-work", "quantity": "1.5", "account": HOME, "note": "a report"}
    assert good(api.post("/partners/pine/fees", fee)) == {"amount": "72.00"}
    assert "SAMPLE HOUSEHOLD" in api.get("/bills/B0000001").text

    for account_, kwh in ((HOME, 700), (BAKERY, 2000)):
        market.bill(account_, "04-14", "05-16", kwh)  # with a late charge of 1% on what is past due
    report = {"partner": "pine", "account": HOME, "name": "SAMP", "amount": "58.24", "reference": "PINE-9"}
    assert good(api.post("/direct-payments", report, "pine"))["applied"] == "58.24"
    collected = {"collected": "2022-05-11"}
    assert good(api.post("/direct-payments/1/remove-late-charges", collected)) == {"cancelled": "0.58"}
    assert (
        good(api.post("/direct-payments/1/dispute", {"reason": "too much"}, "pine"))["status"] == "disputed"
    )
    assert good(api.post("/direct-payments/1/uphold"))["status"] == "upheld"
    correction = {"account": HOME, "name": "SAMP", "amount": "50.00"}
    assert good(api.post("/direct-payments/1/correct", correction))["applied"] == "50.00"
    assert good(api.get("/direct-payments/1", "pine"))["status"] == "corrected"
    assert [each["id"] for each in api.items("/direct-payments", "pine", account=HOME)] == [2, 1]
    assert (
        good(api.post(f"/accounts/{BAKERY}/cancel-late-charges", {"owner": "utility"}))["cancelled"] != "0.00"
    )
    assert good(api.post("/bills/B0000004/rebill")) == {"bills": 1}
    assert good(api.get("/stale-bills")) == {"count": 0, "difference": "0.00", "bills": []}
    assert good(api.post("/stale-bills/rebill")) == {"bills": 0}

    terms = {"instalment": "25.00", "instalments": 4, "first_due": "2022-06-01"}
    assert good(api.post(f"/accounts/{BAKERY}/arrangement", terms))["arranged"] is True
    assert good(api.post(f"/accounts/{BAKERY}/arrangement/end"))["arranged"] is False
    assert good(api.post(f"{account}/deposit", {"amount": "100.00"}))["amount"] == "100.00"
    market.pay("NOBODY", "1000.00", payment_id="LOCKBOX/7")
    assert [(each["id"], each["status"]) for each in api.items("/payments")] == [("LOCKBOX/7", "suspense")]
    assert good(api.post("/payments/LOCKBOX/7/place", {"account": HOME}))["status"] == "posted"
    assert good(api.post(f"{account}/deposit/release"))["amount"] == "100.00"
    assert good(api.post(f"{account}/refund", {"amount": "10.00"}))["amount"] == "10.00"

    why, paid = {"reason": "keyed wrong"}, f"/payments/{market.pay(HOME, '3.00')}"
    assert good(api.post(f"{paid}/move", why | {"account": BAKERY}))["account"] == BAKERY
    assert len(good(api.post(f"{paid}/split", why | {"shares": f"{HOME}=1\n{BAKERY}=2"}))["parts"]) == 2
    assert good(api.post(f"{paid}/void", why))["status"] == "voided"
    market.pay(BAKERY, "1.00", returns=market.pay(BAKERY, "1.00"))
    assert good(api.post(f"/accounts/{BAKERY}/waive-fee", why))["amount"] == "-5.00"
    assert good(api.post(f"/accounts/{BAKERY}/write-off", why | {"owner": "utility"}))["id"] == 2
    assert good(api.post("/adjustments/2/reverse", why))["status"] == "posted"
    large = why | {"owner": "utility", "amount": "-1500.00"}
    assert good(api.post(f"{account}/adjust", large))["status"] == "waiting"
    assert [each["id"] for each in good(api.get("/adjustments"))] == [4]
    assert good(api.post("/adjustments/4/reject"))["status"] == "rejected"
    asked = adjust(market.gateway, HOME, "utility", Decimal(1500), "theft of service")
    assert good(api.post(f"/adjustments/{asked.id}/approve"))["status"] == "posted"


def bank(api):
    first = api.items("/ach-files")[-1]
    file, trace, why = (
        f"/ach-files/{first['name']}",
        {"trace": first["entries"][0]["reference"]},
        {"reason": "a slip"},
    )
    content = (api.market.home / "bank" / first["name"]).read_bytes()
    assert good(upload(api, "/reconcile", content))["unchanged"] == 1
    assert good(upload(api, "/ach/load-returns", content))["returned"] == 0
    for path, body in (
        ("/ach/return", trace | {"code": "R03"}),
        ("/ach/resend", trace | why),
        ("/ach/undo-return", trace | why),
        (f"{file}/reject", why),
        (f"{file}/undo-reject", why),
        (f"{file}/reissue", why),
    ):
        assert good(api.post(path, body))["changed"] is True
    assert good(api.get(file))["status"] == "rejected"
    for path, body in (("/ach/release", {}), ("/ach/send-820", trace), ("/reconcile/reverse", why)):
        assert good(api.post(path, body))["changed"] is False


def partners(api):
    market, profile = api.market, good(api.get("/partners/pine", "pine"))["profile"]
    assert [each["profile"]["id"] for each in api.items("/partners", status="production")] == [
        "harbor",
        "pine",
    ]
    moved = profile | {"bank": {"routing": "123456780", "account": "5550001234"}}
    waiting = good(api.call("PUT", "/partners/pine", "admin", json=moved))["partner"][
        "bank_awaiting_approval"
    ]
    assert good(api.post("/partners/pine/approve-bank", {"bank": waiting}, "second-admin"))["bank"] == waiting
    harbor = (SAMPLE / "harbor.toml").read_bytes()
    assert good(upload(api, "/partners", harbor, "admin"))["outcome"] == "unchanged"
    assert [each["account"] for each in api.items("/partners/pine/customers", "pine")] == [HOME]
    assert f"\n{HOME}," in api.get("/partners/pine/customers.csv", "pine").text
    good(api.post("/partners/pine/customer-list-schedule", {"how_often": "weekly"}, "pine"))
    assert good(api.get("/partners/pine/options", "pine"))["customer_list"] == "weekly"
    assert good(api.get(f"/partners/harbor/customers/{HARDWARE}", "harbor"))["balance"] == "47.48"
    assert good(api.get("/partners/pine/why-short", "pine"))["total"] == "0.00"
    lists = api.items("/partners/pine/prices", "pine", code="HOME1")
    assert [each["prices"][0]["price"] for each in lists] == ["0.12", "0.1"]

    # Its server is named, and never visited: it is ours again before the next run.
    remote = profile | {"transport": {"kind": "sftp", "host": "127.0.0.1", "username": "versant"}}
    good(api.call("PUT", "/partners/pine", "admin", json=remote))
    assert good(api.call("PUT", "/connections/pine/password", "admin", json={"password": "swordfish"}))[
        "has_password"
    ]
    own_key = good(api.call("PUT", "/connections/pine/key", "admin", json={"private_key": new_private_key()}))
    assert (
        good(api.post("/connections/pine/key", {"renew": True}, "admin"))["public_key"]
        != own_key["public_key"]
    )
    assert [each["address"] for each in api.items("/connections")] == ["versant@127.0.0.1:22"]
    assert good(api.post("/connections/pine/forget", by="admin"))["public_key"] is None
    good(api.call("PUT", "/partners/pine", "admin", json=profile))
    assert good(api.post("/connections/pine/test"))["ok"] is True
    assert api.items("/connections/pine/attempts")[0]["purpose"] == "test"

    assert (
        good(api.post("/partners/pine/status", {"status": "testing"}, "admin"))["profile"]["status"]
        == "testing"
    )
    assert len(good(api.post("/partners/pine/certification"))["scenarios"]) == 8
    market.names |= {each.account: each.name for each in ACCOUNTS}
    asked = [("enroll", 1), ("enroll", 1), ("history", 1), ("drop", 4), ("cancel-drop", 4)]
    documents = [market.request("pine", action, f"TEST00{number}") for action, number in asked]
    market.send("pine", *documents, market.request("pine", "change", "TEST003", code="TEST2"), test=True)
    assert good(api.post("/runs"))["test_requests_answered"] == 6
    market.suppliers["pine"].acknowledge(market.gateway.clock.now())
    market.run()
    assert good(api.get("/partners/pine/certification", "pine"))["complete"] is True
    assert good(api.post("/partners/pine/certification/promote"))["partner_status"] == "production"
    assert [each["promoted_by"] for each in api.items("/certifications")] == ["coordinator"]


def supplier_prices(api):
    assert good(api.post("/partners/pine/price-approval", {"always": True}))["approve_prices"]
    sent = []
    for code in ("OWN1", "OWN2"):
        file = f"code,effective,charge,price\n{code},2022-09-01,kwh,0.13".encode()
        assert (
            good(upload(api, "/partners/pine/price-submissions/preview", file, "pine"))["status"] == "waiting"
        )
        sent.append(
            f"/price-submissions/{good(upload(api, '/partners/pine/price-submissions', file, 'pine'))['id']}"
        )
    assert len(api.items("/price-submissions", "pine", waiting=True)) == 2
    assert good(api.post(f"{sent[0]}/approve/preview"))["status"] == "loaded"
    assert good(api.post(f"{sent[0]}/approve"))["load"]
    good(api.post(f"{sent[1]}/reject", {"reason": "Not agreed."}))
    assert good(api.get(sent[1], "pine"))["note"] == "Not agreed."


def requests(api):
    asked = {"partner": "pine", "kind": "meter", "description": "An hourly meter", "account": HOME}
    assert good(api.post("/requests", asked, "pine"))["status"] == "received"
    good(api.post("/requests/1/estimate", {"price": "400.00", "ready_by": "2022-07-01", "in_advance": True}))
    assert good(api.post("/requests/1/accept", {"price": "400.00"}, "pine"))["charged"] == "400.00"
    assert good(api.post("/requests/1/complete", {"cost": "450.00"}))["charged"] == "450.00"
    good(api.post("/requests", asked | {"kind": "rate", "received": "2022-05-02"}))
    assert good(api.post("/requests/2/close", {"note": "not needed"}, "pine"))["status"] == "closed"
    assert [each["id"] for each in api.items("/requests", "pine", closed_too=True)] == [2, 1]
    assert good(api.get("/requests/2", "pine"))["note"] == "not needed"


def accounts(api):
    market = api.market.at("05-17")
    rows = f"""account,name,district,rate,cycle,meter,status,summary_account
        {MILL},TEST MILL,BHD,D-4,07,M1010,inactive,
        {FLAT},SAMPLE HOUSEHOLD,BHD,A,07,M1011,inactive,
        {BAKERY},EXAMPLE BAKERY,BHD,B-1,07,M1002,active,SHOPS"""
    assert good(upload(api, "/feeds/accounts/check", rows))["loaded"] == 3
    assert len(api.items("/accounts", district="BHD", cycle="07")) == 3
    assert good(upload(api, "/feeds/accounts", rows))["loaded"] == 3
    assert "EXAMPLE BAKERY" in api.get("/summary-bills/SHOPS/2022-05").text
    mapping = 'name = "cis"\nkind = "accounts"\n'
    assert good(upload(api, "/mappings", mapping))["kind"] == "accounts"
    assert [each["name"] for each in good(api.get("/mappings"))["items"]] == ["cis"]
    assert api.get("/mappings/cis").text == mapping
    assert good(upload(api, "/feeds/accounts", rows, mapping="cis"))["unchanged"] == 3
    assert good(api.post("/mappings/cis/remove")) == {"name": "cis"}
    assert good(api.get("/feeds/reads"))["columns"][0]["name"] == "account"
    assert api.get("/feeds/cycles/template").text.startswith("district,cycle,read_date")
    prices = "partner,code,effective,charge,price\npine,HOME1,2022-06-01,kwh,0.13"
    assert [each["accounts"] for each in good(upload(api, "/prices/preview", prices))["reach"]] == [1]
    assert [hit["key"] for hit in good(api.get("/search", q="bakery"))["hits"]] == [BAKERY]

    order = {"account": MILL, "partner": "pine", "kind": "new"}
    good(api.post("/pending-orders", order | {"file_date": "2022-05-18", "service_date": "2022-06-01"}))
    assert [each["account"] for each in api.items("/pending-orders", status="expected")] == [MILL]
    assert good(api.post("/pending-orders/1/cancel"))["status"] == "cancelled"
    assert good(api.post(f"/accounts/{MILL}/activate", {"on": "2022-05-17"}))["supplier"] == "standard-offer"
    market.at("05-18")
    assert (
        good(api.post(f"/accounts/{MILL}/deactivate", {"cause": "closed", "on": "2022-05-17"}))["on"]
        == "2022-05-17"
    )

    assert "loaded" in good(
        upload(api, f"/accounts/{HOME}/intervals", green_button(DELIVERED), meter="M1001")
    )
    hours = "".join(f"{HOME},M1001,2022-04-05T{hour:02}:00-04:00,60,1.5\n" for hour in range(24))
    market.load("intervals", f"account,meter,start,minutes,kwh\n{hours}")
    one_day = {"start": "2022-04-05", "end": "2022-04-06"}
    assert len(api.get(f"/accounts/{HOME}/intervals", **one_day).text.splitlines()) == 25
    assert good(api.post(f"/accounts/{HOME}/intervals/send", one_day | {"partner": "pine"}))["fee"] == "24.00"
    sample = one_day | {"district": "BHD", "weights": {HOME: "2"}, "effective": "2022-06-01"}
    assert good(api.post("/profiles/build", sample))["services"] == {"residential": 1}
    good(api.post(f"/accounts/{HOME}/telemetering", {"partner": "pine", "line": "company", "meter": "M1001"}))
    assert good(api.post(f"/accounts/{HOME}/telemetering/stop", {"on": "2022-05-19"}))["end"] == "2022-05-19"
    assert [each["account"] for each in api.items("/telemetering")] == [HOME]


def archive(api):
    market = api.market
    market.put("harbor", market.interchange("pine", market.request("pine", "history", BAKERY)))
    market.run()
    (held,) = api.items("/exceptions", kind="wrong-mailbox")
    file = f"/files/in/{held['inbound_file_id']}"
    assert good(api.post("/exceptions/retry", {"ids": [held["id"]]}))["items"][0]["resolved_at"] is None
    assert good(api.post(f"{file}/reprocess"))["file"]["status"] == "held"
    assert good(api.post(f"{file}/release", {"partner": "pine"}))["file"]["status"] == "read"
    assert good(api.get(f"/exceptions/{held['id']}"))["resolved_at"] is not None
    overdue = api.items("/exceptions", kind="997-overdue", partner="harbor")[0]
    closed = good(api.post("/exceptions/close", {"ids": [overdue["id"]], "note": "they phoned"}))
    assert closed["items"][0]["resolution"] == "they phoned (coordinator)"

    (bill,) = api.items("/documents", "harbor", type="810", account=HARDWARE, since="2022-04-14")
    shown = good(api.get(f"/documents/out/{bill['id']}", "harbor"))
    assert (shown["content"]["total"], "TDS*4748~" in shown["x12"]) == ("47.48", True)
    assert good(api.post(f"/documents/out/{bill['id']}/resend"))["copy_of"] == bill["id"]
    assert bill["file_id"] in [
        each["id"] for each in api.items("/files", "harbor", direction="out", type="810")
    ]
    sent = f"/files/out/{bill['file_id']}"
    on_disk = market.home / "mailboxes/harbor/from-utility" / good(api.get(sent, "harbor"))["file"]["name"]
    assert api.get(f"{sent}/content", "harbor").content == on_disk.read_bytes()
    assert good(api.post(f"{sent}/resend"))["resends"] == 1
    last = api.items("/runs", job="exchange")[0]
    assert good(api.get(f"/runs/{last['id']}"))["status"] == "done"
    assert "exchange" in [each["job"] for each in api.items("/jobs")]
    assert good(api.post("/jobs/collection/run"))["files_collected"] == 0
    assert "2022-05-30" in api.get("/schedule", "pine").text  # Memorial Day
    assert "database_up 1.0" in api.get("/metrics").text


def settlement(api):
    settle_a_day(api.market.gateway, day("05-17"))
    asked = {"district": "BHD", "day": "2022-05-17"}
    preview, settled = (good(api.post(path, asked)) for path in ("/settlements/preview", "/settlements"))
    assert preview["totals"] == settled["totals"]
    assert [each["version"] for each in api.items("/settlements", district="BHD")] == [2, 1]
    run = f"/settlements/{settled['run']['id']}"
    assert len(good(api.get(run, partner="pine"))["hours"]) == 24
    assert api.get(f"{run}/report").text.startswith("partner,load_asset,date,hour_ending,start_utc,mwh")
    hour = good(api.get(f"{run}/explanation", partner="pine", day="2022-05-17", hour="18"))
    assert hour["system_mwh"] == "0.008"  # (1.9 + 2 x 2.6) kW, and 7% lost
    assert "2022-05-17" not in [each["period"] for each in api.items("/settlements/due")]
    assert good(api.post("/settlements/due"))
    assert "residential" in api.get("/profiles", district="BHD").text


def icap(api):
    peak = {"district": "BHD", "day": "2022-05-17", "hour": "18", "mw": "0.008"}
    assert good(api.post("/icap/runs/preview", peak))["run"] is None
    run, june = good(api.post("/icap/runs", peak))["run"], {"district": "BHD", "day": "2022-06-01"}
    assert [each["status"] for each in api.items("/icap/runs")] == ["coming"]
    assert sum(Decimal(each["kw"]) for each in good(api.get("/icap/totals", **june))["totals"]) == 8
    (own,) = good(api.get("/icap/totals", "pine", **june))["totals"]
    assert own["kw"] == good(api.get(f"/accounts/{HOME}/icap-tag", day="2022-06-01"))["kw"]
    assert "standard-offer" not in api.get("/icap/totals.csv", "pine", **june).text
    assert f"{HOME},pine,{own['kw']},computed" in api.get("/icap/tags.csv", **june).text
    for path in (f"/icap/runs/{run}/undo/preview", f"/icap/runs/{run}/undo"):
        assert "no computed tags" in good(api.post(path, {"reason": "a trial"}))["effects"][0]


def messages_and_reports(api):
    label = {"text": "Your label is enclosed.", "start": "2022-06-01", "through": "2022-06-30"}
    added = good(api.post("/messages", label | {"audience": "standard-offer"}))
    good(api.post(f"/messages/{added['id']}/undo", {"reason": "not printed yet"}))
    assert [each["reason"] for each in api.items("/messages")] == ["not printed yet"]
    assert "pine" in [
        each["partner"] for each in good(api.get("/reports/customers", month="2022-04"))["rows"]
    ]
    assert "2022-04,BHD,residential,pine,1," in api.get("/reports/customers.csv", month="2022-04").text
    assert good(api.get("/reports/rates"))["misfits"] == []
    assert api.get("/reports/rates.csv").text == "account,name,district,meter,rate,term,finding\n"


def quotes(api):
    period = {"start": "2022-03-15", "end": "2022-04-14"}
    assert good(api.get("/quotes/delivery", rate="A", kwh="900", **period))["total"] == "110.35"
    assert good(api.get("/quotes/delivery", rate="M-2", kwh="10000", kw="18", **period))["total"] == "743.61"
    assert (
        good(api.get("/quotes/line-extension", feet="100", on="2022-03-15"))["lines"][0]["quantity"] == "100"
    )
    assert "M-2" in [each["rate"] for each in api.items("/tariffs")]
    assert 'rate = "M-2"' in api.get("/tariffs/BHD/M-2", on="2022-03-15").text

    rates = {"rates": (EXAMPLES / "transmission/rates-2022.toml").read_text()}
    assert good(api.post("/transmission/rates", rates))["sections"][1]["rates"]["monthly"] == "5.0000000"
    month, wheeling = (
        {"firm": True, "term": "monthly", "start": "2022-03-01", "mw": "20"},
        {"customer": "wheeling"},
    )
    # 20,000 kW at $5.00, and $0.25 for scheduling.
    charges = good(api.post("/transmission/charges", rates | wheeling | {"reservations": [month]}))
    assert charges["total"] == "105000.00"
    late = {"uncurtailed": month, "reason": "reliability", "minutes": "15"}
    assert good(api.post("/transmission/curtailment", rates | wheeling | late))["total"] == "200000.00"
    assert good(
        api.post("/transmission/network", rates | {"loads": [{"month": "2022-03", "coincident_kw": "1200"}]})
    )
    assert good(
        api.post(
            "/transmission/retail-network",
            rates | {"retail_class": "M-2", "month": "2022-03", "billed": "100"},
        )
    )
    hours = [{"start": f"2022-03-15T{hour}:00-04:00", "mw": "2"} for hour in ("09", "14")]
    use = good(api.post("/transmission/unreserved", {"hours": hours, "price": "1.5776"}))
    assert use["penalty"]["total"] == "12.62"
    assert good(api.get("/transmission/losses", mwh="2500")) == {"losses_mwh": "44.1"}


def x12(api):
    sound, faulty = ((EXAMPLES / "x12" / name).read_bytes() for name in ("814-drop.x12", "faulty.x12"))
    assert good(upload(api, "/x12/validate", faulty, "pine", partner="pine"))["ok"] is False
    typed = good(upload(api, "/x12/to-json", sound))
    again = upload(api, "/x12/from-json", json.dumps(typed)).content
    assert good(upload(api, "/x12/to-json", again)) == typed


def access(api):
    made = good(
        api.post("/tokens", {"name": "temp", "role": "supplier", "partner": "pine", "days": 30}, "admin")
    )
    assert good(api.post(f"/tokens/{made['id']}/revoke", by="admin"))["revoked_at"]
    assert api.items("/tokens", "admin")[-1]["name"] == "temp"
    assert good(api.get("/me", "pine"))["partner"] == "pine"
    assert api.items("/audit-log", "admin", actor="admin", subject="temp")[0]["action"] == "token revoke"


def people(api):
    link = good(api.post("/people", {"name": "Dee", "role": "viewer", "require_code": False}, "admin"))[
        "link"
    ]
    passwords.accept(api.market.gateway, link.rpartition("/")[2], "swordfish and chips", NewCode("", ""))
    assert good(api.post("/people/Dee/role", {"role": "coordinator"}, "admin"))["counts_as"] == ["admin"]
    assert good(api.post("/people/Dee/confirm", by="second-admin"))["counts_as"] == []
    assert good(api.post("/people/Dee/require-code", {"required": True}, "admin"))["code_required"]
    ends = ("reset-code", "sign-out", "disable", "enable")
    statuses = [good(api.post(f"/people/Dee/{end}", by="admin"))["status"] for end in ends]
    assert statuses == ["active", "active", "disabled", "active"]
    assert good(api.post("/people/Dee/reset", by="admin"))["link"].startswith("http://testserver/console/")
    assert [each["status"] for each in api.items("/people", "admin")] == ["invited"]


def onboarding(api):
    invitation = {"id": "oak", "company": "Oak Energy", "email": "pat@oak.example", "require_code": True}
    assert "/portal/invitation/" in good(api.post("/onboarding", invitation, "admin"))["link"]
    assert good(api.post("/onboarding/oak/cancel", by="admin"))["state"] == "invited"
    submit_a_message(api.market, "Thank you")
    assert good(api.post("/onboarding/pine/reject", {"reason": "too short"}, "admin"))["state"] == "rejected"
    submit_a_message(api.market, "Thank you kindly")
    (waiting,) = api.items("/onboarding")
    approved = good(api.post("/onboarding/pine/approve", {"version": waiting["version"]}, "admin"))
    assert approved["profile"]["bill_message"] == "Thank you kindly"


def mistakes(api):
    market, why = api.market.at("06-21"), {"reason": "keyed in error"}
    rows = (
        f"account,meter,start,end,kwh\n{BAKERY},M1002,2022-05-16,2022-06-15,730000\nNOBODY,M1,5/1/22,6/1/22,1"
    )
    load = good(upload(api, "/feeds/reads", rows, rows=2, total="730001"))["load"]
    assert api.items("/loads", kind="reads")[0] == good(api.get(f"/loads/{load}"))
    assert (api.get(f"/loads/{load}/file").text, "NOBODY" in api.get(f"/loads/{load}/rejected").text) == (
        rows,
        True,
    )
    market.run()
    assert HOME in [each["account"] for each in api.items("/missing-reads")]
    (held,) = (each for each in api.items("/exceptions/groups") if each["kind"] == "held-bill")
    assert good(api.post("/exceptions/release", {"ids": [held["newest"]], "group": True}))["items"][0][
        "resolved_at"
    ]
    bill = good(api.get(f"/accounts/{BAKERY}"))["bills"][-1]["reference"]
    assert good(api.post(f"/bills/{bill}/cancel", why)) == {"canceled": [bill]}
    assert good(api.post(f"/accounts/{BAKERY}/void-read", why | {"end": "2022-06-15"}))["kwh"] == "730000"
    assert [good(api.post(f"/loads/{load}/undo{end}", why))["done"] for end in ("/preview", "")] == [
        False,
        True,
    ]
    assert [good(api.post(f"/accounts/{MILL}/undo{end}", why))["done"] for end in ("/preview", "")] == [
        False,
        True,
    ]
    good(api.post(f"/accounts/{MILL}/deactivate", {"cause": "closed", "on": "2022-05-17"}))
    assert good(api.post("/settlements/again")) == {"settled": 1}
    assert good(api.post(f"/accounts/{MILL}/renumber", why | {"to": "0100099"}))["account"] == "0100099"


def corrections(api):
    """Each is undone again."""
    why = {"reason": "a typing mistake"}
    read = api.items(f"/accounts/{HOME}/reads")[-1]
    for path, body in (
        (f"/reads/{read['id']}/correct", {"kwh": "1"}),
        (
            f"/accounts/{HOME}/enter-read",
            {"start": "2020-01-01", "end": "2020-02-01", "kwh": "1", "kind": "history"},
        ),
        (f"/accounts/{HOME}/correct", {"fact": "icap_kw", "value": "3.5"}),
        (
            "/partners/pine/prices/correct",
            {"code": "HOME1", "effective": "2022-01-01", "line": 1, "price": "1"},
        ),
    ):
        good(api.post(f"/loads/{good(api.post(path, why | body))['load']}/undo", why))
    paid = api.market.pay("0999998", "250.00")
    good(
        api.post(
            f"/loads/{good(api.post(f'/payments/{paid}/correct', why | {'amount': '25'}))['load']}/undo", why
        )
    )


def month_end(api):
    assert good(api.post("/months/2022-04/close"))["closed_by"]
    owed = {
        each["owner"]: each["closing_balance"] for each in good(api.get("/months/2022-04"))["receivables"]
    }
    assert owed["pine"] == "58.24"
    first = api.get("/exports/journal", limit=2)
    assert (first.headers["Export-Cursor"], first.headers["Export-More"]) == ("2", "true")
    assert api.get("/exports/journal", after=2).text.splitlines()[1].startswith("3,2,")


def leaving(api):
    market = api.market.at("05-19")
    moved = good(api.post(f"/accounts/{HOME}/move", {"new_account": FLAT, "on": "2022-05-25"}))
    assert moved["supplier"] == "pine"
    market.ask("harbor", "enroll", BAKERY)
    market.with_later_reads(2).bill(BAKERY, "05-16", "06-15", 1800)
    market.at("06-21")
    drop = good(api.post(f"/accounts/{BAKERY}/drop", {"on": "2022-06-21", "actual_read": True}))
    assert (drop["supplier"], drop["on"]) == ("harbor", "2022-06-21")
    read = good(
        api.post(f"/accounts/{BAKERY}/actual-read", {"on": "2022-06-21", "kwh": "300", "meter": "M1002"})
    )
    assert read["start"] == "2022-06-15"
    preview = good(api.post("/partners/pine/exit/preview", {"on": "2022-06-28"}))
    assert good(api.post("/partners/pine/exit", {"on": "2022-06-28"}, "admin")) == preview
    assert [each["account"] for each in preview["accounts"]] == [FLAT]
    market.pay(HOME, "1000.00", returns="LOCKBOX/7")
    market.at("06-28").run()
    owed = next(each for each in api.items("/remittances", partner="pine") if each["owed_back"])
    assert good(api.post("/ach/repaid", {"trace": owed["reference"]}))["changed"] is True
    assert good(api.get("/check")) == {"ok": True, "problems": []}
    day = good(api.post("/runs/preview"))["day"]
    proof = good(api.get(f"/days/{day}"))
    assert proof["ok"] and len(api.items(f"/days/{day}/bills")) == proof["bills"]
    assert "The bank is made up" in good(api.get("/readiness"))["problems"][0]


def invoices(api):
    market, why, plant = api.market, {"reason": "keyed wrong"}, f"/generators/{PLANT}"
    award(market, "05-31", pine=100)
    a_plant_sells(market, "05-31")
    market.run()
    (invoice,) = api.items("/invoices", "pine", unpaid=True)
    assert good(api.get(f"/invoices/{invoice['number']}", "pine"))["amount"] == "600.00"
    paid = {"partner": "pine", "reference": "W-1"}
    assert good(api.post("/partner-payments", paid | {"amount": "610.00"}))["balance"] == "-10.00"
    assert [each["credit"] for each in api.items("/invoice-aging", "pine")] == ["10.00"]
    market.run()
    assert [each["payable"] for each in api.items("/generators")] == ["504.00"]
    assert good(api.post(f"{plant}/pay", {"amount": "504.00", "reference": "C-1"}))["payable"] == "0.00"
    assert good(api.post(f"{plant}/void-payment", why | {"reference": "C-1"}))["payable"] == "504.00"
    assert good(api.get(plant))["months"][0]["fee"] == "96.00"
    assert good(api.post("/partner-payments/void", paid | why))["balance"] == "600.00"
    assert [each["reason"] for each in api.items("/partner-payments", "pine")] == ["keyed wrong"]
    assert good(api.post(f"/invoices/{invoice['number']}/void", why))["status"] == "void"

    market.read(HARDWARE, "2020-03-15", "2020-04-14", 9000, kw=18, reason="history")
    assert good(api.get(f"/accounts/{HARDWARE}/records", usage_only=True))["periods"][0]["kwh"] == "9000"
    asked = {"partner": "harbor", "first": "2020-01", "last": "2020-12"}
    assert good(api.post(f"/accounts/{HARDWARE}/older-history", asked))["amount"] == "1.00"
