"""One whole exchange. Each step commits its own work and finds its own work, so a run can stop anywhere."""

from datetime import timedelta

from edi_gateway.audit.day.proof import record_day
from edi_gateway.certification.answering import answer_tests
from edi_gateway.daily.dropped_feeds import load_dropped_feeds
from edi_gateway.daily.runs import Plan, Step, run_plan
from edi_gateway.exchange.collecting import collect
from edi_gateway.exchange.delivery import deliver
from edi_gateway.exchange.intake import read_files
from edi_gateway.exchange.replies import flag_overdue_997s
from edi_gateway.home.gateway import Gateway
from edi_gateway.imports.price_files import take_price_files
from edi_gateway.market.billing.run import bill_reads
from edi_gateway.market.billing.standard_offer.crediting import credit_providers
from edi_gateway.market.billing.watching import watch_reads
from edi_gateway.market.billing.write_offs import hand_back_arrears
from edi_gateway.market.charges.watching import watch_charges
from edi_gateway.market.enrollment.answering import answer_requests
from edi_gateway.market.enrollment.drops import post_drop_fees
from edi_gateway.market.enrollment.reads_due import watch_actual_reads
from edi_gateway.market.enrollment.tag_notices import send_tags
from edi_gateway.market.enrollment.unusable_codes import watch_unusable_codes
from edi_gateway.market.invoicing.fee_invoices import invoice_fees
from edi_gateway.market.invoicing.watching import watch_invoices
from edi_gateway.market.ledger.balances import watch_adjustments
from edi_gateway.market.ledger.direct_payments import watch_disputes
from edi_gateway.market.ledger.paying import deliver_ach_files
from edi_gateway.market.ledger.remitting import remit
from edi_gateway.market.ledger.run import post_payments
from edi_gateway.market.settlement.generation import invoice_generation
from edi_gateway.market.settlement.watching import watch
from edi_gateway.market.suppliers.nonstandard import flag_overdue_estimates
from edi_gateway.market.suppliers.submissions import watch_submissions


def deliver_to_bank(gateway: Gateway) -> int:
    return deliver_ach_files(gateway) if gateway.settings.exchange.home_folders else 0


# The schedule also takes these by themselves, every hour.
DEADLINES: tuple[Step, ...] = (
    ("997s_overdue", flag_overdue_997s),
    ("disputes_open", watch_disputes),
    ("adjustments_waiting", watch_adjustments),
    ("prices_waiting", watch_submissions),
    ("estimates_overdue", flag_overdue_estimates),
    ("settlement_watch", watch),
    ("invoices_overdue", watch_invoices),
)

# Requests are answered before billing, since they say who is billed. Hand-backs and earlier days' payments come
# before today's bill, so that they bear no late charge; today's payments come after, so that they can pay it.
# These steps touch nothing but the database, so a dry run takes them too.
BOOKKEEPING: tuple[Step, ...] = (
    ("files_read", read_files),
    ("price_files", take_price_files),
    ("requests_answered", answer_requests),
    ("icap_tags_sent", send_tags),
    ("actual_reads_due", watch_actual_reads),
    ("bill_codes_unusable", watch_unusable_codes),
    ("drop_fees", post_drop_fees),
    ("arrears_handed_back", hand_back_arrears),
    ("payments_posted", lambda gateway: post_payments(gateway, gateway.clock.today() - timedelta(days=1))),
    ("bills", bill_reads),
    ("payments_posted", lambda gateway: post_payments(gateway, gateway.clock.today())),
    ("reads_awaited", watch_reads),
    ("charges_waiting", watch_charges),
    ("provider_invoices", credit_providers),
    ("remittances", remit),
    ("partner_invoices", invoice_fees),
    ("partner_invoices", invoice_generation),
    ("day_recorded", record_day),
)

STEPS: tuple[Step, ...] = (
    ("feeds_loaded", load_dropped_feeds),
    ("files_collected", collect),
    *BOOKKEEPING,
    ("test_requests_answered", answer_tests),
    ("files_delivered", deliver),
    ("ach_files", deliver_to_bank),
    *DEADLINES,
)

EXCHANGE = Plan(
    "exchange",
    STEPS,
    # A step that fails stops only what would go wrong without it. Delivery waits for nothing.
    waits_for={
        "bills": ("files_read", "price_files", "requests_answered", "drop_fees", "payments_posted"),
        "arrears_handed_back": ("files_read", "requests_answered"),
        "reads_awaited": ("feeds_loaded", "bills"),
        "charges_waiting": ("bills",),
        "997s_overdue": ("files_collected", "files_read"),
    },
    shared=("bills", "files_delivered"),
)


def run_exchange(gateway: Gateway) -> dict[str, int]:
    """Say what each step did, and how many exceptions are open."""
    return run_plan(gateway, EXCHANGE)
