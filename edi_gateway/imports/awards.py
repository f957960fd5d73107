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
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.work import Work
from edi_gateway.imports.prices import DEAR_KWH
from edi_gateway.market.billing.standard_offer.crediting import review_awards
from edi_gateway.market.billing.standard_offer.usage import counted_from, record_earlier_usage
from edi_gateway.market.settlement.resettling import mark_for_resettlement
from edi_gateway.market.suppliers.awards import CLASSES, DEAR_AWARD, NOT_WITHDRAWN, Awards, Provider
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
    changed, unchanged, counted_before = list[_Key](), 0, counted_from(work)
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
    if changed:
        record_earlier_usage(work, counted_before)
        for sentence in _follow_change(work, changed):
            table.warn(by_award[changed[0]][0], None, sentence)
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
    partner = work.partner(provider.partner)
    profile = partner.profile
    if provider.price >= DEAR_KWH:
        table.warn(row, "price", f"${tidy(provider.price):f} a kWh: prices are in dollars, not cents")
    if profile.status != "production":
        table.warn(
            row,
            "partner",
            f"{profile.id}'s status is {profile.status}; it is sent 810s and paid all the same",
        )
    if not partner.record.bank_sealed:
        table.warn(row, "partner", f"{profile.id}'s profile has no bank account, so its payments will wait")
    if district not in profile.districts:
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
    undoing.effects += _follow_change(work, own)


def _follow_change(work: Work, keys: Collection[_Key]) -> list[str]:
    """Mark the bills and settled days that these awards reach, and say what follows."""
    _watch_dear_prices(work)
    latest_first = sorted(keys, key=lambda key: key[2], reverse=True)  # so that the earliest day is kept
    changes = review_awards(work, {f"{district}-{name}": day for district, name, day in latest_first})
    said = [
        f"For bills already issued, the next run credits {partner} ${abs(amount):,} {'more' if amount > 0 else 'less'}."
        for partner, amount in changes.items()
    ]
    for district, since in sorted({district: day for district, _, day in latest_first}.items()):
        said += mark_for_resettlement(work, [district], since)
    return said


def _watch_dear_prices(work: Work) -> None:
    fix = (
        "The provider's payments wait. If the price was typed in cents, undo its load or load the award again. "
        "If it is right, close this."
    )
    troubles = []
    for award in Awards.load(work).all:
        named = _named((award.district, award.customer_class, award.effective))
        for each in (each for each in award.providers if each.price >= DEAR_KWH):
            cause = f"{named} pays {each.partner} ${tidy(each.price):f} a kWh"
            troubles.append(Trouble(DEAR_AWARD, cause, cause, fix, each.partner, items=1))
    work.flag_only(DEAR_AWARD, troubles, "the award is corrected, or undone")


def _key(values: dict[str, Any]) -> _Key:
    return values["district"], values["class"], values["effective"]


def _named(key: _Key) -> str:
    return "the award of {}-{} from {}".format(*key)


AWARDS = Feed(
    "Standard-offer providers' shares of each class, and their prices.", _COLUMNS, _load, undo=_undo
)
