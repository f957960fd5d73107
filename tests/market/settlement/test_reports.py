import email
import email.policy
import socket
from datetime import date

import pytest
from aiosmtpd.controller import Controller

from edi_gateway.home.mail import Mail, MailError, send_mail
from edi_gateway.market.settlement.deadlines import owed_reports
from edi_gateway.market.settlement.jobs import send_out, settle_due
from edi_gateway.market.settlement.runs import list_runs
from edi_gateway.market.settlement.settling import settle_day, settle_month
from edi_gateway.market.settlement.watching import watch
from tests.market.settlement.district import DAY, MAINE, STANDARD, rows_of

DAILY = "settlement-BHD-daily-2022-04-12-v{}.csv"


class Inbox:
    def __init__(self):
        self.messages = []

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("nobody"):
            return "550 no such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def files(self):
        return {
            message["To"]: {part.get_filename(): part.get_content() for part in message.iter_attachments()}
            for message in self.messages
        }


@pytest.fixture
def smtp():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    inbox = Inbox()
    server = Controller(inbox, hostname="127.0.0.1", port=port, server_hostname="localhost")
    server.start()
    inbox.settings = Mail(host="127.0.0.1", port=port, security="none", sender="edi@utility.example")
    yield inbox
    server.stop()


@pytest.fixture
def three(district):
    district.account("1", supplier="pine")
    district.account("2", "B-1", "harbor")
    district.account("3")
    district.ready(mwh=4)
    return district


def settle(district):
    run, _ = settle_day(district.gateway, "BHD", DAY)
    return run, send_out(district.gateway)


def test_the_operator_has_every_load_asset_and_a_supplier_only_its_own(three):
    three.settings(BHD={"standard_offer_load_asset": "=70000"})
    settle(three)
    operator = (three.gateway.home / "reports" / "ISO-NE" / DAILY.format(1)).read_text()
    assert {row["load_asset"] for row in rows_of(operator)} == {"70001", "70002", "'=70000"}
    own = three.mailbox("harbor")[DAILY.format(1)]
    assert own.splitlines()[:2] == [
        "partner,load_asset,date,hour_ending,start_utc,mwh",
        "harbor,70002,2022-04-12,01,2022-04-12T04:00:00Z,2.000",
    ]
    assert rows_of(own) == [row for row in rows_of(operator) if row["partner"] == "harbor"]


def test_a_rerun_is_sent_only_to_those_whose_figures_changed(three):
    settle(three)
    settle(three)
    three.event("1", DAY, "customer-drop")
    settle(three)
    assert list(three.mailbox("harbor")) == [DAILY.format(1)]
    assert list(three.mailbox("pine")) == [DAILY.format(1), DAILY.format(3)]
    assert [row["mwh"] for row in rows_of(three.mailbox("pine")[DAILY.format(3)])] == ["0.000"] * 24


def test_a_supplier_that_turns_out_to_have_had_no_load_gets_its_difference(three):
    settle(three)
    three.event("1", date(1900, 1, 1), "customer-drop")
    three.system(4, date(2022, 4, 1), 30)
    settle_month(three.gateway, "BHD", "2022-04")
    send_out(three.gateway)
    assert three.mailbox("pine")["settlement-BHD-monthly-2022-04-v1-totals.csv"].splitlines() == [
        "partner,load_asset,period,mwh,daily_mwh,difference_mwh",
        "pine,70001,2022-04,0.000,24.000,-24.000",
    ]


def test_a_dry_run_leaves_nothing(three):
    assert len(settle_day(three.gateway, "BHD", DAY, dry_run=True).loads) == 72
    send_out(three.gateway)
    assert (list_runs(three.gateway), three.mailbox("pine")) == ([], {})
    assert not (three.gateway.home / "reports").exists()


def test_mpd_reports_to_nmisa_and_a_missing_load_asset_is_an_exception(three):
    three.account("4", supplier="pine", district="MPD")
    three.ready(district="MPD")
    loads = settle_day(three.gateway, "MPD", DAY).loads
    assert {(h.partner, h.load_asset, h.mwh) for h in loads} == {("pine", None, 1), (STANDARD, None, 0)}
    assert len(list((three.gateway.home / "reports" / "NMISA").iterdir())) == 1
    assert list(three.exceptions("settlement-no-load-asset")) == ["MPD pine"]
    three.partner("pine", change=("BHD", "MPD"))
    assert settle_day(three.gateway, "MPD", DAY).loads[0].load_asset == "70001"
    assert three.exceptions("settlement-no-load-asset") == {}


def test_those_who_ask_get_their_report_by_email_once(three, smtp):
    three.partner("pine", 'settlement_email = "load@pine.example"')
    three.settings(BHD={"operator_email": "meter@operator.example"})
    three.configure(mail=smtp.settings)
    settle(three)
    assert watch(three.gateway)["emails"] == 0
    files = smtp.files()
    assert len(smtp.messages) == 2
    assert files["load@pine.example"] == three.mailbox("pine")
    assert len(rows_of(files["meter@operator.example"][DAILY.format(1)])) == 72


