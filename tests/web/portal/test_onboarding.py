"""A supplier's way in, and what it may change by itself afterward."""

import json
import re

import pytest
from typer.testing import CliRunner

from edi_gateway.access import people, tokens
from edi_gateway.basics.errors import InputError
from edi_gateway.certification import onboarding
from edi_gateway.cli import app
from edi_gateway.exchange.connections import list_connections
from edi_gateway.exchange.partners import add_partner, list_partners, set_status, show_partner, stored_profile
from edi_gateway.web.console.routing import Action
from edi_gateway.web.portal.pages import ROUTES
from tests.web.console.person import Person, SupplierPerson
from tests.web.console.signing_in import accepted, joined
from tests.web.console.walking import every_row, with_a_server
from tests.web.portal.joining import OAK, new_public_key, submit

sqlite_only = pytest.mark.sqlite_only

OWN_SERVER = {"transport.kind": "sftp", "transport.host": "127.0.0.1", "transport.username": "versant"}


@pytest.fixture
def root(market):
    return Person(market, "root", "admin")


@pytest.fixture
def oak(market, root):
    """Invited by root, and signed in."""
    root.open("/onboarding")
    page = root.press("Invite the supplier", id="oak", company="Oak Energy", email="pat@oak.example")
    return accepted(market, link_on(page))


@pytest.fixture
def pat(market):
    return joined(market, "pat@pine.example", "supplier", partner="pine")


def link_on(page):
    return re.search(r"http\S+", page.text)[0]


def approve(admin, partner):
    admin.open(f"/onboarding/{partner}")
    return admin.press("Approve")


def partner_ids(market):
    return [view.profile.id for view in list_partners(market.gateway)]


def test_nothing_is_in_use_until_the_utility_approves_what_it_saw(market, root, oak):
    assert "waits for the utility's approval" in submit(oak, OAK).text
    assert partner_ids(market) == ["harbor", "pine"] and "7770005678" not in str(every_row(market))
    assert "Oak Energy has submitted its profile" in root.open("/").text
    reviewed = root.follow("Oak Energy")
    assert "123456780 ****5678" in reviewed.text

    submit(oak, {"bank.account": "7770009999"})
    assert "review it again" in root.press("Approve", reviewed).text
    root.press("Reject", reason="The license date is missing")
    assert "submitted" not in root.open("/").text and "license date is missing" in oak.open("/").text
    submit(oak, {"license_date": "6/1/2021"})
    assert "is approved" in approve(root, "oak").text
    profile = stored_profile(market.gateway, "oak")
    assert (profile.status, profile.bank.account, str(profile.license_date)) == (
        "testing",
        "7770009999",
        "2021-06-01",
    )
    assert "0 of 8 tests passed" in oak.open("/certification").text and "TEST001" in oak.page.text
    assert onboarding.list_submissions(market.gateway) == []


@sqlite_only
def test_before_approval_every_other_route_leads_to_the_list_of_steps(market, oak):
    secret, before = oak.open("/").typed("Sign out")["csrf"], every_row(market)
    reached = set()
    for route in ROUTES:
        method, path = "POST" if isinstance(route, Action) else "GET", re.sub(r"\{[^}]*\}", "1", route.path)
        path = path.replace("/1/1", "/in/1")
        reply = oak.client.request(method, f"/portal{path}", data={"csrf": secret}, follow_redirects=False)
        if reply.headers.get("location") != "/portal/setup":
            reached.add(route.path)
    assert reached == {"/setup", "/profile", "/people", "/people/disable"}
    assert every_row(market) == before


@sqlite_only
def test_a_fault_keeps_what_was_typed_and_names_no_other_supplier(market, oak):
    taken = show_partner(market.gateway, "pine").profile.production.isa_id
    oak.open("/profile")
    page = oak.press("Preview the changes", **OAK | {"bank.routing": "123456789"})
    assert (page.invalid, page.typed("Preview the changes")["duns"]) == (["bank.routing"], "444444444")
    page = oak.press("Preview the changes", **OAK | {"production.isa_id": taken})
    assert page.invalid == ["production.isa_id"] and "pine" not in page.response.text


