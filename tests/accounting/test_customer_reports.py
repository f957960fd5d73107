"""Customers and load by month, and the accounts that no longer fit their rate."""

import pytest

from edi_gateway.accounting.customer_counts import count_customers
from edi_gateway.accounting.rate_misfits import find_misfits
from edi_gateway.basics.errors import InputError
from edi_gateway.pricing import PricingError, TariffBook
from edi_gateway.pricing.catalog import BUNDLED
from tests.market.settlement.district import District
from tests.support.market import day


@pytest.fixture
def district(new_market):
    market = new_market()
    market.add_partner("pine")
    return District(market.gateway)


def test_a_months_load_is_its_days_share_of_each_read_and_unread_days_are_counted(district):
    district.account("1"), district.account("2", "M-2", "pine"), district.account("3", district="MPD")
    district.event("1", day("04-04"), "enrolled", supplier="pine")
    district.event("2", day("04-14"), "closed")
    district.at("2022-04-20T09:00")
    district.read("1", "2022-03-15", "2022-04-14", 900)  # 30 kWh a day
    district.read("2", "2022-03-15", "2022-04-14", 3000, kw=30)
    rows = count_customers(district.gateway, "2022-03", "2022-04")
    assert [
        (r.month[5:], r.district, r.customer_class, r.partner, r.customers, r.kwh, r.unread_days)
        for r in rows
    ] == [
        ("03", "BHD", "residential", "standard-offer", 1, 17 * 30, 14),
        ("03", "BHD", "medium", "pine", 1, 17 * 100, 14),
        ("03", "MPD", "residential", "standard-offer", 1, 0, 31),
        ("04", "BHD", "residential", "pine", 1, 10 * 30, 7),
        ("04", "BHD", "residential", "standard-offer", 0, 3 * 30, 0),
        ("04", "BHD", "medium", "pine", 0, 13 * 100, 0),
        ("04", "MPD", "residential", "standard-offer", 1, 0, 20),
    ]
    for months, why in ((("2022-05",), "has not begun"), (("2022-03", "2022-02"), "must be from 2022-03")):
        with pytest.raises(InputError, match=why):
            count_customers(district.gateway, *months)


def test_each_availability_term_of_the_sheets_is_checked_at_its_edge(district):
    rates = {
        "1": "A",
        "2": "A",
        "3": "B-1",
        "4": "B-1",
        "5": "M-1",
        "6": "M-2",
        "7": "D-4",
        "8": "A-2",
        "9": "A-3",
    }
    for number, rate in rates.items():
        district.account(number, rate, **({"voltage": "secondary"} if rate == "D-4" else {}))
    district.read("1", "2021-12-15", "2022-01-14", 2001)
    district.read("2", "2021-12-15", "2022-01-14", 2000)
    district.read("2", "2021-07-15", "2021-08-14", 5000)  # not in winter
    district.read("2", "2021-01-15", "2021-02-14", 5000)  # over a year ago
    district.read("2", "2021-10-15", "2021-12-15", 3900)  # two months
    for number, kw in (("3", 25), ("4", "24.9"), ("5", 500), ("6", 18)):
        district.read(number, "2021-12-15", "2022-01-14", 4000, kw=kw)
    district.at("2022-03-10T09:00")
    district.account("10", "A-2")
    found = find_misfits(district.gateway)
    assert {each.account: each.term for each in found.misfits} == {
        "1": "most_kwh",
        "3": "under_kw",
        "5": "under_kw",
        "6": "least_kw",
        "7": "voltages",
        "10": "closed",
    }
    assert found.misfits[0].finding.startswith("it used 2,001 kWh in 2022-01")
    assert found.unchecked_rates == ["BHD A-3"]

    later = (BUNDLED / "bhd-b-1-2022-01-01.toml").read_text().replace("2022-01-01", "2022-03-01")
    (district.gateway.home / "tariffs/b-1.toml").write_text(later.replace("under_kw = 25", "under_kw = 20"))
    district.event("3", day("03-05"), "closed")
    assert [each.account for each in find_misfits(district.gateway).misfits if each.rate == "B-1"] == ["4"]


@pytest.mark.parametrize(
    ("terms", "why"),
    [
        ("under_kwh = 5", "unknown key 'under_kwh'"),
        ("least_kw = 25\nunder_kw = 25", "must be less than under_kw"),
        ("most_kwh = 5\nmost_kwh_months = [13]", "months from 1 to 12"),
        ('voltages = ["high"]', "voltages has 'high'"),
    ],
)
def test_faulty_availability_terms_are_named(tmp_path, terms, why):
    sheet = (BUNDLED / "bhd-b-1-2022-01-01.toml").read_text()
    (tmp_path / "b-1.toml").write_text(sheet.replace("under_kw = 25", terms))
    with pytest.raises(PricingError, match=f"b-1.toml, availability: .*{why}"):
        TariffBook.load(tmp_path)
