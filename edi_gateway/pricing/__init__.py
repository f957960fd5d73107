"""The pricing core: delivery tariffs and supplier prices. Pure and exact, with no database and no clock.

Transmission service under Schedule 21-VP is in `edi_gateway.pricing.transmission`.
"""

from edi_gateway.pricing.book import TariffBook, quantities_from_intervals
from edi_gateway.pricing.charges import Charge, check_charges
from edi_gateway.pricing.errors import PricingError
from edi_gateway.pricing.lines import Line, Quote, round_cents
from edi_gateway.pricing.parts import Part, split, whole
from edi_gateway.pricing.rating import price_part
from edi_gateway.pricing.service import SERVICE_COLUMN_KINDS, SERVICE_COLUMNS, Fixture, ServiceTerms
from edi_gateway.pricing.tariff import RateInfo
from edi_gateway.pricing.usage import QUANTITIES, Usage, check_usage, net_usage

__all__ = [
    "QUANTITIES",
    "SERVICE_COLUMNS",
    "SERVICE_COLUMN_KINDS",
    "Charge",
    "Fixture",
    "Line",
    "Part",
    "PricingError",
    "Quote",
    "RateInfo",
    "ServiceTerms",
    "TariffBook",
    "Usage",
    "check_charges",
    "check_usage",
    "net_usage",
    "price_part",
    "quantities_from_intervals",
    "round_cents",
    "split",
    "whole",
]
