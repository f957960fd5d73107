from datetime import datetime

from sqlmodel import Field

from edi_gateway.store.model import Stored


class PassedScenario(Stored, table=True):
    __tablename__ = "passed_scenario"

    partner: str = Field(primary_key=True)
    scenario: str = Field(primary_key=True)
    passed_at: datetime
    evidence: str
