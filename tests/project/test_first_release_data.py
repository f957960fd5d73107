"""A home and a backup that the first release made open whole, and their work in hand gets finished.

`first_release/make_home.py` tells each account's story. The home stopped on May 16, 2022, before the day's run.
"""

import json
from decimal import ROUND_HALF_UP, Decimal

import achkit
import pytest

from edi_gateway.store import schema
from tests.project.first_release import make_home as made
from tests.project.first_release import stored_rows
from tests.project.first_release.command import RECORDED, Home, unpack_home

SHOWN = json.loads((RECORDED / "shown.json").read_text())
WORDING = {"item", "why", "description", "note", "warnings"}  # keys whose text is for people, and may change

# A migration that moves or rewrites the data of a 0001 table says here how to read the old rows back:
# the table's name, and a function from the current tables, by name, to a `select` of the old columns.
MOVED = {}


def cents(amount):
    return Decimal(amount).quantize(Decimal("0.01"), ROUND_HALF_UP)


def at(price, kwh):
    return cents(Decimal(price) * Decimal(kwh))


def rate_a(kwh):
    """Distribution, stranded cost, transmission and conservation, above the minimum."""
    return sum(at(price, kwh) for price in ("0.07475", "0.00080", "0.04181", "0.00524"))


def rate_b1(kwh):
    return Decimal("18.25") + sum(at(price, kwh) for price in ("0.05088", "0.00080", "0.04073", "0.00524"))


def taxed(amount, share="1"):
    """A residence is taxed on the share of its kWh above 750."""
    return amount + cents(amount * Decimal("0.055") * Decimal(share))


