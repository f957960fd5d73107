"""The `prices` feed. The rows of one partner, code and date are a whole list, and stand or fall together."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from edi_gateway.feeds import cells
from edi_gateway.feeds.feed import Counts, Feed, RowError, Undoing
from edi_gateway.feeds.table import Column, Problem, Row, Table, read_table
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.imports.identifiers import damaged, original_of
from edi_gateway.market.billing.price_reach import Audience, Reach, review_bills_reached
from edi_gateway.market.billing.stale import bills_to_change
from edi_gateway.market.suppliers.awards import CLASS_CODES
from edi_gateway.market.suppliers.price_rows import SentList
from edi_gateway.market.suppliers.prices import PriceBook, charges_of, stored_form
from edi_gateway.market.suppliers.submissions import note_undone
from edi_gateway.market.suppliers.tables import IN_EFFECT, PriceList
from edi_gateway.market.usage.quantities import tidy
from edi_gateway.pricing import Charge, PricingError, check_charges
from partners.profile import STANDARD_OFFER
from stored import col

_BLOCK = cells.number(3, Decimal(0), Decimal(10**10))
_STANDARD_CODES = {code.upper(): code for code in CLASS_CODES}
DEAR_KWH = Decimal(2)
_DEAR = "price-implausible"

_COLUMNS = (
    Column("partner", cells.partner_id(30), True, "A partner id, or standard-offer.", "pine", ("supplier",)),
    Column(
        "code",
        cells.x12_identifier(30),
        True,
        "The bill code; for standard offer, as BHD-small.",
        "HOME1",
        ("bill code",),
    ),
    Column("effective", cells.day, True, "", "2022-01-01"),
    Column(
        "charge",
        cells.choice("kwh", "kw", "kvar", "kvarh", "month"),
        True,
        "kwh, kw, kvar, kvarh or month.",
        "kwh",
    ),
    Column("price", cells.dollars(8, Decimal(0), Decimal(10**6)), True, "Dollars for each.", "0.10"),
    Column("period", cells.choice("peak", "shoulder", "offpeak"), help="peak, shoulder or offpeak."),
    Column("months", cells.months, help="A season, as 11 12 1 2."),
    Column("block_from", _BLOCK, help="The block starts above this monthly quantity."),
    Column("block_to", _BLOCK, help="The block ends at this monthly quantity."),
    Column(
        "reason",
        cells.choice("correction"),
        help="correction: it replaces a wrong list, on issued bills too.",
    ),
)

_Key = tuple[str, str, date]


@dataclass(frozen=True)
class PricePreview:
    reach: list[Reach]
    loaded: int
    unchanged: int
    refused: int
    problems: list[Problem]


@dataclass
class Effects:
    """What loading a table did, for a caller that is only rehearsing it."""

    lists: list[SentList] = field(default_factory=list)  # all that are whole, new or not
    new: dict[SentList, tuple[Charge, ...]] = field(default_factory=dict)  # each with the list before it
    reach: list[Reach] = field(default_factory=list)
    billed: set[str] = field(default_factory=set)  # the accounts whose issued bills may change


def preview_prices(gateway: Gateway, content: bytes, name: str) -> PricePreview:
    """What importing a price file now would do. Nothing is stored."""
    table, effects = read_table(content, name, _COLUMNS), Effects()
    with gateway.rehearse() as work:
        counts = load_prices(work, table, effects)
    return PricePreview(effects.reach, *counts, table.refused, table.problems)


def load_prices(work: Work, table: Table, wanted: Effects | None = None) -> Counts:
    broken: list[dict[str, Any]] = []
    table.on_refused = broken.append
    lists: defaultdict[_Key, list[Row]] = defaultdict(list)
    for row in table:
        lists[_key(row.values)].append(row)
    effects, received = wanted or Effects(), work.received_at or work.now
    book, notice = PriceBook.load(work), work.calendar.notice_day(received)
    loaded, unchanged, new = 0, 0, []
    backdated: dict[tuple[str, str], date] = {}  # each code's earliest
    for key, rows in sorted(lists.items()):
        try:
            _check_code(book, *key[:2])
            stored = _whole_list(work, key, rows, broken)
        except RowError as error:
            for row in rows:
                table.refuse(row, error.column, error.cause)
            continue
        correction = "reason" in rows[0].values
        effects.lists.append(sent := SentList(*key[1:], stored))
        if _is_known(table, rows[0], book, key, charges_of(stored)):
            unchanged += len(rows)
            continue
        supplier, code, effective = key
        code = _STANDARD_CODES[code] if supplier == STANDARD_OFFER else rows[0].values["code"]
        effects.new[sent] = book.latest_on(*key)
        made = {"received_at": received, "correction": correction or None, "load_id": work.load}
        work.add(PriceList, supplier=supplier, code=code, effective=effective, charges=stored, **made)
        prices = book.add(*key, notice, charges_of(stored), received, correction=correction)
        is_change = prices.notice != date.min and not correction
        # A change reaches no issued bill, unless its notice ran out while it waited for approval.
        if effective < work.today and (not is_change or prices.notice <= work.today):
            backdated.setdefault((supplier, code), effective)
        if is_change or wanted:
            new.append((supplier, code, effective, rows[0]))
        loaded += len(rows)
        for row in rows:
            if row.values["charge"] == "kwh" and row.values["price"] >= DEAR_KWH:
                table.warn(
                    row,
                    "price",
                    f"${row.values['price'].normalize():f} a kWh: prices are in dollars, not cents",
                )
    for (supplier, code), since in backdated.items():
        effects.billed |= review_bills_reached(work, supplier, code, since)
    _watch_dear_prices(work, book)
    _tell_reach(work, table, book, new, effects.reach)
    return Counts(loaded, unchanged)


def _watch_dear_prices(work: Work, book: PriceBook) -> None:
    fix = "If it was typed in cents, undo its load or load a correction. If it is right, close this."
    troubles = []
    for (supplier, code, effective), charges in book.newest().items():
        if (price := max((each.rate for each in charges if each.per == "kwh"), default=0)) >= DEAR_KWH:
            cause = f"{supplier}'s code {code} charges ${tidy(Decimal(price)):f} a kWh from {effective}"
            partner = None if supplier == STANDARD_OFFER else supplier
            troubles.append(
                Trouble(_DEAR, f"{supplier} {code} {effective} {price}", cause, fix, partner, items=1)
            )
    work.flag_only(_DEAR, troubles, "the price is corrected, or undone")


def _is_known(table: Table, row: Row, book: PriceBook, key: _Key, charges: tuple[Charge, ...]) -> bool:
    standing = [each.charges for each in book.of_date(*key)]
    if "reason" in row.values:
        if not standing:
            table.warn(
                row,
                "reason",
                f"{key[1]} has no list from {key[2]} to correct; this one takes effect, with no notice",
            )
        return set(standing) == {charges}
    if standing[-1:] != [charges] and (*key, charges) in book.corrected:
        table.warn(
            row, "price", "a correction has replaced this list; to bring it back, give the reason correction"
        )
        return True
    return standing[-1:] == [charges]


def _undo(undoing: Undoing) -> None:
    """Later lists of the same dates are loaded again, since what they changed depends on this one."""
    work = undoing.work
    lists = work.all(PriceList, col(PriceList.load_id) >= undoing.load, IN_EFFECT)
    own = {
        (each.supplier, each.code.upper(), each.effective): each
        for each in lists
        if each.load_id == undoing.load
    }
    gone = [each for each in lists if (each.supplier, each.code.upper(), each.effective) in own]
    work.update_all(PriceList, [{"id": each.id, "withdrawn_at": work.now} for each in gone])
    undoing.effects += [
        f"{e.supplier}'s list for {e.code} from {e.effective} is withdrawn." for e in own.values()
    ]
    undoing.load_later_rows(lambda values: _key(values) in own)
    _watch_dear_prices(work, PriceBook.load(work))
    for each in own.values():
        undoing.accounts |= review_bills_reached(work, each.supplier, each.code, each.effective)
    note_undone(work, undoing.load)
    undoing.effects += bills_to_change(work, undoing.accounts)


def _key(values: dict[str, Any]) -> _Key:
    return values["partner"], values["code"].upper(), values["effective"]


def _check_code(book: PriceBook, supplier: str, code: str) -> None:
    if (
        code.isdecimal()
        and code not in (codes := book.codes(supplier))
        and (original := original_of(code, codes))
    ):
        raise RowError("code", damaged("bill code", code, original))


def _whole_list(work: Work, key: _Key, rows: list[Row], broken: list[dict[str, Any]]) -> str:
    supplier, code, effective = key
    if supplier != STANDARD_OFFER and supplier not in work.partners:
        raise RowError("partner", f"there is no partner {supplier!r}; add it first with `partner add`")
    if supplier == STANDARD_OFFER and code not in _STANDARD_CODES:
        raise RowError("code", f"standard offer's codes are {', '.join(_STANDARD_CODES.values())}")
    if len({row.values.get("reason") for row in rows}) > 1:
        raise RowError("reason", f"only some rows of the list for {code} from {effective} say correction")
    for values in broken:
        # A refused row may have lost a part of its key. It spoils the lists it could belong to.
        known: dict[str, Any] = {"partner": supplier, "code": code, "effective": effective} | values
        if values and _key(known) == key:
            raise RowError(
                None, f"another row of the list for {code} from {effective} was rejected; load them together"
            )
    try:
        charges = list(dict.fromkeys(_charge(row.values) for row in rows))
        check_charges(charges)
    except PricingError as error:
        raise RowError(error.field, f"the list for {code} from {effective}: {error}") from None
    return stored_form(charges)


def _charge(values: dict[str, Any]) -> Charge:
    low, high = values.get("block_from"), values.get("block_to")
    return Charge(
        component="supply",
        per=values["charge"],
        rate=values["price"],
        period=values.get("period"),
        months=values.get("months", frozenset()),
        block_from=low and tidy(low),
        block_to=high and tidy(high),
    )


def _tell_reach(
    work: Work, table: Table, book: PriceBook, new: list[tuple[str, str, date, Row]], reach: list[Reach]
) -> None:
    audiences = {supplier: Audience(work, supplier, book) for supplier, *_ in new}
    for supplier, code, effective, row in new:
        found = audiences[supplier].reach(code, effective)
        reach += found
        for why in sorted({each.why_later for each in found if each.why_later}):
            count = sum(each.accounts for each in found if each.why_later == why)
            whom = "1 account" if count == 1 else f"{count} accounts"
            table.warn(
                row,
                "effective",
                f"for {whom} this starts with the next billing period, not {effective}: {why}. "
                "If it corrects a wrong list, the utility can load it with the reason correction",
            )


PRICES = Feed("Suppliers' and standard offer's prices.", _COLUMNS, load_prices, undo=_undo)
