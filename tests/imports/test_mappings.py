import io
from datetime import date
from decimal import Decimal as D
from pathlib import Path

import openpyxl
import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.feeds.feed import Options
from edi_gateway.imports.mappings import add_mapping, list_mappings, remove_mapping
from edi_gateway.imports.undoing import undo_load
from tests.imports.test_exports import PAYMENTS, paid, said
from tests.imports.test_interval_files import PORTAL, stored
from tests.support.market import HARDWARE, HOME, day
from tests.web.console.person import Person

pytestmark = pytest.mark.sqlite_only

EXAMPLE = Path(__file__).parents[2] / "examples/lockbox"
LOCKBOX = (EXAMPLE / "lockbox.toml").read_text()
DEPOSIT = (EXAMPLE / "LBX0425.txt").read_text().replace("0200001", HOME).replace("0200003", HARDWARE)
DEPOSITED = {
    "220425-000001": (HOME, day("04-25"), D("150.00")),
    "220425-000002": (HARDWARE, day("04-25"), D("50.25")),
}
CIS = """
name = "cis"
kind = "payments"
ignore = ["Amount"]
columns = { payment_id = ["Batch", "Item"], account = "CUST", amount = "Net" }
constants = { date = "2022-04-25" }
"""


def through(market, mapping, content):
    added = add_mapping(market.at("04-26").gateway, mapping.encode(), "mapping.toml")
    return market.attempt(added.kind, content, options=Options(added.name))


def test_the_manuals_lockbox_file(market):
    assert through(market, LOCKBOX, DEPOSIT.replace("\n", "\r\n").encode()).problems == []
    assert paid(market) == DEPOSITED
    assert through(market, LOCKBOX, DEPOSIT).unchanged == 2


def test_a_lockbox_file_that_is_not_whole_loads_nothing(market):
    header, first, second, trailer = DEPOSIT.splitlines()
    for lines, cause in [
        ([header, first, second], "no trailer record"),
        ([header, first, trailer], "has 1 rows, not 2 as its trailer says"),
        ([header, first, second[:-1] + "6", trailer], "add up to 200.26, not 200.25 as its trailer says"),
        ([header, first, "X", second, trailer], 'row 3: the mapping has no record of type "X"'),
        ([first, second, trailer], "row 1: no record of type H"),
        ([header, first, second, "T00000x"], "row 4, the trailer's count"),
    ]:
        with pytest.raises(InputError, match=cause):
            through(market, LOCKBOX, "\n".join(lines))
    assert paid(market) == {}


def test_rejected_records_keep_their_numbers_and_load_once_fixed(market):
    mapping = LOCKBOX.replace('total = "8-19"', "")
    done = through(market, mapping, DEPOSIT.replace("15000", "15O00").replace("0000005025\n", "00000050\n"))
    assert said(done) == [(2, "amount", "error"), (3, None, "error")]
    assert market.attempt("payments", done.refused_rows).refused == 2
    header, first, _ = done.refused_rows.splitlines()
    fixed = [
        header,
        first.replace("0000015O00 cents", "150", 1),
        f"220425-000002,{HARDWARE},2022-04-25,50.25,",
    ]
    assert through(market, mapping, "\n".join(fixed)).loaded == 2
    assert paid(market) == DEPOSITED
    assert market.exceptions() == []


def test_an_export_with_its_own_headings(market):
    export = f"Cash report\n\nBatch;Item;Cust;Amount;Net;Teller\n7;1;{HOME};99;1.234,50;A\n7;;{HOME};9;2,00;A"
    done = through(market, CIS, export)
    assert said(done) == [(None, None, "warning"), (5, "payment_id part 2", "error")]
    assert '"Teller"' in done.problems[0].message
    assert market.attempt("payments", done.refused_rows).refused == 1
    assert paid(market) == {"7-1": (HOME, day("04-25"), D("1234.50"))}
    assert through(market, CIS, f"{export}\nTotal;;;;9").refused == 1
    with pytest.raises(InputError, match='missing the column "Net"'):
        through(market, CIS, f"Batch,Item,CUST,Amount\n7,2,{HOME},5")


def test_a_workbook_that_contradicts_a_constant(market):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Batch", "Item", "CUST", "Net", "Date"])
    for item in (25, 26):
        book.active.append([7, item, HOME, 12.5, date(2022, 4, item)])
    book.save(saved)
    assert said(through(market, CIS, saved.getvalue())) == [(3, "date", "error")]
    assert paid(market) == {"7-25": (HOME, day("04-25"), D("12.50"))}


def test_an_undo_reads_a_later_load_as_it_was_read_then(market):
    wrong = market.load("payments", f"{PAYMENTS}220425-000001,{HOME},2022-04-25,15000")
    assert through(market, LOCKBOX, DEPOSIT).refused == 1
    remove_mapping(market.gateway, "lockbox")
    undo_load(market.gateway, wrong.load, "cents were typed as dollars")
    assert paid(market) == DEPOSITED


