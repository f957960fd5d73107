"""A new supplier, from its invitation to its first paid 820, in a real Chromium.

The utility's admin presses three buttons. The scheduler's runs and the CIS's feeds are played by the test.
"""

import re
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from edi_gateway.access import audit_log, tokens
from edi_gateway.demo.supplier import PlayedSupplier
from edi_gateway.exchange.hosting import our_host_keys
from tests.support.market import HOME
from tests.web.console.browsing import browser, served
from tests.web.console.signing_in import PASSWORD, code_of
from tests.web.console.walking import pass_every_test
from tests.web.portal.joining import new_public_key
from transactions.documents import Remittance

__all__ = ["browser"]

pytestmark = pytest.mark.sqlite_only

EXHIBIT_B = {
    "Company": {"DUNS number": "444444444"},
    "Production environment": {"ISA qualifier": "01", "ISA sender": "444444444", "GS sender": "444444444"},
    "Settlement in BHD": {"ISO-NE company": "90004", "ISO-NE load": "70004", "Effective date": "2022-03-01"},
    "Bank account": {"Routing number": "123456780", "Account number": "7770005678"},
}


def fill(part, fields):
    for label, value in fields.items():
        part.get_by_label(re.compile(f"^{label}")).first.fill(value)


def press(page, button):
    page.get_by_role("button", name=button, exact=True).click()


def follow(page, link):
    page.get_by_role("link", name=link, exact=True).first.click()


def test_from_an_invitation_to_the_first_paid_820(new_market, browser):
    market = new_market("sftp_server.enabled = true").with_sample()
    with served(market, browser) as new_page:
        utility, oak = new_page(), new_page()
        utility.goto("/console/")
        fill(utility, {"Token": tokens.create(market.gateway, "ann", "admin")[0]})
        press(utility, "Sign in")
        follow(utility, "Onboarding")
        fill(utility, {"Company": "Oak Energy", "Partner ID": "oak", "Email": "pat@oak.example"})
        press(utility, "Invite the supplier")

        oak.goto(utility.get_by_text("/portal/invitation/").inner_text())
        key = oak.locator(".code-setup b").inner_text().replace(" ", "")
        fill(oak, {"New password": PASSWORD, "The same again": PASSWORD, "One-time code": code_of(key)})
        press(oak, "Save and sign in")
        follow(oak, "Fill in your profile")
        oak.get_by_role("checkbox", name="BHD").check()
        for title, fields in EXHIBIT_B.items():
            fill(oak.get_by_role("region", name=title, exact=True), fields)
        fill(oak, {"SFTP public keys": new_public_key()})
        press(oak, "Preview the changes")
        press(oak, "Submit the profile")
        expect(oak.get_by_role("status")).to_contain_text("waits for the utility's approval")

        follow(utility, "Today")
        follow(utility, "Oak Energy")
        press(utility, "Approve")
        expect(utility.get_by_role("status")).to_contain_text("is approved")

        oak.reload()
        follow(oak, "Test your connection")
        expect(oak.get_by_text(our_host_keys(market.gateway)[0].fingerprint)).to_be_visible()
        press(oak, "Test the connection")
        expect(oak.get_by_role("status")).to_contain_text("it signs in as oak")
        market.suppliers["oak"] = PlayedSupplier(market.home, "oak")
        market.run()
        pass_every_test(market, "oak")
        follow(oak, "Certification")
        expect(oak.get_by_text("8 of 8 tests passed")).to_be_visible()
        follow(oak, "Prices")
        fill(oak, {"Bill code": "OAK1", "Effective": "2022-03-01", "Price": "0.10"})
        oak.get_by_label("For each").first.select_option("kwh")
        press(oak, "Preview the prices")
        press(oak, "Send the prices")
        expect(oak.get_by_role("status")).to_contain_text("loaded")

        follow(utility, "Today")
        follow(utility, "oak")
        press(utility, "Promote to production")
        expect(utility.get_by_role("status")).to_contain_text("oak is in production")

        assert market.ask("oak", "enroll", HOME, code="OAK1").action == "enroll-accepted"
        market.bill(HOME, "03-15", "04-14", 900)
        market.at("04-25").pay(HOME, "500.00")
        market.at("05-02").run()
        # 900 kWh at $0.10, and 5.5% tax on the 150 kWh that are not exempt.
        (paid,) = market.received("oak", Remittance)
        (ach_file,) = (market.home / "bank").rglob("*.ach")
        assert paid.total == Decimal("90.83") and re.search(r"7770005678 +0000009083", ach_file.read_text())

        oak.goto("/portal/")
        fill(
            oak, {"Name or email": "pat@oak.example", "Password": PASSWORD, "One-time code": code_of(key, 30)}
        )
        press(oak, "Sign in")
        expect(oak.get_by_role("row").filter(has_text="by ACH")).to_contain_text("$90.83")
        oak.set_viewport_size({"width": 360, "height": 700})
        assert oak.evaluate("document.documentElement.scrollWidth") == 360

    done = [entry.action for entry in reversed(audit_log.list_entries(market.gateway, actor="ann"))]
    assert done == ["person invite", "onboarding approve", "certification promote"]
    market.assert_books_agree()
