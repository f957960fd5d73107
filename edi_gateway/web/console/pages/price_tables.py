"""What the console's and the portal's pages of prices share."""

import base64
import binascii
from collections.abc import Iterable
from typing import Any

from edi_gateway.basics.errors import InputError
from edi_gateway.desk.links import link_to
from edi_gateway.desk.standing import Standing
from edi_gateway.desk.words import capital
from edi_gateway.feeds.table import Problem
from edi_gateway.market.billing.price_reach import Reach
from edi_gateway.market.suppliers.plausibility import price_in_words
from edi_gateway.market.suppliers.price_rows import PriceRow
from edi_gateway.market.suppliers.submissions import Status, Submission
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import Typed, Upload
from edi_gateway.web.console.html_tables import Table

STATUSES: dict[Status, Standing] = {
    "waiting": Standing("Waiting for approval", "wait"),
    "loaded": Standing("Loaded", "good"),
    "unchanged": Standing("No change", "plain"),
    "rejected": Standing("Rejected", "bad"),
    "replaced": Standing("Replaced", "plain"),
    "undone": Standing("Withdrawn", "bad"),
}


def price_table(prices: Iterable[PriceRow]) -> Table:
    return Table(
        ("=Bill code", "Effective", "#Price", "Applies to"),
        ((p.code, p.effective, price_in_words(p.price, p.charge), _applies_to(p)) for p in prices),
    )


def _applies_to(price: PriceRow) -> str:
    limits = (
        price.period and f"{price.period} hours",
        price.months and f"months {' '.join(map(str, price.months))}",
        price.block_from and f"above {price.block_from:,f}",
        price.block_to and f"up to {price.block_to:,f}",
    )
    whole = "each bill" if price.charge == "month" else "all use"
    return capital(", ".join(str(each) for each in limits if each) or whole)


def reach_table(reach: Iterable[Reach]) -> Table:
    return Table(
        ("Partner", "=Bill code", "Effective", "Starts", "Why later", "#Accounts"),
        (
            (
                *(link_to("partner", r.partner), r.code, r.effective, r.starts),
                capital(r.why_later or ("their supply starts then" if r.starts > r.effective else "")),
                r.accounts,
            )
            for r in reach
        ),
    )


def problem_table(problems: list[Problem]) -> Table:
    marks = {"error": Standing("Rejected", "bad"), "warning": Standing("Warning", "wait")}
    errors_first = sorted(problems, key=lambda problem: problem.severity)
    return Table(("Result", "Cause"), ((marks[each.severity], each.message) for each in errors_first))


def submission_table(submissions: Iterable[Submission]) -> Table:
    return Table(
        ("Received", "Submission", "Partner", "Bill codes", "Status"),
        (
            (
                *(s.received_at, link_to("price-submission", s.id, f"{s.id}. {s.name}")),
                link_to("partner", s.partner),
                ", ".join(sorted({price.code for price in s.prices})[:6]),
                STATUSES[s.status],
            )
            for s in submissions
        ),
    )


def submission_values(found: Submission) -> dict[str, Any]:
    """For price_submission.html."""
    tables = {"prices": price_table(found.prices), "problems": problem_table(found.problems)}
    return {"submission": found, "status": STATUSES[found.status], **tables}


def carried(upload: Upload) -> dict[str, str]:
    """Hidden fields that take a file along with its preview, so that what is loaded is what was previewed."""
    return {"name": upload.name, "content": base64.urlsafe_b64encode(upload.content).decode()}


def carried_back(form: Typed) -> Upload:
    name = form.read(name=forms.line)["name"]
    try:
        return Upload(name, base64.urlsafe_b64decode(form["content"].encode(errors="replace")))
    except binascii.Error:
        raise InputError("the file did not come back whole; preview it again") from None
