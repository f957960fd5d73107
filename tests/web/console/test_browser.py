"""The console in a real Chromium."""

import re

import pytest
from playwright.sync_api import expect

from edi_gateway.access import tokens
from edi_gateway.daily.exception_handling import list_exceptions
from tests.support.market import BAKERY, HOME
from tests.web.console.browsing import browser, served
from tests.web.console.walking import bad_morning

__all__ = ["browser"]

pytestmark = pytest.mark.sqlite_only


@pytest.fixture
def page(month, browser):
    """A coordinator's, signed in."""
    with served(month, browser) as new_page:
        page = new_page()
        page.goto("/")
        page.get_by_label("Token").fill(tokens.create(month.gateway, "ann", "coordinator")[0])
        page.get_by_role("button", name="Sign in").click()
        expect(page.get_by_role("heading", level=1)).to_have_text("Today")
        yield page


def test_a_morning_of_fixing_an_exception_entering_a_direct_payment_and_finding_its_820(month, page):
    month.pay("0199999", "25.00")
    owed = month.account(BAKERY).past_due
    page.reload()
    page.get_by_role("link", name="Payment in suspense").click()
    page.get_by_label("The right account").fill(BAKERY)
    page.keyboard.press("Enter")
    expect(page.get_by_role("link", name="EXAMPLE BAKERY")).to_be_visible()
    page.get_by_role("button", name="Post the payment").click()
    expect(page.get_by_role("status")).to_contain_text(f"is posted to account {BAKERY}")
    assert (month.exceptions(), month.account(BAKERY).past_due) == ([], owed - 25)

    page.get_by_role("link", name="Direct payments").click()
    page.get_by_label("Supplier", exact=True).select_option("pine")
    page.get_by_label("Account", exact=True).fill(HOME)
    page.get_by_label("Customer's name").fill("Smith")
    page.get_by_label("Amount").fill("70.00")
    page.get_by_role("button", name="Credit the account").click()
    expect(page.get_by_role("alert")).to_contain_text("is not the name on account")
    expect(page.get_by_label("Customer's name")).to_be_focused()
    page.get_by_label("Customer's name").fill("Sample")
    page.get_by_role("button", name="Credit the account").dblclick()
    expect(page.get_by_role("status")).to_have_text(
        f"$58.24 is applied to account {HOME}, and $11.76 is not."
    )

    page.get_by_role("link", name="Today").click()
    page.get_by_role("button", name="Run the exchange now").click()
    expect(page.get_by_text("Nothing has changed yet")).to_be_visible()
    page.get_by_role("button", name="Run the exchange now").click()
    expect(page.get_by_role("status")).to_contain_text("The exchange has run")
    page.wait_for_load_state()
    page.keyboard.press("/")
    page.keyboard.type("sample household\n")
    page.get_by_role("link", name="SAMPLE HOUSEHOLD").click()
    page.get_by_role("listitem").filter(has_text="Paid directly to pine").get_by_role(
        "link", name="820"
    ).click()
    expect(
        page.get_by_text("$58.24 is credited to pine's customers, in 1 line. No cash moves.")
    ).to_be_visible()
    expect(page.get_by_text(f"RMR*12*{HOME}*AJ*58.24")).to_be_visible()
    month.assert_books_agree()


def test_a_held_bill_is_corrected_a_file_is_undone_and_a_month_is_closed(month, page):
    def press(button):
        page.get_by_role("button", name=button).click()

    def follow(link):
        page.get_by_role("link", name=link).first.click()

    month.read(HOME, "04-14", "05-10", 70_000)
    month.run()
    page.reload()
    follow("Held bill")
    follow("Correct or enter a read")
    follow("Correct or void")
    page.get_by_label(re.compile("^kWh")).fill("700")
    page.locator("form[action$=correct]").get_by_label("Reason").fill("two zeros too many")
    press("Correct the read")
    follow("Today")
    for _ in ("preview", "confirm"):
        press("Run the exchange now")
    expect(page.get_by_role("status")).to_contain_text("The exchange has run")
    assert month.exceptions("held-bill") == []
    assert [m.quantity for m in month.received("pine")[-1].services[0].measures] == [700]

    owed = month.balances(BAKERY)
    month.pay(BAKERY, "1200.00")
    follow("Loads")
    page.get_by_role("row").filter(has_text="$1,200.00").get_by_role("link").click()
    page.get_by_label("Reason").fill("another utility's lockbox file")
    press("Preview: undo the load")
    expect(page.get_by_text("Nothing has changed yet")).to_be_visible()
    press("Undo the load")
    expect(page.get_by_role("status")).to_contain_text("is undone")
    assert month.balances(BAKERY) == owed

    follow("Month-end")
    follow("2022-04")
    page.once("dialog", lambda asked: asked.accept())
    press("Close the month")
    expect(page.get_by_role("status")).to_have_text("2022-04 is closed.")
    month.assert_books_agree()


def test_pages_fit_a_phone_and_name_every_control(month, page):
    bad_morning(month)
    page.set_viewport_size({"width": 360, "height": 700})
    paths = f"""/ /exceptions /exceptions/1 /documents /documents/out/5 /accounts/{HOME} /partners/harbor
        /partners/pine?month=2022-03 /settlement /direct-payments /drops /accounts/{HOME}?view=actions
        /accounts/{HOME}?view=facts /reads/1 /partners/pine/820 /partners/pine/prices"""
    unnamed = "[...document.querySelectorAll('input:not([type=hidden]), select, textarea')].filter(e => !e.labels.length && !e.ariaLabel).length"  # noqa: E501
    for path in paths.split():
        assert page.goto(f"/console{path}").ok
        assert (page.evaluate("document.documentElement.scrollWidth"), page.evaluate(unnamed)) == (360, 0), (
            path
        )

    page.goto("/console/exceptions")
    page.get_by_label("All shown").check()
    expect(page.locator("[name=ids]:checked")).to_have_count(len(list_exceptions(month.gateway)))
    page.goto("/console/bills/B0000001")
    expect(page.locator("header")).to_have_css("display", "flex")  # its own style is let through
