"""814-2 from the supplier, and 814-3 from the utility. harbor has HARDWARE on BIZ1 at $0.09; BIZ2 is $0.08."""

from decimal import Decimal

import pytest

from edi_gateway.demo.sample_month import SAMPLE
from tests.market.enrollment.premises import FARM, answer, invoice, notice, told
from tests.support.market import HARDWARE, HOME, day
from transactions.documents import ServiceDetail


@pytest.fixture
def billed(town):
    """On 03-21, billed up to 03-15."""
    town.bill(HARDWARE, "02-14", "03-15", 1000)
    town.received("harbor")
    return town.at("03-21")


def supply_charges(market, start, end):
    """What harbor is told of a period of 1,000 kWh."""
    market.bill(HARDWARE, start, end, 1000)
    bill = invoice(market, "harbor")
    return bill.billing_option, [str(charge.amount) for charge in bill.services[0].charges]


def test_a_new_account_number_serves_at_once(billed):
    item = billed.ask("harbor", "change", HARDWARE, changes=("supplier-account",), supplier_account="H-33")
    assert (item.action, item.effective, item.changes) == (
        "change-accepted",
        day("03-21"),
        ("supplier-account",),
    )
    billed.bill(HARDWARE, "03-15", "04-14", 1000)
    assert invoice(billed, "harbor").supplier_account == "H-33"


def test_a_new_account_number_outlives_a_disconnection_that_undoes_the_rest(billed):
    billed.ask("harbor", "change", HARDWARE, supplier_account="H-33", billing_option="DUAL")
    billed.at("03-22").read(HARDWARE, "03-15", "03-18", 100, reason="disconnect")
    billed.run()
    bill = invoice(billed, "harbor")
    assert (bill.supplier_account, bill.billing_option) == ("H-33", "LDC")


def test_a_bill_code_changes_from_the_last_billed_read_and_is_not_prorated(billed):
    """Exhibit A, Provider Bill Code and Price Changes."""
    assert answer(billed.at("04-12"), "harbor", "change", code="BIZ2") == ("change-accepted", "03-15")
    assert supply_charges(billed, "03-15", "04-14") == ("LDC", ["80.00"])


@pytest.mark.parametrize("asked_on", ["04-13", "04-15"])
@pytest.mark.sqlite_only
def test_a_late_bill_code_starts_with_the_next_period(billed, asked_on):
    """Exhibit A, Provider Bill Code and Price Changes: two business days before the read."""
    assert answer(billed.at(asked_on), "harbor", "change", code="BIZ2") == ("change-accepted", "04-14")
    assert supply_charges(billed, "03-15", "04-14") == ("LDC", ["90.00"])
    assert supply_charges(billed, "04-14", "05-16") == ("LDC", ["80.00"])


def test_a_bill_code_is_late_for_a_read_just_taken_though_none_is_on_record(town):
    assert answer(town.at("03-16"), "harbor", "change", code="BIZ2") == ("change-accepted", "03-15")


def test_with_nothing_billed_a_bill_code_holds_from_the_start_of_supply(town):
    """Ours. The calendar need not reach beyond that start."""
    town.ask("pine", "enroll", HOME, effective="06-15")
    assert answer(town, "pine", "change", HOME, code="HOME2") == ("change-accepted", "06-15")
    assert answer(town, "harbor", "change", code="BIZ2") == ("change-accepted", "01-14")


def test_one_change_in_a_billing_period(billed):
    """Exhibit A, Provider Bill Code and Price Changes."""
    billed.ask("harbor", "change", HARDWARE, code="BIZ2")
    assert answer(billed.at("04-05"), "harbor", "change", code="BIZ3") == ("second-change",)
    assert answer(billed, "harbor", "change", supplier_account="H-33") == ("change-accepted", "04-05")
    assert supply_charges(billed, "03-15", "04-14") == ("LDC", ["80.00"])
    assert answer(billed.at("04-20"), "harbor", "change", code="BIZ3") == ("change-accepted", "04-14")


def test_a_change_of_price_uses_up_the_periods_one_change(billed):
    """Exhibit A, Provider Bill Code and Price Changes."""
    billed.load("prices", "partner,code,effective,charge,price\nharbor,BIZ1,2022-03-25,kwh,0.095")
    assert answer(billed.at("03-28"), "harbor", "change", code="BIZ2") == ("second-change",)


def test_naming_the_present_bill_code_is_no_change(billed):
    assert answer(billed, "harbor", "change", code="BIZ1", changes=("bill-code",))[0] == "change-accepted"
    assert answer(billed, "harbor", "change", code="BIZ2") == ("change-accepted", "03-15")


