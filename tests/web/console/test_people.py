"""Named people: invitations, passwords, one-time codes, and what an admin can do about them."""

import json
import re
from datetime import UTC, datetime, timedelta

import pytest
from typer.testing import CliRunner

from edi_gateway.access import audit_log, people, tokens
from edi_gateway.access.passwords import CODE_CLOCK
from edi_gateway.access.sign_ins import PasswordQueue
from edi_gateway.basics.errors import InputError
from edi_gateway.cli import app
from edi_gateway.home.sections.web import Web
from tests.web.console.person import Person
from tests.web.console.signing_in import PASSWORD, accepted, code_of, joined, open_link, sign_in
from tests.web.console.walking import every_row

sqlite_only = pytest.mark.sqlite_only


@pytest.fixture(autouse=True)
def phone_time(monkeypatch):
    monkeypatch.setattr(CODE_CLOCK, "fixed", datetime(2026, 1, 5, tzinfo=UTC))


def wait(seconds):
    CODE_CLOCK.fixed += timedelta(seconds=seconds)


def is_in(person):
    return person.open("/").path == "/console/"


def test_an_invitation_works_once_and_no_secret_is_stored(market):
    root = Person(market, "root", "admin")
    root.open("/people")
    link = re.search(r"http\S+", root.press("Make an invitation", name="Dee Ray", role="coordinator").text)[0]
    assert link.startswith("http://testserver/console/invitation/")
    late = Person(market)
    open_link(late, link)
    dee = accepted(market, link, with_code=True)
    assert is_in(dee) and dee.open("/people").status == 403
    assert late.press("Save and sign in", new_password="x y z 1 2 3 4", again="x y z 1 2 3 4").status == 404
    assert "expired or has been used" in open_link(late, link).text
    stored = str(every_row(market))
    assert "$argon2id$" in stored
    assert [secret for secret in (PASSWORD, dee.key, link[-40:]) if secret in stored] == []
    assert [(e.actor, e.action) for e in audit_log.list_entries(market.gateway, subject="Dee Ray")] == [
        ("Dee Ray", "person accept"),
        ("root", "person invite"),
    ]


@sqlite_only
def test_an_invitation_ends_after_seven_days_or_when_another_is_made(market):
    first, second = (people.invite(market.gateway, "dee", "viewer").link for _ in range(2))
    dee = Person(market)
    assert open_link(dee, first).status == 404
    market.at("03-08", "08:59")
    assert open_link(dee, second).status == 200
    market.at("03-08", "09:00")
    assert dee.press("Save and sign in", new_password=PASSWORD, again=PASSWORD).status == 404
    assert people.show_person(market.gateway, "dee").status == "expired"


@sqlite_only
def test_a_fault_in_the_invitations_form_is_named_and_does_not_use_it_up(market):
    dee = Person(market)
    link = people.invite(market.gateway, "dee@example.com", "viewer", require_code=True).link
    key = open_link(dee, link).typed("Save and sign in")["code_key"]
    for password, again, code, field in (
        ("too short", "too short", code_of(key), "new_password"),
        ("Dee@Example.com", "Dee@Example.com", code_of(key), "new_password"),
        (PASSWORD, PASSWORD.upper(), code_of(key), "again"),
        (PASSWORD, PASSWORD, "", "code"),
        (PASSWORD, PASSWORD, "12345é", "code"),
    ):
        page = dee.press("Save and sign in", new_password=password, again=again, code=code)
        assert (page.status, page.invalid, PASSWORD in page.response.text) == (422, [field], False)
    dee.press("Save and sign in", new_password=PASSWORD, again=PASSWORD, code=code_of(key))
    assert is_in(dee)


