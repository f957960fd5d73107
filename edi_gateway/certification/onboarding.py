"""A supplier's way in: the invitation, the profile that it submits, and the utility's approval.

Until its first profile is approved, an invited supplier is no partner, and nothing that it typed is in use.
"""

import hashlib
import json
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from pydantic import TypeAdapter, ValidationError

from edi_gateway.access import audit_log, people
from edi_gateway.access.people import LOCAL_ADDRESS, Invitation
from edi_gateway.access.tables import Person
from edi_gateway.access.tokens import Caller
from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.certification import rounds
from edi_gateway.certification.tables import SubmittedProfile
from edi_gateway.exchange import connections, partners
from edi_gateway.exchange.partners import PartnerView
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from partners.profile import Name, PartnerId, PartnerProfile
from partners.profile_changes import Change, profile_changes

State = Literal["invited", "waiting", "rejected"]

UTILITY_KEYS = ("id", "status", "codes")  # a supplier never sets these
# Nothing acts on these. With the technical contact and the mailbox's keys, they need no approval.
_FOR_REFERENCE = ("rate_structures", "determinants", "rate_descriptions", "van_provider", "van_phone")


@dataclass(frozen=True)
class ProfileSubmission:
    """What a supplier has asked for, with its bank account masked."""

    partner: str
    company: str
    is_new: bool  # it is no partner yet
    state: State
    entered_at: datetime
    entered_by: str  # who submitted it (or the bank account in it), or who invited the supplier
    rejection: str | None
    version: str | None  # names these very changes, for the approval
    changes: list[Change]
    cautions: list[str]


def invite_supplier(
    gateway: Gateway,
    partner: str,
    company: str,
    email: str,
    *,
    require_code: bool = False,
    by: Caller | None = None,
    address: str = LOCAL_ADDRESS,
) -> Invitation:
    """Doing it again for the same company invites another of its people, or renews an unused link."""
    partner, company = _valid(PartnerId, partner, "id"), _valid(Name, company.strip(), "company")
    with gateway.write() as work:
        if partner in work.partners:
            raise InputError(f"{partner} is already a partner; invite its people as people", field="id")
        if (earlier := work.get(SubmittedProfile, partner)) is None:
            work.add(SubmittedProfile, partner=partner, company=company, **_stamp(work))
        elif earlier.company != company:
            raise InputError(f"{earlier.company} has been invited as {partner}", field="id")
        try:
            return people.invite(
                gateway, email, "supplier", partner=partner, require_code=require_code, by=by, address=address
            )
        except InputError as error:
            raise InputError(str(error), field="email") from None


def cancel_invitation(gateway: Gateway, partner: str) -> ProfileSubmission:
    """Forget a supplier that is no partner yet, with its people and whatever it submitted."""
    with gateway.write() as work:
        canceled = _view(gateway, work, _find(work, partner))
        if not canceled.is_new:
            raise InputError(f"{partner} is already a partner; disable its people instead", field="partner")
        work.delete(SubmittedProfile, SubmittedProfile.partner == partner)
        work.delete(Person, Person.partner == partner)
        return canceled


def submit(gateway: Gateway, profile: PartnerProfile, *, all_waits: bool = False) -> bool:
    """Take a supplier's own profile in place of any that it submitted before, and say whether a part waits.

    A profile with no bank account keeps the stored one. With `all_waits`, no part is saved at once.
    """
    with gateway.write() as work:
        partner = profile.id
        changed = [change.key for change in partners.changes_if_saved(gateway, profile)]
        stored: dict[str, Any] = {}
        if partner in work.partners:
            if not all_waits:
                partners.add_partner(gateway, _with_minor_changes(work.partner(partner).profile, profile))
            stored = partners.stored_profile(gateway, partner).model_dump(mode="json")
        asked = profile.model_dump(mode="json", exclude=set(UTILITY_KEYS))
        asked["bank"] = asked["bank"] or stored.get("bank")
        edits = {key: value for key, value in asked.items() if value != stored.get(key)}
        company = _find(work, partner).company if partner not in work.partners else profile.name
        stamp, earlier = _stamp(work), work.get(SubmittedProfile, partner)
        if earlier and "bank" in edits and edits["bank"] == _edits(gateway, earlier).get("bank"):
            stamp["entered_by"] = earlier.entered_by  # the second-person rule needs whoever gave the account
        work.delete(SubmittedProfile, SubmittedProfile.partner == partner)
        if edits:
            sealed = gateway.vault.seal(json.dumps(edits))
            work.add(SubmittedProfile, partner=partner, company=company, sealed=sealed, **stamp)
        audit_log.record(gateway, "onboarding submit", partner, {"changed": changed, "waiting": list(edits)})
        return bool(edits)


def withdraw(gateway: Gateway, partner: str) -> None:
    """A partner takes back the changes that it submitted."""
    with gateway.write() as work:
        if work.delete(SubmittedProfile, SubmittedProfile.partner == work.partner(partner).id):
            audit_log.record(gateway, "onboarding withdraw", partner)


def approve(gateway: Gateway, partner: str, version: str) -> PartnerView:
    """Put the profile and its bank account in use. A new supplier becomes a partner in testing, with a sandbox.

    As when an admin loads a profile, a first bank account takes one person, and a change of account takes two.
    """
    with gateway.write() as work:
        row, is_new = _waiting(work, partner), partner not in work.partners
        if version != _version(row):
            raise InputError(f"{partner} has changed its profile since; review it again", field="version")
        profile = _proposed(gateway, work, row)
        _require_own_server(gateway, profile)
        _, view = partners.add_partner(gateway.acting_as(row.entered_by), profile)
        if profile.bank and view.bank_awaiting_approval:
            view = partners.approve_bank(gateway, partner)
        if profile.transport.kind == "sftp" and "transport" in _edits(gateway, row):
            connections.make_key(gateway, partner)  # the portal shows its public half
        if is_new:
            rounds.start(gateway, partner)
        work.delete(SubmittedProfile, SubmittedProfile.partner == partner)
        return view


