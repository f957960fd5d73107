"""The timeline of an account that the gateway has not seen before. Its supplier knows already, and is sent nothing."""

from collections.abc import Mapping
from typing import Any

from edi_gateway.feeds.feed import RowError
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.timeline import BEGINNING, CONSOLIDATED, Timeline, bill_codes
from partners.profile import STANDARD_OFFER


def first_timeline(work: Work, values: Mapping[str, Any], codes: Mapping[int, str | None]) -> Timeline:
    """`values` are the account's columns in the feed; `codes`, the bill code of each of its services."""
    timeline = Timeline()
    supplier = values.get("supplier", STANDARD_OFFER).lower().replace(" ", "-")
    inactive = values.get("status") == "inactive"
    if supplier == STANDARD_OFFER:
        if inactive:
            timeline.add(BEGINNING, "inactive", source="feed")
        return timeline
    if supplier not in work.partners:
        raise RowError("supplier", f"there is no partner {supplier!r}; add it first with `partner add`")
    if inactive:
        raise RowError("supplier", "an inactive account has no supplier; clear one or the other")
    given = {line: code for line, code in codes.items() if code}
    option = values.get("billing_option")
    if option is None and not given:
        raise RowError(
            "billing_option", f"an account with {supplier} needs it: LDC, with a bill_code, or DUAL"
        )
    if option == CONSOLIDATED and not given:
        raise RowError("bill_code", "it is blank, but consolidated billing (LDC) needs it")
    timeline.add(
        values.get("supplier_since", BEGINNING),
        "first-load",
        supplier=supplier,
        supplier_account=values.get("supplier_account"),
        billing_option=option or CONSOLIDATED,
        bill_codes=bill_codes(given[min(given)], given) if given else None,
    )
    return timeline
