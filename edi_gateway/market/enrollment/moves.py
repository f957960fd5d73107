"""A customer moves from one account to another, and may take its supplier along (EBT Standards)."""

from dataclasses import dataclass
from datetime import date

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.errors import InputError
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customer, save_customers
from edi_gateway.market.accounts.timeline import CONSOLIDATED, OUT_OF_SERVICE, Terms, bill_codes
from edi_gateway.market.charges.entering import Asked, enter
from edi_gateway.market.charges.kinds import TransferFee
from edi_gateway.market.enrollment import rules
from edi_gateway.market.enrollment.bill_codes import meters_support
from edi_gateway.market.enrollment.notices import full_item, send_814, tell_of_losses
from edi_gateway.market.enrollment.pending_orders import cancel_upgrade, orders_for
from edi_gateway.market.suppliers.prices import PriceBook
from partners.profile import STANDARD_OFFER


@dataclass(frozen=True)
class Move:
    old_account: str
    new_account: str
    moved_out: date
    moved_in: date
    supplier: str  # at the new account
    why_not_kept: str | None


def move(
    gateway: Gateway,
    old_account: str,
    new_account: str,
    on: date,
    moves_in: date | None = None,
    fee: TransferFee | None = None,
) -> Move:
    """Close the old account `on` a day. Its supplier gets an 814-5 if it keeps the customer, else an 814-7."""
    moves_in = moves_in or on
    with gateway.write() as work:
        old, new = load_customer(work, old_account), load_customer(work, new_account)
        _require_possible(work, old, new, on, moves_in)
        present = old.timeline.on(on - DAY)
        code = present.bill_code(old.services[0].line)
        terms = present._replace(bill_codes=code and bill_codes(code))
        obstacle = _obstacle(work, old, new, terms, on, moves_in)
        kept = present.supplier != STANDARD_OFFER and obstacle is None
        lost = rules.take_out_of_service(old.timeline, on, "moved-out", other_account=new_account)
        tell_of_losses(work, old, [loss for loss in lost if not (kept and loss == (terms.supplier, on))])
        cancel_upgrade(work, old)
        new.timeline.withdraw_between(moves_in)
        if kept:
            carried = {
                name: getattr(terms, name) for name in ("supplier_account", "billing_option", "bill_codes")
            }
            new.timeline.add(
                moves_in, "moved-in", supplier=terms.supplier, other_account=old_account, **carried
            )
            send_814(work, terms.supplier, new, full_item(new, "moved", moves_in, old_account=old_account))
        else:
            new.timeline.add(moves_in, "moved-in", other_account=old_account)
        save_customers(work, [old, new])
        if fee:
            enter(work, Asked(new_account, moves_in, kind=fee, cause="moved-in"))
        return Move(old_account, new_account, on, moves_in, new.timeline.supplier_on(moves_in), obstacle)


def _require_possible(work: Work, old: Customer, new: Customer, on: date, moves_in: date) -> None:
    if old.number == new.number:
        raise InputError("the new account is the old one", field="new_account")
    if on < work.today:
        raise InputError(f"{on} is past; close the old account and activate the new one instead", field="on")
    if moves_in < on:
        raise InputError(
            "the new account starts before the old one ends; enroll it on its own", field="moves_in"
        )
    if rules.too_far(moves_in, work.today):
        raise InputError(f"{moves_in} is over a year away", field="on" if moves_in == on else "moves_in")
    if not rules.stays_in_service(old.timeline, work.today):
        raise InputError(
            f"account {old.number} is out of service, or is closing already", field="old_account"
        )
    if any(e.start > work.today and e.cause in ("moved-in", *OUT_OF_SERVICE) for e in new.timeline.events):
        raise InputError(f"account {new.number} has a move or a final read to come", field="new_account")
    if new.timeline.suppliers_from(moves_in) or orders_for(work, [new.number]):
        raise InputError(
            f"account {new.number} has a supplier or a pending order of its own", field="new_account"
        )


def _obstacle(work: Work, old: Customer, new: Customer, terms: Terms, on: date, moves_in: date) -> str | None:
    """Why the supplier cannot follow: it takes two business days' notice, no gap and a suitable meter."""
    if terms.supplier == STANDARD_OFFER:
        return None
    profile = work.partner(terms.supplier).profile
    if on < work.calendar.notice_day(work.now):
        return "less than two business days' notice"
    if moves_in > on:
        return "a gap in service"
    if rules.end_foreseen(old.timeline, terms.supplier, on - DAY):
        return f"the customer is already leaving {terms.supplier}"
    if profile.status != "production" or new.account.district not in profile.districts:
        return f"{terms.supplier} may not enroll in {new.account.district}"
    if terms.billing_option == CONSOLIDATED and not meters_support(
        new, terms, PriceBook.load(work), work.installation.tariffs
    ):
        return "the new meter cannot support the bill code"
    return None
