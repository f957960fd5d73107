"""Pointers from one thing to another. The console turns each into an address."""

from dataclasses import dataclass
from typing import Literal

from edi_gateway.desk.words import kind_name
from edi_gateway.exchange.archive import DocumentSummary, FileSummary

Target = Literal[
    "account",
    "ach-file",
    "bill",
    "credit",
    "exception",
    "generator",
    "inbound-document",
    "inbound-file",
    "invoice",
    "load",
    "outbound-document",
    "outbound-file",
    "partner",
    "payment",
    "pending-order",
    "records",
    "person",
    "price-submission",
    "request",
    "read",
    "settlement",
    "profile-submission",
]


@dataclass(frozen=True, slots=True)
class Link:
    target: Target
    key: str
    label: str


def link_to(target: Target, key: object, label: str | None = None) -> Link:
    return Link(target, str(key), label or str(key))


def document_link(document: DocumentSummary, label: str | None = None) -> Link:
    target: Target = "inbound-document" if document.direction == "in" else "outbound-document"
    return link_to(target, document.id, label or f"{document.kind} {kind_name(document.kind)}")


def file_link(file: FileSummary) -> Link:
    return link_to("inbound-file" if file.direction == "in" else "outbound-file", file.id, file.name)
