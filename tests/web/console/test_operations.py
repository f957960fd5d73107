"""Every operation has a form, and the forms that come from a declaration do what the API route does."""

import re
from decimal import Decimal

import pytest
from starlette.routing import compile_path

from edi_gateway.access import audit_log, tokens
from edi_gateway.certification.onboarding import invite_supplier
from edi_gateway.demo.sample_month import SAMPLE
from edi_gateway.demo.settlement import settle_a_day
from edi_gateway.exchange.connections import list_connections
from edi_gateway.exchange.partners import add_partner_file, set_status, show_partner
from edi_gateway.market.ledger.balances import adjust
from edi_gateway.market.ledger.direct_payments import report_direct_payment
from edi_gateway.market.settlement.runs import list_runs
from edi_gateway.web.api import api_app
from edi_gateway.web.api.operation import Form
from edi_gateway.web.api.routing import Routes
from edi_gateway.web.console.inputs import Inputs
from edi_gateway.web.console.operations import FORMS
from edi_gateway.web.console.pages import PLACES, ROUTES
from edi_gateway.web.console.routing import Action
from partners.transports.keys import new_private_key
from tests.imports.test_settlement_feeds import DELIVERED, green_button
from tests.support.invoices import a_generator_is_partly_paid
from tests.support.market import BAKERY, HARDWARE, HOME, day
from tests.web.console.person import Person
from tests.web.console.signing_in import some_people
from tests.web.console.test_forms import audited
from tests.web.console.walking import MILL, bad_morning, crawl, every_row, pass_every_test, with_a_server
from tests.web.portal.joining import submit_a_message

sqlite_only = pytest.mark.sqlite_only

# Routes that are POSTs only because they take a body.
CHANGE_NOTHING = {
    *("check_feed", "preview_prices", "preview_exit", "preview_settlement", "build_profiles"),
    *("preview_tags", "preview_tags_undo"),
    *("preview_load_undo", "preview_event_undo", "try_run", "preview_submission", "preview_approval"),
    *("transmission_rates", "price_reservations", "price_network", "price_retail_network"),
    *("price_unreserved_use", "price_curtailment", "validate_x12", "x12_to_json", "x12_from_json"),
}
# The forms of a profile and of a feed are written by hand.
OTHER_FORMS = {"submit_prices": "/prices/preview", "save_partner": "/new-partner", "load_feed": "/feeds"}

FIRST_RELEASE = """/run /exceptions/retry /exceptions/close /exceptions/{}/retry /exceptions/{}/close
    /exceptions/{}/place /exceptions/{}/actual-read /exceptions/{}/test /documents/out/{}/resend
    /files/out/{}/resend /files/in/{}/reprocess /files/in/{}/release /partners /partners/{}/approve-bank
    /partners/{}/certify /partners/{}/promote /settlement/due /direct-payments /direct-payments/{}/dispute
    /direct-payments/{}/correct /direct-payments/{}/uphold /direct-payments/{}/late-charges /prices/preview
    /prices /feeds /drops /pending-orders /pending-orders/{}/cancel /requests /requests/{}/estimate
    /requests/{}/accept /requests/{}/complete /requests/{}/close"""


def actions_of(person, account):
    person.open(f"/accounts/{account}")
    return person.follow("Actions")


def forms_reached(person):
    pages = [page for _, page in crawl(person, every_number=True)]
    posts = {action for page in pages for form, action in page.buttons.values() if form.method == "post"}
    return {action.removeprefix("/console").partition("?")[0] for action in posts}


