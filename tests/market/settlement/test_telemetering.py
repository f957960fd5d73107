from datetime import date

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.market.settlement.telemetering import (
    list_telemetering,
    start_telemetering,
    stop_telemetering,
)
from edi_gateway.market.settlement.watching import watch
from tests.market.settlement.district import STANDARD, amounts

MONTHS = ("2022-04", "2022-05", "2022-06", "2022-07")


def fees_by_july(district):
    district.at("2022-07-01T09:00")
    watch(district.gateway)
    assert watch(district.gateway)["telemetering_fees"] == 0
    return [district.fees(month) for month in MONTHS]


@pytest.mark.parametrize(("line", "monthly"), [("company", "94.84"), ("customer", "56.81")])
def test_equipment_once_and_the_line_for_each_month_begun(district, line, monthly):
    district.account("1", "M-2", "pine")
    start_telemetering(district.gateway, "1", "pine", line)
    stop_telemetering(district.gateway, "1", end=date(2022, 6, 2))
    assert fees_by_july(district) == [amounts("662", monthly), amounts(monthly), amounts(monthly), []]


def test_it_ends_when_the_supplier_loses_the_account_and_does_not_return_with_it(district):
    district.account("1", "M-2", "pine")
    start_telemetering(district.gateway, "1", "pine", "customer", start=date(2022, 4, 12))
    district.event("1", date(2022, 4, 14), "supplier-drop")
    district.event("1", date(2022, 4, 15), "enrolled", supplier="pine")
    district.intervals("1", 9, date(2022, 4, 11), days=5)
    district.ready(date(2022, 4, 11), 5)
    days = {11: "pine", 12: "pine", 13: "pine", 14: STANDARD, 15: "pine"}
    assert [len(district.explain(who, day=date(2022, 4, n)).meters) for n, who in days.items()] == [
        0,
        1,
        1,
        0,
        0,
    ]
    assert list_telemetering(district.gateway)[0].end == date(2022, 4, 14)
    assert fees_by_july(district) == [amounts("662", "56.81"), [], [], []]


def test_nothing_is_charged_once_it_is_mandatory(district):
    district.account("1", "M-2", "pine")
    start_telemetering(district.gateway, "1", "pine", "company")
    district.read("1", "2022-04-15", "2022-05-15", 90000, kw=500)
    assert fees_by_july(district) == [amounts("662", "94.84"), amounts("94.84"), [], []]


def test_one_that_is_stopped_before_it_starts_costs_nothing(district):
    district.account("1", "M-2", "pine")
    start_telemetering(district.gateway, "1", "pine", "company", start=date(2022, 5, 10))
    stop_telemetering(district.gateway, "1")
    assert fees_by_july(district) == [[], [], [], []]


@pytest.mark.parametrize(
    ("account", "partner", "line", "cause"),
    [
        ("1", "pine", "company", "already telemetered from 2022-04-13"),
        ("1", "harbor", "company", "harbor does not supply account 1"),
        ("1", "pine", "radio", "use company or customer"),
        ("2", "pine", "company", "at no charge"),
        ("3", "pine", "company", "unmetered"),
    ],
)
def test_refusals(district, account, partner, line, cause):
    district.account("1", "M-2", "pine")
    district.account("2", "D-4", "pine", max_kw=500)
    district.account("3", "G-3", "pine")
    start_telemetering(district.gateway, "1", "pine", "company")
    with pytest.raises(InputError, match=cause):
        start_telemetering(district.gateway, account, partner, line)
    assert district.fees("2022-04") == amounts("662", "94.84")
