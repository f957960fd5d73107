"""What a supplier types on its way in."""

from edi_gateway.certification import onboarding
from edi_gateway.exchange.partners import show_partner
from partners.transports.keys import new_private_key, read_private_key

OAK = {
    "districts": "BHD",
    "duns": "444444444",
    "production.isa_qualifier": "01",
    "production.isa_id": "444444444",
    "production.gs_id": "444444444",
    "bank.routing": "123456780",
    "bank.account": "7770005678",
}


def new_public_key():
    return read_private_key(new_private_key().encode())[1]


def submit(person, typed):
    """Change the profile in the portal, look at the preview, and submit it."""
    person.open("/profile")
    preview = person.press("Preview the changes", **typed)
    assert preview.status == 200, preview.text
    form, action = preview.buttons["Submit the profile"]
    (mark,) = (attrs["value"] for _, attrs in preview.tags if attrs.get("name") == "confirmed")
    return person._see(person.client.post(action, data=form.values | {"confirmed": mark}))


def submit_a_message(market, text):
    profile = show_partner(market.gateway, "pine").profile.model_copy(update={"bill_message": text})
    assert onboarding.submit(market.gateway.acting_as("pat@pine.example"), profile)
