"""A run's reports: the market operator's, and each supplier's copy of its own load."""

from collections import defaultdict
from pathlib import Path

from edi_gateway.basics.spreadsheet import to_csv
from edi_gateway.home.installation import Installation
from edi_gateway.home.sections.settlement import OPERATORS
from edi_gateway.home.work import Work
from edi_gateway.market.settlement.periods import MONTHLY
from edi_gateway.market.settlement.runs import HourlyLoad, Run, load_hours, totals_of
from edi_gateway.market.settlement.tables import SettlementMail
from outbound.outbox import queue_file

_HOURLY = ("partner", "load_asset", "date", "hour_ending", "start_utc", "mwh")
_DIFFERENCES = ("daily_mwh", "difference_mwh")


def hourly_csv(run: Run, loads: list[HourlyLoad]) -> str:
    headings = _HOURLY + _DIFFERENCES * (run.kind == MONTHLY)
    rows = (
        (
            h.partner,
            h.load_asset,
            h.date,
            h.hour_ending,
            f"{h.start_utc:%Y-%m-%dT%H:%M:%SZ}",
            h.mwh,
            h.daily_mwh,
            h.difference_mwh,
        )
        for h in loads
    )
    return to_csv(headings, (row[: len(headings)] for row in rows))


def totals_csv(run: Run, loads: list[HourlyLoad]) -> str:
    headings = ("partner", "load_asset", "period", "mwh") + _DIFFERENCES * (run.kind == MONTHLY)
    rows = (
        (t.partner, t.load_asset, run.period, t.mwh, t.daily_mwh, t.difference_mwh) for t in totals_of(loads)
    )
    return to_csv(headings, (row[: len(headings)] for row in rows))


def report_files(run: Run, loads: list[HourlyLoad]) -> list[tuple[str, bytes]]:
    """Exhibit A: a supplier has its load in the same format as the operator."""
    stem = f"settlement-{run.district}-{run.kind}-{run.period}-v{run.version}"
    files = [(f"{stem}.csv", hourly_csv(run, loads).encode())]
    if run.kind == MONTHLY:
        files.append((f"{stem}-totals.csv", totals_csv(run, loads).encode()))
    return files


def operator_folder(gateway: Installation, district: str) -> Path:
    return gateway.home / "reports" / OPERATORS[district]


def send_reports(work: Work, run: Run, loads: list[HourlyLoad], earlier: Run | None) -> None:
    """Queue a copy for each supplier whose figures are new, and put the operator's report in its folder."""
    before = _by_partner(load_hours(work, earlier) if earlier else [])
    after = _by_partner(loads)
    mail: list[tuple[str | None, str | None]] = []
    for partner, own in after.items():
        if partner in work.partners and own != before.get(partner):
            for name, content in report_files(run, own):
                queue_file(work.connection, partner, name, content, work.now)
            mail.append((partner, work.partners[partner].profile.settlement_email))
    if after != before:
        mail.append((None, work.settings.settlement.district(run.district).operator_email))
    work.add_all(SettlementMail, [{"run_id": run.id, "partner": p} for p, to in mail if to])
    # Before the commit: a run that is stored always has its file, and one that is not is written over.
    folder = operator_folder(work.installation, run.district)
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in report_files(run, loads):
        staged = folder / f".{name}.part"
        staged.write_bytes(content)
        staged.replace(folder / name)


def _by_partner(loads: list[HourlyLoad]) -> dict[str, list[HourlyLoad]]:
    grouped: defaultdict[str, list[HourlyLoad]] = defaultdict(list)
    for load in loads:
        grouped[load.partner].append(load)
    return grouped
