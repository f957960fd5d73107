"""The feeds of small generators: their contracts, the clearing prices, and the providers' ISO-NE costs."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from functools import partial

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.dates import add_months
from edi_gateway.feeds import cells
from edi_gateway.feeds.feed import Counts, Feed, RowError, Undoing
from edi_gateway.feeds.overwriting import Key, Overwriter
from edi_gateway.feeds.parser import Parser
from edi_gateway.feeds.table import Column, Row, Table
from edi_gateway.home.work import Work
from edi_gateway.imports.settlement import HOUR_COLUMNS, Entry, entries_of, hourly_entries, store_figures
from edi_gateway.market.accounts.customers import Customer, load_customers, no_such_account
from edi_gateway.market.accounts.former_numbers import present_numbers
from edi_gateway.market.accounts.reviews import ask_for_review
from edi_gateway.market.generators.contracts import (
    DISTRICT,
    LARGEST_KW,
    NODAL,
    NONE,
    RESIDENTIAL,
    ZONAL,
    contracts_of,
    elections_within_a_year,
    load_contracts,
)
from edi_gateway.market.generators.selling import look_back_to, note_new_contracts
from edi_gateway.market.generators.tables import ClearingPrice, GeneratorContract, IsoCost
from edi_gateway.market.suppliers.awards import Awards
from edi_gateway.store.transaction import record
from stored import col

_THEN = "the next run invoices any difference"


def _load_contracts(work: Work, table: Table) -> Counts:
    rows, stored = sorted(table, key=lambda row: row.values["effective"]), load_contracts(work)
    customers = load_customers(work, {row.values["account"] for row in rows})
    before = {(each.account, each.effective): _terms(each) for own in stored.values() for each in own}
    changed: dict[Key, Key] = {}
    seen: dict[Key, int] = {}
    for row in rows:
        key = account, effective = row.values["account"], row.values["effective"]
        try:
            if key in seen:
                raise RowError(
                    None, f"duplicate: row {seen[key]} already gives account {account} from {effective}"
                )
            contract = _contract(row, customer := _customer(work, customers, account))
            if before.get(key) != _terms(contract):
                _require_eligible(contract, customer)
                stored[account] = _with(stored.get(account, []), contract, customer)
                changed[key] = _terms(contract)
            seen[key] = row.number
        except RowError as error:
            table.refuse(row, error.column, error.cause)
    kept = Overwriter(work, GeneratorContract)
    kept.store(changed, before)
    kept.finish()
    _reconsider(work, changed)
    return Counts(len(changed), len(seen) - len(changed))


def _customer(work: Work, customers: dict[str, Customer], account: str) -> Customer:
    if account not in customers:
        raise RowError("account", no_such_account(work, account))
    return customers[account]


def _terms(contract: GeneratorContract) -> Key:
    return contract.option, contract.nameplate_kw, contract.node


def _contract(row: Row, customer: Customer) -> GeneratorContract:
    option, kw, node = row.values["option"], row.values.get("nameplate_kw"), row.values.get("node")
    if option != NONE and not kw:
        raise RowError("nameplate_kw", "give the generator's nameplate capacity")
    if kw and option != NONE and kw > LARGEST_KW[option]:
        raise RowError("nameplate_kw", f"the {option} option is for {LARGEST_KW[option]:,} kW or less")
    if option == NODAL and not node:
        raise RowError("node", "the nodal option needs the node, as the clearing-prices feed names it")
    terms = {"nameplate_kw": None if option == NONE else kw, "node": node if option == NODAL else None}
    return record(
        GeneratorContract, account=customer.number, effective=row.values["effective"], option=option, **terms
    )


def _require_eligible(contract: GeneratorContract, customer: Customer) -> None:
    account, day = customer.facts.on(contract.effective).account, contract.effective
    if contract.option != NONE and account.district != DISTRICT:
        raise RowError("account", f"it is in {account.district}, outside ISO-NE's control area (29-A)")
    if contract.option == NODAL and account.net_billing:
        raise RowError(
            "option", f"the account is on net billing on {day}, so it can sell only as zonal (29-D)"
        )
    if contract.option == ZONAL and not customer.facts.has_net_billing(day, day + DAY):
        raise RowError("option", f"the zonal option needs net billing on {day}; say so in the accounts feed")


def _with(
    rows: list[GeneratorContract], new: GeneratorContract, customer: Customer
) -> list[GeneratorContract]:
    joined = sorted([*(r for r in rows if r.effective != new.effective), new], key=lambda r: r.effective)
    for first, second in elections_within_a_year(joined, customer.facts):
        if (first, second) not in elections_within_a_year(rows, customer.facts):
            raise RowError(
                "effective",
                f"the choice between selling and banking that holds from {first} cannot change on {second}, but "
                f"only from {add_months(first, 12)} (29-D); if it was a mistake, undo its load",
            )
    return joined


def _reconsider(work: Work, keys: Iterable[Key]) -> None:
    """Bills that banked what is now sold, or the reverse, become stale."""
    since: dict[str, date] = dict(sorted(keys, reverse=True))  # each account's earliest day
    ask_for_review(work, {account: since[account] for account in load_customers(work, since)})
    if since:
        note_new_contracts(work)


def _undo_contracts(undoing: Undoing) -> None:
    keys = Overwriter(undoing.work, GeneratorContract, present_numbers(undoing.work)).undo(undoing)
    undoing.accounts.update(load_customers(undoing.work, {account for account, _ in keys}))
    _reconsider(undoing.work, keys)
    undoing.effects.append(f"{_THEN.capitalize()}.")


def _load_prices(work: Work, table: Table) -> Counts:
    entries = hourly_entries(table, "location")
    locations, days = ({each.keys[0][at] for each in entries} for at in (0, 1))
    stored = work.among(
        ClearingPrice, col(ClearingPrice.day), days, col(ClearingPrice.location).in_(locations)
    )
    look_back_to(work, min(days, default=date.max))
    return store_figures(work, table, ClearingPrice, "price", entries, stored, _THEN)


def _load_costs(work: Work, table: Table) -> Counts:
    awards, contracts = Awards.load(work), load_contracts(work)

    def entry(row: Row) -> Entry:
        account, partner, month = (
            row.values["account"],
            row.values["partner"].lower(),
            row.values["date"].replace(day=1),
        )
        customer, after = _customer(work, load_customers(work, [account]), account), add_months(month, 1)
        if partner not in work.partners:
            raise RowError("partner", f"there is no partner {partner!r}")
        own = contracts_of(contracts.get(account, []), customer.facts)
        held = (each.award for each in awards.over(DISTRICT, RESIDENTIAL, month, after))
        if not any(each.option == NODAL and each.start < after and month < each.end for each in own):
            table.warn(row, "account", f"it does not sell as nodal in {month:%Y-%m}, so nothing is deducted")
        elif not any(each.partner == partner for award in held if award for each in award.providers):
            table.warn(row, "partner", f"it buys no output in {month:%Y-%m}, so nothing is deducted")
        look_back_to(work, month)
        return Entry(
            row, f"{partner}'s cost for account {account} in {month:%Y-%m}", [(account, month, partner)]
        )

    return store_figures(work, table, IsoCost, "amount", entries_of(table, entry), work.all(IsoCost), _THEN)


def _undo_figures(model: type[ClearingPrice | IsoCost], undoing: Undoing) -> None:
    renamed = present_numbers(undoing.work) if model is IsoCost else None
    keys = Overwriter(undoing.work, model, renamed).undo(undoing)
    look_back_to(undoing.work, min((key[1] for key in keys), default=date.max))
    undoing.effects.append(f"{_THEN.capitalize()}.")


_NAME = cells.identifier(60)
_LOCATION = Parser(_NAME.kind, lambda cell, habits: _NAME.read(cell, habits).upper())
_ACCOUNT = Column("account", cells.x12_identifier(30), True, "The generator's account.", "0100001")

GENERATORS = Feed(
    "Small generators' contracts to sell to the standard-offer providers (Terms and Conditions 29).",
    (
        _ACCOUNT,
        Column("effective", cells.day, True, "The first day on these terms.", "2022-04-01"),
        Column(
            "option", cells.choice(NODAL, ZONAL, NONE), True, "nodal or zonal; none ends the contract.", NODAL
        ),
        Column(
            "nameplate_kw", cells.number(3, 0, 10**6), help="Up to 5,000; for zonal, 1,000.", example="1500"
        ),
        Column(
            "node", _LOCATION, help="For nodal: its location in the clearing-prices feed.", example="MILL"
        ),
    ),
    _load_contracts,
    undo=_undo_contracts,
)

CLEARING_PRICES = Feed(
    "ISO-NE's hourly real-time prices, for the Maine Zone and for small generators' nodes.",
    (
        Column("location", _LOCATION, True, "A node, or the zone.", ".Z.MAINE"),
        *HOUR_COLUMNS,
        Column("price", cells.number(2, -100_000, 100_000), True, "Dollars a MWh.", "61.25", ("lmp",)),
    ),
    _load_prices,
    undo=partial(_undo_figures, ClearingPrice),
)

ISO_COSTS = Feed(
    "The ISO-NE administration costs that a provider deducts for a small generator on the nodal option.",
    (
        _ACCOUNT,
        Column("partner", cells.text(40), True, "The provider's id.", "pine"),
        Column("date", cells.day, True, "Any day in the month of the output.", "2022-04-01"),
        Column("amount", cells.dollars(2, Decimal(0), Decimal(10**6)), True, "The whole month's.", "12.50"),
    ),
    _load_costs,
    undo=partial(_undo_figures, IsoCost),
)
