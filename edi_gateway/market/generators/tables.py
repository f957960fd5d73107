from datetime import date
from decimal import Decimal

from edi_gateway.store.columns import money, quantity, serial
from stored import Stored, column


class GeneratorContract(Stored):
    """How an account sells its output, from a date until its next row's."""

    __tablename__ = "generator_contract"

    account: str = column(primary_key=True)
    effective: date = column(primary_key=True)
    option: str  # nodal, zonal or none
    nameplate_kw: Decimal | None = quantity()
    node: str | None


class ClearingPrice(Stored):
    """ISO New England's real-time price at a node or in a zone, in dollars a MWh."""

    __tablename__ = "clearing_price"

    location: str = column(primary_key=True)
    day: date = column(primary_key=True)
    hour_ending: str = column(primary_key=True)
    price: Decimal = money()


class IsoCost(Stored):
    """What ISO New England charged a provider for buying a generator's output in a month."""

    __tablename__ = "iso_cost"

    account: str = column(primary_key=True)
    month: date = column(primary_key=True)
    partner: str = column(primary_key=True)
    amount: Decimal = money()


class GeneratorEntry(Stored):
    """A change in what the utility has to pay a generator. It never changes."""

    __tablename__ = "generator_entry"

    id: int = serial()
    account: str = column(index=True)
    posted: date = column(index=True)
    kind: str  # proceeds, fee or payment. A payment's void is a payment with the other sign
    month: date | None  # that proceeds or a fee are for
    amount: Decimal = money()
    reference: str | None  # of a payment
    reason: str | None  # of a void
