"""Reading the console: every page answers, changes nothing, and keeps other people's text as text."""

from decimal import Decimal

import pytest
from starlette.routing import compile_path

from edi_gateway.certification.onboarding import invite_supplier
from edi_gateway.demo.settlement import settle_a_day
from edi_gateway.market.settlement.runs import HourlyLoad
from edi_gateway.market.usage.hours import hours_of
from edi_gateway.web.console.chart import stacked_hours
from edi_gateway.web.console.html_tables import PAGE_ROWS
from edi_gateway.web.console.pages import ROUTES
from edi_gateway.web.console.routing import Page
from tests.support.invoices import a_generator_is_partly_paid
from tests.support.market import HOME, day
from tests.web.console.person import Person
from tests.web.console.walking import MARKUP, bad_morning, crawl, every_row, with_a_server

PAGES = [route for route in ROUTES if isinstance(route, Page)]
AWKWARD = ("\0", "9" * 30, "0001-01-01", "9999-12-31", "²", "x" * 3000)


def test_every_link_leads_to_a_page_and_reading_changes_nothing(month, database):
    root = Person(with_a_server(a_generator_is_partly_paid(bad_morning(month))), "root", "admin")
    invite_supplier(month.gateway, "oak", "Oak Energy", "pat@oak.example")
    behind_a_filter = ("/search?q=script", "/deadlines", "/icap?district=BHD&day=2022-06-01")
    before = every_row(month)
    pages = dict(crawl(root, every_number=database == "sqlite", unlinked=behind_a_filter))
    assert {href: page.status for href, page in pages.items() if page.status != 200} == {}
    paths = {page.path.removeprefix("/console") for page in pages.values()}
    assert [each.path for each in PAGES if not any(map(compile_path(each.path)[0].match, paths))] == []
    assert every_row(month) == before

    assert sum(MARKUP in page.text for page in pages.values()) >= 3
    for href, page in pages.items():
        sources = [attrs.get("src", "inline") for tag, attrs in page.tags if tag in ("script", "img")]
        assert all(source.startswith("/console/static/") for source in sources), href
        if "text/csv" in page.response.headers["content-type"]:
            assert not [cell for row in page.rows() for cell in row if cell.startswith(("=", "+", "@"))], href
    assert any("'=1+1" in row for row in root.open("/documents", csv="rows").rows())


@pytest.mark.sqlite_only
def test_a_viewer_is_shown_no_form_that_changes_anything(month):
    viewer = Person(bad_morning(month), "vic", "viewer")
    for path in (
        "/",
        "/exceptions",
        "/exceptions/1",
        "/documents/out/3",
        "/files/in/1",
        "/partners/harbor",
        "/prices",
        f"/accounts/{HOME}?view=actions",
        "/bills/B0000001/actions",
    ):
        page = viewer.open(path)
        posts = {label for label, (form, _) in page.buttons.items() if form.method == "post"}
        assert (page.status, posts) == (200, {"Sign out"}), path


def test_a_bad_address_is_refused_and_never_a_500(month, ann, database):
    awkward = AWKWARD[:2] if database == "postgres" else AWKWARD[1:]  # only PostgreSQL minds a NUL
    filters = {
        "/search": "q",
        "/documents": "partner since until before",
        "/files": "type since",
        "/documents/in/1": "skip csv",
        "/exceptions": "kind before path self",
        "/partners/pine": "month",
        "/settlement": "run day",
        "/drops": "account",
    }
    for path, names in filters.items():
        for name in names.split():
            assert {ann.open(path, **{name: text}).status for text in awkward} <= {200, 404, 422}, (
                path,
                name,
            )
    for path in (
        "accounts",
        "payments",
        "partners",
        "bills",
        "exceptions",
        "requests",
        "files/out",
        "documents/in",
    ):
        for key in ("%00", "%FF", "9" * 15, "9" * 30):
            assert ann.open(f"/{path}/{key}").status in (404, 422), (path, key)
    page = ann.open("/documents", since="2022-02-30", partner="pine")
    assert (page.status, page.invalid) == (422, ["since"])
    assert {k: v for k, v in page.typed("Filter").items() if v} == {"partner": "pine", "since": "2022-02-30"}
    assert "but there is 0100001" in ann.open("/accounts/100001").text


