"""From queued documents to numbered files: one for each partner, environment and type of set."""

import json
from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import datetime
from operator import itemgetter
from typing import Any

from sqlalchemy import Connection, bindparam, insert, select, update

from outbound.outbox import QUEUED, Route, queue_file
from outbound.tables import ControlNumber, OutboundDocument
from partners.directory import Partner
from partners.profile import Ids
from stored import col
from transactions import Envelope, OutGroup, X12Error, write_interchange

# Control numbers rise in this order, so that a partner who reads in order meets a cause before its effect.
_ORDER = ("TA1", "997", "814", "867", "810", "820")
_UNACKNOWLEDGED = ("TA1", "997")
_IDS_A_QUERY = 5000
_FREE_TO_GO = QUEUED & col(OutboundDocument.held).is_not(True)
_BODIES = select(col(OutboundDocument.id), col(OutboundDocument.body)).where(
    col(OutboundDocument.id).in_(bindparam("ids", expanding=True))
)
_WHOSE = (col(ControlNumber.partner) == bindparam("whose"), col(ControlNumber.test) == bindparam("in_test"))
_LAST_CONTROL = select(col(ControlNumber.last)).where(*_WHOSE)
_USE_CONTROL = update(ControlNumber).where(*_WHOSE)


def envelope_queued(
    connection: Connection,
    partners: Mapping[str, Partner],
    our_ids: Mapping[bool, Ids],
    now: datetime,
    held_types: Collection[str] = (),
) -> dict[str, str]:
    """Make the files. `our_ids` is by test flag; `now` is in the zone the envelope shows.

    Documents that cannot be written stay queued. Gives the reason, for each partner that has some.
    """
    document, faults = OutboundDocument.__table__.c, {}
    # Asked for one partner's, SQLite would go through all that it was ever sent.
    queued = select(document.partner, document.test, document.set_type, document.route, document.id)
    batches = defaultdict(list)
    for *batch, member in connection.execute(queued.where(_FREE_TO_GO, document.set_type.not_in(held_types))):
        batches[tuple(batch)].append(member)
    for key in sorted(batches, key=lambda b: (*b[:2], _ORDER.index(b[2]), b[3] or "")):
        partner_id, test, set_type, stored_route = key
        partner = partners[partner_id]
        if stored_route:
            route = Route(*json.loads(stored_route))
        else:
            ours, theirs = our_ids[test], partner.profile.ids(test=test)
            route = Route(
                ours.isa_qualifier, ours.isa_id, theirs.isa_qualifier, theirs.isa_id, ours.gs_id, theirs.gs_id
            )
        try:
            _make_file(connection, partner, test, set_type, route, _bodies(connection, batches[key]), now)
        except X12Error as error:
            faults[partner_id] = str(error)
    return faults


def is_anything_queued(connection: Connection) -> bool:
    return (
        connection.execute(select(col(OutboundDocument.id)).where(_FREE_TO_GO).limit(1)).first() is not None
    )


def file_columns(partner: str, test: bool, set_type: str, control: int, documents: int) -> dict[str, Any]:
    return {
        "name": f"{partner}-{'test-' if test else ''}{control:09d}-{set_type}.x12",
        "test": test,
        "set_type": set_type,
        "control": control,
        "documents": documents,
        "acknowledgment": None if set_type in _UNACKNOWLEDGED else "awaited",
    }


def use_control_number(connection: Connection, partner: str, test: bool, control: int) -> None:
    """Count a number that a restore skipped, or has not reached, as used by a file that has come to light."""
    whose = {"whose": partner, "in_test": test}
    last = connection.execute(_LAST_CONTROL, whose).scalar()
    if last is None:
        connection.execute(insert(ControlNumber).values(partner=partner, test=test, last=0, skipped=0))
    ahead = max(control - (last or 0), 0)
    counts = {"last": ControlNumber.last + ahead, "skipped": ControlNumber.skipped + ahead - 1}
    connection.execute(_USE_CONTROL.values(counts), whose)


def _bodies(connection: Connection, ids: list[int]) -> list[Any]:
    """Each id with its body, in the order in which they were queued."""
    members: list[Any] = []
    for at in range(0, len(ids), _IDS_A_QUERY):
        members += connection.execute(_BODIES, {"ids": ids[at : at + _IDS_A_QUERY]}).all()
    return sorted(members, key=itemgetter(0))


def _make_file(
    connection: Connection,
    partner: Partner,
    test: bool,
    set_type: str,
    route: Route,
    members: list[Any],
    now: datetime,
) -> None:
    """Nothing is stored until the file has been written. The caller has the database to itself."""
    whose = {"whose": partner.id, "in_test": test}
    last = connection.execute(_LAST_CONTROL, whose).scalar()
    control = (last or 0) + 1
    envelope = Envelope(
        sender_qualifier=route.sender_qualifier,
        sender_id=route.sender_id,
        receiver_qualifier=route.receiver_qualifier,
        receiver_id=route.receiver_id,
        control=control,
        at=now,
        test=test,
    )
    bodies = [body for _, body in members]
    delimiters = partner.profile.x12.delimiters()
    if set_type == "TA1":
        content = write_interchange(envelope, delimiters, ta1s=bodies)
    else:
        group = OutGroup(set_type, route.group_sender_id, route.group_receiver_id, control, bodies)
        content = write_interchange(envelope, delimiters, groups=[group])
    if last is None:
        connection.execute(insert(ControlNumber).values(partner=partner.id, test=test, last=control))
    else:
        connection.execute(_USE_CONTROL, whose | {"last": control})
    columns = file_columns(partner.id, test, set_type, control, len(bodies))
    file_id = queue_file(connection, partner.id, content=content, now=now, **columns)
    mark = "?" if connection.dialect.paramstyle == "qmark" else "%s"
    connection.exec_driver_sql(  # SQLAlchemy would take longer over each row than the database does
        f"UPDATE outbound_document SET file_id = {mark}, position = {mark} WHERE id = {mark}",
        [(file_id, position, member) for position, (member, _) in enumerate(members, start=1)],
    )
