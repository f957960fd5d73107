from datetime import datetime

from stored import Stored, column


class PassedScenario(Stored):
    __tablename__ = "passed_scenario"

    partner: str = column(primary_key=True)
    scenario: str = column(primary_key=True)
    passed_at: datetime
    evidence: str


class SubmittedProfile(Stored):
    """A supplier that has been invited, or a change of profile from the portal. Approval deletes the row."""

    __tablename__ = "submitted_profile"

    partner: str = column(primary_key=True)
    company: str
    sealed: str | None  # the changed keys as JSON, encrypted for the bank account; None until it submits
    entered_at: datetime
    entered_by: str
    rejection: str | None
