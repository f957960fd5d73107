import pytest
from sqlalchemy import text

from edi_gateway.audit.readiness import readiness
from tests.market.billing.customers import add_account

READY = """
    bank = {name = "FIRST BANK", routing = "011000015"}
    schedule.backup_folder = "backups"
    readiness = {codes_confirmed = true, alerts_elsewhere = true%s}
"""


def found(market):
    result = readiness(market.gateway)
    assert result.ok == (not result.problems)
    return [problem.split(". ")[0] for problem in result.problems]


@pytest.mark.sqlite_only
def test_a_new_home_is_not_ready(new_market):
    problems = " ".join(found(new_market()))
    for words in (
        "bank is made up",
        "no standard-offer",
        "no calendar",
        "unconfirmed",
        "backup",
        "No alerts",
    ):
        assert words in problems


def test_what_time_and_new_accounts_bring_is_found_and_can_be_cleared(new_market):
    market = new_market(READY % "").with_sample()
    assert found(market) == []
    assert found(market.at("04-17")) == [
        "The calendar of meter reads ends within 60 days: BHD cycle 07 (2022-06-15)"
    ]
    add_account(market.with_later_reads(), supplier=None, rate="M-2")
    assert found(market) == ["There is no standard-offer price for BHD-medium"]
    market.load(
        "prices", "partner,code,effective,charge,price\nstandard-offer,BHD-medium,2022-01-01,kwh,0.11"
    )
    with market.gateway.write() as work:
        work.connection.execute(text("UPDATE partner SET layout = 'first-release' WHERE id = 'pine'"))
    assert found(market.at("2023-01-02")) == [
        "Tariffs in use are over a year old: BHD A of 2022-01-01, BHD B-1 of 2022-01-01, BHD M-2 of 2022-01-01",
        "Partners still get the first release's X12 layout: pine",
    ]


@pytest.mark.sqlite_only
def test_a_confirmation_of_tariffs_holds_for_a_year(new_market):
    market = new_market(READY % ", tariffs_confirmed = 2022-12-01").with_sample().with_later_reads()
    assert [len(found(market.at(on))) for on in ("2023-12-01", "2023-12-02")] == [0, 1]
