"""The 820s and the bank's file."""

import stat
from decimal import Decimal

import achkit
import pytest
from sqlalchemy import select

from edi_gateway.basics.errors import InputError
from edi_gateway.exchange.partners import approve_bank, list_partners, show_partner
from edi_gateway.market.ledger.adjustments import cancel_late_charges
from edi_gateway.market.ledger.explanation import explain_payment
from edi_gateway.store.schema import metadata
from tests.market.billing.customers import FLAT, bounce, collect, owe, remittances, with_flat_account
from tests.support.market import HARDWARE
from tests.transactions.judges import assert_judges_accept
from transactions.documents import Remittance

PINE_BANK = '[bank]\nrouting = "123456780"\naccount = "0001112223"\n'


def bank_files(market):
    return sorted(market.home.glob("bank/*.ach"))


def entries(path):
    """Transaction code, routing number, account, cents and addenda, by the positions in NACHA's rules."""
    text = path.read_text()
    assert achkit.validate(text)["errors"] == []
    lines = text.splitlines()
    return [
        (line[1:3], line[3:12], line[12:29].strip(), int(line[29:39]), lines[at + 1][3:83].strip())
        for at, line in enumerate(lines)
        if line[0] == "6"
    ]


def test_one_file_pays_every_supplier_and_each_entry_names_its_820(billed):
    billed.add_partner("pine", ('"Pine Sample Energy"', '"Énergie du Nord-Est et des Maritimes*"'))
    billed.bill(HARDWARE, "03-15", "04-14", 1000)
    rows = f"A,{FLAT},2022-04-15,100.00\nB,{HARDWARE},2022-04-15,217.22\nC,{FLAT},2022-04-15,1.00"
    billed.at("04-15").load("payments", f"payment_id,account,date,amount\n{rows}")
    billed.run()
    billed.run()
    (harbor,), (pine,) = billed.received("harbor", Remittance), billed.received("pine", Remittance)
    assert [(line.account, line.supplier_account, str(line.amount)) for line in pine.lines] == [
        (FLAT, f"S-{FLAT}", "38.69"),
        (FLAT, f"S-{FLAT}", "1.00"),
    ]
    (path,) = bank_files(billed)
    assert entries(path) == [
        ("22", "123456780", "0004445556", 9495, f"TRN*1*{harbor.reference}\\"),
        ("22", "123456780", "0001112223", 3969, f"TRN*1*{pine.reference}\\"),
    ]
    batch = path.read_text().splitlines()[1]
    assert (batch[50:53], batch[69:75], str(pine.settles)) == (
        "CCD",
        "220418",
        "2022-04-18",
    )  # Patriots' Day is a banking day
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert {file.suffix for file in (billed.home / "mailboxes").rglob("*") if file.is_file()} == {".x12"}


def test_cash_waits_while_it_adds_up_to_nothing_or_less_but_credits_never_do(billed):
    bounce(billed, billed.at("05-12").pay(FLAT, "81.31"))
    assert remittances(billed) == [("ACH", "20.00", [("payment", "20.00")])]
    billed.bill(FLAT, "04-14", "05-16", 500)
    collect(billed, "5.00")
    cancel_late_charges(billed.gateway, FLAT)
    payment = billed.pay(FLAT, "81.31")  # 20.00 for pine again
    assert remittances(billed) == [
        ("NON", "5.50", [("direct-payment", "5.00"), ("late-charge-cancelled", "0.50")])
    ]
    assert [line.reference for line in explain_payment(billed.gateway, payment).remitted] == [None]
    billed.pay(FLAT, "0.01")
    assert remittances(billed) == [
        ("ACH", "0.01", [("returned-payment", "-20.00"), ("payment", "20.00"), ("payment", "0.01")])
    ]
    assert [entries(path)[0][3] for path in bank_files(billed)] == [2000, 1]
    for path in (billed.home / "mailboxes/pine/from-utility").glob("*.x12"):
        assert_judges_accept(path.read_bytes())


def test_each_file_of_a_day_has_its_own_modifier_and_trace_numbers(billed):
    billed.pay(FLAT, "62.31")
    billed.pay(FLAT, "2.00")
    records = [path.read_text().splitlines() for path in bank_files(billed)]
    assert [(lines[0][33], lines[2][79:]) for lines in records] == [
        ("A", "123456780000001"),
        ("B", "123456780000002"),
    ]


def test_cash_can_be_held_some_days_and_a_return_meanwhile_is_never_paid_out(new_market):
    market = with_flat_account(new_market("billing.remit_days = 2").with_sample())
    owe(market, "pine,2022-01-14,100.00")
    payment = market.at("03-03").pay(FLAT, "30.00")
    market.pay(FLAT, "7.00")
    bounce(market.at("03-04"), payment)
    assert remittances(market) == []
    market.at("03-07").run()
    assert [total for _, total, _ in remittances(market)] == ["7.00"]


def test_a_supplier_with_no_bank_account_waits_as_an_exception(new_market):
    market = new_market()
    market.add_partner("pine", (PINE_BANK, ""))
    market.load("cycles", "district,cycle,read_date\nBHD,07,2022-03-15")
    owe(with_flat_account(market), "pine,2022-01-14,100.00")
    market.pay(FLAT, "30.00")
    assert ([trouble.kind for trouble in market.exceptions()], remittances(market)) == (
        ["remittance-held"],
        [],
    )
    market.add_partner("pine", (PINE_BANK, f'{PINE_BANK}kind = "savings"\n'))
    market.run()
    assert entries(*bank_files(market))[0][:4] == ("32", "123456780", "0001112223", 3000)
    assert market.exceptions() == []


def test_a_new_bank_account_is_paid_only_once_a_second_person_approves_it(billed):
    billed.add_partner("pine", ("0001112223", "0009998887"))
    billed.pay(FLAT, "62.31")
    approve_bank(billed.gateway.acting_as("someone else"), "pine")
    billed.pay(FLAT, "1.00")
    assert [entries(path)[0][2] for path in bank_files(billed)] == ["0001112223", "0009998887"]


@pytest.mark.sqlite_only
def test_a_routing_number_with_a_wrong_check_digit_is_refused(market):
    with pytest.raises(InputError, match="routing"):
        market.add_partner("pine", ("123456780", "123456789"))


def test_a_bank_account_is_in_the_clear_only_in_the_banks_file(billed):
    billed.pay(FLAT, Decimal("111.31"))
    with billed.gateway.read() as work:
        stored = repr([work.rows(select(table)) for table in metadata().sorted_tables])
    assert "0001112223" not in stored + repr(list_partners(billed.gateway))
    assert show_partner(billed.gateway, "pine").bank.endswith("2223")
    files = [path for path in billed.home.rglob("*") if path.is_file() and b"0001112223" in path.read_bytes()]
    assert files == bank_files(billed) != []
