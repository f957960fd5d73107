"""Exhibit D: a supplier collects past-due charges itself, and the utility credits the account."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from itertools import takewhile

from sqlalchemy import select, text

from edi_gateway.basics.clock import maine_date
from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.basics.money import ZERO, require_money
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.settings import in_force
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customers
from edi_gateway.market.accounts.names import name_matches
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.allocation import oldest_first
from edi_gateway.market.ledger.items import Debt
from edi_gateway.market.ledger.payers import customers_named
from edi_gateway.market.ledger.payments import post_waiting
from edi_gateway.market.ledger.posting import changing_ledger, whole_ledger
from edi_gateway.market.ledger.reversals import cancel_late_charge, credited
from edi_gateway.market.ledger.tables import DirectPayment, Receivable, RemitLine, Remittance
from edi_gateway.pricing import round_cents
from outbound.tables import OutboundDocument, OutboundFile
from stored import col

_BUSINESS_DAYS = 2  # to dispute a credit, and again to correct it
_SHORTFALL = "direct-payment-shortfall"


@dataclass(frozen=True)
class DirectCredit:
    id: int
    partner: str
    account: str
    amount: Decimal
    applied: Decimal
    unapplied: Decimal  # not kept: the supplier refunds it, or reports it again after the next bill
    reported: date
    status: str  # credited, unapplied (none of it), accepted, disputed, upheld, corrected
    deadline: date | None  # for the supplier to dispute it, or for the utility to correct it
    dispute: str | None


def report_direct_payment(
    gateway: Gateway,
    partner: str,
    account: str,
    name: str,
    amount: Decimal,
    reference: str | None = None,
    *,
    by_supplier: bool = False,
) -> DirectCredit:
    """Credit the supplier's own past-due charges, oldest first. A `reference` already reported credits nothing more.

    A supplier that reports it itself learns from the reply of any part that was not applied.
    """
    amount = require_money(amount)
    with gateway.write() as work:
        work.partner(partner)
        ours = (DirectPayment.partner == partner, DirectPayment.reference == reference)
        if reference and (earlier := work.first(DirectPayment, *ours)):
            if (earlier.account, earlier.amount) != (account, amount):
                raise InputError(
                    f"{partner} has reported {reference} already, as {earlier.amount} on account {earlier.account}",
                    field="reference",
                )
            return _view(work, earlier)
        credit = _credit(work, partner, account, name, amount, reference=reference)
        return credit if by_supplier else _flag_shortfall(work, credit)


def _flag_shortfall(work: Work, credit: DirectCredit) -> DirectCredit:
    """The 820 tells only of what was applied."""
    if credit.unapplied:
        cause = (
            f"{credit.partner} collected ${credit.amount:,} on account {credit.account}, but only "
            f"${credit.applied:,} was past due to it; it has not been told of the ${credit.unapplied:,} left over"
        )
        fix = "Tell the supplier to refund that, or to report it again after the next bill. Then close this."
        work.flag(
            Trouble(
                _SHORTFALL,
                str(credit.id),
                cause,
                fix,
                credit.partner,
                credit.account,
                amount=credit.unapplied,
            )
        )
    return credit


def dispute(gateway: Gateway, report_id: int, reason: str) -> DirectCredit:
    """The supplier says a credit is wrong. It has two business days from the 820's delivery."""
    with gateway.write() as work:
        report = find_direct_payment(gateway, report_id)
        if report.status == "accepted":
            raise InputError(
                f"credit {report_id} counts as accepted: the time to dispute it ended on {report.deadline}"
            )
        if report.status == "unapplied":
            raise InputError(f"none of report {report_id} was credited, so there is nothing to dispute")
        if report.status != "credited":
            raise InputError(f"credit {report_id} is already {report.status}")
        work.update(
            DirectPayment,
            DirectPayment.id == report_id,
            status="disputed",
            disputed_at=work.now,
            dispute=reason,
        )
        watch_disputes(gateway)
        return find_direct_payment(gateway, report_id)


