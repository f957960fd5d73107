"""Compares what gateways made of a year with each other, and with the slow way."""

from collections import Counter
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from edi_gateway.audit import check
from edi_gateway.market.accounts.customers import load_customer
from edi_gateway.market.ledger.recovered_lines import WAITING
from edi_gateway.market.ledger.tables import RemitLine
from edi_gateway.market.settlement.settling import settle_month
from edi_gateway.market.suppliers.fees import fee_statement
from tests.simulation.year import GO_LIVE, LAST_DAY, SETTLED_MONTHS, STANDARD_OFFER, SUPPLIERS, UTILITY, days
from tests.support.supplier_books import SupplierBooks

CENT, BILL_FEE = 0.01, Decimal("0.27")
OWNERS = (UTILITY, STANDARD_OFFER, *SUPPLIERS)
ROUNDING_MWH = 0.001 * 745  # each hour of a month is rounded
BILLED_MONTHS = ("2022-01", *SETTLED_MONTHS, "2023-01")

# The played suppliers send no 997s, nor repay what they owe back, and nobody settles the days one by one
# or pays the generators.
EXPLAINED_EXCEPTIONS = ("997-overdue", "cash-owed-back", "settlement-at-risk", "generator-payable")


@dataclass(frozen=True)
class Finding:
    account: str | None  # None: it shows only in the district's figures
    what: str


@dataclass(frozen=True)
class Outcome:
    """What a delivery came to."""

    charges: Counter  # by account and owner: usage charges and their tax, less cancels
    fees: Counter  # by account and supplier: for consolidated bills
    loads: Counter  # MWh by month and supplier, and by month, partner and load asset
    supply: Counter  # days, by account and supplier
    balances: Counter  # by account, apart from late charges and write-offs
    late_charges: Counter  # by account, less those canceled
    write_offs: Counter  # by account
    increases: Counter  # by account: what rebills added
    bills: dict  # by account, with those that are canceled
    paid_in_time: set  # accounts with a payment that a write-off had posted ahead of that same day's bill


def outcome_of(delivery):
    market, outcome = delivery.market, Outcome(*(Counter() for _ in range(8)), {}, set())
    for account in delivery.year.accounts:
        shown = market.account(account.number)
        outcome.bills[account.number] = shown.bills
        posted = (
            {e.posted for e in shown.ledger if e.kind == k} for k in ("received", "handed-back", "charge")
        )
        if set.intersection(*posted):
            outcome.paid_in_time.add(account.number)
        for old, new in pairwise(sorted(shown.bills, key=lambda bill: (bill.start, bill.id))):
            outcome.increases[account.number,] += max(new.total - old.total, 0) * bool(old.cancelled)
        for entry in shown.ledger:
            sign = {"charge": 1, "cancel": -1}.get(entry.kind, 0)
            outcome.charges[account.number, entry.owner] += sign * entry.amount
            change = entry.amount * ((entry.debit == "receivable") - (entry.credit == "receivable"))
            outcome.late_charges[account.number,] += change if entry.kind.startswith("late-charge") else 0
            outcome.write_offs[account.number,] -= change if entry.kind == "handed-back" else 0
        outcome.balances[account.number,] += (
            sum(shown.balances.values())
            - outcome.late_charges[account.number,]
            + outcome.write_offs[account.number,]
        )
        with market.gateway.read() as work:
            timeline = load_customer(work, account.number).timeline
        for span in timeline.in_service(GO_LIVE, LAST_DAY):
            outcome.supply[account.number, span.supplier, f"from {span.start}"] = (span.end - span.start).days
    for supplier in SUPPLIERS:
        for month in BILLED_MONTHS:
            for line in fee_statement(market.gateway, supplier, month).lines:
                if line.kind == "consolidated-bill":
                    outcome.fees[line.account, supplier] += line.amount
    for month in SETTLED_MONTHS:
        for load in settle_month(market.gateway, "BHD", month, dry_run=True).loads:
            awarded = (load.load_asset or "").startswith(STANDARD_OFFER)  # see `providers`
            outcome.loads[month, STANDARD_OFFER if awarded else load.partner] += load.mwh
            outcome.loads[month, load.partner, str(load.load_asset)] += load.mwh
    return outcome


def audit_findings(delivery):
    for problem in check(delivery.market.gateway).problems:
        yield Finding(None, f"check on {delivery.market.today}: {problem}")


