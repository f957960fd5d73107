"""At the year's end, ICAP tags are computed from an hour of its summer."""

from math import isclose

from edi_gateway.market.settlement.icap import compute_tags
from edi_gateway.market.settlement.icap_totals import account_tag
from tests.simulation.judging import Finding
from tests.simulation.year import PEAK_DAY


def departures(delivery, truth):
    gateway = delivery.market.gateway
    computed = compute_tags(gateway, "BHD", PEAK_DAY, "18")
    if computed.accounts != len(truth.tags):
        yield Finding(None, f"{computed.accounts} accounts have a tag, and {len(truth.tags)} were in service")
    for number, due in truth.tags.items():
        found = account_tag(gateway, number, computed.effective).kw
        # A bill's kWh are rounded, and a few accounts share all of the system's load.
        if found is None or not isclose(found, due, rel_tol=1e-4, abs_tol=0.01):
            yield Finding(number, f"an ICAP tag of {found}, and the slow way gives {due:.3f}")
