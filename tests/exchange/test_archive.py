"""Finding, resending, reprocessing and releasing."""

import json

import pytest

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.exchange.archive import Filter, list_documents, list_files
from edi_gateway.exchange.resending import release_file, reprocess_file, resend_document, resend_file
from edi_gateway.exchange.showing import file_content, show_document, show_file
from tests.support.day import Day
from tests.support.market import HARDWARE, HOME, day
from tests.support.remote import names_in
from transactions.documents import Advice, AdviceItem, Invoice


@pytest.fixture
def traded(market):
    """In: an 814-1 from each. Out: two 997s, an 814-4, an 814-6, an 810 and an 820, each in its own file."""
    Day(market)
    market.run()
    return market


def only(market, listing, **wanted):
    (item,) = listing(market.gateway, Filter(**wanted)).items
    return item


def business(market):
    return market.balances(HARDWARE), market.fees("harbor", "2022-03"), names_in(market.home / "bank")


def test_lists_are_filtered_and_paged_with_nothing_missed_or_repeated(traded):
    def kinds(**wanted):
        return sorted(each.kind for each in list_documents(traded.gateway, Filter(**wanted)).items)

    def files(**wanted):
        return sorted(each.type or "in" for each in list_files(traded.gateway, Filter(**wanted)).items)

    traded.at("03-16", "23:30").ask("pine", "history", "0100009")
    assert kinds(partner="harbor") == ["810", "814-1", "814-6", "820", "997"]
    assert kinds(type="814", direction="out") == ["814-4", "814-6", "814-6"]
    assert kinds(type="814-6", partner="pine") == ["814-6"]
    assert kinds(account=HOME, partner="pine") == ["814-1", "814-4"]
    assert kinds(since=day("03-16"), until=day("03-16")) == ["814-10", "814-6", "997"]
    assert kinds(since=day("03-17")) == kinds(type="850") == []
    assert files(account=HARDWARE) == ["810"]
    assert files(type="814-1") == ["in", "in"]
    assert files(type="814", partner="pine", until=day("03-15")) == ["814", "in"]
    for listing in (list_documents, list_files):
        page, paged = listing(traded.gateway, limit=2), []
        while page.next:
            paged += page.items
            page = listing(traded.gateway, cursor=page.next, limit=2)
        assert paged + page.items == listing(traded.gateway).items
        assert len(paged + page.items) == 11
        assert [each.at for each in paged] == sorted((each.at for each in paged), reverse=True)


def test_what_is_not_there_is_refused_by_name(market):
    for number in (1, 10**30):
        for ask in (show_file, show_document, file_content):
            with pytest.raises(NotFoundError, match=f"no outbound .* {number}"):
                ask(market.gateway, "out", number)
        for do in (resend_file, resend_document, reprocess_file, release_file):
            with pytest.raises(NotFoundError):
                do(market.gateway, number)
    with pytest.raises(InputError, match="cursor"):
        list_files(market.gateway, cursor="9" * 40)
    with pytest.raises(NotFoundError, match="no partner"):
        list_files(market.gateway, Filter(partner="nobody"))


def test_a_resent_file_is_the_same_bytes_and_moves_no_money(traded):
    traded.at("03-18").run()
    sent, before = only(traded, list_files, type="820"), business(traded)
    assert sent.acknowledgment == "overdue"
    view = resend_file(traded.gateway, sent.id)
    mailbox = traded.home / "mailboxes/harbor/from-utility"
    assert (mailbox / "harbor-000000004-820-resend1.x12").read_bytes() == (mailbox / sent.name).read_bytes()
    assert (view.file.acknowledgment, view.exceptions, len(view.attempts)) == ("awaited", [], 2)
    assert view.delivered_at.date() == day("03-15")
    assert [traded.at(date).run()["997s_overdue"] for date in ("03-21", "03-22")] == [0, 1]
    assert len(list(mailbox.glob("*820*"))) == 2
    assert business(traded) == before
    traded.assert_books_agree()


