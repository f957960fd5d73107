"""Adjusting a balance, waiving a fee and writing off a debt, and reversing any of them.

Each is stored first. One above `billing.adjustment_limit` is posted only when a second person approves it.
"""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from sqlalchemy import text

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.basics.money import ZERO, require_money
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.second_person import require_second_person
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.corrections import note_correction, require_reason
from edi_gateway.market.accounts.customers import load_customer
from edi_gateway.market.accounts.timeline import CONSOLIDATED
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.adjusting import fees_standing, owed_by, post_adjustment, reverse
from edi_gateway.market.ledger.adjustments import day_of
from edi_gateway.market.ledger.payments import post_waiting
from edi_gateway.market.ledger.posting import whole_ledger
from edi_gateway.market.ledger.restating import restate_all
from edi_gateway.market.ledger.tables import Adjustment
from edi_gateway.market.ledger.unsent import netting_unsent_lines
from partners.profile import STANDARD_OFFER, UTILITY
from stored import col

WAITS = "adjustment-waiting"
_WAITING = text("status = 'waiting'")


@dataclass(frozen=True)
class AdjustmentView:
    id: int
    account: str
    kind: str  # adjustment, waiver, write-off or reversal
    owner: str | None  # None: every owner
    amount: Decimal  # what it adds to the balance
    reason: str
    status: str  # waiting, posted, rejected or reversed
    asked_by: str
    asked_on: date
    decided_by: str | None
    reverses: int | None
    repeated: bool  # it had been asked for already, so nothing more was done

    @property
    def outcome(self) -> str:
        state = "waits for a second person to approve it" if self.status == "waiting" else f"is {self.status}"
        said = f"{self.kind.capitalize()} {self.id}, of {self.amount} on account {self.account}, {state}."
        return (
            f"{said} It was entered before; to enter a second one, give another reason."
            if self.repeated
            else said
        )


def adjust(
    gateway: Gateway, account: str, owner: str, amount: Decimal, reason: str, customer: str | None = None
) -> AdjustmentView:
    """Add to what a customer owes an owner. An amount below zero is a credit."""
    amount = require_money(abs(amount)).copy_sign(amount)
    with gateway.write() as work:
        ledger, day = _look(work, account, owner, customer)
        terms = load_customer(work, account).timeline.on(min(day, work.today))
        billed_for = [terms.supplier] if terms.billing_option == CONSOLIDATED else []
        if owner not in (
            UTILITY,
            STANDARD_OFFER,
            *billed_for,
            *(debt.owner for debt in ledger.debts_of(day)),
        ):
            raise InputError(f"{owner} has had no charges on this customer's bills to adjust", field="owner")
        asked = {"kind": "adjustment", "owner": owner, "amount": amount}
        return _repeated(work, ledger, day, reason, asked) or _ask(work, account, day, reason, asked)


def waive_fee(
    gateway: Gateway, account: str, reason: str, charged: date | None = None, customer: str | None = None
) -> AdjustmentView:
    """The latest fee, or the latest of those charged on a day."""
    with gateway.write() as work:
        ledger, day = _look(work, account, UTILITY, customer)
        asked: dict[str, Any] = {"kind": "waiver", "owner": UTILITY}
        fees = [fee for fee in fees_standing(ledger, day) if charged in (None, fee.dated)]
        if not (charged and fees) and (repeated := _repeated(work, ledger, day, reason, asked)):
            return repeated
        if not fees:
            when = f" charged on {charged}" if charged else ""
            raise InputError(f"account {account} has no fee{when} to waive", field="charged")
        asked |= {"amount": -fees[-1].amount, "receivable_id": fees[-1].id}
        return _repeated(work, ledger, day, reason, asked) or _ask(work, account, day, reason, asked)


def write_off(
    gateway: Gateway, account: str, reason: str, owner: str | None = None, customer: str | None = None
) -> AdjustmentView:
    """All that a customer owes an owner, or every owner."""
    with gateway.write() as work:
        load_customer(work, account)
        post_waiting(work, [account], work.today)  # what has been paid is not written off
        ledger, day = _look(work, account, owner, customer)
        asked = {"kind": "write-off", "owner": owner}
        if repeated := _repeated(work, ledger, day, reason, asked):
            return repeated
        owed = sum((debt.balance for debt in owed_by(ledger, day, owner)), ZERO)
        if not owed:
            former = "; for a former customer, give its name" if ledger.newcomers and not customer else ""
            raise InputError(f"account {account} has no debt to {owner or 'any owner'} to write off{former}")
        return _ask(work, account, day, reason, asked | {"amount": -owed})


def reverse_adjustment(gateway: Gateway, number: int, reason: str) -> AdjustmentView:
    with gateway.write() as work:
        row = _find(work, number)
        live = col(Adjustment.status) != "rejected"
        if earlier := work.first(
            Adjustment, Adjustment.account == row.account, Adjustment.reverses == number, live
        ):
            return _view(earlier)
        if row.reverses:
            raise InputError(f"{number} is itself a reversal; enter adjustment {row.reverses} again instead")
        if row.status != "posted":
            raise InputError(f"{row.kind} {number} is {row.status}, so there is nothing to reverse")
        asked = {"kind": "reversal", "owner": row.owner, "amount": -row.amount, "reverses": number}
        return _ask(work, row.account, row.customer_day, reason, asked)


