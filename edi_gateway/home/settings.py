"""`gateway.toml`: every setting, with a default that works."""

import os
from datetime import date, time
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, Field, SecretStr, ValidationError, model_validator

from edi_gateway.basics.errors import GatewayError, InputError
from edi_gateway.basics.textfile import read_toml
from edi_gateway.home.mail import Mail
from edi_gateway.home.sections.account_codes import AccountCodes
from edi_gateway.home.sections.alerts import Alerts
from edi_gateway.home.sections.bank import Bank
from edi_gateway.home.sections.controls import Controls
from edi_gateway.home.sections.exchange import Exchange
from edi_gateway.home.sections.invoices import Invoices
from edi_gateway.home.sections.printed_bill import PrintedBill
from edi_gateway.home.sections.readiness import Readiness
from edi_gateway.home.sections.schedule import Schedule
from edi_gateway.home.sections.settlement import Settlement
from edi_gateway.home.sections.supplier_prices import SupplierPrices
from edi_gateway.home.sections.web import Web
from partners.profile import Duns, Ids
from partners.strict import Strict, explain
from partners.transports.config import SftpServer, VanName
from partners.transports.hosting import Hosting

SETTINGS_FILE = "gateway.toml"

Step = Literal["past-due-utility", "past-due-supplier", "current-utility", "current-supply"]
DEFAULT_ORDER: tuple[Step, ...] = (
    "past-due-utility",
    "past-due-supplier",
    "current-utility",
    "current-supply",
)
Dollars = Annotated[Decimal, Field(ge=0, le=10**6, decimal_places=2)]
Percent = Annotated[Decimal, Field(ge=0, le=100)]
Days = Annotated[int, Field(ge=0, le=3650)]


def _each_step_once(order: tuple[Step, ...]) -> tuple[Step, ...]:
    if sorted(order) != sorted(DEFAULT_ORDER):
        raise ValueError(f"must name each of {', '.join(DEFAULT_ORDER)} once")
    return order


class Utility(Strict):
    """The utility's name and X12 ids (Exhibit B)."""

    name: str = Field(default="Versant Power", min_length=1, max_length=60)
    duns: Duns = "006949002"
    production: Ids = Ids(isa_qualifier="01", isa_id="006949002", gs_id="006949002")
    test: Ids = Ids(isa_qualifier="01", isa_id="00694900T", gs_id="00694900T")


class Calendar(Strict):
    """Business days leave out the Company Holidays of Terms and Conditions 43."""

    cut_off: time = Field(
        default=time(17), description="What arrives later counts from the next business day."
    )
    closed: tuple[date, ...] = Field(default=(), description="Further holidays.")
    working: tuple[date, ...] = Field(
        default=(), description="Company Holidays on which the company works after all."
    )


class Accounts(Strict):
    """The accounts feed, and enrollment."""

    status_grace_days: Days = Field(
        default=3,
        description="Business days in which a repeated CIS row cannot undo a status set in any other way.",
    )
    early_drop_withdraws_enrollment: bool = Field(
        default=True, description="A drop before supply starts leaves the present supplier in place."
    )


class Billing(Strict):
    """Due dates, the order of payments, and arrears."""

    due_days: Days = Field(default=25, description="A bill is past due after this many days.")
    payment_order: Annotated[tuple[Step, ...], AfterValidator(_each_step_once)] = Field(
        default=DEFAULT_ORDER, description="What a payment pays, after any deposit and arrangement."
    )
    service_wait_days: Days = Field(
        default=3, description="Business days that a bill waits for the read of the account's other service."
    )
    reconnection_starts_period: bool = Field(
        default=False,
        description="True: a reconnection between two scheduled reads gets its own fixed charges.",
    )
    net_billing_months: int = Field(
        default=12, ge=1, le=120, description="Banked kWh lapse after this many months."
    )
    hand_back_days: Days = Field(
        default=55,
        description="Days from a supplier's final bill to the write-off of its arrears, if no further bill comes.",
    )
    payments_in_transit_days: Days = Field(
        default=3, description="Extra business days that a write-off waits, for payments in transit."
    )
    duplicate_payment_days: Days = Field(
        default=90,
        description="An overpayment within this many days of an Exhibit D credit pays only the utility's charges.",
    )
    adjustment_limit: Dollars = Field(
        default=Decimal("1000.00"),
        description="A second person must approve a larger adjustment or write-off.",
    )
    remit_days: Days = Field(
        default=0, description="Business days that collected cash waits before it is remitted."
    )
    provider_payment_days: Days = Field(
        default=26, description="A standard-offer provider is paid this many days after billing."
    )


class Dated(Strict):
    effective: date = date.min


