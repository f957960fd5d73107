"""Settlement's step of the daily run. It settles nothing."""

from edi_gateway.home.gateway import Gateway
from edi_gateway.market.settlement.deadlines import flag_reports_at_risk
from edi_gateway.market.settlement.mailing import send_waiting_mail
from edi_gateway.market.settlement.telemetering import post_telemetering_fees


def watch(gateway: Gateway) -> dict[str, int]:
    """Flag reports at risk, charge telemetering, and send the e-mail that waits."""
    return {
        "reports_at_risk": flag_reports_at_risk(gateway),
        "telemetering_fees": post_telemetering_fees(gateway),
        "emails": send_waiting_mail(gateway).sent,
    }