@sqlite_only
def test_an_invitation_needs_a_free_id_and_can_be_canceled(market, root, oak):
    for id_, email, field in (
        ("pine", "a@b.example", "id"),
        ("oak", "a@b.example", "id"),
        ("Elm Co", "a@b.example", "id"),
        ("utility", "a@b.example", "id"),
        ("elm", "root", "email"),
        ("elm", "pat@oak.example", "email"),
    ):
        root.open("/onboarding")
        assert root.press("Invite the supplier", id=id_, company="Elm", email=email).invalid == [field]
    root.open("/onboarding/oak")
    assert "No invitation is open" in root.press("Cancel the invitation").text
    accepted(market, onboarding.invite_supplier(market.gateway, "elm", "Elm", "pat@oak.example").link)
    assert oak.open("/").path == "/portal/sign-in"


@sqlite_only
def test_a_key_and_a_technical_contact_change_at_once_and_the_rest_waits(market, root, pat):
    key, before = new_public_key(), show_partner(market.gateway, "pine")
    assert "is saved" in submit(pat, {"transport.public_keys": key, "contacts.technical.name": "Tess"}).text
    wanted = {"name": "Pine Two", "contacts.financial.phone": "555", "bank.account": "5550001234"}
    submit(pat, wanted | {"rate_descriptions": "Flat"})
    now = show_partner(market.gateway, "pine")
    assert (now.profile.transport.public_keys, now.profile.rate_descriptions) == ((key,), "Flat")
    assert (now.profile.name, now.bank, now.bank_awaiting_approval) == (
        before.profile.name,
        before.bank,
        None,
    )
    assert {change.key for change in onboarding.show_submission(market.gateway, "pine").changes} == set(
        wanted
    )

    add_partner(
        market.gateway, now.profile.model_copy(update={"address": "1 New Road", "status": "suspended"})
    )
    approve(root, "pine")
    now = show_partner(market.gateway, "pine")
    assert (now.profile.name, now.bank) == ("Pine Two", "123456780 ****1234")
    assert (now.profile.address, now.profile.status) == ("1 New Road", "suspended")


@sqlite_only
def test_a_supplier_sets_neither_its_status_nor_anothers_profile_and_can_withdraw(market, pat):
    set_status(market.gateway, "pine", "testing")
    before = list_partners(market.gateway)
    values = pat.open("/profile").typed("Preview the changes") | {"id": "harbor", "status": "production"}
    assert "already holds" in pat.client.post("/portal/profile", data=values).text
    submit(pat, {"bill_message": "Hello"})
    assert "withdrawn" in pat.press("Withdraw these changes").text
    assert (list_partners(market.gateway), onboarding.list_submissions(market.gateway)) == (before, [])


@sqlite_only
def test_whoever_invited_the_supplier_or_its_inviter_cannot_approve_its_change_of_bank(market, root):
    root.open("/people")
    page = root.press("Make an invitation", name="pat@pine.example", role="supplier", partner="pine")
    pat = accepted(market, link_on(page))
    pat.open("/people")
    sam = accepted(market, link_on(pat.press("Make an invitation", name="sam@pine.example")))
    before = show_partner(market.gateway, "pine")
    submit(sam, {"bank.account": "5550001234", "address": "1 New Road"})
    # The account is still Sam's request after someone whom root did not invite has edited the rest.
    submit(joined(market, "lee@pine.example", "supplier", partner="pine"), {"address": "2 New Road"})
    assert "count as one person" in approve(root, "pine").text
    assert show_partner(market.gateway, "pine") == before
    approve(Person(market, "second", "admin"), "pine")
    assert show_partner(market.gateway, "pine").bank == "123456780 ****1234"


