"""A trading partner's profile: all that Exhibit B asks of a Competitive Electricity Provider."""

import re
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from maps.profile import LAYOUT
from partners.strict import Strict
from partners.transports.config import MailboxConfig, TransportConfig
from transactions import Delimiters, load_profile

UTILITY = "utility"
STANDARD_OFFER = "standard-offer"
DISTRICTS = ("BHD", "MPD")


def _shaped(pattern: str, shape: str) -> AfterValidator:
    def check(value: str) -> str:
        if not re.fullmatch(pattern, value):
            raise ValueError(f"must be {shape}")
        return value

    return AfterValidator(check)


def _checked_routing(routing: str) -> str:
    if not re.fullmatch(r"[0-9]{9}", routing):
        raise ValueError("must be nine digits")
    if sum(int(digit) * weight for digit, weight in zip(routing, (3, 7, 1) * 3, strict=True)) % 10:
        raise ValueError("fails its check digit: look for a mistyped or swapped digit")
    return routing


def _not_reserved(partner_id: str) -> str:
    if partner_id in (UTILITY, STANDARD_OFFER):
        raise ValueError("is the name of an owner in the ledger; choose another")
    return partner_id


def _without_dashes(value: Any) -> Any:
    return re.sub(r"[- ]", "", value) if isinstance(value, str) else value


Status = Annotated[
    Literal["testing", "history-only", "production", "suspended"],
    BeforeValidator(
        lambda value: re.sub(r"[ _]", "-", value.strip().lower()) if isinstance(value, str) else value
    ),
]
District = Annotated[
    Literal["BHD", "MPD"],
    BeforeValidator(lambda value: value.strip().upper() if isinstance(value, str) else value),
]
PartnerId = Annotated[
    str,
    _shaped(r"[a-z0-9][a-z0-9_-]{0,29}", "1 to 30 small letters, digits, - or _"),
    AfterValidator(_not_reserved),
]
WireId = Annotated[str, _shaped(r"[A-Za-z0-9][A-Za-z0-9 ._-]{1,14}", "2 to 15 letters or digits")]
Duns = Annotated[
    str,
    BeforeValidator(_without_dashes),
    _shaped(r"[0-9A-Z]{9}([0-9A-Z]{4})?", "9 characters, or 13 for DUNS+4"),
]
Routing = Annotated[str, BeforeValidator(_without_dashes), AfterValidator(_checked_routing)]
Email = Annotated[str, _shaped(r"[A-Za-z0-9._%+'=-]{1,64}@[A-Za-z0-9.-]{1,190}", "an e-mail address")]
Text = Annotated[str, _shaped(r"[^\x00-\x1f\x7f]{0,200}", "one line of at most 200 characters")]
Name = Annotated[Text, Field(min_length=1)]


class Ids(Strict):
    """The ids in the ISA and GS envelopes."""

    isa_qualifier: Annotated[str, _shaped(r"[0-9A-Z]{2}", "two characters, as 01 or ZZ")]
    isa_id: WireId
    gs_id: WireId


class Contact(Strict):
    name: Text = ""
    title: Text = ""
    email: Email | None = None
    phone: Text = ""
    fax: Text = ""


class Contacts(Strict):
    business: Contact | None = None
    technical: Contact | None = None
    financial: Contact | None = None
    customer_service: Contact | None = None  # printed on the bill


class BankAccount(Strict):
    routing: Routing
    account: Annotated[str, _shaped(r"[0-9A-Za-z-]{4,17}", "4 to 17 letters or digits")] = Field(repr=False)
    kind: Literal["checking", "savings"] = "checking"
    name: Text = ""
    phone: Text = ""
    tax_id: Text = Field("", repr=False)

    def masked(self) -> str:
        return f"{self.routing} ****{self.account[-min(4, len(self.account) // 2) :]}"


class LoadAsset(Strict):
    company_id: Name
    load_asset: Name
    effective: date
    duns: Duns | None = None


class Wire(Strict):
    """How we write to this partner."""

    element: str = "*"
    component: str = ">"
    segment: str = "~"
    newline: bool = True
    delivery_lines: bool = True  # the 810's DELIVERY loop
    confirm_changes: bool = True  # an answer to an accepted 814-2

    model_config = Strict.model_config | {"str_strip_whitespace": False}

    def delimiters(self) -> Delimiters:
        return Delimiters(self.element, self.component, self.segment, self.newline)

    @model_validator(mode="after")
    def _usable(self) -> Self:
        self.delimiters()
        return self


def _known_codes(codes: dict[str, Any]) -> dict[str, Any]:
    load_profile(codes)
    return codes


class PartnerProfile(Strict):
    id: PartnerId
    name: Name
    status: Status = "testing"
    districts: tuple[District, ...] = Field(min_length=1)
    duns: Duns
    test_duns: Duns | None = None
    production: Ids
    test: Ids | None = None
    transport: TransportConfig = MailboxConfig()
    x12: Wire = Wire()
    codes: Annotated[dict[str, Any], AfterValidator(_known_codes)] = Field(default={})
    bank: BankAccount | None = None
    settlement: dict[District, LoadAsset] = Field(default={})
    settlement_email: Email | None = None
    contacts: Contacts = Contacts()
    bill_message: Text = ""
    address: Text = ""
    license_date: date | None = None
    mpuc_order: Text = ""
    van_provider: Text = ""
    van_phone: Text = ""
    rate_structures: tuple[Literal["flat", "blocked", "time-of-use", "seasonal"], ...] = ()
    determinants: tuple[Literal["kwh", "kw", "kvar", "kvarh"], ...] = ()
    rate_descriptions: Text = ""

    @property
    def preset(self) -> str | None:
        """The preset of layout that it names, if any."""
        return load_profile(self.codes).preset if "preset" in self.codes.get(LAYOUT, {}) else None

    def ids(self, *, test: bool) -> Ids:
        return self.test if test and self.test else self.production
