"""People with passwords, and the phones that show their codes."""

from datetime import timedelta

import pyotp

from edi_gateway.access import passwords, people
from edi_gateway.access.passwords import CODE_CLOCK, NewCode
from edi_gateway.access.tokens import Caller
from tests.web.console.person import Person, SupplierPerson

PASSWORD = "correct horse battery"


def code_of(key, seconds_later=0):
    return pyotp.TOTP(key).at(CODE_CLOCK.now() + timedelta(seconds=seconds_later))


def open_link(person, link):
    return person.open(f"/invitation/{link.rpartition('/')[2]}")


def accepted(market, link, *, with_code=False):
    """Someone who has used this link in a new browser, and is signed in. `key` is what their phone has."""
    person = (SupplierPerson if "/portal/" in link else Person)(market)
    person.key = open_link(person, link).typed("Save and sign in")["code_key"]
    code = code_of(person.key) if with_code else ""
    assert person.press("Save and sign in", new_password=PASSWORD, again=PASSWORD, code=code).status == 200
    return person


def joined(market, name, role, *, partner=None, with_code=False):
    return accepted(
        market, people.invite(market.gateway, name, role, partner=partner).link, with_code=with_code
    )


def sign_in(person, name, password=PASSWORD, **more):
    person.open("/sign-in")
    return person.press("Sign in", name=name, password=password, **more)


def some_people(market):
    """Between them, they are offered every form of a person's page."""
    gateway, key = market.gateway.acting_as("bob"), passwords.new_code_key()
    link = people.invite(gateway, "dee", "coordinator", by=Caller(1, "bob", "admin", None)).link
    passwords.accept(gateway, link.rpartition("/")[2], PASSWORD, NewCode(key, code_of(key)))
    people.invite(gateway, "eve", "viewer")
    people.disable(gateway, "eve")
