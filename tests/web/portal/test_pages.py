"""A supplier's own work in the portal."""

import re
from decimal import Decimal

import pytest

from edi_gateway.access import audit_log
from edi_gateway.demo.settlement import settle_a_day
from edi_gateway.market.suppliers import nonstandard
from edi_gateway.web.console.html_tables import PAGE_ROWS
from tests.support.market import BAKERY, HOME, day

sqlite_only = pytest.mark.sqlite_only

TYPED = {"code": "HOME1", "effective": "2022-06-01", "price_1": "0.13", "charge_1": "kwh"}


@sqlite_only
def test_prices_are_typed_previewed_and_loaded_once(month, pine):
    pine.open("/prices")
    preview = pine.press("Preview the prices", **TYPED, price_3="4.95", charge_3="month")
    assert "will load as soon as you send them" in preview.text
    assert pine.press("Change them").typed("Preview the prices")["price_3"] == "4.95"
    preview = pine.press("Preview the prices")
    assert "HOME1 Jun 1, 2022 Jun 1, 2022 1" in preview.text  # whom they reach
    assert (
        pine.press("Send the prices").path
        == pine.press("Send the prices", preview).path
        == "/portal/prices/1"
    )
    assert "These prices are loaded" in pine.page.text
    assert [e.actor for e in audit_log.list_entries(month.gateway, action="supplier-prices submit")] == [
        "pine desk"
    ]

    assert "Apr 4, 2022 $0.12 a kWh All use HOME1 Jun 1, 2022 $0.13 a kWh" in pine.open("/prices").text
    own = pine.open("/prices.csv").response.content
    pine.open("/prices")
    assert "loaded already" in pine.press("Preview the file", file=("mine.csv", own)).text


@sqlite_only
def test_the_price_form_keeps_what_was_typed_and_names_the_field(market, pine):
    for wrong, field in (
        ({"price_1": "ten"}, "price_1"),
        ({"effective": "2022-06-31"}, "effective"),
        ({"code": ""}, "code"),
        ({"code": "A*B"}, "code"),
        ({"price_4": "5"}, "charge_4"),
        ({"price_2": "5", "charge_2": "kw", "months_2": "13"}, "months_2"),
        ({"price_2": "0.14", "charge_2": "kwh"}, "price_1"),  # two prices for the same kWh
    ):
        pine.open("/prices")
        page = pine.press("Preview the prices", **TYPED | wrong)
        assert (page.status, page.invalid[0]) == (422, field), page.text
        assert (TYPED | wrong).items() <= page.typed("Preview the prices").items()
    page = pine.press(
        "Preview the file",
        file=("a.csv", b"partner,code,effective,charge,price\nharbor,X,2022-06-01,kwh,0.1"),
    )
    assert "a.csv row 2, column partner: you can send only your own" in page.text
    assert "Send the prices" not in page.buttons


@sqlite_only
def test_cents_typed_for_dollars_wait_and_the_coordinator_decides(market, pine, ann):
    for price, effective in (("13", "2022-06-01"), ("0.20", "2022-07-01")):
        pine.open("/prices")
        assert (
            "will wait"
            in pine.press("Preview the prices", **TYPED | {"price_1": price, "effective": effective}).text
        )
        pine.press("Send the prices")
    assert "These prices wait for the utility's approval" in pine.open("/").text

    ann.open("/exceptions/1")
    assert "not cents" in ann.follow("Approve or reject the prices").text
    ann.press("Reject the prices", reason="That is cents.")
    ann.open("/prices")
    ann.follow("2. typed-prices.csv")
    ann.press("Preview: approve the prices")
    ann.press("Approve the prices")
    assert "Why That is cents." in pine.open("/prices/1").text and "ann" not in pine.page.text.split()
    assert "$0.20 a kWh" in pine.open("/prices").text and "$13.00" not in pine.page.text
    assert market.exceptions() == []


@sqlite_only
def test_a_direct_payment_is_reported_and_disputed(month, pine):
    pine.open("/direct-payments")
    page = pine.press("Credit the account", account=HOME, name="Smith", amount="70")
    assert (page.invalid, page.typed("Credit the account")["amount"]) == (["name"], "70")
    assert (
        f"$58.24 is applied to account {HOME}, and $11.76 is not"
        in pine.press("Credit the account", name="Samp").text
    )
    month.run()
    assert "You can dispute that until May 13, 2022" in pine.open("/").text
    pine.follow(f"Direct payment on account {HOME}")
    assert "correction is due by May 13, 2022" in pine.press("Dispute the credit", reason="It was $50.").text
    assert [each.kind for each in month.exceptions()] == ["direct-payment-disputed"]


@sqlite_only
def test_a_request_is_made_and_its_estimate_accepted_or_withdrawn(market, pine):
    pine.open("/requests")
    page = pine.press("Send the request", kind="meter", description="An interval meter")
    assert (page.invalid, page.typed("Send the request")["description"]) == (["account"], "An interval meter")
    pine.press("Send the request", kind="bill-format")
    nonstandard.estimate(market.gateway, 1, Decimal(480), day("04-01"), in_advance=True)
    pine.open("/")
    assert "$480.00, charged when you accept" in pine.follow("Request 1").text
    assert "Withdraw the request" not in pine.press("Accept the estimate").buttons
    assert "Fees: $480.00" in pine.open("/statements").text

    pine.open("/requests")
    pine.press("Send the request", kind="rate", description="Indexed")
    assert "Request 2 is closed" in pine.press("Withdraw the request", note="No need").text


