"""A mistake that no supplier has been told of leaves no trace on the wire."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import func, select

from edi_gateway.feeds.feed import batches
from edi_gateway.home.work import Work
from edi_gateway.market.ledger.payments import name_of
from edi_gateway.market.ledger.tables import Payment, RemitLine
from stored import col


@contextmanager
def netting_unsent_lines(work: Work) -> Iterator[None]:
    """Set the 820 lines that the block adds against those still waiting, and keep only the difference.

    Lines of cash are netted within one payment, and others within one kind.
    """
    last = work.rows(select(func.max(col(RemitLine.id))))[0][0] or 0
    yield
    accounts = work.distinct(col(RemitLine.account), col(RemitLine.id) > last)
    lines = list(
        work.among(RemitLine, col(RemitLine.account), accounts, col(RemitLine.remittance_id).is_(None))
    )
    names = {p.id: name_of(p) for p in work.among(Payment, col(Payment.id), [n.payment_id for n in lines])}
    groups: defaultdict[object, list[RemitLine]] = defaultdict(list)
    for line in sorted(lines, key=lambda line: line.id):
        cause = names.get(line.payment_id or "") if line.cash else line.kind
        groups[line.partner, line.account, line.cash, cause, line.direct_payment_id].append(line)
    netted, dropped = [], list[int]()
    for group in groups.values():
        if group[-1].id > last and len({line.amount > 0 for line in group}) == 2:
            total = sum(line.amount for line in group)
            kept = next((line.id for line in reversed(group) if line.amount * total > 0), None)
            netted += [{"id": kept, "amount": total}] if kept else []
            dropped += (line.id for line in group if line.id != kept)
    work.update_all(RemitLine, netted)
    for some in batches(dropped, 5000):
        work.delete(RemitLine, col(RemitLine.id).in_(some))
