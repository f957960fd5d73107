"""X12 to typed documents and back. The documents themselves are in `transactions.documents`."""

from maps.errors import X12Error
from maps.profile import Profile, load_profile
from transactions.acknowledging import acknowledge, ta1_for, write_acknowledgment
from transactions.bodies import Body, parse_body, show_body, write_body
from transactions.documents import Acknowledgment, Document, SetAck
from transactions.explanation import ExplainedElement, ExplainedSegment, explain_body
from transactions.findings import Finding
from transactions.interchange import Delimiters, Envelope, Group, Interchange, InterchangeAck, TransactionSet
from transactions.json_form import from_json, to_json
from transactions.limits import MAX_FILE_BYTES
from transactions.neutral import fold
from transactions.reading import read_interchanges
from transactions.validation import Report, validate
from transactions.writing import OutGroup, write_interchange

__all__ = [
    "MAX_FILE_BYTES",
    "Acknowledgment",
    "Body",
    "Delimiters",
    "Document",
    "Envelope",
    "ExplainedElement",
    "ExplainedSegment",
    "Finding",
    "Group",
    "Interchange",
    "InterchangeAck",
    "OutGroup",
    "Profile",
    "Report",
    "SetAck",
    "TransactionSet",
    "X12Error",
    "acknowledge",
    "explain_body",
    "fold",
    "from_json",
    "load_profile",
    "parse_body",
    "read_interchanges",
    "show_body",
    "ta1_for",
    "to_json",
    "validate",
    "write_acknowledgment",
    "write_body",
    "write_interchange",
]
