from datetime import date, datetime
from decimal import Decimal

from sqlalchemy import Index

from edi_gateway.store.columns import link, partial_index, quantity, serial
from stored import Stored, col, column


class Read(Stored):
    """What one meter recorded from `start` up to, but not including, `end`."""

    __table_args__ = (
        Index("read_account", "account", "end"),
        partial_index("read_waiting", "account", where="status IN ('waiting', 'held')"),
    )

    id: int = serial()
    account: str = column(foreign_key="account.number")
    meter: str
    start: date
    end: date
    kwh: Decimal = quantity()
    others: str | None  # JSON: every other quantity, as text
    max_kw: Decimal | None = quantity()  # the highest of its demands
    generated_kwh: Decimal | None = quantity()
    net_kwh: Decimal | None = quantity()  # as billed, under net billing or where the tariff deems the kWh
    estimated: bool
    reason: str  # regular, final, disconnect, correction, history, off-cycle
    # waiting to be billed; held for the rest of its period; billed; history; replaced by a correction;
    # divided: an off-cycle read that was used only to divide a longer one; or aside: no bill can take it.
    status: str
    rate: str | None  # the delivery rate it was billed on
    bill_id: int | None = link()
    loaded_at: datetime
    corrects: str | None  # on a correction, the reason of the read that it replaces
    # On what is left of a read that a correction overlaps: the sides on which its billing period goes on.
    remnant: str | None  # before, after, both or neither
    fed_rate: str | None  # the rate that its row gave, which comes before the account's
    deemed: bool | None  # the tariff gave its kWh
    # The first release's bill that had these days. That bill's period stands, however reads would be joined today.
    first_release_bill: int | None = link()
    load_id: int | None = link()
    withdrawn_at: datetime | None  # it was voided, or its load undone. Its status is then replaced


NOT_WITHDRAWN = col(Read.withdrawn_at).is_(None)


class BankedKwh(Stored):
    """A net-billing surplus from before the gateway took over."""

    __tablename__ = "banked_kwh"

    id: int = serial()
    account: str = column(foreign_key="account.number", index=True)
    earned: date
    kwh: Decimal = quantity()
    load_id: int | None = link()
    withdrawn_at: datetime | None


class IntervalDay(Stored):
    """One meter's intervals from one midnight in Maine to the next."""

    __tablename__ = "interval_day"

    account: str = column(primary_key=True, foreign_key="account.number")
    day: date = column(primary_key=True)
    meter: str = column(primary_key=True)
    minutes: int
    packed: bytes  # `intervals.DayOfIntervals.packed`


class IcapRun(Stored):
    """One computation of a district's ICAP tags. Of those for one June 1, the last that is not undone holds."""

    __tablename__ = "icap_run"

    id: int = serial()
    district: str
    effective: date  # a June 1
    peak_day: date
    hour_ending: str
    peak_kw: Decimal = quantity()
    accounts: int
    averages: str  # JSON: by class, the kW of its average service, as text
    warnings: str  # JSON
    made_at: datetime
    made_by: str
    undone_at: datetime | None
    undone_by: str | None
    reason: str | None
    told_on: date | None  # when suppliers were last brought up to date. None: not since it was made or undone


class IcapTag(Stored):
    """An account's share of a run's peak. It outlives an account whose load is undone."""

    __tablename__ = "icap_tag"

    id: int = serial()
    run_id: int = link(foreign_key="icap_run.id")
    account: str = column(index=True)
    kw: Decimal = quantity()


class IcapNotice(Stored):
    """The tag that an 814 gave a supplier. None is kept until the district has a run."""

    __tablename__ = "icap_notice"

    id: int = serial()
    account: str = column(index=True)
    partner: str
    year: date  # the June 1 on or before the day that the 814 spoke of
    kw: Decimal | None = quantity()
