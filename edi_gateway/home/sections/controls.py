from decimal import Decimal

from pydantic import Field

from partners.strict import Strict


class Controls(Strict):
    """What is held for a person to look at, and how long the gateway waits for what has not come."""

    bill_times: Decimal = Field(
        default=Decimal(5),
        ge=1,
        description="A bill is held at this many times the last year's highest month,",
    )
    bill_more: Decimal = Field(
        default=Decimal(1000), ge=0, description="if it is also this many dollars more."
    )
    first_bills_residence: Decimal = Field(
        default=Decimal(3000),
        ge=0,
        description="With fewer than three earlier bills: the limit for a residence,",
    )
    first_bills_small: Decimal = Field(
        default=Decimal(10000), ge=0, description="and for the rest of the small class."
    )
    payment_times: Decimal = Field(
        default=Decimal(10), ge=1, description="A payment is held at this many times what is owed,"
    )
    payment_more: Decimal = Field(
        default=Decimal(2000), ge=0, description="if it is also this many dollars more."
    )
    missing_read_days: int = Field(
        default=2,
        ge=0,
        le=60,
        description="Business days after a scheduled read or a closing until a read is missing.",
    )
    waiting_read_days: int = Field(
        default=5,
        ge=0,
        le=60,
        description="Business days that a read may wait for the rest of its period, unremarked.",
    )
