"""Each kind of feed, and the partner profile, as people save them. The clean files are those of examples/month."""

import csv
import io
import json
import re
from datetime import date
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

from edi_gateway.cli import main
from edi_gateway.exchange.partners import add_partner_file
from edi_gateway.imports.importing import KINDS
from tests.support.market import HOME

MONTH = Path(__file__).parents[2] / "examples" / "month"
_DATE, _FRACTION = re.compile(r"\d{4}-\d\d-\d\d"), re.compile(r"-?\d+\.\d+")
_TEXT = ("account", "zip", "cycle", "load_asset")


def rows_of(kind):
    return list(csv.reader((MONTH / f"{kind}.csv").read_text().splitlines()))


def saved(rows, encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue().encode(encoding)


def changed(rows, change):
    return [
        rows[0],
        *([change(name, cell) for name, cell in zip(rows[0], row, strict=True)] for row in rows[1:]),
    ]


def as_a_report(rows):
    """A title, fine headings in another order, blank rows and a total."""
    header, *data = [row[::-1] for row in rows]
    summed = ("amount", "kwh", "kw", "mwh", "hour_ending")
    total = [
        str(sum(Decimal(row[at] or 0) for row in data)) if name in summed else ""
        for at, name in enumerate(header)
    ]
    total[-1] = "Total"
    titled = [f" {name.replace('_', ' ').title()} " for name in header]
    return saved([["Monthly export"], [], titled, data[0], [], *data[1:], [], total], "cp1252")


def as_typed(dates):
    def change(name, cell):
        if _DATE.fullmatch(cell):
            return dates.format(date.fromisoformat(cell))
        if name == "amount" and cell:
            return f"(${-float(cell):,.2f})" if cell[0] == "-" else f"${float(cell):,.2f}"
        return {"yes": "Y", "no": "FALSE", "BHD": "bhd"}.get(cell, cell)

    return lambda rows: saved(changed(rows, change), "utf-8-sig")


def as_a_workbook(rows):
    def change(name, cell):
        if _DATE.fullmatch(cell):
            return date.fromisoformat(cell)
        return float(cell) if name not in _TEXT and re.fullmatch(r"-?[\d.]+", cell) else cell or None

    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in changed(rows, change):
        book.active.append(row)
    book.save(content)
    return content.getvalue()


FORMS = {
    "a report": as_a_report,
    "US dates": as_typed("{0.month}/{0.day}/{0.year}"),
    "spelled dates": as_typed("{0:%B} {0.day}, {0.year}"),
    "a workbook": as_a_workbook,
    "UTF-16 with tabs": lambda rows: saved(rows, "utf-16", delimiter="\t"),
    "all quoted": lambda rows: saved(rows, quoting=csv.QUOTE_ALL, lineterminator="\r"),
    "decimal commas": lambda rows: saved(
        changed(rows, lambda _, cell: cell.replace(".", ",") if _FRACTION.fullmatch(cell) else cell),
        delimiter=";",
    ),
    "whole numbers with a point": lambda rows: saved(
        changed(rows, lambda name, cell: f"{cell}.0" if cell.isdecimal() and name not in _TEXT else cell)
    ),
}


@pytest.fixture
def maple(new_market):
    market = new_market().at("04-20")
    add_partner_file(market.gateway, (MONTH / "maple.toml").read_bytes(), "maple.toml")
    return market


@pytest.mark.parametrize("form", FORMS)
def test_each_form_stores_what_the_clean_file_does(maple, form):
    """The clean file, loaded after it, finds every row there already."""
    for kind in KINDS:
        rows = rows_of(kind)
        untidy = maple.attempt(kind, FORMS[form](rows))
        assert (kind, untidy.loaded, untidy.problems) == (kind, len(rows) - 1, [])
        clean = maple.attempt(kind, saved(rows))
        assert (kind, clean.loaded, clean.unchanged, clean.problems) == (kind, 0, len(rows) - 1, [])


@pytest.mark.sqlite_only
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_profile_saved_on_windows(maple, encoding):
    text = (MONTH / "maple.toml").read_text().replace("\n", "\r\n")
    assert add_partner_file(maple.gateway, text.encode(encoding), "maple.toml")[0] == "unchanged"


@pytest.mark.parametrize(
    "feed",
    [
        "reads: account,meter,start,end,kwh\n{},M1001,2022-01-14,2022-02-14,900",
        "payments: payment_id,account,date,amount\nP1,{},2022-02-25,10.00",
        "balances: account,owner,bill_date,amount\n{},utility,2022-02-14,10.00",
        "accounts: account,name,district,rate,cycle,meter\n{},SAMPLE HOUSEHOLD,BHD,A,07,M1001",
        "intervals: account,meter,start,minutes,kwh\n{},M1001,2022-02-01T00:00-05:00,60,1",
    ],
    ids=lambda feed: feed.partition(":")[0],
)
def test_an_account_that_a_spreadsheet_has_changed_is_named_and_never_guessed(market, feed):
    kind, _, text = feed.partition(": ")
    for account, cause in (("100001", "zeros"), ("1.2E+11", "spreadsheet")):
        result = market.attempt(kind, text.format(account))
        assert (result.loaded, result.refused, result.problems[0].column) == (0, 1, "account")
        assert cause in result.problems[0].message
    assert market.attempt(kind, text.format(HOME)).refused == 0


@pytest.mark.sqlite_only
@pytest.mark.parametrize("meter", ["M*1", "M~1", "MÜ1"])
def test_an_id_that_x12_cannot_carry_is_refused(market, meter):
    result = market.attempt(
        "accounts", f"account,name,district,rate,cycle,meter\n9,CAFÉ * BAR,BHD,A,07,{meter}"
    )
    assert [(p.column, "X12" in p.message) for p in result.problems] == [("meter", True)]


def command(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(each) for each in arguments])
    return stop.value.code or 0, capsys.readouterr().out


