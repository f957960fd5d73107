"""Terms and Conditions 20-C: usage from more than twelve months ago, sent to a supplier as an 867."""

from dataclasses import dataclass
from decimal import Decimal

from edi_gateway.basics.dates import add_months, month_span
from edi_gateway.basics.errors import InputError
from edi_gateway.home.gateway import Gateway
from edi_gateway.market.accounts.customers import load_customer
from edi_gateway.market.accounts.cycles import Cycles
from edi_gateway.market.enrollment.history import latest_reads, own_periods, send_history, usage_services
from edi_gateway.market.suppliers.fees import NewFee, charge_fees
from edi_gateway.market.usage.interval_history import require_cleared


@dataclass(frozen=True)
class HistorySent:
    account: str
    partner: str
    reference: str  # the 867's
    periods: int
    amount: Decimal  # of the fee

    @property
    def outcome(self) -> str:
        return (
            f"867 {self.reference} goes to {self.partner} with the next run. Billing periods: {self.periods}. "
            f"${self.amount:,} is on its fee statement."
        )


def send_older_history(gateway: Gateway, account: str, partner: str, first: str, last: str) -> HistorySent:
    """The present customer's billing periods that were read from one month through another.

    A month is charged for if it has a read, and is more than twelve months before this one.
    """
    start, end = month_span(first)[0], month_span(last)[1]
    with gateway.write() as work:
        customer, recent = load_customer(work, account), add_months(work.today.replace(day=1), -12)
        require_cleared(work, partner, customer)
        if end <= start:
            raise InputError(f"the last month, {last}, is before the first, {first}", field="last")
        if end > add_months(recent, 1):
            raise InputError(
                f"older history ends with {recent:%Y-%m}; a supplier asks for later months with an 814-10",
                field="last",
            )
        reads = latest_reads(work, customer, years=work.today.year - start.year + 2)
        services = own_periods(work, customer, reads, Cycles(work))
        if not (periods := [own for each in services for own in each if start <= own[-1].end < end]):
            raise InputError(
                f"account {account}'s present customer has no read from {first} through {last}", field="first"
            )
        reference = send_history(work, partner, customer, usage_services(customer, periods), reads)
        months = len({own[-1].end.replace(day=1) for own in periods} - {recent})
        amount, note = (
            work.fees_on(work.today).older_history_month * months,
            f"months: {months}, in {reference}",
        )
        charge_fees(work, [NewFee(partner, work.today, "older-history", amount, account, note)])
        return HistorySent(account, partner, reference, len(periods), amount)