class Fees(Dated):
    """Terms and Conditions 3-B, 4, 9, 14, 19, 20, 28, 29 and 42. A later entry needs only its date and changes."""

    consolidated_bill: Dollars = Decimal("0.27")
    off_cycle_termination: Dollars = Decimal("5.00")
    later_transfer: Dollars = Decimal("18.00")
    same_day_transfer: Dollars = Decimal("61.00")
    returned_payment: Dollars = Decimal("5.00")
    history: Dollars = Decimal("1.00")
    interval_history: Dollars = Decimal("24.00")
    older_history_month: Dollars = Decimal("1.00")
    special_work_hour: Dollars = Decimal("48.00")
    generator_nodal: Dollars = Decimal("96.00")
    generator_zonal: Dollars = Decimal("48.00")
    telemetering_equipment: Dollars = Decimal("662.00")
    telemetering_company_line: Dollars = Decimal("94.84")
    telemetering_customer_line: Dollars = Decimal("56.81")
    later_connection: Dollars = Decimal("18.00")
    same_day_connection: Dollars = Decimal("61.00")
    reconnection: Dollars = Decimal("18.00")
    after_hours_reconnection: Dollars = Decimal("61.00")
    collection: Dollars = Field(default=Decimal("10.00"), description="The most that may be charged.")
    landlord_collection: Dollars = Decimal("50.00")
    payment_agency: Dollars = Decimal("1.00")
    rental_meter: Dollars = Decimal("1.00")
    opt_out: Dollars = Decimal("23.82")
    opt_out_month: Dollars = Decimal("11.45")
    opt_out_disconnection: Dollars = Field(default=Decimal("23.82"), description="Or a reconnection.")
    plus_pole: Dollars = Decimal("5.00")
    plus_polyphase_pole: Dollars = Decimal("7.50")
    upgrade_percent: Percent = Field(default=Decimal("0.113"), description="Of installed cost, a month.")
    interconnection_percent: Percent = Decimal("0.537")


class DepositInterest(Dated):
    """A year's simple interest on deposits (Terms and Conditions 4-E). The Commission sets it: there is no default."""

    percent: Percent | None = None


class SalesTax(Dated):
    """By bill date. A later entry needs only its date and what changed."""

    percent: Percent = Decimal("5.5")
    home_exempt_kwh: int = Field(default=750, ge=0)
    method: Literal["share", "per-kwh"] = Field(
        default="share",
        description="A residence is taxed on a share of all its charges, or per-kwh: on the price of the kWh above.",
    )

    @model_validator(mode="after")
    def _new_method_is_dated(self) -> Self:
        if self.method != "share" and self.effective == date.min:
            raise ValueError("give this method an effective date, so that earlier bills keep their tax")
        return self


class LateCharge(Dated):
    """The percent charged on each past-due balance, by bill date."""

    percent: Percent = Decimal(1)


class BillForm(Dated):
    """What a residential bill shows, by bill date. A later entry needs only its date and what changed."""

    comparison_notice: str = Field(
        default="You can compare suppliers' prices on the website of Maine's Office of the Public Advocate.",
        max_length=1000,
        description="With a supplier: where to compare suppliers' prices. Blank prints no notice.",
    )
    delivery_as_one_line: bool = Field(default=False, description="In place of a line for each component.")


D = TypeVar("D", bound=Dated)


def in_force(entries: tuple[D, ...], day: date) -> D:
    """The defaults, overlaid with each entry that has taken effect by `day`."""
    values: dict[str, Any] = {}
    for entry in sorted(entries, key=lambda entry: entry.effective):
        if entry.effective <= day:
            values |= entry.model_dump(exclude_unset=True)
    return type(entries[0])(**values)


class Settings(Strict):
    database_url: SecretStr | None = Field(
        default=None, description="Unset: SQLite, in this folder. EDI_GATEWAY_DATABASE_URL overrides this."
    )
    utility: Utility = Utility()
    calendar: Calendar = Calendar()
    exchange: Exchange = Exchange()
    schedule: Schedule = Schedule()
    sftp_server: Hosting = Hosting()
    vans: dict[VanName, SftpServer] = Field(default={}, description="The utility's mailbox at each VAN.")
    accounts: Accounts = Accounts()
    billing: Billing = Billing()
    controls: Controls = Controls()
    supplier_prices: SupplierPrices = SupplierPrices()
    printed_bill: PrintedBill = PrintedBill()
    bank: Bank = Bank()
    invoices: Invoices = Invoices()
    account_codes: AccountCodes = AccountCodes()
    settlement: Settlement = Settlement()
    mail: Mail = Mail()
    alerts: Alerts = Alerts()
    web: Web = Web()
    readiness: Readiness = Readiness()
    fees: tuple[Fees, ...] = Field(default=(Fees(),), min_length=1)
    sales_tax: tuple[SalesTax, ...] = Field(default=(SalesTax(),), min_length=1)
    late_charge: tuple[LateCharge, ...] = Field(default=(LateCharge(),), min_length=1)
    deposit_interest: tuple[DepositInterest, ...] = Field(default=(DepositInterest(),), min_length=1)
    bill_form: tuple[BillForm, ...] = Field(default=(BillForm(),), min_length=1)
    codes: dict[str, Any] = Field(
        default={}, description="Overrides of Maine's X12 qualifiers, codes and layout."
    )


def load_settings(home: Path) -> Settings:
    try:
        values = read_toml((home / SETTINGS_FILE).read_bytes(), SETTINGS_FILE, headings_repeat=True)
        if url := os.environ.get("EDI_GATEWAY_DATABASE_URL"):
            values["database_url"] = url
        return Settings.model_validate(values)
    except InputError as error:
        raise GatewayError(str(error)) from None
    except ValidationError as error:
        raise GatewayError(f"{SETTINGS_FILE}: {explain(error)}") from None
