"""The `standard-offer` feed."""

import pytest

from edi_gateway.imports.undoing import undo_load
from edi_gateway.market.suppliers.awards import Awards
from tests.support.awards import HEADER, SIXTY_FORTY, award
from tests.support.market import day

pytestmark = pytest.mark.sqlite_only

PINE = SIXTY_FORTY[0]


def shares(market, on="04-01", customer_class="small"):
    with market.gateway.read() as work:
        found = Awards.load(work).on("BHD", customer_class, day(on))
    return found and {each.partner: each.percent for each in found.providers}


def test_a_faulty_award_is_rejected_whole_by_name_and_the_others_load(market):
    for other, cause in {
        "harbor,BHD,small,2022-01-01,39.5,0.12,,": "add up to 99.5%, not 100% (harbor 39.5%, pine 60%)",
        "harbor,BHD,small,2022-01-01,40,,,": "another of its rows was rejected",
        "harbor,BHD,small,2022-01-01,40,0,,": "harbor's price is 0",
        "harbor,BHD,small,someday,40,0.12,,": "another of its rows was rejected",
        "nobody,BHD,small,2022-01-01,40,0.12,,": "there is no partner 'nobody'",
        "pine,BHD,small,2022-01-01,40,0.11,1,": "pine has rows that differ",
    }.items():
        rows = [HEADER, PINE, other, "Pine,BHD,large,2022-01-01,100%,0.09,0.5,"]
        result = market.attempt("standard-offer", "\n".join(rows))
        assert (result.loaded + result.unchanged, result.refused) == (1, 2)
        (said,) = (problem.message for problem in result.problems if problem.row == 2)
        assert "the award of BHD-small from 2022-01-01 is rejected" in said and cause in said
    assert (shares(market), shares(market, customer_class="large")) == (None, {"pine": 100})


def test_an_award_holds_until_the_next_and_a_later_load_of_its_date_replaces_it(market):
    first = award(market)
    award(market, "harbor,BHD,small,2022-04-01,100,0.12,,")
    assert [shares(market, on) for on in ("2021-12-31", "03-31", "04-01")] == [
        None,
        {"pine": 60, "harbor": 40},
        {"harbor": 100},
    ]
    repeat = award(market)
    corrected = award(market, "pine,BHD,small,2022-01-01,100,0.11,,")
    assert shares(market, "03-31") == {"pine": 100}
    for load in (corrected, first):
        undo_load(market.gateway, load, "a mistake")
        assert shares(market, "03-31") == {"pine": 60, "harbor": 40}
    undo_load(market.gateway, repeat, "a mistake")
    assert shares(market, "03-31") is None


def test_a_provider_with_no_bank_account_is_a_warning(market):
    no_bank = ('[bank]\nrouting = "123456780"\naccount = "0001112223"\n', "")
    market.add_partner("pine", ('"pine"', '"oak"'), ("11111111", "33333333"), no_bank)
    result = market.load("standard-offer", f"{HEADER}\noak,BHD,small,2022-01-01,100,0.11,,")
    assert "oak's profile has no bank account" in result.problems[0].message


def test_a_price_typed_in_cents_is_an_exception_until_it_is_corrected(market):
    award(market, "pine,BHD,small,2022-01-01,100,11,,")
    assert [each.cause for each in market.exceptions("award-implausible")] == [
        "the award of BHD-small from 2022-01-01 pays pine $11 a kWh"
    ]
    award(market)
    assert market.exceptions() == []
