"""Issuing and canceling bills in an account's ledger. `recording` then stores them, in the same commit."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal

from sqlalchemy import select

from edi_gateway.basics.money import ZERO
from edi_gateway.home.settings import in_force
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.accounts.timeline import CONSOLIDATED
from edi_gateway.market.billing.aging import Aged, keep_ages, was_sent_to
from edi_gateway.market.billing.calculation import Draft
from edi_gateway.market.billing.content import BillContent, Share, from_json
from edi_gateway.market.billing.recording import Issue
from edi_gateway.market.billing.replacing import Change, NewBill, as_rebill, charges_of
from edi_gateway.market.billing.stating import settle_and_state
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.charges.carrying import Replacing, carry_charges, prepare_rebills
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.budget_plan import (
    defer,
    defer_on_bill,
    deferred_so_far,
    keep_on_plan,
)
from edi_gateway.market.ledger.items import Debt, is_supplier
from edi_gateway.market.ledger.late_charges import late_charges
from edi_gateway.market.ledger.restating import restate
from edi_gateway.market.ledger.reversals import (
    cancel_charges,
    drop_late_charges,
    settle_replacements,
    standing_late_charge,
)
from edi_gateway.market.ledger.tables import Receivable
from edi_gateway.market.suppliers.fees import NewFee
from stored import col

_BETWEEN_LATE_CHARGES = timedelta(days=15)  # two bills so close together charge for one lateness once
_A_PERIOD = timedelta(days=35)


class Issuer:
    def __init__(self, work: Work, ledgers: Mapping[str, Ledger]) -> None:
        self._work = work
        self.due = work.today + timedelta(days=work.settings.billing.due_days)
        self._late_percent = in_force(work.settings.late_charge, work.today).percent
        self._bill_fee = work.fees_on(work.today).consolidated_bill
        late = {
            d.account for own in ledgers.values() for d in own.debts.values() if d.is_past_due(work.today)
        }
        self._charged_lately = _charged_lately(work, late)
        self._canceled = work.grouped(Bill, col(Bill.account), late, col(Bill.cancelled).is_not(None))

    def settle(self, customer: Customer, ledger: Ledger, changes: Sequence[Change]) -> Issue:
        """Make an account's changes, given in date order. The ledger must be whole if anything is canceled.

        New late charges go on the first bill that follows every cancel and is for days never billed before.
        """
        issue = Issue(customer.number)
        if ledger.newcomers and ledger.whole:
            restate(ledger, customer.facts, self._work.settings)
        corrected = len(changes)
        while corrected and not changes[corrected - 1].old:
            corrected -= 1
        if corrected:
            self._correct(issue, customer, ledger, changes[:corrected])
        charge_lateness = customer.number not in self._charged_lately
        canceled = self._canceled.get(customer.number, ())
        for change in changes[corrected:]:
            for draft in change.new:
                again = bool(canceled) and any(
                    bill.start < draft.end and draft.start < bill.end for bill in canceled
                )
                self._issue(issue, customer, ledger, draft, charge_lateness=charge_lateness and not again)
                charge_lateness &= again
        return issue

    def _issue(
        self, issue: Issue, customer: Customer, ledger: Ledger, draft: Draft, *, charge_lateness: bool
    ) -> None:
        bill_id = self._work.numbers.next("bill")
        content, day, today = draft.content, draft.start, self._work.today
        ledger.apply_credit()  # an opening credit has had no turn yet, and what it covers is not late
        deferred = None if content.budget_amount is None else deferred_so_far(ledger, day, today)
        if charge_lateness and ledger.debts:
            program = (
                ledger.arrears_before(day, today) or customer.facts.customer(day, today).arrearage_program
            )
            for owner, amount in late_charges(
                ledger.debts_of(day), today, self._late_percent, program
            ).items():
                _share_of(content, customer, owner).late_charge = amount
            for share in content.shares:
                ledger.bill(share.owner, "late-charge", share.late_charge, bill_id, self.due, day)
        if ledger.charge_book:
            carry_charges(self._work, customer, ledger, draft)
        fees = self._put_on_bill(ledger, content, bill_id, day) if ledger.debts else ZERO
        if deferred is not None and content.budget_amount is not None:
            unasked = sum((share.total for share in content.shares), fees) - content.budget_amount
            defer(ledger, day, today, unasked)
            deferred += unasked
        for share in content.shares:
            amount = share.charges + share.tax
            ledger.bill(share.owner, "charge", amount, bill_id, self.due, day, deferred=deferred)
        for supplier in _consolidated(content):
            issue.fees.append(self._fee(supplier, customer.number, 1))
        settle_and_state(ledger, [(day, content)])
        issue.new.append(NewBill(bill_id, draft, ()))

    def _correct(self, issue: Issue, customer: Customer, ledger: Ledger, changes: Sequence[Change]) -> None:
        """Cancel every old bill, and then issue the new ones."""
        old = [bill for change in changes for bill in change.old]
        fees: Counter[str] = Counter()
        issue.canceled += [(bill, from_json(bill.content)) for bill in old]
        for _, content in issue.canceled:
            fees.subtract(_consolidated(content))
        old_ids = {bill.id for bill in old}
        since = min([bill.dated for bill in old] + [d.dated for d in charges_of(ledger, old_ids)])
        released = cancel_charges(ledger, old_ids)
        new = [each for change in changes for each in self._charge_again(customer, ledger, change)]
        settle_replacements(ledger, released, [each.id for each in new])
        replacing = [Replacing({bill.id: bill for bill in change.old}, change.new) for change in changes]
        charges = prepare_rebills(self._work, customer, ledger, replacing)
        restate(ledger, customer.facts, self._work.settings, since)
        for each, own in zip(new, charges, strict=True):
            carry_charges(self._work, customer, ledger, each.draft, own)
            self._carry_over(customer, ledger, each, replacing)
            fees.update(_consolidated(each.draft.content))
        drop_late_charges(ledger, old_ids)
        settle_and_state(ledger, [(each.draft.start, each.draft.content) for each in new])
        issue.new += new
        for supplier, count in fees.items():
            issue.fees += [self._fee(supplier, customer.number, 1 if count > 0 else -1)] * abs(count)

    def _charge_again(self, customer: Customer, ledger: Ledger, change: Change) -> list[NewBill]:
        old = {bill.id: bill for bill in change.old}
        for bill in change.old if change.new and change.new[-1].content.budget_amount is not None else ():
            then = customer.facts.customer(bill.start, bill.dated)
            if then.budget_plan and then.budget_amount is not None:
                keep_on_plan(ledger, bill.id, bill.total - then.budget_amount)
        canceled = charges_of(ledger, old)
        left = {debt.id: debt.amount for debt in canceled}
        new = [
            NewBill(self._work.numbers.next("bill"), draft, change.replaced_by(draft)) for draft in change.new
        ]
        for each, parts in zip(new, keep_ages([as_rebill(ledger, each) for each in new], left), strict=True):
            bill_id, day = each.id, each.draft.start
            for owner, amount, like in parts:
                if like and like.due and was_sent_to(customer.facts, old[like.bill_id or 0], day):
                    ledger.bill(
                        owner,
                        "charge",
                        amount,
                        bill_id,
                        like.due,
                        day,
                        dated=like.dated,
                        deferred=like.deferred,
                    )
                elif like:  # a newcomer who may have paid it, but was never asked to
                    ledger.bill(owner, "charge", amount, bill_id, self.due, day, dated=like.dated)
            self._charge_increase(ledger, each, [part for part in parts if not part.like])
        for debt in canceled:
            if debt.deferred is not None and left[debt.id]:
                defer(ledger, debt.day, debt.dated, -left[debt.id])
        for bill in () if new else change.old:  # with no rebill, the plan's amount is no longer asked for
            defer_on_bill(ledger, bill.id, from_json(bill.content).budget_amount or ZERO)
        return new

    def _charge_increase(self, ledger: Ledger, new: NewBill, parts: Sequence[Aged]) -> None:
        day, asked, deferred = new.draft.start, new.draft.content.budget_amount, None
        if asked is not None and parts:  # a rebill does not ask for the plan's amount a second time
            unasked = sum((part.amount for part in parts), ZERO if new.replaces else -asked)
            deferred = deferred_so_far(ledger, day, ledger.today) + unasked
            defer(ledger, day, ledger.today, unasked)
        for owner, amount, _ in parts:
            ledger.bill(owner, "charge", amount, new.id, self.due, day, deferred=deferred)

    def _carry_over(
        self, customer: Customer, ledger: Ledger, new: NewBill, changes: Sequence[Replacing]
    ) -> None:
        """A rebill shows the fees of the bills that it replaces, and the late charges that still stand."""
        content, day = new.draft.content, new.draft.start
        carried = [
            debt
            for debt in ledger.debts_of(day)
            if debt.kind != "charge"
            and any(change.heir(ledger, debt) is new.draft for change in changes)
            and standing_late_charge(ledger, debt)
            and not ledger.withdrew(debt.id)
        ]
        for debt in carried:
            if debt.kind == "late-charge":
                _share_of(content, customer, debt.owner).late_charge += debt.amount
        defer_on_bill(ledger, new.id, self._put_on_bill(ledger, content, new.id, day, carried))

    def _put_on_bill(
        self, ledger: Ledger, content: BillContent, bill_id: int, day: date, carried: Sequence[Debt] = ()
    ) -> Decimal:
        """What is `carried` from a cancelled bill, and any fee that awaits a bill, is in the ledger already.

        Say what the new ones add to a budget plan. Forgiveness adds nothing, as the arrears are outside the plan.
        """
        added, book = ZERO, ledger.charge_book
        for debt in [*carried, *[debt for debt in ledger.debts_of(day) if debt.due is None]]:
            if debt.due is None and not (book and book.forgives(debt.id)):
                added += debt.amount
            ledger.put_on_bill(debt, bill_id, debt.due or self.due)
            if debt.kind != "late-charge":
                content.fees.append((debt.description or debt.kind, debt.amount))
            if debt.kind == "tax":
                content.fee_tax = (content.fee_tax or ZERO) + debt.amount
        return added

    def _fee(self, supplier: str, account: str, sign: int) -> NewFee:
        return NewFee(supplier, self._work.today, "consolidated-bill", sign * self._bill_fee, account)


def _charged_lately(work: Work, late: Collection[str]) -> set[str]:
    """A late charge on a bill that was issued too soon, and then rebilled, counts from the rebill's read."""
    lately, of_kind = work.today - _BETWEEN_LATE_CHARGES, Receivable.kind == "late-charge"
    since = Receivable.dated > lately - _A_PERIOD
    charges = [d for d in work.among(Receivable, col(Receivable.account), late, since, of_kind) if d.bill_id]
    read_lately = select(col(Bill.id)).where(col(Bill.end) > lately, col(Bill.replaces).is_not(None))
    bills = {each for (each,) in work.matching(read_lately, col(Bill.id), [d.bill_id for d in charges])}
    return {d.account for d in charges if d.dated > lately or d.bill_id in bills}


def _consolidated(content: BillContent) -> list[str]:
    """The suppliers that pay the fee of Terms and Conditions 19-B for this bill."""
    return [s.owner for s in content.shares if s.billing_option == CONSOLIDATED and s.services]


def _share_of(content: BillContent, customer: Customer, owner: str) -> Share:
    """A former supplier's share holds its late charge alone."""
    for share in content.shares:
        if share.owner == owner:
            return share
    number = customer.timeline.supplier_account(owner)
    content.shares.append(
        Share(owner, supplier_account=number, billing_option=CONSOLIDATED if is_supplier(owner) else None)
    )
    return content.shares[-1]
