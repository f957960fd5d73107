"""What holds for every route, each found from the application itself, so that a new one cannot be left out."""

import json
import re
from urllib.parse import quote

import pytest
import schemathesis

from edi_gateway.access import audit_log, tokens
from edi_gateway.access.tables import AuditEntry
from edi_gateway.web.api.routes import ROUTES
from tests.web.api.served import Served, refused
from tests.web.api.tour import tour

OPEN = {"/", "/docs", "/healthz", "/openapi.json", "/console", "/portal"}
PURE = re.compile(r"/(preview|check|build)$|/x12/|/transmission/")

# Written out, so that opening a route to more people is a change to this file too.
FOR_SUPPLIERS = {
    "download_customer_list", "show_options", "schedule_customer_list", "preview_submission",
    "submit_prices", "list_submissions", "show_submission",
    "show_caller", "show_partner", "list_customers", "show_customer", "list_prices", "show_statement",
    "show_fees", "list_remittances", "list_documents", "show_document", "list_files", "show_file",
    "download_file", "report_direct_payment", "list_direct_payments", "show_direct_payment",
    "dispute_direct_payment", "list_requests", "show_request", "add_request", "accept_request",
    "close_request", "show_certification", "validate_x12", "show_schedule", "explain_remittance",
    "list_invoices", "show_invoice", "list_invoice_aging", "list_partner_payments", "show_provider_month",
    "total_tags", "tag_totals_report",
}  # fmt: skip
FOR_ADMINS = {
    "list_tokens", "create_token", "revoke_token", "list_audit_log", "save_partner", "upload_partner",
    "approve_bank", "set_partner_status", "exit_partner", "set_password", "set_key", "make_key",
    "forget_secrets",
    "list_people", "invite_person", "reset_person", "reset_code", "require_code", "end_sessions", "set_role",
    "confirm_person", "disable_person", "enable_person",
    "invite_supplier", "approve_profile", "reject_profile", "cancel_invitation",
}  # fmt: skip

# For each kind of field: what must be refused, by name.
HOSTILE = ["a\0b", "\ud800", "x" * 500_001, 10**30, [[]]]
HOSTILE_DATES = ["0001-01-01", "9999-12-31", "2022-02-30", "04/14/2022", 0]
HOSTILE_NUMBERS = ["NaN", "1e999", "-1", "0.0000001", "1" * 40, True]


def route_of(method, path):
    return next(route for route in ROUTES if method in route.methods and route.path_regex.fullmatch(path))


def address(route):
    return next(iter(route.methods)), re.sub(r"\{[^}]+\}", "pine", route.path)


@pytest.fixture
def toured(may, no_network):
    """Takes the tour, and gives each call: its route, path, caller, options, response and commits."""
    calls, call = [], may.call

    def entries(actor):
        with may.market.gateway.read() as work:
            return work.count(AuditEntry, AuditEntry.actor == actor)

    def recording(method, path, by, **options):
        may.authorization(by)
        before = entries(by)
        with may.commits() as commits:
            response = call(method, path, by, **options)
        logged = entries(by) - before
        calls.append((route_of(method, f"/api/v1{path}"), path, by, options, response, len(commits), logged))
        return response

    may.call = recording
    tour(may)
    may.call = call
    return calls


def test_every_route_works_keeps_its_word_and_logs_each_change(may, toured):
    schema = schemathesis.openapi.from_dict(may.app.openapi())
    assert {route.name for route, *_ in toured} == {route.name for route in ROUTES}
    for route, path, _, _, response, commits, logged in toured:
        (method,) = route.methods
        assert response.status_code == route.status_code, path
        schema[route.path_format][method].validate_response(response)
        assert logged == (method != "GET" and not PURE.search(path)), path
        assert method != "GET" or commits == 0, path
    log = str(audit_log.list_entries(may.market.gateway, limit=1000))
    assert [secret for secret in ("swordfish", "PRIVATE KEY", "5550001234", "edig_") if secret in log] == []


@pytest.mark.sqlite_only
def test_every_field_refuses_what_no_database_could_take_and_is_named(may, toured):
    for route, path, _, options, *_ in {call[0].name: call for call in toured}.values():
        (method,) = route.methods
        for name, spoilt_path, spoilt_options in spoilt(route, path, options):
            status, fields = refused(may.call(method, spoilt_path, "admin", **spoilt_options))
            assert (status, {field.partition(".")[0] for field in fields}) == (422, {name}), (path, name)


def spoilt(route, path, options):
    """A request that worked, with one field at a time made hostile: the field, the path and the options."""
    body, params = options.get("json") or {}, options.get("params", {})
    for name, value in body.items():
        dated, numeric = (re.fullmatch(shape, str(value)) for shape in (r"\d{4}-\d\d-\d\d", r"\d+\.\d+"))
        for bad in HOSTILE + (HOSTILE_DATES if dated else HOSTILE_NUMBERS if numeric else []):
            content = json.dumps(body | {name: bad})
            yield name, path, {"content": content, "headers": {"Content-Type": "application/json"}}
    for bad in ("a\0b", "9" * 3000):
        for name in params:
            yield name, path, options | {"params": params | {name: bad}}
        for name, value in route.path_regex.fullmatch(f"/api/v1{path}").groupdict().items():
            yield name, path.replace(f"/{value}", f"/{quote(bad)}", 1), options


@pytest.mark.sqlite_only
def test_no_route_answers_without_a_good_token_whatever_the_body(new_market):
    with Served(new_market("web.failed_sign_in_pause = 0")) as api:
        gateway = api.market.gateway
        good, _ = tokens.create(gateway, "ann", "admin")
        expired, _ = tokens.create(gateway, "bob", "admin", days=1)
        revoked, token = tokens.create(gateway, "cy", "admin")
        tokens.revoke(gateway, token.id)
        api.market.at("03-02")
        wrong = [f"Bearer {secret}" for secret in (good[:-1], expired, revoked, "")] + [f"Basic {good}"]
        with api.commits() as commits:
            for method, path in [*map(address, ROUTES), ("GET", "/api/v1/nothing"), ("DELETE", "/api/v1/me")]:
                for headers in ({}, *({"Authorization": each} for each in wrong)):
                    response = api.client.request(method, path, headers=headers, content=b"{not json")
                    assert (refused(response)[0], response.headers["WWW-Authenticate"]) == (401, "Bearer"), (
                        path
                    )
        assert commits == []
        assert api.client.get("/api/v1/me", headers={"Authorization": f"bearer {good}"}).status_code == 200


@pytest.mark.sqlite_only
def test_every_route_refuses_the_wrong_role_before_it_looks_at_the_body(api):
    for route in ROUTES:
        method, path = address(route)
        denied = {
            "pine": route.name not in FOR_SUPPLIERS,
            "harbor": route.name not in FOR_SUPPLIERS or "{partner}" in route.path,
            "viewer": method != "GET" or route.name in FOR_ADMINS,
            "coordinator": route.name in FOR_ADMINS,
            "admin": False,
        }
        for by, expected in denied.items():
            headers = api.authorization(by) | {"Content-Type": "application/json"}
            response = api.client.request(method, f"{path}?no-such=1", headers=headers, content=b"{not json")
            assert refused(response)[0] == (403 if expected else 422), (by, path)


@pytest.mark.sqlite_only
def test_nothing_else_is_open(api):
    assert {route.path for route in api.app.routes if route not in ROUTES} == OPEN
