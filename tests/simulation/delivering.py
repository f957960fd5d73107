"""Gives a year's messages to a gateway through its front doors: feeds, mailboxes and runs."""

import csv
import io
from collections import defaultdict
from itertools import groupby

from edi_gateway.daily.exception_handling import RELEASABLE, release
from edi_gateway.market.billing.stale import rebill_stale
from tests.simulation import invoices
from tests.simulation.messages import KINDS
from tests.simulation.year import SUPPLIERS


class Delivery:
    runs_between_rebills = 1

    def __init__(self, market, year):
        self.market, self.year = market, year
        self.meters = set()  # those that the gateway has been told of
        self.too_early = []  # messages rejected for want of an account's row, to be sent again before each run
        self.rejected = []  # (message, why), for any other cause
        self.held = []  # true bills and payments that a person had to release
        self.log = defaultdict(list)  # by account: (day, what)
        for partner in SUPPLIERS:
            market.add_partner(partner)
        invoices.begin(market)

    def play(self, messages):
        """Yields each day on which the exchange has run, so that the caller can look at the books."""
        by_day = defaultdict(list)
        for message in sorted(messages, key=lambda each: (each.place, KINDS.index(each.kind))):
            by_day[message.day].append(message)
        for day in sorted({*by_day, *self.year.run_days}):
            self.market.at(day)
            self._import([message for message in by_day[day] if message.kind != "814"])
            if day in self.year.run_days:
                again, self.too_early = self.too_early, []
                self._import(again)
                self._send([message for message in by_day[day] if message.kind == "814"])
                self._run(day)
                yield day

    def _run(self, day):
        self.market.run()
        invoices.pay(self)
        if held := self._true_holds():
            self.held += release(self.market.gateway, held)
        runs_left = len(self.year.run_days) - 1 - self.year.run_days.index(day)
        if runs_left % self.runs_between_rebills == 0:
            rebill_stale(self.market.gateway)
        if not runs_left:
            self.market.run()

    def _true_holds(self):
        return [item.id for item in self.market.exceptions() if item.kind in RELEASABLE]

    def _send(self, requests):
        documents = defaultdict(list)
        for message in requests:
            (row,) = message.rows
            documents[row["partner"]].append(self.market.request(account=message.account, **row))
        for partner, own in documents.items():
            self.market.send(partner, *own)

    def _reject(self, message, why):
        self.rejected.append((message, why))

    def _import(self, messages):
        for (kind, _), together in groupby(messages, key=lambda each: (each.kind, each.place[:1])):
            for file in _files(together):
                self._import_file(kind, file)

    def _import_file(self, kind, messages):
        rows = [(message, row) for message in messages for row in message.rows]
        text = io.StringIO()
        writer = csv.DictWriter(text, list({column: None for _, row in rows for column in row}))
        writer.writeheader()
        writer.writerows(row for _, row in rows)
        problems = self.market.attempt(kind, text.getvalue().encode()).problems
        errors = {id(rows[each.row - 2][0]): each.message for each in problems if each.severity == "error"}
        for message in messages:
            why = errors.get(id(message))
            if why and kind != "accounts" and (_meters(message) - self.meters or "not on net billing" in why):
                self.too_early.append(message)
            elif why:
                self._reject(message, why)
            elif kind == "accounts":
                self.meters |= _meters(message)
            if kind in ("accounts", "reads"):
                said = "; ".join(" ".join(map(str, row.values())) for row in message.rows)
                self.log[message.account].append((self.market.today, f"{said}{f': {why}' if why else ''}"))


class Neglected(Delivery):
    runs_between_rebills = 9  # a coordinator gets round to the stale bills about once a quarter


def _files(messages):
    """As few files as will hold the messages, in order, without changing what they say."""
    files = []
    for message in messages:
        file = next(
            (file for file in files if all(_can_share_a_file(message, other) for other in file)), None
        )
        if file is None:
            files.append(file := [])
        file.append(message)
    return files


def _can_share_a_file(one, other):
    """A file has no row twice. Rows of one account with no meter in common would be read as one list of meters."""
    if one.kind == "accounts":
        if ("effective" in one.rows[0]) != ("effective" in other.rows[0]):
            return False
        if one.account == other.account and not _meters(one) & _meters(other):
            return False
    return one.rows != other.rows


def _meters(message):
    return {row["meter"] for row in message.rows if "meter" in row}
