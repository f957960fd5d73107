"""A partner's profile, changed by form and by file."""

import tomllib
from types import UnionType
from typing import Union, get_args, get_origin

import pytest
from pydantic import BaseModel

from edi_gateway.demo.sample_month import SAMPLE
from edi_gateway.exchange import partners
from partners.profile import DISTRICTS, PartnerProfile
from partners.profile_fields import FIELDS
from partners.transports.keys import fingerprint, new_private_key, read_private_key
from tests.web.console.person import Person
from tests.web.console.test_forms import audited
from tests.web.console.walking import every_row

pytestmark = pytest.mark.sqlite_only

PRIVATE, KEY = read_private_key(new_private_key().encode())
WITH_KEY = ('kind = "mailbox"', f'kind = "mailbox"\npublic_keys = ["{KEY}"]')
ODD = """
[x12]
segment = "\\n"
element = "\\u001d"
newline = false
[codes.reference]
account = "Q5"
[contacts.business]
name = "Zoë \\"Z\\" O'Neil \\\\ 🌲"
"""
FIR = {
    "id": "fir",
    "name": "Fir Power",
    "districts": ["BHD", "MPD"],
    "duns": "33-333-3333",
    "production.isa_qualifier": "01",
    "production.isa_id": "333333333",
    "production.gs_id": "333333333",
    "bank.routing": "123456780",
    "bank.account": "5550001234",
}
PREVIEW, SAVE = "Preview the changes", "Save these changes"


@pytest.fixture
def root(market):
    return Person(market, "root", "admin")


def keys_of(annotation, path=""):
    if get_origin(annotation) in (Union, UnionType):
        return {key for each in get_args(annotation) if each is not type(None) for key in keys_of(each, path)}
    if path == "settlement.":
        return {key for each in DISTRICTS for key in keys_of(get_args(annotation)[1], f"{path}{each}.")}
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields.items()
        return {key for name, field in fields for key in keys_of(field.annotation, f"{path}{name}.")}
    return {path.rstrip(".")}


def test_the_form_has_every_key_of_a_profile():
    """A new key needs a line in partners/profile_fields.py, and one in docs/profile.md."""
    assert set(FIELDS) == keys_of(PartnerProfile)


def test_a_new_partner_keeps_what_was_typed_and_never_shows_its_account(market, root):
    root.open("/partners")
    root.follow("New partner")
    wrong = {"duns": "12", "test.isa_id": "T1", "production.isa_id": "", "transport.public_keys": PRIVATE}
    page = root.press(PREVIEW, **FIR | wrong)
    assert page.status == 422
    assert page.invalid == [
        "duns",
        "production.isa_id",
        "test.isa_qualifier",
        "test.gs_id",
        "transport.public_keys",
    ]
    assert "Test environment: ISA qualifier: this is needed" in page.text
    assert (page.typed(PREVIEW)["duns"], page.typed(PREVIEW)["districts"]) == ("12", ["BHD", "MPD"])
    assert "5550001234" not in page.response.text and PRIVATE.split()[4] not in page.response.text

    fixed = {"duns": FIR["duns"], "test.isa_id": "", "transport.public_keys": KEY}
    page = root.press(PREVIEW, **fixed, **{"production.isa_id": "111111111"})
    assert page.invalid == ["production.isa_id"] and "already belongs to partner pine" in page.text
    before = every_row(market)
    page = root.press(PREVIEW, **{"production.isa_id": "333333333"})
    assert "Account number None ****1234" in page.text and every_row(market) == before
    assert root.press("Add the partner").path == "/console/partners/fir"
    stored = partners.stored_profile(market.gateway, "fir")
    assert (stored.status, stored.bank.account, stored.transport.public_keys) == (
        "testing",
        "5550001234",
        (KEY,),
    )
    assert audited(market) == [("root", "partner add", "fir")]
    assert "5550001234" not in str(every_row(market))
    root.open("/new-partner")
    assert root.press(PREVIEW, **FIR).invalid == ["id"]


def test_editing_a_contact_changes_nothing_else(market, root):
    market.add_partner("pine", WITH_KEY, more=ODD)
    market.add_partner("pine", WITH_KEY, ("0001112223", "0009998887"), more=ODD)  # it awaits approval
    before = partners.stored_profile(market.gateway, "pine")
    root.open("/partners/pine")
    assert "0001112223" not in root.follow("Change the profile").response.text
    assert "Nothing. The form says" in root.press(PREVIEW).text
    page = root.press(PREVIEW, **{"contacts.business.phone": "207-555-0100"})
    assert "After Business contact: Telephone None 207-555-0100 Save" in page.text
    assert "What would change" in root.press(SAVE, name="Not Previewed").text
    root.press(SAVE, page)
    after = partners.stored_profile(market.gateway, "pine")
    assert after.contacts.business.phone == "207-555-0100"
    assert after.model_copy(update={"contacts": before.contacts}) == before
    assert partners.show_partner(market.gateway, "pine").bank_awaiting_approval == "123456780 ****8887"


def test_the_preview_warns_of_a_lost_key_or_status_and_a_new_bank_waits(market, root):
    market.add_partner("pine", WITH_KEY)
    root.open("/partners/pine/profile")
    page = root.press(PREVIEW, status="testing", **{"transport.public_keys": "", "bank.routing": "011000015"})
    assert page.invalid == ["bank.account"]
    page = root.press(PREVIEW, **{"bank.account": "4440005555"})
    assert "taken out of production" in page.text and f"loses the SFTP key {fingerprint(KEY)}" in page.text
    assert "to 011000015 ****5555" in root.press(SAVE).text
    assert partners.stored_profile(market.gateway, "pine").bank.account == "0001112223"


def test_a_file_keeps_the_status_merges_and_loads_again_from_show(market):
    def save(text, **options):
        profile = partners.read_profile(market.gateway, text.encode(), "p.toml", **options)
        return partners.save_profile(market.gateway, profile)

    market.add_partner("pine", WITH_KEY, more=ODD)
    shown = partners.profile_file(partners.show_partner(market.gateway, "pine"))
    assert save(shown).outcome == "unchanged" and "bank" not in tomllib.loads(shown)
    saved = save('id = "pine"\n[contacts.business]\nphone = "1"\n[transport]\nkind = "mailbox"', merge=True)
    assert [change.key for change in saved.changes] == ["contacts.business.phone"]
    saved = save((SAMPLE / "pine.toml").read_text().replace('status = "production"', ""))
    assert saved.partner.profile.status == "production"
    assert [change.key for change in saved.changes if change.warning] == ["transport.public_keys"]


def test_an_old_file_that_withdraws_a_waiting_bank_account_says_so(market):
    def save(text, **options):
        profile = partners.read_profile(market.gateway, text.encode(), "pine.toml", **options)
        return partners.save_profile(market.gateway, profile)

    assert save('id = "pine"\nbank.account = "999888777"', merge=True).partner.bank_awaiting_approval
    saved = save((SAMPLE / "pine.toml").read_text())
    (change,) = saved.changes
    assert "****8777, which waited for approval, is withdrawn" in change.warning
    assert saved.partner.bank_awaiting_approval is None
