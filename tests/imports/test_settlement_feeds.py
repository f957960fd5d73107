from datetime import date
from decimal import Decimal as D

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.imports import intervals as intervals_feed
from edi_gateway.imports.importing import import_feed
from edi_gateway.market.settlement.reference import system_load
from edi_gateway.market.usage.interval_history import interval_history
from tests.market.settlement.district import PUBLIC_LOAD, rows_of

INTERVALS = "account,meter,start,minutes,kwh\n"
SYSTEM = "district,date,hour_ending,mwh\n"


def counts(done):
    return done.loaded, done.unchanged, done.refused


def stored(district, account="01"):
    history = interval_history(district.gateway, account, start=date(2000, 1, 1), end=date(2030, 1, 1))
    return [(row["start"], row["kwh"], row["estimated"]) for row in rows_of(history.csv)]


def test_intervals_come_back_as_they_went_in_and_load_only_once(district):
    district.account("01")
    text = (
        "account,meter,start,minutes,kwh,estimated\n"
        "01,M01,2022-11-06T01:15-05:00,15,0.123456,yes\n"
        "01,M01,2022-11-06T05:15Z,15,0,\n"
    )
    assert counts(district.offer("intervals", text)) == (2, 0, 0)
    assert counts(district.offer("intervals", text)) == (0, 2, 0)
    assert stored(district) == [
        ("2022-11-06T01:15:00-04:00", "0.000", "no"),
        ("2022-11-06T01:15:00-05:00", "0.123456", "yes"),
    ]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("01,M01,2022-11-06T00:00-04:00,15,1", "duplicate"),
        (
            "01,M01,2022-11-06T04:00Z,15,2",
            "duplicate: an earlier row gives meter M01 at 2022-11-06T00:00:00-04:00",
        ),
        ("01,M01,2022-11-06 01:30,15,1", "ambiguous"),
        ("01,M01,2022-03-13 02:30,15,1", "does not exist"),
        ("01,M01,2022-11-06T00:20-04:00,15,1", "cannot start at"),
        ("01,M01,2022-11-06T00:00-04:00,60,1", "could overlap"),
        ("01,M01,2022-11-07T00:00-05:00,1440,1", "not 1440"),
        ("01,M01,2022-11-06T00:15-04:00,15,-1", "not on net billing"),
        ("01,M01,2022-11-06T00:15-04:00,15,", "blank"),
        ("01,M2,2022-11-06T00:15-04:00,15,1", "has no meter M2"),
        ("1,M01,2022-11-06T00:15-04:00,15,1", "leading zeros"),
        ("9,M01,2022-11-06T00:15-04:00,15,1", "there is no account 9"),
    ],
)
def test_a_bad_interval_is_named_and_the_good_one_loads(district, row, cause):
    district.account("01")
    done = district.offer("intervals", f"{INTERVALS}01,M01,2022-11-06T00:00-04:00,15,1\n{row}\n")
    assert counts(done) == (1, 0, 1)
    assert done.problems[0].row == 3
    assert cause in done.problems[0].message
    assert stored(district) == [("2022-11-06T00:00:00-04:00", "1.000", "no")]


def test_a_day_and_its_duplicates_are_known_across_batches(district, monkeypatch):
    monkeypatch.setattr(intervals_feed, "_BATCH", 2)
    district.account("01")
    rows = "".join(f"01,M01,2022-04-12 {hour}:00,60,{hour}\n" for hour in (1, 2, 3, 4, 1))
    assert counts(district.offer("intervals", INTERVALS + rows)) == (4, 0, 1)
    assert [kwh for _, kwh, _ in stored(district)] == ["1.000", "2.000", "3.000", "4.000"]


def test_a_revision_replaces_and_is_named(district):
    district.account("01")
    district.intervals("01", 1)
    done = district.offer(
        "intervals", f"{INTERVALS}01,M01,2022-04-12 00:00,60,7\n01,M01,2022-04-12 01:00,60,8\n"
    )
    assert counts(done) == (2, 0, 0)
    assert [p.severity for p in done.problems] == ["warning"]
    assert "was 1.000 kWh, now 7.000; 1 more" in done.problems[0].message
    assert [kwh for _, kwh, _ in stored(district)[:3]] == ["7.000", "8.000", "1.000"]


