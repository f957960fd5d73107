"""The simulation itself: it draws what it claims to, works the published examples, and can fail."""

from collections import Counter

import pytest

from tests.simulation import judging
from tests.simulation.delivering import Delivery
from tests.simulation.disorder import disordered
from tests.simulation.drawing import draw_year
from tests.simulation.messages import messages_of
from tests.simulation.rate_sheets import delivery_lines
from tests.simulation.slow_way import truth_of


@pytest.fixture(scope="module")
def year():
    return draw_year(1, accounts=40)


@pytest.mark.parametrize(
    ("rate", "used", "total"),
    [
        ("A", {"kwh": 900}, 110.35),
        ("A", {"kwh": 60}, 10.38),
        ("A-20", {"kwh": 1500}, 149.93),
        ("M-2", {"kwh": 10_000, "kw": 18}, 743.61),
    ],
)
def test_the_rate_sheets_give_the_worked_examples(rate, used, total):
    assert sum(delivery_lines(rate, 1, used)) == pytest.approx(total, abs=0.015)


def test_a_year_holds_every_kind_of_event(year):
    story = "\n".join(what for account in year.accounts for _, what in account.story)
    kinds = (
        *("opens", "has meter", "with a read", "no read", "no date", "adds", "is removed", "is missed"),
        *("disconnect read", "moves in", "(enroll)", "(drop)", "(off-cycle)", "(actual read)", "(option)"),
        *("net_billing=True", "telemetered=True"),
    )
    assert [kind for kind in kinds if kind not in story] == []
    assert {len(estimate.sent) for account in year.accounts for estimate in account.estimates} == {1, 2}
    assert any(account.opening_bank for account in year.accounts)


def test_an_account_meets_the_same_disorder_alone_as_in_company(year):
    def arrivals(year):
        return [message for message in disordered(year, messages_of(year)) if message.account == "0007"]

    assert arrivals(year.only(["0007"])) == arrivals(year) != []


@pytest.mark.sqlite_only
def test_a_read_that_never_comes_is_found(year, new_market):
    alone = year.only([])
    messages = messages_of(alone)
    messages.remove([message for message in messages if message.kind == "reads"][5])
    delivery = Delivery(new_market(), alone)
    assert list(delivery.play(messages)) == alone.run_days
    outcome = judging.outcome_of(delivery)
    wrong = judging.departures_from_the_truth(outcome, truth_of(alone))
    assert Counter(finding.account for finding in wrong) == {"0000": 2}  # delivery, and standard offer
    assert [finding for finding in judging.loose_ends(delivery) if "no read" in finding.what]