def test_a_bad_mapping_is_not_kept(market):
    for old, new, cause in [
        ('"lockbox"', '"../x"', "lowercase letters"),
        ('"payments"', '"cash"', "there is no feed"),
        ("cents =", "cent =", "did you mean 'cents'"),
        ('"8-14"', '"14-8"', "first and last positions"),
        ("account =", "acount =", 'no column "acount"'),
        ('date = "H:2-7"', "", "give date"),
        ('date = "H:2-7"', 'date = "B:2-7"', "passed_over does not list"),
        ('trailer = "T"', "", "trailer is needed"),
    ]:
        with pytest.raises(InputError, match=cause):
            add_mapping(market.gateway, LOCKBOX.replace(old, new).encode(), "m.toml")
    assert list_mappings(market.gateway) == []


def test_names_in_the_feeds_folder_choose_mappings_and_options(market):
    add_mapping(market.at("04-26").gateway, LOCKBOX.encode(), "m.toml")
    for name, content in {
        "lbx0425.TXT": DEPOSIT,
        "payments-lockbox-2.dat": DEPOSIT,
        "payments-cents-1.csv": f"{PAYMENTS}C1,{HOME},2022-04-25,500",
        f"intervals-account-{HOME}_M1001.csv": PORTAL,
    }.items():
        (market.home / "feeds" / name).write_text(content)
    market.run()
    assert len(list((market.home / "feeds/loaded").iterdir())) == 4
    assert paid(market) == DEPOSITED | {"C1": (HOME, day("04-25"), D("5.00"))}
    assert len(stored(market)) == 2


def test_a_coordinator_adds_uses_and_removes_a_mapping(market):
    ann = Person(market.at("04-26"), "ann", "coordinator")
    ann.open("/feeds")
    assert "Mapping lockbox is ready" in ann.press("Add a mapping", file=("m.toml", LOCKBOX.encode())).text
    assert (
        "2 rows loaded"
        in ann.press("Load it", kind="payments", mapping="lockbox", file=("a", DEPOSIT.encode())).text
    )
    ann.open("/feeds")
    assert (
        "2 rows loaded"
        in ann.press("Load it", kind="intervals", account=HOME, file=("a", PORTAL.encode())).text
    )
    ann.open("/feeds")
    ann.press(
        "Load it", kind="payments", cents="on", file=("a", f"{PAYMENTS}C1,{HOME},2022-04-25,500".encode())
    )
    assert paid(market) == DEPOSITED | {"C1": (HOME, day("04-25"), D("5.00"))}
    assert ann.follow("lockbox").response.text == LOCKBOX
    ann.open("/feeds")
    assert "There are none" in ann.press("Remove a mapping", mapping="lockbox").text


TRAILER = 'type = "1", trailer = "TRAILER", count = "2", total = "3"'
HEADERLESS = f"""
name = "bank"
kind = "payments"
records = {{ delimiter = ",", {TRAILER} }}
columns = {{ payment_id = "1", account = "2", date = "3", amount = "5" }}
"""
ROWS = f'220425-000001,{HOME},4/25/2022,"DOE, J",150\n220425-000002,{HARDWARE},4/25/2022,DEMO,50.25\n'


def test_a_csv_with_no_headings_and_a_trailer(market):
    with pytest.raises(InputError, match="no trailer record"):
        through(market, HEADERLESS, ROWS)
    assert through(market, HEADERLESS, f"{ROWS}TRAILER,2,200.25").problems == []
    assert paid(market) == DEPOSITED
    split = f"{ROWS}P3,{HOME},4/25/2022,DOE,1,250.00\nTRAILER,3"
    done = through(market, HEADERLESS.replace(', total = "3"', ""), split)
    assert said(done) == [(3, None, "error")]
    assert market.attempt("payments", done.refused_rows).refused == 1
    assert paid(market) == DEPOSITED


def test_a_table_with_headings_and_a_trailer(market):
    mapping = (
        f'name = "bank"\nkind = "payments"\nignore = "payer"\nrecords = {{ headings = true, {TRAILER} }}'
    )
    table = f"payment_id,account,date,payer,amount\n{ROWS}"
    with pytest.raises(InputError, match=r"not 300\.25"):
        through(market, mapping, f"{table}TRAILER,2,300.25")
    assert through(market, mapping, f"{table}TRAILER,2,200.25").problems == []
    assert paid(market) == DEPOSITED


def test_overpunched_cents_are_read_only_where_the_mapping_says_so(market):
    punched = DEPOSIT.replace("15000", "1500{").replace("5025", "502E").replace("20025", "2002E")
    with pytest.raises(InputError, match="trailer's total"):
        through(market, LOCKBOX, punched)
    assert through(market, f"overpunched = true\n{LOCKBOX}", punched).problems == []
    assert paid(market) == DEPOSITED
    with pytest.raises(InputError, match=r"not -200\.25"):
        through(market, f"overpunched = true\n{LOCKBOX}", punched.replace("2002E", "2002N"))
