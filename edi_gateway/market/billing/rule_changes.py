"""Tariff files and the sales tax are dated facts too. A change to one has the bills that it may reach reviewed."""

import hashlib
from datetime import date
from pathlib import Path

from edi_gateway.basics.business_days import DAY
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.reviews import ask_for_review
from edi_gateway.market.accounts.tables import Milestone
from edi_gateway.market.accounts.timeline import BEGINNING
from edi_gateway.market.billing.tables import Bill
from edi_gateway.pricing.catalog import tariff_files
from edi_gateway.pricing.tariff_file import read_sheet
from stored import col

_RULE = "rule "  # and its digest: the name of a milestone, whose day is the rule's effective date


def review_changed_rules(gateway: Gateway) -> None:
    with gateway.read() as work:
        if _seen(work).keys() == _present(work).keys():
            return
    with gateway.write() as work:
        ask_for_review(work, accounts_under_changed_rules(work))
        work.delete(Milestone, col(Milestone.name).startswith(_RULE))
        work.add_all(Milestone, [{"name": name, "day": day} for name, day in _dated(work).items()])


def accounts_under_changed_rules(work: Work) -> dict[str, date]:
    """The accounts billed for days that a rule added, changed or removed since the last run may reach."""
    seen = _seen(work)
    if not seen or seen.keys() == _present(work).keys():
        return {}
    present = _dated(work)
    since = min((seen | present)[name] for name in seen.keys() ^ present.keys())
    return dict.fromkeys(
        work.distinct(col(Bill.account), Bill.end > since, col(Bill.cancelled).is_(None)), since
    )


def _seen(work: Work) -> dict[str, date]:
    return {row.name: row.day for row in work.all(Milestone, col(Milestone.name).startswith(_RULE))}


def _present(work: Work) -> dict[str, Path | date]:
    """Each rule's file, or its effective date."""
    rules: dict[bytes, Path | date] = {
        path.read_bytes(): path for path in tariff_files(work.installation.tariff_folder.folder)
    }
    for law in work.settings.sales_tax:
        # A bill takes the tax of its period's end date, which is the day after its last day.
        rules[law.model_dump_json(exclude_unset=True).encode()] = max(law.effective, BEGINNING) - DAY
    return {f"{_RULE}{hashlib.sha256(text).hexdigest()}": rule for text, rule in rules.items()}


def _dated(work: Work) -> dict[str, date]:
    work.installation.tariff_folder.book()  # which names any file that cannot be read
    return {
        name: rule if isinstance(rule, date) else read_sheet(rule).effective
        for name, rule in _present(work).items()
    }
