from datetime import date, datetime
from decimal import Decimal

from sqlalchemy import Index

from edi_gateway.store.columns import Scaled, link, money, partial_index, quantity, serial
from stored import Stored, column

STOPS = "cause IN ('closed', 'disconnected', 'moved-out')"


class Account(Stored):
    """A premises, with its latest facts. Those of any one day are in `facts`, and its supplier in `timeline`."""

    __table_args__ = (
        Index("account_name", "name", "number"),
        Index("account_cycle", "cycle", "district"),
        partial_index("account_summary", "summary_account", where="summary_account IS NOT NULL"),
        partial_index("account_newcomers", "number", "newcomers", where="newcomers IS NOT NULL"),
        partial_index("account_other_cycles", "number", "other_cycles", where="other_cycles IS NOT NULL"),
        partial_index(
            "account_other_summaries", "number", "other_summaries", where="other_summaries IS NOT NULL"
        ),
    )

    number: str = column(primary_key=True)
    name: str
    district: str
    cycle: str
    address: str | None
    city: str | None
    state: str | None
    zip: str | None
    icap_kw: Decimal | None = quantity()
    net_billing: bool
    budget_plan: bool
    budget_amount: Decimal | None = money()
    tax_exempt_percent: Decimal = column(sa_type=Scaled(4))
    summary_account: str | None
    arrearage_program: date | None  # arrears from before this day are in the Arrearage Management Program
    first_loaded: date | None  # None: on the home's first day of loading
    fed_status: str | None  # what the feed's `status` last said
    newcomers: str | None  # `Facts.newcomers` between spaces, kept here for the ledger
    # JSON lists, by which a query finds the account: its cycles before the last takes effect, and its past summaries.
    other_cycles: str | None
    other_summaries: str | None
    load_id: int | None = link()  # the load that first named it
    withdrawn: (
        bool | None
    )  # that load was undone. The row stays for its canceled bills, until it is loaded anew


class FormerNumber(Stored):
    """A number that an account had. The ledger's entries of that time still bear it."""

    __tablename__ = "former_number"

    number: str = column(primary_key=True)
    account: str = column(index=True)
    until: date


class AccountStatement(Stored):
    """See `statements.Statement`. An account has none until it first changes, unless its first row had a date."""

    __tablename__ = "account_statement"

    account: str = column(primary_key=True, foreign_key="account.number")
    sequence: int = column(primary_key=True)
    effective: date
    dated: bool
    said: str  # JSON
    loaded_at: datetime | None  # None: it is what the account's row said before its first change
    load_id: int | None = link()
    withdrawn_at: datetime | None


class Review(Stored):
    """An account whose facts changed for days that may be billed. It stays here for as long as a bill is stale."""

    account: str = column(primary_key=True, foreign_key="account.number")
    since: date
    done: bool  # its bills have been compared, with the result below
    stale_bills: int
    difference: Decimal = money()


class Milestone(Stored):
    """A day that the home must remember, such as that of its first load of accounts."""

    name: str = column(primary_key=True)
    day: date
    number: int | None = link()


class Service(Stored):
    """A meter on an account, as it last stood. A meter that replaces another takes over its `line`."""

    __table_args__ = (partial_index("service_rate", "rate", where="removed IS NULL"),)

    account: str = column(primary_key=True, foreign_key="account.number")
    meter: str = column(primary_key=True, index=True)
    line: int
    rate: str
    max_kw: Decimal | None = quantity()
    telemetered: bool
    terms: str  # JSON: the pricing core's service columns (voltage, dwelling units, lamps) as text
    removed: date | None


class CycleRead(Stored):
    __tablename__ = "cycle_read"

    district: str = column(primary_key=True)
    cycle: str = column(primary_key=True)
    read_date: date = column(primary_key=True)


class SupplyEvent(Stored):
    """One entry in an account's supply timeline; `timeline.Event` says what the columns mean."""

    __tablename__ = "supply_event"
    __table_args__ = (
        Index("supply_event_supplier", "supplier", "account"),
        partial_index("supply_event_fee", "start", where="fee IS NOT NULL"),
        partial_index("supply_event_stop", "start", where=STOPS),
    )

    account: str = column(primary_key=True, foreign_key="account.number")
    sequence: int = column(primary_key=True)
    start: date
    supplier: str
    cause: str
    supplier_account: str | None = column(index=True)
    billing_option: str | None
    bill_codes: str | None  # JSON, by service line
    leaver: str | None
    actual_read: bool
    fee: str | None
    reference: str | None
    recorded_at: datetime
    withdrawn_at: datetime | None
    source: str | None
    displaced_by: int | None
    undone_on: date | None
    other_account: str | None
    load_id: int | None = link()


class SupplyChange(Stored):
    """A row of the supply export; see `supply_log`."""

    __tablename__ = "supply_change"

    id: int = serial()
    account: str = column(index=True)
    number: str  # the account's, at the time
    former_number: str | None
    effective: date
    supplier: str
    supplier_account: str | None
    billing_option: str | None
    in_service: bool
    cause: str
    recorded_at: datetime


class Correction(Stored):
    """Something that a person took back or adjusted, and why. It stands on the account's timeline."""

    id: int = serial()
    account: str = column(index=True)
    what: str
    reason: str
    made_by: str
    made_at: datetime
