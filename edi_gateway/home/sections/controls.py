from decimal import Decimal

from pydantic import Field

from partners.strict import Strict


class Controls(Strict):
    """What is held for a person to look at, and how long the gateway waits for what has not come."""

    bill_times: Decimal = Field(
        default=Decimal(5),
        ge=1,
        description="Hold a bill that is this many times the past year's highest month. See bill_more.",
    )
    bill_more: Decimal = Field(
        default=Decimal(1000),
        ge=0,
        description="Hold the bill only if it is also this many dollars above that month.",
    )
    first_bills_residence: Decimal = Field(
        default=Decimal(3000),
        ge=0,
        description="Hold a residence's bill above this many dollars, if it has fewer than three earlier bills.",
    )
    first_bills_small: Decimal = Field(
        default=Decimal(10000), ge=0, description="The same limit for other accounts in the small class."
    )
    payment_times: Decimal = Field(
        default=Decimal(10),
        ge=1,
        description="Hold a payment that is this many times what is owed. See payment_more.",
    )
    payment_more: Decimal = Field(
        default=Decimal(2000),
        ge=0,
        description="Hold the payment only if it is also this many dollars above what is owed.",
    )
    charge_more: Decimal = Field(
        default=Decimal(10000), ge=0, description="A loaded charge or credit is held above this total."
    )
    missing_read_days: int = Field(
        default=2,
        ge=0,
        le=60,
        description="Business days after a scheduled read or a closing before the read is reported missing.",
    )
    waiting_read_days: int = Field(
        default=5,
        ge=0,
        le=60,
        description="Business days that a read may wait for the rest of its period before an exception opens.",
    )