def loose_ends(delivery):
    """At the end of the year every row is in, every payment is posted, and no exception is open."""
    for message, why in delivery.rejected:
        yield Finding(message.account, f"rejected {message.kind} row of {message.day}: {why}")
    for message in delivery.too_early:
        yield Finding(message.account, f"never taken: {message.rows[0]}")
    for item in delivery.market.exceptions():
        if item.kind not in EXPLAINED_EXCEPTIONS:
            yield Finding(
                item.account, f"open exception {item.kind} of {item.opened_at:%Y-%m-%d}: {item.cause}"
            )
    for account in delivery.year.accounts:
        posted = {entry.payment_id for entry in delivery.market.account(account.number).ledger}
        for payment in account.payments:
            if payment.id not in posted:
                yield Finding(account.number, f"payment {payment.id} is not posted")


def differences(one, other):
    """Two deliveries of one year agree exactly."""
    for name in ("charges", "fees", "loads", "supply", "balances"):
        ours, theirs = getattr(one, name), getattr(other, name)
        for key in sorted({*ours, *theirs}):
            if ours[key] != theirs[key]:
                account = None if name == "loads" else key[0]
                yield Finding(account, f"{name} {' '.join(key)}: {ours[key]} against {theirs[key]}")


def late_charges_caused(true, mistaken):
    """A mistake may spare a customer some. Other days for the same bills can move each owner's rounding.

    Where it has changed a write-off, the customer rightly owes another amount. Where it has billed days or dollars
    early, they keep that age (see "Mistakes" in the manual).
    """
    for key, amount in mistaken.late_charges.items():
        if key[0] in true.paid_in_time:
            continue
        if mistaken.write_offs[key] != true.write_offs[key] or _billed_early(
            true.bills[key[0]], mistaken.bills[key[0]]
        ):
            continue
        if amount > true.late_charges[key] + Decimal("0.10") + Decimal(true.increases[key]) / 100:
            yield Finding(
                key[0], f"late charges of {amount}, and without the mistakes {true.late_charges[key]}"
            )


def _billed_early(true, mistaken):
    """Whether some bill's last day was on no true bill yet."""
    return any(all(own.dated > bill.dated or own.end < bill.end for own in true) for bill in mistaken)


def suppliers_disagreements(delivery):
    """From its X12 alone, each supplier has our balances and our customer list."""
    market, accounts = delivery.market, delivery.year.accounts
    for supplier in SUPPLIERS:
        books = SupplierBooks(
            *(a.number for a in accounts if a.facts[a.first_day].supply.supplier == supplier)
        )
        for document in market.received(supplier):
            books.read(document)
        for account in accounts:
            number = account.number
            with market.gateway.read() as work:
                timeline = load_customer(work, number).timeline
                waiting = work.all(
                    RemitLine, WAITING, RemitLine.account == number, RemitLine.partner == supplier
                )
            theirs = books.balances[number] - sum(line.amount for line in waiting)
            if theirs != (ours := market.account(number).balances.get(supplier, 0)):
                yield Finding(number, f"{supplier} has a balance of {theirs}, and we have {ours}")
            wrong = [
                d
                for d in days(GO_LIVE, LAST_DAY)
                if books.has(number, d) != (timeline.supplier_on(d) == supplier)
            ]
            if wrong:
                yield Finding(number, f"{supplier}'s customer list differs from {wrong[0]} to {wrong[-1]}")


def departures_from_the_truth(outcome, truth):
    """A delivery agrees with the slow way to a cent a line."""
    for number, own in truth.bills.items():
        for owner in OWNERS:
            found, due = outcome.charges[number, owner], sum(bill.charges[owner] for bill in own)
            if abs(float(found) - due) > CENT * sum(bill.lines[owner] for bill in own):
                yield Finding(number, f"charges of {owner}: {found}, and the slow way gives {due:.2f}")
        for supplier in SUPPLIERS:
            found, due = (
                outcome.fees[number, supplier],
                BILL_FEE * sum(supplier in bill.charges for bill in own),
            )
            if found != due:
                yield Finding(number, f"fees of {supplier}: {found}, and the slow way gives {due}")
    for month in SETTLED_MONTHS:
        for supplier in (STANDARD_OFFER, *SUPPLIERS):
            found, due = outcome.loads[month, supplier], truth.loads[month, supplier]
            if abs(float(found) - due) > ROUNDING_MWH:
                yield Finding(
                    None, f"load of {supplier} in {month}: {found}, and the slow way gives {due:.3f}"
                )
