from datetime import date, datetime
from decimal import Decimal

from sqlalchemy import Index

from edi_gateway.store.columns import Scaled, link, partial_index, quantity, serial
from stored import Stored, column


class SystemLoad(Stored):
    __tablename__ = "system_load"

    district: str = column(primary_key=True)
    day: date = column(primary_key=True)
    hour_ending: str = column(primary_key=True)
    mwh: Decimal = quantity()


class ProfileHour(Stored):
    """The average customer's load at the meter, in one hour of one class's typical day."""

    __tablename__ = "profile_hour"

    district: str = column(primary_key=True)
    effective: date = column(primary_key=True)
    load_class: str = column(primary_key=True)
    month: int = column(primary_key=True)
    day_type: str = column(primary_key=True)
    hour_ending: int = column(primary_key=True)
    kw: Decimal = column(sa_type=Scaled(6))


class LossFactor(Stored):
    __tablename__ = "loss_factor"

    district: str = column(primary_key=True)
    effective: date = column(primary_key=True)
    voltage: str = column(primary_key=True)
    month: int = column(primary_key=True)  # 0: every month that has no factor of its own
    factor: Decimal = column(sa_type=Scaled(8))


class Telemetering(Stored):
    """Terms and Conditions 28: a service that is telemetered because its supplier asked."""

    __table_args__ = (partial_index("telemetering_fee", "next_fee", where="next_fee IS NOT NULL"),)

    id: int = serial()
    account: str = column(foreign_key="account.number", index=True)
    line: int  # the service's
    meter: str  # as it was at the start
    partner: str
    phone_line: str  # company or customer
    start: date
    end: date | None
    next_fee: date | None  # None once the last month is charged


class SettlementRun(Stored):
    """One version of a day's or a month's settlement. It is never changed."""

    __tablename__ = "settlement_run"
    __table_args__ = (Index("settlement_run_version", "district", "kind", "start", "version", unique=True),)

    id: int = serial()
    district: str
    kind: str  # daily or monthly
    start: date
    end: date
    version: int
    made_at: datetime
    made_by: str
    due_at: datetime
    mwh: Decimal = quantity()
    warnings: str  # JSON


class SettlementInputs(Stored):
    __tablename__ = "settlement_inputs"

    run_id: int = link(primary_key=True, foreign_key="settlement_run.id")
    day: date = column(primary_key=True)
    packed: bytes  # `calculation.DayInputs`, as compressed JSON


class SettledHour(Stored):
    __tablename__ = "settled_hour"

    run_id: int = link(primary_key=True, foreign_key="settlement_run.id")
    partner: str = column(primary_key=True)
    start: datetime = column(primary_key=True)
    # A provider's load on an asset that its award names has a row of its own. Blank in every other row.
    award_asset: str = column(primary_key=True)
    load_asset: str | None
    mwh: Decimal = quantity()
    daily_mwh: Decimal | None = quantity()  # in a monthly run, if the day was reported


class SettlementMail(Stored):
    __tablename__ = "settlement_mail"
    __table_args__ = (partial_index("settlement_mail_waiting", "id", where="sent_at IS NULL"),)

    id: int = serial()
    run_id: int = link(foreign_key="settlement_run.id")
    partner: str | None  # None: the market operator
    address: str | None  # where it went; None if by then it was no longer asked for
    sent_at: datetime | None


class Resettlement(Stored):
    """A day or a month that was settled on facts that have since been taken back."""

    district: str = column(primary_key=True)
    kind: str = column(primary_key=True)
    start: date = column(primary_key=True)
