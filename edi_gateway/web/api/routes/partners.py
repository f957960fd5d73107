from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from edi_gateway.basics.errors import InputError
from edi_gateway.desk.links import link_to
from edi_gateway.desk.short_820 import Explained, explain_820
from edi_gateway.desk.words import counted
from edi_gateway.exchange import partners
from edi_gateway.exchange.partners import PartnerView, SavedPartner
from edi_gateway.market.enrollment.own_customers import OwnCustomer, own_customer, own_customers
from edi_gateway.market.enrollment.supplier_exit import Returned, return_customers
from edi_gateway.market.suppliers.prices import charges_of
from edi_gateway.market.suppliers.tables import IN_EFFECT, PriceList
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Day, Key, Upload, uploaded
from edi_gateway.web.api.operation import Form, Notice
from edi_gateway.web.api.paging import Cursor, KeyCursor, Limit, Page, cut, newest_first, part_of
from edi_gateway.web.api.replies import Reply
from edi_gateway.web.api.routing import Routes
from partners.profile import STANDARD_OFFER, PartnerProfile, Status

routes = Routes("Partners")


class NewStatus(Body):
    status: Status


class BankApproval(Body):
    bank: Key
    """The account being approved, as `bank_awaiting_approval` shows it."""


class Exit(Body):
    on: Day | None = None
    """One date for all accounts. Default: each account's next read."""


@dataclass(frozen=True)
class Exited:
    accounts: list[Returned]


class _StoredPrices(Reply):
    code: str
    effective: date
    received_at: datetime
    charges: str


@dataclass(frozen=True)
class Price:
    charge: str
    price: Decimal
    period: str | None
    months: list[int]
    block_from: Decimal | None
    block_to: Decimal | None


@dataclass(frozen=True)
class Prices:
    code: str
    effective: date
    received_at: datetime
    prices: list[Price]


@routes.get("/partners")
def list_partners(
    call: Call, status: Status | None = None, limit: Limit = 100, cursor: Cursor = None
) -> Page[PartnerView]:
    """List the partners"""
    found = [each for each in partners.list_partners(call.gateway) if status in (None, each.profile.status)]
    return part_of(found, limit, cursor)


@routes.get("/partners/{partner}", suppliers=True)
def show_partner(call: Call, partner: Key) -> PartnerView:
    """Show a profile, with its bank account masked"""
    return partners.show_partner(call.gateway, partner)


def saved_notice(saved: SavedPartner) -> Notice:
    partner = saved.partner.profile.id
    warnings = [change.warning for change in saved.changes if change.warning]
    changed = f": {counted(len(saved.changes), 'change')}" if saved.outcome == "updated" else ""
    text = " ".join([f"Partner {partner} is {saved.outcome}{changed}.", *warnings])
    return Notice(text[:1000], link_to("partner", partner), "wait" if warnings else "good")


@routes.change("/partners/{partner}", "partner add", method="PUT", role="admin", key="no")
def save_partner(call: Call, partner: Key, profile: PartnerProfile) -> SavedPartner:
    """Add or replace a profile: all of Exhibit B

    A profile without `status` or `bank` keeps the stored one. A different account waits for a second admin.
    """
    if profile.id != partner:
        raise InputError(f"the profile's id is {profile.id}, and the address names {partner}", field="id")
    return _save(call, profile)


@routes.change(
    "/partners",
    "partner add",
    role="admin",
    key="no",
    form=Form(
        "partners",
        "Load the profile",
        saved_notice,
        labels={"file": "Profile", "merge": "Keep everything that the file leaves out"},
        hints={"file": "Its Exhibit B, as a TOML file. A change of bank account waits for a second person."},
        at="",
        placed=True,
    ),
)
def upload_partner(call: Call, file: Upload, merge: bool = False) -> SavedPartner:
    """Add or replace a profile from its TOML file

    With `merge`, a known partner keeps everything that the file leaves out.
    """
    return _save(call, partners.read_profile(call.gateway, *uploaded(file), merge=merge))


def _save(call: Call, profile: PartnerProfile) -> SavedPartner:
    saved = partners.save_profile(call.gateway, profile)
    outcome, view = saved.outcome, saved.partner
    tables = dict.fromkeys(change.key.partition(".")[0] for change in saved.changes if outcome == "updated")
    changed = [name for name in tables if name != "bank"]
    call.noted |= {"partner": profile.id, "outcome": outcome, "changed": changed}
    if profile.bank:
        call.noted |= {"bank": view.bank, "bank_awaiting_approval": view.bank_awaiting_approval}
    return saved


