"""The daily jobs, done as a coordinator does them: by the forms that the pages show."""

import pytest

from edi_gateway.access import audit_log
from edi_gateway.demo.sample_month import SAMPLE
from edi_gateway.exchange.partners import set_status, show_partner
from edi_gateway.web.api.routes import runs
from tests.support.market import BAKERY, HARDWARE, HOME, day
from tests.web.console.person import Page, Person
from tests.web.console.walking import MILL, bad_morning, pass_every_test
from transactions.documents import Enrollment, Invoice

sqlite_only = pytest.mark.sqlite_only

REPORT = {"partner": "pine", "account": HOME, "name": "Sample", "amount": "$20.00"}
PRICES = b"partner,code,effective,charge,price\nharbor,BIZ1,2022-03-10,kwh,0.095\nharbor,BIZ2,soon,kwh,0.1\n"


def audited(market):
    entries = reversed(audit_log.list_entries(market.gateway))
    return [(entry.actor, entry.action, entry.subject) for entry in entries if entry.action != "token create"]


def test_a_money_form_sent_twice_credits_once(month, ann):
    form = ann.open("/direct-payments")
    first, again = (
        ann.press("Credit the account", form, **REPORT),
        ann.press("Credit the account", form, **REPORT),
    )
    assert first.path == again.path == "/console/direct-payments/1"
    assert f"$20.00 is applied to account {HOME}." in again.text
    assert month.balances(HOME) == {"pine": "38.24"}
    assert audited(month) == [("ann", "direct-payment", HOME)]
    assert "is applied to account" not in ann.open("/direct-payments/1").text

    changed = ann.press("Credit the account", form, **REPORT | {"amount": "5"})
    assert changed.status == 422 and "sent before, with other values" in changed.text
    ann.press("Credit the account")
    assert month.balances(HOME) == {"pine": "33.24"}


@sqlite_only
def test_a_refused_form_keeps_what_was_typed_and_names_each_bad_field(month, ann):
    for typed, bad, why in (
        ({"amount": "12.345", "name": " "}, ["name", "amount"], "this is needed"),
        ({"amount": "-5"}, ["amount"], "not negative"),
        ({"name": '"><b>Smith'}, ["name"], f"is not the name on account {HOME}"),
        ({"account": BAKERY}, ["account"], "has no customer with account"),
    ):
        ann.open("/direct-payments")
        page = ann.press("Credit the account", **REPORT | typed)
        assert (page.status, page.invalid) == (422, bad)
        assert (REPORT | typed).items() <= page.typed("Credit the account").items()
        assert "Nothing was changed" in page.text and why in page.text
    assert (month.balances(HOME), audited(month)) == ({"pine": "58.24"}, [])


def test_no_field_of_any_form_can_cause_a_500(month, database):
    root = Person(bad_morning(month), "root", "admin")
    sound = REPORT | {"kind": "new", "on": "2022-05-11", "price": "1", "kwh": "1", "note": "n", "ids": "1"}
    sound |= dict.fromkeys(("file_date", "service_date", "ready_by", "collected"), "2022-05-11")
    sound |= {"description": "d", "reason": "r"}
    forms = {}
    paths = "/exceptions /partners /prices /feeds /drops /pending-orders /requests /direct-payments /direct-payments/2"
    paths += f" /accounts/{HOME} /bills/B0000001/actions /partners/pine /settlement /tokens /actions"
    paths += "".join(f" /requests/{n}" for n in (1, 2, 3))
    for kind in ("payment-in-suspense", "actual-read-due", "wrong-mailbox"):
        (item,) = month.exceptions(kind)
        paths += f" /files/in/{item.inbound_file_id}" if item.inbound_file_id else f" /exceptions/{item.id}"
    for page in (root.open(path, account=HOME, view="actions") for path in paths.split()):
        forms |= {label: found for label, found in page.buttons.items() if found[0].method == "post"}
    del forms["Sign out"], forms["Revoke no. 1"], forms["Renumber the account"]  # each takes the pages away
    assert len(forms) >= 40
    for label, (form, action) in forms.items():
        usual = {name: form.values.get(name) or sound.get(name, "") for name in form.names}
        for name in set(form.names) - {"csrf", "key"}:
            for at, text in enumerate(
                ("a\0",) if database == "postgres" else ("9" * 40, "0001-01-01", "2199-12-31")
            ):
                typed = usual | {name: text, "key": f"{usual['key']}{name}{at}"}
                page = Page(root.client.post(action, data=typed))
                assert page.status in (200, 422) and "stopped short" not in page.text, (label, name, text)
        for content in (b"", b"\0\xff", b"PK\x03\x04") if form.files else ():
            reply = root.client.post(
                action,
                data=usual | {"kind": "reads", "account": "", "meter": ""},
                files={"file": ("a\n.csv", content)},
            )
            assert (reply.status_code, Page(reply).invalid) == (422, ["file"]), (label, content)
    month.assert_books_agree()


