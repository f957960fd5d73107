"""How far a supplier has come on its way to production, and what waits for the utility."""

from dataclasses import dataclass

from edi_gateway.certification import onboarding, rounds
from edi_gateway.certification.rounds import Progress
from edi_gateway.certification.scenarios import SCENARIOS
from edi_gateway.certification.tables import PassedScenario
from edi_gateway.exchange.tables import Certification, ConnectionAttempt, InboundDocument
from edi_gateway.home.gateway import Gateway
from edi_gateway.market.suppliers.tables import IN_EFFECT, PriceList
from stored import col


@dataclass(frozen=True)
class SetupSteps:
    """Each is true once it is done."""

    submitted: bool = False
    approved: bool = False
    has_bank: bool = False
    connected: bool = False
    certified: bool = False
    has_prices: bool = False
    in_production: bool = False


def setup_steps(gateway: Gateway, partner: str) -> SetupSteps:
    with gateway.read() as work:
        if (known := work.partners.get(partner)) is None:
            return SetupSteps(submitted=onboarding.show_submission(gateway, partner).state == "waiting")
        live, attempt = known.profile.status == "production", ConnectionAttempt
        tested = (attempt.mailbox == partner, attempt.purpose == "test", col(attempt.error).is_(None))
        return SetupSteps(
            submitted=True,
            approved=True,
            has_bank=known.record.bank_masked is not None,
            connected=bool(
                work.first(InboundDocument, InboundDocument.partner == partner)
                or work.first(attempt, *tested)
            ),
            certified=live or work.count(PassedScenario, PassedScenario.partner == partner) >= len(SCENARIOS),
            has_prices=work.first(PriceList, PriceList.supplier == partner, IN_EFFECT) is not None,
            in_production=live,
        )


def ready_to_promote(gateway: Gateway) -> list[Progress]:
    with gateway.read() as work:
        testing = work.distinct(col(Certification.partner), col(Certification.promoted_at).is_(None))
    found = (rounds.progress(gateway, partner) for partner in sorted(testing))
    return [each for each in found if each.complete and each.partner_status in ("testing", "history-only")]
