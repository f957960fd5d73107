"""What a supplier's customers owe it today, by how late it is."""

from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from typing import Any

from sqlalchemy import func, select

from edi_gateway.basics.money import ZERO
from edi_gateway.home.work import Work
from edi_gateway.market.ledger.posting import OWED
from edi_gateway.market.ledger.tables import Receivable

_FEWEST_DAYS_LATE = {
    "Over 90 days late": 91,
    "61 to 90 days late": 61,
    "31 to 60 days late": 31,
    "1 to 30 days late": 1,
}
_NOT_DUE = "Not yet due"


@dataclass(frozen=True)
class Aging:
    by_age: dict[str, Decimal]  # youngest first

    @property
    def owed(self) -> Decimal:
        return sum(self.by_age.values(), ZERO)

    @property
    def past_due(self) -> Decimal:
        return self.owed - self.by_age[_NOT_DUE]


def aging_of(work: Work, owner: str) -> Aging:
    debt: Any = Receivable
    by_age = dict.fromkeys([_NOT_DUE, *reversed(_FEWEST_DAYS_LATE)], ZERO)
    query = select(debt.due, func.sum(debt.balance)).where(OWED, debt.owner == owner).group_by(debt.due)
    for due, amount in work.rows(query):
        late = (work.today - due) // timedelta(days=1) if due else 0
        by_age[next((age for age, days in _FEWEST_DAYS_LATE.items() if late >= days), _NOT_DUE)] += amount
    return Aging(by_age)
