"""The codes and layout that each document was written in, so that it reads the same after they change."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, func, insert, select, update

from maps.profile import LAYOUT
from outbound.tables import OutboundDocument, WrittenIn
from stored import col

Codes = Mapping[str, Any]  # a `[codes]` table


class Overrides(NamedTuple):
    """What lies over Maine's codes for one partner, lowest first."""

    kept: Codes  # the preset of layout that the partner stays on
    market: Codes
    own: Codes


History = Sequence[tuple[int, Overrides]]  # each with the last document from before it, oldest first
_NONE = Overrides({}, {}, {})
_OF_PARTNER = (
    select(WrittenIn).where(col(WrittenIn.partner) == bindparam("partner")).order_by(col(WrittenIn.id))
)


def history_of(connection: Connection, partner: str, market: Codes) -> History:
    return [(row.after_document, _overrides(row, market)) for row in _rows(connection, partner)]


def overrides_for(history: History, document_id: int) -> Overrides:
    return next((overrides for after, overrides in reversed(history) if after < document_id), _NONE)


def note_overrides(connection: Connection, partner: str, overrides: Overrides) -> None:
    """Call it before queueing documents that were written with these."""
    last = _NONE
    for row in _rows(connection, partner)[-1:]:
        last = _overrides(row, overrides.market)
        if row.market is None:
            known = update(WrittenIn).where(col(WrittenIn.id) == row.id)
            connection.execute(known.values(market=json.dumps(last.market)))
    if json.dumps(last, sort_keys=True) != json.dumps(overrides, sort_keys=True):
        newest = connection.execute(select(func.max(OutboundDocument.id))).scalar() or 0
        texts = {name: json.dumps(codes) for name, codes in overrides._asdict().items()}
        connection.execute(insert(WrittenIn).values(partner=partner, after_document=newest, **texts))


def _rows(connection: Connection, partner: str) -> Sequence[Any]:
    return connection.execute(_OF_PARTNER, {"partner": partner}).all()


def _overrides(row: Any, market: Codes) -> Overrides:
    """A migration cannot see the market's codes. They are taken to be today's, less the layout, which is newer."""
    then = {name: table for name, table in market.items() if name != LAYOUT}
    return Overrides(
        json.loads(row.kept), then if row.market is None else json.loads(row.market), json.loads(row.own)
    )
