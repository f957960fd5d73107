"""Paging, errors, limits and the documentation page."""

import re

import pytest
from fastapi.testclient import TestClient

from edi_gateway.store.database import Database
from tests.support.market import HOME
from tests.web.api.served import Served, good, refused
from tests.web.api.tour import upload

JSON = {"Content-Type": "application/json"}


def test_pages_give_each_item_once_in_order(may):
    for by in ("coordinator", "pine", "harbor"):
        may.authorization(by)
    for path in ("/accounts", "/documents", "/files", "/exceptions", "/runs", "/tariffs", "/audit-log"):
        whole, paged, more = may.items(path, "admin"), [], {}
        while True:
            page = good(may.get(path, "admin", limit=2, **more))
            paged += page["items"]
            if page["next"] is None:
                break
            more = {"cursor": page["next"]}
        assert paged == whole and len(whole) > 2, path


@pytest.mark.sqlite_only
def test_every_kind_of_mistake_has_the_one_form(api):
    deposit = f"/accounts/{HOME}/deposit"
    for response, expected in (
        (api.get("/nothing"), (404, [])),
        (api.call("DELETE", "/partners/pine", "admin"), (405, [])),
        (api.get("/accounts/0999999"), (404, ["account"])),
        (api.get("/accounts", distrct="BHD"), (422, ["distrct"])),
        (api.get("/accounts", limit=1001), (422, ["limit"])),
        (api.get("/documents", cursor="1"), (422, ["cursor"])),
        (api.post(deposit), (422, ["body"])),
        (api.post(deposit, {"amuont": "5"}), (422, ["amount", "amuont"])),
        (api.post(deposit, {"amount": "5.001"}), (422, ["amount"])),
        (api.post(deposit, {"amount": "0"}), (422, ["amount"])),
        (api.call("POST", deposit, "admin", content=b'{"amount":', headers=JSON), (422, ["body"])),
        (api.call("POST", deposit, "admin", content=b'{"amount": NaN}', headers=JSON), (422, ["amount"])),
        (api.call("POST", deposit, "admin", content=b"\xff\xfe\xfd", headers=JSON), (400, [])),
        (api.call("POST", deposit, "admin", content=b"[" * 100_000, headers=JSON), (400, [])),
        (api.call("POST", deposit, "admin", data={"amount": "5"}), (422, ["body"])),
        (api.post("/feeds/reads"), (422, ["file"])),
        (upload(api, "/feeds/weather", "a,b"), (422, ["kind"])),
        (api.post("/settlements", {"district": "BHD"}), (422, ["day"])),
    ):
        assert refused(response) == expected, response.request
    assert api.market.balances(HOME) == {}


@pytest.mark.sqlite_only
def test_a_bad_row_comes_back_ready_to_fix_and_the_good_one_loads(api):
    rows = "district,cycle,read_date\nBHD,08,2022-03-16\nBHD,08,someday\n"
    result = good(upload(api, "/feeds/cycles", rows, name="C:\\exports\\cycles.csv"))
    assert (result["loaded"], result["refused"], result["problems"][0]["column"]) == (1, 1, "read_date")
    assert "someday" in result["refused_rows"] and "2022-03-16" not in result["refused_rows"]
    assert api.items("/audit-log", "admin", action="import")[0]["details"]["file"] == "cycles.csv"


@pytest.mark.sqlite_only
def test_what_is_too_large_is_refused_whether_or_not_its_size_is_declared(new_market):
    with Served(new_market("web.upload_megabytes = 3")) as api:
        assert good(upload(api, "/x12/validate", b"x" * 2_500_000))["ok"] is False
        assert refused(upload(api, "/x12/validate", b"x" * 3_200_000))[0] == 413
        undeclared = (b" " * 100_000 for _ in range(25))
        assert refused(api.call("POST", "/requests", "admin", content=undeclared, headers=JSON))[0] == 413
        assert refused(upload(api, "/x12/validate", b"x" * 3_200_000, "viewer"))[0] == 403


@pytest.mark.sqlite_only
def test_a_customers_and_a_partners_text_stays_text(may):
    market, name = may.market, "<script>alert(1)</script>"
    market.load("accounts", f"account,name,district,rate,cycle,meter\n{HOME},{name},BHD,A,07,M1001")
    market.bill(HOME, "04-14", "05-16", 500)
    bill = may.get("/bills/B0000004")
    assert "&lt;script&gt;" in bill.text and name not in bill.text
    assert bill.headers["Content-Security-Policy"].startswith("default-src 'none'")
    market.put("pine", name.encode(), 'a";\r\nX-Evil: é.html')
    market.run()
    file = may.get(f"/files/in/{may.items('/files', direction='in')[0]['id']}/content")
    assert file.content == name.encode()
    assert file.headers["Content-Disposition"] == 'attachment; filename="a____X-Evil___.html"'
    assert (file.headers["Content-Type"], file.headers["X-Content-Type-Options"]) == (
        "application/octet-stream",
        "nosniff",
    )


@pytest.mark.sqlite_only
def test_a_fault_of_ours_tells_the_caller_nothing_of_our_insides(api, monkeypatch, tmp_path):
    headers, client = api.authorization("viewer"), TestClient(api.app, raise_server_exceptions=False)
    assert good(client.get("/healthz"))["ok"] is True
    monkeypatch.setattr("edi_gateway.desk.account_story.show_account", lambda *_: {}["a secret"])
    broken = client.get(f"/api/v1/accounts/{HOME}", headers=headers)
    assert (broken.json()["status"], "secret" in broken.text) == (500, False)
    monkeypatch.setattr(api.market.gateway, "database", Database(f"sqlite:///{tmp_path}/gone/db", tmp_path))
    assert [client.get(path, headers=headers).status_code for path in ("/api/v1/me", "/healthz")] == [
        503,
        503,
    ]


@pytest.mark.sqlite_only
def test_the_documentation_page_shows_every_route_and_loads_nothing(api):
    page, document = api.client.get("/docs").text, api.client.get("/openapi.json").json()
    anchors = set(re.findall(r' id="([^"]+)"', page))
    for path, methods in document["paths"].items():
        assert f"<code>{path}</code>" in page
        assert all(each["summary"] and each["operationId"] in anchors for each in methods.values())
    links = set(re.findall(r'(?:href|src)="([^"]+)"', page))
    assert links - {f"#{anchor}" for anchor in anchors} == {"openapi.json", "data:,"}
    assert "<script" not in page
    assert [
        name for name in document["components"]["schemas"] if "__" in name
    ] == []  # two shapes of one name
