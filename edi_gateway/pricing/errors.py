"""The one error that pricing raises."""

from edi_gateway.basics.errors import InputError


class PricingError(InputError):
    """Something cannot be priced. `field` names the column or quantity at fault, where there is one."""
