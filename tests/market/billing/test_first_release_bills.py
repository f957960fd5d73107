"""What the first release billed keeps its periods. The migration marks each read that is on a bill."""

from decimal import Decimal
from shutil import copy

import pytest

from edi_gateway.market.accounts.tables import Account
from edi_gateway.market.billing.stale import stale_bills
from edi_gateway.market.usage.tables import Read
from edi_gateway.pricing.catalog import BUNDLED
from tests.market.billing.customers import FLAT, current_bills, meters, restate
from tests.support.market import day

pytestmark = pytest.mark.sqlite_only


def upgrade(market):
    with market.gateway.write() as work:
        work.update(Read, Read.status == "billed", first_release_bill=Read.bill_id)


@pytest.mark.parametrize("change", [{"rate": "B-1"}, {"meter": "M2"}])
def test_a_change_at_its_last_read_does_not_join_it_to_the_next_period_even_once_corrected(flat, change):
    flat.bill(FLAT, "03-15", "04-19", 500)
    upgrade(flat)
    restate(flat.at("04-22"), effective=day("04-19"), **change)
    assert flat.bill(FLAT, "04-19", "05-16", 500, meter=change.get("meter", "M1"))["bills"] == 1
    assert [bill.cancelled for bill in flat.account(FLAT).bills] == [None, None]
    flat.read(FLAT, "03-15", "04-19", 600, reason="correction")
    flat.run()
    assert current_bills(flat) == [("03-15", "04-19"), ("04-19", "05-16")]
    assert stale_bills(flat.gateway).bills == []


def test_a_service_that_is_read_later_does_not_reopen_it(flat):
    flat.bill(FLAT, "03-15", "04-14", 500)
    upgrade(flat)
    meters(flat.at("04-15"), M1="A", M2="A")
    flat.bill(FLAT, "03-21", "04-20", 500, meter="M2")
    assert current_bills(flat) == [("03-15", "04-14"), ("03-21", "04-20")]


def test_another_rates_tariff_does_not_price_it_again_on_facts_that_were_overwritten(flat):
    flat.bill(FLAT, "03-15", "04-14", 900)
    with flat.gateway.write() as work:  # the first release kept only the latest value
        work.update(Account, Account.number == FLAT, tax_exempt_percent=Decimal(95))
    upgrade(flat)
    copy(BUNDLED / "bhd-b-1-2022-01-01.toml", flat.home / "tariffs")
    flat.at("04-20").run()
    assert stale_bills(flat.gateway).bills == []
