"""Adding and changing trading partners."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from edi_gateway.basics.errors import InputError
from edi_gateway.basics.textfile import read_toml
from edi_gateway.exchange.load_assets import LoadAssets
from edi_gateway.exchange.tables import InboundFile
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.second_person import require_second_person
from edi_gateway.home.work import Work
from maps.profile import FIRST_RELEASE
from partners.directory import Partner, PartnerError, approve_bank_change, save_partner
from partners.profile import PartnerProfile, Status
from partners.strict import explain
from partners.transports.folder import HostedMailboxes


@dataclass(frozen=True)
class PartnerView:
    """A partner as anyone may see it: its bank account is masked."""

    profile: PartnerProfile
    bank: str | None
    bank_awaiting_approval: str | None
    bank_change_asked_by: str | None


def parse_profile(values: Mapping[str, Any], name: str) -> PartnerProfile:
    try:
        return PartnerProfile.model_validate(values)
    except ValidationError as error:
        raise InputError(
            f"{name}: {explain(error)}", field=".".join(map(str, error.errors()[0]["loc"]))
        ) from None


def add_partner_file(gateway: Gateway, content: bytes, name: str) -> tuple[str, PartnerView]:
    return add_partner(gateway, parse_profile(read_toml(content, name), name))


def add_partner(gateway: Gateway, profile: PartnerProfile) -> tuple[str, PartnerView]:
    """Add or replace a profile, and say which: added, updated or unchanged."""
    transport = profile.transport
    if transport.kind == "van" and transport.van not in gateway.settings.vans:
        raise InputError(f"gateway.toml has no [vans.{transport.van}]", field="transport.van")
    with gateway.write() as work:
        try:
            outcome = save_partner(work.connection, profile, gateway.vault, gateway.actor, work.now)
        except PartnerError as error:
            raise InputError(str(error), field="production.isa_id") from None
        if outcome != "unchanged":  # a file that was held for its sender may be this partner's
            work.update(InboundFile, InboundFile.status == "held", status="waiting")
        work.forget_partners()
        LoadAssets(work).record(profile)
        if transport.kind != "sftp":  # a VAN's partner has one too, for its reports
            HostedMailboxes(gateway.home).make(profile.id)
        return outcome, _view(work.partner(profile.id))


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
