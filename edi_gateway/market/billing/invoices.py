"""A supplier's share of a bill as an 810."""

from datetime import date
from functools import lru_cache
from itertools import chain
from operator import attrgetter

from edi_gateway.exchange.documents import prepare
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.timeline import DUAL
from edi_gateway.market.billing.content import BillContent, Priced, Share
from edi_gateway.market.ledger.references import bill_reference
from edi_gateway.market.usage.quantities import measures
from edi_gateway.pricing import Line
from outbound.outbox import Queued
from transactions.documents import Invoice, InvoiceCharge, InvoiceService

_SUPPLY_KINDS = {"kwh": "energy", "kvarh": "energy", "kw": "demand", "kvar": "demand", "month": "monthly"}
_DELIVERY_KINDS = frozenset({"distribution", "stranded-cost", "transmission", "conservation", "credit"})
_DAYS, _LINES = attrgetter("start", "end"), attrgetter("lines")


def invoice(
    work: Work,
    account: str,
    bill_id: int,
    dated: date,
    content: BillContent,
    share: Share,
    *,
    cancel: bool = False,
) -> Queued:
    """A cancel repeats the original's figures, with their original signs."""
    partner = work.partner(share.owner)
    charged = share.billing_option != DUAL
    # A supplier that had only some of the days is not shown the whole period's usage by way of delivery.
    delivered = content.shares[0].services
    whole_period = [*map(_DAYS, share.services)] == [*map(_DAYS, delivered)]
    shown = delivered if charged and whole_period and partner.profile.x12.delivery_lines else ()
    document = Invoice(
        reference=bill_reference(bill_id, cancel=cancel),
        date=work.today,
        total=share.total,
        final=share.final,
        cancels=bill_reference(bill_id) if cancel else None,
        utility=work.utility,
        supplier=partner.party,
        account=account,
        supplier_account=share.supplier_account,
        billing_option=share.billing_option,
        cycle=content.cycle,
        bill_date=dated,
        balance_before=share.balance_before if charged or share.balance_before else None,
        services=tuple(map(_service, share.services)),
        tax=share.tax if charged and share.services else None,
        account_charges=(_late_charge(share),) if share.late_charge else (),
        delivery=_delivery(*chain.from_iterable(map(_LINES, shown))),
    )
    return prepare(work, share.owner, document, account=account)


def _service(priced: Priced) -> InvoiceService:
    return InvoiceService(
        meter=priced.meter,
        metered=priced.metered,
        rate=priced.rate,
        bill_code=priced.bill_code,
        start=priced.start,
        end=priced.end,
        measures=measures(priced.quantities, estimated=priced.estimated),
        charges=tuple(map(_supply_charge, priced.lines)),
    )


def _late_charge(share: Share) -> InvoiceCharge:
    return InvoiceCharge(kind="late-charge", amount=share.late_charge, description="Late payment charge")


@lru_cache(maxsize=4096)
def _delivery(*lines: Line) -> tuple[InvoiceCharge, ...]:
    return tuple(
        _charge(line.component if line.component in _DELIVERY_KINDS else "other", line, line.description)
        for line in lines
    )


def _supply_charge(line: Line) -> InvoiceCharge:
    return _charge(_SUPPLY_KINDS[line.unit], line, f"{line.description} {_dates(line.start, line.end)}")


@lru_cache(maxsize=256)
def _dates(start: date, end: date) -> str:
    return f"{start:%m/%d} to {end:%m/%d}"


def _charge(kind: str, line: Line, description: str) -> InvoiceCharge:
    unit = line.unit if line.unit in _SUPPLY_KINDS else "each"
    return InvoiceCharge(
        kind=kind,
        amount=line.amount,
        description=description,
        rate=line.rate,
        quantity=line.quantity,
        unit=unit,
    )
