from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from edi_gateway.desk.words import dollars
from edi_gateway.market.billing import statements
from edi_gateway.market.ledger import tables
from edi_gateway.market.suppliers import fees
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Key, Line, Money, Month
from edi_gateway.web.api.operation import Form
from edi_gateway.web.api.paging import Cursor, Limit, Page, newest_first
from edi_gateway.web.api.replies import Reply
from edi_gateway.web.api.routing import Routes

routes = Routes("Fees and statements")


class NewFee(Body):
    kind: fees.ServiceKind
    quantity: Money
    """Months of history, hours of work, or dollars quoted or credited."""
    account: Key | None = None
    note: Line | None = None


@dataclass(frozen=True)
class Charged:
    amount: Decimal


class Remittance(Reply):
    partner: str
    reference: str
    dated: date
    cash: bool
    total: Decimal
    ach_trace: str | None
    unpaid: str | None
    owed_back: Decimal | None
    repaid: Decimal | None


@routes.get("/partners/{partner}/statements/{month}", suppliers=True)
def show_statement(call: Call, partner: Key, month: Month) -> statements.Statement:
    """A supplier's month, from opening to closing balance"""
    return statements.statement(call.gateway, partner, month)


@routes.get("/partners/{partner}/fees/{month}", suppliers=True)
def show_fees(call: Call, partner: Key, month: Month) -> fees.FeeStatement:
    """A supplier's fee statement"""
    return fees.fee_statement(call.gateway, partner, month)


@routes.change(
    "/partners/{partner}/fees",
    "charge-fee",
    status=201,
    key="required",
    form=Form(
        "partner", "Charge a fee or credit", lambda fee: f"{dollars(fee.amount)} is on its fee statement."
    ),
)
def charge_fee(call: Call, partner: Key, body: NewFee) -> Charged:
    """Add a charge for manual work, or a credit, to a supplier's fee statement"""
    amount = fees.charge_for_service(call.gateway, partner, body.kind, body.quantity, body.account, body.note)
    return Charged(amount)


@routes.get("/remittances", suppliers=True)
def list_remittances(
    call: Call,
    partner: Key | None = None,
    reference: Key | None = None,
    ach_trace: Key | None = None,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Page[Remittance]:
    """List the 820s, newest first

    Each one's lines are in the document with its `reference`. A payment to a standard-offer provider is
    listed too: its reference starts with SP, and it has no document.
    """
    asked = {"partner": call.whose(partner), "reference": reference, "ach_trace": ach_trace}
    return newest_first(call.gateway, tables.Remittance, Remittance, limit, cursor, asked)
