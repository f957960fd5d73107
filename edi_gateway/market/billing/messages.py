"""What a bill says besides its figures: dated messages, and the form of a residential bill.

Nothing is copied into a bill. A message notes the last bill issued before it was entered and before it was
undone, and so a reprint shows just what the bill first showed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from datetime import date, datetime
from typing import Literal, NamedTuple, get_args

from sqlalchemy import func, select

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.sections.settlement import OPERATORS
from edi_gateway.home.settings import in_force
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.corrections import require_reason
from edi_gateway.market.accounts.timeline import CONSOLIDATED
from edi_gateway.market.billing.content import BillContent
from edi_gateway.market.billing.tables import Bill, BillMessage
from partners.profile import STANDARD_OFFER
from stored import col

Audience = Literal["everyone", "consolidated", "standard-offer"]
MessageClass = Literal["residential", "small", "medium", "large"]

LONGEST_MESSAGE = 2000


@dataclass(frozen=True)
class Wording:
    """A message, and the bills that it is for. `partner`, `district` and `customer_class` narrow its audience."""

    text: str
    start: date
    through: date
    audience: str = "everyone"
    partner: str | None = None
    district: str | None = None
    customer_class: str | None = None

    @property
    def readers(self) -> str:
        return ", ".join(filter(None, (self.audience, self.partner, self.district, self.customer_class)))


@dataclass(frozen=True, kw_only=True)
class Message(Wording):
    id: int
    made_at: datetime
    made_by: str
    undone_at: datetime | None
    undone_by: str | None
    reason: str | None


class Notices(NamedTuple):
    messages: list[str]
    comparison: str  # blank unless the bill is residential
    one_line_rates: frozenset[str]  # those of its rates whose delivery is shown as one line


def add_message(gateway: Gateway, wording: Wording) -> Message:
    """Entering the same message again changes nothing."""
    with gateway.write() as work:
        district = wording.district and wording.district.strip().upper()
        wording = replace(wording, text=" ".join(wording.text.split()), district=district)
        _require_sound(work, wording)
        values = vars(wording)
        for row in work.all(
            BillMessage, BillMessage.start == wording.start, col(BillMessage.undone_at).is_(None)
        ):
            if all(getattr(row, name) == value for name, value in values.items()):
                return _view(row)
        made = {"made_at": work.now, "made_by": gateway.actor, "after_bill": _last_bill(work)}
        return _view(_find(work, work.add(BillMessage, **values, **made)))


def undo_message(gateway: Gateway, message_id: int, reason: str) -> Message:
    """No later bill carries it. Those already issued keep it."""
    reason = require_reason(reason)
    with gateway.write() as work:
        if _find(work, message_id).undone_at:
            raise InputError(f"message {message_id} is already undone", field="message_id")
        undone = {"undone_at": work.now, "undone_by": gateway.actor, "reason": reason}
        work.update(BillMessage, BillMessage.id == message_id, **undone, last_bill=_last_bill(work))
        return _view(_find(work, message_id))


def list_messages(gateway: Gateway) -> list[Message]:
    """Newest first."""
    with gateway.read() as work:
        return [_view(row) for row in reversed(work.all(BillMessage))]


def messages_for(work: Work, bills: Sequence[Bill]) -> list[BillMessage]:
    """All that any of these bills may carry."""
    return work.all(BillMessage, BillMessage.through >= min((b.dated for b in bills), default=date.max))


def notices_on(
    work: Work, bill: Bill, content: BillContent, district: str, messages: Sequence[BillMessage]
) -> Notices:
    codes = {service.rate for service in content.shares[0].services}
    rates = {code: rate for code in codes if (rate := work.installation.tariffs.describe(district, code))}
    residential = frozenset(code for code, rate in rates.items() if rate.residential)
    classes = {rate.customer_class for rate in rates.values()} | ({"residential"} if residential else set())
    form = in_force(work.settings.bill_form, bill.dated)
    texts = [
        each.text
        for each in messages
        if _was_running(each, bill) and _reaches(each, content)
        if each.district in (None, district) and each.customer_class in (None, *classes)
    ]
    return Notices(
        list(dict.fromkeys(texts)),
        form.comparison_notice if residential else "",
        residential if form.delivery_as_one_line else frozenset(),
    )


def _was_running(message: BillMessage, bill: Bill) -> bool:
    on_record = message.after_bill < bill.id and (message.last_bill is None or bill.id <= message.last_bill)
    return on_record and message.start <= bill.dated <= message.through


def _reaches(message: BillMessage, content: BillContent) -> bool:
    """A bill with a switch in its period is in the audience of both its suppliers."""
    shares = [share for share in content.shares if message.partner in (None, share.owner)]
    if message.audience == "consolidated":
        return any(share.billing_option == CONSOLIDATED for share in shares)
    return any(message.audience == "everyone" or share.owner == STANDARD_OFFER for share in shares)


def _require_sound(work: Work, wording: Wording) -> None:
    if not 0 < len(wording.text) <= LONGEST_MESSAGE or not wording.text.isprintable():
        raise InputError(f"a message is plain text of 1 to {LONGEST_MESSAGE:,} characters", field="text")
    if wording.through < wording.start:
        raise InputError(f"its last day, {wording.through}, is before its first", field="through")
    if wording.through < work.today:
        cause = f"its last day, {wording.through}, has passed, and a bill that is issued never changes"
        raise InputError(cause, field="through")
    choices = {
        "audience": get_args(Audience),
        "district": OPERATORS,
        "customer_class": get_args(MessageClass),
    }
    for name, known in choices.items():
        if (value := getattr(wording, name)) not in (None, *known):
            raise InputError(f"{name.replace('_', ' ')} is {value!r}; use {', '.join(known)}", field=name)
    if wording.partner is not None:
        work.partner(wording.partner)
        if wording.audience == "standard-offer":
            raise InputError("a message for standard offer cannot also be for one supplier", field="partner")


def _last_bill(work: Work) -> int:
    return int(work.rows(select(func.max(col(Bill.id))))[0][0] or 0)


def _find(work: Work, message_id: int) -> BillMessage:
    if row := work.get(BillMessage, message_id):
        return row
    raise NotFoundError(f"there is no message {message_id}", field="message_id")


def _view(row: BillMessage) -> Message:
    return Message(**{field.name: getattr(row, field.name) for field in fields(Message)})
