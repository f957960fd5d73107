from sqlmodel import Field, SQLModel

from edi_gateway.store.columns import link


class AlertMark(SQLModel, table=True):
    """The last exception that a channel has been told of."""

    __tablename__ = "alert_mark"

    channel: str = Field(primary_key=True)
    last_exception: int = link()