@sqlite_only
def test_a_failed_sign_in_does_not_tell_which_names_exist(market):
    for name in ("dee", "eve"):
        joined(market, name, "viewer")
    people.disable(market.gateway, "eve")
    people.invite(market.gateway, "fay", "viewer")
    stranger, before = Person(market), every_row(market)
    tries = (("dee", "wrong"), ("nobody", PASSWORD), ("eve", PASSWORD), ("fay", ""), ("a\0b", "\0"), ("", ""))
    ((status, text),) = {(page.status, page.text) for page in (sign_in(stranger, *each) for each in tries)}
    assert status == 401 and "That name or password is wrong" in text
    for name in ("", "a:b", "\U0001f600" * 999):
        form = stranger.open("/sign-in").typed("Sign in") | {"name": name, "code_key": "\0"}
        assert stranger.client.post("/console/sign-in", data=form).status_code == 401
    assert every_row(market) == before
    assert sign_in(stranger, " DEE ").path == "/console/"


def test_wrong_passwords_wait_longer_and_longer_even_when_sent_at_once():
    now = [0.0]
    queue = PasswordQueue(Web(failed_sign_ins=2, failed_sign_in_pause=1), lambda: now[0])
    assert [queue.join("a") for _ in range(7)] == [0, 0, 1, 3, 7, 15, None]
    assert queue.join("b") == 0
    now[0] = 15
    assert queue.join("a") == 16
    now[0] = 31 + 15 * 60
    for _ in range(5):
        assert queue.join("a") == 0
        queue.was_right("a")


@sqlite_only
def test_a_stranger_at_the_same_address_cannot_lock_a_colleague_out(market, monkeypatch):
    async def no_sleep(seconds):
        waits.append(seconds)

    waits, dee = [], joined(market, "dee", "viewer")
    monkeypatch.setattr("edi_gateway.web.console.sign_in.sleep", no_sleep)
    stranger = Person(market, app=dee.client.app)
    assert [sign_in(stranger, "dee", "guess").status for _ in range(25)][::24] == [401, 429]
    assert max(waits) > 8
    assert (sign_in(dee, "dee").path, waits[-1]) == ("/console/", 0)


def test_a_code_is_needed_works_once_and_wrong_ones_are_slowed(market):
    key, dee = joined(market, "dee", "viewer", with_code=True).key, Person(market)
    assert "authenticator app too" in sign_in(dee, "dee").text
    assert "has been used" in sign_in(dee, "dee", code=code_of(key)).text
    wait(30)
    assert sign_in(dee, "dee", code=code_of(key)).path == "/console/"
    for seconds in (0, -30, 90, 120, 150):
        assert "wrong, or has been used" in sign_in(dee, "dee", code=code_of(key, seconds)).text
    wait(59)
    assert "try again in 1 min" in sign_in(dee, "dee", code=code_of(key)).text
    wait(1)
    sign_in(dee, "dee", code=code_of(key, 300))
    assert "try again in 2 min" in sign_in(dee, "dee", code=code_of(key)).text
    wait(120)
    assert sign_in(dee, "dee", code=code_of(key)).path == "/console/"


@sqlite_only
def test_an_admin_requires_a_code_and_resets_it(market):
    dee, root = joined(market, "dee", "viewer"), Person(market, "root", "admin")
    root.open("/people")
    root.follow("dee")
    for button in ("Set the rule for the code", "Reset the code"):
        root.open("/people/dee")
        root.press(button)
        assert not is_in(dee)
        key = sign_in(dee, "dee").typed("Sign in")["code_key"]
        assert dee.press("Sign in", password="wrong", code=code_of(key)).status == 401
        assert dee.press("Sign in", password=PASSWORD, code="").status == 401
        assert dee.press("Sign in", password=PASSWORD, code=code_of(key)).path == "/console/"
    assert sign_in(dee, "dee").status == 401


