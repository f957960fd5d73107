"""The typed documents. They speak in meanings; Maine's codes for those meanings are data in `maps`."""

import datetime as dt
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

from transactions import ack_codes

Unit = Literal["kwh", "kw", "kvar", "kvarh", "kva"]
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
    "reinstated",  # disregard the drop or the 814-7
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
    "account",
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
    generated: bool = False  # it flowed from the customer; only an 867 can say so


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
    effective: dt.date | None = None
    actual_read: bool = False  # a drop that asks for the meter to be read
    tax_exempt_share: Decimal | None = None  # 0 to 1
    capacity_tag: Decimal | None = None  # kW, whatever the unit on the wire
    services: tuple[ServiceDetail, ...] = ()
    also_asks: tuple[Literal["history", "interval-history"], ...] = ()  # in further pairs of the LIN
    # It gives two values for one thing, or asks for a change that cannot be read. This is never written.
    unclear: bool = field(default=False, compare=False)
    other_refusals: tuple[str, ...] = ()  # refusal codes that the profile does not list, as sent
    # BGN01, ASI01, ASI02 and LIN05 as sent, where they are not the usual ones. An 814-6 echoes them.
    sent_codes: tuple[str, str, str, str] | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True, kw_only=True)
class Enrollment:
    reference: str
    date: dt.date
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
    start: dt.date | None = None
    end: dt.date | None = None
    measures: tuple[Measure, ...] = ()
    charges: tuple[InvoiceCharge, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Invoice:
    reference: str
    date: dt.date
    total: Decimal
    final: bool = False
    cancels: str | None = None  # on a cancel, the original's reference
    utility: Party | None = None
    supplier: Party | None = None
    account: str | None = None
    supplier_account: str | None = None
    billing_option: str | None = None
    cycle: str | None = None
    bill_date: dt.date | None = None
    balance_before: Decimal | None = None
    services: tuple[InvoiceService, ...] = ()
    tax: Decimal | None = None
    account_charges: tuple[InvoiceCharge, ...] = ()
    delivery: tuple[InvoiceCharge, ...] = ()

    @property
    def is_class_total(self) -> bool:
        """A standard-offer provider's: it names a class by its bill code, and no account, meter or rate."""
        in_total = (each.bill_code and not (each.meter or each.rate) for each in self.services)
        return not self.account and bool(self.services) and all(in_total)


# 820

RemittanceKind = Literal[
    "payment",  # PO
    "returned-payment",  # AJ 72, negative
    "bill-cancelled",  # AJ 26, negative: collected on a bill since cancelled and rebilled lower
    "direct-payment",  # AJ CS
    "handed-back",  # AJ BD
    "late-charge-cancelled",  # AJ 81
    "adjustment",  # AJ 16
    "voided-payment",  # AJ E1, negative
    "moved-payment",  # AJ D1, negative
    "other",  # an adjustment that the profile gives no meaning
]


@dataclass(frozen=True, slots=True, kw_only=True)
class RemittanceLine:
    account: str
    kind: RemittanceKind
    amount: Decimal
    supplier_account: str | None = None
    posted: dt.date | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Remittance:
    reference: str  # TRN02
    date: dt.date | None  # an 820 is valid X12 without one
    total: Decimal
    cash: bool
    settles: dt.date | None = None
    utility: Party | None = None
    supplier: Party | None = None
    lines: tuple[RemittanceLine, ...] = ()


# 867


@dataclass(frozen=True, slots=True, kw_only=True)
class UsagePeriod:
    start: dt.date
    end: dt.date
    measures: tuple[Measure, ...]


@dataclass(frozen=True, slots=True)
class UsageInterval:
    end: dt.datetime  # with its UTC offset
    kwh: Decimal
    estimated: bool = False
    generated: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class UsageService:
    meter: str | None = None
    rate: str | None = None
    load_profile: str | None = None  # residential, small, large or unmetered; anything else is kept as sent
    periods: tuple[UsagePeriod, ...] = ()
    interval_minutes: int | None = None
    intervals: tuple[UsageInterval, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class UsageHistory:
    reference: str
    date: dt.date
    request_reference: str | None = None
    utility: Party | None = None
    supplier: Party | None = None
    customer_name: str | None = None
    account: str | None = None
    supplier_account: str | None = None
    services: tuple[UsageService, ...] = ()
    purpose: Literal["history", "original", "cancel"] = "history"
    cycle: str | None = None
    district: str | None = None
    capacity_tag: Decimal | None = None  # kW, whatever the unit on the wire


# 824


@dataclass(frozen=True, slots=True, kw_only=True)
class AdviceItem:
    refused: bool
    reference: str  # ours, of the document it speaks of
    set_type: str | None = None
    account: str | None = None
    reasons: tuple[str, ...] = ()  # TED02, the sender's codes
    notes: tuple[str, ...] = ()  # NTE02, the sender's words


@dataclass(frozen=True, slots=True, kw_only=True)
class Advice:
    reference: str
    date: dt.date
    utility: Party | None = None
    supplier: Party | None = None
    items: tuple[AdviceItem, ...] = ()


# 997


@dataclass(frozen=True, slots=True, kw_only=True)
class ElementFault:
    """An AK4."""

    position: int
    code: str
    component: int | None = None
    number: int | None = None  # the element's number in the X12 dictionary
    value: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class SegmentFault:
    """An AK3. ST is position 1."""

    segment: str
    position: int
    code: str | None = None
    loop: str | None = None
    elements: tuple[ElementFault, ...] = ()

    @property
    def reason(self) -> str:
        causes = [
            f"{self.segment}{fault.position:02} {ack_codes.words(ack_codes.ELEMENT, fault.code)}"
            + (f' ("{fault.value}")' if fault.value else "")
            for fault in self.elements
        ] or [f"{self.segment} {ack_codes.words(ack_codes.SEGMENT, self.code or '8')}"]
        return f"at segment {self.position}, {' and '.join(causes)}"


@dataclass(frozen=True, slots=True)
class SetAck:
    """An AK2 loop: the verdict on one set."""

    type: str
    control: str
    accepted: bool
    errors: tuple[str, ...] = ()  # AK502 onward
    segments: tuple[SegmentFault, ...] = ()

    @property
    def reason(self) -> str:
        """What was wrong, in words. Empty for a set accepted without remark."""
        causes = [ack_codes.words(ack_codes.SET, c) for c in self.errors if c != "5" or not self.segments]
        causes += [fault.reason for fault in self.segments]
        return "; ".join(causes) or ("" if self.accepted else "no reason was given")


@dataclass(frozen=True, slots=True, kw_only=True)
class Acknowledgment:
    """The verdict on one group. `sets` need not list every set: see the counts."""

    functional_id: str
    group_control: str
    status: Literal["accepted", "accepted-with-errors", "partial", "refused"]
    sets_declared: int = 0
    sets_received: int = 0
    sets_accepted: int = 0
    errors: tuple[str, ...] = ()  # AK905 onward
    sets: tuple[SetAck, ...] = ()

    @property
    def accepted(self) -> bool:
        """Whether the whole group was accepted."""
        counted = self.sets_accepted >= self.sets_received
        return counted and self.status.startswith("accepted") and all(ack.accepted for ack in self.sets)

    @property
    def rejects_all(self) -> bool:
        """Whether the whole group was rejected, however few of its sets are listed."""
        return self.status == "refused" or self.sets_accepted == 0 < self.sets_received

    @property
    def reason(self) -> str:
        """What was wrong with the group, in words. Empty for a group accepted without remark."""
        if self.errors or self.accepted:
            return "; ".join(ack_codes.words(ack_codes.GROUP, code) for code in self.errors)
        if self.status == "refused" and self.sets_accepted:
            return "the whole group was rejected"
        return f"{self.sets_accepted} of {self.sets_received} sets were accepted"


Document = Enrollment | Invoice | Remittance | UsageHistory | Advice | Acknowledgment
