"""One whole exchange. Each step commits its own work and finds its own work, so a run can stop anywhere."""

import json
from collections import Counter
from collections.abc import Callable
from datetime import timedelta

from edi_gateway.billing.run import bill_reads
from edi_gateway.certification.answering import answer_tests
from edi_gateway.enrollment.answering import answer_requests
from edi_gateway.enrollment.drops import post_drop_fees
from edi_gateway.enrollment.reads_due import watch_actual_reads
from edi_gateway.exceptions.queue import OPEN
from edi_gateway.exceptions.tables import ExceptionItem
from edi_gateway.exchange.collecting import collect
from edi_gateway.exchange.delivery import deliver
from edi_gateway.exchange.intake import read_files
from edi_gateway.exchange.replies import flag_overdue_997s
from edi_gateway.exchange.tables import Run
from edi_gateway.gateway import Gateway
from edi_gateway.ledger.direct_payments import watch_disputes
from edi_gateway.ledger.hand_back import hand_back_arrears
from edi_gateway.ledger.payments import post_payments
from edi_gateway.ledger.remitting import deliver_ach_files, remit
from edi_gateway.nonstandard.requests import flag_overdue_estimates
from edi_gateway.settlement.jobs import watch

# Requests are answered before billing, since they say who is billed. A payment made before today is posted
# before today's bill, so that it bears no late charge; today's are posted after, so that they can pay it.
STEPS: tuple[tuple[str, Callable[[Gateway], int]], ...] = (
    ("files_collected", collect),
    ("files_read", read_files),
    ("requests_answered", answer_requests),
    ("actual_reads_due", watch_actual_reads),
    ("drop_fees", post_drop_fees),
    ("payments_posted", lambda gateway: post_payments(gateway, gateway.clock.today() - timedelta(days=1))),
    ("bills", bill_reads),
    ("payments_posted", lambda gateway: post_payments(gateway, gateway.clock.today())),
    ("arrears_handed_back", hand_back_arrears),
    ("remittances", remit),
    ("test_requests_answered", answer_tests),
    ("estimates_overdue", flag_overdue_estimates),
    ("997s_overdue", flag_overdue_997s),
    ("disputes_open", watch_disputes),
    ("files_delivered", deliver),
    ("ach_files", deliver_ach_files),
)


def run_exchange(gateway: Gateway) -> dict[str, int]:
    """Say what each step did, and how many exceptions are open."""
    with gateway.write() as work:
        run_id = work.add(Run, job="exchange", started_at=work.now, status="running")
    counts = Counter[str]()
    try:
        for name, step in STEPS:
            counts[name] += step(gateway)
        counts.update(watch(gateway))
    except Exception as error:
        with gateway.write() as work:
            work.update(
                Run, Run.id == run_id, finished_at=work.now, status="failed", error=type(error).__name__
            )
        raise
    with gateway.write() as work:
        counts["exceptions_open"] = work.count(ExceptionItem, OPEN)
        work.update(Run, Run.id == run_id, finished_at=work.now, status="done", summary=json.dumps(counts))
    return dict(counts)
