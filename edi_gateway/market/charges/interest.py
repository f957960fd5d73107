"""Interest on deposits (Terms and Conditions 4-E), at the rates that the operator gives."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise

from edi_gateway.basics.errors import InputError
from edi_gateway.basics.money import ZERO
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.settings import DepositInterest, in_force
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.timeline import BEGINNING
from edi_gateway.market.charges.entering import STANDING, Asked, Entering, charge_of
from edi_gateway.market.charges.managing import post_now, take_back
from edi_gateway.market.ledger import adjustments
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.items import HELD_DEPOSIT
from edi_gateway.market.ledger.posting import load_ledgers
from edi_gateway.market.ledger.tables import Charge, Receivable
from edi_gateway.pricing import round_cents
from stored import col

_KIND = "deposit-interest"
_DEPOSITS = ("deposit", HELD_DEPOSIT)
_DAYS_A_YEAR = 365


@dataclass(frozen=True)
class InterestCredited:
    until: date
    accounts: int
    amount: Decimal

    @property
    def outcome(self) -> str:
        return f"Interest up to {self.until}: ${self.amount:,}. Accounts whose next bill shows it: {self.accounts:,}."


def interest(changes: Mapping[date, Decimal], rates: tuple[DepositInterest, ...], until: date) -> Decimal:
    """Simple interest for the days before `until`, from each day's change in what is held."""
    days = {day for day in (*changes, *(rate.effective for rate in rates)) if day < until}
    held = total = ZERO
    for first, after in pairwise([*sorted(days), until]):
        held += changes.get(first, ZERO)
        if held > 0:
            if (percent := in_force(rates, first).percent) is None:
                raise InputError(
                    f"there is no rate of interest for {first}; give one in [[deposit_interest]]"
                )
            total += held * percent * (after - first).days
    return round_cents(total / (100 * _DAYS_A_YEAR))


def credit_interest(gateway: Gateway, until: date | None = None) -> InterestCredited:
    """Credit every deposit with what it has earned, less what it has been credited already."""
    with gateway.write() as work:
        until = until or work.today
        if until > work.today:
            raise InputError(f"{until} is still to come", field="until")
        accounts = work.distinct(col(Receivable.account), col(Receivable.kind).in_(_DEPOSITS))
        made = _credit(work, accounts, until)
        amount = ZERO - sum(charge.amount or ZERO for charge in made)
        return InterestCredited(until, len({charge.account for charge in made}), amount)


def release_deposit(gateway: Gateway, account: str, customer: str | None = None) -> Decimal:
    """Once any rate is given, a deposit comes back with its interest. Say how much was held."""
    with gateway.write() as work:
        held = adjustments.release_deposit(gateway, account, customer)
        if any(rate.percent is not None for rate in work.settings.deposit_interest):
            for charge in _credit(work, [account], work.today):
                post_now(work, charge)
        return held


def void_interest(work: Work, accounts: Collection[str]) -> int:
    """For accounts that did not hold a deposit after all. `credit_interest` then credits what they did earn."""
    standing = (Charge.kind == _KIND, col(Charge.status).in_(STANDING))
    credited = list(work.among(Charge, col(Charge.account), accounts, *standing))
    take_back(work, credited, "voided")
    return len(credited)


def _credit(work: Work, accounts: Collection[str], until: date) -> Sequence[Charge]:
    entering = Entering(work, accounts)
    for account, ledger in sorted(load_ledgers(work, accounts, whole=accounts).items()):
        for day in (BEGINNING, *ledger.newcomers):
            deposits = [debt for debt in ledger.debts_of(day) if debt.kind in _DEPOSITS]
            earned = interest(_changes_in_held(ledger, day), work.settings.deposit_interest, until)
            credited = -sum(
                each.amount or ZERO
                for each in entering.standing[account]
                if each.kind == _KIND and ledger.same_customer(each.customer_day, day)
            )
            if earned > credited:
                words = f"Interest on your deposit, up to {until}"
                charge = entering.add(charge_of(Asked(account, until, credited - earned, words, _KIND)))
                charge.customer_day = deposits[0].day
    entering.save()
    return entering.new


def _changes_in_held(ledger: Ledger, day: date) -> dict[date, Decimal]:
    """A deposit is held from the day it was paid, by a payment that stands, until it is given back."""
    changes: defaultdict[date, Decimal] = defaultdict(Decimal)
    deposits = [debt for debt in ledger.debts_of(day) if debt.kind == "deposit"]
    for (debt_id, payment_id, _), amount in ledger.paid_by(deposits).items():
        changes[max(ledger.debts[debt_id].dated, ledger.credits[payment_id].dated)] += amount
    for entry in ledger.entries_of(day):
        if entry.kind == "deposit-credit":
            changes[entry.posted] -= entry.amount
        elif entry.kind == HELD_DEPOSIT:
            changes[ledger.debts[entry.receivable_id or 0].dated] -= entry.change_to("deposits")
    return changes
