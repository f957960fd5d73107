"""What a coordinator does to one charge, and taking back many."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from sqlalchemy import text

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.basics.money import ZERO
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.second_person import require_second_person
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.corrections import note_correction, require_reason
from edi_gateway.market.accounts.customers import load_customer, load_customers
from edi_gateway.market.charges.eligibility import day_of_customer, why_unfit
from edi_gateway.market.charges.entering import STANDING, Asked, Entering, charge_of
from edi_gateway.market.charges.kinds import KINDS, amount_of
from edi_gateway.market.charges.lines import IN_DEFAULT, Lines
from edi_gateway.market.charges.watching import HELD, UNBILLED
from edi_gateway.market.ledger.charge_book import ARREARAGE, IN_EFFECT
from edi_gateway.market.ledger.posting import load_ledgers, save_ledgers
from edi_gateway.market.ledger.tables import UNFINISHED, Charge
from edi_gateway.market.ledger.unsent import netting_unsent_lines
from stored import col

_SAID = ("account", "dated", "kind", "amount", "quantity", "bills", "description")


@dataclass(frozen=True)
class ChargeView:
    id: str
    account: str
    dated: date
    kind: str
    description: str
    amount: Decimal | None  # on each bill, or for each month. An arrearage program has none
    bills: int | None  # None: monthly
    billed: int  # bills or months so far
    end: date | None
    status: str  # held, open, billed, voided or undone
    load: int | None
    repeated: bool = False  # it had been entered already, so nothing more was done

    @property
    def outcome(self) -> str:
        state = {
            "held": "waits for a second person to approve it",
            "open": f"ends on {self.end}" if self.end else "goes on the next bill",
        }.get(self.status, f"is {self.status}")
        again = " It was entered before; to enter a second one, give another description." * self.repeated
        amount = "" if self.amount is None else f" of {self.amount}"
        return f"Charge {self.id}{amount} on account {self.account} {state}.{again}"


def view_of(work: Work, charge: Charge, *, repeated: bool = False) -> ChargeView:
    priced_on = charge.dated if charge.bills else max(charge.dated, work.today)
    amount = None if charge.kind == ARREARAGE else amount_of(charge, work.fees_on(priced_on))
    what = (charge.name, charge.account, charge.dated, charge.kind, charge.description, amount)
    return ChargeView(
        *what, charge.bills, charge.billed, charge.ends, charge.status, charge.load_id, repeated
    )


def difference(stored: Charge, given: Charge) -> str | None:
    """The first column, of those that its giver decides, in which two charges differ."""
    return next((name for name in _SAID if getattr(stored, name) != getattr(given, name)), None)


def list_charges(gateway: Gateway, account: str | None = None) -> list[ChargeView]:
    """An account's, or else all that are open or held."""
    with gateway.read() as work:
        if account:
            load_customer(work, account)
        wanted = Charge.account == account if account else text(UNFINISHED)
        return [view_of(work, each) for each in work.all(Charge, wanted)]


def add_charge(gateway: Gateway, asked: Asked) -> ChargeView:
    """As with an adjustment, one above `billing.adjustment_limit` waits for a second person."""
    with gateway.write() as work:
        charge = charge_of(asked)
        entering = Entering(work, [asked.account], work.settings.billing.adjustment_limit)
        for earlier in entering.standing[asked.account]:
            if not difference(earlier, charge):
                return view_of(work, earlier, repeated=True)
        entering.add(charge)
        entering.save()
        return view_of(work, charge)


def approve_charge(gateway: Gateway, name: str) -> ChargeView:
    with gateway.write() as work:
        charge = _standing(work, name)
        if charge.status == "held":
            require_second_person(
                work, charge.entered_by, charge.entered_on, f"entered charge {name}", "approve it"
            )
            charge.status = "open"
            work.update(Charge, Charge.id == charge.id, status="open")
            work.clear(HELD, [name], f"approved by {gateway.actor}")
        return view_of(work, charge)


def void_charge(gateway: Gateway, name: str, reason: str) -> ChargeView:
    """As if it had never been, whether or not bills have carried it."""
    reason = require_reason(reason)
    with gateway.write() as work:
        if (charge := _find(work, name)).status in STANDING:
            take_back(work, [charge], "voided")
            note_correction(work, [charge.account], f"Charge {name} voided", reason)
        return view_of(work, _find(work, name))


def end_charge(gateway: Gateway, name: str, reason: str, on: date | None = None) -> ChargeView:
    """No bill for a period that starts on or after that day carries it. Any that has is credited."""
    with gateway.write() as work:
        charge, day = _standing(work, name), on or work.today
        if charge.bills == 1:
            raise InputError(f"charge {name} is for one bill, so it has no end; void it instead")
        if day <= charge.dated:
            raise InputError(f"charge {name} only starts on {charge.dated}; void it instead", field="on")
        if day != charge.ends:
            set_ends(work, {charge.id: day})
            note_correction(work, [charge.account], f"Charge {name} ends on {day}", reason)
        return view_of(work, _find(work, name))