def test_email_waits_for_a_server_and_a_refused_address_holds_up_nobody_else(three, smtp):
    three.partner("harbor", 'settlement_email = "nobody@harbor.example"')
    three.partner("pine", 'settlement_email = "load@pine.example"')
    _, problems = settle(three)
    assert "no mail server is set" in problems[0]
    assert list(three.exceptions("settlement-mail")) == ["mail server"]
    three.configure(mail=smtp.settings)
    assert watch(three.gateway)["emails"] == 1
    assert list(three.exceptions("settlement-mail")) == ["harbor"]
    three.partner("harbor", 'settlement_email = "load@harbor.example"')
    assert watch(three.gateway)["emails"] == 1
    assert list(smtp.files()) == ["load@pine.example", "load@harbor.example"]
    assert three.exceptions("settlement-mail") == {}


def test_a_subject_stays_one_header(smtp):
    send_mail(smtp.settings, ["a@x.example", "b@x.example"], "Café\r\nBcc: c@x.example", "Voilà")
    (message,) = smtp.messages
    assert (message["Subject"], message["Bcc"]) == ("Café Bcc: c@x.example", None)
    assert message.get_content().strip() == "Voilà"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"security": "starttls"}, "STARTTLS"),
        ({"username": "edi"}, "in the clear"),
        ({"username": "edi", "security": "starttls"}, "EDI_GATEWAY_MAIL_PASSWORD is not set"),
    ],
)
def test_mail_is_never_sent_less_safely_than_asked(smtp, monkeypatch, change, cause):
    monkeypatch.delenv("EDI_GATEWAY_MAIL_PASSWORD", raising=False)
    with pytest.raises(MailError, match=cause):
        send_mail(smtp.settings.model_copy(update=change), "a@x.example", "Subject", "Body")
    assert smtp.messages == []


def test_a_report_is_due_at_one_on_the_second_business_day(district):
    district.system(1, date(2022, 4, 13))
    district.at("2022-04-17T09:00")  # Monday the 18th is Patriots' Day
    due = {o.period.name: f"{o.due_at.astimezone(MAINE):%d %H:%M}" for o in owed_reports(district.gateway)}
    assert due == {
        "2022-04-13": "15 13:00",
        "2022-04-14": "19 13:00",
        "2022-04-15": "20 13:00",
        "2022-04-16": "20 13:00",
    }


def test_a_report_at_risk_is_an_exception_until_it_is_made(three):
    three.at("2022-04-14T06:59")
    assert watch(three.gateway)["reports_at_risk"] == 0
    three.at("2022-04-14T07:00")
    watch(three.gateway)
    assert "to ISO-NE is due 2022-04-14 13:00" in three.exceptions("settlement-at-risk")["BHD 2022-04-12"]
    three.at("2022-04-15T13:01")
    run, _ = settle(three)
    assert not run.on_time
    watch(three.gateway)
    ((subject, cause),) = three.exceptions("settlement-at-risk").items()
    assert subject == "BHD 2022-04-13"
    assert "was due 2022-04-15 13:00 and has not been made: system load is missing" in cause


def test_nothing_is_owed_without_system_load_or_before_the_first_day(district):
    assert owed_reports(district.gateway) == []
    district.system(1, date(2017, 3, 1))
    assert min(owed.due_at.date() for owed in owed_reports(district.gateway)) == date(2022, 2, 28)
    district.settings(BHD={"first_day": DAY})
    assert [owed.period.name for owed in owed_reports(district.gateway)] == ["2022-04-12"]


def test_what_is_due_is_settled_once_and_what_is_blocked_is_an_exception(district):
    district.account("1", supplier="pine")
    district.system(1, date(2022, 4, 1), 30)
    district.profiles()
    district.at("2022-04-03T09:00")
    assert settle_due(district.gateway) == {"days": 0, "months": 0, "waiting": 0, "blocked": 2}
    assert "factor for secondary voltage" in district.exceptions("settlement-blocked")["BHD 2022-04-01"]
    district.losses(secondary="1.07")
    district.at("2022-05-02T09:00")
    assert settle_due(district.gateway) == {"days": 30, "months": 0, "waiting": 1, "blocked": 0}
    assert district.exceptions("settlement-blocked") == {}
    for when, months in (("2022-06-08T09:00", 0), ("2022-06-09T09:00", 1), ("2022-06-10T09:00", 0)):
        district.at(when)
        counts = settle_due(district.gateway)
        assert (counts["days"], counts["months"]) == (0, months)
    assert len(district.mailbox("pine")) == 30 + 2
