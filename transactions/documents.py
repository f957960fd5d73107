"""The typed documents. They speak in meanings; Maine's codes for those meanings are data in `maps`."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Literal

Unit = Literal["kwh", "kw", "kvar", "kvarh"]
Period = Literal["total", "peak", "shoulder", "offpeak"]

Action = Literal[
    "enroll",  # 814-1
    "change",  # 814-2 from a supplier, 814-3 from the utility
    "change-accepted",
    "enroll-accepted",  # 814-4
    "moved",  # 814-5
    "refused",  # 814-6
    "customer-left",  # 814-7
    "drop",  # 814-8
    "drop-confirmed",  # 814-9
    "history",  # 814-10
    "interval-history",  # 814-10
    "cancel-drop",  # 814-12
    "cancel-confirmed",  # 814-13
    "unknown",  # valid X12 that the profile gives no meaning
]

Refusal = Literal[
    "no-drop-to-cancel",  # 86
    "not-understood",  # 101
    "supplier-account-missing",  # 102
    "no-such-account",  # 103
    "name-mismatch",  # 104
    "bad-billing-option",  # 107
    "bad-bill-code",  # 109
    "wrong-supplier-id",  # 153
    "wrong-utility-id",  # 154
    "another-supplier-first",  # 164
    "supplier-not-cleared",  # 165
    "second-change",  # 166
    "already-enrolled",  # 167
    "account-not-active",  # 177
    "no-history",  # 178
]

Change = Literal[
    "supplier-account",
    "billing-option",
    "bill-code",
    "meter",
    "rate",
    "cycle",
    "name",
    "address",
    "tax-exempt",
    "budget-plan",
    "capacity-tag",
]


@dataclass(frozen=True, slots=True)
class Party:
    name: str
    duns: str  # nine characters, or thirteen for DUNS+4


@dataclass(frozen=True, slots=True)
class Address:
    street: str = ""
    city: str = ""
    state: str = ""
    zip: str = ""


@dataclass(frozen=True, slots=True)
class Measure:
    unit: Unit
    quantity: Decimal
    period: Period = "total"
    estimated: bool = False


# 814


@dataclass(frozen=True, slots=True, kw_only=True)
class ServiceDetail:
    meter: str | None = None
    rate: str | None = None
    bill_code: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class EnrollmentItem:
    """One LIN loop: a request, answer or notice about one account."""

    action: Action
    line: str = "1"
    refuses: Action | None = None  # in an 814-6, what was asked
    refusals: tuple[Refusal, ...] = ()
    account: str | None = None
    supplier_account: str | None = None
    old_account: str | None = None
    billing_option: str | None = None  # "LDC" or "DUAL"; anything else is kept as sent
    cycle: str | None = None
    district: str | None = None
    budget_plan: bool | None = None
    changes: tuple[Change, ...] = ()
    effective: date | None = None
    actual_read: bool = False  # a drop that asks for the meter to be read
    tax_exempt_share: Decimal | None = None  # 0 to 1
    capacity_tag: Decimal | None = None
    services: tuple[ServiceDetail, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Enrollment:
    reference: str
    date: date
    request_reference: str | None = None
    utility: Party | None = None
    supplier: Party | None = None
    customer_name: str | None = None
    address: Address | None = None
    items: tuple[EnrollmentItem, ...] = ()


# 810


@dataclass(frozen=True, slots=True, kw_only=True)
class InvoiceCharge:
    # Supply: energy, demand, monthly, late-charge.
    # Delivery: distribution, stranded-cost, transmission, conservation, credit, other.
    kind: str
    amount: Decimal
    description: str = ""
    rate: Decimal | None = None
    quantity: Decimal | None = None
    unit: str | None = None  # a Unit, "month" or "each"


@dataclass(frozen=True, slots=True, kw_only=True)
class InvoiceService:
    meter: str | None = None
    metered: bool = True
    rate: str | None = None
    bill_code: str | None = None
    start: date | None = None
    end: date | None = None
    measures: tuple[Measure, ...] = ()
    charges: tuple[InvoiceCharge, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Invoice:
    reference: str
    date: date
    total: Decimal
    final: bool = False
    cancels: str | None = None  # on a cancel, the original's reference
    utility: Party | None = None
    supplier: Party | None = None
    account: str | None = None
    supplier_account: str | None = None
    billing_option: str | None = None
    cycle: str | None = None
    bill_date: date | None = None
    balance_before: Decimal | None = None
    services: tuple[InvoiceService, ...] = ()
    tax: Decimal | None = None
    account_charges: tuple[InvoiceCharge, ...] = ()
    delivery: tuple[InvoiceCharge, ...] = ()


# 820

RemittanceKind = Literal[
    "payment",  # PO
    "returned-payment",  # AJ 72, negative
    "bill-cancelled",  # AJ 26, negative: collected on a bill since cancelled and rebilled lower
    "direct-payment",  # AJ CS
    "handed-back",  # AJ BD
    "late-charge-cancelled",  # AJ 81
]


@dataclass(frozen=True, slots=True, kw_only=True)
class RemittanceLine:
    account: str
    kind: RemittanceKind
    amount: Decimal
    supplier_account: str | None = None
    posted: date | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Remittance:
    reference: str  # TRN02
    date: date
    total: Decimal
    cash: bool
    settles: date | None = None
    utility: Party | None = None
    supplier: Party | None = None
    lines: tuple[RemittanceLine, ...] = ()


# 867


@dataclass(frozen=True, slots=True, kw_only=True)
class UsagePeriod:
    start: date
    end: date
    measures: tuple[Measure, ...]


@dataclass(frozen=True, slots=True)
class UsageInterval:
    end: datetime  # with its UTC offset
    kwh: Decimal
    estimated: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class UsageService:
    meter: str | None = None
    rate: str | None = None
    periods: tuple[UsagePeriod, ...] = ()
    interval_minutes: int | None = None
    intervals: tuple[UsageInterval, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class UsageHistory:
    reference: str
    date: date
    request_reference: str | None = None
    utility: Party | None = None
    supplier: Party | None = None
    customer_name: str | None = None
    account: str | None = None
    supplier_account: str | None = None
    services: tuple[UsageService, ...] = ()


# 824


@dataclass(frozen=True, slots=True, kw_only=True)
class AdviceItem:
    refused: bool
    reference: str  # ours, of the document it speaks of
    set_type: str | None = None
    account: str | None = None
    reasons: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Advice:
    reference: str
    date: date
    utility: Party | None = None
    supplier: Party | None = None
    items: tuple[AdviceItem, ...] = ()
