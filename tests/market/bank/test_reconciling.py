"""A restore pays and bills nobody twice."""

import pytest

from edi_gateway.basics.clock import Clock
from edi_gateway.daily.exception_handling import close
from edi_gateway.exchange.delivery import _envelope
from edi_gateway.home.backup import back_up, restore
from edi_gateway.market.bank import entries as cash
from edi_gateway.market.bank import files
from edi_gateway.market.bank.reconciling import reconcile, reverse_unmatched
from edi_gateway.market.billing.run import bill_reads
from edi_gateway.market.ledger.remitting import remit
from edi_gateway.market.ledger.run import post_payments
from tests.market.bank.test_returns import kinds, payments
from tests.market.billing.customers import FLAT, bounce, invoices, remittances
from tests.support.market import HOME, Market
from transactions import acknowledge, read_interchanges

sqlite_only = pytest.mark.sqlite_only


@pytest.fixture
def restored(flat, tmp_path, request, database, monkeypatch):
    """Restores the backup, on the same day or a later one. Its suppliers see only what it sends."""

    def market_of(name="new"):
        if database == "postgres":
            server = request.getfixturevalue("postgres")
            monkeypatch.setenv("EDI_GATEWAY_DATABASE_URL", server.url(server.new_database()))
        restore(tmp_path / "backup.zip", tmp_path / name, Clock())
        market = Market(tmp_path / name)
        request.addfinalizer(market.gateway.close)
        market.gateway.clock.fixed, market.names = flat.gateway.clock.fixed, flat.names
        for partner in flat.suppliers:
            market.add_partner(partner)
        return market

    return market_of


def backup(market):
    back_up(market.gateway, market.home.parent / "backup.zip")


def left(market, *endings):
    paths = [*market.home.glob("bank/*"), *market.home.glob("mailboxes/*/from-utility/*")]
    return [(p.read_bytes(), p.name) for p in sorted(paths, reverse=True) if p.name.endswith(endings or "")]


def give(market, sent):
    """One at a time, as the API takes them, and then all again."""
    for each in sent:
        assert reconcile(market.gateway, [each]).problems == []
        market.assert_books_agree()
    assert reconcile(market.gateway, sent).unchanged == len(sent)


def reopen(market):
    close(market.gateway, [item.id for item in market.exceptions("restored")], "reconciled")
    market.run()


def load_payment(market, name, amount, dated="2022-04-20"):
    market.load("payments", f"payment_id,account,date,amount\n{name},{FLAT},{dated},{amount}")


def a_day_of_work(market):
    """pine bills 50.00, and is paid 20.00 and 30.00."""
    market.at("04-20").read(FLAT, "03-15", "04-14", 500)
    for name, amount in (("A", "81.31"), ("B", "30.00")):
        load_payment(market, name, amount)
        market.run()


@pytest.mark.parametrize(
    "order",
    [
        "load, reconcile, close",
        pytest.param("reconcile, load, close", marks=sqlite_only),
        pytest.param("reconcile, close, load", marks=sqlite_only),
    ],
)
def test_work_that_was_done_after_the_backup_is_done_again_and_sends_nothing(flat, restored, order):
    backup(flat)
    a_day_of_work(flat)
    market = restored()
    steps = {"load": a_day_of_work, "close": reopen, "reconcile": lambda m: give(m, left(flat))}
    for step in order.split(", "):
        steps[step](market)
    assert (left(market), kinds(market)) == ([], [])
    market.read(FLAT, "03-15", "04-14", 600, reason="correction")
    market.run()
    assert [(each.cancels, each.total) for each in invoices(market)] == [("B0000001", 50), (None, 60)]
    assert kinds(market) == []


@sqlite_only
@pytest.mark.parametrize("enveloped", [False, True])
def test_what_was_made_before_the_backup_is_held_and_then_known_to_have_left(flat, restored, enveloped):
    flat.at("04-20").read(FLAT, "03-15", "04-14", 500)
    load_payment(flat, "A", "111.31")
    for step in (
        bill_reads,
        lambda gateway: post_payments(gateway, flat.today),
        remit,
        *[_envelope] * enveloped,
    ):
        step(flat.gateway)
    backup(flat)
    flat.run()
    market = restored()
    market.run()
    give(market, left(flat, ".x12"))
    reopen(market)
    assert (left(market), kinds(market)) == ([], ["ach-awaiting-release"])
    give(market, left(flat))
    market.run()
    assert (left(market), kinds(market)) == ([], [])


@sqlite_only
def test_an_ach_file_without_its_820_and_an_820_without_its_ach_file(flat, restored):
    backup(flat)
    a_day_of_work(flat)
    market = restored()
    give(market, left(flat, "-810.x12", "A.ach", "3-820.x12"))
    reopen(market)
    a_day_of_work(market)
    assert (left(market), kinds(market)) == ([], ["restore-incomplete"] * 2)
    cash.send_missing_820(market.gateway, "T0000001")
    cash.resend(market.gateway, "T0000002", "the bank never had it")
    market.run()
    assert (remittances(market), kinds(market)) == ([("ACH", "20.00", [("payment", "20.00")])], [])
    assert payments(market) == [("0001112223", 3000, "T0000002")]


