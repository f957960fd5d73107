"""Which new bill takes the place of which canceled one."""

from collections.abc import Collection, Sequence

from edi_gateway.basics.quick import Quick
from edi_gateway.market.billing.aging import Rebill, same_days
from edi_gateway.market.billing.calculation import Draft
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.budget_plan import billing_order
from edi_gateway.market.ledger.items import Debt


class Change(Quick):
    """Some bills to cancel, and those that take their place. Either side may be empty."""

    old: Sequence[Bill]
    new: Sequence[Draft]

    def replaced_by(self, draft: Draft) -> Sequence[Bill]:
        """A new bill replaces those whose days it has or, if there are none, them all."""
        return [bill for bill in self.old if bill.start < draft.end and draft.start < bill.end] or self.old


class NewBill(Quick):
    id: int
    draft: Draft
    replaces: Sequence[Bill]


def charges_of(ledger: Ledger, bill_ids: Collection[int]) -> list[Debt]:
    return sorted(
        (d for d in ledger.debts.values() if d.bill_id in bill_ids and d.kind == "charge"), key=billing_order
    )


def as_rebill(ledger: Ledger, new: NewBill) -> Rebill:
    return Rebill(
        {share.owner: share.charges + share.tax for share in new.draft.content.shares},
        charges_of(ledger, [b.id for b in new.replaces if same_days(b, new.draft.start, new.draft.end)]),
        charges_of(ledger, [b.id for b in new.replaces]),
    )