@sqlite_only
def test_a_suppliers_own_server_is_neither_used_nor_tested_until_it_is_approved(market, root, pat):
    submit(pat, OWN_SERVER)
    pat.open("/connection")
    assert "passed: files waiting in to-utility" in pat.press("Test the connection").text
    assert list_connections(market.gateway) == []
    assert "will connect to versant@127.0.0.1:22" in root.open("/onboarding/pine").text
    root.press("Approve")
    (connection,) = list_connections(market.gateway)
    assert connection.public_key in pat.open("/connection").text


@sqlite_only
def test_another_suppliers_mailbox_cannot_be_approved(market, root):
    with_a_server(market)
    submit(joined(market, "hal@harbor.example", "supplier", partner="harbor"), OWN_SERVER)
    assert "is the mailbox of pine" in approve(root, "harbor").text


@sqlite_only
def test_a_supplier_manages_its_own_tokens_and_people_and_nobody_elses(market, pat):
    _, others = tokens.create(market.gateway, "harbor desk", "supplier", partner="harbor")
    people.invite(market.gateway, "hal@harbor.example", "supplier", partner="harbor")
    form = pat.open("/tokens")
    secret = re.search(r"edig_\S+", pat.press("Make a token", form, name="root").text)[0]
    caller = tokens.authenticate(market.gateway, secret)
    assert (caller.name, caller.partner) == ("pine/root", "pine") and secret not in str(every_row(market))
    assert "not shown twice" in pat.press("Make a token", form, name="root").text
    assert "harbor" not in pat.page.text and pat.press("Make a token", name="x", days="0").invalid == ["days"]
    listed = pat.open("/tokens")
    assert pat.press("Revoke no. 2", listed, token_id=others.id).status == 422
    pat.press("Revoke no. 2", listed)
    assert [t.name for t in tokens.list_tokens(market.gateway) if t.revoked_at] == ["pine/root"]

    pat.open("/people")
    listed = pat.press("Make an invitation", name="sam@pine.example")
    assert pat.press("Make an invitation", name="hal@harbor.example").invalid == ["name"]
    assert pat.press("Disable", listed, colleague="hal@harbor.example").status == 422
    assert "harbor" not in pat.press("Disable", listed).text
    assert [each.status for each in people.list_people(market.gateway)] == ["invited", "active", "disabled"]


@sqlite_only
def test_a_token_cannot_make_a_way_in_that_outlives_it(market, pine):
    secret = pine.open("/").typed("Sign out")["csrf"]
    form = {"csrf": secret, "key": "k", "name": "x@pine.example", "token_id": 1, "colleague": "x"}
    for path in ("/tokens", "/tokens/revoke", "/people", "/people/disable"):
        assert pine.client.post(f"/portal{path}", data=form).status_code == 403
    assert "waits for" in submit(pine, {"transport.public_keys": new_public_key()}).text
    assert show_partner(market.gateway, "pine").profile.transport.public_keys == ()


@sqlite_only
def test_the_command_line_invites_reviews_and_decides(market):
    def command(*words):
        options = ["--home", str(market.home), "--now", "2022-03-01T09:00", "--json"]
        return json.loads(CliRunner().invoke(app, [*options, "onboarding", *words]).stdout)

    link = command("invite", "oak", "--company", "Oak Energy", "--email", "pat@oak.example")["link"]
    submit(accepted(market, link), OAK)
    assert command("reject", "oak", "--reason", "no")["rejection"] == "no"
    with pytest.raises(InputError, match="no profile of oak waits"):
        onboarding.approve(market.gateway, "oak", command("show", "oak")["version"])
    assert command("cancel", "oak")["company"] == "Oak Energy" and command("list") == []
    submit(SupplierPerson(market, "pine"), {"bill_message": "Hello"})
    assert (
        command("approve", "pine", command("show", "pine")["version"])["profile"]["bill_message"] == "Hello"
    )
