"""`edi-gateway transmission`: rates, charges and penalties under Schedule 21-VP."""

from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import typer

from edi_gateway.basics.errors import InputError
from edi_gateway.cli.output import report, say, table
from edi_gateway.cli.priced import (
    as_plain,
    day_or_hour,
    parsed,
    quantity,
    quantity_or_none,
    read_rows,
    report_quote,
    show_lines,
    tariff_folder,
)
from edi_gateway.cli.session import JsonFlag, new_app
from edi_gateway.feeds import cells, dates, numbers
from edi_gateway.feeds.columns import Column
from edi_gateway.pricing import round_cents
from edi_gateway.pricing.catalog import Catalog
from edi_gateway.pricing.lines import trimmed
from edi_gateway.pricing.tariff import Tariff
from edi_gateway.pricing.transmission import (
    CoincidentLoad,
    Customer,
    Reservation,
    coincident_loads,
    curtailment_penalty,
    losses,
    price_network,
    price_reservations,
    price_retail_network,
    price_unreserved_use,
    read_rate_year,
)
from edi_gateway.pricing.transmission.hours import in_maine
from edi_gateway.pricing.transmission.penalties import LOSS_FACTOR
from edi_gateway.pricing.transmission.rates import TERMS, Section
from edi_gateway.pricing.transmission.retail_tariff import with_new_transmission

app = new_app("Price transmission service under Schedule 21-VP.")
PANEL = "Pricing"

Rates = Annotated[Path, typer.Argument(help="A year's revenue requirements and loads, as TOML.")]
CustomerKind = Annotated[str, typer.Option("--customer", help="wholesale, wheeling or retail.")]
Agent = Annotated[bool, typer.Option(help="Versant Power buys regional service as the customer's agent.")]
Service = Annotated[str, typer.Option(help="firm or non-firm.")]

_SERVICE = cells.choice("firm", "non-firm")
_TERM = cells.choice(*TERMS)


@app.command("rates")
def show_rates(ctx: typer.Context, rates: Rates, as_json: JsonFlag = False) -> None:
    """Work out the rates of Attachment P-VP, and each retail class's transmission rate."""
    year = read_rate_year(rates)
    sections = [_section(section) for section in year.sections.values()]
    classes: list[dict[str, Any]] = [
        {
            "class": retail.name,
            "per": retail.per,
            "tariff_rate": year.sheet_rate(retail),
            "sections": [_section(section) for section in year.converted(retail)],
        }
        for retail in year.classes
    ]

    def show(rows: list[dict[str, object]]) -> None:
        table(list(rows[0]), (list(row.values()) for row in rows))

    def show_all() -> None:
        say(f"Attachment P-VP VI for {year.year}, in dollars a kW: yearly = dollars / kw x factor")
        show(sections)
        for retail in classes:
            say(f"\nClass {retail['class']}: {retail['tariff_rate']} a {retail['per']} in its tariff")
            show(retail["sections"])

    report(ctx, {"year": year.year, "sections": sections, "classes": classes}, show_all)


def _section(section: Section) -> dict[str, object]:
    return {
        "section": section.name,
        "title": section.title,
        "dollars": round_cents(section.dollars),
        "kw": trimmed(round(section.kw, 3)),
        "factor": trimmed(round(section.factor, 10)),
        **{term: section.rate(term) if term in section.terms else None for term in TERMS},
    }