@sqlite_only
def test_every_route_that_changes_something_has_a_form_that_links_lead_to(month):
    """A form that is offered only in some state needs a thing in that state here, or in `bad_morning`."""
    pass_every_test(bad_morning(month), "harbor")
    month.ask("pine", "enroll", BAKERY)
    month.at("05-16").run()
    hours = "".join(f"BHD,2022-05-05T{hour:02}:00-04:00,0.01\n" for hour in range(24))
    month.load("system-load", f"district,start,mwh\n{hours}")
    report_direct_payment(month.gateway, "pine", HOME, "SAMP", Decimal(1))
    adjust(month.gateway, HOME, "utility", Decimal(1500), "theft of service")
    rows = f"C1,{HOME},2022-05-01,20000,Line,,\nC2,{HOME},2022-05-01,4,Light,yes,2022-09-01"
    month.load("charges", f"charge_id,account,date,amount,description,monthly,end\n{rows}")
    a_generator_is_partly_paid(month)
    reached = forms_reached(Person(month, "ann", "coordinator"))
    with_a_server(month)
    new_bank = (SAMPLE / "harbor.toml").read_text().replace('status = "production"', 'status = "testing"')
    new_bank = re.sub(r'(?m)^account = "\d', 'account = "77', new_bank)
    add_partner_file(month.gateway.acting_as("bob"), new_bank.encode(), "harbor.toml")
    some_people(month)
    invite_supplier(month.gateway, "oak", "Oak Energy", "pat@oak.example")
    submit_a_message(month, "Thank you")
    reached |= forms_reached(Person(month, "root", "admin"))

    without_a_form = []
    for methods in api_app(month.gateway).openapi()["paths"].values():
        for method, route in methods.items():
            name = route["operationId"]
            if method == "get" or name in CHANGE_NOTHING:
                continue
            paths = [each.action(PLACES[each.form.on]).path for each in FORMS if each.operation.name == name]
            patterns = [compile_path(path)[0] for path in paths or [OTHER_FORMS.get(name, "/none")]]
            if not any(pattern.match(sent_to) for pattern in patterns for sent_to in reached):
                without_a_form.append(name)
    assert without_a_form == []


def test_no_two_forms_share_an_address_and_the_first_releases_addresses_remain():
    paths = [re.sub(r"\{[^}]*\}", "{}", route.path) for route in ROUTES if isinstance(route, Action)]
    assert len(paths) == len(set(paths))
    assert set(FIRST_RELEASE.split()) <= set(paths)


def test_a_declaration_that_cannot_make_its_form_fails_at_once():
    routes = Routes("Trial")

    @routes.change("/a", "a", form=Form("general", "A", labels={"amuont": "Amount"}))
    def misspelled(call, amount: int) -> int: ...

    @routes.change("/b", "b", form=Form("general", "B"))
    def nested(call, weights: dict[str, int]) -> int: ...

    for operation, why in zip(routes.operations, ("amuont", "no control for weights"), strict=True):
        with pytest.raises(TypeError, match=why):
            Inputs(operation, operation.forms[0])


def test_a_deposit_is_required_paid_released_and_refunded(market, ann):
    form = actions_of(ann, HOME)
    for _ in range(2):
        assert "A deposit of $1,200.00 is due" in ann.press("Require a deposit", form, amount="$1,200").text
    market.pay(HOME, "1200.00")
    assert market.account(HOME).deposit_held == 1200
    actions_of(ann, HOME)
    assert "$1,200.00 of deposit is credited" in ann.press("Release the deposit").text
    actions_of(ann, HOME)
    page = ann.press("Record a refund", amount="1200.01")
    assert (page.status, page.invalid, page.typed("Record a refund")["amount"]) == (
        422,
        ["amount"],
        "1200.01",
    )
    assert page.typed("Require a deposit")["amount"] == ""
    assert "A refund of $200.00" in ann.press("Record a refund", amount="200").text
    assert market.account(HOME).credit == 1000
    assert audited(market) == [
        ("ann", name, HOME) for name in ("deposit require", "deposit release", "payment refund")
    ]
    market.assert_books_agree()


@sqlite_only
def test_a_charge_is_added_listed_and_voided_from_the_accounts_page(market, ann):
    actions_of(ann, HOME)
    assert ann.press("Add a charge or credit", amount="25").invalid == ["description"]
    assert "GW-1 of 18.00" in ann.press("Add a charge or credit", kind="connection", amount="").text
    assert "Connection of service" in ann.follow("Charges").text
    actions_of(ann, HOME)
    assert "is voided" in ann.press("Void a charge", charge_id="GW-1", reason="a slip").text
    assert audited(market) == [("ann", "charge add", HOME), ("ann", "charge void", HOME)]


