"""Correcting one read, fact, price or payment. Each correction is a small numbered load, which can be undone."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.basics.spreadsheet import to_csv
from edi_gateway.feeds.kept import keep_voided
from edi_gateway.home.gateway import Gateway
from edi_gateway.imports.importing import import_feed
from edi_gateway.market.accounts.corrections import note_correction, require_reason
from edi_gateway.market.accounts.customers import load_customer
from edi_gateway.market.accounts.statements import ACCOUNT_BLANKS, SERVICE_BLANKS
from edi_gateway.market.accounts.tables import Account, Service
from edi_gateway.market.ledger.parts import IN_FORCE, returns_of, whole_on
from edi_gateway.market.ledger.payment_corrections import void_payment
from edi_gateway.market.ledger.payments import find_payment, payments_named
from edi_gateway.market.ledger.tables import Payment
from edi_gateway.market.suppliers.prices import PriceBook
from edi_gateway.market.undoing.reads import withdraw_reads
from edi_gateway.market.usage.meters import service_named
from edi_gateway.market.usage.quantities import figures_of, kind_of
from edi_gateway.market.usage.tables import NOT_WITHDRAWN, Read
from edi_gateway.pricing.service import SERVICE_COLUMNS

Row = dict[str, Any]

FACTS = (*ACCOUNT_BLANKS, "meter", *SERVICE_BLANKS, *SERVICE_COLUMNS)
_NOTHING_DIFFERS = "that is what the gateway has already"


@dataclass(frozen=True)
class Corrected:
    load: int
    account: str | None
    notes: list[str]  # what else it did, and the feed's warnings


def enter_read(gateway: Gateway, account: str, meter: str | None, read: Row, reason: str) -> Corrected:
    """`read` has the other columns of the `reads` feed."""
    with gateway.write() as work:
        row = {"account": account, "meter": service_named(load_customer(work, account), meter).meter} | read
        return _load(gateway, "reads", [row], f"Read of meter {row['meter']} entered", reason, account)


def correct_read(gateway: Gateway, number: int, changes: Row, reason: str) -> Corrected:
    """`changes` are columns of the `reads` feed. A read next to a date that moves keeps its kWh, and moves too.

    A correction leaves alone the days that it does not name. So a read that gives up days to no other read,
    or that moves the end of service, is voided and loaded afresh. Undoing the load brings it back.
    """
    with gateway.write() as work:
        read = work.get(Read, number)
        if read is None:
            raise NotFoundError(f"there is no read {number}", field="read")
        if read.status == "replaced":
            raise InputError("this read has been replaced or voided; correct the one that is in effect now")
        row = _row_of(read) | changes
        own = work.all(Read, Read.account == read.account, Read.meter == read.meter, NOT_WITHDRAWN)
        before, after = _neighbors(read, row, own)
        rows = [row]
        rows += [_row_of(before) | {"end": row["start"]}] if before else []
        rows += [_row_of(after) | {"start": row["end"]}] if after else []
        notes = [f"The read next to it now runs from {each['start']} to {each['end']}." for each in rows[1:]]
        gives_up_days = (row["start"] > read.start and not before) or (row["end"] < read.end and not after)
        is_plain, voided = kind_of(read) in ("regular", "history"), []
        if gives_up_days or (row["end"] != read.end and not is_plain):
            if read.remnant:
                raise InputError("this is only what is left of a read; correct the read that overlaps it")
            if len(rows) > 1 and not is_plain:
                raise InputError(f"move one date of a {kind_of(read)} read at a time", field="start")
            corrected = [r for r in own if r.status == "replaced" and not r.remnant]
            voided = [read, *(r for r in corrected if read.start <= r.start and r.end <= read.end)]
            withdraw_reads(work, voided, {})
            row["reason"] = kind_of(read) if len(rows) == 1 else "correction"
        what = f"Read of meter {read.meter} from {read.start} to {read.end} corrected"
        return _load(gateway, "reads", rows, what, reason, read.account, notes, voided=voided)


def _row_of(read: Read) -> Row:
    place = {"account": read.account, "meter": read.meter, "start": read.start, "end": read.end}
    return (
        place
        | figures_of(read)
        | {"estimated": read.estimated, "reason": "correction", "rate": read.fed_rate}
    )


def _neighbors(read: Read, row: Row, own: Collection[Read]) -> tuple[Read | None, Read | None]:
    """The reads before and after it that share a date which moves. History is never mixed with billed days."""
    is_history = kind_of(read) == "history"
    alike = [
        each
        for each in own
        if each.status != "replaced"
        and "off-cycle" not in (kind_of(each), kind_of(read))
        and (kind_of(each) == "history") == is_history
    ]
    return (
        next((each for each in alike if each.end == read.start != row["start"]), None),
        next((each for each in alike if each.start == read.end != row["end"]), None),
    )


def correct_fact(
    gateway: Gateway,
    account: str,
    fact: str,
    value: str | None,
    reason: str,
    *,
    effective: date | None = None,
    meter: str | None = None,
) -> Corrected:
    """`fact` is one of FACTS, and no `value` clears it. Without `effective`, it holds from today."""
    with gateway.write() as work:
        customer = load_customer(work, account)
        state = customer.facts.on(effective or work.today)
        meters = [service.meter for service in state.services]
        if fact not in ACCOUNT_BLANKS and meter not in meters and (meter or len(meters) != 1):
            raise InputError(f"name one of its meters on that day: {', '.join(meters)}", field="meter")
        held = {"name": state.account.name, "cycle": state.account.cycle}
        rows = []
        for service in state.services:
            row: Row = {"account": account, "district": customer.account.district, **held}
            row |= {"meter": service.meter, "rate": service.rate, "effective": effective or work.today}
            is_meant = fact in ACCOUNT_BLANKS or meter in (None, service.meter)
            row[fact] = value if is_meant else _value_of(service, fact)
            rows.append(row | ({"new_customer": False} if fact == "name" else {}))
        what = f"{fact.replace('_', ' ').capitalize()} corrected, from {effective or work.today}"
        return _load(gateway, "accounts", rows, what, reason, account, fields={fact: "value"})


def _value_of(service: Service, fact: str) -> object:
    return (
        getattr(service, fact) if fact in ("meter", *SERVICE_BLANKS) else json.loads(service.terms).get(fact)
    )


def correct_price(
    gateway: Gateway, partner: str, code: str, effective: date, line: int | None, price: Decimal, reason: str
) -> Corrected:
    """`line` counts the prices of that code and date from 1. The rest of their list stays as it is."""
    with gateway.write() as work:
        lists = PriceBook.load(work).of_date(partner, code, effective)
        if not lists:
            raise NotFoundError(f"{partner} has no prices for code {code} from {effective}", field="code")
        charges = lists[-1].charges
        if not 1 <= (line or 1) <= len(charges) or (line is None and len(charges) > 1):
            raise InputError(f"say which price, from 1 to {len(charges)}", field="line")
        rows = [
            {"partner": partner, "code": code, "effective": effective, "charge": each.per}
            | {"price": price if at == (line or 1) else each.rate, "period": each.period}
            | {"months": " ".join(map(str, sorted(each.months))), "reason": "correction"}
            | {"block_from": each.block_from, "block_to": each.block_to}
            for at, each in enumerate(charges, 1)
        ]
        return _load(gateway, "prices", rows, f"Price of {partner}'s code {code} corrected", reason, None)


def correct_payment(
    gateway: Gateway, payment_id: str, amount: Decimal | None, day: date | None, reason: str
) -> Corrected:
    """It is voided, and loaded again under the same id. Undoing the load brings it back."""
    with gateway.write() as work:
        payment = find_payment(work, payment_id)
        if payment.status not in IN_FORCE:
            raise InputError(f"payment {payment_id} was {payment.status}; load the right payment instead")
        if payment.returns or returns_of(work, [payment.id]) or not (whole := whole_on(work, payment)):
            raise InputError(
                f"a payment that was returned or split cannot be corrected; void {payment_id}, and load it again"
            )
        row = {"payment_id": payment_id, "account": whole.account}
        figures = {"date": day or payment.dated, "amount": payment.amount if amount is None else amount}
        if list(figures.values()) == [payment.dated, payment.amount]:
            raise InputError(_NOTHING_DIFFERS)
        void_payment(gateway, payment_id, reason)
        for earlier in payments_named(work, [payment_id]):  # a row that repeats a voided one is not posted
            if earlier.status == "voided" and [earlier.dated, earlier.amount] == list(figures.values()):
                work.update(Payment, Payment.id == earlier.id, status="undone")
        account = whole.account if work.get(Account, whole.account) else None
        what = f"Payment {payment_id} corrected"
        done = _load(gateway, "payments", [row | figures], what, reason, account, voided=[payment])
        payer = {"fed_account": whole.fed_account, "customer_day": whole.customer_day}
        work.update(Payment, Payment.load_id == done.load, **payer)
        return done


def _load(
    gateway: Gateway,
    kind: str,
    rows: Sequence[Row],
    what: str,
    reason: str,
    account: str | None,
    notes: Sequence[str] = (),
    fields: Mapping[str, str] | None = None,
    voided: Sequence[Read | Payment] = (),
) -> Corrected:
    """All the rows or none. `fields` names the input that a column came from, where the two differ."""
    reason, headings = require_reason(reason), list(dict.fromkeys(name for row in rows for name in row))
    content = to_csv(headings, ([row.get(name) for name in headings] for row in rows)).encode()
    with gateway.write() as work:
        done = import_feed(gateway, kind, content, "correction.csv")
        causes = [(each, each.message.partition(": ")[2]) for each in done.problems]
        for problem, cause in causes:
            if problem.severity == "error":
                raise InputError(cause, field=(fields or {}).get(problem.column or "", problem.column))
        if not done.loaded:
            raise InputError(_NOTHING_DIFFERS)
        assert done.load is not None
        if voided:
            keep_voided(work, done.load, voided)
        note_correction(work, [account] if account else [], f"{what}, by load {done.load}", reason)
        warnings = (f"{cause[:1].upper()}{cause[1:]}." for _, cause in causes)
        return Corrected(done.load, account, [*notes, *dict.fromkeys(warnings)])
