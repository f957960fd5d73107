"""One request from a supplier. Which supplier it is comes from the session, and from nowhere else."""

from functools import cached_property
from typing import Any

from edi_gateway.certification.onboarding import show_submission
from edi_gateway.desk.links import Target
from edi_gateway.market.suppliers.awards import is_provider
from edi_gateway.web.api.call import Call
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit
from partners.profile import PartnerProfile

_OWN_PAGES: set[Target] = {
    "account",
    "credit",
    "inbound-document",
    "inbound-file",
    "invoice",
    "outbound-document",
    "outbound-file",
    "price-submission",
    "request",
}


class PortalVisit(Visit):
    least_role = "supplier"
    package = "edi_gateway.web.portal"

    @property
    def partner(self) -> str:
        partner = self.session.caller.partner
        if partner is None:  # to a list, None would mean every partner
            raise TypeError("a portal session has no partner")
        return partner

    @property
    def districts(self) -> tuple[str, ...]:
        return self._profile.districts if self._profile else ()

    @property
    def call(self) -> Call:
        """For the API's own functions, which hide from a supplier whatever is another's."""
        return Call(self.gateway, self.session.caller)

    @property
    def given(self) -> dict[str, str]:
        return {"partner": self.partner}

    def reaches(self, target: Target) -> bool:
        return target in _OWN_PAGES

    def partner_ids(self) -> list[str]:
        return [self.partner]

    def frame(self) -> dict[str, Any]:
        with self.gateway.read() as work:
            return {"supplier": self._profile, "is_provider": is_provider(work, self.partner)}

    @property
    def is_partner(self) -> bool:
        """False until the profile of an invited supplier is approved."""
        return self._profile is not None

    @property
    def company(self) -> str:
        return self._profile.name if self._profile else show_submission(self.gateway, self.partner).company

    @cached_property
    def _profile(self) -> PartnerProfile | None:
        with self.gateway.read() as work:
            return work.partners[self.partner].profile if self.partner in work.partners else None


def portal_routes() -> Routes:
    return Routes(reader="supplier", writer="supplier")
