"""Intervals as meter systems, portals and Green Button give them."""

import io
import re
import zipfile
from decimal import Decimal as D

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.feeds.feed import Options
from edi_gateway.imports import intervals as intervals_feed
from edi_gateway.imports.undoing import undo_load
from tests.imports import test_settlement_feeds as plain
from tests.imports.test_exports import ACCOUNTS, said
from tests.imports.test_settlement_feeds import DELIVERED, INTERVALS, REACTIVE, RECEIVED, counts, green_button
from tests.market.settlement.district import PUBLIC_LOAD
from tests.support.market import BAKERY, HOME

pytestmark = pytest.mark.sqlite_only

MINE = Options(account=HOME)
PORTAL = f"""Name,SAMPLE HOUSEHOLD
Account Number,{HOME}

TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES
Electric usage,2022-04-12,00:00,00:59,1.5,kWh,$0.20,
Electric usage,4/12/2022,11:00 PM,12:00 AM,250,Wh,$0.03,* This data was estimated
Natural gas usage,2022-04-12,00:00,23:59,2,therms,$3.00,
"""
XML = green_button(DELIVERED)
TWO_HOURS = [("00:00-04", D("1.5"), "no"), ("01:00-04", D("0.5005"), "yes")]


def stored(market, account=HOME):
    rows = plain.stored(market, account)
    return [(start[11:16] + start[19:22], D(kwh), estimated) for start, kwh, estimated in rows]


def rows_of(day, times, minutes, whose=f"{HOME},M1001"):
    return "".join(f"{whose},{day} {time},{minutes},{n}\n" for n, time in enumerate(times, 1))


def zipped(files):
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return saved.getvalue()


def test_a_whole_day_in_another_length_replaces_the_day(market, monkeypatch):
    monkeypatch.setattr(intervals_feed, "_BATCH", 20)
    halves = [f"{hour}:{minute}" for hour in range(24) for minute in ("00", "30")]
    market.load("intervals", INTERVALS + rows_of("2022-04-12", halves[::2], 60))
    before = stored(market)
    assert counts(market.attempt("intervals", INTERVALS + rows_of("2022-04-12", halves[1:], 30))) == (
        0,
        0,
        47,
    )
    assert stored(market) == before
    done = market.load("intervals", INTERVALS + rows_of("2022-04-12", halves, 30))
    assert said(done) == [(2, "minutes", "warning")]
    assert [kwh for _, kwh, _ in stored(market)] == list(range(1, 49))
    undo_load(market.gateway, done.load, "wrong meter")
    assert stored(market) == before


def test_the_repeated_hour_is_told_by_order_or_not_at_all(market):
    for times in (["0:00", "1:00", "2:00"], ["2:00", "1:00", "1:00", "0:00"], ["1:00"] * 3):
        done = market.attempt("intervals", INTERVALS + rows_of("11/6/2022", times, 60), dry_run=True)
        assert done.refused == times.count("1:00")
    times = ["0:30", "1:00", "1:30", "1:00", "1:30", "2:00"]
    two = [
        rows_of("11/6/2022", times, 30, whose).splitlines() for whose in (f"{HOME},M1001", f"{BAKERY},M1002")
    ]
    mixed = "\n".join(row for pair in zip(*two, strict=True) for row in pair)
    done = market.attempt("intervals", INTERVALS + mixed.replace("30,4\n", "30,four\n", 1))
    market.load("intervals", done.refused_rows.replace(",four,", ",4,"))
    starts = ["00:30-04", "01:00-04", "01:30-04", "01:00-05", "01:30-05", "02:00-05"]
    assert stored(market) == stored(market, BAKERY) == [(start, n, "no") for n, start in enumerate(starts, 1)]
    system = "district,start,mwh\nBHD,11/6/2022 1:00,1\nBHD,11/6/2022 1:00,2"
    assert market.load("system-load", system).loaded == 2


