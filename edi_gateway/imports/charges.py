"""The `charges` feed, and `rec-proceeds`, whose rows become charges too. They store; the next bill carries them."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from edi_gateway.basics.errors import InputError
from edi_gateway.basics.shares import apportion
from edi_gateway.feeds import cells
from edi_gateway.feeds.feed import Counts, Feed, Undoing, batches
from edi_gateway.feeds.table import Column, Row, Table
from edi_gateway.home.work import Work
from edi_gateway.market.charges.entering import (
    LONGEST_DESCRIPTION,
    MOST_BILLS,
    OUR_IDS,
    STANDING,
    Asked,
    Entering,
    charge_of,
)
from edi_gateway.market.charges.kinds import KINDS
from edi_gateway.market.charges.managing import difference, set_ends, take_back
from edi_gateway.market.ledger.tables import Charge
from stored import col

_ACCOUNT = Column("account", cells.identifier(30), True, "The utility's number.", "0100001", ("acct",))
_COLUMNS = (
    Column("charge_id", cells.identifier(40), True, "The CIS's id. It is billed once.", "C-0001"),
    _ACCOUNT,
    Column("date", cells.day_of_event, True, "No bill before this day carries it.", "2022-04-01"),
    Column(
        "amount",
        cells.money,
        help="On each bill. Negative is a credit. A fee of the Terms may leave it blank.",
        example="25.00",
    ),
    Column(
        "description",
        cells.text(LONGEST_DESCRIPTION),
        help="As the bill shows it. A named kind has its own.",
        example="Meter test",
    ),
    Column(
        "kind", cells.choice(*KINDS), help="`charge kinds` lists them. By default an untaxed fee or credit."
    ),
    Column("bills", cells.integer(1, MOST_BILLS), help="How many bills carry it; 1 by default."),
    Column("monthly", cells.flag, help="Yes: every month, until it ends."),
    Column("quantity", cells.number(2, 0), help="Meters, poles or installed cost, as its kind says."),
    Column("end", cells.boundary_day, help="No period that starts on or after this day bears it."),
)
_REC_COLUMNS = (
    Column("sale_id", cells.identifier(20), True, "The rows of one sale are all its shares.", "2022"),
    Column("date", cells.day_of_event, True, "No bill before this day carries the credits.", "2022-04-01"),
    Column("proceeds", cells.money, True, "Of the whole sale, less the aggregator's fee.", "1200.00"),
    _ACCOUNT,
    Column("kwh", cells.number(3, 0), True, "What this participant's facility produced.", "8500"),
)
_COLUMN_OF = {"dated": "date"}

Given = list[tuple[Row, Charge]]


class _Loader:
    """Takes some rows' charges: each is new, repeats one that is stored, or gives that one its end."""

    def __init__(self, work: Work, table: Table, given: Given) -> None:
        self._work, self._table = work, table
        self._stored = work.grouped(Charge, col(Charge.name), [charge.name for _, charge in given])
        self._ends: dict[int, date | None] = {}
        accounts = {charge.account for _, charge in given}
        self.entering = Entering(work, accounts, work.settings.controls.charge_more)
        self.loaded = self.unchanged = 0

    def _repeated_by(self, charge: Charge) -> Charge | None:
        """The stored charge, standing or voided, that this one only repeats. A row cannot change one that stands."""
        earlier = self._stored[charge.name]
        standing = next((each for each in earlier if each.status in STANDING), None)
        if standing and not difference(standing, charge):
            return standing
        if voided := next((e for e in earlier if e.status == "voided" and not difference(e, charge)), None):
            return voided
        if standing and (name := difference(standing, charge)):
            column, was, given = _COLUMN_OF.get(name, name), getattr(standing, name), getattr(charge, name)
            raise InputError(
                f"charge {charge.name} is already loaded with {column} {was or 'blank'}, not {given or 'blank'}; "
                "to correct it, use `charge void` and then load this row again",
                field=column,
            )
        return None

    def take(self, row: Row, charge: Charge) -> None:
        earlier = self._repeated_by(charge)
        if earlier is None:
            self._stored[charge.name].append(self.entering.add(charge))
            if charge.status == "held":
                self._table.warn(row, None, f"charge {charge.name} is large, so it waits for a second person")
            if not self.entering.customers[charge.account].timeline.on(self._work.today).in_service:
                self._table.warn(row, "account", f"account {charge.account} is out of service")
        elif earlier.status == "voided" or charge.ends in (None, earlier.ends):
            if earlier.status == "voided":
                self._table.warn(row, None, f"charge {charge.name} was voided, and is not billed again")
            self.unchanged += 1
            return
        elif earlier.ends:
            cause = f"charge {charge.name} already ends on {earlier.ends}; to change that, use `charge end`"
            raise InputError(cause, field="end")
        else:
            self._ends[earlier.id] = earlier.ends = charge.ends
        self.loaded += 1

    def save(self) -> None:
        self.entering.save()
        if self._ends:
            set_ends(self._work, self._ends)


