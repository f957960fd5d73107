"""Who gets into the portal, and what is theirs to see. The walks take their routes from the portal itself."""

import pytest

from edi_gateway.web.console.cookies import SESSION
from tests.web.console.person import SupplierPerson

pytestmark = pytest.mark.sqlite_only


def test_a_token_or_a_session_of_one_site_does_not_open_the_other(market, ann, pine):
    assert pine.open("/").path == "/portal/" and "PINE" in pine.page.text.upper()
    assert pine.open("/nowhere").status == 404 and "Supplier portal" in pine.page.response.text
    stranger = SupplierPerson(market)
    assert stranger.sign_in(ann.secret).status == 403
    ann.open("/")
    stranger.client.cookies[SESSION] = ann.client.cookies[SESSION]
    assert stranger.open("/").path == "/portal/sign-in"
    assert stranger.open("/nowhere").status == 404
