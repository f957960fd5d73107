"""Who gets in, and what each may do. The walks take their routes from the console itself."""

import re

import pytest

from edi_gateway.access import audit_log, tokens
from edi_gateway.web.app import create_app
from edi_gateway.web.console.cookies import NOTICE, SESSION
from edi_gateway.web.console.pages import ROUTES
from edi_gateway.web.console.routing import Action
from tests.web.console.person import Person
from tests.web.console.walking import address_of, every_row

pytestmark = pytest.mark.sqlite_only

ACTIONS = [route for route in ROUTES if isinstance(route, Action)]


def knock(person, route, headers=None, **form):
    method = "POST" if isinstance(route, Action) else "GET"
    return person.client.request(
        method, address_of(route, person.root), data=form, headers=headers, follow_redirects=False
    )


def csrf_of(person):
    return person.open("/").typed("Sign out")["csrf"]


def test_no_route_answers_without_a_good_session(market):
    revoked, nobody = Person(market, "ann", "admin"), Person(market)
    secret = csrf_of(revoked)
    tokens.revoke(market.gateway, revoked.token.id)
    before = every_row(market)
    made_up, sealed_otherwise = Person(market), Person(market)
    made_up.client.cookies[SESSION] = "gAAAAABmadeup"
    sealed_otherwise.client.cookies[SESSION] = market.gateway.vault.seal(f'{NOTICE}["a", "b", 1, "ann", 9e9]')
    for person in (nobody, revoked, made_up, sealed_otherwise):
        for route in ROUTES:
            reply = knock(person, route, csrf=secret, key="k")
            if isinstance(route, Action):
                assert reply.status_code == 401, route.path
            else:
                assert reply.headers["location"].startswith("/console/sign-in"), route.path
    assert every_row(market) == before


def test_each_role_is_refused_all_that_is_above_it(market):
    for role, above in (("viewer", {"coordinator", "admin"}), ("coordinator", {"admin"})):
        person = Person(market, role, role)
        secret, before = csrf_of(person), every_row(market)
        refused = [route for route in ROUTES if route.role in above]
        assert {knock(person, route, csrf=secret, key="k").status_code for route in refused} == {403}
        assert every_row(market) == before
    assert all(action.role != "viewer" for action in ACTIONS)
    assert {route.path for route in ROUTES if route.role == "admin"} == {
        "/audit",
        *("/partners", "/new-partner"),
        *(f"/partners/{{partner}}/{end}" for end in ("approve-bank", "status", "profile", "exit")),
        *(f"/connections/{{mailbox}}/{end}" for end in ("password", "private-key", "key", "forget")),
        *("/people", "/people/{name}", "/people/{name}/require-code", "/people/{name}/sign-out"),
        *(
            f"/people/{{name}}/{end}"
            for end in ("reset", "reset-code", "role", "confirm", "disable", "enable")
        ),
        *("/onboarding", *(f"/onboarding/{{partner}}/{end}" for end in ("approve", "reject", "cancel"))),
        *("/tokens", "/tokens/{token_id}/revoke"),
    }


def test_every_form_needs_its_own_sessions_secret_and_the_consoles_own_page(market):
    ann = Person(market, "ann", "admin")
    own, others = csrf_of(ann), csrf_of(Person(market, "bob", "admin"))
    before = every_row(market)
    for action in ACTIONS:
        for headers, secret in (
            (None, ""),
            (None, others),
            (None, "é"),
            ({"Sec-Fetch-Site": "same-site"}, own),
        ):
            assert knock(ann, action, headers, csrf=secret, key="k").status_code == 403, action.path
    assert ann.client.post("/console/sign-out").status_code == 403
    assert Person(market).client.post("/console/sign-in", data={"token": ann.secret}).status_code == 403
    assert every_row(market) == before


def test_signing_in_leads_to_the_page_asked_for_and_never_off_the_console(market):
    ann = Person(market, "ann", "viewer", stays=False)
    assert ann.open("/search", q="example bakery").path == "/console/sign-in"
    assert "EXAMPLE BAKERY" in ann.press("Sign in", token=f" {ann.secret}\n").text
    for elsewhere in (
        "//example.test",
        "https://example.test",
        "/../docs",
        "/\\example.test",
        "/%2e%2e/docs",
    ):
        ann.open("/sign-in")
        assert str(ann.press("Sign in", token=ann.secret, next=elsewhere).response.url).endswith("/console/")


def test_the_session_cookie_is_hidden_from_scripts_and_holds_no_token(market):
    ann = Person(market, "ann", "viewer")
    ann.client.base_url = "https://testserver"
    cookie = ann.sign_in().response.history[0].headers.get_list("set-cookie")[0]
    assert {"HttpOnly", "Secure", "SameSite=lax", "Path=/console"} <= set(cookie.split("; "))
    assert ann.secret not in cookie


def test_a_session_ends_after_twelve_hours_or_on_signing_out_even_for_a_copy_of_it(market):
    ann, copy = Person(market, "ann", "viewer", stays=False), Person(market)
    ann.sign_in()
    market.at("03-01", "20:59")
    assert ann.open("/").path == "/console/"
    market.at("03-01", "21:00")
    assert ann.open("/").path == "/console/sign-in"

    ann.sign_in()
    copy.client.cookies[SESSION] = ann.client.cookies[SESSION]
    assert copy.open("/").path == "/console/"
    assert ann.press("Sign out").path == copy.open("/").path == "/console/sign-in"
    assert audit_log.list_entries(market.gateway)[0].actor == "ann"


def test_a_suppliers_token_does_not_open_the_console(market):
    pine = Person(market, "pine's desk", "supplier", partner="pine", stays=False)
    page = pine.sign_in()
    assert page.status == 403 and "suppliers at /portal" in page.text
    assert pine.open("/").path == "/console/sign-in"


def test_wrong_tokens_are_limited_and_lock_nobody_out(new_market):
    market = new_market("web.failed_sign_ins = 2\nweb.failed_sign_in_pause = 0")
    ann = Person(market, "ann", "viewer", stays=False)
    pages = [ann.sign_in("edig_wrong\0") for _ in range(3)]
    assert [page.status for page in pages] == [401, 401, 429]
    assert "edig_wrong" not in pages[0].response.text
    assert ann.sign_in().path == "/console/"


def test_every_reply_forbids_outside_content_framing_and_caching(month, ann):
    for path in (
        "/sign-in",
        "/",
        "/nowhere",
        "/bills/B0000001",
        "/files/in/1/content",
        "/partners?csv=partners",
    ):
        headers = ann.open(path).response.headers
        policy = headers["content-security-policy"]
        assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy, path
        assert not re.search(r"unsafe|\*|https?:", policy)
        assert (headers["cache-control"], headers["x-content-type-options"]) == ("no-store", "nosniff")


def test_an_upload_over_the_limit_is_refused(new_market):
    market = new_market("web.upload_megabytes = 1")
    ann = Person(market, "ann", "coordinator", app=create_app(market.gateway))
    ann.open("/feeds")
    page = ann.press("Load it", kind="reads", file=("reads.csv", b"x" * 1_100_000))
    assert page.status == 413 and "limit of 1 MB" in page.text
