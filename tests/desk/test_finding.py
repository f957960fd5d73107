"""Finding documents by amount and outcome, and accounts by address."""

from decimal import Decimal
from itertools import product

from edi_gateway.desk.search import search
from edi_gateway.exchange import outcomes
from edi_gateway.exchange.archive import Filter, list_documents
from edi_gateway.exchange.outcomes import OUTCOMES
from tests.support.market import HOME
from tests.web.console.walking import bad_morning


def test_documents_show_and_filter_by_amount_and_outcome(month, monkeypatch):
    def found(**wanted):
        return list_documents(month.gateway, Filter(**wanted), limit=1000).items

    month.read(HOME, "03-15", "04-14", 800, reason="correction")
    bad_morning(month)
    everything = found()
    for few, outcome in product((5000, 0), OUTCOMES):  # many are found another way than few
        monkeypatch.setattr(outcomes, "_FEW", few)
        assert found(outcome=outcome) == [each for each in everything if each.outcome == outcome] != []
    (first_request,) = (each for each in found(type="814-1", outcome="rejected") if each.at.month == 3)
    assert "name" in first_request.why.lower()

    (cancel,) = found(most=Decimal(-1), type="810")
    same = found(least=-cancel.amount, most=-cancel.amount, partner="pine", type="810")
    assert [each.reference for each in same] == [f"B{cancel.reference[1:]}"]
    assert found(least=Decimal(40)) == [each for each in everything if (each.amount or 0) >= 40] != []
    assert found(least=Decimal(0), direction="in") == []


def test_search_finds_an_address(market):
    rows = ("12 Main St,Bangor", "112 Main Street,Bangor", "12 N. Côte Road,Orono")
    listed = "".join(f"\n020000{n},SOMEONE,BHD,A,07,X{n},{row}" for n, row in enumerate(rows))
    market.load("accounts", f"account,name,district,rate,cycle,meter,address,city{listed}")
    for text, accounts in (
        ("12 main street", "0"),
        ("main st, bang", "10"),
        ("cote rd", "2"),
        ("12 North Cote Road, Orono, Maine", "2"),
        ("street", ""),
    ):
        hits = [hit for hit in search(market.gateway, text).hits if hit.key.startswith("020000")]
        assert "".join(hit.key[-1] for hit in hits) == accounts
