"""Getting started: the list of steps, Exhibit B, the connection, and certification."""

import re
from typing import Any
from urllib.parse import urlsplit

from starlette.responses import Response

from edi_gateway.access import audit_log
from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.certification import onboarding, rounds
from edi_gateway.certification.onboarding import ProfileSubmission
from edi_gateway.desk.setup_steps import setup_steps
from edi_gateway.exchange import connections
from edi_gateway.exchange.hosting import our_host_keys
from edi_gateway.exchange.partners import changes_if_saved, show_partner, stored_profile
from edi_gateway.web.api.operation import Notice
from edi_gateway.web.console.profile_form import ProfileForm
from edi_gateway.web.console.routing import do_once, finish
from edi_gateway.web.portal.visit import PortalVisit, portal_routes
from partners.profile import PartnerProfile
from partners.profile_fields import flat_values
from partners.transports.keys import fingerprint

routes = portal_routes()


@routes.page("/setup")
def show_setup(visit: PortalVisit) -> Response:
    return visit.page(
        "setup.html", steps=setup_steps(visit.gateway, visit.partner), submission=_submission(visit)
    )


@routes.page("/profile")
def show_profile(visit: PortalVisit) -> Response:
    return _profile_page(visit, _form(visit))


@routes.action("/profile", show_profile)
def submit_profile(visit: PortalVisit) -> Response:
    then = None if visit.is_partner else "/setup"

    def do() -> Notice:
        # A token that has leaked must not be able to add an SFTP key.
        if onboarding.submit(visit.gateway, profile, all_waits=not visit.session.caller.has_password):
            return Notice("Your profile is submitted, and waits for the utility's approval.", then, "wait")
        return Notice("Your profile is saved.")

    with visit.gateway.write():
        form = _form(visit)
        profile = _read(visit, form)
        notice = do_once(visit, do, secrets=("bank.account", "bank.tax_id")) if form.confirmed else None
    return finish(visit, notice) if notice else _profile_page(visit, form)


@routes.action("/profile/withdraw", show_profile)
def withdraw_profile(visit: PortalVisit) -> Response:
    onboarding.withdraw(visit.gateway, visit.partner)
    return finish(visit, Notice("Your changes are withdrawn."))


@routes.page("/connection")
def show_connection(visit: PortalVisit) -> Response:
    gateway, transport = visit.gateway, show_partner(visit.gateway, visit.partner).profile.transport
    values: dict[str, Any] = {"transport": transport, "server": gateway.settings.sftp_server}
    if transport.kind == "sftp":
        (own,) = (each for each in connections.list_connections(gateway) if each.mailbox == visit.partner)
        values["own"] = own
    else:
        values["host"] = urlsplit(gateway.settings.web.public_url or visit.address).hostname
        values["host_keys"] = our_host_keys(gateway) if gateway.settings.sftp_server.enabled else []
        values["keys"] = [fingerprint(key) for key in transport.public_keys]
    return visit.page("own_connection.html", **values)


@routes.action("/connection/test", show_connection)
def try_connection(visit: PortalVisit) -> Response:
    """Only ever the approved transport. A VAN's mailbox is the utility's, and is shared with other suppliers."""

    def do() -> Notice:
        test = connections.try_connection(visit.gateway, visit.partner)
        audit_log.record(visit.gateway, "connection test", visit.partner)
        if test.ok:
            return Notice(f"The connection test passed: {'; '.join(test.passed)}.")
        return Notice(f"The connection test failed: {test.problem}.", tone="bad")

    if show_partner(visit.gateway, visit.partner).profile.transport.kind == "van":
        raise InputError("the utility tests its own connection to the VAN; send a test file instead")
    return finish(visit, do_once(visit, do, one_commit=False))


@routes.page("/certification")
def show_certification(visit: PortalVisit) -> Response:
    try:
        progress = rounds.progress(visit.gateway, visit.partner)
    except NotFoundError:
        progress = None
    return visit.page("own_certification.html", progress=progress)


def _submission(visit: PortalVisit) -> ProfileSubmission | None:
    return next(iter(onboarding.list_submissions(visit.gateway, partner=visit.partner)), None)


def _form(visit: PortalVisit) -> ProfileForm:
    """It starts from what the supplier last submitted, if that has not been approved."""
    gateway, partner = visit.gateway, visit.partner
    given: dict[str, Any] = {} if visit.is_partner else {"id": partner, "name": visit.company}
    if submitted := onboarding.submitted_profile(gateway, partner):
        stored = flat_values(stored_profile(gateway, partner)) if visit.is_partner else {}
        given = {key: None for key in stored if submitted.bank or not key.startswith("bank.")}
        given |= flat_values(submitted)
    typed = visit.form if visit.sent_to == "/profile" else None
    own = partner if visit.is_partner else None
    return ProfileForm(gateway, own, typed, without=onboarding.UTILITY_KEYS, given=given)


def _read(visit: PortalVisit, form: ProfileForm) -> PartnerProfile:
    """No fault names another supplier, and a bank account that was submitted earlier stays in the profile."""
    try:
        profile = form.read()
    except InputError as error:
        other = re.compile(r"(?<=belongs to )partner [\w-]+")
        visit.form.errors = {
            key: other.sub("another supplier", why) for key, why in visit.form.errors.items()
        }
        raise InputError(other.sub("another supplier", str(error))) from None
    if profile.bank is None and (earlier := onboarding.submitted_profile(visit.gateway, visit.partner)):
        profile = profile.model_copy(update={"bank": earlier.bank})
        form.changes = changes_if_saved(visit.gateway, profile)
    return profile


def _profile_page(visit: PortalVisit, form: ProfileForm) -> Response:
    return visit.page("own_profile.html", form=form, submission=_submission(visit))