@sqlite_only
def test_a_credit_is_disputed_and_corrected(month, ann):
    ann.open(f"/accounts/{HOME}")
    ann.follow("Direct payment")
    page = ann.press("Credit the account", name="SAMP", amount="70")
    assert "$58.24 is applied to account 0100001, and $11.76 is not." in page.text
    assert "due by May 13, 2022" in ann.press("Record the dispute", reason="It was 17.00").text
    page = ann.press("Take it back and credit again", amount="17")
    assert "The credit is taken back. $17.00 is applied" in page.text
    assert (month.balances(HOME), month.exceptions("direct-payment-disputed")) == ({"pine": "41.24"}, [])


@sqlite_only
def test_a_price_file_is_previewed_and_only_then_loaded(market, ann):
    ann.open("/prices")
    page = ann.press("Preview it", file=("march.csv", PRICES))
    assert "harbor BIZ1 Mar 10, 2022 Mar 10, 2022 1" in page.text and "march.csv row 3" in page.text
    assert market.attempt("prices", PRICES, dry_run=True).loaded == 1
    assert "march.csv: 1 row loaded, 0 unchanged, 1 rejected." in ann.press("Load 1 row").text
    assert market.attempt("prices", PRICES, dry_run=True).unchanged == 1
    assert audited(market) == [("ann", "import prices", "march.csv")]


@sqlite_only
def test_a_drop_shows_whose_account_it_is_before_it_is_made(market, ann):
    ann.open("/drops")
    assert ann.press("Look it up", account="0100004").invalid == ["account"]
    assert "DEMO HARDWARE Account 0100003, with harbor" in ann.press("Look it up", account=HARDWARE).text
    page = ann.press("Drop to standard offer", on="03/32/2022")
    assert page.invalid == ["on"] and "DEMO HARDWARE" in page.text
    assert "leaves harbor on Mar 15, 2022" in ann.press("Drop to standard offer", on="").text
    assert market.notices("harbor") == [("customer-left", HARDWARE, day("03-15"))]


@sqlite_only
def test_a_pending_order_is_registered_shown_among_deadlines_and_cancelled(market, ann):
    market.load(
        "accounts", f"account,name,district,rate,cycle,meter,status\n{MILL},MILL,BHD,D-4,07,M9,inactive"
    )
    order = {"partner": "pine", "kind": "new", "file_date": "2022-03-03", "service_date": "2022-03-08"}
    ann.open("/pending-orders")
    assert ann.press("Expect the enrollment", account=HOME, **order).invalid == ["account"]
    assert "expected on Mar 3, 2022" in ann.press("Expect the enrollment", account=MILL).text
    ann.open("/")
    ann.follow("Enrollment expected from pine")
    assert "No order is open" in ann.press("Cancel order 1").text


@sqlite_only
def test_exceptions_are_retried_or_closed_many_at_a_time(market, ann):
    market.at("06-14").send(
        "pine", *(market.request("pine", "enroll", account) for account in (HOME, BAKERY))
    )
    market.put("harbor", b"not X12")
    market.run()  # the last read date, 06-15, is too soon for either
    waiting = [str(item.id) for item in market.exceptions("request-waiting")]
    ann.open("/exceptions")
    assert "Select at least one row" in ann.press("Retry selected").text
    assert "0 fixed, and 2 still open" in ann.press("Retry selected", ids=waiting).text

    ann.open(f"/exceptions/{waiting[0]}")
    ann.follow("Load cycles")
    cycles = ("july.csv", b"district,cycle,read_date\nBHD,07,2022-07-15\n")
    assert "1 row would load" in ann.press("Load it", file=cycles, dry_run="on").text
    ann.open("/feeds")
    assert "july.csv: 1 row loaded" in ann.press("Load it", kind="cycles", file=cycles).text
    ann.open("/exceptions")
    assert "2 exceptions fixed" in ann.press("Retry selected", ids=waiting).text
    market.run()  # it delivers the answers
    assert [each.items[0].effective for each in market.received("pine", Enrollment)] == [day("07-15")] * 2

    (junk,) = market.exceptions()
    assert ann.press("Close selected", ids=str(junk.id)).invalid == ["note"]
    assert "1 exception closed" in ann.press("Close selected", note="Sent by mistake").text
    assert market.exceptions() == []
    assert "Sent by mistake (ann)" in ann.follow("Closed").text
    assert [action for _, action, _ in audited(market)] == [
        *("exceptions retry", "import cycles", "exceptions retry", "exceptions close")
    ]