@pytest.mark.sqlite_only
def test_a_dry_run_and_then_refused_rows_fixed_and_loaded(market, capsys, tmp_path):
    feed, refused = tmp_path / "reads.csv", tmp_path / "refused.csv"
    feed.write_text(
        "account,meter,start,end,kwh\n0100001,M1001,1/14/2022,2/14/2022,900\n0100002,M1002,1/14/2022,2/14/2022,lots\n"
    )

    def load(*arguments):
        status, out = command(capsys, "--home", market.home, "import", "reads", *arguments, "--json")
        result = json.loads(out)
        return (
            status,
            result["loaded"],
            result["refused"],
            [(p["row"], p["column"]) for p in result["problems"]],
        )

    assert load(feed, "--dry-run") == load(feed, "--refused", refused) == (1, 1, 1, [(3, "kwh")])
    refused.write_text(refused.read_text().replace("lots", "2000"))
    assert load(refused) == (0, 1, 0, [])
    assert market.run()["bills"] == 2


def test_a_misused_command_still_prints_one_json_value(capsys):
    status, out = command(capsys, "--now", "junk", "import", "reads", "reads.csv", "--json")
    assert status == 2 and "junk" in json.loads(out)["error"]


@pytest.mark.sqlite_only
def test_each_template_loads_as_it_stands(market, capsys):
    market.at("05-01")
    for kind in sorted(KINDS, key=lambda kind: kind == "rec-proceeds"):
        if kind == "rec-proceeds":  # last, since it needs net billing, which rules out a small generator
            row = f"{HOME},SAMPLE HOUSEHOLD,BHD,A,07,M1001,yes,2022-03-01"
            market.load("accounts", f"account,name,district,rate,cycle,meter,net_billing,effective\n{row}")
        status, template = command(capsys, "template", kind)
        result = market.attempt(kind, template.encode(), dry_run=True)
        assert (kind, status, result.loaded + result.unchanged, result.refused) == (kind, 0, 1, 0)
