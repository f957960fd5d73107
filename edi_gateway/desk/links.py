"""Pointers from one thing to another. The console turns each into an address."""

from dataclasses import dataclass
from typing import Literal

Target = Literal[
    "account",
    "bill",
    "credit",
    "exception",
    "inbound-document",
    "inbound-file",
    "outbound-document",
    "outbound-file",
    "partner",
    "payment",
    "pending-order",
    "request",
    "settlement",
]


@dataclass(frozen=True, slots=True)
class Link:
    target: Target
    key: str
    label: str


def link_to(target: Target, key: object, label: str | None = None) -> Link:
    return Link(target, str(key), label or str(key))
