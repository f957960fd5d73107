from sqlalchemy import Index
from sqlmodel import Field

from edi_gateway.store.columns import link
from edi_gateway.store.model import Stored


class ExportFile(Stored, table=True):
    """A file that the schedule wrote to the export folder."""

    __tablename__ = "export_file"
    __table_args__ = (Index("export_file_kind", "kind", "cursor"),)

    name: str = Field(primary_key=True)
    kind: str
    cursor: int = link()  # of its last row
