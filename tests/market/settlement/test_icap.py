"""ICAP tags, worked by hand.

The peak is the hour ending 18 on 2021-08-12. Profiles are flat: residential 1 kW, small 2 kW. Each read covers
the 30 days from 08-01, and so 720 kWh is a residence's usage factor of 1. Losses are 10% at secondary voltage.

    account  rate  supplier        in the hour                 with losses
    1        A     pine            720 kWh: 1 kW                  1.1
    2        A     standard offer  2,160 kWh: 3 kW                3.3
    3        B-1   standard offer  4,320 kWh: 3 x 2 kW            6.6
    4        D-4   harbor          its meter says 600 kWh       600.0

A peak of 612 kW leaves 12 for the profiled accounts, in the ratio 1 : 3 : 6, so the tags are 1.2, 3.6, 7.2 and 600.
"""

from datetime import date
from decimal import Decimal

import pytest

from edi_gateway.audit import check
from edi_gateway.basics.errors import InputError
from edi_gateway.imports.undoing import undo_load
from edi_gateway.market.settlement.icap import compute_tags, list_tag_runs, undo_tags
from edi_gateway.market.settlement.icap_totals import account_tag, district_tags, total_tags
from edi_gateway.market.undoing.renumbering import renumber
from edi_gateway.market.usage.icap_tags import tags_on
from edi_gateway.market.usage.tables import IcapTag
from tests.market.settlement.district import District
from tests.support.market import day
from transactions.documents import Enrollment, UsageHistory

PEAK, JUNE = date(2021, 8, 12), date(2022, 6, 1)
TAGS = {"1": "1.2", "2": "3.6", "3": "7.2", "4": "600"}

sqlite_only = pytest.mark.sqlite_only


@pytest.fixture
def peak(new_market):
    market = new_market()
    market.add_partner("pine"), market.add_partner("harbor")
    market.load("cycles", "district,cycle,read_date\nBHD,07,2022-04-14\nBHD,07,2022-05-16\nBHD,07,2022-06-15")
    market.district = district = District(market.gateway)
    market.names |= dict.fromkeys("12345", "TEST")
    for number, rate, supplier in (
        ("1", "A", "pine"),
        ("2", "A", None),
        ("3", "B-1", None),
        ("4", "D-4", "harbor"),
    ):
        district.account(number, rate, supplier)
    for number, kwh in (("1", 720), ("2", 2160), ("3", 4320)):
        district.read(number, "2021-08-01", "2021-08-31", kwh)
    district.intervals("4", lambda time: 600 if time.hour == 17 else 400, PEAK)
    district.profiles(months=(8,), classes=("residential", "small"))
    district.losses(secondary="1.1", primary=1)
    return market


def compute(market, mw="0.612", on=PEAK, hour="18", **options):
    return compute_tags(market.gateway, "BHD", on, hour, mw and Decimal(mw), **options)


def plain(kw):
    return None if kw is None else f"{kw.normalize():f}"


def tags(market, on=JUNE):
    return {each.account: plain(each.kw) for each in district_tags(market.gateway, "BHD", on)}


def told(market, partner="pine"):
    """Run, and give (account, effective date, tag) for each new 814-3 about a tag."""
    market.run()
    items = (item for document in market.received(partner, Enrollment) for item in document.items)
    return [
        (i.account, f"{i.effective:%m-%d}", plain(i.capacity_tag))
        for i in items
        if "capacity-tag" in i.changes
    ]


def totals(market, first, through=None, partner=None):
    found = total_tags(market.gateway, "BHD", day(first), through and day(through), partner).totals
    return [(f"{t.date:%m-%d}", t.partner, t.accounts, plain(t.kw)) for t in found]


