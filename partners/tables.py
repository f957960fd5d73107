from datetime import datetime

from stored import Stored, column


class PartnerRecord(Stored):
    __tablename__ = "partner"

    id: str = column(primary_key=True)
    profile: str  # JSON, without the bank account
    bank_sealed: str | None
    bank_masked: str | None
    # A change of bank account waits here for a second person.
    new_bank_sealed: str | None
    new_bank_masked: str | None
    new_bank_asked_by: str | None
    updated_at: datetime
    layout: (
        str | None
    )  # the preset that a migration or a profile last named; it outlasts a profile that names none


class Credential(Stored):
    address: str = column(primary_key=True)  # user@host:port
    sealed: str
