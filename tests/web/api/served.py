"""The web application over a market, called in this process as one role or another."""

import itertools
from contextlib import contextmanager

from fastapi.testclient import TestClient
from sqlalchemy import event

from edi_gateway.access import tokens
from edi_gateway.demo.sample_month import SAMPLE
from edi_gateway.web.app import create_app
from tests.support.market import HARDWARE, HOME

ROLES = {"viewer": "viewer", "coordinator": "coordinator", "admin": "admin", "second-admin": "admin"}


class Served:
    """`by` is a name in ROLES, or a partner's id for its supplier's token."""

    def __init__(self, market):
        self.market = market
        self.app = create_app(market.gateway)
        self.client = TestClient(self.app)
        self._secrets = {}
        self._keys = itertools.count()

    def __enter__(self):
        self.client.__enter__()
        return self

    def __exit__(self, *error):
        self.client.__exit__(*error)

    def authorization(self, by):
        if by not in self._secrets:
            partner = None if by in ROLES else by
            self._secrets[by], _ = tokens.create(
                self.market.gateway, by, ROLES.get(by, "supplier"), partner=partner
            )
        return {"Authorization": f"Bearer {self._secrets[by]}"}

    def call(self, method, path, by, key=None, headers=(), **options):
        """Each request has a new idempotency key, unless it is given one."""
        sent = self.authorization(by) | {"Idempotency-Key": key or f"key-{next(self._keys)}"} | dict(headers)
        return self.client.request(method, f"/api/v1{path}", headers=sent, **options)

    def get(self, path, by="viewer", **params):
        return self.call("GET", path, by, params=params)

    def post(self, path, body=None, by="coordinator", **options):
        return self.call("POST", path, by, json=body, **options)

    def items(self, path, by="viewer", **params):
        return good(self.get(path, by, **params))["items"]

    @contextmanager
    def commits(self):
        """Gives a list that grows by one for each write to the database."""
        seen, engine = [], self.market.gateway.database.engine
        note = seen.append
        event.listen(engine, "commit", note)
        yield seen
        event.remove(engine, "commit", note)


def good(response):
    assert response.is_success, response.text
    return response.json()


def refused(response):
    """Its status, and the fields it names."""
    assert response.is_client_error, response.text
    assert response.json().keys() == {"status", "title", "detail", "errors"}
    return response.status_code, [fault["field"] for fault in response.json()["errors"]]


def play_to_may(market):
    """The sample month. HOME is pine's, and 58.24 of its 96.88 is past due; HARDWARE has left harbor."""
    market.load("reads", (SAMPLE / "history.csv").read_text())
    market.at("03-10").ask("pine", "enroll", HOME)
    market.at("03-21").ask("harbor", "drop", HARDWARE, effective="03-25")
    market.at("04-14", "16:00").load("reads", (SAMPLE / "reads.csv").read_text())
    market.run()
    market.at("04-25").load("payments", (SAMPLE / "payments.csv").read_text())
    market.run()
    market.at("05-11")
