"""Settling what is owed, and sending it. Any number of workers may call them at any time."""

from edi_gateway.exchange.delivery import deliver
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.sections.settlement import OPERATORS
from edi_gateway.market.settlement.deadlines import BLOCKED, owed_reports
from edi_gateway.market.settlement.mailing import send_waiting_mail
from edi_gateway.market.settlement.periods import DAILY
from edi_gateway.market.settlement.reference import MissingInputsError
from edi_gateway.market.settlement.resettling import marked_periods
from edi_gateway.market.settlement.settling import settle


def settle_due(gateway: Gateway) -> dict[str, int]:
    """Settle each day and month that is owed and has its system load, and send the reports.

    `waiting` counts those without system load, and `blocked` those that lack something else, each
    of which is an exception.
    """
    counts = {"days": 0, "months": 0, "waiting": 0, "blocked": 0}
    with gateway.database.lock("settle-due"):
        for owed in owed_reports(gateway):
            if not owed.ripe:
                continue
            if not owed.has_system_load:
                counts["waiting"] += 1
                continue
            try:
                settle(gateway, owed.period)
                counts["days" if owed.period.kind == DAILY else "months"] += 1
            except MissingInputsError as error:
                counts["blocked"] += 1
                cause = f"{owed.period} cannot be settled: {'; '.join(error.missing)}"
                with gateway.write() as work:
                    work.flag(
                        Trouble(
                            BLOCKED, str(owed.period), cause, "Import what is missing, and run `settle due`."
                        )
                    )
    if counts["days"] or counts["months"]:
        send_out(gateway)
    return counts


def settle_again(gateway: Gateway) -> int:
    """Settle each day and month that is marked for resettlement, send the reports, and say how many."""
    with gateway.database.lock("settle-due"):
        with gateway.read() as work:
            marked = [period for district in OPERATORS for period in marked_periods(work, district)]
        for period in marked:
            settle(gateway, period)
    send_out(gateway)
    return len(marked)


def send_out(gateway: Gateway) -> list[str]:
    """Deliver what settling has queued, to mailboxes and by e-mail, and say what e-mail could not go."""
    deliver(gateway)
    return send_waiting_mail(gateway).problems