def approve_adjustment(gateway: Gateway, number: int) -> AdjustmentView:
    with gateway.write() as work:
        row = _find(work, number)
        if row.status in ("rejected", "reversed"):
            raise InputError(f"{row.kind} {number} was {row.status}")
        if row.status == "waiting":
            require_second_person(
                work, row.asked_by, row.asked_on, f"asked for this {row.kind}", "approve it"
            )
            _post(work, row, gateway.actor)
            work.clear(WAITS, [str(number)], f"approved by {gateway.actor}")
        return _view(_find(work, number))


def reject_adjustment(gateway: Gateway, number: int) -> AdjustmentView:
    """Whoever asked for it may reject it too."""
    with gateway.write() as work:
        row = _find(work, number)
        if row.status in ("posted", "reversed"):
            raise InputError(f"{row.kind} {number} does not wait: it is {row.status}")
        work.update(
            Adjustment, Adjustment.id == number, _WAITING, status="rejected", decided_by=gateway.actor
        )
        work.clear(WAITS, [str(number)], f"rejected by {gateway.actor}")
        return _view(_find(work, number))


def show_adjustment(gateway: Gateway, number: int) -> AdjustmentView:
    with gateway.read() as work:
        return _view(_find(work, number))


def list_adjustments(gateway: Gateway, account: str | None = None) -> list[AdjustmentView]:
    """An account's, or else all that wait."""
    with gateway.read() as work:
        return list(map(_view, work.all(Adjustment, Adjustment.account == account if account else _WAITING)))


def watch_adjustments(gateway: Gateway) -> int:
    """Keep an exception open on each one that waits."""
    with gateway.write() as work:
        waiting = work.all(Adjustment, _WAITING)
        for row in waiting:
            _flag(work, row)
        return len(waiting)


def _look(work: Work, account: str, owner: str | None, customer: str | None) -> tuple[Ledger, date]:
    """The ledger, only to be read, and a day of the customer."""
    if owner not in (None, UTILITY, STANDARD_OFFER, *work.partners):
        raise InputError(f"{owner!r} is not utility, standard-offer or a partner's id", field="owner")
    with whole_ledger(work, account) as ledger:
        return ledger, day_of(work, ledger, customer)


def _repeated(
    work: Work, ledger: Ledger, day: date, reason: str, asked: dict[str, Any]
) -> AdjustmentView | None:
    """The same request, if it waits or was made today."""
    same = asked | {"reason": require_reason(reason)}
    for row in work.all(Adjustment, Adjustment.account == ledger.account):
        recent = row.status == "waiting" or (
            row.status == "posted" and work.today in (row.asked_on, row.posted)
        )
        if (
            recent
            and ledger.same_customer(row.customer_day, day)
            and all(getattr(row, k) == v for k, v in same.items())
        ):
            return _view(row, repeated=True)
    return None


def _ask(work: Work, account: str, day: date, reason: str, asked: dict[str, Any]) -> AdjustmentView:
    made = {"asked_by": work.installation.actor, "asked_on": work.today, "reason": require_reason(reason)}
    number = work.add(Adjustment, account=account, customer_day=day, status="waiting", **made, **asked)
    row = _find(work, number)
    if abs(row.amount) > work.settings.billing.adjustment_limit:
        _flag(work, row)
    else:
        _post(work, row, None)
    return _view(_find(work, number))


def _post(work: Work, row: Adjustment, approver: str | None) -> None:
    if row.reverses:
        with netting_unsent_lines(work), whole_ledger(work, row.account) as ledger:
            since = reverse(ledger, _find(work, row.reverses))
            restate_all(work, {row.account: ledger}, {row.account: since})
        work.update(Adjustment, Adjustment.id == row.reverses, status="reversed")
    else:
        with whole_ledger(work, row.account) as ledger:
            if waived := post_adjustment(ledger, row):
                restate_all(work, {row.account: ledger}, {row.account: waived})
    made = {"amount": row.amount, "receivable_id": row.receivable_id, "payment_id": row.payment_id}
    work.update(
        Adjustment, Adjustment.id == row.id, status="posted", posted=work.today, decided_by=approver, **made
    )
    asked = f", asked for by {row.asked_by}" if approver else ""
    note_correction(work, [row.account], _describe(row).capitalize() + asked, row.reason)


def _flag(work: Work, row: Adjustment) -> None:
    work.flag(
        Trouble(
            WAITS,
            str(row.id),
            f"{row.asked_by} asks for {_describe(row)}, on account {row.account}: {row.reason}",
            f"Someone else approves it with `adjustment approve {row.id}`. `adjustment reject {row.id}` drops it.",
            account=row.account,
            amount=abs(row.amount),
        )
    )


def _describe(row: Adjustment) -> str:
    change = "more" if row.amount > 0 else "less"
    undoing = f" of number {row.reverses}" if row.reverses else ""
    return f"{row.kind} {row.id}{undoing}: ${abs(row.amount):,} {change} owed to {row.owner or 'all owners'}"


def _find(work: Work, number: int) -> Adjustment:
    row = work.get(Adjustment, number)
    if row is None:
        raise NotFoundError(f"there is no adjustment {number}", field="adjustment_id")
    return row


def _view(row: Adjustment, *, repeated: bool = False) -> AdjustmentView:
    what = (row.id, row.account, row.kind, row.owner, row.amount, row.reason, row.status)
    return AdjustmentView(*what, row.asked_by, row.asked_on, row.decided_by, row.reverses, repeated)
