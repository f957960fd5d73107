from datetime import date

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.daily.run import run_exchange
from edi_gateway.exchange.delivery import deliver
from edi_gateway.home.settings import Exchange
from edi_gateway.market.usage.interval_history import interval_history
from tests.market.settlement.district import amounts, rows_of

REQUEST = """\
ISA*00*          *00*          *01*111111111      *01*006949002      *220413*0900*U*00401*000000001*0*P*>~
GS*GE*111111111*006949002*20220413*0900*1*X*004010~
ST*814*0001~
BGN*13*PINE-9*20220413~
N1*8S*VERSANT POWER*1*006949002~
N1*SJ*PINE SAMPLE ENERGY*9*1111111110001~
N1*8R*TEST~
LIN*1*SH*EL*SH*HI~
ASI*7*066~
REF*12*1~
SE*9*0001~
GE*1*1~
IEA*1*000000001~
"""


def ask(district):
    district.configure(exchange=Exchange(still_seconds=0))
    (district.gateway.home / "mailboxes/pine/to-utility/request.x12").write_text(REQUEST)
    run_exchange(district.gateway)
    return [segment.strip() for text in district.mailbox("pine").values() for segment in text.split("~")]


def test_an_867_has_twelve_months_of_net_intervals_and_costs_24_dollars(district):
    district.account("1", net_billing="yes")
    district.intervals("1", 77, date(2021, 4, 12))
    district.intervals("1", lambda at: -1 if at.hour == 12 else "1.5", date(2021, 11, 7))
    district.intervals("1", "0.25", minutes=15)
    segments = ask(district)
    assert [s for s in segments if s.startswith("REF*MT")] == ["REF*MT*KH060", "REF*MT*KH015"]
    quantities = [float(s.split("*")[2]) for s in segments if s.startswith("QTY")]
    assert (len(quantities), sum(quantities)) == (25 + 96, 24 * 1.5 + 24)
    ends = [s for s in segments if s.startswith("DTM*582")]
    assert ends[:3] == [f"DTM*582*20211107*{end}" for end in ("0100*ED", "0100*ES", "0200*ES")]
    assert district.fees("2022-04") == amounts("24")


def test_with_no_intervals_the_request_is_refused_and_free(district):
    district.account("1")
    assert "REF*7G*A13*178" in ask(district)
    assert district.fees("2022-04") == []


def test_csv_is_free_to_the_customer_and_charged_to_a_supplier(district):
    district.account("1", net_billing="yes")
    district.intervals("1", -2)
    for day in (date(2021, 2, 27), date(2021, 3, 31)):
        district.intervals("1", 3, day, days=2)
    own = interval_history(district.gateway, "1")
    assert (own.fee, [row["kwh"] for row in rows_of(own.csv)]) == (0, ["-2.000"] * 24)
    sent = interval_history(district.gateway, "1", start=date(2020, 1, 1), partner="pine")
    deliver(district.gateway)
    assert [row["kwh"] for row in rows_of(district.mailbox("pine")[sent.file])] == ["3.000"] * 96 + [
        "0.000"
    ] * 24
    assert district.fees("2022-04") == amounts("24", "2")  # February and March 2021 are older history


def test_a_supplier_that_is_not_cleared_gets_nothing(district):
    district.account("1", district="MPD")
    district.intervals("1", 1)
    district.partner("pine", change=('"production"', '"suspended"'))
    for partner, cause in (("pine", "it is suspended"), ("harbor", "not cleared for MPD")):
        with pytest.raises(InputError, match=cause):
            interval_history(district.gateway, "1", partner=partner)
        assert district.fees("2022-04", partner) == []
