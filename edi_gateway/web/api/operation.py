"""An operation: one declaration of something that changes the gateway, for both the API and the console."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from decimal import Decimal
from typing import Any, Literal

from edi_gateway.access import audit_log
from edi_gateway.access.tokens import Role
from edi_gateway.basics.errors import InputError
from edi_gateway.desk.links import Link
from edi_gateway.desk.standing import Tone
from edi_gateway.store.database import OUTAGES
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body

# The console pages that carry forms. Beside each is the thing that it shows, and the inputs that it fills in.
# Those that start with "portal" are the suppliers'. There, `partner` is always the session's.
Place = Literal[
    "account",  # AccountStory: account
    "ach-file",  # AchFileView: name
    "bill",  # BillSummary: bill, account
    "connection",  # ConnectionView: mailbox
    "credit",  # DirectCredit: credit_id
    "exception",  # ExceptionItem: exception_id
    "generator",  # GeneratorView: account
    "inbound-file",  # FileSummary: file_id
    "invoice",  # InvoiceView: invoice, partner
    "load",  # LoadView: load
    "month",  # MonthReport: month
    "outbound-document",  # DocumentSummary: document_id
    "outbound-file",  # FileSummary: file_id
    "partner-prices",  # the PriceLine that was chosen, or None: partner
    "partner",  # PartnerView: partner
    "payment",  # PaymentStory: payment_id
    "person",  # PersonView: name
    "price-submission",  # Submission: submission_id
    "request",  # SupplierRequest: request_id
    "read",  # ReadView: read
    "profile-submission",  # ProfileSubmission: partner
    # These are about no one thing, and fill in nothing. "general" takes what fits no other.
    "ach-files",
    "direct-payments",
    "drops",
    "exceptions",
    "feeds",
    "general",
    "icap",  # its list of TagRun
    "messages",  # its list of Message
    "invoices",
    "onboarding",
    "partners",
    "pending-orders",
    "people",
    "requests",
    "runs",
    "settlement",
    "stale-bills",
    "today",
    "tokens",
    "portal-credit",  # DirectCredit: credit_id
    "portal-customers",
    "portal-direct-payments",
    "portal-request",  # SupplierRequest: request_id
    "portal-requests",
]


@dataclass(frozen=True)
class Notice:
    """What the console says after an operation, and the page to say it on if that is not the form's."""

    text: str
    then: Link | str | None = None
    tone: Tone = "good"


@dataclass(frozen=True)
class Form:
    """An operation's form. Its fields, their hints and their checks come from the operation's request."""

    on: Place
    button: str
    says: Callable[[Any], str | Notice] | None = None
    """Given the operation's reply. Without it, the reply itself is shown once, and is never stored."""
    _: KW_ONLY
    when: Callable[[Any], object] = lambda thing: True
    """Given the page's thing: whether to offer the form. The operation still makes its own checks."""
    fills: Callable[[Any], Mapping[str, object]] = lambda thing: {}
    """Given the page's thing: more inputs to fill in."""
    suggests: Callable[[Any], Mapping[str, object]] = lambda thing: {}
    """Given the page's thing: what the inputs hold at first, to be typed over."""
    preview: Callable[..., object] | None = None
    """It takes the operation's parameters and changes nothing. Its reply is shown for confirmation first."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """For the inputs whose names do not say enough."""
    hints: Mapping[str, str] = field(default_factory=dict)
    """For the inputs that the request does not describe, or describes only for programmers."""
    choices: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For the inputs whose types do not list their values."""
    at: str | None = None
    """Its address, below its page's. By default, the end of the API route's."""
    placed: bool = False
    """The page's template gives it a place of its own, so it is left out of the page's list of actions."""

    @property
    def in_portal(self) -> bool:
        return self.on.startswith("portal")


@dataclass(frozen=True)
class Operation:
    function: Callable[..., Any]
    path: str  # the API route's
    topic: str
    role: Role
    audit_name: str | None  # None: the function makes its own entry
    one_commit: bool
    forms: Sequence[Form]

    @property
    def name(self) -> str:
        return self.function.__name__

    def perform(self, call: Call, values: Mapping[str, Any]) -> object:
        """Do it, and record it in the audit log."""
        if self.one_commit:
            with call.gateway.write():
                self._record(call, values, reply := self.function(call, **values))
            return reply
        try:
            reply = self.function(call, **values)
        except (InputError, *OUTAGES):
            raise
        except Exception:  # work that broke off may have committed a part
            call.noted["failed"] = True
            self._record(call, values, None)
            raise
        self._record(call, values, reply)
        return reply

    def _record(self, call: Call, values: Mapping[str, Any], reply: object) -> None:
        """Only a `Body` is copied into the log. A partner's profile, which holds secrets, is not one."""
        if self.audit_name is None:
            return
        body = values.get("body")
        details = {name: values[name] for name in re.findall(r"\{(\w+)", self.path)}
        details |= body.model_dump(exclude_unset=True) if isinstance(body, Body) else {}
        for name in ("id", "account", "partner", "amount", "applied", "cancelled", "charged"):
            if isinstance(value := getattr(reply, name, None), str | int | Decimal):
                details.setdefault(name, value)
        details |= call.noted
        names = [name for name in ("account", "partner", *details) if name != "failed"]
        subject = next((details[name] for name in names if details.get(name)), "")
        audit_log.record(call.gateway, self.audit_name, str(subject), details)