def resume_charge(gateway: Gateway, name: str, reason: str) -> ChargeView:
    """Take back its end. It goes on from the next bill."""
    with gateway.write() as work:
        if (charge := _standing(work, name)).ends:
            set_ends(work, {charge.id: None})
            note_correction(work, [charge.account], f"Charge {name} no longer ends on {charge.ends}", reason)
        return view_of(work, _find(work, name))


def post_charge(gateway: Gateway, name: str) -> ChargeView:
    """Put what is left of it on the balance now, for a customer who will have no more bills."""
    with gateway.write() as work:
        stored = _standing(work, name)
        if stored.status == "held":
            raise InputError(f"charge {name} is held; someone else must first approve it")
        if stored.dated > work.today:
            raise InputError(f"charge {name} is dated {stored.dated}, which is still to come")
        post_now(work, stored)
        return view_of(work, _find(work, name))


def post_now(work: Work, stored: Charge) -> None:
    with _changing(work, [stored]) as found:
        for lines, charge in (each for each in found if each[1].status == "open"):
            day = day_of_customer(lines.customer, charge)
            if charge.kind == ARREARAGE:
                lines.forgive(charge, day)
                if not lines.ledger.same_customer(day, work.today) or not _is_served(lines):
                    lines.change(charge, status="billed")
            elif why := why_unfit(work.installation.tariffs, lines.customer, charge, work.today):
                raise InputError(why)
            elif charge.bills is None:
                raise InputError(
                    f"charge {charge.name} is monthly, so only bills can carry it; end it or void it"
                )
            elif charge.ends:
                raise InputError(f"charge {charge.name} ends on {charge.ends}; resume it first, or void it")
            else:
                lines.post(charge, day, charge.dated, charge.bills - charge.billed)
    work.clear(UNBILLED, [stored.name], "it was posted")


def take_back(work: Work, charges: Collection[Charge], status: str) -> Decimal:
    """Say how much that takes off customers' balances, late charges aside."""
    total = ZERO
    if not charges:
        return total
    with _changing(work, charges) as found:
        for lines, charge in found:
            before = lines.ledger.balance()
            for line in lines.book.standing(charge):
                lines.withdraw(charge, line)
            total += before - lines.ledger.balance()
            lines.change(charge, status=status)
            if charge.kind == ARREARAGE:
                lines.past_changed(charge.dated)
    work.flush()
    for kind in (HELD, UNBILLED, IN_DEFAULT):
        work.clear(kind, [charge.name for charge in charges], f"the charge was {status}")
    return total


def take_back_fee(work: Work, account: str, cause: str, day: date) -> list[str]:
    """Void the fee that a supply event brought, and say so."""
    own = (Charge.account == account, Charge.cause == cause, Charge.dated == day)
    fees = work.all(Charge, *own, col(Charge.status).in_(STANDING))
    take_back(work, fees, "voided")
    return [
        f"The ${view_of(work, fee).amount} fee for {KINDS[fee.kind].words.lower()} is voided." for fee in fees
    ]


def set_ends(work: Work, days: Mapping[int, date | None]) -> None:
    """`days` has each charge's new end, by its id."""
    with _changing(work, list(work.among(Charge, col(Charge.id), days))) as found:
        for lines, charge in found:
            day = days[charge.id]
            if charge.kind == ARREARAGE:
                lines.past_changed(min(filter(None, (day, charge.ends)), default=date.max))
            elif day:
                for line in lines.book.standing(charge):
                    if line.start >= day:
                        lines.withdraw(charge, line)
            lines.change(charge, ends=day, end_load_id=work.load if day else None)
            if charge.status in IN_EFFECT and charge.billed != charge.bills:
                lines.change(charge, status="open")
    work.clear(UNBILLED, [charge.name for _, charge in found], "its end has changed")


def _is_served(lines: Lines) -> bool:
    return lines.customer.timeline.on(lines.work.today).in_service


@contextmanager
def _changing(work: Work, charges: Collection[Charge]) -> Iterator[list[tuple[Lines, Charge]]]:
    """The charges as their whole ledgers hold them. Those are restated and saved at the end."""
    accounts, ids = {charge.account for charge in charges}, {charge.id for charge in charges}
    customers, ledgers = load_customers(work, accounts), load_ledgers(work, accounts, whole=accounts)
    every = [Lines(work, customers[account], ledgers[account]) for account in sorted(accounts)]
    with netting_unsent_lines(work):
        yield [(lines, charge) for lines in every for charge in lines.book.charges if charge.id in ids]
        for lines in every:
            lines.restate()
            lines.ledger.apply_credit()
        save_ledgers(work, ledgers.values())


def _find(work: Work, name: str) -> Charge:
    """An id can be used again once its charge is voided, or its load undone."""
    found = work.all(Charge, Charge.name == name)
    if not found:
        raise NotFoundError(f"there is no charge {name}", field="charge_id")
    return next((each for each in found if each.status in STANDING), found[-1])


def _standing(work: Work, name: str) -> Charge:
    if (charge := _find(work, name)).status not in STANDING:
        raise InputError(f"charge {name} was {charge.status}", field="charge_id")
    return charge
