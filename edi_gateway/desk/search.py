"""One search for whatever a caller reads out: an account, a name, an address, a reference, a control or a trace number.

Numbers are matched whole and by index. A name or an address is matched in part, which reads the accounts.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from sqlalchemy import LargeBinary, String, and_, cast, func, or_, select

from edi_gateway.basics.errors import InputError
from edi_gateway.desk.links import Target
from edi_gateway.desk.words import counted, day_name, dollars, kind_name, moment_name
from edi_gateway.exchange.tables import InboundDocument, InboundFile, InboundInterchange
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import with_zeros_restored
from edi_gateway.market.accounts.tables import Account, Service, SupplyEvent
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.ledger.payments import name_of, payments_named
from edi_gateway.market.ledger.references import bill_reference
from edi_gateway.market.ledger.tables import AchEntry
from outbound.tables import OutboundDocument, OutboundFile
from stored import col
from transactions import fold

LONGEST_SEARCH = 100
MOST_HITS = 50
_MOST_WORDS, _ZIP_DIGITS = 6, 5
IN_PART = ("name", "address")
_STREET_WORDS = {
    "STREET": "ST",
    "ROAD": "RD",
    "AVENUE": "AVE",
    "DRIVE": "DR",
    "LANE": "LN",
    "COURT": "CT",
    "HIGHWAY": "HWY",
    "ROUTE": "RTE",
    "APARTMENT": "APT",
    "MAINE": "ME",
}
_SHORT_FORMS = _STREET_WORDS | {"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W"}
_EITHER = (False, True)


@dataclass(frozen=True)
class Hit:
    target: Target
    key: str
    title: str
    detail: str
    matched: str  # what of it the text was, as "trace number"


@dataclass(frozen=True)
class Found:
    hits: list[Hit]  # whole matches first, then names in alphabetical order
    more: bool


def search(gateway: Gateway, text: str) -> Found:
    text = text.strip()
    if len(text) > LONGEST_SEARCH:
        raise InputError(f"a search has at most {LONGEST_SEARCH} characters", field="q")
    text = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    if not text:
        return Found([], more=False)
    hits: dict[tuple[str, str], Hit] = {}
    with gateway.read() as work:
        for look in (_accounts, _bills_and_payments, _documents, _files, _partners, _names, _addresses):
            if look is _addresses and (len(hits) > MOST_HITS or _has_whole_match(hits.values())):
                break
            for hit in look(work, text):
                hits.setdefault((hit.target, hit.key), hit)
    return Found(list(hits.values())[:MOST_HITS], more=len(hits) > MOST_HITS)


def _spellings(text: str) -> list[str]:
    return sorted({text, text.upper(), text.lower()})


def _some(work: Work, query: Any) -> list[Any]:
    return list(work.rows(query.limit(MOST_HITS + 1)))


def _account_hit(account: Account, matched: str) -> Hit:
    place = ", ".join(part for part in (account.address, account.city) if part)
    detail = " · ".join(part for part in (account.number, place, account.district) if part)
    return Hit("account", account.number, account.name, detail, matched)


def _accounts(work: Work, text: str) -> Iterator[Hit]:
    spellings = _spellings(text)
    theirs = select(col(SupplyEvent.account)).where(col(SupplyEvent.supplier_account).in_(spellings))
    meters = select(col(Service.account)).where(col(Service.meter).in_(spellings))
    for matched, numbers in (
        ("account number", spellings),
        ("account number, with leading zeros", list(with_zeros_restored(work, [text]).values())),
        ("supplier's account number", [row.account for row in _some(work, theirs)]),
        ("meter", [row.account for row in _some(work, meters)]),
    ):
        for account in work.among(Account, col(Account.number), numbers):
            yield _account_hit(account, matched)


def _bills_and_payments(work: Work, text: str) -> Iterator[Hit]:
    if (number := re.fullmatch(r"[Bb]([0-9]{1,15})", text)) and (bill := work.get(Bill, int(number[1]))):
        detail = f"{dollars(bill.total)} · account {bill.account} · {day_name(bill.dated)}"
        yield Hit("bill", bill_reference(bill.id), f"Bill {bill_reference(bill.id)}", detail, "bill number")
    for name, payment in {name_of(each): each for each in payments_named(work, _spellings(text))}.items():
        detail = f"{dollars(payment.amount)} · account {payment.account} · {day_name(payment.dated)}"
        yield Hit("payment", name, f"Payment {name}", detail, "payment id")


def _documents(work: Work, text: str) -> Iterator[Hit]:
    spellings = _spellings(text)
    traced = work.distinct(col(AchEntry.reference), AchEntry.trace == text)
    received, sent = InboundDocument, OutboundDocument
    sides: tuple[tuple[Target, Any, Any, str, list[str]], ...] = (
        ("inbound-document", received, received.received_at, "from", spellings),
        ("outbound-document", sent, sent.created_at, "to", spellings + traced),
    )
    for target, table, at, way, references in sides:
        query = select(table.id, table.kind, table.reference, table.partner, table.account, table.test, at)
        for row in _some(work, query.where(table.reference.in_(references))):
            parts = (
                f"{way} {row.partner}",
                row.account and f"account {row.account}",
                moment_name(row[-1]),
                row.test and "test",
            )
            yield Hit(
                target,
                str(row.id),
                f"{row.kind} {kind_name(row.kind)} {row.reference}",
                " · ".join(part for part in parts if part),
                "trace number" if row.kind == "820" else "reference",
            )


def _files(work: Work, text: str) -> Iterator[Hit]:
    received, sent = InboundFile, OutboundFile
    inbound = [("file name", col(received.name) == text)]
    outbound = [("file name", col(sent.name) == text)]
    if re.fullmatch(r"[0-9]{1,9}", text):
        # Naming every partner lets the index of partner, test and control number serve.
        def numbered(table: Any) -> Any:
            everyone = table.partner.in_(list(work.partners))
            return and_(everyone, table.test.in_(_EITHER), table.control == int(text))

        interchanges = select(col(InboundInterchange.file_id))
        groups = select(col(InboundDocument.interchange_id)).where(
            col(InboundDocument.group_control).in_({text, str(int(text)), text.zfill(9)})
        )
        for matched, condition in (
            ("control number", numbered(InboundInterchange)),
            ("group control number", col(InboundInterchange.id).in_(groups)),
        ):
            inbound.append((matched, col(received.id).in_(interchanges.where(condition))))
        outbound.append(("control number", numbered(sent)))
    for matched, condition in inbound:
        query = select(col(received.id), col(received.name), col(received.source), col(received.received_at))
        for row in _some(work, query.where(condition).order_by(col(received.id).desc())):
            detail = f"from {row.source} · {moment_name(row.received_at)}"
            yield Hit("inbound-file", str(row.id), row.name, detail, matched)
    for matched, condition in outbound:
        ours = select(*map(col, (sent.id, sent.name, sent.partner, sent.created_at, sent.documents)))
        for row in _some(work, ours.where(condition)):
            detail = (
                f"to {row.partner} · {counted(row.documents, 'document')} · {moment_name(row.created_at)}"
            )
            yield Hit("outbound-file", str(row.id), row.name, detail, matched)


def _partners(work: Work, text: str) -> Iterator[Hit]:
    words = _words(text)
    for partner in work.partners.values():
        profile = partner.profile
        ids = (profile.id, profile.duns, profile.production.isa_id, profile.ids(test=True).isa_id)
        by_id = text.upper() in map(str.upper, ids)
        if by_id or (words and _holds(profile.name, words)):
            detail = f"{profile.id} · DUNS {profile.duns} · {profile.status}"
            yield Hit("partner", profile.id, profile.name, detail, "partner id" if by_id else "name")


def _names(work: Work, text: str) -> Iterator[Hit]:
    """Every word is somewhere in the name, in any order, case and accents aside."""
    if not (words := _words(text)):
        return
    name: Any = col(Account.name)
    likely = or_(and_(*(_capitals(work, name).like(f"%{word}%") for word in words)), _has_accents(work, name))
    query = select(name, col(Account.number)).where(likely).order_by(name, col(Account.number))
    with work.connection.execute(query) as rows:
        numbers = list(islice((number for full, number in rows if _holds(full, words)), MOST_HITS + 1))
    yield from _account_hits(work, numbers, "name")


def _addresses(work: Work, text: str) -> Iterator[Hit]:
    """Every word starts a word of the street, town or ZIP code. A number is whole, and "Street" finds "ST"."""
    text = re.sub(r"\b([0-9]{5})-[0-9]{4}\b", r"\1", text)  # a ZIP+4
    words = [_SHORT_FORMS.get(word, word) for word in _words(text)]
    telling = [word for word in words if word not in _STREET_WORDS.values()]
    if not telling:
        return
    street, town = col(Account.address), col(Account.city)
    holds_all = and_(*(_may_be_at(work, word) for word in sorted(telling, key=str.isalpha)))
    likely = or_(holds_all, _has_accents(work, street))  # no town in Maine has an accent
    query = select(col(Account.number), street, town, col(Account.state), col(Account.zip)).where(likely)
    with work.connection.execute(query) as rows:
        places = ((" ".join(filter(None, parts)), number) for number, *parts in rows)
        found = sorted(islice((each for each in places if _is_at(each[0], words)), MOST_HITS + 1))
    yield from _account_hits(work, [number for _, number in found], "address")


def _may_be_at(work: Work, word: str) -> Any:
    """The database's rough test, which spares judging every account here."""
    street = _capitals(work, col(Account.address))
    if not word.isdigit():
        return or_(street.like(f"%{word}%"), _capitals(work, col(Account.city)).like(f"%{word}%"))
    spaced = street
    for mark in "-#,":
        spaced = func.replace(spaced, mark, " ", type_=String)
    in_street = and_(street.like(f"%{word}%"), (" " + spaced + " ").like(f"% {word} %"))
    return or_(in_street, col(Account.zip).like(f"{word}%")) if len(word) == _ZIP_DIGITS else in_street


