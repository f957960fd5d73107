"""Transmission service under Schedule 21-VP: its rates, charges and penalties."""

from edi_gateway.pricing.transmission.network import (
    CoincidentLoad,
    coincident_loads,
    price_network,
    price_retail_network,
)
from edi_gateway.pricing.transmission.penalties import (
    UnreservedUse,
    curtailment_penalty,
    losses,
    price_unreserved_use,
)
from edi_gateway.pricing.transmission.rate_file import read_rate_year
from edi_gateway.pricing.transmission.rates import Customer, RateYear
from edi_gateway.pricing.transmission.reservations import Reservation, price_reservations

__all__ = [
    "CoincidentLoad",
    "Customer",
    "RateYear",
    "Reservation",
    "UnreservedUse",
    "coincident_loads",
    "curtailment_penalty",
    "losses",
    "price_network",
    "price_reservations",
    "price_retail_network",
    "price_unreserved_use",
    "read_rate_year",
]