def test_a_resent_document_keeps_its_reference_under_a_new_control_number(traded):
    (invoice,) = traded.received("harbor", Invoice)
    refusal = AdviceItem(reference=invoice.reference, refused=True)
    parties = {"utility": invoice.utility, "supplier": invoice.supplier}
    traded.send("harbor", Advice(reference="A-1", date=traded.today, items=(refusal,), **parties))
    traded.run()
    refused, before = only(traded, list_documents, type="810"), business(traded)
    assert refused.status == "refused"
    copy = resend_document(traded.gateway, refused.id)
    assert (copy.copy_of, copy.document.status) == (refused.id, "delivered")
    assert show_file(traded.gateway, "out", copy.document.file_id).file.control == 6
    assert traded.received("harbor", Invoice) == [invoice]
    resend_document(traded.gateway, only(traded, list_documents, type="820").id)
    traded.run()
    assert business(traded) == before
    assert traded.exceptions() == []
    traded.assert_books_agree()


@pytest.mark.sqlite_only
def test_asking_twice_while_the_mailbox_is_down_resends_once(traded):
    mailbox = traded.home / "mailboxes/harbor/from-utility"
    mailbox.rename(mailbox.with_name("aside"))
    mailbox.write_text("")
    document, file = only(traded, list_documents, type="810"), only(traded, list_files, type="820")
    for _ in range(2):
        assert resend_document(traded.gateway, document.id).document.status == "sending"
        assert resend_file(traded.gateway, file.id).file.status != "delivered"
    mailbox.unlink()
    traded.run()
    assert names_in(mailbox) == ["harbor-000000004-820-resend1.x12", "harbor-000000005-810.x12"]


@pytest.mark.sqlite_only
def test_reprocessing_what_was_acted_on_changes_nothing(traded):
    before = list_documents(traded.gateway).items
    assert (
        reprocess_file(
            traded.gateway, only(traded, list_files, direction="in", partner="pine").id
        ).file.status
        == "read"
    )
    traded.run()
    assert list_documents(traded.gateway).items == before
    assert traded.exceptions() == []


def test_a_held_file_is_acted_on_only_once_it_is_released(market, cli):
    market.put("harbor", market.interchange("pine", market.request("pine", "enroll", HOME)))
    market.run()
    assert "`file release 1`" in market.exceptions("wrong-mailbox")[0].fix
    assert cli(market.home, "file", "reprocess", 1)[0] == 1
    with pytest.raises(InputError, match="names pine as its sender"):
        release_file(market.gateway, 1, "harbor")
    assert cli(market.home, "--now", "2022-03-01T10:00", "file", "release", 1)[0] == 0
    assert market.notices("pine") == [("enroll-accepted", HOME, day("03-15"))]
    assert market.exceptions() == []
    with pytest.raises(InputError, match="is not held"):
        release_file(market.gateway, 1)


@pytest.mark.sqlite_only
def test_the_commands_show_and_resend(traded, cli):
    status, listed = cli(traded.home, "document", "list", "--type", "810", "--since", "2022-03-15", "--json")
    (invoice,) = json.loads(listed)["items"]
    assert (status, invoice["account"], invoice["status"]) == (0, HARDWARE, "delivered")
    assert "TDS*9495~" in cli(traded.home, "document", "show", "out", invoice["id"])[1]
    sent = (traded.home / "mailboxes/harbor/from-utility/harbor-000000003-810.x12").read_text()
    assert cli(traded.home, "file", "show", "out", invoice["file_id"], "--raw") == (0, sent)
    assert "add --cursor" in cli(traded.home, "file", "list", "--limit", 1)[1]
    assert cli(traded.home, "file", "resend", invoice["file_id"])[0] == 0
    assert cli(traded.home, "document", "resend", invoice["id"])[0] == 0
    assert len(traded.received("harbor", Invoice)) == 3
    assert cli(traded.home, "file", "show", "in", 99) == (1, "error: there is no inbound file 99\n")
