from typing import Annotated, Any, Literal

from pydantic import Field

from edi_gateway.desk.account_reads import ReadView, account_reads
from edi_gateway.desk.links import link_to
from edi_gateway.imports import corrections
from edi_gateway.imports.corrections import FACTS, Corrected
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Day, Id, Key, Kwh, Line, Money, Price, Reasoned
from edi_gateway.web.api.operation import Form, Notice
from edi_gateway.web.api.paging import Cursor, Limit, Page, part_of
from edi_gateway.web.api.routing import Routes

routes = Routes("Taking mistakes back")

_READ_LABELS = {"start": "From", "end": "Read on"}


class _Figures(Reasoned):
    kwh: Kwh | None = None
    kw: Kwh | None = None
    peak_kwh: Kwh | None = None
    shoulder_kwh: Kwh | None = None
    offpeak_kwh: Kwh | None = None
    peak_kw: Kwh | None = None
    shoulder_kw: Kwh | None = None
    offpeak_kw: Kwh | None = None
    coincident_kw: Kwh | None = None
    kvar: Kwh | None = None
    kvarh: Kwh | None = None
    power_factor: Kwh | None = None
    generated_kwh: Kwh | None = None
    estimated: bool | None = None

    def columns(self) -> dict[str, Any]:
        return self.model_dump(exclude={"reason", "meter", "kind"}, exclude_none=True)


class ReadCorrection(_Figures):
    start: Day | None = None
    end: Day | None = None


class NewRead(_Figures):
    meter: Key | None = None
    """Needed if there are several."""
    start: Day
    end: Day
    kind: Literal["regular", "final", "disconnect", "history"] | None = None
    """Without it, regular."""


class FactCorrection(Reasoned):
    fact: Literal[FACTS]  # type: ignore[valid-type]
    """A column of the accounts feed."""
    value: Line | None = None
    """The right value, as the feed would give it. Without it, the fact is cleared."""
    effective: Day | None = None
    """The first day on which it was so. Without it, today. A day in the past can make bills stale."""
    meter: Key | None = None
    """For a fact of one service, if the account has several."""


class PriceCorrection(Reasoned):
    code: Key
    effective: Day
    line: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """Which of the list's prices, counting from 1. Needed if there are several."""
    price: Price
    """The right price, in dollars."""


class PaymentCorrection(Reasoned):
    amount: Money | None = None
    date: Day | None = None


def _loaded(then: str) -> Any:
    def says(done: Corrected) -> Notice:
        text = " ".join([f"That is load {done.load}, which can be undone. {then}", *done.notes[:4]])
        return Notice(text, link_to("account", done.account) if done.account else None)

    return says


def _noted(call: Call, done: Corrected) -> Corrected:
    call.noted["load"] = done.load
    return done


@routes.get("/accounts/{account}/reads")
def list_reads(call: Call, account: Key, limit: Limit = 100, cursor: Cursor = None) -> Page[ReadView]:
    """List an account's reads, latest first, with what became of each"""
    return part_of(account_reads(call.gateway, account), limit, cursor)


def _as_it_is(read: ReadView) -> dict[str, object]:
    figures = {name: f"{value:f}" for name, value in read.figures.items()}
    return {"start": read.start, "end": read.end, "estimated": read.estimated, "kind": read.kind, **figures}


@routes.change(
    "/reads/{read}/correct",
    "read correct",
    key="required",
    form=Form(
        "read",
        "Correct the read",
        _loaded("The next run bills the corrected read."),
        when=lambda read: read.in_effect,
        suggests=_as_it_is,
        labels=_READ_LABELS,
        placed=True,
    ),
)
def correct_read(call: Call, read: Id, body: ReadCorrection) -> Corrected:
    """Correct a read's figures or dates, by a numbered load

    What is left out stays as it is. If a date moves, the read next to it keeps its kWh and moves too.
    """
    return _noted(call, corrections.correct_read(call.gateway, read, body.columns(), body.reason))


@routes.change(
    "/accounts/{account}/enter-read",
    "read enter",
    key="required",
    form=[
        Form("account", "Enter a read", _loaded("The next run takes it."), labels=_READ_LABELS, placed=True),
        Form(
            "read",
            "Enter it again",
            _loaded("The next run takes it."),
            when=lambda read: read.status == "voided",
            fills=lambda read: {"account": read.account, "meter": read.meter},
            suggests=_as_it_is,
            labels=_READ_LABELS,
            placed=True,
        ),
    ],
)
def enter_read(call: Call, account: Key, body: NewRead) -> Corrected:
    """Enter a read that is missing, by a numbered load"""
    read = body.columns() | {"reason": body.kind, "kwh": body.kwh}
    return _noted(call, corrections.enter_read(call.gateway, account, body.meter, read, body.reason))


@routes.change(
    "/accounts/{account}/correct",
    "account correct",
    key="required",
    form=Form(
        "account",
        "Correct a fact",
        _loaded("The next run lists any bill that it changes under Stale bills."),
        labels={"effective": "From", "value": "Right value"},
        hints={"fact": ""},
        placed=True,
    ),
)
def correct_fact(call: Call, account: Key, body: FactCorrection) -> Corrected:
    """Correct one of an account's facts from a date, by a numbered load

    A corrected name is the same customer's. Correct the CIS too, or its next feed brings the old value back.
    """
    where: dict[str, Any] = {"effective": body.effective, "meter": body.meter}
    done = corrections.correct_fact(call.gateway, account, body.fact, body.value, body.reason, **where)
    return _noted(call, done)


@routes.change(
    "/partners/{partner}/prices/correct",
    "price correct",
    key="required",
    form=Form(
        "partner-prices",
        "Correct the price",
        _loaded("The next run lists the bills that it changes under Stale bills."),
        when=lambda price: price is not None,
        fills=lambda price: {"code": price.code, "effective": price.effective, "line": price.line},
        suggests=lambda price: {"price": f"{price.charge.rate:f}"},
        labels={"price": "Right price"},
        hints={"price": "In dollars", "reason": "It is kept in the audit log"},
        at="correct",
        placed=True,
    ),
)
def correct_price(call: Call, partner: Key, body: PriceCorrection) -> Corrected:
    """Correct one price, by a numbered load

    It needs no notice, and reaches bills that have been issued. `partner` may be standard-offer.
    """
    which = (partner, body.code, body.effective, body.line)
    return _noted(call, corrections.correct_price(call.gateway, *which, body.price, body.reason))


@routes.change(
    "/payments/{payment_id:path}/correct",
    "payment correct",
    key="required",
    form=Form(
        "payment",
        "Correct its amount or date",
        lambda done: f"It is loaded again as load {done.load}, which can be undone. The next run posts it.",
        when=lambda payment: payment.status in ("waiting", "suspense", "posted") and not payment.returns,
        suggests=lambda payment: {"amount": payment.amount, "date": payment.dated},
    ),
)
def correct_payment(call: Call, payment_id: Key, body: PaymentCorrection) -> Corrected:
    """Void a payment, and load it again with the right amount or date"""
    return _noted(
        call, corrections.correct_payment(call.gateway, payment_id, body.amount, body.date, body.reason)
    )