def hours_loaded(district, day, labels):
    done = district.offer(
        "system-load", SYSTEM + "".join(f"BHD,{day},{h},{n}\n" for n, h in enumerate(labels))
    )
    with district.gateway.read() as work:
        found = system_load(work, "BHD", date.min, date.max).get(date.fromisoformat(day), {})
    return found, [problem.message for problem in done.problems]


def test_a_24th_row_on_the_23_hour_day_is_refused(district):
    found, problems = hours_loaded(district, "2022-03-13", range(1, 25))
    assert (len(found), found["03"]) == (23, 2)
    assert len(problems) == 1
    assert "row 3, column hour_ending: 2022-03-13 has 23 hours" in problems[0]


@pytest.mark.parametrize("second", [2, 3])
def test_the_23_hour_day_may_skip_either_number(district, second):
    found, problems = hours_loaded(district, "2022-03-13", [1, second, *range(4, 25)])
    assert (len(found), found["03"], problems) == (23, 1, [])


@pytest.mark.parametrize(
    ("day", "labels", "kept", "cause"),
    [
        ("2022-11-06", [1, 2, "02X", *range(3, 25)], 25, None),
        ("2022-11-06", ["HE01", "2:00", "2*", *range(3, 25)], 25, None),
        ("2022-11-06", [1, 2, 2, *range(3, 25)], 23, "ambiguous"),
        ("2022-11-06", range(1, 26), 2, "not 1 to 25"),
        ("2022-04-12", range(24), 0, "numbered from 0"),
        ("2022-04-12", [1, "02X"], 1, "no hour ending 02X"),
        ("2022-04-12", [1, 25], 1, "no hour ending 25"),
        ("2022-04-12", [1, 1], 1, "duplicate: row 2 already gives"),
        ("2022-04-12", [1, "noon"], 1, "is not an hour ending"),
    ],
)
def test_hours_ending_are_never_guessed(district, day, labels, kept, cause):
    found, problems = hours_loaded(district, day, labels)
    assert len(found) == kept
    assert cause in problems[0] if cause else not problems


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("system-load", "district,start,mwh\nBHD,2022-04-12 00:30,1", "not on the hour"),
        (
            "system-load",
            "district,start,hour_ending,mwh\nBHD,2022-04-12 05:00,5,1",
            "in hour ending 06, not 05",
        ),
        (
            "system-load",
            "district,start,date,mwh\nBHD,2022-04-12 05:00,2022-04-13,1",
            "start is on 2022-04-12",
        ),
        ("system-load", f"{SYSTEM}BHD,2022-04-12,,1", "it needs start, or both"),
        ("system-load", f"{SYSTEM}BHD,2022-04-12,1,-1", "too low"),
        ("losses", "district,voltage,factor\nBHD,primary,0.07", "write losses of 7% as 1.07"),
        ("losses", "district,voltage,factor\nBHD,primary,7", "write losses of 7% as 1.07"),
        ("losses", "district,voltage,factor,months\nBHD,primary,1.1,1 2\nBHD,primary,1.2,2 3", "duplicate"),
        ("profiles", "district,class,month,day_type,hour_ending,kw\nBHD,small,4,weekday,0,1", "from 1 to 24"),
        ("profiles", "district,class,month,day_type,hour_ending,kw\nBHD,small,13,weekday,1,1", "too high"),
    ],
)
def test_bad_rows(district, kind, text, cause):
    done = district.offer(kind, text)
    assert done.refused == 1
    assert cause in done.problems[0].message


def test_system_load_needs_a_way_to_tell_the_hour(district):
    with pytest.raises(InputError, match="needs the column start, or both date and hour_ending"):
        district.offer("system-load", "district,date,mwh\nBHD,2022-04-12,1")


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("system-load", SYSTEM + "BHD,2022-04-12,1,{}"),
        ("losses", "district,voltage,factor,months\nBHD,primary,{},Nov-Feb"),
        ("profiles", "District,Class,Month,Day Type,Hour,kW\nbhd,Small,Apr,Weekday,1,{}"),
    ],
)
def test_the_same_figure_changes_nothing_and_another_is_named(district, kind, text):
    assert counts(district.offer(kind, text.format("1.1"))) == (1, 0, 0)
    assert counts(district.offer(kind, text.format("1.10"))) == (0, 1, 0)
    revised = district.offer(kind, text.format("1.2"))
    assert counts(revised) == (1, 0, 0)
    assert "was 1.1 and is now 1.2" in revised.problems[0].message
    assert counts(district.offer(kind, text.format("1.2"))) == (0, 1, 0)


