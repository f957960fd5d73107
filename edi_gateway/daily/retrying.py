"""Trying again what some exceptions are about, and moving no other money."""

from collections.abc import Callable, Sequence

from edi_gateway.certification.answering import answer_tests
from edi_gateway.daily.run import DEADLINES
from edi_gateway.exchange.collecting import collect
from edi_gateway.exchange.delivery import deliver
from edi_gateway.exchange.intake import HOLDS, read_files
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.market.accounts.sharing import in_batches
from edi_gateway.market.billing import troubles, watching
from edi_gateway.market.billing.run import settle_accounts
from edi_gateway.market.billing.standard_offer.crediting import credit_providers
from edi_gateway.market.charges.watching import watch_charges
from edi_gateway.market.enrollment.answering import answer_requests
from edi_gateway.market.enrollment.reads_due import watch_actual_reads
from edi_gateway.market.enrollment.unusable_codes import watch_unusable_codes
from edi_gateway.market.generators.selling import UNSOLD
from edi_gateway.market.invoicing.watching import IN_DEFAULT, OVERDUE, watch_invoices
from edi_gateway.market.ledger.holds import HELD_PAYMENT
from edi_gateway.market.ledger.payments import post_waiting
from edi_gateway.market.ledger.remitting import remit
from edi_gateway.market.ledger.run import post_named
from edi_gateway.market.settlement.generation import invoice_generation
from edi_gateway.market.settlement.jobs import settle_due

# These steps move no customer's money, so each is taken whole. Requests are answered in their order of receipt.
_STEPS: tuple[tuple[tuple[str, ...], Sequence[Callable[[Gateway], object]]], ...] = (
    (("collection-failed", "file-not-taken", "file-not-removed"), [collect]),
    ((*HOLDS, "request-waiting"), [read_files, answer_requests]),
    (("997-overdue",), [collect, read_files]),
    (("sandbox-failed",), [answer_tests]),
    (("charge-held", "charge-unbilled"), [watch_charges]),
    (("actual-read-due",), [watch_actual_reads]),
    (("bill-code-unusable",), [watch_unusable_codes]),
    (("settlement-at-risk", "settlement-blocked"), [settle_due]),
    (("settlement-mail", "estimate-overdue", "direct-payment-disputed"), [step for _, step in DEADLINES]),
    ((UNSOLD,), [invoice_generation]),
    ((OVERDUE, IN_DEFAULT), [watch_invoices]),
    ((watching.MISSING, watching.NO_FINAL_READ), [watching.watch_reads]),
)
_OF_BILLS = (troubles.UNBILLED, troubles.HELD, troubles.ASIDE, watching.READ_WAITING)


def retry_alone(gateway: Gateway, items: Sequence[ExceptionItem]) -> None:
    """What this queues goes with the next run, unless the exception is about a delivery."""

    def of(*kinds: str) -> list[ExceptionItem]:
        return [item for item in items if item.kind in kinds]

    def failed(job: str) -> set[str]:
        return {item.account or "" for item in of("account-failed") if item.subject.startswith(job)}

    for step in dict.fromkeys(step for kinds, steps in _STEPS if of(*kinds) for step in steps):
        step(gateway)
    in_batches(
        gateway, "payments", failed("payments"), lambda work, some: post_waiting(work, some, work.today)
    )
    in_batches(
        gateway, "bills", failed("bills") | {item.account or "" for item in of(*_OF_BILLS)}, settle_accounts
    )
    with gateway.write() as work:
        post_named(work, {item.subject for item in of("payment-in-suspense", HELD_PAYMENT)}, release=False)
        troubles.watch_stale_bills(work)
    if of(watching.READ_WAITING):
        watching.watch_reads(gateway)
    if of("remittance-held"):
        credit_providers(gateway)  # an award may have been corrected since the last run
    for partner in {item.subject for item in of("remittance-held")}:
        remit(gateway, only=partner)
    for partner in {item.partner or item.subject for item in of("delivery-failed", "envelope-failed")}:
        deliver(gateway, only=partner)
