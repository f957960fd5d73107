"""The `standard-offer` feed. The rows of one district, class and date are a whole award, and stand or fall together."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import asdict
from datetime import date
from decimal import Decimal
from typing import Any

from edi_gateway.feeds import cells
from edi_gateway.feeds.feed import Counts, Feed, RowError, Undoing
from edi_gateway.feeds.parser import Cell, Habits, Parser, ascii_text
from edi_gateway.feeds.table import Column, Row, Table
from edi_gateway.home.work import Work
from edi_gateway.imports.prices import DEAR_KWH
from edi_gateway.market.settlement.resettling import mark_for_resettlement
from edi_gateway.market.suppliers.awards import CLASSES, NOT_WITHDRAWN, Awards, Provider
from edi_gateway.market.suppliers.tables import AwardShare
from edi_gateway.market.usage.quantities import tidy
from partners.profile import DISTRICTS
from stored import col

_KEY = ("district", "class", "effective")
_Key = tuple[str, str, date]
_UP_TO_100 = cells.number(4, 0, 100)


def _read_percent(cell: Cell, habits: Habits) -> Decimal:
    """0.5 is half of one percent: an uncollectible rate is often that small."""
    return _UP_TO_100.read(ascii_text(cell).removesuffix("%") or cell, habits)


_PERCENT = Parser("number", _read_percent)
_COLUMNS = (
    Column("partner", cells.text(30), True, "The provider's partner id.", "pine", ("provider", "supplier")),
    Column("district", cells.choice(*DISTRICTS), True, "BHD or MPD.", "BHD"),
    Column("class", cells.choice(*CLASSES), True, "small, medium or large.", "small"),
    Column("effective", cells.day, True, "The award holds until the class's next.", "2022-01-01"),
    Column("share", _PERCENT, True, "Percent. An award's shares add up to 100.", "100", ("share percent",)),
    Column("price", cells.dollars(8, Decimal(0), Decimal(1000)), True, "Dollars for each kWh.", "0.11"),
    Column("uncollectible_percent", _PERCENT, help="Withheld from what the provider is paid. Blank: none."),
    Column("load_asset", cells.identifier(30), help="Blank: the one in the provider's profile."),
)


def _load(work: Work, table: Table) -> Counts:
    broken: list[dict[str, Any]] = []
    table.on_refused = broken.append
    by_award: defaultdict[_Key, list[Row]] = defaultdict(list)
    for row in table:
        by_award[_key(row.values)].append(row)
    standing = {(a.district, a.customer_class, a.effective): a for a in Awards.load(work).all}
    changed, unchanged = list[_Key](), 0
    for key, rows in sorted(by_award.items()):
        try:
            providers = _whole_award(work, key, rows, broken)
        except RowError as error:
            for row in rows:
                table.refuse(row, error.column, f"{_named(key)} is rejected: {error.cause}")
            continue
        if (earlier := standing.get(key)) and earlier.providers == providers:
            unchanged += len(rows)
            continue
        if earlier:
            table.warn(rows[0], None, f"this replaces {_named(key)} of load {earlier.load}")
        for row in rows:
            _warn(work, table, row)
        award = dict(zip(("district", "customer_class", "effective"), key, strict=True), load_id=work.load)
        work.add_all(AwardShare, [award | asdict(provider) for provider in providers])
        changed.append(key)
    _note_change(work, changed)
    return Counts(sum(len(by_award[key]) for key in changed), unchanged)


def _whole_award(
    work: Work, key: _Key, rows: Sequence[Row], broken: Sequence[dict[str, Any]]
) -> tuple[Provider, ...]:
    # A rejected row may have lost a part of its key. It spoils the awards that it could belong to.
    if any(values and _key(dict(zip(_KEY, key, strict=True)) | values) == key for values in broken):
        raise RowError(None, "another of its rows was rejected; load them together")
    providers = sorted({_provider(row.values) for row in rows}, key=lambda each: each.partner)
    rows_of = Counter(each.partner for each in providers)
    for each in providers:
        if each.partner not in work.partners:
            raise RowError(
                "partner", f"there is no partner {each.partner!r}; add it first with `partner add`"
            )
        if rows_of[each.partner] > 1:
            raise RowError("partner", f"{each.partner} has rows that differ; give each provider one row")
        if not each.percent:
            raise RowError("share", f"{each.partner}'s share is 0%; leave its row out")
        if not each.price:
            raise RowError("price", f"{each.partner}'s price is 0; give the price that it bid")
    if (total := sum(each.percent for each in providers)) != 100:
        shares = ", ".join(f"{each.partner} {tidy(each.percent):f}%" for each in providers)
        raise RowError("share", f"its shares add up to {tidy(Decimal(total)):f}%, not 100% ({shares})")
    return tuple(providers)


def _provider(values: dict[str, Any]) -> Provider:
    withheld = values.get("uncollectible_percent", Decimal(0))
    return Provider(
        values["partner"].lower(), values["share"], values["price"], withheld, values.get("load_asset")
    )


def _warn(work: Work, table: Table, row: Row) -> None:
    provider, district = _provider(row.values), row.values["district"]
    if provider.price >= DEAR_KWH:
        table.warn(row, "price", f"${tidy(provider.price):f} a kWh: prices are in dollars, not cents")
    if district not in work.partner(provider.partner).profile.districts:
        table.warn(row, "district", f"{provider.partner}'s profile does not list {district}")


def _undo(undoing: Undoing) -> None:
    """Later awards of the same dates are loaded again, since one of them may have repeated this one."""
    work = undoing.work
    rows = work.all(AwardShare, col(AwardShare.load_id) >= undoing.load, NOT_WITHDRAWN)
    keys = {row.id: (row.district, row.customer_class, row.effective) for row in rows}
    own = {keys[row.id] for row in rows if row.load_id == undoing.load}
    work.update_all(
        AwardShare, [{"id": n, "withdrawn_at": work.now} for n, key in keys.items() if key in own]
    )
    undoing.effects += [f"Withdrawn: {_named(key)}." for key in sorted(own)]
    undoing.load_later_rows(lambda values: _key(values) in own)
    undoing.effects += _note_change(work, own)


def _note_change(work: Work, keys: Collection[_Key]) -> list[str]:
    """Say what follows from it."""
    return [
        sentence
        for district in sorted({key[0] for key in keys})
        for sentence in mark_for_resettlement(work, [district], min(k[2] for k in keys if k[0] == district))
    ]


def _key(values: dict[str, Any]) -> _Key:
    return values["district"], values["class"], values["effective"]


def _named(key: _Key) -> str:
    return "the award of {}-{} from {}".format(*key)


AWARDS = Feed(
    "Standard-offer providers' shares of each class, and their prices.", _COLUMNS, _load, undo=_undo
)
