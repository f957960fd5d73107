"""Which bills carry a charge. Billing calls this as it issues bills, and as it replaces them."""

from collections.abc import Iterable, Sequence
from datetime import date
from functools import partial
from typing import NamedTuple, Protocol

from edi_gateway.basics.business_days import DAY
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.accounts.timeline import STARTS_SERVICE
from edi_gateway.market.charges.eligibility import day_of_customer, why_unfit
from edi_gateway.market.charges.kinds import is_monthly
from edi_gateway.market.charges.lines import Lines
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.charge_book import ARREARAGE, IN_EFFECT
from edi_gateway.market.ledger.items import Debt
from edi_gateway.market.ledger.tables import Charge, ChargeLine
from edi_gateway.pricing.parts import months_in


class Period(Protocol):
    @property
    def start(self) -> date: ...

    @property
    def end(self) -> date: ...


class Replacing(NamedTuple):
    """Some bills that are canceled, and the periods of those that take their place."""

    old: dict[int, Period]  # by bill
    new: Sequence[Period]

    def heir(self, ledger: Ledger, debt: Debt) -> Period | None:
        """The new bill that shows a canceled one's fee: of its customer's, the one with most of that bill's days.

        A new bill replaces those whose days it has or, if there are none, them all.
        """
        if (old := self.old.get(debt.bill_id or 0)) is None:
            return None
        heirs = (
            period
            for period in self.new
            if ledger.same_customer(debt.day, period.start)
            and (_shared(old, period) > 0 or all(_shared(each, period) <= 0 for each in self.old.values()))
        )
        return max(heirs, key=partial(_shared, old), default=None)


def _shared(one: Period, other: Period) -> int:
    """The days that they have in common or, below zero, that lie between them."""
    return (min(one.end, other.end) - max(one.start, other.start)).days


def carry_charges(
    work: Work, customer: Customer, ledger: Ledger, period: Period, only: Sequence[Charge] | None = None
) -> None:
    """Post the lines that a period's bill carries. For a rebill, `only` comes from `prepare_rebills`."""
    lines = Lines(work, customer, ledger)
    for charge in lines.book.charges if only is None else only:
        _carry(lines, charge, period)


def prepare_rebills(
    work: Work, customer: Customer, ledger: Ledger, changes: Iterable[Replacing]
) -> list[list[Charge]]:
    """Take back the lines that no rebill will show, so that their charges wait again. Give each new bill's charges.

    A rebill shows the lines of the bills that it replaces, so only a bill beyond their number takes new ones.
    A monthly charge is billed anew unless each rebill inherits as many months of it as it is for.
    The caller restates the ledger.
    """
    lines, wanted = Lines(work, customer, ledger), list[list[Charge]]()
    for change in changes:
        taken: list[list[Charge]] = [[] for _ in change.new]
        for charge in lines.book.charges:
            own = [
                n for n in lines.book.standing(charge) if ledger.debts[n.receivable_id].bill_id in change.old
            ]
            unwaived = [line for line in own if not _is_waived(ledger, line)]
            lost = [line for line in unwaived if not change.heir(ledger, ledger.debts[line.receivable_id])]
            takers = taken if own and lost == own else taken[len(change.old) :]
            if own and is_monthly(charge):
                months = [_months(period) * _suits(lines, charge, period) for period in change.new]
                anew = own == unwaived and (lost or months != _months_inherited(ledger, own, change))
                lost, takers = (own, taken) if anew else (lost, [])
            for line in lost:
                lines.withdraw(charge, line)
            for each in takers:
                each.append(charge)
        wanted += taken
    return wanted


def _carry(lines: Lines, charge: Charge, period: Period) -> None:
    if charge.status != "open":
        return
    if charge.kind == ARREARAGE:
        if _is_for(lines, charge, period):
            lines.forgive(charge, period.start)
        return
    if _suits(lines, charge, period):
        priced_on = period.end - DAY if is_monthly(charge) else charge.dated
        lines.post(charge, period.start, priced_on, _months(period) if is_monthly(charge) else 1)
    if charge.ends and period.end >= charge.ends:
        lines.change(charge, status="billed")


def _is_for(lines: Lines, charge: Charge, period: Period) -> bool:
    day = day_of_customer(lines.customer, charge)
    return charge.dated <= lines.ledger.today and lines.ledger.same_customer(day, period.start)


def _suits(lines: Lines, charge: Charge, period: Period) -> bool:
    """A monthly charge, and the fee for starting service, go on no bill for days that were all before their date."""
    is_for_its_days = is_monthly(charge) or charge.cause in STARTS_SERVICE
    return (
        charge.status in IN_EFFECT
        and _is_for(lines, charge, period)
        and period.start < (charge.ends or date.max)
        and (period.end > charge.dated or not is_for_its_days)
        and not why_unfit(lines.work.installation.tariffs, lines.customer, charge, period.end - DAY)
    )


def _months(period: Period) -> int:
    return months_in((period.end - period.start).days)


def _months_inherited(ledger: Ledger, own: Sequence[ChargeLine], change: Replacing) -> list[int]:
    """For each new bill."""
    heirs = [(change.heir(ledger, ledger.debts[line.receivable_id]), line.count) for line in own]
    return [sum(count for heir, count in heirs if heir is period) for period in change.new]


def _is_waived(ledger: Ledger, line: ChargeLine) -> bool:
    own = (e for e in ledger.entries if e.receivable_id == line.receivable_id and e.kind == "fee-cancelled")
    return sum(entry.change_to("receivable") for entry in own) < 0