@pytest.mark.sqlite_only
def test_a_fault_is_marked_on_the_element_that_has_it(market, ann):
    sound = market.interchange("pine", market.request("pine", "enroll", HOME))
    market.put("pine", sound.replace(b"*20220301~", b"*20220231~").replace(b"ASI*7*021", b"ASI*7"))
    market.run()
    ann.open("/exceptions")
    ann.follow("Set rejected")
    page = ann.follow("See it in the document")
    assert page.marked == ["20220231", ""]
    assert "has 2 faults of syntax" in page.text and "ASI02 Maintenance Type Code (missing)" in page.text


def test_a_long_list_is_paged_and_exports_whole(market, ann):
    market.send("pine", *(market.request("pine", "history", f"09{n:05d}") for n in range(PAGE_ROWS + 5)))
    market.run()

    def accounts(page):
        return [label for label, href, _ in page.links if "/accounts/" in href]

    first, second = accounts(ann.open("/documents", direction="in")), accounts(ann.follow("Older"))
    assert first + second == [f"09{n:05d}" for n in reversed(range(PAGE_ROWS + 5))]
    assert [row[4] for row in ann.follow("CSV").rows()] == ["Account", *first, *second]
    assert f"The first 15 of {PAGE_ROWS + 5}." in ann.open("/files/in/1").text
    assert len(ann.follow("CSV").rows()) == 1 + PAGE_ROWS + 5


@pytest.mark.sqlite_only
def test_one_whole_match_goes_straight_to_its_page(month, ann):
    page = ann.open("/search", q="100001")
    assert page.path == f"/console/accounts/{HOME}"
    assert "To pine $58.24 In all $58.24 Past due $58.24" in page.text
    assert ann.follow("Bills").status == 200
    assert ann.follow("CSV").rows()[1] == [
        *("B0000001", "2022-04-14", "2022-03-15", "2022-04-14", "2022-05-09", "Issued", "208.24")
    ]
    assert "Nothing matches" in ann.open("/search", q="nobody").text


@pytest.mark.sqlite_only
def test_what_is_owed_is_settled_from_the_console_and_a_month_is_charted_by_day(month, ann):
    settle_a_day(month.gateway, day("05-10"))  # for its profiles and loss factor
    hours = "".join(f"BHD,2022-04-{d:02},{h},0.010\n" for d in range(1, 31) for h in range(1, 25))
    month.load("system-load", f"district,date,hour_ending,mwh\n{hours}")
    month.at("06-20")
    ann.open("/settlement")
    assert "1 month" in ann.press("Settle what is ready").text
    page = ann.follow("BHD 2022-04")
    assert "Totals for 2022-04: 7.200 MWh" in page.text  # 720 hours
    assert "BHD on Saturday, Apr 30, 2022" in ann.follow("30").text
    assert sum(tag == "rect" for tag, _ in ann.page.tags) == 2 * 24  # pine and standard offer
    assert sum(tag == "rect" for tag, _ in ann.follow("pine").tags) == 24


def test_the_chart_has_a_bar_for_each_hour_of_a_long_day_stacked_to_scale():
    hours = hours_of(day("11-06"))
    shares = {"pine": Decimal(1), "standard-offer": Decimal(3)}
    loads = [
        HourlyLoad(p, None, day("11-06"), h.label, h.start, mwh, None, None)
        for p, mwh in shares.items()
        for h in hours
    ]
    chart = stacked_hours(loads, loads)
    assert [bar.hour_ending for bar in chart.bars[:4]] == ["01", "02", "02X", "03"] and len(chart.bars) == 25
    height_of = dict(chart.ticks)
    pine, rest = chart.bars[0].blocks
    assert (pine.y, pine.y + pine.height, rest.y) == (height_of[1], height_of[0], height_of[4])
