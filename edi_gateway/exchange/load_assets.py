"""Suppliers' load assets. Each holds from its date until the next by date, and none is overwritten."""

from datetime import date

from edi_gateway.exchange.tables import LoadAssetRecord
from edi_gateway.home.exceptions import OPEN, Trouble
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work
from partners.profile import PartnerProfile
from stored import col

_TOO_SOON = "enrolled-before-load-asset"


class LoadAssets:
    def __init__(self, work: Work) -> None:
        self._work = work
        # Of two for one date, the one loaded last holds.
        self._assets: dict[tuple[str, str], dict[date, str]] = {}
        for row in work.all(LoadAssetRecord):
            self._assets.setdefault((row.partner, row.district), {})[row.effective] = row.load_asset

    def on(self, partner: str, district: str, day: date) -> str | None:
        assets = self._assets.get((partner, district), {})
        latest = max((effective for effective in assets if effective <= day), default=None)
        return assets[latest] if latest else None

    def record(self, profile: PartnerProfile) -> None:
        """Keep what a profile says, and close the exceptions of the enrollments that now have an asset."""
        work = self._work
        for district, asset in profile.settlement.items():
            assets = self._assets.setdefault((profile.id, district), {})
            if assets.get(asset.effective) != asset.load_asset:
                assets[asset.effective] = asset.load_asset
                said = {"effective": asset.effective, "load_asset": asset.load_asset, "loaded_at": work.now}
                work.add(LoadAssetRecord, partner=profile.id, district=district, **said)
        covered = []
        for subject in work.distinct(col(ExceptionItem.subject), ExceptionItem.kind == _TOO_SOON, OPEN):
            where, partner, start = subject.split(" ")
            if self.on(partner, where, date.fromisoformat(start)):
                covered.append(subject)
        work.clear(_TOO_SOON, covered, "the supplier has a load asset for that day")

    def flag_if_missing(self, partner: str, district: str, start: date, account: str) -> None:
        """An enrollment stands without one. All that start on one day share an exception."""
        if self.on(partner, district, start) is None:
            cause = (
                f"{partner} has enrollments from {start}, the latest for account {account}, "
                f"but no {district} load asset on that day"
            )
            fix = f"Give [settlement.{district}] in the supplier's profile, effective by {start}."
            self._work.flag(Trouble(_TOO_SOON, f"{district} {partner} {start}", cause, fix, partner=partner))
