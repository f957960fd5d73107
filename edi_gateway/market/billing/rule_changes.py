"""Tariff files and the sales tax are dated facts too. A change to one has the bills that it may reach reviewed."""

import hashlib
from datetime import date
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import exists

from edi_gateway.basics.business_days import DAY
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.reviews import ask_for_review
from edi_gateway.market.accounts.tables import Account, Milestone
from edi_gateway.market.accounts.timeline import BEGINNING
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.usage.tables import Read
from edi_gateway.pricing.catalog import tariff_files
from edi_gateway.pricing.tariff import Tariff
from edi_gateway.pricing.tariff_file import read_sheet
from edi_gateway.store.transaction import Condition
from stored import col

# A rule's milestone is named with this, its digest and its `_Reach`'s district and rate. Its day is the reach's.
_RULE = "rule "


class _Reach(NamedTuple):
    """The bills that a rule can change. A blank district or rate is any."""

    since: date
    district: str = ""
    rate: str = ""


def review_changed_rules(gateway: Gateway) -> None:
    with gateway.read() as work:
        if _seen(work).keys() == _present(work).keys():
            return
    with gateway.write() as work:
        ask_for_review(work, accounts_under_changed_rules(work))
        work.delete(Milestone, col(Milestone.name).startswith(_RULE))
        rules = _reaches(work).items()
        work.add_all(
            Milestone, [{"name": f"{_RULE}{name} {r.district} {r.rate}", "day": r.since} for name, r in rules]
        )


def accounts_under_changed_rules(work: Work) -> dict[str, date]:
    """The accounts billed for days that a rule added, changed or removed since the last run may reach."""
    seen = _seen(work)
    if not seen or seen.keys() == _present(work).keys():
        return {}
    present = _reaches(work)
    changed = {(seen | present)[name] for name in seen.keys() ^ present.keys()}
    return {
        account: reach.since for reach in sorted(changed, reverse=True) for account in _reached(work, reach)
    }


def _reached(work: Work, reach: _Reach) -> list[str]:
    where: list[Condition] = [Bill.end > reach.since, col(Bill.cancelled).is_(None)]
    if reach.district:
        where.append(
            exists().where(col(Account.number) == Bill.account, col(Account.district) == reach.district)
        )
    if reach.rate:
        read_on_it = (
            col(Read.account) == Bill.account,
            col(Read.end) > reach.since,
            col(Read.rate) == reach.rate,
        )
        where.append(exists().where(*read_on_it))
    return work.distinct(col(Bill.account), *where)


def _seen(work: Work) -> dict[str, _Reach]:
    rows = work.all(Milestone, col(Milestone.name).startswith(_RULE))
    named = ((row.name.removeprefix(_RULE).split(" ", 2), row.day) for row in rows)
    return {digest: _Reach(day, *where) for (digest, *where), day in named}


def _present(work: Work) -> dict[str, Path | date]:
    """By digest, each rule's file or its effective date."""
    rules: dict[bytes, Path | date] = {
        path.read_bytes(): path for path in tariff_files(work.installation.tariff_folder.folder)
    }
    for law in work.settings.sales_tax:
        # A bill takes the tax of its period's end date, which is the day after its last day.
        rules[law.model_dump_json(exclude_unset=True).encode()] = max(law.effective, BEGINNING) - DAY
    return {hashlib.sha256(text).hexdigest(): rule for text, rule in rules.items()}


def _reaches(work: Work) -> dict[str, _Reach]:
    work.installation.tariff_folder.book()  # which names any file that cannot be read
    return {name: _reach_of(rule) for name, rule in _present(work).items()}


def _reach_of(rule: Path | date) -> _Reach:
    if isinstance(rule, date):
        return _Reach(rule)
    sheet = read_sheet(rule)
    return _Reach(sheet.effective, sheet.district, sheet.rate if isinstance(sheet, Tariff) else "")