def test_a_billing_option_changes_at_the_next_read_with_notice(billed):
    """Ours."""
    assert answer(billed, "harbor", "change", billing_option="DUAL") == ("change-accepted", "04-14")
    assert supply_charges(billed, "03-15", "04-14") == ("LDC", ["90.00"])
    assert answer(billed, "harbor", "change", billing_option="LDC", code="BIZ2") == (
        "change-accepted",
        "05-16",
    )
    assert supply_charges(billed, "04-14", "05-16") == ("DUAL", [])
    assert supply_charges(billed, "05-16", "06-15") == ("LDC", ["80.00"])


def test_consolidated_billing_needs_a_code_that_can_be_billed(billed):
    billed.ask("pine", "enroll", HOME, billing_option="DUAL")
    assert answer(billed, "pine", "change", HOME, billing_option="LDC") == ("bad-bill-code",)
    billed.ask("harbor", "change", HARDWARE, billing_option="DUAL")
    assert answer(billed, "harbor", "change", code="NONE") == ("bad-bill-code",)  # this period is still ours


def test_a_change_that_would_start_after_the_supplier_has_left_is_refused(billed):
    billed.ask("pine", "enroll", HARDWARE)
    assert answer(billed, "harbor", "change", billing_option="DUAL") == ("no-such-account",)


def test_a_change_to_the_present_enrollment_leaves_a_later_one_alone(billed):
    billed.ask("harbor", "drop", HARDWARE)
    billed.ask("harbor", "enroll", HARDWARE, effective="05-16", code="BIZ3")
    billed.ask("harbor", "change", HARDWARE, code="BIZ2")
    assert billed.at("05-16").account(HARDWARE).services[0].bill_code == "BIZ3"


def test_one_services_code_can_change_alone(town):
    town.ask("pine", "enroll", FARM)
    item = town.ask("pine", "change", FARM, services=(ServiceDetail(meter="BARN", bill_code="DEMAND"),))
    assert [service.bill_code for service in item.services] == ["HOME1", "DEMAND"]


def test_a_profile_can_turn_confirmations_off_but_not_refusals(market):
    market.add_partner("harbor", more="[x12]\nconfirm_changes = false")
    market.send("harbor", market.request("harbor", "change", HARDWARE, supplier_account="H-33"))
    assert told(market, "harbor") == []
    assert market.account(HARDWARE).supplier_account == "H-33"
    assert answer(market, "harbor", "change", code="NONE") == ("bad-bill-code",)


def test_the_feed_sends_one_814_3_for_each_change(market):
    """Exhibit A, Budget Payment Plan and Pending Service Orders (7); the others after the EBT Standards."""
    row = {"account": HARDWARE, "name": "DEMO HARDWARE", "district": "BHD"}
    row |= {"rate": "B-1", "cycle": "07", "meter": "M1003"}
    for column, value, change, shown in [
        ("meter", "M2", "meter", lambda d: d.items[0].services[0].meter == "M2"),
        ("rate", "M-2", "rate", lambda d: d.items[0].services[0].rate == "M-2"),
        ("cycle", "8", "cycle", lambda d: d.items[0].cycle == "08"),
        ("name", "Côté*Fils~", "name", lambda d: d.customer_name == "Cote-Fils-"),
        ("address", "2 EXAMPLE ROAD", "address", lambda d: d.address.street == "2 EXAMPLE ROAD"),
        ("tax_exempt_percent", "95", "tax-exempt", lambda d: d.items[0].tax_exempt_share == Decimal("0.95")),
        ("tax_exempt_percent", "0", "tax-exempt", lambda d: d.items[0].tax_exempt_share == 0),
        ("budget_plan", "yes", "budget-plan", lambda d: d.items[0].budget_plan),
        ("icap_kw", "12.5", "capacity-tag", lambda d: d.items[0].capacity_tag == Decimal("12.5")),
    ]:
        row[column] = value
        for _ in range(2):  # the same rows again change nothing
            market.load("accounts", f"{','.join(row)}\n{','.join(row.values())}")
        document = notice(market, "harbor")
        (item,) = document.items
        assert (item.action, item.changes, item.supplier_account) == ("change", (change,), "H-3")
        assert shown(document), document
    assert told(market, "pine") == []


def test_an_814_3_goes_to_the_present_and_the_coming_supplier_and_no_former_one(market):
    accounts = (SAMPLE / "accounts.csv").read_text()
    market.ask("pine", "enroll", HARDWARE)
    market.received("harbor")
    market.load("accounts", accounts.replace("M100", "M200"))
    assert told(market, "harbor") == [("change", HARDWARE, "03-01")]
    assert told(market, "pine") == [("change", HARDWARE, "03-15")]
    market.at("03-15").load("accounts", accounts)
    assert (told(market, "harbor"), told(market, "pine")) == ([], [("change", HARDWARE, "03-15")])


def test_a_read_that_is_not_yet_billed_is_not_the_last_billed_read(billed):
    """Exhibit A. The meter was read early, and the change comes in time for the scheduled date."""
    billed.at("04-08").read(HARDWARE, "03-15", "04-08", 1000)
    assert answer(billed, "harbor", "change", code="BIZ2") == ("change-accepted", "03-15")
