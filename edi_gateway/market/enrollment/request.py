"""One request from a supplier, with what is needed to judge it."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

from edi_gateway.exchange.documents import prepare
from edi_gateway.exchange.load_assets import LoadAssets
from edi_gateway.exchange.tables import InboundDocument
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.accounts.cycles import Cycles
from edi_gateway.market.enrollment.notices import send_814
from edi_gateway.market.enrollment.tables import PendingOrder
from edi_gateway.market.suppliers.fees import NewFee
from edi_gateway.market.suppliers.prices import PriceBook
from transactions.documents import Enrollment, EnrollmentItem, Refusal


class Batch:
    """What the requests answered in one transaction share."""

    def __init__(self, work: Work, customers: dict[str, Customer]) -> None:
        self.work = work
        self.customers = customers
        self.fees: list[NewFee] = []  # to be charged with the answers

    @cached_property
    def cycles(self) -> Cycles:
        return Cycles(self.work)

    @cached_property
    def prices(self) -> PriceBook:
        return PriceBook.load(self.work)

    @cached_property
    def load_assets(self) -> LoadAssets:
        return LoadAssets(self.work)

    @cached_property
    def expected_orders(self) -> dict[str, PendingOrder]:
        return {
            order.account: order for order in self.work.all(PendingOrder, PendingOrder.status == "expected")
        }


@dataclass(slots=True)
class Request:
    batch: Batch
    stored: InboundDocument
    document: Enrollment
    item: EnrollmentItem
    notice: date  # the earliest date for which it is two business days' notice
    sent_account: str | None  # `item` has our number, which this may have padded with zeros

    @property
    def work(self) -> Work:
        return self.batch.work

    @property
    def supplier(self) -> str:
        return self.stored.partner

    def answer(self, customer: Customer, item: EnrollmentItem) -> None:
        reference = self.document.reference
        send_814(
            self.work, self.supplier, customer, item, request_reference=reference, answers=self.stored.id
        )

    def refuse(self, reasons: tuple[Refusal, ...]) -> None:
        """814-6. It holds only what the supplier itself sent."""
        work, asked = self.work, replace(self.item, account=self.sent_account)
        item = replace(asked, action="refused", refuses=asked.action, refusals=reasons, services=())
        document = Enrollment(
            reference=work.reference("R"),
            date=work.today,
            request_reference=self.document.reference,
            utility=work.utility,
            supplier=work.partner(self.supplier).party,
            customer_name=self.document.customer_name,
            items=(replace(item, billing_option=None, effective=None, changes=(), actual_read=False),),
        )
        columns = {"account": asked.account, "answers": self.stored.id, "note": " ".join(reasons)}
        work.send(prepare(work, self.supplier, document, **columns))
