from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

import typer

from edi_gateway.basics.wording import in_trade_words
from edi_gateway.cli.arguments import (
    AccountArgument,
    ConfirmFlag,
    FormerCustomerOption,
    ReasonOption,
    day_option,
    number_option,
)
from edi_gateway.cli.output import effects_in_words, report, say, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.desk.account_story import AccountStory, show_account
from edi_gateway.market.charges.kinds import ConnectionFee, TransferFee
from edi_gateway.market.enrollment import drops, moves, service_status
from edi_gateway.market.enrollment.actual_read import record_actual_read
from edi_gateway.market.ledger import balances
from edi_gateway.market.undoing import renumbering
from edi_gateway.market.undoing.supply import undo_event
from edi_gateway.market.usage.quantities import tidy

PANEL = "Customers"
app = new_app("Show an account, or drop, move, close or adjust it.")


@app.command()
def show(ctx: typer.Context, account: AccountArgument, as_json: JsonFlag = False) -> None:
    """Supplier, history, bills and ledger."""
    story = show_account(open_gateway(ctx), account)
    report(ctx, story, lambda: _show(story))


@app.command()
def drop(
    ctx: typer.Context,
    account: AccountArgument,
    on: Annotated[
        date | None, day_option("An off-cycle date, which has a fee. Default: the next read.")
    ] = None,
    actual_read: Annotated[
        bool, typer.Option("--actual-read", help="Read the meter rather than prorate.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Enter a customer's request to return to standard offer. The next run tells the supplier."""
    loss = drops.customer_drop(open_gateway(ctx), account, on, actual_read=actual_read)
    text = f"{account} leaves {loss.supplier} on {loss.day}."
    report(ctx, {"account": account, "supplier": loss.supplier, "on": loss.day}, text)


@app.command()
def actual_read(
    ctx: typer.Context,
    account: AccountArgument,
    on: Annotated[date, day_option("The day of the read.")],
    kwh: Annotated[Decimal, number_option("The kWh used since the last cycle read.", 3)],
    meter: Annotated[str | None, typer.Option(help="Required if the account has several meters.")] = None,
    generated_kwh: Annotated[
        Decimal | None, number_option("The kWh sent to the grid since then, under net billing.", 3)
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Record the read for an off-cycle drop. The next bill splits the usage at it; nothing is sent before."""
    start = record_actual_read(open_gateway(ctx), account, on, kwh, meter, generated_kwh)
    report(
        ctx,
        {"account": account, "start": start, "end": on, "kwh": kwh},
        f"Held: {tidy(kwh):f} kWh from {start} to {on}.",
    )


@app.command()
def adjust(
    ctx: typer.Context,
    account: AccountArgument,
    owner: Annotated[str, typer.Option(help="utility, standard-offer or a partner's id.")],
    amount: Annotated[Decimal, number_option("Dollars to add. A negative amount is a credit.")],
    reason: ReasonOption,
    customer: FormerCustomerOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Adjust what the customer owes the utility, standard offer or a supplier. A large amount needs approval."""
    made = balances.adjust(open_gateway(ctx), account, owner, amount, reason, customer)
    report(ctx, made, made.outcome)


@app.command()
def waive_fee(
    ctx: typer.Context,
    account: AccountArgument,
    reason: ReasonOption,
    charged: Annotated[
        date | None, day_option("The day the fee was charged. Default: the latest fee.")
    ] = None,
    customer: FormerCustomerOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Waive a fee, paid or not, such as that for a returned payment."""
    made = balances.waive_fee(open_gateway(ctx), account, reason, charged, customer)
    report(ctx, made, made.outcome)


@app.command()
def write_off(
    ctx: typer.Context,
    account: AccountArgument,
    reason: ReasonOption,
    owner: Annotated[
        str | None, typer.Option(help="Only what is owed to utility, standard-offer or this partner.")
    ] = None,
    customer: FormerCustomerOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Write off what the customer owes. A second person must approve a large amount."""
    made = balances.write_off(open_gateway(ctx), account, reason, owner, customer)
    report(ctx, made, made.outcome)


@app.command()
def move(
    ctx: typer.Context,
    account: AccountArgument,
    to: Annotated[str, typer.Option(help="The new account, already imported.")],
    on: Annotated[date, day_option("The day the old account closes.")],
    moves_in: Annotated[date | None, day_option("The day the new one starts, if later.")] = None,
    fee: Annotated[
        TransferFee | None, typer.Option(help="To charge on the new account's first bill.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Move a customer to a new account, with the same supplier if the rules allow."""
    moved = moves.move(open_gateway(ctx), account, to, on, moves_in, fee)
    why = f" ({moved.why_not_kept})" if moved.why_not_kept else ""
    report(ctx, moved, f"{account} closes on {on}; {to} is with {moved.supplier} from {moved.moved_in}{why}.")


@app.command()
def deactivate(
    ctx: typer.Context,
    account: AccountArgument,
    cause: Annotated[
        Literal["disconnected", "closed"], typer.Option(help="Use disconnected for non-payment.")
    ],
    on: Annotated[date | None, day_option("Today, unless earlier.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Take an account out of service before its final read is in. Its supplier is dropped at once."""
    day = service_status.deactivate(open_gateway(ctx), account, cause, on)
    report(ctx, {"account": account, "on": day}, f"{account} is {cause} from {day}.")


@app.command()
def activate(
    ctx: typer.Context,
    account: AccountArgument,
    on: Annotated[date | None, day_option("Today, unless earlier.")] = None,
    fee: Annotated[ConnectionFee | None, typer.Option(help="To charge on the next bill.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Energize or reconnect an account: on standard offer, unless a pending order says otherwise."""
    terms = service_status.activate(open_gateway(ctx), account, on, fee)
    result = {"account": account, "supplier": terms.supplier, "on": terms.since}
    report(ctx, result, f"{account} is in service, with {terms.supplier} from {terms.since}.")


@app.command()
def undo(
    ctx: typer.Context,
    account: AccountArgument,
    reason: ReasonOption,
    event: Annotated[
        int | None, typer.Option(help="The event's number in `account show`. Default: the last.")
    ] = None,
    confirm: ConfirmFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Take back an enrollment, a drop, a move or a closing. The supplier that lost the customer is reinstated."""
    undone = undo_event(open_gateway(ctx), account, reason, event, preview=not confirm)
    report(ctx, undone, effects_in_words(undone.effects, done=confirm))


@app.command()
def renumber(
    ctx: typer.Context,
    account: AccountArgument,
    to: Annotated[str, typer.Option(help="The new number.")],
    reason: Annotated[str | None, typer.Option(help="Why.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Change an account's number. It keeps its history and balances, and its suppliers get an 814-3."""
    done = renumbering.renumber(open_gateway(ctx), account, to, reason)
    told = f" The next run tells {', '.join(done.told)}." if done.told else ""
    report(ctx, done, f"Account {account} is now {done.account}.{told}")


def _show(story: AccountStory) -> None:
    state = f"with {story.supplier}" if story.in_service else "out of service"
    say(f"{story.account}  {story.name}  ({story.district}, cycle {story.cycle}), {state}")
    say("\nServices")
    table(["meter", "rate", "bill code"], [(s.meter, s.rate, s.bill_code) for s in story.services])
    say("\nFacts")
    facts = [(f.fact, f.meter, f.value, f.start or "first load", f.end) for f in story.facts]
    table(["fact", "meter", "value", "from", "until"], facts)
    say("\nSupply")
    changes = [
        (h.event, h.start or "first load", h.supplier, h.cause, h.billing_option, h.bill_code)
        for h in story.history
    ]
    table(["event", "from", "supplier", "why", "billing", "code"], changes, empty="standard offer throughout")
    say("\nBills")
    bills = [(b.reference, b.dated, b.start, b.end, b.due, b.total, b.cancelled) for b in story.bills]
    table(["bill", "dated", "from", "to", "due", "total", "canceled"], bills)
    if story.charges:
        say("\nCharges")
        charges = [(c.id, c.dated, c.description, c.amount, c.billed, c.status) for c in story.charges]
        table(["id", "date", "description", "amount", "billed", "status"], charges)
    say("\nLedger")
    entries = [
        (
            e.posted,
            in_trade_words(e.kind),
            e.owner,
            e.amount,
            e.item,
            e.payment_id,
            in_trade_words(e.rule or ""),
        )
        for e in story.ledger
    ]
    table(["posted", "entry", "owner", "amount", "item", "payment", "rule"], entries)
    say("\nBalances")
    table(["owner", "owed"], story.balances.items())
    if len(story.customers) > 1:
        say("\nCustomers")
        table(
            ["name", "from", "until", "owes"], [(c.name, c.start, c.end, c.balance) for c in story.customers]
        )
    for words, amount in (
        ("past due", story.past_due),
        ("credit", story.credit),
        ("deposit held", story.deposit_held),
    ):
        if amount:
            say(f"  {words}: {amount}")
