from datetime import datetime

from edi_gateway.store.columns import link, serial
from stored import Stored, column


class Load(Stored):
    """One import of one file."""

    id: int = serial()
    kind: str
    name: str
    sha256: str = column(index=True)
    loaded_by: str
    loaded_at: datetime
    received_at: datetime | None  # if its file came earlier, and waited
    loaded: int
    unchanged: int
    refused: int
    total: str | None  # of the amounts or kWh in its rows, exactly
    undone_at: datetime | None
    undone_by: str | None
    reason: str | None


class LoadFile(Stored):
    """What is kept of a load. `kept.Part` lists the parts."""

    __tablename__ = "load_file"

    load_id: int = link(primary_key=True)
    part: str = column(primary_key=True)
    compressed: bytes
