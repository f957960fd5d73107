"""Checking new charges and storing them. The feeds, the commands and the programs all come through here."""

from collections.abc import Collection
from dataclasses import asdict, dataclass
from datetime import date
from decimal import Decimal
from typing import Any, cast

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.basics.money import LARGEST_AMOUNT, ZERO, require_money
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customers, no_such_account
from edi_gateway.market.accounts.timeline import STARTS_SERVICE
from edi_gateway.market.charges.arrearage import why_ineligible
from edi_gateway.market.charges.eligibility import day_meant, day_of_customer, unmet_terms, why_unfit
from edi_gateway.market.charges.kinds import INSTALLED_COST, KINDS, Kind, amount_of
from edi_gateway.market.charges.lines import Lines
from edi_gateway.market.charges.watching import flag_held
from edi_gateway.market.ledger.charge_book import ARREARAGE, IN_EFFECT
from edi_gateway.market.ledger.posting import load_ledgers, whole_ledger
from edi_gateway.market.ledger.tables import Charge
from edi_gateway.store.transaction import record
from stored import col

OUR_IDS = "GW-"
STANDING = (*IN_EFFECT, "held")
MOST_BILLS, LONGEST_DESCRIPTION = 600, 120
_MOST_DAYS_AHEAD = 366


@dataclass(frozen=True)
class Asked:
    """A charge as it was given. What is left out comes from its kind."""

    account: str
    dated: date
    amount: Decimal | None = None
    description: str | None = None
    kind: str | None = None
    quantity: Decimal | None = None
    bills: int | None = None
    monthly: bool | None = None
    ends: date | None = None
    name: str | None = None
    cause: str | None = None


def charge_of(asked: Asked) -> Charge:
    """The columns that its giver decides. It raises `InputError` if they make no sense together."""
    name = asked.kind or ("credit" if (asked.amount or 0) < 0 else "fee")
    if name not in KINDS:
        raise InputError(
            f"there is no kind of charge {name!r}; the kinds are {', '.join(KINDS)}", field="kind"
        )
    kind = KINDS[name]
    words = " ".join((asked.description or kind.words).split())
    if not 0 < len(words) <= LONGEST_DESCRIPTION or not words.isprintable():
        cause = f"give a description for the bill, in plain text of at most {LONGEST_DESCRIPTION} characters"
        raise InputError(cause, field="description")
    amount, bills = _amount(asked, name, kind), _bills(asked, name, kind)
    if asked.ends and bills == 1:
        raise InputError("a charge on one bill has no end; leave that out", field="end")
    if asked.ends and asked.ends <= asked.dated:
        raise InputError(f"it would end on {asked.ends}, but it only starts on {asked.dated}", field="end")
    given = {column: getattr(asked, column) for column in ("name", "account", "dated", "ends", "cause")}
    return record(
        Charge,
        kind=name,
        description=words,
        amount=amount,
        quantity=_quantity(asked, name),
        bills=bills,
        **given,
    )


def _amount(asked: Asked, name: str, kind: Kind) -> Decimal | None:
    if name == ARREARAGE:
        if asked.amount is not None:
            raise InputError("the program works out what it forgives; leave the amount out", field="amount")
        return None
    if asked.amount is None:
        if kind.setting is None:
            raise InputError(f"a charge of the kind {name} needs its amount", field="amount")
        return None
    if asked.amount.is_finite() and asked.amount and (asked.amount < 0) != kind.is_credit:
        sign = (
            "a credit, so its amount is negative" if kind.is_credit else "a fee, so its amount is above zero"
        )
        raise InputError(f"{name} is {sign}, not {asked.amount}", field="amount")
    return require_money(abs(asked.amount)).copy_sign(asked.amount)


def _bills(asked: Asked, name: str, kind: Kind) -> int | None:
    if name == ARREARAGE:
        if asked.bills or asked.monthly:
            raise InputError("the program lasts twelve months; leave out bills and monthly", field="bills")
        return None
    if asked.bills is None:
        return None if (kind.monthly if asked.monthly is None else asked.monthly) else 1
    if asked.monthly:
        raise InputError("give a number of bills, or make it monthly, but not both", field="bills")
    if not 1 <= asked.bills <= MOST_BILLS:
        raise InputError(f"a charge goes on 1 to {MOST_BILLS} bills, not {asked.bills}", field="bills")
    return asked.bills


def _quantity(asked: Asked, name: str) -> Decimal | None:
    unit, quantity = KINDS[name].unit, asked.quantity
    if quantity is None:
        if unit in ("poles", INSTALLED_COST) and asked.amount is None:
            raise InputError(f"{name} needs a quantity, in {unit}", field="quantity")
        return None
    if unit is None:
        raise InputError(f"a charge of the kind {name} has no quantity", field="quantity")
    if unit != INSTALLED_COST and quantity % 1:
        raise InputError(f"{quantity.normalize():f} is no whole number of {unit}", field="quantity")
    return require_money(quantity, "quantity")


