"""What a supplier knows from its X12 alone, read as the supplier guide says."""

from collections import Counter, defaultdict
from datetime import date

from transactions.documents import Enrollment, Invoice, Remittance


class SupplierBooks:
    def __init__(self, *first_customers):
        self.periods = defaultdict(list, {account: [(date.min, date.max)] for account in first_customers})
        self.balances, self.renumbered = Counter(), {}

    def has(self, account, on):
        return any(start <= on < end for start, end in self.periods[account])

    def begin(self, account, on):
        ended = [period for period in self.periods[account] if period[1] == on]
        self.periods[account] = [period for period in self.periods[account] if period not in ended]
        self.periods[account].append((ended[0][0] if ended else on, date.max))

    def end(self, account, on):
        """An end is of the period of supply that it falls in."""
        cut = ((start, on if start <= on < end else end) for start, end in self.periods[account])
        self.periods[account] = [(start, end) for start, end in cut if start < end]

    def read(self, document):
        if isinstance(document, Invoice):
            account = self.renumbered.get(document.account, document.account)
            self.balances[account] += -document.total if document.cancels else document.total
            if document.final and not document.cancels:
                self.end(account, max(service.end for service in document.services))
        elif isinstance(document, Remittance):
            for line in document.lines:
                self.balances[self.renumbered.get(line.account, line.account)] -= line.amount
        elif isinstance(document, Enrollment):
            (item,) = document.items
            self._read_814(item, answers=document.request_reference is not None)

    def _read_814(self, item, answers):
        if item.action == "enroll-accepted":  # a new period, even if the last was to end on that day
            self.periods[item.account].append((item.effective, date.max))
        elif item.action in ("cancel-confirmed", "reinstated"):
            self.begin(item.account, item.effective)
        elif item.action == "drop-confirmed" or (item.action == "customer-left" and not answers):
            self.end(item.account, item.effective)
        elif item.action == "moved":
            self.end(item.old_account, item.effective)
            self.begin(item.account, item.effective)
        elif item.action == "change" and item.old_account:
            self.renumbered = {old: new for old, new in self.renumbered.items() if old != item.account}
            self.renumbered[item.old_account] = item.account
            self.periods[item.account] = self.periods.pop(item.old_account, [])
            self.balances[item.account] += self.balances.pop(item.old_account, 0)
        elif item.action == "change" and answers:  # a pending order is fulfilled, whatever was planned before
            self.periods[item.account] = [p for p in self.periods[item.account] if p[0] < item.effective]
            self.end(item.account, item.effective)
            self.begin(item.account, item.effective)
