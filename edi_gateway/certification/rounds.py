"""What a coordinator does: start a partner's tests, see how far it has come, and promote it."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import func, select

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.certification.sandbox import opened
from edi_gateway.certification.scenarios import ACCOUNTS, BILL_CODES, SCENARIOS, SandboxAccount
from edi_gateway.certification.tables import PassedScenario
from edi_gateway.exchange.partners import set_status
from edi_gateway.exchange.tables import Certification, InboundDocument
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from outbound.tables import OutboundFile
from partners.profile import Ids
from stored import col


@dataclass(frozen=True)
class Scenario:
    name: str
    task: str
    passed_at: datetime | None
    evidence: str | None


@dataclass(frozen=True)
class Progress:
    """How far a partner has come, with all it needs to know to go on."""

    partner: str
    partner_status: str
    started_at: datetime
    promoted_at: datetime | None
    promoted_by: str | None
    complete: bool
    scenarios: list[Scenario]
    accounts: list[SandboxAccount]
    bill_codes: list[str]
    supplier_ids: Ids
    supplier_duns: str
    utility_ids: Ids
    utility_duns: str


def start(gateway: Gateway, partner: str, *, first_document: int | None = None) -> Progress:
    """Make a new sandbox and an empty list, in place of any before. The next run sends a test 810 and 820.

    Test requests that have already come are left out, unless they are from `first_document` on.
    """
    with gateway.write() as work:
        work.partner(partner)
        with opened(work, partner, None) as sandbox:
            sandbox.furnish()
            sandbox.hand_over()
            packed = sandbox.packed()
        work.delete(Certification, Certification.partner == partner)
        work.delete(PassedScenario, PassedScenario.partner == partner)
        work.clear("sandbox-failed", [partner], "a new sandbox was made")
        work.add(
            Certification,
            partner=partner,
            started_at=work.now,
            after_document=first_document - 1 if first_document else _last(work, InboundDocument.id),
            after_file=_last(work, OutboundFile.id),
            sandbox=packed,
        )
        return _progress(work, partner)


def progress(gateway: Gateway, partner: str) -> Progress:
    with gateway.read() as work:
        return _progress(work, partner)


def list_progress(gateway: Gateway) -> list[Progress]:
    with gateway.read() as work:
        return [_progress(work, partner) for partner in sorted(work.distinct(col(Certification.partner)))]


def promote(gateway: Gateway, partner: str) -> Progress:
    """Put a partner that has passed every scenario into production, and close its sandbox."""
    with gateway.write() as work:
        so_far = _progress(work, partner)
        if so_far.promoted_at:
            raise InputError(f"{partner} was promoted already, by {so_far.promoted_by}", field="partner")
        if so_far.partner_status == "suspended":
            raise InputError(f"{partner} is suspended, and passing tests does not end that", field="partner")
        if left := [each.name for each in so_far.scenarios if not each.passed_at]:
            raise InputError(f"{partner} has yet to pass: {', '.join(left)}", field="partner")
        set_status(gateway, partner, "production")
        closed = {"promoted_at": work.now, "promoted_by": gateway.actor, "sandbox": b""}
        work.update(Certification, Certification.partner == partner, **closed)
        return _progress(work, partner)


def _last(work: Work, ids: int) -> int:
    return work.connection.scalar(select(func.max(ids))) or 0


def _progress(work: Work, partner: str) -> Progress:
    profile, round_ = work.partner(partner).profile, work.get(Certification, partner)
    if round_ is None:
        raise NotFoundError(
            f"{partner} has not begun its tests; begin them with `certification start`", field="partner"
        )
    passed = {
        each.scenario: (each.passed_at, each.evidence)
        for each in work.all(PassedScenario, PassedScenario.partner == partner)
    }
    return Progress(
        partner=partner,
        partner_status=profile.status,
        started_at=round_.started_at,
        promoted_at=round_.promoted_at,
        promoted_by=round_.promoted_by,
        complete=passed.keys() >= SCENARIOS.keys(),
        scenarios=[Scenario(name, task, *passed.get(name, (None, None))) for name, task in SCENARIOS.items()],
        accounts=list(ACCOUNTS),
        bill_codes=list(BILL_CODES),
        supplier_ids=profile.ids(test=True),
        supplier_duns=profile.test_duns or profile.duns,
        utility_ids=work.settings.utility.test,
        utility_duns=work.settings.utility.duns,
    )
