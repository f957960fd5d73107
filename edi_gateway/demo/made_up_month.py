"""The larger demo: a made-up utility's first month, every business day of it played through the real code."""

from collections import Counter
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path

from edi_gateway.audit import check
from edi_gateway.daily.run import run_exchange
from edi_gateway.demo.generator import CYCLES, MadeUpUtility
from edi_gateway.demo.home import demo_gateway, next_steps
from edi_gateway.home.gateway import Gateway
from edi_gateway.market.billing.statements import statement

_ACCOUNTS_TO_A_REQUEST = 165  # in a day


def play(home: Path, accounts: int, progress: Callable[[str, int, int], None]) -> tuple[list[str], datetime]:
    """Play it in a new home. Tell what happened, and when it ended."""
    utility = MadeUpUtility(accounts, awards=True)
    with demo_gateway(home) as gateway:
        story = list(_month(gateway, utility, progress))
    account = f"account show {utility.customers[0].account}"
    return [
        *story,
        *next_steps(home, account, "statement --partner alder --month 2022-03", "providers"),
    ], gateway.clock.now()


def _month(
    gateway: Gateway, utility: MadeUpUtility, progress: Callable[[str, int, int], None]
) -> Iterator[str]:
    accounts, totals = utility.accounts, Counter[str]()
    progress("business days", 0, CYCLES)
    utility.first_load(gateway)
    for day in range(CYCLES):
        utility.acknowledge(gateway)
        utility.bring(gateway, day, max(1, accounts // _ACCOUNTS_TO_A_REQUEST))
        counts = run_exchange(gateway)
        totals.update(counts)
        progress("business days", day + 1, CYCLES)
    yield f"{accounts:,} made-up accounts and {len(utility.suppliers)} suppliers, on the 2022 delivery rates."
    yield f"From {utility.date_of(0)} to {utility.date_of(CYCLES - 1)}:"
    for name in ("requests_answered", "bills", "payments_posted", "remittances", "files_delivered"):
        yield f"  {name.replace('_', ' '):<20}{totals[name]:>10,}"
    for provider in utility.providers:
        offer = statement(gateway, provider, "2022-03").standard_offer
        yield f"Standard-offer provider {provider}: ${offer.billed:,} billed, ${offer.remitted:,} paid so far."
    verdict = "; ".join(check(gateway).problems) or "the books agree"
    yield f"check: {verdict}. Open exceptions: {counts['exceptions_open']}."