@sqlite_only
def test_an_arrangement_names_each_bad_field_and_then_starts_and_ends(month, ann):
    actions_of(ann, HOME)
    typed = {"instalment": "12.345", "instalments": "0", "first_due": ""}
    page = ann.press("Start a payment arrangement", **typed)
    assert page.invalid == list(typed) and typed.items() <= page.typed("Start a payment arrangement").items()
    assert "First due: this is needed" in page.text and "Number of installments:" in page.text
    assert [attrs for tag, attrs in page.tags if tag == "details" and "open" in attrs] != []
    ann.press("Start a payment arrangement", instalment="25", instalments="4", first_due="6/1/2022")
    terms = {"account": HOME, "instalment": "25.00", "instalments": 4, "first_due": "2022-06-01"}
    assert audit_log.list_entries(month.gateway)[0].details == terms
    actions_of(ann, HOME)
    assert "arrangement is ended" in ann.press("End the payment arrangement").text
    actions_of(ann, HOME)
    assert ann.press("End the payment arrangement").status == 422


@sqlite_only
def test_a_bill_is_rebilled_and_late_charges_are_canceled(month, ann):
    month.bill(HOME, "04-14", "05-16", 700)  # with a late charge of 1% on pine's $58.24
    actions_of(ann, HOME)
    assert "$0.58 of late charges is canceled" in ann.press("Cancel late charges", owner="pine").text
    ann.follow("Bills")
    assert "/console/bills/B0000004/actions" in [href for _, href, _ in ann.follow("B0000004").links]
    ann.open("/bills/B0000004/actions")
    assert ann.page.typed("Cancel late charges").items() >= {("account", HOME), ("bill", "B0000004")}
    page = ann.press("Cancel and rebill")
    assert "1 new bill issued" in page.text and "Cancel and rebill" not in page.buttons
    assert [bool(bill.cancelled) for bill in month.account(HOME).bills] == [False, True, False]
    month.assert_books_agree()


@sqlite_only
def test_a_payment_in_suspense_is_posted_only_after_its_preview(market, ann):
    market.pay("0999999", "25.00", payment_id="BOX/7?#")
    ann.open("/payments/BOX%2F7%3F%23")
    assert ann.press("Preview: post the payment", account="0100004").invalid == ["account"]
    before = every_row(market)
    assert (
        "Amount $25.00 Customer EXAMPLE BAKERY" in ann.press("Preview: post the payment", account=BAKERY).text
    )
    assert every_row(market) == before
    assert f"BOX/7?# is posted to account {BAKERY}" in ann.press("Post the payment").text
    assert market.account(BAKERY).credit == 25


@sqlite_only
def test_accounts_go_in_and_out_of_service_and_a_customer_moves(month, ann):
    rows = f"{MILL},MILL,BHD,D-4,07,M9,inactive\n0100011,SAMPLE HOUSEHOLD,BHD,A,07,M11,inactive"
    month.load("accounts", f"account,name,district,rate,cycle,meter,status\n{rows}")
    assert "Take out of service" not in actions_of(ann, MILL).buttons
    assert "with standard offer from May 11, 2022" in ann.press("Put in service").text
    month.at("05-12")
    actions_of(ann, MILL)
    assert "out of service from May 12, 2022" in ann.press("Take out of service", cause="closed").text
    assert not month.account(MILL).in_service
    actions_of(ann, HOME)
    page = ann.press("Move the customer", new_account="0100011", on="2022-05-25")
    assert "Account 0100011 starts on May 25, 2022, with pine." in page.text