@sqlite_only
def test_a_refused_document_is_sent_again_once_however_often_the_button_is_pressed(month, ann):
    month.put("pine", (SAMPLE / "in-824-refusal.x12").read_bytes())
    month.run()
    ann.open("/")
    ann.follow("Document rejected")
    page = ann.follow("Look at the document, and resend it")
    assert "A copy of 810 Invoice" in ann.press("Send it again", page).text
    assert "is not done twice" in ann.press("Send it again", page).text
    assert [invoice.reference for invoice in month.received("pine", Invoice)] == ["B0000001"]
    assert month.exceptions("document-refused") == []


@sqlite_only
def test_a_held_file_is_downloaded_as_it_came_and_released(market, ann):
    content = market.interchange("pine", market.request("pine", "enroll", HOME))
    market.put("harbor", content, 'stray "one".x12')
    market.run()
    ann.open("/exceptions/1")
    page = ann.follow("Look at the file, and release it")
    download = ann.follow("Download").response
    assert download.content == content
    assert download.headers["content-disposition"] == 'attachment; filename="stray__one_.x12"'
    assert "is read" in ann.press("Release the file", page).text
    assert market.notices("pine") == [("enroll-accepted", HOME, day("03-15"))]


@sqlite_only
def test_a_change_of_bank_account_is_approved_by_a_second_admin_who_has_seen_it(market):
    ann, bob = Person(market, "ann", "admin"), Person(market, "bob", "admin")
    profile, old = (SAMPLE / "pine.toml").read_bytes(), show_partner(market.gateway, "pine").bank

    def ask_for(ending):
        ann.open("/partners")
        return ann.press("Load the profile", file=("pine.toml", profile.replace(b'2223"', ending + b'"')))

    assert "Approve the change" not in ask_for(b"7777").buttons
    bob.open("/")
    bob.follow("Pine Sample Energy")
    ask_for(b"8888")
    assert "account that waits for approval is 123456780 ****8888" in bob.press("Approve the change").text
    assert show_partner(market.gateway, "pine").bank == old
    bob.press("Approve the change")
    assert show_partner(market.gateway, "pine").bank == "123456780 ****8888"
    assert "bob partner approve-bank pine" in bob.open("/audit", subject="pine").text


@sqlite_only
def test_a_partner_is_promoted_once_its_list_has_filled_in(market, ann):
    set_status(market.gateway, "pine", "testing")
    ann.open("/partners/pine")
    page = ann.press("Start its tests")
    assert "0 of 8 passed" in page.text and "Promote to production" not in page.buttons
    market.run()
    pass_every_test(market, "pine")
    assert "8 of 8 passed" in ann.open("/partners/pine").text
    ann.press("Promote to production")
    assert show_partner(market.gateway, "pine").profile.status == "production"


@sqlite_only
def test_a_suppliers_request_goes_from_receipt_to_its_fee(market, ann):
    ann.open("/requests")
    page = ann.press("Add it to the queue", partner="pine", kind="rate", description="A weekend price")
    assert "Estimate due Mar 22, 2022" in page.text
    ann.press("Record the estimate", price="1,200", ready_by="2022-04-01")
    ann.press("Record its acceptance of $1,200.00")
    assert ann.press("Complete it and charge the fee", cost="1300").invalid == ["cost"]
    assert "Request 1 is completed" in ann.press("Complete it and charge the fee", cost="").text
    assert market.fees("pine", "2022-03") == [("non-standard", "1200.00")]


@sqlite_only
def test_a_run_that_fails_says_why_and_is_still_recorded(market, ann, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device", "mailboxes")

    monkeypatch.setattr(runs, "run_exchange", fail)
    ann.open("/")
    ann.press("Run the exchange now")
    page = ann.press("Run the exchange now")
    assert page.path == "/console/runs" and "mailboxes: No space left on device" in page.text
    assert audited(market) == [("ann", "run", "")]


@sqlite_only
def test_a_failed_delivery_is_looked_into_and_retried(market, ann):
    folder = market.home / "mailboxes/pine/from-utility"
    folder.rmdir()
    folder.write_text("in the folder's way")
    market.send("pine", market.request("pine", "enroll", HOME))
    market.run()
    assert "2 files not yet delivered" in ann.open("/").text
    ann.follow("Delivery failed")
    assert "The connection fails" in ann.press("Test the connection").text
    folder.unlink()
    folder.mkdir()
    assert "The connection to pine works" in ann.press("Test the connection").text
    assert "1 exception fixed" in ann.press("Retry").text
    assert len(market.received("pine", Enrollment)) == 1


@sqlite_only
def test_the_read_for_an_off_cycle_drop_is_entered_on_its_exception(month, ann):
    ann.open("/drops", account=HOME)
    ann.press("Drop to standard offer", on="2022-05-11", actual_read="on")
    ann.open("/")
    ann.press("Run the exchange now")
    ann.press("Run the exchange now")
    ann.follow("Actual read due")
    assert "640 kWh since Apr 14, 2022 is held" in ann.press("Record the read", kwh="640").text
    assert "1 exception fixed" in ann.press("Retry").text