def test_a_portals_file(market):
    for options, cause in [(None, "--account"), (Options(account=BAKERY), f"it is for account {HOME}")]:
        with pytest.raises(InputError, match=cause):
            market.attempt("intervals", PORTAL, options=options)
    done = market.attempt(
        "intervals", PORTAL + "Electric usage,2022-04-12,05:00,05:59,lots,kWh,,", options=MINE
    )
    assert said(done) == [(None, None, "warning"), (8, "usage", "error")]
    assert "Natural gas" in done.problems[0].message
    assert stored(market) == [("00:00-04", D("1.5"), "no"), ("23:00-04", D("0.25"), "yes")]
    assert market.load("intervals", done.refused_rows.replace(",60,,", ",60,3,")).loaded == 1
    assert market.attempt("intervals", zipped({"usage.csv": PORTAL}), options=MINE).unchanged == 2


def test_a_portals_file_on_the_days_the_clocks_change(market):
    rows = ["3/13/2022,1:00,3:00", "11/6/2022,1:00,1:00", "11/6/2022,1:00,2:00"]
    text = "Date,Start Time,End Time,Usage (kWh)\n" + "".join(f"{row},1\n" for row in rows)
    assert market.attempt("intervals", text, options=MINE).problems == []
    assert [start for start, _, _ in stored(market)] == ["01:00-05", "01:00-04", "01:00-05"]


def test_green_button_is_read_as_its_schema_means(market):
    unit, values = DELIVERED
    untimed = re.sub(
        "<g:timePeriod>.*?</g:timePeriod>", "", green_button((unit | {"intervalLength": 3600}, values))
    )
    block = "<g:IntervalBlock><g:interval><g:start>1649736000</g:start></g:interval>"
    daily = ">86400<".join(green_button(DELIVERED, (unit, [9])).rsplit(">3600<", 1))
    for xml, warning in [
        (green_button((unit | {"flowDirection": 0, "accumulationBehaviour": 0}, values)), None),
        (green_button(({"uom": 72}, ["1500.0", "500.5"])), None),
        (green_button(({"uom": 72}, ["1.5E3", "500.49999999999994"])), None),
        (untimed.replace("<g:IntervalBlock>", block), None),
        (green_button((unit, [*values, ""])), "no value"),
        (re.sub("(<entry>.*</entry>)", r"\1\1", XML), "the same twice"),
        (green_button(REACTIVE, DELIVERED), 'uom is "73"'),
        (green_button(DELIVERED, RECEIVED), "not on net billing"),
        (daily, "another length"),
        (zipped({"a/usage.xml": XML, "style.xslt": "<x/>", "__MACOSX/._usage.xml": "x"}), "style.xslt"),
    ]:
        done = market.attempt("intervals", xml, options=MINE)
        assert stored(market) == TWO_HOURS
        assert [warning in problem.message for problem in done.problems] == [True] * bool(warning)
        undo_load(market.gateway, done.load, "the next")
    market.attempt("intervals", green_button((unit | {"defaultQuality": 8}, values)), options=MINE)
    assert [estimated for _, _, estimated in stored(market)] == ["yes", "yes"]


def test_generation_on_a_second_usage_point(market):
    market.load("accounts", f"{ACCOUNTS},net_billing\n02,SUN,BHD,A,07,M9,yes")
    solar = green_button(RECEIVED, title="Solar").replace("/point/1", "/point/2").replace("/type/", "/other/")
    xml = XML.removesuffix("</feed>") + solar[solar.index("<entry>") :]
    assert market.attempt("intervals", xml, options=Options(account="02")).problems == []
    assert [kwh for _, kwh, _ in stored(market, "02")] == [D("0.5"), D("-1.4995")]


@pytest.mark.skipif(not PUBLIC_LOAD.is_dir(), reason="the public load data is not here")
def test_a_utilitys_real_export(market):
    content = (PUBLIC_LOAD / "utility_export_2011_hourly.xml").read_bytes()
    done = market.attempt("intervals", content, options=MINE)
    assert (counts(done), done.problems) == ((8727, 0, 0), [])