@sqlite_only
def test_intervals_are_loaded_sent_and_telemetered(month, ann):
    actions_of(ann, HOME)
    assert ann.press("Load a Green Button file", file=("a.csv", b"a,b")).invalid == ["file"]
    content = green_button(DELIVERED)
    assert (
        "Result Loaded" in ann.press("Load a Green Button file", file=("a.xml", content), meter="M1001").text
    )
    hours = "".join(f"{HOME},M1001,2022-04-05T{hour:02}:00-04:00,60,1.5\n" for hour in range(24))
    month.load("intervals", f"account,meter,start,minutes,kwh\n{hours}")
    actions_of(ann, HOME)
    page = ann.press("Send interval history", partner="pine", start="2022-04-05", end="2022-04-06")
    assert "sends 24 intervals. The fee is $24.00." in page.text
    actions_of(ann, HOME)
    assert (
        "telemetered from May 11, 2022"
        in ann.press("Start telemetering", partner="pine", line="company").text
    )
    actions_of(ann, HOME)
    assert "profiled again from May 19, 2022" in ann.press("Stop telemetering", on="2022-05-19").text


@sqlite_only
def test_a_partner_is_charged_a_fee_and_an_admin_previews_its_exit(market, ann):
    page = ann.open("/partners/harbor")
    assert "Change its status" not in page.buttons
    assert (
        "$72.00 is on its fee"
        in ann.press("Charge a fee or credit", kind="special-work", quantity="1.5").text
    )
    assert market.fees("harbor", "2022-03") == [("special-work", "72.00")]

    root = Person(market, "root", "admin")
    root.open("/partners/harbor")
    root.press("Change its status", status="testing")
    assert show_partner(market.gateway, "harbor").profile.status == "testing"
    set_status(market.gateway, "harbor", "production")
    assert f"{HARDWARE} DEMO HARDWARE Mar 15, 2022" in root.press("Preview: return all its customers").text
    assert show_partner(market.gateway, "harbor").profile.status == "production"
    assert "1 account returned" in root.press("Return all its customers").text
    assert show_partner(market.gateway, "harbor").profile.status == "suspended"


@sqlite_only
def test_a_day_is_settled_again_and_a_job_is_run(month, ann):
    settle_a_day(month.gateway, day("05-10"))
    ann.open("/settlement")
    assert ann.press("Preview: settle a day or a month", district="BHD").invalid == ["day"]
    assert "Nothing has changed yet" in ann.press("Preview: settle a day or a month", day="2022-05-10").text
    assert [run.version for run in list_runs(month.gateway, "BHD")] == [1]
    assert "is settled, as version 2" in ann.press("Settle a day or a month").text
    ann.open("/actions")
    assert ann.press("Run a job now", job="collection").path == "/console/runs"
    assert audited(month)[-1] == ("ann", "schedule run", "collection")


@sqlite_only
def test_a_new_token_is_shown_once_and_stored_nowhere(market):
    root = Person(market, "root", "admin")
    form = root.open("/tokens")
    secret = re.search(r"edig_\S+", root.press("Make a token", form, name="vic", role="viewer").text)[0]
    assert tokens.authenticate(market.gateway, secret).name == "vic"
    assert secret not in str(every_row(market))
    assert "not shown twice" in root.press("Make a token", form, name="vic", role="viewer").text
    assert len(tokens.list_tokens(market.gateway)) == 2
    root.press("Revoke no. 2")
    assert tokens.authenticate(market.gateway, secret) is None


@sqlite_only
def test_a_servers_secrets_are_stored_and_never_shown_again(market):
    root = Person(with_a_server(market), "root", "admin")
    root.open("/connections")
    root.follow("pine")
    page = root.press("Store a private key", private_key="swordfish", passphrase="marlin")
    assert page.status == 422 and not re.search("swordfish|marlin", page.response.text)
    assert "Password Stored" in root.press("Store a password", password="swordfish").text
    assert "swordfish" not in str(every_row(market))
    root.press("Store a private key", private_key=new_private_key().replace("\n", "\r\n"))
    (stored,) = list_connections(market.gateway)
    assert stored.public_key in root.page.text
    assert stored.public_key not in root.press("Make a key pair", renew="on").text
    assert "Password None Public key None" in root.press("Forget the password and key").text
