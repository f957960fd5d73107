"""Price lists that are loaded after their dates. harbor has HARDWARE; HOME and BAKERY are on standard offer."""

from edi_gateway.market.accounts.tables import Review
from tests.support.market import BAKERY, HARDWARE, HOME, day

HEADINGS = "partner,code,effective,charge,price\n"


def test_the_past_lists_of_a_codes_first_file_need_no_notice(market):
    columns = "account,name,district,rate,cycle,meter,supplier,supplier_account,billing_option,bill_code"
    market.load("accounts", f"{columns},supplier_since\n9,ALDER,BHD,A,07,M1,harbor,H9,LDC,OLD,2022-01-14")
    market.at("03-14")
    first = market.load("prices", f"{HEADINGS}harbor,OLD,2022-01-01,kwh,0.08\nharbor,OLD,2022-02-01,kwh,0.13")
    second = market.at("03-14", "10:00").load("prices", f"{HEADINGS}harbor,OLD,2022-02-10,kwh,0.50")
    assert (len(first.problems), len(second.problems)) == (0, 1)
    market.bill("9", "02-14", "03-15", 600)
    assert market.balances("9")["harbor"] == "78.00"


def test_a_backdated_list_asks_for_a_review_of_only_the_bills_that_it_may_reach(market):
    def asked_after(*lists):
        with market.gateway.rehearse() as work:
            work.delete(Review)
            market.load("prices", HEADINGS + "\n".join(lists))
            return {row.account: row.since for row in work.all(Review)}

    market.bill(BAKERY, "01-14", "02-14", 600)
    for account in (HOME, HARDWARE):
        market.bill(account, "02-14", "03-15", 600)
    market.at("03-21")
    assert asked_after("standard-offer,BHD-small,2022-03-01,kwh,0.2") == {HOME: day("03-01")}
    assert asked_after("standard-offer,BHD-small,2022-03-15,kwh,0.2") == {}
    assert asked_after("standard-offer,BHD-large,2022-01-01,kwh,0.2") == {}
    assert asked_after("standard-offer,MPD-small,2022-01-01,kwh,0.2") == {}
    assert asked_after("harbor,BIZ1,2022-03-01,kwh,0.2", "harbor,NEW,2022-01-01,kwh,0.2") == {}
    assert asked_after("harbor,BIZ1,2021-12-01,kwh,0.2") == {HARDWARE: day("01-14")}
