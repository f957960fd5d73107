"""The utility's Rate A of 2023-01-01, in which stranded cost is a credit."""

from decimal import Decimal as D

import pytest

from edi_gateway.market.billing.printing import bill_page
from edi_gateway.pricing import PricingError
from edi_gateway.pricing.tariff_file import read_sheet
from tests.market.billing.customers import FLAT, add_account, add_prices, invoices
from tests.transactions.judges import assert_judges_accept

pytestmark = pytest.mark.sqlite_only

RATE_A = """
district = "BHD"
rate = "A"
name = "Residence Service"
effective = 2023-01-01
class = "small"
residential = true
charges = [
  { component = "distribution", per = "kwh", rate = 0.07475, minimum = 7.48 },
  { component = "stranded-cost", per = "kwh", rate = -0.00839, minimum = -0.84 },
  { component = "transmission", per = "kwh", rate = 0.04383 },
  { component = "conservation", per = "kwh", rate = 0.00455 },
]
totals = [{ per = "kwh", rate = 0.11474, minimum = 6.64 }]
"""


@pytest.mark.parametrize(
    ("kwh", "lines", "total"),
    [
        (0, ["7.48", "-0.84"], "6.64"),
        (60, ["7.48", "-0.84", "2.63", "0.27"], "9.54"),
        (1000, ["74.75", "-8.39", "43.83", "4.55"], "114.74"),
    ],
)
def test_it_is_billed_printed_and_sent(market, kwh, lines, total):
    (market.home / "tariffs/a-2023.toml").write_text(RATE_A)
    add_prices(market, "pine,FLAT,2022-01-01,kwh,0.10")
    add_account(market.with_later_reads(), tax_exempt_percent=100)
    market.bill(FLAT, "2023-01-15", "2023-02-15", kwh)
    (invoice,) = invoices(market)
    assert [line.amount for line in invoice.delivery if line.amount] == list(map(D, lines))
    assert market.balances(FLAT)["utility"] == total
    assert f"-${lines[1][1:]}" in bill_page(market.gateway, 1).replace("\N{MINUS SIGN}", "-")
    files = [path.read_bytes() for path in (market.home / "mailboxes/pine/from-utility").iterdir()]
    (sent,) = [content for content in files if b"ST*810" in content]
    assert_judges_accept(sent)


def test_a_minimum_has_the_sign_of_its_rate(tmp_path):
    (path := tmp_path / "a.toml").write_text(RATE_A.replace("-0.84", "0.84"))
    with pytest.raises(
        PricingError, match=r"charges entry 2: the rate is -0\.00839 but the minimum is 0\.84"
    ):
        read_sheet(path)
