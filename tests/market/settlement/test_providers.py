"""Standard-offer providers' hourly loads. Flat profiles: a residence draws 1 kW and a large business 50."""

from collections import Counter
from datetime import timedelta
from decimal import Decimal as D

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edi_gateway.imports.undoing import undo_load
from edi_gateway.market.settlement.calculation import (
    DayInputs,
    MeteredService,
    ProfiledGroup,
    estimate_hours,
    share_system_load,
)
from edi_gateway.market.settlement.jobs import send_out
from edi_gateway.market.settlement.providers import Holder, OfferClasses
from edi_gateway.market.settlement.settling import settle_day, settle_month
from edi_gateway.market.suppliers.awards import CLASSES
from edi_gateway.web.console.chart import stacked_hours
from tests.market.settlement.district import DAY, STANDARD, rows_of
from tests.support.awards import HEADER, providers

pytestmark = pytest.mark.sqlite_only

PINE = "70001"  # the load asset in its profile


@pytest.fixture
def town(district):
    """Of 53 kW: a residence with pine, and on standard offer two residences (small) and a business (medium)."""
    district.account("1", supplier="pine")
    district.account("2")
    district.account("3")
    district.account("4", "M-2", max_kw=100)
    district.ready(DAY.replace(day=1), days=30, mwh="5.3")
    return district


def award(district, *rows):
    done = district.offer("standard-offer", "\n".join([HEADER, *rows]))
    assert not done.refused, done.problems
    return done.load


def first_hour(loads, day=DAY):
    return {(h.partner, h.load_asset): str(h.mwh) for h in loads if (h.date, h.hour_ending) == (day, "01")}


def test_a_provider_has_its_share_of_the_class_on_its_own_asset_and_its_own_copy(town):
    award(town, "pine,BHD,small,2022-01-01,60,0.11,,P-SO", "harbor,BHD,small,2022-01-01,40,0.11,,H-SO")
    _, loads = settle_day(town.gateway, "BHD", DAY)
    assert first_hour(loads) == {
        ("pine", PINE): "0.100",
        ("pine", "P-SO"): "0.120",
        ("harbor", "H-SO"): "0.080",
        (STANDARD, None): "5.000",  # nobody holds the medium class
    }
    send_out(town.gateway)
    (copy,) = town.mailbox("harbor").values()
    assert [(r["partner"], r["load_asset"], r["mwh"]) for r in rows_of(copy)] == [
        ("harbor", "H-SO", "0.080")
    ] * 24
    assert stacked_hours(loads, loads).peak[1] == D("5.3")
    hour = town.explain("pine")
    assert (hour.mwh, hour.awarded_mwh, hour.remainder_mwh) == (D("0.220"), D("0.120"), D("0.099"))


@pytest.mark.parametrize("named", [False, True])
def test_load_on_the_asset_of_the_profile_is_one_row(town, named):
    asset = PINE if named else ""
    award(town, f"pine,BHD,small,2022-01-01,100,0.11,,{asset}", "pine,BHD,medium,2022-01-01,100,0.11,,")
    run, loads = settle_day(town.gateway, "BHD", DAY)
    assert (len(loads), first_hour(loads)) == (24, {("pine", PINE): "5.300"})
    assert not any("standard_offer_load_asset" in warning for warning in run.warnings)


def test_a_month_follows_each_days_award_and_an_undone_award_is_settled_again(town):
    award(town, "harbor,BHD,medium,2022-01-01,100,0.11,,H-SO")
    settle_day(town.gateway, "BHD", DAY)
    wrong = award(town, f"pine,BHD,medium,{DAY},100,0.11,,P-SO")
    assert "2022-04-12" in town.exceptions("settlement-stale")["BHD"]
    town.at("2022-05-02T09:00")
    _, loads = settle_month(town.gateway, "BHD", "2022-04")
    assert (
        first_hour(loads, DAY - timedelta(1))["harbor", "H-SO"]
        == first_hour(loads)["pine", "P-SO"]
        == "5.000"
    )
    moved = {h.load_asset: h.difference_mwh for h in loads if h.date == DAY and h.difference_mwh}
    assert moved == {"H-SO": -5, "P-SO": 5}
    undo_load(town.gateway, wrong, "not pine's")
    assert "the month 2022-04" in town.exceptions("settlement-stale")["BHD"]
    again = first_hour(settle_month(town.gateway, "BHD", "2022-04").loads)
    assert (again["harbor", "H-SO"], again["pine", "P-SO"]) == ("5.000", "0.000")


@given(
    system=st.decimals(0, 500, places=3),
    factors=st.lists(st.decimals(0, 10**5, places=4), min_size=4, max_size=4),
    micro_kwh=st.integers(0, 10**11),
    awards=st.dictionaries(st.sampled_from(CLASSES), providers(), min_size=1),
    sharing=st.sampled_from(["profiled", "all"]),
)
def test_shares_add_up_in_every_hour(system, factors, micro_kwh, awards, sharing):
    owners = [("rival", None), *((STANDARD, name) for name in CLASSES)]
    groups = [
        ProfiledGroup(p, "small", "v", 1, n, name) for (p, name), n in zip(owners, factors, strict=True)
    ]
    metered = [MeteredService(STANDARD, "1", "M", "v", [micro_kwh], {}, "large")]
    inputs = DayInputs(
        DAY, [system], {"small": [D("1.3")]}, {"v": D("1.07")}, groups, metered, sharing, awards
    )
    loads, classes = share_system_load(system, estimate_hours(inputs)[0], sharing), OfferClasses(inputs)
    held = classes.among_providers(0, loads)
    assert sum(held.values()) == system and min(held.values()) >= 0
    assert held[Holder("rival")] == loads["rival"]
    assert len(awards) < len(CLASSES) or Holder(STANDARD) not in held
    parts, given_out = classes.provider_loads(0, loads[STANDARD]), Counter()
    for part in parts:
        given_out[part.customer_class] += part.mwh
        assert abs(part.mwh - part.class_mwh * part.percent / 100) < D("0.001")
    assert dict(given_out) == {part.customer_class: part.class_mwh for part in parts}
