from typing import Literal

from pydantic import Field

from partners.profile import Routing
from partners.strict import Strict


class Bank(Strict):
    """The utility's side of the ACH file. These defaults are made up: no bank will take them."""

    name: str = Field(default="EXAMPLE BANK", min_length=1)
    routing: Routing = "123456780"
    company_id: str = Field(
        default="1006949002", pattern=r"^[0-9A-Z]{10}$", description="As the bank assigned it."
    )
    immediate_origin: str = Field(
        default="",
        pattern=r"^([0-9A-Z]{9,10})?$",
        description="For the file header, if the bank wants something other than the company id.",
    )
    line_ends: Literal["lf", "crlf", "none"] = Field(
        default="lf", description="After each record: lf, crlf or none."
    )
    offset_account: str = Field(
        default="",
        pattern=r"^([0-9A-Za-z-]{4,17})?$",
        description="The utility's checking account, if the bank wants each file balanced by a debit to it.",
    )
    prenotes: bool = Field(
        default=False,
        description="Test each new bank account with a zero entry, three banking days before paying it.",
    )
    release: bool = Field(
        default=False,
        description="Keep each ACH file and its cash 820s until a second person runs `ach release`.",
    )
    owed_back_days: int = Field(
        default=5,
        ge=0,
        le=3650,
        description="Business days that cash owed back by a supplier waits for payments to offset it.",
    )