def green_button(*series, title="Home"):
    """Each series is a ReadingType's elements, and the values of its hours from midnight on 2022-04-12."""

    def entry(address, content, related=None, title=""):
        link = f'<link rel="related" href="{related}"/>' if related else ""
        head = f'<link rel="self" href="{address}"/>{link}<title>{title}</title>'
        return f"<entry>{head}<content>{content}</content></entry>"

    estimated = "<g:ReadingQuality><g:quality>8</g:quality></g:ReadingQuality>"
    entries = [entry("/point/1", "<g:UsagePoint/>", title=title)]
    for n, (kind, values) in enumerate(series):
        readings = "".join(
            f"<g:IntervalReading>{estimated * (hour == 1)}"
            f"<g:timePeriod><g:duration>3600</g:duration><g:start>{1649736000 + 3600 * hour}</g:start>"
            f"</g:timePeriod><g:value>{value}</g:value></g:IntervalReading>"
            for hour, value in enumerate(values)
        )
        fields = "".join(f"<g:{name}>{value}</g:{name}>" for name, value in kind.items())
        entries += [
            entry(f"/point/1/series/{n}", "<g:MeterReading/>", related=f"/type/{n}"),
            entry(f"/point/1/series/{n}/block/1", f"<g:IntervalBlock>{readings}</g:IntervalBlock>"),
            entry(f"/type/{n}", f"<g:ReadingType>{fields}</g:ReadingType>"),
        ]
    return (
        f'<feed xmlns="http://www.w3.org/2005/Atom" xmlns:g="http://naesb.org/espi">{"".join(entries)}</feed>'
    )


DELIVERED = ({"uom": 72, "flowDirection": 1, "powerOfTenMultiplier": -1}, [15000, 5005])
RECEIVED = ({"uom": 72, "flowDirection": 19, "powerOfTenMultiplier": 3}, [1, 2])
REACTIVE = ({"uom": 73}, [9, 9])


@pytest.mark.parametrize(("net_billing", "kwh"), [("no", ["1.500", "0.5005"]), ("yes", ["0.500", "-1.4995"])])
@pytest.mark.parametrize(("name", "title"), [("01_M01.xml", "Home"), ("01.xml", ""), ("usage.xml", "01 M01")])
def test_green_button(district, net_billing, kwh, name, title):
    district.account("01", net_billing=net_billing)
    xml = green_button(REACTIVE, DELIVERED, RECEIVED, title=title)
    assert counts(import_feed(district.gateway, "intervals", xml.encode("utf-8-sig"), name)) == (2, 0, 0)
    assert stored(district) == [
        ("2022-04-12T00:00:00-04:00", kwh[0], "no"),
        ("2022-04-12T01:00:00-04:00", kwh[1], "yes"),
    ]


@pytest.mark.parametrize(
    ("xml", "cause"),
    [
        (green_button(DELIVERED), "does not say whose usage"),
        (green_button(DELIVERED, title="01 M9"), "has no meter M9"),
        (green_button(REACTIVE), "holds no Green Button intervals"),
        (green_button(({"uom": 72}, ["1.5x"])), "the value of the reading at 2022-04-12T00:00:00-04:00"),
        (green_button(DELIVERED)[:-30], "not well-formed"),
        ('<!DOCTYPE feed [<!ENTITY a "b">]><feed>&a;</feed>', "has a DOCTYPE"),
    ],
    ids=range(6),
)
def test_green_button_that_cannot_be_used(district, xml, cause):
    district.account("01")
    with pytest.raises(InputError, match=cause):
        import_feed(district.gateway, "intervals", xml.encode(), "usage.xml")


@pytest.mark.skipif(not PUBLIC_LOAD.is_dir(), reason="the public load data is not here")
def test_the_published_green_button_sample(district):
    district.account("01")
    content = (PUBLIC_LOAD / "TestGBDataHourlyNineDaysBinnedDaily.xml").read_bytes()
    assert counts(import_feed(district.gateway, "intervals", content, "01.xml")) == (216, 0, 0)
    start, kwh, _ = stored(district)[0]
    assert (start, D(kwh)) == ("2014-01-01T00:00:00-05:00", D("0.273"))
