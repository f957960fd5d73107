"""Terms and Conditions 19-F and 19-G."""

from decimal import Decimal

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.market.suppliers import nonstandard as requests
from tests.support.market import HARDWARE, HOME, day

pytestmark = pytest.mark.sqlite_only

PRICE, READY = Decimal("900.00"), day("09-01")


def ask(market, kind="rate", partner="harbor", **more):
    return requests.receive(market.gateway, partner, kind, "As in our letter", **more)


def accepted(market, kind, *, in_advance):
    request = ask(market, kind, account=HARDWARE)
    requests.estimate(market.gateway, request.id, PRICE, READY, in_advance=in_advance)
    return requests.accept(market.gateway, request.id, PRICE).id


def test_an_estimate_is_due_in_fifteen_business_days(market):
    assert ask(market.at("03-01")).estimate_due == day("03-22")
    assert ask(market.at("03-01", "17:01"), "bill-format").estimate_due == day("03-23")
    assert ask(market.at("04-01")).estimate_due == day("04-25")  # past Patriots' Day
    assert ask(market, received=day("03-05")).estimate_due == day("03-28")  # a Saturday counts from Monday
    assert ask(market, "meter", account=HARDWARE).estimate_due is None


def test_a_late_estimate_is_an_exception_until_it_is_given(market):
    request = ask(market)
    market.at("03-22").run()
    assert market.exceptions() == []
    market.at("03-23").run()
    assert [(item.kind, item.partner) for item in market.exceptions()] == [("estimate-overdue", "harbor")]
    requests.estimate(market.gateway, request.id, PRICE, READY)
    market.run()
    assert market.exceptions() == []


def test_rates_are_estimated_in_order_of_receipt(market):
    later, by_letter = ask(market), ask(market, partner="pine", received=day("02-25"))
    assert [each.id for each in requests.list_requests(market.gateway)] == [by_letter.id, later.id]
    with pytest.raises(InputError, match=f"request {by_letter.id} first"):
        requests.estimate(market.gateway, later.id, PRICE, READY)
    requests.close(market.gateway, by_letter.id, "withdrawn")
    assert requests.estimate(market.gateway, later.id, PRICE, READY).status == "estimated"


def test_the_fee_is_charged_once_on_completion_and_never_above_a_fixed_price(market):
    request = accepted(market, "bill-format", in_advance=False)
    assert market.fees("harbor", "2022-03") == []
    with pytest.raises(InputError, match=r"fixed at 900\.00"):
        requests.complete(market.gateway, request, Decimal("900.01"))
    requests.complete(market.at("04-05").gateway, request)
    with pytest.raises(InputError, match="is completed"):
        requests.complete(market.gateway, request)
    assert market.fees("harbor", "2022-04") == [("non-standard", "900.00")]


def test_what_was_charged_in_advance_is_made_up_or_given_back(market):
    dearer, cheaper, dropped = (accepted(market, "meter", in_advance=True) for _ in range(3))
    assert market.fees("harbor", "2022-03") == [("non-standard", "900.00")] * 3
    gateway = market.at("04-05").gateway
    requests.complete(gateway, dearer, Decimal("1000"))
    requests.complete(gateway, cheaper, Decimal("850.50"))
    requests.close(gateway, dropped, "no such meter is made")
    assert market.fees("harbor", "2022-04") == [
        ("non-standard", "100.00"),
        ("credit", "-49.50"),
        ("credit", "-900.00"),
    ]


def test_a_supplier_cannot_accept_a_revision_it_has_not_seen(market):
    request = ask(market)
    for price in (PRICE, Decimal(1200)):
        requests.estimate(market.gateway, request.id, price, READY)
    with pytest.raises(InputError, match=r"is 1200\.00"):
        requests.accept(market.gateway, request.id, PRICE)


def test_a_request_that_cannot_be_taken_names_its_field(market):
    for more, field in (
        ({"kind": "meter"}, "account"),
        ({"kind": "meter", "account": HOME}, "account"),  # not its customer
        ({"received": day("03-02")}, "received"),
        ({"partner": "oak"}, "partner"),
    ):
        with pytest.raises(InputError) as caught:
            ask(market, **more)
        assert caught.value.field == field
