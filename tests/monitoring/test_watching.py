"""Alerts, health, metrics and logs."""

import email
import email.policy
import json
import logging
import sys
from datetime import UTC, datetime, timedelta

import pytest
from aiosmtpd.controller import Controller
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy.exc import IntegrityError, OperationalError

from edi_gateway.daily.alerts import send_alerts
from edi_gateway.daily.runs import Plan, run_plan
from edi_gateway.daily.schedule.jobs import JOBS, run_if_due, start_counting
from edi_gateway.daily.schedule.service import OutageWatch
from edi_gateway.home.exceptions import Trouble
from edi_gateway.monitoring.health import health
from edi_gateway.monitoring.logs import JsonLines
from edi_gateway.monitoring.metrics import metrics_text
from tests.support.market import HOME
from tests.support.servers import free_port

one_database = pytest.mark.sqlite_only


def flag(market, kind, count=1, cause="something is wrong"):
    with market.gateway.write() as work:
        for number in range(count):
            work.flag(Trouble(kind, str(number), cause, "Put it right."))


def test_new_exceptions_a_failed_run_and_an_overdue_997_are_announced_once(market, webhook):
    market.at("03-10").ask("pine", "enroll", HOME)
    assert send_alerts(market.gateway) == 0
    with pytest.raises(ZeroDivisionError):
        run_plan(market.gateway, Plan("exchange", [("bills", lambda gateway: 1 // 0)]))
    market.at("03-14").run()
    flag(market, "unbilled", 500, "<!channel> is a name")
    assert [send_alerts(market.gateway) for _ in range(2)] == [1, 0]
    (alert,) = webhook.alerts
    assert alert["subject"] == "EDI Gateway: 502 new exceptions, and a run failed"
    assert alert["counts"] == {"997-overdue": 1, "run-failed": 1, "unbilled": 500}
    assert len(alert["exceptions"]) <= 20
    assert "pine has sent no 997" in alert["text"]
    assert "<!channel>" not in alert["text"]


@one_database
@pytest.mark.parametrize("status", [500, 302])
def test_an_alert_that_could_not_go_is_an_exception_and_goes_later(market, webhook, status):
    flag(market, "unbilled")
    webhook.status = status
    assert send_alerts(market.gateway) == 0
    assert (
        market.exceptions("alert-failed")[0].cause
        == f"an alert to webhook could not be sent: the webhook answered {status}"
    )
    webhook.status = 200
    send_alerts(market.gateway)
    assert [alert["counts"] for alert in webhook.alerts] == [{"unbilled": 1}]
    assert market.exceptions("alert-failed") == []


@one_database
def test_alerts_go_by_e_mail_as_the_settings_say(new_market, cli):
    class Inbox(list):
        async def handle_DATA(self, server, session, envelope):
            self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    inbox, port = Inbox(), free_port()
    market = new_market(f"""
        mail = {{ host = "127.0.0.1", port = {port}, security = "none" }}
        alerts = {{ email = ["edi@example.com"], quiet_kinds = ["read-gap"], causes = false }}
    """)
    assert cli(market.home, "alerts", "test")[0] == 1
    server = Controller(inbox, hostname="127.0.0.1", port=port, server_hostname="localhost")
    server.start()
    try:
        flag(market, "read-gap")
        flag(market, "unbilled", cause=f"account {HOME} waits")
        send_alerts(market.gateway)
        assert cli(market.home, "alerts", "test") == (0, "edi@example.com: sent\n")
    finally:
        server.stop()
    assert inbox[0]["To"] == "edi@example.com"
    assert inbox[0].get_content().splitlines() == ["EDI Gateway: 1 new exception", "unbilled: 1"]


@one_database
def test_a_database_that_is_out_is_announced_once_for_each_outage(market, webhook):
    def fail():
        raise OperationalError("", None, Exception("database or disk is full"))

    watch = OutageWatch(market.gateway, seconds=0)
    for run in (fail, lambda: False, fail, lambda: True, fail):
        watch.attempt("delivery", run)
    stopped = "EDI Gateway is stopped: the database could not be used: database or disk is full"
    assert [alert["subject"] for alert in webhook.alerts] == [stopped] * 2


@one_database
def test_health_is_degraded_while_the_schedule_is_behind(market):
    gateway = market.gateway
    gateway.clock.fixed = datetime.now(UTC) - timedelta(hours=3)
    start_counting(gateway)
    gateway.clock.fixed = None
    behind = health(gateway)
    assert (behind.ok, behind.status) == (True, "degraded")
    assert "collection" in behind.checks["schedule"]
    for job in JOBS:
        run_if_due(gateway, job)
    assert health(gateway).checks["schedule"] == "ok"


def test_metrics_count_what_waits(market):
    market.at("03-10").ask("pine", "enroll", HOME)
    market.put("pine", b"not X12")
    market.run()
    families = text_string_to_metric_families(metrics_text(market.gateway))
    figures = {
        (s.name.removeprefix("edi_gateway_"), *s.labels.values()): s.value
        for f in families
        for s in f.samples
    }
    expected = {
        ("database_up",): 1,
        ("files_total", "in"): 2,
        ("documents_total", "out"): 2,
        ("exceptions_open", "unreadable-file"): 1,
        ("acknowledgments_awaited", "pine"): 1,
        ("files_undelivered", "pine"): 0,
        ("job_last_success_timestamp_seconds", "exchange"): datetime(2022, 3, 10, 14, tzinfo=UTC).timestamp(),
    }
    assert {name: figures[name] for name in expected} == expected


@pytest.mark.parametrize(
    "text",
    [
        "could not reach postgresql://gateway:sample-secret@db/gateway",
        "could not reach postgresql://gateway:a@sample-secret@db/gateway",
        "Authorization: Bearer sample-secret",
        "host=db password=sample-secret port=5432",
        "password=a@sample-secret",
        "-----BEGIN OPENSSH PRIVATE KEY-----\nsample-secret\n-----END OPENSSH PRIVATE KEY-----",
        "the mail server said: 535 my sample-secret phrase",
    ],
)
def test_a_log_line_is_one_json_object_with_no_secret(text, monkeypatch):
    monkeypatch.setenv("EDI_GATEWAY_MAIL_PASSWORD", "my sample-secret phrase")
    try:
        raise OSError(text)
    except OSError:
        record = logging.makeLogRecord(
            {"msg": "%s", "args": (text,), "exc_info": sys.exc_info(), "more": [text]}
        )
    line = JsonLines().format(record)
    assert "\n" not in line
    assert "sample-secret" not in line
    assert "[hidden]" in json.loads(line)["event"]


def test_a_database_error_is_logged_without_the_values_of_its_row():
    error = IntegrityError("INSERT", None, Exception("duplicate key\nDETAIL: Key (name)=(SAMPLE HOUSEHOLD)"))
    record = logging.makeLogRecord({"msg": "step failed", "exc_info": (type(error), error, None)})
    assert json.loads(JsonLines().format(record))["error"] == "the database could not be used: duplicate key"
