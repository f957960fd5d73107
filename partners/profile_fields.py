"""Every key of a profile, in the order and the words of Exhibit B. Forms, previews and the manual follow it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from partners.profile import DISTRICTS, PartnerProfile

Kind = Literal["text", "secret", "date", "choice", "choices", "yes-no", "keys", "character", "table"]


@dataclass(frozen=True)
class ProfileField:
    key: str  # as in the TOML file: `production.isa_id`
    label: str
    hint: str = ""
    kind: Kind = "text"
    choices: tuple[str, ...] = ()
    required: bool = False
    transports: tuple[str, ...] = ()  # the kinds of transport that have this key; empty for every other key


@dataclass(frozen=True)
class Section:
    title: str
    fields: tuple[ProfileField, ...]
    about: str = ""


def _section(title: str, *fields: ProfileField, about: str = "") -> Section:
    return Section(title, fields, about)


def _envelope(title: str, table: str, about: str, *, required: bool) -> Section:
    return _section(
        title,
        ProfileField(f"{table}.isa_qualifier", "ISA qualifier", "As 01 or ZZ", required=required),
        ProfileField(f"{table}.isa_id", "ISA sender/receiver ID", required=required),
        ProfileField(f"{table}.gs_id", "GS sender/receiver ID", required=required),
        about=about,
    )


def _contact(title: str, role: str, about: str = "") -> Section:
    labels = {"name": "Name", "title": "Title", "email": "Email address", "phone": "Telephone", "fax": "Fax"}
    fields = (ProfileField(f"contacts.{role}.{key}", label) for key, label in labels.items())
    return _section(title, *fields, about=about)


def _settlement(district: str, market: str) -> Section:
    table = f"settlement.{district}"
    return _section(
        f"Settlement in {district}",
        ProfileField(f"{table}.company_id", f"{market} company ID"),
        ProfileField(f"{table}.duns", "DUNS+4"),
        ProfileField(f"{table}.load_asset", f"{market} load asset"),
        ProfileField(f"{table}.effective", "Effective date", "Earlier days keep their load asset", "date"),
        about="To report load here, give the company ID, the load asset and the date.",
    )


def _sftp(key: str, label: str, hint: str = "", kind: Kind = "text", *choices: str) -> ProfileField:
    return ProfileField(f"transport.{key}", label, hint, kind, choices, transports=("sftp",))


SECTIONS = (
    _section(
        "Company",
        ProfileField(
            "id", "Partner ID", "Lowercase letters, digits, - or _. It never changes", required=True
        ),
        ProfileField("name", "Company name", required=True),
        ProfileField(
            "status",
            "Status",
            "What it may request. A new partner starts in testing",
            "choice",
            ("testing", "history-only", "production", "suspended"),
        ),
        ProfileField("districts", "Districts", "Where it serves customers", "choices", DISTRICTS, True),
        ProfileField("duns", "DUNS number", "9 characters, or 13 for DUNS+4", required=True),
        ProfileField("test_duns", "Test DUNS number"),
        ProfileField("address", "Corporate address"),
        ProfileField("license_date", "Date of MPUC license", kind="date"),
        ProfileField("van_provider", "VAN provider", "For reference only"),
        ProfileField("van_phone", "VAN telephone"),
    ),
    _envelope("Production environment", "production", "", required=True),
    _envelope(
        "Test environment", "test", "Give all three, or none to use the production IDs.", required=False
    ),
    _contact("Business contact", "business"),
    _contact("Technical EDI contact", "technical"),
    _contact("Financial officer", "financial"),
    _contact("Customer service", "customer_service", "Printed on its customers' bills."),
    _settlement("BHD", "ISO-NE"),
    _settlement("MPD", "NMISA"),
    _section(
        "Bank account",
        ProfileField("bank.name", "Bank name"),
        ProfileField("bank.phone", "Bank telephone"),
        ProfileField("bank.routing", "Routing number (ABA)", "Nine digits"),
        ProfileField("bank.account", "Account number", kind="secret"),
        ProfileField("bank.kind", "Account type", "", "choice", ("checking", "savings")),
        ProfileField("bank.tax_id", "Federal tax ID", kind="secret"),
        about="Where its customers' payments are sent. A change waits for a second person to approve it.",
    ),
    _section(
        "Billing service",
        ProfileField(
            "rate_structures",
            "Rate structures",
            "",
            "choices",
            ("flat", "blocked", "time-of-use", "seasonal"),
        ),
        ProfileField("determinants", "Determinants", "", "choices", ("kwh", "kw", "kvar", "kvarh")),
        ProfileField("rate_descriptions", "Rate descriptions", "For reference only. Prices are loaded apart"),
        ProfileField("mpuc_order", "MPUC order"),
        ProfileField("bill_message", "Message on bills", "Printed under its charges"),
        ProfileField("settlement_email", "Email for load reports", "Its hourly loads are sent here"),
    ),
    _section(
        "File transfer",
        ProfileField(
            "transport.kind",
            "Method",
            "A mailbox on the utility's SFTP server, the supplier's own SFTP server, or a VAN",
            "choice",
            ("mailbox", "sftp", "van"),
        ),
        ProfileField(
            "transport.public_keys",
            "SFTP public keys",
            "The keys that it signs in to its mailbox with, one on each line, as `ssh-ed25519 AAAA...`",
            "keys",
            transports=("mailbox", "van"),
        ),
        ProfileField("transport.van", "VAN", "Its name in gateway.toml", transports=("van",)),
        _sftp("host", "Host"),
        _sftp("port", "Port", "22 by default"),
        _sftp("username", "User name", "The password or key is stored on the Connections page"),
        _sftp("host_keys", "Host keys", "The server's keys or SHA256 fingerprints, one on each line", "keys"),
        _sftp("collect_from", "Folder to collect from", "to-utility by default"),
        _sftp("deliver_to", "Folder to deliver to", "from-utility by default"),
        _sftp("upload", "Upload", "Direct is for a server that cannot rename", "choice", "rename", "direct"),
        _sftp("stage_in", "Folder to upload in", "By default the delivery folder, under a hidden name"),
        _sftp("after_collecting", "After collecting a file", "", "choice", "delete", "move", "leave"),
        _sftp("move_to", "Folder to move it to"),
        _sftp("still_seconds", "Seconds that a file must be unchanged", "15 by default"),
        _sftp("timeout_seconds", "Seconds to wait for the server", "30 by default"),
    ),
    _section(
        "X12 options",
        ProfileField("x12.element", "Element separator", "* by default", "character"),
        ProfileField("x12.component", "Component separator", "> by default", "character"),
        ProfileField("x12.segment", "Segment terminator", "~ by default", "character"),
        ProfileField("x12.newline", "Line break after each segment", "Yes by default", "yes-no"),
        ProfileField("x12.delivery_lines", "Delivery charges in the 810", "Yes by default", "yes-no"),
        ProfileField("x12.confirm_changes", "Answer an accepted 814-2", "Yes by default", "yes-no"),
        ProfileField(
            "codes", "Its own codes and layout", 'One on each line, as `reference.account = "Q5"`', "table"
        ),
        about="How the gateway writes to it. Most suppliers need no change.",
    ),
)
FIELDS = {field.key: field for section in SECTIONS for field in section.fields}


def full_label(key: str) -> str:
    """A field's name where its section's title is not in sight: "Business contact: Telephone"."""
    for section in SECTIONS:
        if FIELDS.get(key) in section.fields:
            return f"{section.title}: {FIELDS[key].label}" if "." in key else FIELDS[key].label
    return key


def flat_values(profile: PartnerProfile) -> dict[str, Any]:
    """What it holds, by dotted key, with the bank account in the clear. Keys with no value are left out."""
    values = profile.model_dump(exclude_none=True)
    codes = values.pop("codes")
    return {key: value for key, value in [*dotted(values), ("codes", codes)] if value not in ("", (), {})}


def dotted(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def nested(values: Mapping[str, Any]) -> dict[str, Any]:
    """From dotted keys back to tables."""
    tables: dict[str, Any] = {}
    for key, value in values.items():
        *path, last = key.split(".")
        table = tables
        for name in path:
            table = table.setdefault(name, {})
        table[last] = value
    return tables
