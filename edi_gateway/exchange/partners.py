"""Adding and changing trading partners."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from edi_gateway.basics.errors import InputError
from edi_gateway.basics.textfile import read_toml
from edi_gateway.basics.toml_writing import toml_file
from edi_gateway.exchange.load_assets import LoadAssets
from edi_gateway.exchange.tables import InboundFile
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.second_person import require_second_person
from edi_gateway.home.work import Work
from maps.profile import FIRST_RELEASE
from partners.directory import Partner, PartnerError, approve_bank_change, require_own_ids, save_partner
from partners.profile import PartnerProfile, Status
from partners.profile_changes import Change, profile_changes, withdrawn_bank_change
from partners.profile_fields import FIELDS
from partners.strict import explain
from partners.transports.folder import HostedMailboxes


@dataclass(frozen=True)
class PartnerView:
    """A partner as anyone may see it: its bank account is masked."""

    profile: PartnerProfile
    bank: str | None
    bank_awaiting_approval: str | None
    bank_change_asked_by: str | None


@dataclass(frozen=True)
class SavedPartner:
    outcome: str  # added, updated or unchanged
    partner: PartnerView
    changes: list[Change]


def parse_profile(values: Mapping[str, Any], name: str) -> PartnerProfile:
    try:
        return PartnerProfile.model_validate(values)
    except ValidationError as error:
        raise InputError(
            f"{name}: {explain(error)}", field=".".join(map(str, error.errors()[0]["loc"]))
        ) from None


def read_profile(gateway: Gateway, content: bytes, name: str, *, merge: bool = False) -> PartnerProfile:
    """With `merge`, a known partner keeps all that the file leaves out. A list in the file replaces the whole list."""
    values = read_toml(content, name)
    with gateway.read() as work:
        known = merge and isinstance(values.get("id"), str) and values["id"].strip() in work.partners
    if known:
        stored = stored_profile(gateway, values["id"].strip()).model_dump(exclude_none=True)
        if "bank" not in values:  # naming the stored account would withdraw a change that awaits approval
            stored.pop("bank", None)
        was, transport = stored["transport"], values.get("transport")
        if isinstance(transport, dict) and transport.get("kind", was["kind"]) != was["kind"]:
            shared = FIELDS["transport.public_keys"].transports
            kept = was["kind"] in shared and transport["kind"] in shared
            stored["transport"] = {"public_keys": was["public_keys"]} if kept else {}
        values = _merged(stored, values)
    return parse_profile(values, name)


def _merged(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    return old | {
        key: _merged(old[key], value) if isinstance(value, dict) and isinstance(old.get(key), dict) else value
        for key, value in new.items()
    }


def stored_profile(gateway: Gateway, partner: str) -> PartnerProfile:
    """With its bank account in the clear: never show it."""
    with gateway.read() as work:
        found = work.partner(partner)
        return found.profile.model_copy(update={"bank": found.bank_account(gateway.vault)})


def profile_file(view: PartnerView) -> str:
    """TOML that loads again and changes nothing. It has no bank account, so the stored one stays."""
    values = view.profile.model_dump(exclude_defaults=True)
    values |= {"status": view.profile.status}
    values["transport"] = {"kind": view.profile.transport.kind} | values.get("transport", {})
    bank = f"\n# The bank account, {view.bank}, stays as it is unless you add [bank].\n" if view.bank else ""
    return toml_file({key: values[key] for key in PartnerProfile.model_fields if key in values}) + bank


def changes_if_saved(gateway: Gateway, profile: PartnerProfile) -> list[Change]:
    """It makes the checks that saving makes."""
    with gateway.read() as work:
        profile = _checked(work, profile)
        known = work.partners.get(profile.id)
    if known is None:
        return profile_changes(None, profile)
    changes = profile_changes(stored_profile(gateway, profile.id), profile)
    if profile.bank and (waiting := known.waiting_bank_account(gateway.vault)) and waiting != profile.bank:
        changes.append(withdrawn_bank_change(waiting))
    return changes


def save_profile(gateway: Gateway, profile: PartnerProfile) -> SavedPartner:
    with gateway.write():
        changes = changes_if_saved(gateway, profile)
        return SavedPartner(*add_partner(gateway, profile), changes)


def add_partner_file(gateway: Gateway, content: bytes, name: str) -> tuple[str, PartnerView]:
    return add_partner(gateway, parse_profile(read_toml(content, name), name))


def add_partner(gateway: Gateway, profile: PartnerProfile) -> tuple[str, PartnerView]:
    """Add or replace a profile, and say which: added, updated or unchanged."""
    with gateway.write() as work:
        profile = _checked(work, profile)
        outcome = save_partner(work.connection, profile, gateway.vault, gateway.actor, work.now)
        if outcome != "unchanged":  # a file that was held for its sender may be this partner's
            work.update(InboundFile, InboundFile.status == "held", status="waiting")
        work.forget_partners()
        LoadAssets(work).record(profile)
        if profile.transport.kind != "sftp":  # a VAN's partner has one too, for its reports
            HostedMailboxes(gateway.home).make(profile.id)
        return outcome, _view(work.partner(profile.id))


def _checked(work: Work, profile: PartnerProfile) -> PartnerProfile:
    """A known partner keeps its status unless the profile gives one."""
    transport = profile.transport
    if transport.kind == "van" and transport.van not in work.settings.vans:
        raise InputError(f"gateway.toml has no [vans.{transport.van}]", field="transport.van")
    try:
        require_own_ids(work.partners.values(), profile)
    except PartnerError as error:
        raise InputError(str(error), field="production.isa_id") from None
    if "status" not in profile.model_fields_set and profile.id in work.partners:
        return profile.model_copy(update={"status": work.partners[profile.id].profile.status})
    return profile


def set_status(gateway: Gateway, partner: str, status: Status) -> PartnerView:
    with gateway.write() as work:
        return add_partner(gateway, work.partner(partner).profile.model_copy(update={"status": status}))[1]


def approve_bank(gateway: Gateway, partner: str) -> PartnerView:
    """A change of bank account takes effect only when a second person approves it."""
    with gateway.write() as work:
        asked_by, asked = (
            work.partner(partner).record.new_bank_asked_by,
            "asked for this change of bank account",
        )
        require_second_person(work, asked_by, None, asked, "approve it", "partner")
        try:
            approve_bank_change(work.connection, work.partner(partner), work.now)
        except PartnerError as error:
            raise InputError(str(error), field="partner") from None
        work.forget_partners()
        return _view(work.partner(partner))


def show_partner(gateway: Gateway, partner: str) -> PartnerView:
    with gateway.read() as work:
        return _view(work.partner(partner))


def list_partners(gateway: Gateway) -> list[PartnerView]:
    with gateway.read() as work:
        return [_view(partner) for partner in work.partners.values()]


def partners_on_old_layout(work: Work) -> list[str]:
    """The ids of those that still get their X12 as the first release laid it out."""
    return [partner for partner in work.partners if work.codes(partner).preset == FIRST_RELEASE]


def _view(partner: Partner) -> PartnerView:
    record = partner.record
    return PartnerView(partner.profile, record.bank_masked, record.new_bank_masked, record.new_bank_asked_by)