def harbor_in_may(kwh):
    """Its price rose from 0.09 to 0.10 on April 30, after 16 of the period's 32 days."""
    return taxed(at("0.09", kwh // 2) + at("0.10", kwh // 2))


LATE_IN_APRIL = {"utility": taxed(rate_b1(1000)), "harbor": taxed(at("0.09", 1000)) - 40}
# Each owner's part of the bill for April 14 to May 16. Pine's price is 0.12, and standard offer's 0.11.
MAY = {
    made.SWITCHING: {"utility": taxed(rate_a(1000), "0.25"), "pine": taxed(at("0.12", 1000), "0.25")},
    made.DROPPING: {"utility": taxed(rate_b1(2000)), "harbor": harbor_in_may(2000)},
    made.SOLAR: {"utility": rate_a(800 - 100 - 300), "pine": at("0.12", 800 - 100 - 300)},
    made.LATE: {
        "utility": taxed(rate_b1(1200)) + at("0.01", LATE_IN_APRIL["utility"]),
        "harbor": harbor_in_may(1200) + at("0.01", LATE_IN_APRIL["harbor"]),
    },
    made.CORRECTED: {"utility": rate_a(640), "pine": at("0.12", 640)},
    made.EXCHANGED: {"utility": rate_a(460), "standard-offer": at("0.11", 460)},
    made.HALF_EXCHANGED: {"utility": taxed(rate_b1(500 + 300)), "pine": taxed(at("0.12", 500 + 300))},
    made.RECLASSED: {"utility": taxed(rate_b1(1000), "0.05"), "pine": taxed(at("0.12", 1000), "0.05")},
    made.TWO_METERS: {"utility": taxed(rate_b1(1200) + rate_b1(400)), "pine": taxed(at("0.12", 1600))},
    # The customer asked for the actual read, and pays its $18.00.
    made.HELD_READ: {"utility": rate_a(700) + 18, "pine": at("0.12", 300), "standard-offer": at("0.11", 400)},
    made.DROPPED: {"utility": taxed(rate_b1(1400)), "standard-offer": taxed(at("0.11", 1400))},
    made.REOPENED: {"utility": rate_a(300), "standard-offer": at("0.11", 300)},
    # Two lamps at $15.98, each of 117 watts for 358 hours.
    made.LIGHTS: {"utility": taxed(at("15.98", 2)), "standard-offer": taxed(at("0.11", "83.772"))},
    made.BUDGET: {"utility": rate_a(600), "pine": at("0.12", 600)},
    made.TELEMETERED: {"utility": taxed(rate_b1(10_000))},
}
PAID_TO_PINE = 200 - MAY[made.SWITCHING]["utility"]  # the waiting payment goes to the utility first


@pytest.fixture
def first(tmp_path):
    """The recorded home, not yet opened, and its rows."""
    home = unpack_home(tmp_path)
    assert stored_rows.format_of(sqlite_in(home)) == "0001"
    return home, stored_rows.rows_of(sqlite_in(home))


@pytest.fixture
def postgres_url(request, database, monkeypatch):
    """On PostgreSQL, an empty database that the command will use."""
    if database == "sqlite":
        return None
    server = request.getfixturevalue("postgres")
    url = server.url(server.new_database())
    monkeypatch.setenv("EDI_GATEWAY_DATABASE_URL", url)
    return url


def sqlite_in(home):
    return f"sqlite:///{home.folder / 'gateway.db'}"


def test_the_home_opens_whole_and_its_work_is_finished(first, postgres_url):
    home, rows = first
    if postgres_url:
        stored_rows.put_in_format_0001(rows, postgres_url)
        (home.folder / "gateway.db").unlink()
        assert stored_rows.format_of(postgres_url) == "0001"
    assert_whole(home, rows, postgres_url)
    finish_the_work(home)


def test_the_backup_is_restored_whole_and_its_work_is_finished(first, postgres_url, tmp_path):
    _, rows = first
    home = Home(tmp_path / "restored")
    home("restore", RECORDED / "backup.zip", "--same-numbers")
    rows["audit_entry"] = [row for row in rows["audit_entry"] if row["action"] != "backup"]
    assert_whole(home, rows, postgres_url)
    finish_the_work(home)


@pytest.mark.postgres_only
def test_the_home_moves_to_postgres_whole(first, postgres_url):
    home, rows = first
    moved = home("move-to-postgres")
    assert moved["rows"] >= sum(map(len, rows.values())) and moved["old_file"].endswith("gateway.db.moved")
    assert_whole(home, rows, postgres_url)


def assert_whole(home, rows, postgres_url):
    assert home("check") == {"ok": True, "problems": []}
    url = postgres_url or sqlite_in(home)
    assert stored_rows.format_of(url) == schema.versions()[-1]
    assert stored_rows.lost_rows(rows, url, MOVED) == {}
    with stored_rows.connected(url) as connection:
        marked = connection.exec_driver_sql(
            "SELECT first_release_bill, bill_id FROM read WHERE status = 'billed'"
        )
        assert {kept == bill for kept, bill in marked} == {True}
    for line, answer in SHOWN.items():
        assert in_the_shape_of(answer, home(*line.split())) == in_the_shape_of(answer, answer), line
    documents = home("document", "list", "--direction", "out", "--limit", "1000")["items"]
    totals = [d["amount"] for d in documents if d["kind"] in ("810", "820") and not d["test"]]
    assert totals and None not in totals
    assert "SAMPLE FIRST TENANT" in home.text("bill", "print", bills_before(made.REOPENED)[-1]["reference"])


def in_the_shape_of(old, new):
    """`new`, without wording or the keys that `old` lacks."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: in_the_shape_of(old[key], new[key]) for key in old if key in new and key not in WORDING}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [in_the_shape_of(*pair) for pair in zip(old, new, strict=True)]
    return new


def bills_before(account):
    return SHOWN[f"account show {account}"]["bills"]


def new_bills(shown):
    """Those since the first release, whose own bills must stand as they were."""
    before = bills_before(shown["account"])
    assert in_the_shape_of(before, shown["bills"][: len(before)]) == before
    return [(bill["start"], bill["end"], Decimal(bill["total"])) for bill in shown["bills"][len(before) :]]


def owed(shown):
    return {owner: Decimal(amount) for owner, amount in shown["balances"].items() if Decimal(amount)}


def take_documents(home, partner):
    """Empty a supplier's mailbox, and give its documents by set type."""
    found = {}
    for file in home.files_for(partner):
        for interchange in home("to-json", file)["interchanges"]:
            for group in interchange["groups"]:
                found.setdefault(group["set_type"], []).extend(each["document"] for each in group["sets"])
        file.unlink()
    return found


def finish_the_work(home):
    bill_may_and_post_the_payment(home)
    correct_the_disputed_credit(home)
    settle_the_next_day(home)
    switch_and_drop(home)
    for account in made.ACCOUNTS:
        bills = new_bills(home("account", "show", account))
        assert len(bills) == (3 if account in (made.SWITCHING, made.DROPPING) else 1), account
    correct_a_read_that_the_first_release_billed(home)
    assert home("check") == {"ok": True, "problems": []}


def bill_may_and_post_the_payment(home):
    home.load("reads", made.READS, f"{made.HALF_EXCHANGED},M7B,2022-05-02,2022-05-16,300,,")
    done = home("run")
    assert (done["bills"], done["payments_posted"]) == (len(made.ACCOUNTS), 1)
    balances = MAY | {
        made.SWITCHING: {"pine": MAY[made.SWITCHING]["pine"] - PAID_TO_PINE},
        made.LATE: {owner: amount + MAY[made.LATE][owner] for owner, amount in LATE_IN_APRIL.items()},
    }
    for account in made.ACCOUNTS:
        shown = home("account", "show", account)
        assert new_bills(shown) == [("2022-04-14", "2022-05-16", sum(MAY[account].values()))], account
        assert owed(shown) == balances[account], account
        if account == made.BUDGET:
            assert "120.00" in home.text("bill", "print", shown["bills"][-1]["reference"])

    sent = {partner: take_documents(home, partner) for partner in made.PARTNERS}
    for partner in ("pine", "harbor"):
        invoices = [
            (each["account"], Decimal(each["total"]), each["cancels"]) for each in sent[partner]["810"]
        ]
        assert sorted(invoices) == [(a, parts[partner], None) for a, parts in MAY.items() if partner in parts]
    assert [each["account"] for each in sent["maple"]["810"]] == [made.TELEMETERED]
    (undelivered,) = sent["pine"]["814"]
    assert undelivered["items"][0]["account"] == made.BUDGET
    assert [Decimal(each["total"]) for each in sent["pine"]["820"]] == [PAID_TO_PINE]
    bank_file = (home.folder / "bank/20220516-A.ach").read_text()
    assert achkit.validate(bank_file)["ok"]
    assert (
        f"0001111111{'':7}{PAID_TO_PINE * 100:010.0f}" in bank_file
    )  # so the key still opens pine's account
    assert home("check")["ok"]


def correct_the_disputed_credit(home):
    def disputes():
        return home("exceptions", "list", "--kind", "direct-payment-disputed")

    before = owed(home("account", "show", made.LATE))["harbor"]
    assert [each["account"] for each in disputes()] == [made.LATE]
    home("exhibit-d", "correct", "1", "--amount", "30")
    assert home("run")["bills"] == 0
    assert owed(home("account", "show", made.LATE))["harbor"] == before + 10
    assert sum(Decimal(each["total"]) for each in take_documents(home, "harbor")["820"]) == -10
    assert disputes() == []


def settle_the_next_day(home):
    for day, kwh in (("2022-05-10", 20), ("2022-05-11", 40)):
        settled = home("settle", "daily", day, "--district", "BHD", "--totals")
        totals = {each["partner"]: Decimal(each["mwh"]) for each in settled["totals"]}
        assert totals["maple"] == 24 * kwh * Decimal("1.05") / 1000  # its intervals, with losses
        assert sum(totals.values()) == 24 * Decimal("0.065")


def switch_and_drop(home):
    """Both fall on June 15, so the old supplier has June's bill and the new one July's."""
    for start, end in (("2022-05-16", "2022-06-15"), ("2022-06-15", "2022-07-15")):
        home.now = f"{end}T09:00"
        payments = [
            f"{end}-{account},{account},{start},{sum(owed(home('account', 'show', account)).values())}"
            for account in (made.SWITCHING, made.DROPPING)
        ]
        home.load("payments", "payment_id,account,date,amount", *payments)
        reads = f"{made.SWITCHING},M1,{start},{end},700,,", f"{made.DROPPING},M2,{start},{end},1000,,"
        home.load("reads", made.READS, *reads)
        assert home("run")["bills"] == 2
    sent = [
        (partner, each["account"], each["date"], Decimal(each["total"]), each["final"])
        for partner in ("pine", "harbor")
        for each in take_documents(home, partner)["810"]
    ]
    assert sent == [
        ("pine", made.SWITCHING, "2022-06-15", at("0.12", 700), True),
        ("harbor", made.DROPPING, "2022-06-15", taxed(at("0.10", 1000)), True),
        ("harbor", made.SWITCHING, "2022-07-15", at("0.10", 700), False),
    ]
    after_the_drop = {"utility": taxed(rate_b1(1000)), "standard-offer": taxed(at("0.11", 1000))}
    assert owed(home("account", "show", made.DROPPING)) == after_the_drop


def correct_a_read_that_the_first_release_billed(home):
    february = bills_before(made.CORRECTED)[0]
    home.load("reads", made.READS, f"{made.CORRECTED},M5,2022-01-14,2022-02-14,500,,correction")
    assert home("run")["bills"] == 1
    invoices = [(each["cancels"], Decimal(each["total"])) for each in take_documents(home, "pine")["810"]]
    assert invoices == [(february["reference"], at("0.10", 600)), (None, at("0.10", 500))]
    rebill = home("account", "show", made.CORRECTED)["bills"][-1]
    assert Decimal(rebill["total"]) == rate_a(500) + at("0.10", 500)