def correct(
    gateway: Gateway,
    report_id: int,
    *,
    account: str | None = None,
    name: str | None = None,
    amount: Decimal | None = None,
) -> DirectCredit:
    """Take a credit back and make it again with what was wrong corrected. An amount of 0 only takes it back."""
    with gateway.write() as work:
        report = _report(work, report_id)
        if report.status == "corrected":
            raise InputError(f"credit {report_id} is already corrected")
        if account is None and amount is None:
            raise InputError("a correction needs the right account or the right amount", field="amount")
        taken_back = _take_back(gateway, report)
        _close(work, report_id, "corrected")
        if amount is not None and amount.is_zero():
            new = find_direct_payment(gateway, report_id)
        else:
            right = report.amount if amount is None else require_money(amount)
            account, name = account or report.account, name or report.name
            removed = report.late_charges_removed and account == report.account
            new = _credit(
                work, report.partner, account, name, right, corrects=report_id, late_charges_removed=removed
            )
            if account == report.account:
                taken_back -= min(taken_back, new.applied)
        with changing_ledger(gateway, report.account) as (_, ledger):
            for entry in ledger.entries:
                if entry.direct_payment_id == report_id:
                    ledger.release_reserved(taken_back, ledger.debts[entry.receivable_id or 0].day)
                    break
            ledger.apply_credit()
        return new


def uphold(gateway: Gateway, report_id: int) -> DirectCredit:
    """The dispute was looked into, and the credit was right."""
    with gateway.write() as work:
        if _report(work, report_id).status != "disputed":
            raise InputError(f"credit {report_id} is not disputed")
        _close(work, report_id, "upheld")
        return find_direct_payment(gateway, report_id)


def remove_late_charges(gateway: Gateway, report_id: int, collected: date) -> Decimal:
    """Cancel the late charges billed, since the day the supplier collected it, on the money credited."""
    with gateway.write() as work:
        report = _report(work, report_id)
        if report.late_charges_removed or report.status == "corrected":
            raise InputError(f"credit {report_id} is corrected, or its late charges are removed already")
        reported, total = maine_date(report.reported_at), ZERO
        if collected > reported:
            raise InputError(
                f"it was reported on {reported}, so it was not collected later", field="collected"
            )
        with changing_ledger(gateway, report.account) as (_, ledger):
            for debt in _late_charges(ledger, report, collected):
                percent = in_force(work.settings.late_charge, debt.dated).percent
                share = round_cents(_credited_by(ledger, report_id, debt) * percent / 100)
                total += cancel_late_charge(ledger, debt, share)
            ledger.apply_credit()
        if not total:
            raise InputError(
                f"no late charge was billed on that money from {collected} to {reported}", field="collected"
            )
        work.update(DirectPayment, DirectPayment.id == report_id, late_charges_removed=True)
        return total


def find_direct_payment(gateway: Gateway, report_id: int) -> DirectCredit:
    with gateway.read() as work:
        return _view(work, _report(work, report_id))


def direct_payments(gateway: Gateway, partner: str | None = None, limit: int = 100) -> list[DirectCredit]:
    """The latest reports, newest first."""
    with gateway.read() as work:
        whose = [DirectPayment.partner == work.partner(partner).profile.id] if partner else []
        return [
            _view(work, r)
            for r in work.all(DirectPayment, *whose, order=[col(DirectPayment.id).desc()], limit=limit)
        ]


def watch_disputes(gateway: Gateway) -> int:
    """Keep an exception open on each dispute, saying when its correction is due."""
    with gateway.write() as work:
        disputed = [_view(work, report) for report in work.all(DirectPayment, text("status = 'disputed'"))]
        for credit in disputed:
            when = (
                "was due, and is OVERDUE," if credit.deadline and credit.deadline < work.today else "is due"
            )
            work.flag(
                Trouble(
                    "direct-payment-disputed",
                    str(credit.id),
                    f"{credit.partner} disputes credit {credit.id} of ${credit.applied:,}: {credit.dispute}. "
                    f"The correction {when} by {credit.deadline} (Exhibit D)",
                    "Fix the credit with `exhibit-d correct`, or close the dispute with `exhibit-d uphold`.",
                    partner=credit.partner,
                    account=credit.account,
                )
            )
        return len(disputed)


def _credit(
    work: Work, partner: str, account: str, name: str, amount: Decimal, **columns: object
) -> DirectCredit:
    customer = load_customers(work, [account]).get(account)
    if customer is None or not (
        any(event.supplier == partner for event in customer.timeline.events)
        or work.count(Receivable, Receivable.account == account, Receivable.owner == partner)
    ):
        raise InputError(
            f"{partner} has no customer with account {account}; nothing was credited", field="account"
        )
    if not (named := _its_customers_named(work, customer, partner, name)):
        raise InputError(f"{name!r} is not the name on account {account}; nothing was credited", field="name")
    post_waiting(work, [account], work.today)  # what reached the utility before the report comes before it
    with whole_ledger(work, account) as ledger:
        exactly = customers_named(customer.facts, name, work.today)
        past_due = (
            oldest_first(d for d in ledger.debts_of(day) if d.owner == partner and d.is_past_due(work.today))
            for day in sorted(named, key=lambda day: day not in exactly)
        )
        owed = next(filter(None, past_due), list[Debt]())
        left = applied = min(amount, sum((debt.balance for debt in owed), ZERO))
        facts = {"partner": partner, "account": account, "name": name, "amount": amount, "applied": applied}
        state = {"reported_at": work.now, "status": "credited", "late_charges_removed": False} | columns
        report_id = work.add(DirectPayment, **facts, **state)
        for debt in owed:
            part = min(left, debt.balance)
            ledger.post("direct-payment", "owner", "receivable", part, debt, direct_payment_id=report_id)
            left -= part
    return _view(work, _report(work, report_id))