@sqlite_only
def test_each_rejection_has_its_reason_and_a_file_can_be_checked_first(market, pine):
    sound = market.interchange("pine", market.request("pine", "enroll", HOME, name="WRONG"))
    broken = market.interchange("pine", market.request("pine", "enroll", BAKERY)).replace(
        b"ASI*7*021", b"ASI*7"
    )
    pine.open("/validate")
    assert (
        "a.x12 has no errors. A 997 would accept 1 of its 1 set"
        in pine.press("Validate it", file=("a.x12", sound)).text
    )
    assert (
        "ASI02" in pine.press("Validate it", file=("b.x12", broken)).text and "has errors" in pine.page.text
    )
    assert pine.press("Validate it").invalid == ["file"]

    for name, content in (
        ("a.x12", sound),
        ("b.x12", broken),
        ("c.pdf", b"%PDF-1.4"),
        ("d.csv", b"code,effective,charge,price\nA,soon,kwh,0.1"),
    ):
        market.put("pine", content, name)
    market.run()
    why = {row[1]: row[3] for row in pine.open("/rejections", csv="table").rows()[1:]}
    assert (
        "name" in why["Request"]
        and "ASI02" in why["Set"]
        and "Send it again as X12. Prices go in a CSV" in why["File"]
    )
    assert why["File"] in pine.open("/files/in/3").text
    assert "d.csv row 2, column effective" in why["Prices"] and why["Prices"] in pine.open("/files/in/4").text


def test_money_loads_and_deadlines_are_the_suppliers_own(month, pine):
    """900 kWh came to $96.88 with tax. The customer paid $150.00, of which $111.36 went first to the utility."""
    settle_a_day(month.gateway, day("05-10"))
    assert (
        "Billed, less cancels $96.00 Sales tax billed $0.88" in pine.open("/statements", month="2022-04").text
    )
    assert "Collected, less returns -$38.64" in pine.page.text and "end of the month $58.24" in pine.page.text
    pine.open("/remittances", month="2022-04")
    (reference,) = [label for label, href, _ in pine.page.links if re.search(r"/remittances/[A-Z]", href)]
    assert "Customers have not paid $58.24" in pine.follow(reference).text
    assert f"{HOME} Payment Apr 25, 2022 $38.64" in pine.follow("Its lines, account by account").text

    pine.open("/settlement")
    hours = pine.follow("Every hour as CSV").rows()[1:]
    assert (len(hours), {row[0] for row in hours}) == (24, {"pine"})
    assert "Secondary 1.07 All" in pine.open("/profiles").text
    assert len(pine.follow("Every month as CSV").rows()) == 1 + 2 * 12 * 2 * 24
    assert pine.open("/search", q="s-0100001").status == 200 and pine.open(
        "/search", q="house"
    ).path.endswith(HOME)


@sqlite_only
def test_a_deadline_allows_for_holidays_and_closes_at_the_cut_off(market, pine):
    market.load("cycles", "district,cycle,read_date\nBHD,09,2022-04-19")  # the day after Patriots' Day
    for time, state in (("17:00", "Open"), ("17:01", "Closed")):
        market.at("04-14", time)
        assert pine.open("/calendar", cycle="09", csv="reads").rows()[1:] == [
            ["09", "2022-04-19", "2022-04-14 17:00:00", state, "BHD"]
        ]


@sqlite_only
def test_a_long_customer_list_is_paged_downloads_whole_and_can_be_scheduled(market, pine):
    numbers = [f"02{n:05d}" for n in range(PAGE_ROWS + 2)]
    header = "account,name,district,rate,cycle,meter,supplier,supplier_account,billing_option"
    market.load("accounts", "\n".join([header, *(f"{n},N,BHD,A,07,M{n},pine,S{n},DUAL" for n in numbers)]))

    def accounts(page):
        return [label for label, href, _ in page.links if "/accounts/" in href]

    assert accounts(pine.open("/accounts")) + accounts(pine.follow("Next")) == numbers
    assert "It is sent weekly" in pine.press("Save the schedule", how_often="weekly").text
    assert [row[0] for row in pine.follow("Download the whole list").rows()[1:]] == numbers


def test_a_bad_address_is_never_a_500(month, pine, database):
    settle_a_day(month.gateway, day("05-10"))
    awkward = ("\0", "%") if database == "postgres" else ("9" * 30, "0001-01", "9999-12-31")
    filters = {
        "/search": "q",
        "/accounts": "after",
        "/prices": "before csv",
        "/direct-payments": "before",
        "/statements": "month",
        "/settlement": "run day before",
        "/profiles": "district month",
        "/calendar": "cycle",
    }
    for path, names in filters.items():
        for name in names.split():
            assert {pine.open(path, **{name: text}).status for text in awkward} <= {200, 404, 422}, (
                path,
                name,
            )
    for path in ("accounts", "remittances", "prices", "requests", "direct-payments", "files/out"):
        assert {pine.open(f"/{path}/{key}").status for key in ("%00", "9" * 15)} <= {
            404,
            422,
        }, path
