"""The unit of work: a business change, the documents it sends and the exceptions it raises, in one commit."""

import json
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from functools import cached_property, lru_cache
from typing import Any

from sqlalchemy import Connection, func, select

from edi_gateway.basics.clock import maine_date
from edi_gateway.basics.dates import add_months
from edi_gateway.basics.errors import GatewayError, NotFoundError
from edi_gateway.home.exceptions import Trouble, close_exceptions, open_exceptions, open_subjects
from edi_gateway.home.installation import Installation
from edi_gateway.home.settings import Fees, in_force
from edi_gateway.home.tables import ClosedMonth
from edi_gateway.store.numbers import Numbers
from edi_gateway.store.transaction import Transaction
from maps.profile import LAYOUT
from outbound.outbox import Queued
from outbound.tables import OutboundDocument
from outbound.written_in import History, Overrides, history_of, note_overrides, overrides_for
from partners.directory import Partner, load_partners
from stored import col
from transactions import Profile, X12Error, load_profile
from transactions.documents import Party


def _profile(overrides: Overrides) -> Profile:
    return _loaded(json.dumps(overrides, default=repr))


@lru_cache(maxsize=256)
def _loaded(overrides: str) -> Profile:
    try:
        return load_profile(*json.loads(overrides))
    except X12Error as error:
        raise GatewayError(f"gateway.toml, [codes]: {error}") from None


_LAST_CLOSED = select(func.max(col(ClosedMonth.month)))


class Work(Transaction):
    def __init__(
        self, installation: Installation, connection: Connection, *, side_by_side: bool = False
    ) -> None:
        super().__init__(connection)
        self.installation = installation
        self.settings = installation.settings
        self.calendar = installation.calendar
        self.now = installation.clock.now()
        self.today = maine_date(self.now)
        self.side_by_side = side_by_side  # other writers may be at work too
        self.numbers = Numbers(connection, apart=side_by_side)
        self.utility = Party(self.settings.utility.name.upper(), self.settings.utility.duns)
        self.load: int | None = None  # the number of the load whose rows are being stored
        self.received_at: datetime | None = None  # when that load's file came, if it has waited since
        self.telling = True  # see `untold`
        self._codes: dict[str, Profile] = {}
        self._histories: dict[str, History] = {}
        self._noted: set[str] = set()  # the partners whose present codes are known to be in their history
        self._fees: dict[date, Fees] = {}
        self._documents: list[Queued] = []
        self._troubles: list[Trouble] = []

    @cached_property
    def partners(self) -> dict[str, Partner]:
        return load_partners(self.connection)

    @cached_property
    def open_from(self) -> date:
        """The first day that is in no closed month."""
        closed = self.rows(_LAST_CLOSED)[0][0]
        return add_months(closed, 1) if closed else date.min

    def forget_partners(self) -> None:
        """Call it after changing one."""
        vars(self).pop("partners", None)
        self._codes.clear()
        self._noted.clear()

    def fees_on(self, day: date) -> Fees:
        if day not in self._fees:
            self._fees[day] = in_force(self.settings.fees, day)
        return self._fees[day]

    def partner(self, partner_id: str) -> Partner:
        if partner_id not in self.partners:
            known = ", ".join(self.partners) or "none yet"
            raise NotFoundError(f"there is no partner {partner_id!r} (partners: {known})", field="partner")
        return self.partners[partner_id]

    def codes(self, partner_id: str) -> Profile:
        """Maine's qualifiers and codes, with the operator's overrides for the market and for this partner."""
        if partner_id not in self._codes:
            self._codes[partner_id] = _profile(self._overrides(partner_id))
        return self._codes[partner_id]

    def codes_of(self, document: Any) -> Profile:
        """For a stored document: those that we wrote it in or, if it is a partner's, the partner's present ones."""
        if not hasattr(document, "copy_of"):
            return self.codes(document.partner)
        partner = document.partner
        if partner not in self._histories:
            self._histories[partner] = history_of(self.connection, partner, self.settings.codes)
        return _profile(overrides_for(self._histories[partner], document.copy_of or document.id))

    def _overrides(self, partner_id: str) -> Overrides:
        partner = self.partner(partner_id)
        kept = {LAYOUT: {"preset": partner.record.layout}} if partner.record.layout else {}
        return Overrides(kept, self.settings.codes, partner.profile.codes)

    def reference(self, letter: str) -> str:
        return f"{letter}{self.numbers.next(letter):07d}"

    def send(self, *documents: Queued) -> None:
        if self.telling:
            self._documents += documents

    @contextmanager
    def untold(self) -> Iterator[None]:
        """Within it nothing is sent. The caller tells suppliers afterward what has changed in all."""
        self.telling = False
        try:
            yield
        finally:
            self.telling = True

    def flag(self, trouble: Trouble) -> None:
        self._troubles.append(trouble)

    def clear(self, kind: str, subjects: Collection[str], how: str) -> None:
        """Close the exceptions of a kind whose cause has gone."""
        close_exceptions(self, kind, subjects, how, self.now)

    def flag_only(self, kind: str, troubles: Collection[Trouble], how: str) -> int:
        """Have these open, close all others of their kind, and say how many these are."""
        self._troubles += troubles
        self.clear(kind, set(open_subjects(self, kind)) - {trouble.subject for trouble in troubles}, how)
        return len(troubles)

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """If the block raises, all that it did is undone, and the rest of the commit can go on."""
        self.flush()
        noted = set(self._noted)
        try:
            with self.connection.begin_nested():
                yield
                self.flush()
        except Exception:
            self._documents, self._troubles = [], []
            self.numbers.forget()
            self._noted = noted
            raise

    def flush(self) -> None:
        for partner in sorted({document.partner for document in self._documents} - self._noted):
            self.codes(partner)  # overrides that cannot be used must never be stored
            note_overrides(self.connection, partner, self._overrides(partner))
            self._noted.add(partner)
            self._histories.pop(partner, None)
        self.add_records(OutboundDocument, Queued.__struct_fields__, self._documents, created_at=self.now)
        open_exceptions(self, self._troubles, self.now)
        self._documents, self._troubles = [], []
        self.numbers.give_back()