@sqlite_only
def test_an_820_that_was_queued_in_the_backup_waits_once_its_cash_is_known_to_have_left(billed, restored):
    load_payment(billed.at("04-20"), "A", "111.31")
    post_payments(billed.gateway, billed.today)
    remit(billed.gateway)
    backup(billed)
    billed.run()
    market = restored()
    give(market, left(billed, ".ach"))
    reopen(market)
    assert (left(market), kinds(market)) == ([], ["restore-incomplete"])
    cash.send_missing_820(market.gateway, "T0000001")
    market.run()
    assert (len(remittances(market)), payments(market), kinds(market)) == (1, [], [])


@sqlite_only
def test_what_differs_is_made_up_and_what_never_comes_back_is_reversed(flat, restored):
    backup(flat)
    a_day_of_work(flat)
    market = restored()
    give(market, left(flat))
    reopen(market)
    market.read(FLAT, "03-15", "04-14", 600)  # 73.56 and 60.00
    load_payment(market, "A", "98.56")  # 25.00 for pine, which has had 20.00 and 30.00
    market.at("04-21").pay(FLAT, "30.00")  # not the lost one: it is a day later
    sent = market.received("pine")
    assert [(getattr(each, "cancels", None), each.total) for each in sent] == [
        (None, 60),
        ("B0000001", 50),
        (None, 30),
    ]
    assert kinds(market) == ["restore-unmatched"] * 2
    assert "payment of 25.00" in market.exceptions("restore-unmatched")[0].cause
    assert [reverse_unmatched(market.gateway, "never paid").changed for _ in range(2)] == [True, False]
    market.at("04-28").run()
    assert remittances(market) == [("NON", "-25.00", [("bill-cancelled", "-25.00")])]
    market.assert_books_agree()


@sqlite_only
@pytest.mark.parametrize("step_by_step", [False, True])
def test_cancels_returns_and_non_820s_are_matched_too(flat, restored, step_by_step):
    def work(market, *, first_read=True):
        if first_read:
            market.bill(FLAT, "03-15", "04-14", 600)
        market.at("04-15").read(FLAT, "03-15", "04-14", 500, **{"reason": "correction"} if first_read else {})
        load_payment(market, "A", "111.31", "2022-04-15")
        market.run()
        bounce(market.at("04-20"), "A")
        market.at("04-28").run()

    backup(flat)
    work(flat)
    market = restored()
    give(market, left(flat))
    reopen(market)
    work(market, first_read=step_by_step)
    assert (left(market), kinds(market)) == ([], ["cash-owed-back"])


@sqlite_only
def test_a_file_that_was_reissued_after_the_backup_counts_once(flat, restored):
    backup(flat)
    a_day_of_work(flat)
    before = left(flat)
    files.reissue(flat.gateway, "20220420-A.ach")
    flat.run()
    for name, sent in (("new", before + left(flat)), ("other", left(flat) + before)):
        market = restored(name)
        give(market, sent)
        reopen(market)
        a_day_of_work(market)
        assert (left(market), kinds(market)) == ([], [])
        assert (
            sum(e.amount for f in files.list_ach_files(market.gateway) for e in f.entries if not e.returned)
            == 50
        )


@sqlite_only
def test_an_814_is_answered_once_and_an_early_997_finds_its_file(flat, restored):
    backup(flat)
    request = flat.interchange("pine", flat.request("pine", "enroll", HOME))
    flat.put("pine", request)
    flat.run()
    ((answer, _),) = left(flat, "-814.x12")
    market = restored()
    (interchange,) = read_interchanges(answer)
    market.suppliers["pine"] = flat.suppliers["pine"]
    market.suppliers["pine"]._mailbox = market.home / "mailboxes/pine"
    market.send("pine", acknowledge(interchange.groups[0]))
    market.run()
    assert kinds(market) == ["restored", "unmatched-reply"]
    give(market, left(flat))
    assert kinds(market) == ["restored", "restore-unmatched"]
    assert "not by the utility" in reconcile(market.gateway, [(request, "theirs")]).problems[0]
    market.put("pine", request)
    market.run()
    assert (left(market, "-814.x12"), kinds(market)) == ([], ["restored"])


@sqlite_only
def test_two_restores_of_one_backup_share_no_number(flat, restored):
    backup(flat)
    numbers = []
    for market in (flat, restored("one"), restored("two")):
        reopen(market)
        a_day_of_work(market)
        numbers += [name for _, name in left(market)] + [each.reference for each in market.received("pine")]
        numbers += [e.ach_trace for file in files.list_ach_files(market.gateway) for e in file.entries]
    assert len(numbers) == len(set(numbers)) == 30