def _load_charges(work: Work, table: Table) -> Counts:
    loaded = unchanged = 0
    for given in batches(_charges_in(table), 20_000):
        loader = _Loader(work, table, given)
        for row, charge in sorted(given, key=lambda each: (each[1].dated, each[0].number)):
            try:
                loader.take(row, charge)
            except InputError as error:
                table.refuse(row, error.field, str(error))
        loader.save()
        loaded, unchanged = loaded + loader.loaded, unchanged + loader.unchanged
    return Counts(loaded, unchanged)


def _charges_in(table: Table) -> Iterator[tuple[Row, Charge]]:
    for row in table:
        values = dict(row.values)
        name, dated, ends = values.pop("charge_id"), values.pop("date"), values.pop("end", None)
        try:
            if name.startswith(OUR_IDS):
                raise InputError(f"ids that start with {OUR_IDS} are the gateway's own", field="charge_id")
            yield row, charge_of(Asked(name=name, dated=dated, ends=ends, **values))
        except InputError as error:
            table.refuse(row, error.field, str(error))


def _load_sales(work: Work, table: Table) -> Counts:
    """Terms and Conditions 30-C. A share depends on all the others, so a sale loads whole or not at all."""
    loaded = unchanged = 0
    for sale, given in _sales_in(table).items():
        loader, faults = _Loader(work, table, given), {}
        for row, charge in given:
            try:
                if charge.amount:
                    loader.take(row, charge)
                else:
                    table.warn(row, "kwh", "its share is less than a cent, so it gets no credit")
                    loader.unchanged += 1
            except InputError as error:
                faults[row.number] = error
        names = {charge.name for _, charge in given}
        stored = work.all(Charge, Charge.cause == _cause(sale), col(Charge.status).in_(STANDING))
        if other := next((each for each in stored if each.name not in names), None):
            why = (
                f"sale {sale} is already shared with account {other.account}; first undo load {other.load_id}"
            )
            faults.setdefault(given[0][0].number, InputError(why, field="sale_id"))
        if faults:
            _reject_sale(table, sale, [row for row, _ in given], faults)
        else:
            loader.save()
            loaded, unchanged = loaded + loader.loaded, unchanged + loader.unchanged
    return Counts(loaded, unchanged)


def _sales_in(table: Table) -> dict[str, Given]:
    """Each sale's credits. The rows of one that cannot be shared are rejected."""
    sales: defaultdict[str, list[Row]] = defaultdict(list)
    for row in table:
        sales[row.values["sale_id"]].append(row)
    unread, found = table.rejected, {}
    for sale, rows in sales.items():
        faults = {row.number: InputError("") for row in unread if row.values.get("sale_id", sale) == sale}
        if faults := faults | dict(_faults_of(rows)):
            _reject_sale(table, sale, rows, faults)
            continue
        first = rows[0].values
        shares = apportion(-first["proceeds"], {row.values["account"]: row.values["kwh"] for row in rows}, 2)
        found[sale] = [(row, _share(sale, row.values, shares[row.values["account"]])) for row in rows]
    return found