@app.command()
def tariff(
    ctx: typer.Context,
    rates: Rates,
    rate: Annotated[str, typer.Option(help="A BHD delivery rate.")],
    effective: Annotated[str | None, typer.Option(metavar="DATE", help="Default: January 1.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Print a delivery tariff's next file, with its transmission rate from Attachment P-VP."""
    year = read_rate_year(rates)
    day = parsed("effective", effective, dates.day) if effective else date(year.year, 1, 1)
    year.check_covers(day)
    current = Catalog.load(tariff_folder(ctx)).in_force(Tariff, "BHD", rate, day, day)[0]
    text = with_new_transmission(current, year, day)
    report(ctx, {"rate": current.rate, "effective": day, "text": text}, text.rstrip("\n"))


@app.command()
def charges(
    ctx: typer.Context,
    rates: Rates,
    reservations: Annotated[Path, typer.Argument(help="A table of service, term, start, mw, count, price.")],
    kind: CustomerKind,
    agent: Agent = False,
    as_json: JsonFlag = False,
) -> None:
    """Price one customer's point-to-point reservations: Schedules 1 and 7 to 10."""
    year, customer = read_rate_year(rates), Customer(kind, agent)
    columns = [
        Column("service", _SERVICE, required=True),
        Column("term", _TERM, required=True),
        Column("start", day_or_hour, required=True),
        Column("mw", quantity, required=True),
        Column("count", numbers.integer(1, 99_999)),
        Column("price", quantity),
    ]
    rows = read_rows(reservations, columns, lambda row: Reservation(firm=row.pop("service") == "firm", **row))
    title = f"Point-to-point service, {kind}, for terms that begin in {year.year}"
    report_quote(ctx, title, price_reservations(year, customer, rows))


@app.command()
def network(
    ctx: typer.Context,
    rates: Rates,
    loads: Annotated[
        Path | None, typer.Option(help="A table of each hour's start, system_kw and kw.")
    ] = None,
    month: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="With --coincident-kw.")] = None,
    coincident_kw: Annotated[str | None, typer.Option(metavar="N", help="Load at the system's peak.")] = None,
    agent: Agent = False,
    as_json: JsonFlag = False,
) -> None:
    """Price wholesale network service on the load at each month's system peak."""
    if loads and month is None and coincident_kw is None:
        columns = [
            Column("start", dates.instant, True),
            *(Column(n, quantity, True) for n in ("system_kw", "kw")),
        ]
        peaks = coincident_loads(
            read_rows(loads, columns, lambda row: (row["start"], row["system_kw"], row["kw"]))
        )
    elif month and coincident_kw and not loads:
        peaks = [CoincidentLoad(_month(month), parsed("coincident_kw", coincident_kw, quantity))]
    else:
        raise InputError("give --loads, or else both --month and --coincident-kw")
    report_quote(ctx, "Wholesale network service", price_network(read_rate_year(rates), peaks, agent=agent))


@app.command()
def retail_network(
    ctx: typer.Context,
    rates: Rates,
    name: Annotated[str, typer.Option("--class", help="A class, as `transmission rates` names it.")],
    month: Annotated[str, typer.Option(metavar="YYYY-MM")],
    billed: Annotated[str, typer.Option(metavar="N", help="The kWh or kW that the class is billed on.")],
    hourly: Annotated[
        bool, typer.Option("--hourly", help="Hourly service: --billed sums its hours.")
    ] = False,
    agent: Agent = True,
    as_json: JsonFlag = False,
) -> None:
    """Price retail network service: Schedules 1 and 11."""
    units = parsed("billed", billed, quantity)
    quote = price_retail_network(
        read_rate_year(rates), name, _month(month), units, agent=agent, hourly=hourly
    )
    report_quote(ctx, f"Retail network service, class {name}, {month}", quote)


def _month(text: str) -> date:
    try:
        return date.fromisoformat(f"{text}-01")
    except ValueError:
        raise InputError(f"--month: {text!r} is not a month like 2022-04", field="month") from None


@app.command("losses")
def show_losses(
    ctx: typer.Context,
    mwh: Annotated[str, typer.Option(metavar="N", help="The energy transmitted.")],
    as_json: JsonFlag = False,
) -> None:
    """Work out the real power losses that a customer must replace."""
    energy, source = parsed("mwh", mwh, quantity), "Schedule 21-VP 11.2 and 15.1"
    lost = losses(energy)
    value = {"mwh": energy, "factor": LOSS_FACTOR, "losses_mwh": lost, "source": source}
    report(ctx, value, f"{energy:f} MWh x {LOSS_FACTOR} = {lost:f} MWh to replace ({source})")


@app.command()
def unreserved(
    ctx: typer.Context,
    hours: Annotated[Path, typer.Argument(help="A table of each hour's start, reserved_mw and used_mw.")],
    price: Annotated[str | None, typer.Option(metavar="N", help="What a MWh would have cost.")] = None,
    rates: Annotated[
        Path | None, typer.Option(help="The year's rates: for the price and the ceiling.")
    ] = None,
    kind: CustomerKind = "wheeling",
    agent: Agent = False,
    service: Service = "non-firm",
    term: Annotated[
        str | None, typer.Option(help="The term it would have reserved; else the shortest.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Price use beyond a reservation under the posted policy, and show the tariff's ceiling."""
    columns = [
        Column("start", dates.instant, True),
        *(Column(n, quantity, True) for n in ("reserved_mw", "used_mw")),
    ]
    use = price_unreserved_use(
        read_rows(
            hours, columns, lambda row: (row["start"], max(row["used_mw"] - row["reserved_mw"], Decimal(0)))
        ),
        price=quantity_or_none("price", price),
        rates=read_rate_year(rates) if rates else None,
        customer=Customer(kind, agent),
        firm=parsed("service", service, _SERVICE) == "firm",
        term=parsed("term", term, _TERM) if term else None,
    )

    def show() -> None:
        say("Unreserved hours")
        rows = ((in_maine(o.hour), o.mw, "x", o.price, "x 200% =", o.fee) for o in use.occurrences)
        table(["from", "mw", "", "price", "", "fee"], rows)
        for title, quote in (
            ("Penalty", use.penalty),
            ("The most that the tariff allows", use.ceiling),
            ("Scheduling, due besides (Section 3)", use.scheduling),
        ):
            if quote:
                say(f"\n{title}")
                show_lines(quote)
        say(f"\nLosses to replace: {use.losses_mwh:f} MWh")

    value = as_plain(use.penalty) | {
        "occurrences": [each._asdict() for each in use.occurrences],
        "ceiling": use.ceiling and as_plain(use.ceiling),
        "scheduling": use.scheduling and as_plain(use.scheduling),
        "losses_mwh": use.losses_mwh,
    }
    report(ctx, value, show)


@app.command()
def curtailment(
    ctx: typer.Context,
    rates: Rates,
    kind: CustomerKind,
    service: Service,
    term: Annotated[str, typer.Option(help="The reservation's term: yearly to hourly.")],
    start: Annotated[str, typer.Option(metavar="DATE", help="When the reservation began.")],
    mw: Annotated[str, typer.Option(metavar="N", help="The part that was not curtailed in time.")],
    reason: Annotated[str, typer.Option(help="reliability or economic.")],
    count: Annotated[int, typer.Option(help="How many terms were reserved.")] = 1,
    price: Annotated[str | None, typer.Option(metavar="N", help="An agreed price a MW for one term.")] = None,
    minutes: Annotated[
        str | None, typer.Option(metavar="N", help="How long it took; else it never did.")
    ] = None,
    percent: Annotated[str, typer.Option(metavar="N", help="As Versant Power elects, up to 200.")] = "200",
    agent: Agent = False,
    as_json: JsonFlag = False,
) -> None:
    """Price the penalty for failing to curtail."""
    reservation = Reservation(
        firm=parsed("service", service, _SERVICE) == "firm",
        term=parsed("term", term, _TERM),
        start=parsed("start", start, day_or_hour),
        mw=parsed("mw", mw, quantity),
        count=count,
        price=quantity_or_none("price", price),
    )
    quote = curtailment_penalty(
        read_rate_year(rates),
        Customer(kind, agent),
        reservation,
        reason=reason,
        minutes=quantity_or_none("minutes", minutes),
        percent=parsed("percent", percent, quantity),
    )
    report_quote(
        ctx, "Penalty for failing to curtail" if quote.lines else "Curtailed in time: no penalty", quote
    )
