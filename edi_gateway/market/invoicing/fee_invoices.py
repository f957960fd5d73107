"""Each month's invoice for a supplier's fees, with any late charge on voluntary telemetering."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from sqlalchemy import func, select

from edi_gateway.basics.dates import add_months, months_between
from edi_gateway.home.exceptions import is_restore_open
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.settings import in_force
from edi_gateway.home.work import Work
from edi_gateway.market.invoicing.arrears import EQUIPMENT, MONTHLY, Arrears
from edi_gateway.market.invoicing.issuing import Months, invoiced, issue_differences
from edi_gateway.market.invoicing.lines import FEES, LATE_CHARGE, Line
from edi_gateway.market.journal.keeping import FEES_EARNED, SUPPLIER_FEE, balances_before, totals
from edi_gateway.market.journal.tables import JournalEntry
from edi_gateway.market.suppliers.tables import Fee
from stored import col

_UNDER_28_E = (MONTHLY, EQUIPMENT, LATE_CHARGE)


def invoice_fees(gateway: Gateway) -> int:
    """The run's step, for the months that are over. It says how many invoices it issued."""
    if (since := gateway.settings.invoices.fees_from) is None:
        return 0
    with gateway.write() as work:
        if is_restore_open(work):
            return 0
        issued, until = invoiced(work, FEES, since.replace(day=1)), work.today.replace(day=1)
        for key in [key for key in issued if key[1] >= until]:  # the clock has been set back
            del issued[key]
        should_be: Months = defaultdict(list)
        for key, lines in issued.items():
            should_be[key] = [line for line in lines if line.kind != LATE_CHARGE]
        for partner, month in _months_that_differ(work, since, until, should_be):
            should_be[partner, month] = _fee_lines(work, partner, max(month, since), add_months(month, 1))
        for partner in {p for (p, _), own in issued.items() if any(n.kind in _UNDER_28_E for n in own)}:
            arrears = Arrears.load(work, partner)
            for month in months_between(since, until):
                day = add_months(month, 1)
                late = arrears.late_charge(day, in_force(work.settings.late_charge, day).percent)
                should_be[partner, month].append(Line(LATE_CHARGE, late))
        return len(issue_differences(work, FEES, should_be, issued, work.settings.invoices.due_days))


def _months_that_differ(work: Work, since: date, until: date, issued: Months) -> list[tuple[str, date]]:
    """The journal's balances show, at a fixed cost, whether any of a partner's fees are still to be invoiced."""
    if since >= until:
        return []
    left: defaultdict[tuple[str, date], Decimal] = defaultdict(Decimal)
    for key, lines in issued.items():
        left[key] -= sum(line.amount for line in lines)
    before, after = balances_before(work, since), balances_before(work, until)
    in_all = {p: before[p, FEES_EARNED] - after[p, FEES_EARNED] for p in work.partners}
    for (partner, _), amount in left.items():
        in_all[partner] += amount
    if not any(in_all.values()):
        return []
    for heading, amount in totals(work, since, until, JournalEntry.kind == SUPPLIER_FEE).items():
        left[heading.owner, heading.posted.replace(day=1)] += amount
    return [key for key, amount in left.items() if amount]


def _fee_lines(work: Work, partner: str, first: date, after: date) -> list[Line]:
    within = (col(Fee.partner) == partner, col(Fee.dated) >= first, col(Fee.dated) < after)
    query = select(col(Fee.kind), func.sum(col(Fee.amount))).where(*within).group_by(col(Fee.kind))
    return [Line(kind, amount) for kind, amount in work.rows(query)]
