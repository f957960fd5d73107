from datetime import datetime

from sqlmodel import Field, SQLModel

from edi_gateway.store.columns import link


class Certification(SQLModel, table=True):
    """A partner's latest round of tests. It is open until the partner is promoted."""

    partner: str = Field(primary_key=True)
    started_at: datetime
    # Test traffic from before the round does not count in it.
    after_document: int = link()
    after_file: int = link()
    promoted_at: datetime | None
    promoted_by: str | None
    sandbox: bytes  # a whole SQLite database, compressed


class PassedScenario(SQLModel, table=True):
    __tablename__ = "passed_scenario"

    partner: str = Field(primary_key=True)
    scenario: str = Field(primary_key=True)
    passed_at: datetime
    evidence: str
