from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import select

from edi_gateway.access import tokens
from edi_gateway.access.sign_ins import FailedSignIns
from edi_gateway.access.tables import AccessToken
from edi_gateway.basics.errors import GatewayError
from edi_gateway.home.sections.web import Web
from tests.support.market import HOME
from tests.web.api.served import Served, good, refused

REPORT = {"partner": "pine", "account": HOME, "name": "SAMP", "amount": "20.00"}


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


@pytest.mark.sqlite_only
def test_a_new_home_lets_nobody_in_and_a_token_is_stored_only_as_its_hash(api):
    gateway = api.market.gateway
    assert tokens.list_tokens(gateway) == []
    made = good(api.post("/tokens", {"name": "ann", "role": "viewer"}, "admin"))
    assert good(api.client.get("/api/v1/me", headers=bearer(made["token"])))["role"] == "viewer"
    with gateway.read() as work:
        assert made["token"][5:] not in str(work.rows(select(AccessToken)))
    assert not any(made["token"].encode() in file.read_bytes() for file in gateway.home.glob("gateway.db*"))
    good(api.post(f"/tokens/{made['id']}/revoke", by="admin"))
    assert refused(api.client.get("/api/v1/me", headers=bearer(made["token"])))[0] == 401


@pytest.mark.sqlite_only
def test_a_token_must_make_sense(api):
    api.authorization("coordinator")
    for asked, expected in (
        ({"name": "ann", "role": "admin"}, (422, ["role"])),
        ({"name": "ann", "role": "supplier"}, (422, ["partner"])),
        ({"name": "ann", "role": "viewer", "partner": "pine"}, (422, ["partner"])),
        ({"name": "ann", "role": "supplier", "partner": "oak"}, (404, ["partner"])),
        ({"name": "cli:root", "role": "viewer"}, (422, ["name"])),
        ({"name": "coordinator", "role": "supplier", "partner": "pine"}, (422, ["name"])),
    ):
        assert refused(api.post("/tokens", asked, "admin")) == expected


@pytest.mark.sqlite_only
def test_wrong_tokens_are_slowed_down_and_never_lock_out_a_right_one(new_market):
    with Served(new_market("web.failed_sign_ins = 3\nweb.failed_sign_in_pause = 0")) as api:
        tries = [api.client.get("/api/v1/me", headers=bearer("guess")) for _ in range(5)]
        assert [(r.status_code, "Retry-After" in r.headers) for r in tries] == [(401, False)] * 3 + [
            (401, True)
        ] * 2
        assert good(api.get("/me"))["name"] == "viewer"


def test_failed_sign_ins_are_counted_by_address_and_lapse():
    now = [0.0]
    limit = FailedSignIns(Web(failed_sign_ins=1, failed_sign_in_minutes=1), lambda: now[0])
    assert [limit.failed("a"), limit.failed("a"), limit.failed("b")] == [0, 60, 0]
    now[0] = 45
    assert limit.failed("a") == 15
    now[0] = 60
    assert limit.failed("a") == 0


def test_a_change_of_bank_account_needs_a_second_person(api):
    profile = good(api.get("/partners/pine"))["profile"]
    moved = profile | {"bank": {"routing": "123456780", "account": "5550001234"}}
    saved = api.call("PUT", "/partners/pine", "admin", json=moved)
    assert "5550001234" not in saved.text
    assert good(saved)["partner"]["bank"] == "123456780 ****2223"
    approval = {"bank": "123456780 ****1234"}
    assert refused(api.post("/partners/pine/approve-bank", approval, "admin")) == (422, ["partner"])
    another_of_their_own, _ = tokens.create(api.market.gateway, "admin", "admin")
    again = api.post("/partners/pine/approve-bank", approval, headers=bearer(another_of_their_own))
    assert refused(again) == (422, ["partner"])
    unseen = api.post("/partners/pine/approve-bank", {"bank": "123456780 ****9999"}, "second-admin")
    assert refused(unseen) == (422, ["bank"])
    assert good(api.post("/partners/pine/approve-bank", approval, "second-admin"))["bank"] == approval["bank"]
    log = api.items("/audit-log", "admin", subject="pine")
    assert [(each["actor"], each["action"]) for each in log] == [
        ("second-admin", "partner approve-bank"),
        ("admin", "partner add"),
    ]


def test_a_request_sent_many_times_at_once_moves_money_once(may):
    may.authorization("coordinator")
    with ThreadPoolExecutor(6) as pool:
        replies = list(pool.map(lambda _: may.post("/direct-payments", REPORT, key="once"), range(6)))
    assert {(reply.status_code, reply.text) for reply in replies} == {(201, replies[0].text)}
    assert sum("Idempotent-Replayed" in reply.headers for reply in replies) == 5
    assert may.market.balances(HOME) == {"pine": "38.24"}
    (entry,) = may.items("/audit-log", "admin", action="direct-payment")
    assert (entry["actor"], entry["subject"], entry["details"]["applied"]) == ("coordinator", HOME, "20.00")


@pytest.mark.sqlite_only
def test_a_key_belongs_to_one_request_of_one_caller(may):
    unkeyed = may.client.post("/api/v1/direct-payments", json=REPORT, headers=may.authorization("pine"))
    assert refused(unkeyed) == (422, ["Idempotency-Key"])
    assert refused(may.post("/direct-payments", REPORT | {"name": "WRONG"}, key="k")) == (422, ["name"])
    assert may.items("/audit-log", "admin", action="direct-payment") == []
    assert good(may.post("/direct-payments", REPORT, key="k"))["id"] == 1  # the refusal did not use it up
    assert refused(may.post("/direct-payments", REPORT | {"amount": "21"}, key="k")) == (
        409,
        ["Idempotency-Key"],
    )
    assert good(may.post("/direct-payments", REPORT, "pine", key="k"))["id"] == 2
    assert may.market.balances(HOME) == {"pine": "18.24"}


@pytest.mark.sqlite_only
def test_a_run_that_breaks_off_is_in_the_audit_log(api, monkeypatch):
    def break_off(gateway):
        raise GatewayError("the disk is full")

    monkeypatch.setattr("edi_gateway.web.api.routes.runs.run_exchange", break_off)
    assert refused(api.post("/runs"))[0] == 409
    (entry,) = api.items("/audit-log", "admin", action="run")
    assert (entry["actor"], entry["details"]) == ("coordinator", {"failed": True})
