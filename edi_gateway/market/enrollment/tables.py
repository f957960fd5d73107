from datetime import date, datetime

from edi_gateway.store.columns import link, serial
from stored import Stored, column


class PendingOrder(Stored):
    """Exhibit A, Enrollment on Pending Service Orders."""

    __tablename__ = "pending_order"

    id: int = serial()
    account: str = column(foreign_key="account.number", index=True)
    partner: str
    kind: str
    file_date: date  # when the supplier will send the enrollment
    service_date: date
    status: str  # expected, held, activated, cancelled
    request_id: int | None = link()
    reference: str | None
    supplier_account: str | None
    billing_option: str | None
    bill_codes: str | None
    registered_at: datetime
