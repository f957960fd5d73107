from datetime import datetime

from stored import Stored, column


class PassedScenario(Stored):
    __tablename__ = "passed_scenario"

    partner: str = column(primary_key=True)
    scenario: str = column(primary_key=True)
    passed_at: datetime
    evidence: str
