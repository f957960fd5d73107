"""The exports, read as the CIS and the general ledger would."""

import csv
import io
from collections import defaultdict
from decimal import Decimal

from edi_gateway.accounting.exports import find_extract, text_of


def text(market, kind, after=0, limit=None):
    return "".join(text_of(market.gateway, find_extract(market.gateway, kind, int(after), limit)))


def parsed(content):
    return list(csv.DictReader(io.StringIO(content)))


def export(market, kind, after=0, limit=None):
    return parsed(text(market, kind, after, limit))


def net(rows, key="account_name"):
    """The journal's debits less credits, where that is not zero."""
    totals = defaultdict(Decimal)
    for row in rows:
        totals[row[key]] += Decimal(row["debit"]) - Decimal(row["credit"])
    return {name: amount for name, amount in totals.items() if amount}


def suppliers_on(rows, day):
    """The manual's rules for the supply export. Accounts on standard offer are left out."""
    known = defaultdict(dict)
    for row in rows:
        known.pop(row["former_account"], None)
        earlier = {since: each for since, each in known[row["account"]].items() if since < row["effective"]}
        known[row["account"]] = earlier | {row["effective"]: row["supplier"]}
    begun = {
        account: [each for since, each in said.items() if since <= day] for account, said in known.items()
    }
    return {account: each[-1] for account, each in begun.items() if each and each[-1] != "standard-offer"}