def reject(gateway: Gateway, partner: str, reason: str) -> ProfileSubmission:
    """The supplier sees the reason, above a form that still holds what it submitted."""
    if not (0 < len(reason.strip()) <= 200 and reason.isprintable()):
        raise InputError("give a reason, in one line of at most 200 characters", field="reason")
    with gateway.write() as work:
        _waiting(work, partner)
        work.update(SubmittedProfile, SubmittedProfile.partner == partner, rejection=reason.strip())
        return _view(gateway, work, _find(work, partner))


def show_submission(gateway: Gateway, partner: str) -> ProfileSubmission:
    with gateway.read() as work:
        return _view(gateway, work, _find(work, partner))


def list_submissions(gateway: Gateway, *, partner: str | None = None) -> list[ProfileSubmission]:
    with gateway.read() as work:
        rows = work.all(SubmittedProfile, *([SubmittedProfile.partner == partner] if partner else []))
        return [_view(gateway, work, row) for row in rows if row.sealed or row.partner not in work.partners]


def submitted_profile(gateway: Gateway, partner: str) -> PartnerProfile | None:
    """The profile as it would be if approved. A new bank account is in the clear: never show it."""
    with gateway.read() as work:
        row = work.get(SubmittedProfile, partner)
        return _proposed(gateway, work, row) if row and row.sealed else None


def _with_minor_changes(stored: PartnerProfile, asked: PartnerProfile) -> PartnerProfile:
    update = {key: getattr(asked, key) for key in _FOR_REFERENCE}
    update["contacts"] = stored.contacts.model_copy(update={"technical": asked.contacts.technical})
    if stored.transport.kind != "sftp" and asked.transport.kind != "sftp":
        update["transport"] = stored.transport.model_copy(update={"public_keys": asked.transport.public_keys})
    return stored.model_copy(update=update)


def _require_own_server(gateway: Gateway, profile: PartnerProfile) -> None:
    """Our password or key for a server goes with its address, so this would open someone else's mailbox."""
    if profile.transport.kind == "sftp":
        for each in connections.list_connections(gateway):
            if each.address == profile.transport.address and each.mailbox != profile.id:
                raise InputError(f"{each.address} is the mailbox of {each.mailbox}; reject this profile")


def _proposed(gateway: Gateway, work: Work, row: SubmittedProfile) -> PartnerProfile:
    """Only the keys that the supplier changed are laid over the profile, so the utility's later edits stay."""
    known = work.partners.get(row.partner)
    stored = known.profile.model_dump(mode="json") if known else {"id": row.partner}
    return partners.parse_profile(stored | _edits(gateway, row), row.partner)


def _edits(gateway: Gateway, row: SubmittedProfile) -> dict[str, Any]:
    return json.loads(gateway.vault.open(row.sealed)) if row.sealed else {}


def _version(row: SubmittedProfile) -> str | None:
    return hashlib.sha256(row.sealed.encode()).hexdigest()[:12] if row.sealed else None


def _view(gateway: Gateway, work: Work, row: SubmittedProfile) -> ProfileSubmission:
    is_new, changes, cautions = row.partner not in work.partners, [], []
    if row.sealed:
        profile = _proposed(gateway, work, row)
        changes = profile_changes(None if is_new else partners.stored_profile(gateway, row.partner), profile)
        cautions = _cautions(profile, _edits(gateway, row), is_new=is_new)
    state: State = "rejected" if row.rejection else "waiting" if row.sealed else "invited"
    return ProfileSubmission(
        row.partner,
        row.company,
        is_new,
        state,
        row.entered_at,
        row.entered_by,
        row.rejection,
        _version(row),
        changes,
        cautions,
    )


def _cautions(profile: PartnerProfile, edits: dict[str, Any], *, is_new: bool) -> list[str]:
    """What the approver should check."""
    cautions, server = [], profile.transport
    if profile.bank:
        cautions.append(
            f"Its customers' payments will go to {profile.bank.masked()}. "
            "Confirm that by phone, at a number that did not come from this form."
        )
    elif is_new:
        cautions.append("It gave no bank account, so its cash will be held until it does.")
    if server.kind == "sftp" and "transport" in edits:
        cautions.append(
            f"The gateway will connect to {server.address}, and take the files in {server.collect_from}. "
            "Check that this server is the supplier's own."
        )
    return cautions


def _find(work: Work, partner: str) -> SubmittedProfile:
    if (row := work.get(SubmittedProfile, partner)) is None:
        raise NotFoundError(f"{partner!r} has no open invitation and no submitted profile", field="partner")
    return row


def _waiting(work: Work, partner: str) -> SubmittedProfile:
    row = _find(work, partner)
    if row.sealed is None or row.rejection:
        raise InputError(f"no profile of {partner} waits for approval", field="partner")
    return row


def _stamp(work: Work) -> dict[str, Any]:
    return {"entered_at": work.now, "entered_by": work.installation.actor}


def _valid(kind: Any, text: str, field: str) -> str:
    try:
        return str(TypeAdapter(kind).validate_python(text))
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(f"the {field} {cause}", field=field) from None