class Entering:
    """New charges for some accounts. One whose total is above `limit` is held for a second person."""

    def __init__(self, work: Work, accounts: Collection[str], limit: Decimal = LARGEST_AMOUNT) -> None:
        self._work, self._limit = work, limit
        self.customers = load_customers(work, accounts)
        self.standing = work.grouped(Charge, col(Charge.account), accounts, col(Charge.status).in_(STANDING))
        self.new: list[Charge] = []

    def _check(self, charge: Charge) -> None:
        """It raises `InputError` if the charge cannot be taken."""
        work = self._work
        if (customer := self.customers.get(charge.account)) is None:
            raise NotFoundError(no_such_account(work, charge.account), field="account")
        if (charge.dated - work.today).days > _MOST_DAYS_AHEAD:
            raise InputError(f"{charge.dated} is over a year away", field="date")
        charge.customer_day = (
            charge.dated if charge.cause in STARTS_SERVICE else day_meant(customer, charge.dated, work.today)
        )
        self._check_price(charge)
        if why := self._why_ineligible(customer, charge):
            raise InputError(why, field="kind")

    def add(self, charge: Charge) -> Charge:
        work = self._work
        self._check(charge)
        charge.id = work.numbers.next("charge")
        charge.name = charge.name or f"{OUR_IDS}{charge.id}"
        charge.status = "held" if self._total(charge) > self._limit else "open"
        charge.entered_by, charge.entered_on = work.installation.actor, work.today
        charge.billed, charge.load_id = 0, work.load
        charge.end_load_id = work.load if charge.ends else None
        self.standing[charge.account].append(charge)
        self.new.append(charge)
        return charge

    def save(self) -> None:
        work = self._work
        work.add_all(Charge, [asdict(cast(Any, charge)) for charge in self.new])
        for charge in self.new:
            if charge.status == "held":
                flag_held(work, charge)
            elif charge.kind == ARREARAGE:  # payments since then go to the current bills first
                with whole_ledger(work, charge.account) as ledger:
                    lines = Lines(work, self.customers[charge.account], ledger)
                    lines.past_changed(charge.dated)
                    lines.restate()

    def _total(self, charge: Charge) -> Decimal:
        """Of a monthly one, a year's."""
        if charge.kind == ARREARAGE:
            return ZERO
        return abs(amount_of(charge, self._work.fees_on(charge.dated))) * (charge.bills or 12)

    def _check_price(self, charge: Charge) -> None:
        kind, fees = KINDS[charge.kind], self._work.fees_on(charge.dated)
        if kind.setting is None:
            return
        if not kind.is_priced(fees, charge.dated):
            if charge.amount is None:
                raise InputError(
                    f"{charge.kind} has no price on {charge.dated}: the sheet that we have is of {kind.sheet}; "
                    f"give the amount, or set {kind.setting} in [[fees]]",
                    field="amount",
                )
            return
        price = kind.price(fees, charge.quantity)
        if charge.amount is None:
            if not price:
                raise InputError(f"{charge.kind} comes to 0.00 on {charge.dated}", field="amount")
        elif kind.unit is None or charge.quantity:
            may_be_less = charge.kind == "collection"
            if charge.amount > price or (charge.amount < price and not may_be_less):
                raise InputError(
                    f"{charge.kind} is {'at most ' * may_be_less}{price} on {charge.dated} (Terms and Conditions "
                    f"{kind.clause}), not {charge.amount}; if the fee has changed, set {kind.setting} in [[fees]]",
                    field="amount",
                )

    def _why_ineligible(self, customer: Customer, charge: Charge) -> str | None:
        work, span = self._work, customer.facts.customer_span
        own = span(day_of_customer(customer, charge))
        others = [
            each for each in self.standing[charge.account] if span(day_of_customer(customer, each)) == own
        ]
        why = why_unfit(work.installation.tariffs, customer, charge, charge.dated) or unmet_terms(
            customer, charge, others, work.settings.billing.due_days
        )
        if why or charge.kind != ARREARAGE:
            return why
        if charge.dated > work.today:
            return f"{charge.dated} is still to come; enroll the customer on the day"
        ledger = load_ledgers(work, [charge.account], whole=[charge.account])[charge.account]
        why = why_ineligible(ledger, charge, others)
        return why and f"account {charge.account} is not eligible: {why} (Terms and Conditions 31-G)"


def enter(work: Work, asked: Asked) -> Charge:
    """One charge that the gateway itself has worked out."""
    entering = Entering(work, [asked.account])
    charge = entering.add(charge_of(asked))
    entering.save()
    return charge
