"""Each run of ICAP tags adds up to its peak."""

from collections.abc import Iterator

from sqlalchemy import func, select

from edi_gateway.home.work import Work
from edi_gateway.market.usage.tables import IcapRun, IcapTag
from stored import col


def problems(work: Work) -> Iterator[str]:
    run_id, kw = col(IcapTag.run_id), col(IcapTag.kw)
    found = {
        row[0]: row[1:] for row in work.rows(select(run_id, func.count(), func.sum(kw)).group_by(run_id))
    }
    for run in work.all(IcapRun):
        count, total = found.get(run.id, (0, 0))
        if (count, total) != (run.accounts, run.peak_kw):
            yield (
                f"ICAP run {run.id} has {count:,} tags that add up to {total} kW, "
                f"but it shared a peak of {run.peak_kw} kW among {run.accounts:,} accounts"
            )
