from datetime import date, datetime
from decimal import Decimal

from sqlalchemy import Index

from edi_gateway.store.columns import link, money, partial_index, serial
from stored import Stored, column


class Entry(Stored):
    """One amount debited to one book and credited to another. The database refuses to change or delete it."""

    __table_args__ = (
        Index("entry_account", "account", "id"),
        Index("entry_posted", "posted"),
        partial_index("entry_cash", "posted", "kind", where="debit = 'cash' OR credit = 'cash'"),
        partial_index("entry_handed_back", "account", "posted", where="kind = 'handed-back'"),
        partial_index(
            "entry_offer_written_off", "id", where="kind = 'handed-back' AND owner = 'standard-offer'"
        ),
    )

    id: int = serial()
    account: str | None
    owner: str
    posted: date
    kind: str
    debit: str
    credit: str
    amount: Decimal = money()
    receivable_id: int | None = link()
    payment_id: str | None
    direct_payment_id: int | None = link()
    rule: str | None
    as_of: date | None  # of a hand-back: payments made by this day come before it


class Receivable(Stored):
    """One thing a customer owes one owner. `balance` is the sum of its entries, kept for speed."""

    __table_args__ = (
        Index("receivable_account", "account", "dated"),
        partial_index("receivable_open", "account", "owner", "due", "balance", where="balance <> 0"),
        partial_index("receivable_unbilled", "account", where="due IS NULL"),
        partial_index("receivable_load", "load_id", where="load_id IS NOT NULL"),
    )

    id: int = serial()
    account: str = column(foreign_key="account.number")
    owner: str
    kind: (
        str  # charge, late-charge, fee, tax (on a fee), deposit, deposit-held, adjustment, credit (negative)
    )
    description: str | None
    bill_id: int | None = link()
    dated: date
    due: date | None  # a fee has none until it stands on a bill
    amount: Decimal = money()
    balance: Decimal = money()
    customer_day: date | None  # a day on which the account was this debtor's; None: `dated`
    deferred: Decimal | None = money()  # on a budget plan: all that was not yet asked for, as of this bill
    load_id: int | None = link()  # of an opening balance


class Payment(Stored):
    """Money from a customer. `unapplied` and `reserved` are sums of its entries, kept for speed.

    A row never changes its account once it is posted. A payment that is moved, split or shared over a summary
    account becomes `split`, and its money is in other rows, its parts. So does its return.
    """

    __table_args__ = (
        Index("payment_account", "account", "dated"),
        partial_index("payment_waiting", "account", where="status IN ('waiting', 'suspense')"),
        partial_index("payment_credit", "account", where="unapplied <> 0 OR reserved <> 0"),
        partial_index("payment_returns", "returns", where="returns IS NOT NULL"),
        *(
            partial_index(f"payment_{name}", name, where=f"{name} IS NOT NULL")
            for name in ("load_id", "fed_id", "part_of", "shared_over")
        ),
    )

    id: str = column(primary_key=True)
    sequence: int = link()
    source: str  # feed, opening, deposit, adjustment
    account: str
    fed_account: str | None  # the account its row named, if a coordinator has since placed it elsewhere
    dated: date
    amount: Decimal = money()
    returns: str | None
    status: str  # waiting, suspense, posted, returned; holding nothing: split, moved, voided, undone
    unapplied: Decimal = money()
    reserved: Decimal = money()  # Exhibit D: a duplicate payment, which stays on the utility's side
    customer_day: date | None  # a day on which the account was this payer's; None: `dated`
    load_id: int | None = link()
    fed_id: str | None  # the id that people know it by, if it is a part, or an earlier row has taken that id
    part_of: str | None
    owner: str | None  # of an adjustment's credit: it pays this owner's charges first
    shared_over: str | None  # the summary account whose oldest charges decide its parts


class PaymentHold(Stored):
    """The days for which a payment was held. It has no entry meanwhile, and its exception can be closed."""

    __tablename__ = "payment_hold"
    __table_args__ = (Index("payment_hold_days", "ended", "began"),)

    id: int = serial()
    payment_id: str
    amount: Decimal = money()
    began: date
    ended: date | None


class Adjustment(Stored):
    """A change that a coordinator made, or asked for, in what a customer owes."""

    __table_args__ = (partial_index("adjustment_waiting", "id", where="status = 'waiting'"),)

    id: int = serial()
    account: str = column(index=True)
    kind: str  # adjustment, waiver, write-off, reversal
    owner: str | None  # None: a write-off of every owner's debts
    amount: Decimal = money()  # what it adds to the balance
    reason: str
    customer_day: date  # a day on which the account was this customer's
    status: str  # waiting, posted, rejected, reversed
    asked_by: str
    asked_on: date
    decided_by: str | None
    posted: date | None
    receivable_id: int | None = link()  # the debt that it made or waived
    payment_id: str | None  # the credit that it made
    reverses: int | None = link()


class Arrangement(Stored):
    """A Deferred Payment Arrangement: so much due to the utility each month."""

    id: int = serial()
    account: str = column(foreign_key="account.number", index=True)
    instalment: Decimal = money()
    instalments: int
    first_due: date
    began: date
    ended: date | None


AT_WORK = "(status = 'open' OR kind = 'arrearage-program')"
UNFINISHED = "status IN ('open', 'held')"