def _faults_of(rows: list[Row]) -> Iterator[tuple[int, InputError]]:
    first, seen = rows[0], dict[str, int]()
    if first.values["proceeds"] <= 0:
        cause = "proceeds must be above zero: REC aggregation never adds a charge (Terms and Conditions 30-C)"
        yield first.number, InputError(cause, field="proceeds")
    if not any(row.values["kwh"] for row in rows):
        yield first.number, InputError("the sale has no kWh to share its proceeds by", field="kwh")
    for row in rows:
        for name in ("date", "proceeds"):
            if row.values[name] != first.values[name]:
                cause = f"row {first.number} gives this sale the {name} {first.values[name]}"
                yield row.number, InputError(cause, field=name)
        if (earlier := seen.setdefault(row.values["account"], row.number)) != row.number:
            yield row.number, InputError(f"row {earlier} has this account already", field="account")


def _share(sale: str, values: dict[str, Any], amount: Decimal) -> Charge:
    account = values["account"]
    name, words = f"{OUR_IDS}REC-{sale}-{account}", f"{KINDS['rec'].words}, {sale}"
    charge = charge_of(
        Asked(account, values["date"], Decimal(-1), words, "rec", name=name, cause=_cause(sale))
    )
    charge.amount = amount  # it may be nothing, which no charge is asked with
    return charge


def _cause(sale: str) -> str:
    return f"sale {sale}"


def _reject_sale(table: Table, sale: str, rows: list[Row], faults: dict[int, InputError]) -> None:
    others = InputError(f"sale {sale} is shared whole or not at all, and row {min(faults)} is rejected")
    for row in rows:
        error = faults.get(row.number, others)
        table.refuse(row, error.field, str(error))


def _undo(key: str, given_in: Callable[[Table], Iterator[tuple[Row, Charge]]], undoing: Undoing) -> None:
    """A charge that a later load repeats stands as it is, and now belongs to that load."""
    work = undoing.work
    own = work.all(Charge, Charge.load_id == undoing.load)
    ended = work.all(Charge, Charge.end_load_id == undoing.load, col(Charge.status).in_(STANDING))
    ids = {each.cause.removeprefix(_cause("")) if each.cause else each.name for each in (*own, *ended)}
    standing, kept = {each.name: each for each in own if each.status in STANDING}, list[dict[str, Any]]()
    ending = {each.name: each for each in ended}
    for table in undoing.later(lambda values: values[key] in ids):
        for _, charge in given_in(table):
            if charge.name in standing and not difference(standing[charge.name], charge):
                kept.append({"id": standing.pop(charge.name).id, "load_id": work.load})
            if charge.name in ending and charge.ends == ending[charge.name].ends:
                work.update(Charge, Charge.id == ending.pop(charge.name).id, end_load_id=work.load)
    work.update_all(Charge, kept)
    billed = take_back(work, list(standing.values()), "undone")
    # So that the file can be loaded again whole: a row that repeats a voided charge is not billed.
    work.update(Charge, Charge.load_id == undoing.load, Charge.status == "voided", status="undone")
    resumed = [each for name, each in ending.items() if name not in standing]
    set_ends(work, {each.id: None for each in resumed})
    undoing.accounts |= {each.account for each in (*resumed, *standing.values())}
    undoing.effects.append(
        f"Charges and credits withdrawn: {len(standing):,}. What bills had carried of them is taken back: "
        f"customers owe ${abs(billed):,} {'more' if billed < 0 else 'less'}."
    )
    for words, count in (
        ("Charges that no longer end", len(resumed)),
        ("Rows that stand, because a later load repeats them", len(kept)),
    ):
        if count:
            undoing.effects.append(f"{words}: {count:,}.")
    undoing.load_later_rows(lambda values: values[key] in ids)


def _shares_in(table: Table) -> Iterator[tuple[Row, Charge]]:
    return (each for given in _sales_in(table).values() for each in given)


CHARGES = Feed(
    "Fees and credits for customers' next bills, one-time or monthly.",
    _COLUMNS,
    _load_charges,
    undo=partial(_undo, "charge_id", _charges_in),
)
REC_PROCEEDS = Feed(
    "The proceeds of a sale of renewable energy credits, to be shared among its participants.",
    _REC_COLUMNS,
    _load_sales,
    undo=partial(_undo, "sale_id", _shares_in),
    repeat=None,
)
