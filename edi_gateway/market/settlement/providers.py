"""Standard offer's hour, divided among its classes and then among each class's providers.

Standard offer is settled as one supplier first, so an award never changes a competitive supplier's load.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple, TypeVar

from edi_gateway.basics.shares import apportion
from edi_gateway.market.generators.contracts import RESIDENTIAL
from edi_gateway.market.settlement.calculation import (
    DayInputs,
    MeteredService,
    ProfiledGroup,
    estimate_hours,
    exact_loads,
)
from edi_gateway.market.suppliers.awards import CLASSES
from partners.profile import STANDARD_OFFER

_Load = TypeVar("_Load", ProfiledGroup, MeteredService)


class Holder(NamedTuple):
    """Whose load a row of the report is."""

    partner: str
    award_asset: str = ""  # blank: the partner's own load asset


@dataclass(frozen=True)
class ProviderLoad:
    """One provider's share of one class's hour."""

    partner: str
    customer_class: str
    class_mwh: Decimal
    percent: Decimal
    mwh: Decimal
    load_asset: str | None


class OfferClasses:
    """Standard offer's classes over one day. An hour is given by its place in the day."""

    def __init__(self, inputs: DayInputs) -> None:
        self._inputs = inputs
        profiled, metered = (
            list(map(_as_own_supplier, inputs.profiled)),
            map(_as_own_supplier, inputs.telemetered),
        )
        apart = replace(inputs, profiled=profiled, telemetered=list(metered))
        self._estimates = estimate_hours(apart) if inputs.awards else []

    def among_providers(self, hour: int, loads: Mapping[str, Decimal]) -> dict[Holder, Decimal]:
        """Suppliers' loads, with standard offer's given to its providers. It keeps the classes that have none."""
        held, offer = {Holder(partner): mwh for partner, mwh in loads.items()}, Holder(STANDARD_OFFER)
        for each in self.provider_loads(hour, loads[STANDARD_OFFER]):
            holder = Holder(each.partner, each.load_asset or "")
            held[holder] = held.get(holder, 0) + each.mwh
            held[offer] -= each.mwh
        for buyer in self._inputs.awards.get(RESIDENTIAL, ()):
            if credits := self._inputs.generator_credits.get(buyer.partner):
                held[Holder(buyer.partner, buyer.load_asset or "")] -= credits[hour]
        if self._inputs.awards and not held[offer]:
            del held[offer]
        return held

    def provider_loads(self, hour: int, offer_mwh: Decimal) -> list[ProviderLoad]:
        if not self._inputs.awards:
            return []
        by_class, found = self._class_loads(hour, offer_mwh), []
        for name, providers in self._inputs.awards.items():
            parts = apportion(by_class[name], {each.partner: each.percent for each in providers}, 3)
            found += [
                ProviderLoad(
                    each.partner, name, by_class[name], each.percent, parts[each.partner], each.load_asset
                )
                for each in providers
            ]
        return found

    def _class_loads(self, hour: int, offer_mwh: Decimal) -> dict[str, Decimal]:
        """Load that no account explains is the small class's."""
        exact = exact_loads(self._inputs.system_mwh[hour], self._estimates[hour], self._inputs.sharing)
        weights = {name: exact.get(_supplier_for(name), Decimal(0)) for name in CLASSES}
        return apportion(offer_mwh, weights if any(weights.values()) else weights | {"small": Decimal(1)}, 3)


def _as_own_supplier(load: _Load) -> _Load:
    return replace(load, partner=_supplier_for(load.offer_class)) if load.offer_class else load


def _supplier_for(customer_class: str) -> str:
    return f"{STANDARD_OFFER} {customer_class}"  # no partner's id has a space
