from decimal import Decimal

from pydantic import Field

from partners.strict import Strict


class SupplierPrices(Strict):
    """Prices that a supplier sends itself load at once, unless one of these makes them wait for approval."""

    approve_all: bool = Field(default=False, description="True: every supplier's prices wait.")
    lowest_kwh: Decimal = Field(
        default=Decimal("0.02"), ge=0, description="The lowest plausible price, in dollars a kWh."
    )
    highest_kwh: Decimal = Field(
        default=Decimal("0.50"), ge=0, description="The highest plausible price, in dollars a kWh or kVARh."
    )
    highest_kw: Decimal = Field(
        default=Decimal(50), ge=0, description="The highest plausible price, in dollars a kW or kVAR."
    )
    highest_month: Decimal = Field(
        default=Decimal(100), ge=0, description="The highest plausible monthly charge, in dollars."
    )
    change_percent: Decimal = Field(
        default=Decimal(50), ge=0, description="The largest plausible rise or fall from the list before."
    )