@routes.change(
    "/partners/{partner}/approve-bank",
    "partner approve-bank",
    role="admin",
    form=Form(
        "partner",
        "Approve the change",
        lambda view: f"{view.profile.id} is now paid at {view.bank}.",
        fills=lambda view: {"bank": view.bank_awaiting_approval},
        placed=True,
    ),
)
def approve_bank(call: Call, partner: Key, body: BankApproval) -> PartnerView:
    """Approve a change of bank account that someone else asked for"""
    waiting = partners.show_partner(call.gateway, partner).bank_awaiting_approval
    if waiting and waiting != body.bank:
        raise InputError(f"the account that waits for approval is {waiting}", field="bank")
    return partners.approve_bank(call.gateway, partner)


@routes.change(
    "/partners/{partner}/status",
    "partner status",
    role="admin",
    form=Form(
        "partner",
        "Change its status",
        lambda view: f"The status of {view.profile.id} is now {view.profile.status}.",
    ),
)
def set_partner_status(call: Call, partner: Key, body: NewStatus) -> PartnerView:
    """Set a partner's status, which decides what it may request

    Its customers stay with it.
    """
    return partners.set_status(call.gateway, partner, body.status)


@routes.work_out("/partners/{partner}/exit/preview")
def preview_exit(call: Call, partner: Key, body: Exit) -> Exited:
    """Show whom a supplier's exit would return to standard offer"""
    return Exited(return_customers(call.gateway, partner, body.on, preview=True))


@routes.change(
    "/partners/{partner}/exit",
    "partner exit",
    role="admin",
    form=Form(
        "partner",
        "Return all its customers",
        lambda done: (
            f"It is suspended, with {counted(len(done.accounts), 'account')} returned to standard offer."
        ),
        preview=preview_exit,
    ),
)
def exit_partner(call: Call, partner: Key, body: Exit) -> Exited:
    """Return all of a supplier's customers to standard offer, and suspend it"""
    returned = return_customers(call.gateway, partner, body.on, preview=False)
    call.noted["accounts"] = len(returned)
    return Exited(returned)


@routes.get("/partners/{partner}/customers", suppliers=True)
def list_customers(
    call: Call, partner: Key, limit: Limit = 100, cursor: KeyCursor = None
) -> Page[OwnCustomer]:
    """List a supplier's customers

    Those it serves or is about to, and former ones that still owe it. Balances are only what is owed to it.
    """
    return cut(own_customers(call.gateway, partner, after=cursor or "", limit=limit + 1), limit, "account")


@routes.get("/partners/{partner}/customers/{account}", suppliers=True)
def show_customer(call: Call, partner: Key, account: Key) -> OwnCustomer:
    """Show one of a supplier's customers"""
    return own_customer(call.gateway, partner, account)


@routes.get("/partners/{partner}/why-short", suppliers=True)
def explain_remittance(call: Call, partner: Key, reference: Key | None = None) -> Explained:
    """Explain an 820: what was billed, left unpaid, paid first to the utility and netted, and what waits

    `reference` is its TRN02. Without it, this explains the lines that wait for the next 820.
    """
    return explain_820(call.gateway, partner, reference)


@routes.get("/partners/{partner}/prices", suppliers=True)
def list_prices(
    call: Call, partner: Key, code: Key | None = None, limit: Limit = 100, cursor: Cursor = None
) -> Page[Prices]:
    """List a supplier's price lists, or standard-offer's, newest first

    They are loaded as the `prices` feed. Of two for one code and date, the newer counts.
    """
    if partner != STANDARD_OFFER:
        partners.show_partner(call.gateway, partner)
    page = newest_first(
        call.gateway, PriceList, _StoredPrices, limit, cursor, {"supplier": partner, "code": code}, IN_EFFECT
    )
    return Page([_prices(each) for each in page.items], page.next)


def _prices(stored: _StoredPrices) -> Prices:
    charges = charges_of(stored.charges)
    prices = [Price(c.per, c.rate, c.period, sorted(c.months), c.block_from, c.block_to) for c in charges]
    return Prices(stored.code, stored.effective, stored.received_at, prices)
