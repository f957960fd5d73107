"""What the bank says of a file, the release, and cash that a supplier owes back."""

from decimal import Decimal

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.exchange.partners import approve_bank, show_partner
from edi_gateway.market.bank import entries as cash
from edi_gateway.market.bank import files
from edi_gateway.market.bank.return_file import ReturnsLoaded, load_returns
from edi_gateway.market.billing.statements import statement
from tests.market.billing.customers import FLAT, bounce, owe, remittances, with_flat_account
from tests.market.ledger.test_remitting import bank_files, entries
from transactions.documents import Remittance

sqlite_only = pytest.mark.sqlite_only
FIRST, TRACE = "20220420-A.ach", "123456780000001"


@pytest.fixture
def paid(billed):
    """pine was paid 50.00 on 04-20, under T0000001."""
    billed.at("04-20").pay(FLAT, "111.31")
    billed.received("pine")
    return billed


def with_settings(new_market, settings):
    market = with_flat_account(new_market(settings).with_sample())
    owe(market, "pine,2022-01-14,100.00")
    return market


def kinds(market):
    market.assert_books_agree()
    return [item.kind for item in market.exceptions() if not item.kind.startswith(("reads", "settlement"))]


def payments(market):
    """Account, cents and 820 of each entry in the bank folder."""
    return [(e[2], e[3], e[4][6:-1]) for path in bank_files(market) for e in entries(path)]


def bank_says(*notices, end="\r\n"):
    """Each notice is code, trace, reference, cents and corrected data."""
    records = ["101 123456780 1234567802204220600A094101", "5220VERSANT POWER"]
    for code, trace, reference, cents, data in notices:
        records += [
            f"621123456780{'0001112223':17}{cents:010}{reference:15}{'PINE':22}  1987654320000009",
            f"7{99 if code[0] == 'R' else 98}{code}{trace}{'':6}12345678{data:44}987654320000009",
        ]
    records += ["8220", "9000001", "9" * 94]
    return "".join((r if end == "\n" else r.ljust(94)) + end for r in records).encode()


def test_returned_cash_waits_for_a_new_account_and_goes_with_no_second_820(paid):
    assert [cash.record_return(paid.gateway, each, "r03").changed for each in ("T0000001", TRACE)] == [
        True,
        False,
    ]
    paid.at("04-21").add_partner("pine", ("0001112223", "0009998887"))
    paid.run()
    assert (kinds(paid), len(payments(paid))) == (["ach-returned"], 1)
    assert statement(paid.gateway, "pine", "2022-04").remitted == 0
    approve_bank(paid.gateway.acting_as("bob"), "pine")
    paid.run()
    paid.run()
    assert payments(paid)[1:] == [("0009998887", 5000, "T0000001")]
    assert (kinds(paid), remittances(paid)) == ([], [])
    assert statement(paid.gateway, "pine", "2022-04").remitted == 50
    with pytest.raises(InputError, match="paid again in 20220421-A"):
        cash.undo_return(paid.gateway, "T0000001", "wrong supplier")
    assert load_returns(paid.gateway, bank_says(("R03", TRACE, "T0000001", 5000, "")), "late").unchanged == 1


@sqlite_only
def test_a_return_is_taken_back_or_sent_again_to_the_same_account(paid):
    cash.record_return(paid.gateway, TRACE, "R03")
    assert [cash.undo_return(paid.gateway, TRACE, "misread").changed for _ in range(2)] == [True, False]
    paid.run()
    assert (kinds(paid), len(payments(paid))) == ([], 1)
    cash.record_return(paid.gateway, TRACE, "R16")
    cash.resend(paid.gateway, "T0000001", "the account is no longer frozen")
    paid.run()
    assert (kinds(paid), payments(paid)) == ([], [("0001112223", 5000, "T0000001")] * 2)


@sqlite_only
def test_a_reissued_file_takes_the_place_of_the_first_once(paid, cli):
    files.reject(paid.gateway, FIRST, "wrong origin")
    files.undo_reject(paid.gateway, FIRST, "it was another file")
    assert kinds(paid) == []
    files.reject(paid.gateway, FIRST, "wrong origin")
    paid.run()
    assert (kinds(paid), payments(paid)) == (["ach-rejected"], [])
    assert [files.reissue(paid.gateway, f"bank/{FIRST}").changed for _ in range(2)] == [True, False]
    assert cli(paid.home, "ach", "reissue", "20220420-B.ach")[0] == 0
    assert (kinds(paid), payments(paid), remittances(paid)) == ([], [("0001112223", 5000, "T0000001")], [])
    assert [each.status for each in files.list_ach_files(paid.gateway)] == [
        "delivered",
        "rejected",
        "rejected",
    ]
    assert cli(paid.home, "ach", "return", "T0000001", "--code", "R03")[0] == 0
    assert "R03" in cli(paid.home, "ach", "list")[1]
    with pytest.raises(InputError, match="has not been changed"):
        files.reissue(paid.gateway, bank_files(paid)[0].name)