def _its_customers_named(work: Work, customer: Customer, partner: str, name: str) -> list[date]:
    """The first day of each. A supplier cannot learn by guessing the name of a customer that was never its own."""
    facts = customer.facts
    named = customers_named(facts, name, work.today, name_matches)
    if not facts.newcomers:
        return named
    debts = work.all(Receivable, Receivable.account == customer.number, Receivable.owner == partner)
    owing = {facts.customer_span(debt.customer_day or debt.dated)[0] for debt in debts}
    return [
        day
        for day in named
        if day in owing
        or any(t.start < facts.customer_span(day)[1] for t in customer.timeline.tenures(partner, day))
    ]


def _take_back(gateway: Gateway, report: DirectPayment) -> Decimal:
    total = ZERO
    with changing_ledger(gateway, report.account) as (_, ledger):
        for debt in ledger.debts.values():
            standing = credited(ledger, debt).get(("direct-payment", report.id), ZERO)
            ledger.post("direct-payment", "receivable", "owner", standing, debt, direct_payment_id=report.id)
            total += standing
    return total


def _late_charges(ledger: Ledger, report: DirectPayment, collected: date) -> list[Debt]:
    """Those billed from that day until the credit. An opening balance does not say what its own were on."""
    before = takewhile(lambda entry: entry.direct_payment_id != report.id, ledger.entries)
    return [
        ledger.debts[entry.receivable_id or 0]
        for entry in before
        if entry.kind == "late-charge" and entry.owner == report.partner and entry.posted >= collected
    ]


def _credited_by(ledger: Ledger, report_id: int, late: Debt) -> Decimal:
    """How much of a credit went to charges that bore this late charge."""
    bearing = (
        debt
        for debt in ledger.debts_of(late.day)
        if debt.kind != "late-charge" and debt.is_past_due(late.dated)
    )
    return sum((credited(ledger, debt).get(("direct-payment", report_id), ZERO) for debt in bearing), ZERO)


def _report(work: Work, report_id: int) -> DirectPayment:
    report = work.get(DirectPayment, report_id) if 0 < report_id < 2**31 else None
    if report is None:
        raise NotFoundError(f"there is no direct payment {report_id}")
    return report


def _close(work: Work, report_id: int, status: str) -> None:
    work.update(DirectPayment, DirectPayment.id == report_id, status=status)
    work.clear("direct-payment-disputed", [str(report_id)], status)
    work.clear(_SHORTFALL, [str(report_id)] if status == "corrected" else [], status)


def _view(work: Work, report: DirectPayment) -> DirectCredit:
    status, deadline, calendar = report.status, None, work.calendar
    if status == "disputed" and report.disputed_at:
        deadline = calendar.after(calendar.receipt_day(report.disputed_at), _BUSINESS_DAYS)
    elif status == "credited" and not report.applied:
        status = "unapplied"
    elif status == "credited" and (delivered := _delivered(work, report)):
        deadline = calendar.after(calendar.receipt_day(delivered), _BUSINESS_DAYS)
        if work.today > deadline:
            status = "accepted"  # silence is acceptance
    figures = (report.amount, report.applied, report.amount - report.applied)
    reported = maine_date(report.reported_at)
    return DirectCredit(
        report.id, report.partner, report.account, *figures, reported, status, deadline, report.dispute
    )


def _delivered(work: Work, report: DirectPayment) -> datetime | None:
    """When the 820 that told of a credit reached the supplier."""
    query = (
        select(col(OutboundFile.delivered_at))
        .join(OutboundDocument, col(OutboundDocument.file_id) == OutboundFile.id)
        .join(Remittance, col(Remittance.reference) == OutboundDocument.reference)
        .join(RemitLine, col(RemitLine.remittance_id) == Remittance.id)
        .where(col(RemitLine.direct_payment_id) == report.id, col(OutboundDocument.copy_of).is_(None))
        .order_by(col(RemitLine.id))
    )
    return work.connection.execute(query.limit(1)).scalar()
