"""Terms and Conditions 28-E: what follows when a supplier does not pay for voluntary telemetering."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import Self

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.money import ZERO
from edi_gateway.home.work import Work
from edi_gateway.market.invoicing.allocation import allocate
from edi_gateway.market.invoicing.issuing import PartnerBooks, books_of
from edi_gateway.market.invoicing.tables import PartnerInvoiceLine
from edi_gateway.pricing import round_cents
from stored import col

MONTHLY, EQUIPMENT = "telemetering", "telemetering-equipment"  # the kinds of fee
IS_TELEMETERING = col(PartnerInvoiceLine.kind).in_((MONTHLY, EQUIPMENT))

_GRACE = timedelta(days=30)


@dataclass(frozen=True)
class Arrears:
    books: PartnerBooks
    charged: dict[int, Decimal]  # for telemetering, by invoice
    monthly: dict[date, Decimal]  # the value of each month's service, for all of the supplier's meters

    @classmethod
    def load(cls, work: Work, partner: str) -> Self:
        books = books_of(work, partner)
        months = {each.id: each.month for each in books.invoices}
        charged, monthly = defaultdict[int, Decimal](Decimal), defaultdict[date, Decimal](Decimal)
        for line in work.among(
            PartnerInvoiceLine, col(PartnerInvoiceLine.invoice_id), months, IS_TELEMETERING
        ):
            charged[line.invoice_id] += line.amount
            if line.kind == MONTHLY:
                monthly[months[line.invoice_id]] += line.amount
        return cls(books, dict(charged), dict(monthly))

    def unpaid(self, through: date, due_before: date) -> Decimal:
        """After the payments received through a day. Within an invoice, they pay for telemetering first.

        A credit memo counts from the start, since what it corrects was never owed.
        """
        invoices = [each for each in self.books.invoices if each.dated <= through or each.amount < 0]
        left = allocate(invoices, (each for each in self.books.payments if each.received <= through))
        return sum(
            (
                max(min(self.charged[each.id] - each.amount, ZERO) + left[each.number], ZERO)
                for each in invoices
                if each.id in self.charged and each.due < due_before
            ),
            ZERO,
        )

    def late_charge(self, day: date, percent: Decimal) -> Decimal:
        """On what is past due as a day begins (4-F)."""
        return round_cents(self.unpaid(day - DAY, day) * percent / 100)

    def in_default_since(self, today: date) -> date | None:
        """Default begins when a month's worth is over 30 days past due, and lasts until nothing is past due."""
        days = {each.due + _GRACE + DAY for each in self.books.invoices if each.id in self.charged}
        since = None
        for day in sorted(d for d in days | {each.received for each in self.books.payments} if d <= today):
            if since is None and ZERO < self.unpaid(day - DAY, day - _GRACE) >= self._one_month(day):
                since = day
            if since and not self.unpaid(day, day):
                since = None
        return since

    def _one_month(self, day: date) -> Decimal:
        """The last month before a day in which the supplier had the service."""
        last = max((month for month in self.monthly if month < day.replace(day=1)), default=None)
        return self.monthly[last] if last else ZERO