@sqlite_only
@pytest.mark.parametrize("end", ["\r\n", "\n", ""])
def test_a_return_file_is_read_as_banks_send_it(paid, end):
    others = [("R01", "123456780000077", "CUSTOMER 9", 999, ""), ("R01", TRACE, "CUSTOMER 1", 999, "")]
    file = bank_says(("R02", TRACE, "T0000001", 5000, ""), *others, end=end) + b"\0\0\x1a"
    with pytest.raises(InputError, match="cut short"):
        load_returns(paid.gateway, file[: file.index(b"8220")], "returns")
    assert load_returns(paid.gateway, file, "returns") == ReturnsLoaded(returned=1, not_ours=2)
    assert load_returns(paid.gateway, file, "returns") == ReturnsLoaded(unchanged=1, not_ours=2)
    assert load_returns(paid.gateway, bank_says(("R02", TRACE, "T0000001", 1, "")), "odd").problems
    assert kinds(paid) == ["ach-returned", "ach-return-unmatched"]


@sqlite_only
def test_a_notification_of_change_needs_its_approval(paid):
    load_returns(paid.gateway, bank_says(("C06", TRACE, "T0000001", 0, f"{'55500077':20}32")), "changes")
    assert (show_partner(paid.gateway, "pine").bank[-4:], kinds(paid)) == ("2223", ["ach-change"])
    approve_bank(paid.gateway.acting_as("bob"), "pine")
    paid.bill(FLAT, "04-14", "05-16", 500)
    paid.pay(FLAT, "111.31")
    assert (entries(bank_files(paid)[-1])[0][:3], kinds(paid)) == (("32", "123456780", "55500077"), [])


def test_cash_owed_back_waits_five_business_days_and_is_then_never_netted(paid):
    bounce(paid.at("04-21"), "P-1")
    paid.at("04-27").run()
    assert remittances(paid) == []
    paid.at("04-28").run()
    assert (remittances(paid), kinds(paid)) == (
        [("NON", "-50.00", [("returned-payment", "-50.00")])],
        ["cash-owed-back"],
    )
    paid.at("05-02").pay(FLAT, "116.31")
    assert [total for _, total, _ in remittances(paid)] == ["50.00"]
    for _ in range(2):
        cash.record_repaid(paid.gateway, "T0000002", Decimal(20))
    april, may = (statement(paid.gateway, "pine", month) for month in ("2022-04", "2022-05"))
    assert (april.owed_back, may.repaid, may.owed_back, may.remitted) == (50, 20, 30, 50)
    cash.record_repaid(paid.gateway, "T0000002")
    assert kinds(paid) == []


@sqlite_only
def test_a_file_and_its_820_wait_for_a_second_person_and_are_dated_from_the_release(new_market):
    market = with_settings(new_market, "bank.release = true")
    market.pay(FLAT, "30.00")
    assert (payments(market), remittances(market), kinds(market)) == ([], [], ["ach-awaiting-release"])
    assert market.exceptions()[0].amount == files.list_ach_files(market.gateway)[0].total > 0
    for same_person in ("test", "cli:test"):
        with pytest.raises(InputError, match="someone else"):
            files.release(market.gateway.acting_as(same_person))
    files.reissue(market.gateway, "20220301-A")
    files.release(market.at("03-04").gateway.acting_as("bob"))
    market.run()
    ((advice,), (path,)) = market.received("pine", Remittance), bank_files(market)
    assert (str(advice.settles), path.read_text().splitlines()[1][69:75], kinds(market)) == (
        "2022-03-07",
        "220307",
        [],
    )


@sqlite_only
def test_a_bank_can_ask_for_its_own_origin_line_ends_an_offset_and_prenotes(new_market):
    settings = '[bank]\nline_ends = "crlf"\nimmediate_origin = "123456780"\noffset_account = "777000"\nprenotes = true'
    market = with_settings(new_market, settings)
    market.pay(FLAT, "30.00")
    market.at("03-03").run()
    assert [(e[0], e[3]) for e in entries(*bank_files(market))] == [("23", 0), ("23", 0)]
    market.at("03-04").run()  # it settles on 03-07, three banking days after the prenote did
    path = bank_files(market)[1]
    assert [(e[0], e[2], e[3]) for e in entries(path)] == [("22", "0001112223", 3000), ("27", "777000", 3000)]
    records = path.read_bytes().split(b"\r\n")
    assert (records[0][13:23], records[1][:4], len(records), kinds(market)) == (
        b" 123456780",
        b"5200",
        11,
        [],
    )
