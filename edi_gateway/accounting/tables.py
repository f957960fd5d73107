from sqlalchemy import Index

from edi_gateway.store.columns import link
from stored import Stored, column


class ExportFile(Stored):
    """A file that the schedule wrote to the export folder."""

    __tablename__ = "export_file"
    __table_args__ = (Index("export_file_kind", "kind", "cursor"),)

    name: str = column(primary_key=True)
    kind: str
    cursor: int = link()  # of its last row