def test_tags_are_the_peak_hour_settled_by_account_and_hold_from_the_next_june(peak):
    preview = compute(peak, preview=True)
    assert (preview.run, preview.accounts, preview.warnings, list_tag_runs(peak.gateway)) == (None, 4, [], [])
    averages = {each.load_class: plain(each.average_kw) for each in preview.classes}
    assert averages == {"residential": "2.4", "small": "7.2", "telemetered": "600"}
    assert compute(peak).effective == JUNE
    assert tags(peak) == TAGS and set(tags(peak, day("05-31")).values()) == {None}
    assert told(peak) == [("1", "06-01", "1.2")] and told(peak) == []
    assert totals(peak, "06-01", partner="harbor") == [("06-01", "harbor", 1, "600")]
    assert check(peak.gateway).problems == []
    with peak.gateway.write() as work:
        work.update(IcapTag, IcapTag.account == "2", kw=Decimal("3.601"))
    assert "add up to 612.001 kW, but it shared a peak of 612.000" in check(peak.gateway).problems[0]


@sqlite_only
def test_tags_add_up_to_the_last_watt_and_follow_settlements_way_of_sharing(peak):
    compute(peak, "0.600007")  # 7 W in the ratio 1 : 3 : 6 is 0.7, 2.1 and 4.2
    assert tags(peak) == {"1": "0.001", "2": "0.002", "3": "0.004", "4": "600"}
    peak.district.settings(remainder="all")
    done = compute(peak, "1.222")  # twice the 611 kW that the accounts explain
    assert tags(peak) == {"1": "2.2", "2": "6.6", "3": "13.2", "4": "1200"}
    assert "own load in that hour is 611.000 kW" in done.warnings[0]


@sqlite_only
def test_what_is_missing_is_rejected_or_an_exception_by_name(peak):
    for asked, why in (
        ({"mw": None}, "system load for 2021-08-12 hour ending 18 is missing"),
        ({"mw": "0.000"}, "must be above 0"),
        ({"hour": "02X"}, "has no hour ending '02X'"),
        ({"on": day("03-01")}, "is not over yet"),
        ({"on": date(2021, 9, 1)}, "profiles: class residential, month 9, weekday is missing"),
    ):
        with pytest.raises(InputError, match=why):
            compute(peak, **asked)
    assert list_tag_runs(peak.gateway) == []
    peak.district.system("0.412", later := date(2021, 8, 19))  # a week later, when the meter sent nothing
    compute(peak, None, later, "9")
    assert tags(peak) == TAGS | {"4": "400"}
    (item,) = peak.exceptions("icap-estimated")
    assert "account 4 meter M4 lacks intervals in the peak hour, estimated from 2021-08-12" in item.cause
    peak.district.intervals("4", 402, later)
    compute(peak, None, later, "9")
    assert tags(peak) == {"1": "1", "2": "3", "3": "6", "4": "402"} and not peak.exceptions("icap-estimated")


@sqlite_only
def test_a_new_account_takes_its_classs_average_and_the_feeds_tag_wins(peak):
    compute(peak)
    account = peak.at("06-02").district.account
    account("5", supplier="pine"), account("6", "M-2"), account("1", icap_kw="9.5")
    assert sorted(told(peak)) == [("1", "06-02", "9.5"), ("5", "06-01", "2.4")]
    with peak.gateway.read() as work:
        found = {
            number: (plain(kw), source) for number, (kw, source) in tags_on(work, "1256", peak.today).items()
        }
    assert found == {"1": ("9.5", "feed"), "2": ("3.6", "computed"), "5": ("2.4", "class-average")}
    report = total_tags(peak.gateway, "BHD", peak.today)  # no large profiled service was there at the peak
    assert [row.untagged for row in report.totals] == [0, 0, 1] and report.warnings[-1].endswith(
        "no ICAP tag: 6"
    )
    assert "feed gives tags of 9.500 kW in all, on 1 of" in compute(peak, preview=True).warnings[0]
    peak.at("06-03")
    account("5", "B-1"), account("1", icap_kw="")
    assert told(peak) == [("5", "06-03", "7.2"), ("1", "06-03", "1.2")]