class Charge(Stored):
    """A fee or a credit for a customer's bills, from a date. It reaches the ledger a line at a time."""

    __table_args__ = (
        partial_index("charge_at_work", "account", where=AT_WORK),
        partial_index("charge_unfinished", "account", where=UNFINISHED),
    )

    id: int = serial()
    name: str = column(index=True)  # the id that people know it by
    account: str = column(index=True)
    dated: date
    customer_day: date  # it is for the customer who had the account on this day
    kind: str
    description: str
    amount: Decimal | None = money()  # on each bill, or for each month. None: its kind prices it
    quantity: Decimal | None = money()
    bills: int | None  # how many carry it. None: it is monthly
    billed: int  # the bills or months of its lines that stand
    ends: date | None
    cause: str | None  # the supply event that it is the fee for, or the sale that it is a share of
    status: str  # held for a second person, open, billed; taken back: voided, undone
    entered_by: str
    entered_on: date
    load_id: int | None = link(index=True)
    end_load_id: int | None = link()  # the load that gave `ends`


class ChargeLine(Stored):
    """What one bill carries of a charge."""

    __tablename__ = "charge_line"

    receivable_id: int = link(primary_key=True)
    charge_id: int = link(index=True)
    tax_id: int | None = link()  # the receivable of its sales tax
    start: date  # of the bill's period
    count: int  # of bills or months
    withdrawn: date | None


class DirectPayment(Stored):
    """Exhibit D: a supplier's report of money it collected itself."""

    __tablename__ = "direct_payment"
    __table_args__ = (partial_index("direct_payment_disputed", "id", where="status = 'disputed'"),)

    id: int = serial()
    partner: str
    account: str = column(index=True)
    name: str
    amount: Decimal = money()
    reference: str | None
    applied: Decimal = money()
    reported_at: datetime = column(index=True)
    status: str  # credited, disputed, upheld, corrected
    disputed_at: datetime | None
    dispute: str | None
    corrects: int | None = link()
    late_charges_removed: bool


class RemitLine(Stored):
    """A change to what a customer owes a supplier, waiting for an 820 or sent in one.

    What a standard-offer provider has earned waits here too. It has a blank account and a due date.
    """

    __tablename__ = "remit_line"
    __table_args__ = (
        Index("remit_line_remittance", "remittance_id"),
        partial_index("remit_line_direct", "direct_payment_id", where="direct_payment_id IS NOT NULL"),
    )

    id: int = serial()
    partner: str
    account: str = column(index=True)
    kind: str
    cash: bool
    amount: Decimal = money()
    posted: date
    payment_id: str | None
    direct_payment_id: int | None = link()
    remittance_id: int | None = link()
    due: date | None


class Remittance(Stored):
    """One 820 or one payment to a standard-offer provider, and for cash its latest ACH entry."""

    __table_args__ = (
        partial_index("remittance_unpaid", "id", where="unpaid IS NOT NULL"),
        partial_index("remittance_owed_back", "partner", "dated", where="owed_back > 0"),
    )

    id: int = serial()
    partner: str
    reference: str = column(unique=True)  # TRN02
    dated: date
    cash: bool
    total: Decimal = money()
    ach_file_id: int | None = link()
    ach_trace: str | None = column(index=True)
    # Cash that no entry pays. due: it goes once the account can be paid. rejected: it waits for a reissue.
    # unconfirmed: after a restore, its 820 was recovered and its ACH file was not.
    unpaid: str | None
    lacks_820: bool | None  # after a restore, its ACH file was recovered and its 820 was not
    owed_back: Decimal | None = money()  # cash that its lines took back, and that no payments offset
    repaid: Decimal | None = money()


class RecoveredLine(Stored):
    """A line of an 820 that left after the backup that this home was restored from."""

    __tablename__ = "recovered_line"
    __table_args__ = (partial_index("recovered_line_unmatched", "id", where="unmatched <> 0"),)

    id: int = serial()
    remittance_id: int = link()
    account: str | None  # None: only the ACH entry is known, and this is its whole amount
    kind: str
    cash: bool
    amount: Decimal = money()
    unmatched: Decimal = money()  # the part that no `RemitLine` accounts for yet


class AchFile(Stored):
    __tablename__ = "ach_file"

    id: int = serial()
    name: str
    dated: date
    total: Decimal = money()
    sealed: str  # the file, encrypted: it holds bank accounts
    state: str  # held, ready, staged, delivered
    made_by: str | None
    released_by: str | None
    rejected: date | None


class AchEntry(Stored):
    """One attempt to pay an 820's cash, or a prenote."""

    __tablename__ = "ach_entry"
    __table_args__ = (
        Index("ach_entry_partner", "partner", "id"),
        partial_index("ach_entry_stops", "id", where="stops_account"),
    )

    id: int = serial()
    file_id: int = link(index=True)
    partner: str | None  # None: it was recovered after a restore, and fits no supplier yet
    reference: str = column(index=True)  # the 820's TRN02
    trace: str = column(index=True)
    amount: Decimal = money()
    returned: date | None  # when it was recorded as not paid
    code: str | None  # R03; None if its whole file was rejected
    stops_account: bool | None  # nothing more is paid to its account
    notices: str | None  # the codes that the bank's return files have given for it
