"""`check`: proof that the books add up, and that they agree with what was sent."""

from dataclasses import dataclass
from itertools import chain, islice

from edi_gateway.home.gateway import Gateway

_MOST_PROBLEMS = 500


@dataclass(frozen=True)
class Audit:
    ok: bool
    problems: list[str]


def check(gateway: Gateway) -> Audit:
    """It looks at one moment of the database, so it may run beside anything."""
    # Late, because every run loads this package for the day's proof, and needs none of these.
    from edi_gateway.audit import (
        archive,
        books,
        charges,
        days,
        icap,
        invoices,
        journal,
        providers,
        suppliers,
        usage,
    )

    with gateway.read() as work:
        problems = list(
            islice(
                chain(
                    books.problems(work),
                    charges.problems(work),
                    usage.problems(work),
                    icap.problems(work),
                    days.problems(work),
                    suppliers.problems(work),
                    invoices.problems(work),
                    providers.problems(work),
                    journal.problems(work),
                    archive.problems(work),
                ),
                _MOST_PROBLEMS,
            )
        )
    return Audit(not problems, problems)
