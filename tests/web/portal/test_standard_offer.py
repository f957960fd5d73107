import json

import pytest

from edi_gateway.cli import main
from tests.support.awards import award
from tests.support.market import BAKERY

pytestmark = pytest.mark.sqlite_only


def test_a_provider_sees_its_own_share_and_the_utility_sees_all(market, ann, pine, capsys):
    """pine has 60% of 10,000 kWh at $0.11, less 1%. harbor has the rest at $0.12."""
    assert "Standard offer" not in pine.open("/").response.text
    award(market)
    market.bill(BAKERY, "03-15", "04-14", 10_000)
    assert "Standard offer" in pine.open("/").response.text
    own = pine.open("/standard-offer").text
    assert all(figure in own for figure in ("6,000", "660.00", "6.60", "653.40", "SO0000002", "60%"))
    assert not any(others in own for others in ("harbor", "0.12", "480.00"))
    assert "653.40" not in ann.open("/partners/pine").text  # no 820 will carry it
    assert all(
        figure in ann.open("/standard-offer").text for figure in ("BHD-small", "40%", "480.00", "6.60")
    )
    assert "480.00" in ann.follow("harbor's month").text
    market.at("05-10").run()
    for path in ("/", "/remittances", "/statements"):
        assert "as a provider is not in these figures" in pine.open(path).text
        assert "SP0000002" in pine.follow("Standard offer").text
    assert "standard offer remitted,653.40" in ann.open("/partners/pine/statement.csv").response.text.lower()

    def printed(*words):
        with pytest.raises(SystemExit):
            main(["--home", str(market.home), "--now", "2022-05-10T12:00", *words])
        return capsys.readouterr().out

    assert "6.60" in printed("providers") and "SP0000002" in printed("providers", "--partner", "pine")
    shown = json.loads(printed("statement", "--partner", "pine", "--month", "2022-04", "--json"))
    assert shown["standard_offer"] == {
        "kwh": "6000",
        "billed": "660.00",
        "uncollectible": "6.60",
        "remitted": "0.00",
    }
