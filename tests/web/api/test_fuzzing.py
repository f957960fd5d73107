"""Schemathesis, from the OpenAPI document alone. HYPOTHESIS_PROFILE=explore sends far more, and new, requests."""

import os

import pytest
import schemathesis
from hypothesis import given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from edi_gateway.demo.settlement import settle_a_day
from tests.support.market import BAKERY, HARDWARE, HOME, day
from tests.web.api.tour import EXAMPLES

EXPLORING = os.environ.get("HYPOTHESIS_PROFILE") == "explore"
REQUESTS_A_ROUTE = 100 if EXPLORING else 3
pytestmark = [] if EXPLORING else [pytest.mark.sqlite_only]

CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]

DATED = ("on", "start", "end", "day", "since", "until", "moves_in", "first_due", "ready_by", "collected")

# Random names would nearly all stop at "no such account". These let a request reach the rules.
REAL = {
    "account": [HOME, BAKERY, HARDWARE],
    "new_account": [BAKERY],
    "partner": ["pine", "harbor"],
    "mailbox": ["pine"],
    "name": ["SAMP"],
    "bill": ["B0000001", "B0000003"],
    "payment_id": ["P-0001"],
    "rate": ["A", "M-2", "D-4", "G-1"],
    "rates": [(EXAMPLES / "transmission/rates-2022.toml").read_text()],
    **dict.fromkeys(
        DATED, ("1990-01-01", "2022-03-15", "2022-05-10", "2022-05-11", "2022-06-01", "2099-12-31")
    ),
    "job": ["collection", "deadlines"],
    **{name: [1, 2] for name in ("credit_id", "request_id", "run_id", "file_id", "document_id", "order_id")},
}


def test_no_request_gets_a_500_or_an_answer_that_is_not_described(may, no_network):
    settle_a_day(may.market.gateway, day("05-10"))
    may.post("/direct-payments", {"partner": "pine", "account": HOME, "name": "SAMP", "amount": "20.00"})
    may.post("/requests", {"partner": "pine", "kind": "rate", "description": "Free weekends"})
    schema = schemathesis.openapi.from_dict(may.app.openapi())
    schema.config.generation.update(with_security_parameters=False)  # tokens have a test of their own
    for result in schema.get_all_operations():
        fuzz(may, result.ok())
    may.market.run()
    may.market.assert_books_agree()


def fuzz(api, operation):
    cases = operation.as_strategy(generation_mode=GenerationMode.POSITIVE)
    if operation.body or operation.query:
        cases |= operation.as_strategy(generation_mode=GenerationMode.NEGATIVE)

    @settings(max_examples=REQUESTS_A_ROUTE)
    @given(cases, st.randoms(use_true_random=False))
    def send(case, random):
        for part in (case.path_parameters, case.query, case.body):
            for name in sorted(part.keys() & REAL.keys()) if isinstance(part, dict) else ():
                if random.random() < 0.8:
                    part[name] = random.choice(REAL[name])
        if isinstance(case.body, dict):
            case.body.pop("transport", None)  # or a later run would call on whatever host was made up
        if "token_id" in case.path_parameters:
            case.path_parameters["token_id"] = random.choice([1, 10**15, -1])  # never the admin's own
        case.headers.pop("Idempotency-Key", None)
        response = case.call(
            app=api.app, headers=api.authorization("admin") | {"Idempotency-Key": os.urandom(8).hex()}
        )
        case.validate_response(response, checks=CHECKS)

    send()