@sqlite_only
def test_each_supplier_is_given_each_tag_once_whenever_it_enrolls(peak):
    compute(peak)
    assert told(peak, "harbor") == [("4", "06-01", "600")]
    assert peak.at("04-01").ask("harbor", "enroll", "2", billing_option="DUAL").capacity_tag is None
    from_june = peak.at("05-20").ask("harbor", "enroll", "3", billing_option="DUAL")
    assert (from_june.effective, plain(from_june.capacity_tag)) == (day("06-15"), "7.2")
    assert told(peak.at("06-01"), "harbor") == [("2", "06-01", "3.6")]
    peak.send("harbor", peak.request("harbor", "history", "3"))
    peak.run()
    assert [plain(each.capacity_tag) for each in peak.received("harbor", UsageHistory)] == ["7.2"]
    repeated = peak.ask("harbor", "change", "2", supplier_account="NEW", capacity_tag=Decimal("3.6"))
    assert repeated.action == "change-accepted"
    renumber(peak.gateway, "2", "22")
    assert plain(account_tag(peak.gateway, "22", JUNE).kw) == "3.6"


@sqlite_only
def test_tags_can_be_computed_again_and_undone(peak):
    undo_tags(peak.gateway, compute(peak, "0.700").run, "wrong peak")
    assert told(peak) == []  # nothing had left
    first = compute(peak).run
    assert compute(peak).run == first and told(peak) == [("1", "06-01", "1.2")] and told(peak, "harbor")
    again = compute(peak.at("07-05"), "0.620")
    assert again.changed == 3 and told(peak) == [("1", "06-01", "2")] and told(peak, "harbor") == []
    assert f"the tags of run {first}" in undo_tags(peak.gateway, again.run, "typo", preview=True).effects[0]
    assert [run.status for run in list_tag_runs(peak.gateway)] == ["current", "replaced", "undone"]
    undo_tags(peak.gateway, again.run, "typo")
    assert tags(peak) == TAGS and told(peak) == [("1", "06-01", "1.2")]
    undo_tags(peak.gateway, first, "wrong hour")
    assert told(peak) == [("1", "06-01", None)]
    with pytest.raises(InputError, match="already undone"):
        undo_tags(peak.gateway, first, "again")


@sqlite_only
def test_tags_that_rest_on_an_undone_load_or_are_a_year_old_are_exceptions(peak):
    peak.district.account("5")
    wrong = peak.load("reads", "account,meter,start,end,kwh,reason\n5,M5,2021-08-01,2021-08-31,7200,history")
    compute(peak)
    assert "should be computed again" in undo_load(peak.gateway, wrong.load, "wrong file").effects[-1]
    assert len(peak.exceptions("icap-stale")) == 1
    assert "for these accounts: 5" in compute(peak).warnings[0] and not peak.exceptions("icap-stale")
    peak.at("2023-06-01").run()
    assert "those of 2022-06-01 are still in use" in peak.exceptions("icap-overdue")[0].cause
    peak.district.intervals("4", 500, date(2022, 8, 8))
    assert compute(peak, "0.512", date(2022, 8, 8)).effective == date(2023, 6, 1)
    peak.run()
    assert not peak.exceptions("icap-overdue") and tags(peak, date(2023, 5, 31))["4"] == "600"
    assert tags(peak, date(2023, 6, 1))["4"] == "500"


@sqlite_only
def test_totals_follow_each_days_supplier_and_providers_share_their_class_exactly(peak):
    compute(peak, "0.612001")  # account 3 has the odd watt
    peak.district.event("1", day("06-02"), "customer-drop")
    peak.at("06-03").district.read("4", "2022-05-16", "2022-06-03", 9000, reason="final")
    peak.load(
        "standard-offer",
        """partner,district,class,effective,share,price,load_asset
        pine,BHD,small,2022-06-03,60,0.11,SO-1
        harbor,BHD,small,2022-06-03,40,0.11,SO-2""".replace(" ", ""),
    )
    assert totals(peak, "06-01", "06-03") == [
        *(
            ("06-01", "harbor", 1, "600"),
            ("06-01", "pine", 1, "1.2"),
            ("06-01", "standard-offer", 2, "10.801"),
        ),
        *(("06-02", "harbor", 1, "600"), ("06-02", "standard-offer", 3, "12.001")),
        *(("06-03", "harbor", 3, "4.8"), ("06-03", "pine", 3, "7.201")),
    ]
    (own,) = total_tags(peak.gateway, "BHD", day("06-03"), partner="pine").totals
    assert (own.load_asset, plain(own.kw)) == ("SO-1", "7.201")
