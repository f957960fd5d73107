"""No charge waits in silence: one that is held, or that no bill will carry, is an exception."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from sqlalchemy import exists, text

from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customers
from edi_gateway.market.accounts.tables import AccountStatement, SupplyEvent
from edi_gateway.market.accounts.timeline import BEGINNING, OUT_OF_SERVICE
from edi_gateway.market.charges.eligibility import day_of_customer, why_unfit
from edi_gateway.market.charges.kinds import KINDS, amount_of, is_monthly
from edi_gateway.market.ledger.charge_book import ARREARAGE
from edi_gateway.market.ledger.tables import UNFINISHED, Charge
from edi_gateway.market.usage.tables import Read
from stored import col

HELD, UNBILLED = "charge-held", "charge-unbilled"
_FINAL_READ_WAIT = timedelta(days=35)


def watch_charges(gateway: Gateway) -> int:
    """The run's step. Say how many charges need a person."""
    with gateway.write() as work:
        if work.first(Charge) is None:
            return 0
        held = work.all(Charge, text(UNFINISHED), Charge.status == "held", order=["account"])
        for charge in held:
            flag_held(work, charge)
        return len(held) + work.flag_only(UNBILLED, list(_unbilled(work)), "it is billed, or can be")


def flag_held(work: Work, charge: Charge) -> None:
    amount = amount_of(charge, work.fees_on(charge.dated))
    work.flag(
        Trouble(
            HELD,
            charge.name,
            f"{charge.entered_by} entered charge {charge.name} on account {charge.account}: "
            f"{charge.description}, ${amount:,} {_how_often(charge)}",
            f"Someone else approves it with `charge approve {charge.name}`, or it is voided with `charge void`.",
            account=charge.account,
            amount=abs(amount),
        )
    )


def _how_often(charge: Charge) -> str:
    return {None: "a month", 1: "once"}.get(charge.bills, f"on each of {charge.bills} bills")


def _unbilled(work: Work) -> Iterator[Trouble]:
    """Only an account that has closed, or whose facts have changed, can have lost its way to a bill."""
    stopped = exists().where(
        col(SupplyEvent.account) == Charge.account, col(SupplyEvent.cause).in_(sorted(OUT_OF_SERVICE))
    )
    changed = exists().where(col(AccountStatement.account) == Charge.account)
    waiting = (text(UNFINISHED), Charge.status == "open", Charge.dated <= work.today)
    anyones = col(Charge.kind).in_([name for name, kind in KINDS.items() if not kind.needs])
    just_stops = anyones & col(Charge.bills).is_(None) & (col(Charge.billed) > 0)
    charges = work.all(Charge, *waiting, ~just_stops, stopped | changed, order=["account"])
    customers = load_customers(work, {charge.account for charge in charges})
    left = {c.id: day for c in charges if (day := _left_on(customers[c.account], c))}
    gone = {charge.account for charge in charges if charge.id in left}
    recent = (Read.end >= min(left.values(), default=work.today), Read.status != "replaced")
    reads = work.grouped(Read, col(Read.account), gone, *recent)
    for charge in charges:
        name, customer = charge.name, customers[charge.account]
        if day := left.get(charge.id):
            ran_its_course = charge.billed and (is_monthly(charge) or (charge.ends or date.max) <= day)
            if ran_its_course or _final_bill_to_come(reads[charge.account], day, work.today):
                continue
            why = (
                "the account has never been in service" if day == BEGINNING else f"its customer left on {day}"
            )
            fix = f"Put it on the customer's balance now with `charge post {name}`, or void it with `charge void`."
            fix = "Void it with `charge void`." if is_monthly(charge) else fix
        else:
            if not (why := why_unfit(work.installation.tariffs, customer, charge, work.today) or ""):
                continue
            fix = "Correct the account's facts, or stop the charge with `charge end` or `charge void`."
        cause = f"no bill will carry charge {name} on account {charge.account} ({charge.description}): {why}"
        amount = None if charge.kind == ARREARAGE else abs(amount_of(charge, work.fees_on(charge.dated)))
        yield Trouble(UNBILLED, name, cause, fix, account=charge.account, amount=amount)


def _left_on(customer: Customer, charge: Charge) -> date | None:
    """The end of its customer's last day in service, if that has come."""
    since, until = customer.facts.customer_span(day_of_customer(customer, charge))
    served = customer.timeline.in_service(since, until)
    last = served[-1].end if served else since
    return last if last <= customer.today else None


def _final_bill_to_come(reads: Sequence[Read], left: date, today: date) -> bool:
    """A final read that never comes, or cannot be billed, is an exception of its own meanwhile."""
    final = [read for read in reads if read.start < left <= read.end]
    if final:
        return any(read.status in ("waiting", "held") for read in final)
    return today < left + _FINAL_READ_WAIT
