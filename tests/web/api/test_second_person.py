"""One person cannot become two."""

from decimal import Decimal
from importlib import import_module
from itertools import count

import pytest
from alembic.migration import MigrationContext
from alembic.operations import Operations

from edi_gateway.access import passwords, people, tokens
from edi_gateway.access.passwords import NewCode
from edi_gateway.basics.errors import InputError
from edi_gateway.market.ledger.balances import adjust, approve_adjustment
from tests.support.market import HOME
from tests.web.api.served import good, refused

sqlite_only = pytest.mark.sqlite_only
AMOUNTS = count(1500)  # over the limit, and each different, so that none is taken for a repeat


def asks(api, name):
    return adjust(
        api.market.gateway.acting_as(name), HOME, "utility", Decimal(next(AMOUNTS)), "theft of service"
    ).id


def approves(api, name, number):
    try:
        return approve_adjustment(api.market.gateway.acting_as(name), number).status == "posted"
    except InputError as error:
        assert "someone else must approve it" in str(error)
        return False


def accept(api, link):
    passwords.accept(api.market.gateway, link.rpartition("/")[2], "correct horse battery", NewCode("", ""))


@sqlite_only
def test_every_spelling_of_a_name_is_one_person(api):
    number = asks(api, "Ann Lee")
    spellings = (
        "ann lee",
        "cli:ann.lee",
        "ANN_LEE",
        "Ann 1ee",
        "\u0410nn L\u0435e",
        "Ánn Lee",
        "\uff21nn Lee",
    )
    assert [name for name in spellings if approves(api, name, number)] == []
    assert approves(api, "Ann Leed", number)


def test_tokens_that_an_admin_makes_through_the_api_count_as_that_admin(api):
    bob, _ = (
        good(api.post("/tokens", {"name": name, "role": "coordinator"}, "admin")) for name in ("bob", "cy")
    )
    assert tokens.authenticate(api.market.gateway, bob["token"]).role == "coordinator"
    by_admin, by_bob = asks(api, "cli:admin"), asks(api, "bob")
    with pytest.raises(InputError, match="admin made an invitation or a token for bob"):
        approve_adjustment(api.market.gateway.acting_as("bob"), by_admin)
    assert not approves(api, "admin", by_bob) and not approves(api, "cy", by_bob)

    good(api.post(f"/tokens/{bob['id']}/revoke", by="admin"))
    api.market.at("03-02")
    assert not approves(api, "admin", by_bob)  # it was asked for while the token worked
    assert approves(api, "second-admin", by_bob)
    assert approves(api, "admin", asks(api, "bob"))


def test_an_upgrade_finds_the_tokens_that_an_admin_made_earlier(api):
    api.authorization("admin")
    gateway = api.market.gateway
    tokens.create(gateway.acting_as("admin"), "bob", "coordinator")  # as the first release's route did
    tokens.create(gateway.acting_as("cli:admin"), "cy", "coordinator")
    with gateway.write() as work, Operations.context(MigrationContext.configure(work.connection)):
        import_module("edi_gateway.store.migrations.versions.0010_people").note_earlier_tokens()
    number = asks(api, "admin")
    assert not approves(api, "bob", number) and approves(api, "cy", number)


@sqlite_only
def test_an_inviter_counts_as_the_invited_until_another_admin_confirms_them(api):
    link = good(api.post("/people", {"name": "dee", "role": "viewer"}, "admin"))["link"]
    assert refused(api.post("/people/dee/confirm", by="second-admin")) == (422, ["name"])
    accept(api, link)
    good(api.post("/people/dee/role", {"role": "coordinator"}, "admin"))
    number = asks(api, "admin")
    assert not approves(api, "dee", number)
    assert refused(api.post("/people/dee/confirm", by="admin"))[0] == 422
    good(api.post("/people/dee/confirm", by="second-admin"))
    assert approves(api, "dee", number)

    accept(api, good(api.post("/people/dee/reset", by="admin"))["link"])
    number = asks(api, "admin")
    assert not approves(api, "dee", number)
    accept(api, people.reset(api.market.gateway, "dee").link)
    assert approves(api, "dee", number)


@sqlite_only
def test_no_route_makes_or_resets_an_admin(api):
    people.invite(api.market.gateway, "root", "admin", require_code=True)
    people.invite(api.market.gateway, "dee", "viewer")
    for path, body, field in (
        ("/people", {"name": "eve", "role": "admin"}, "role"),
        ("/people", {"name": "root", "role": "viewer"}, "name"),
        ("/people/dee/role", {"role": "admin"}, "role"),
        ("/people/root/role", {"role": "viewer"}, "name"),
        ("/people/root/require-code", {"required": False}, "name"),
        *((f"/people/root/{end}", None, "name") for end in ("reset", "reset-code", "enable")),
    ):
        assert refused(api.post(path, body, "admin")) == (422, [field]), path