@sqlite_only
def test_ending_sessions_and_disabling_reach_the_tokens_of_that_name(market):
    dee, by_token = joined(market, "dee", "viewer"), Person(market, "Dee", "viewer", stays=False)
    by_token.sign_in()
    assert by_token.open("/me").status == 403
    people.end_sessions(market.gateway, "dee")
    assert (is_in(dee), is_in(by_token)) == (False, False)
    sign_in(dee, "dee")
    people.disable(market.gateway, "dee")
    assert (is_in(dee), tokens.authenticate(market.gateway, by_token.secret)) == (False, None)
    people.enable(market.gateway, "dee")
    assert not is_in(dee) and by_token.sign_in().path == sign_in(dee, "dee").path == "/console/"
    people.reset(market.gateway, "dee")
    assert not is_in(dee) and sign_in(dee, "dee").status == 401


@sqlite_only
def test_people_change_their_own_password_and_code_which_ends_their_other_sessions(market):
    dee, elsewhere, new = joined(market, "dee", "viewer"), Person(market), "another good one"
    assert elsewhere.client.post("/console/me").status_code == 401
    sign_in(elsewhere, "dee")
    dee.open("/me")
    assert dee.press("Change the password", password=PASSWORD, csrf="").status == 403
    dee.open("/me")
    assert dee.press("Change the password", password="no", new_password=new, again=new).invalid == [
        "password"
    ]
    assert (
        "is changed" in dee.press("Change the password", password=PASSWORD, new_password=new, again=new).text
    )
    assert not is_in(elsewhere) and sign_in(elsewhere, "dee").status == 401

    first = dee.open("/me").typed("Set up the code")["code_key"]
    assert "code is set up" in dee.press("Set up the code", password=new, code=code_of(first)).text
    move = "Move the code to this app"
    second = dee.open("/me").typed(move)["code_key"]
    assert dee.press(move, password=new, code=code_of(second)).invalid == ["old_code"]
    dee.press(move, password=new, code=code_of(second), old_code=code_of(first, 30))
    assert sign_in(elsewhere, "dee", new, code=code_of(second, 30)).path == "/console/"


@sqlite_only
def test_a_name_belongs_to_one_person_of_one_company(market):
    joined(market, "Ann Lee", "viewer")
    tokens.create(market.gateway, "pat@pine.example", "supplier", partner="pine")
    for name, role, partner in (
        *(
            (spelling, "viewer", None)
            for spelling in ("Ann Lee", "ann.lee", "Ann 1ee", "\u0410nn Lee", "cli:x")
        ),
        ("root", "supplier", "pine"),
        ("Pat@pine.example", "supplier", "harbor"),
    ):
        with pytest.raises(InputError) as error:
            people.invite(market.gateway, name, role, partner=partner)
        assert error.value.field == "name"
    with pytest.raises(InputError, match="utility's staff"):
        tokens.create(market.gateway, "ann-lee", "supplier", partner="pine")


@sqlite_only
def test_the_command_line_makes_and_resets_an_admin(new_market):
    market = new_market('web.public_url = "https://edi.example.com/"')

    def person(*words):
        options = ["--home", str(market.home), "--now", "2022-03-01T09:00", "--json"]
        return json.loads(CliRunner().invoke(app, [*options, "person", *words]).stdout)

    link = person("invite", "root", "--role", "admin")["link"]
    assert link.startswith("https://edi.example.com/console/invitation/")
    assert accepted(market, link).open("/people").status == 200
    assert person("require-code", "root")["code_required"] and not person("reset-code", "root")["has_code"]
    ends = ("confirm", "sign-out", "disable", "enable")
    assert [person(end, "root")["status"] for end in ends] == ["active", "active", "disabled", "active"]
    assert person("reset", "root")["link"] != link and person("role", "root", "viewer")["role"] == "viewer"
    assert [each["status"] for each in person("list")] == ["invited"]


def test_an_unused_invitation_is_renewed_whatever_the_case_of_the_address(market):
    for name in ("Sam@pine.example", "sam@pine.example"):
        link = people.invite(market.gateway, name, "supplier", partner="pine").link
    assert "Sam@pine.example" in accepted(market, link).open("/people").text
