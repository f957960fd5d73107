"""Who gets into the portal, and what is theirs to see. The walks take their routes from the two sites themselves."""

import itertools
import re
from decimal import Decimal

import pytest
from starlette.routing import compile_path

from edi_gateway.exchange.archive import Filter, list_documents, list_files
from edi_gateway.exchange.resending import release_file
from edi_gateway.market.enrollment.drops import customer_drop
from edi_gateway.market.ledger.direct_payments import report_direct_payment
from edi_gateway.web.console import pages as console
from edi_gateway.web.console.cookies import SESSION
from edi_gateway.web.console.routing import Action, Page
from edi_gateway.web.portal.pages import ROUTES
from tests.support.invoices import invoice_fees_from, invoices_of
from tests.support.market import HARDWARE, HOME, day
from tests.web.console.person import Person, SupplierPerson
from tests.web.console.test_access import csrf_of, knock
from tests.web.console.walking import MARKUP, bad_morning, crawl, every_row

pytestmark = pytest.mark.sqlite_only


def borrowing(person, other):
    """With a session of the other site."""
    other.open("/")
    person.client.cookies[SESSION] = other.client.cookies[SESSION]
    return person


def test_no_route_of_either_site_answers_to_nobody_or_to_a_session_of_the_other(market, pine):
    viewer = Person(market, "vic", "viewer")
    assert SupplierPerson(market).sign_in(viewer.secret).status == 403
    strangers = (
        (SupplierPerson(market), "none", ROUTES),
        (borrowing(SupplierPerson(market), viewer), csrf_of(viewer), ROUTES),
        (borrowing(Person(market), pine), csrf_of(pine), console.ROUTES),
    )
    before = every_row(market)
    for person, secret, routes in strangers:
        for route in routes:
            reply = knock(person, route, csrf=secret, key="k")
            if isinstance(route, Action):
                assert reply.status_code == 401, route.path
            else:
                assert reply.headers["location"].startswith(f"{person.root}/sign-in"), route.path
    assert {
        knock(pine, route, csrf="", key="k").status_code for route in ROUTES if isinstance(route, Action)
    } == {403}
    assert every_row(market) == before


def test_no_address_names_a_partner():
    assert {route.role for route in ROUTES} == {"supplier"}
    assert [route.path for route in ROUTES if "{partner" in route.path] == []


def test_every_link_leads_to_a_page_that_names_no_other_supplier_and_changes_nothing(month, pine):
    invoice_fees_from(month, "04-01")
    bad_morning(month)
    pine.open("/")
    before = every_row(month)
    pages = dict(crawl(pine, every_number=False, unlinked=("/search?q=nobody", "/setup")))
    assert {href: page.status for href, page in pages.items() if page.status != 200} == {}
    paths = {page.path.removeprefix("/portal") for page in pages.values()}
    routes = [
        each.path for each in ROUTES if isinstance(each, Page) and each.path != "/standard-offer"
    ]  # a provider's
    assert [path for path in routes if not any(map(compile_path(path)[0].match, paths))] == []
    assert every_row(month) == before

    assert sum(MARKUP in page.text for page in pages.values()) >= 2
    for href, page in pages.items():
        assert not re.search(
            rf"harbor|BIZ1|{HARDWARE}|DEMO HARDWARE|/console|standard-offer", page.response.text
        ), href
        assert MARKUP not in page.response.text or "text/html" not in page.response.headers["content-type"], (
            href
        )


def test_another_supplier_learns_nothing_and_changes_nothing_at_any_address(month):
    invoice_fees_from(month, "04-01")
    gateway = bad_morning(month).gateway
    credit = report_direct_payment(gateway, "pine", HOME, "SAMP", Decimal(1))
    pines = Filter(partner="pine")
    things = {
        "document_id": list_documents(gateway, pines),
        "file_id": list_files(gateway, pines),
    }
    keys = {
        "account": [HOME],
        "invoice": [each.number for each in invoices_of(month, "pine")],
        "reference": [each.reference for each in things["document_id"].items if each.kind == "820"],
        **dict.fromkeys(("submission_id", "number"), (1,)),
        **dict.fromkeys(("request_id", "credit_id"), (1, 2, credit.id)),
    }
    harbor = SupplierPerson(month, "harbor")
    typed = {"csrf": csrf_of(harbor), "partner": "pine", "account": HOME, "name": "SAMP", "amount": "1.00"}
    typed |= {"kind": "meter", "description": "x", "note": "x", "reason": "x", "price": "100.00"}
    asked = {"partner": "pine", "q": "household"}
    before, numbers = every_row(month), itertools.count()
    for route in ROUTES:
        _, pattern, named = compile_path(route.path)
        if "direction" in named:
            (name,) = named.keys() - {"direction"}
            paths = [
                pattern.format(direction=each.direction, **{name: each.id})
                for each in things[name].items[::2]
            ]
        else:
            paths = [pattern.format(**{name: key}) for name in named for key in keys[name]] or [pattern]
        for path in paths:
            if isinstance(route, Action):
                form = (
                    typed | {"key": str(next(numbers))}
                    if named or route.path in ("/direct-payments", "/requests")
                    else {}
                )
                reply = harbor.client.post(f"/portal{path}", data=form)
                assert reply.status_code in ((404,) if named else (403, 422)), path
            else:
                reply = harbor.client.get(f"/portal{path}", params=asked)
                # Harbor has load of its own in that run, and has itself sent a request about that account.
                assert reply.status_code == 404 or not named.keys() - {"number", "account"}, path
            assert not re.search(r"(?i)(?<!partner=)\bpine\b|HOME1|SAMPLE HOUSEHOLD|58\.24", reply.text), path
    assert every_row(month) == before


def test_a_file_in_one_mailbox_that_is_released_as_anothers_joins_neither_to_the_other(market, pine):
    market.put("pine", market.interchange("harbor", market.request("harbor", "history", HOME)), "astray.x12")
    market.run()
    assert "names someone else as its sender" in pine.open("/files/in/1").text
    release_file(market.gateway, 1)
    market.run()
    assert [
        href for _, href, in_main in pine.open("/files/in/1").links if in_main and "/documents" in href
    ] == []
    assert "Nothing of yours has been rejected" in pine.open("/rejections").text
    page = SupplierPerson(market, "harbor").open("/documents/in/1")
    assert page.status == 200 and "astray" not in page.text


def test_a_former_supplier_cannot_find_the_newcomer(month, pine):
    month.bill(HOME, "04-14", "05-16", 100, reason="final")
    month.at("05-20").load(
        "accounts", f"account,name,district,rate,cycle,meter\n{HOME},NEW TENANT,BHD,A,07,M1001"
    )
    assert "Nothing of yours matches" in pine.open("/search", q="tenant").text
    page = pine.open("/search", q=HOME)
    assert "SAMPLE HOUSEHOLD Former" in page.text and "TENANT" not in page.text + pine.open("/accounts").text


def test_a_document_that_has_not_left_is_not_shown(market, pine):
    market.send("pine", market.request("pine", "enroll", HOME))
    market.run()
    customer_drop(market.gateway, HOME, day("04-01"))
    (queued,) = [each for each in list_documents(market.gateway).items if each.status == "queued"]
    assert pine.open(f"/documents/out/{queued.id}").status == 404
    assert queued.kind not in pine.open("/documents", csv="rows").response.text
    market.run()
    assert queued.kind in pine.open("/documents", csv="rows").response.text
