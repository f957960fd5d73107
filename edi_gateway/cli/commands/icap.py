"""`edi-gateway icap`: ICAP tags."""

from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from edi_gateway.basics.errors import InputError
from edi_gateway.basics.spreadsheet import records_csv
from edi_gateway.cli.arguments import ConfirmFlag, ReasonOption, day_argument, day_option, number_option
from edi_gateway.cli.commands._settlement import District, note, print_csv
from edi_gateway.cli.output import effects_in_words, maine_time, report, say, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.market.settlement import icap, icap_totals

app = new_app("ICAP tags: compute a year's from the peak hour, and total them by load asset.")
PANEL = "Settlement"


@app.command()
def compute(
    ctx: typer.Context,
    day: Annotated[date, day_argument("The day of ISO New England's peak.")],
    hour: Annotated[str, typer.Option(help="Its hour ending: 1 to 24, or 02X.")],
    district: District,
    mw: Annotated[
        Decimal | None, number_option("The district's load in that hour. Otherwise its system load.", 6)
    ] = None,
    confirm: ConfirmFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Share the peak among the accounts. Their tags hold from the next June 1."""
    done = icap.compute_tags(open_gateway(ctx), district, day, hour, mw, preview=not confirm)

    def show() -> None:
        rows = ((c.load_class, c.services, c.kw, c.average_kw) for c in done.classes)
        table(("class", "services", "kW", "average kW"), rows)
        note(warnings=done.warnings)
        say(
            effects_in_words(
                [*done.effects, *([f"This is run {done.run}."] if confirm else [])], done=confirm
            )
        )

    report(ctx, done, show)


@app.command()
def runs(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """Every computation of tags, newest first."""
    found = icap.list_tag_runs(open_gateway(ctx))
    headings = ("run", "district", "from", "status", "peak day", "hour", "kW", "accounts", "made", "by")
    rows = (
        (
            *(r.id, r.district, r.effective, r.status, r.peak_day, r.hour_ending),
            *(r.peak_kw, r.accounts, maine_time(r.made_at), r.made_by),
        )
        for r in found
    )
    report(ctx, {"runs": found}, lambda: table(headings, rows, empty="No tags have been computed."))


@app.command()
def undo(
    ctx: typer.Context,
    run: Annotated[int, typer.Argument(help="From `icap runs`.")],
    reason: ReasonOption,
    confirm: ConfirmFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Take a run back. The tags that it replaced hold again."""
    undone = icap.undo_tags(open_gateway(ctx), run, reason, preview=not confirm)
    title = f"Run {run} {'is' if confirm else 'would be'} undone."
    report(ctx, undone, effects_in_words([title, *undone.effects], done=confirm))


@app.command()
def tags(
    ctx: typer.Context,
    district: Annotated[str | None, typer.Option(help="BHD or MPD: every account in service.")] = None,
    account: Annotated[str | None, typer.Option(help="In place of a district: one account.")] = None,
    on: Annotated[date | None, day_option("Otherwise today.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Accounts' tags on a day, and where each comes from, as CSV."""
    gateway = open_gateway(ctx)
    day = on or gateway.clock.today()
    if district and not account:
        found = icap_totals.district_tags(gateway, district, day)
    elif account and not district:
        found = [icap_totals.account_tag(gateway, account, day)]
    else:
        raise InputError("give either --district or --account")
    report(ctx, {"tags": found}, lambda: print_csv(records_csv(icap_totals.AccountTag, found)))


@app.command()
def totals(
    ctx: typer.Context,
    day: Annotated[date, day_argument("The day, or the first of several.")],
    district: District,
    through: Annotated[date | None, day_option("The last day.")] = None,
    partner: Annotated[str | None, typer.Option(help="Only this supplier's or provider's.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Each day's tags, totaled by load asset, as CSV."""
    found = icap_totals.total_tags(open_gateway(ctx), district, day, through, partner)
    report(ctx, found, lambda: print_csv(records_csv(icap_totals.TagTotal, found.totals)))
    note(warnings=found.warnings)