def _is_at(place: str, words: list[str]) -> bool:
    own = re.findall(r"[A-Z0-9]+", fold(place).upper())
    whole = {_SHORT_FORMS.get(word, word) for word in own} | {"ME"}  # a feed may leave out the state
    return all(
        word in whole or (word.isalpha() and any(each.startswith(word) for each in own)) for word in words
    )


def _capitals(work: Work, column: Any) -> Any:
    """For LIKE, which in SQLite takes no notice of case."""
    return func.upper(column.collate("C"), type_=String) if work.installation.database.is_postgres else column


def _has_accents(work: Work, column: Any) -> Any:
    """Neither database folds accents, so the few values that are not ASCII are all judged here."""
    is_postgres = work.installation.database.is_postgres
    size = func.octet_length(column) if is_postgres else func.length(cast(column, LargeBinary))
    return size != func.length(column)


def _account_hits(work: Work, numbers: list[str], matched: str) -> list[Hit]:
    accounts = {account.number: account for account in work.among(Account, col(Account.number), numbers)}
    return [_account_hit(accounts[number], matched) for number in numbers]


def _has_whole_match(hits: Iterable[Hit]) -> bool:
    return any(hit.matched not in IN_PART for hit in hits)


def _words(text: str) -> list[str]:
    """Longest first. No words at all for a bare number, or a single letter: they are not names."""
    words = sorted(re.findall(r"[A-Z0-9]+", fold(text).upper()), key=len, reverse=True)[:_MOST_WORDS]
    return words if any(word.isalpha() for word in words) and len(text) > 1 else []


def _holds(name: str, words: list[str]) -> bool:
    return all(map(fold(name).upper().__contains__, words))
