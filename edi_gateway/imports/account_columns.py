"""The columns of the `accounts` feed, and what a blank in each one means."""

from decimal import Decimal
from typing import Any

from edi_gateway.feeds import cells
from edi_gateway.feeds.table import Column
from edi_gateway.pricing import SERVICE_COLUMN_KINDS, SERVICE_COLUMNS
from edi_gateway.pricing.service import VOLTAGES
from partners.profile import DISTRICTS

_KW = cells.number(3, Decimal(0), Decimal(10**7))
_TERM_PARSERS: dict[str, Any] = {
    "text": cells.text(500),
    "number": cells.number(3, Decimal(0), Decimal(10**10)),
    "date": cells.day,
    "flag": cells.flag,
}

COLUMNS = (
    Column("account", cells.x12_identifier(30), True, "Leading zeros count.", "0100001", ("acct",)),
    Column(
        "name", cells.name(200), True, "", "SAMPLE HOUSEHOLD", ("customer name", "customer", "account name")
    ),
    Column("district", cells.choice(*DISTRICTS), True, "BHD or MPD.", "BHD"),
    Column("rate", cells.x12_identifier(30), True, "The service's delivery rate.", "A", ("delivery rate",)),
    Column("cycle", cells.x12_identifier(10), True, "", "07", ("read cycle", "billing cycle")),
    Column("meter", cells.x12_identifier(30), True, "A row for each service.", "M1001"),
    Column("status", cells.choice("active", "inactive"), help="active (the default) or inactive."),
    Column(
        "effective",
        cells.boundary_day,
        help="The day the row takes effect. Blank: the day of the import.",
    ),
    Column(
        "new_customer",
        cells.flag,
        help="Yes: a new customer has taken over the account number. No: a changed name is only a correction.",
    ),
    Column("address", cells.text(200), aliases=("street", "service address")),
    Column("city", cells.text(60), aliases=("town",)),
    Column("state", cells.text(20)),
    Column("zip", cells.text(10), aliases=("postal code",)),
    Column("max_kw", _KW, help="The service's highest monthly demand, for settlement."),
    Column("icap_kw", _KW, help="The ICAP tag, in kW."),
    Column("telemetered", cells.flag),
    Column("net_billing", cells.flag),
    Column("budget_plan", cells.flag),
    Column("budget_amount", cells.money, help="The monthly amount under the budget plan."),
    Column("tax_exempt_percent", cells.percent, help="0 to 100; a manufacturer has 95."),
    Column("summary_account", cells.identifier(30), help="Accounts that share this have a summary bill."),
    Column("arrearage_program", cells.day, help="Arrears billed before this day bear no late charge (31-G)."),
    *(
        Column(
            name,
            cells.choice(*VOLTAGES) if name == "voltage" else _TERM_PARSERS[SERVICE_COLUMN_KINDS[name]],
            help=text,
        )
        for name, text in SERVICE_COLUMNS.items()
    ),
    Column("supplier", cells.text(30), help="First load only: a partner id."),
    Column("supplier_account", cells.x12_identifier(30), help="First load only."),
    Column(
        "billing_option", cells.choice("LDC", "DUAL"), help="First load only: LDC (consolidated) or DUAL."
    ),
    Column("bill_code", cells.x12_identifier(30), help="First load only; needed under LDC."),
    Column("supplier_since", cells.boundary_day, help="First load only. Blank: since before any read."),
)

SUPPLY_COLUMNS = ("supplier", "supplier_account", "billing_option", "supplier_since")
