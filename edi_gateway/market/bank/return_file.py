"""The bank's NACHA return file: returned entries, and notifications of change."""

import re
from dataclasses import dataclass, field

from pydantic import ValidationError

from edi_gateway.basics.errors import InputError
from edi_gateway.exchange.partners import add_partner
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.bank.entries import return_entry
from edi_gateway.market.ledger import nacha, paying
from edi_gateway.market.ledger.nacha import Notice
from edi_gateway.market.ledger.references import PROVIDER_PAYMENT, payment_named
from edi_gateway.market.ledger.tables import AchEntry
from partners.profile import BankAccount
from partners.strict import explain
from stored import col


@dataclass
class ReturnsLoaded:
    returned: int = 0
    changes: int = 0
    unchanged: int = 0  # recorded before
    not_ours: int = 0  # the utility's other ACH business
    problems: list[str] = field(default_factory=list)  # each is an exception too


def load_returns(gateway: Gateway, content: bytes, name: str) -> ReturnsLoaded:
    try:
        notices = nacha.notices_in(nacha.as_text(content))
    except InputError as error:
        raise InputError(f"{name}: {error}", field="file") from None
    result = ReturnsLoaded()
    with gateway.write() as work:
        for notice in notices:
            try:
                _take(gateway, work, notice, result)
            except InputError as error:
                result.problems.append(
                    cause := f"{name}: {notice.code} for ACH trace {notice.trace}: {error}"
                )
                fix = "Ask the bank which entry it means, and use `ach return`. After a restore, `reconcile` first."
                work.flag(Trouble("ach-return-unmatched", notice.trace, cause, fix))
    return result


def _take(gateway: Gateway, work: Work, notice: Notice, result: ReturnsLoaded) -> None:
    entry = work.first(AchEntry, AchEntry.trace == notice.trace, col(AchEntry.partner).is_not(None))
    is_return = notice.code.startswith("R")
    if entry is None or notice.reference not in (
        "",
        entry.reference,
    ):  # the bank's other files reuse trace numbers
        if re.fullmatch(f"(T|{PROVIDER_PAYMENT})[0-9]{{7,}}", notice.reference):
            raise InputError(
                f"it names {payment_named(notice.reference)}, but no entry for that has this trace number"
            )
        if entry is None or not is_return or notice.amount != entry.amount:
            result.not_ours += 1
            return
    if is_return and notice.amount != entry.amount:
        raise InputError(f"it is for {notice.amount}, but the entry was for {entry.amount}")
    seen = (entry.notices or "").split()
    if notice.code in seen or (is_return and entry.returned):
        result.unchanged += 1
    elif is_return:
        return_entry(work, entry, notice.code)
        result.returned += 1
    else:
        cause = f"{entry.partner}'s bank sent notification of change {notice.code} for {entry.reference}"
        fix = _ask_for_change(gateway, work, entry, notice)
        work.flag(Trouble("ach-change", f"{entry.trace} {notice.code}", cause, fix, entry.partner))
        result.changes += 1
    work.update(AchEntry, AchEntry.id == entry.id, notices=" ".join(sorted({*seen, notice.code})))
    work.clear("ach-return-unmatched", [notice.trace], "the entry was found")


def _ask_for_change(gateway: Gateway, work: Work, entry: AchEntry, notice: Notice) -> str:
    """The corrected account awaits approval, like any other. Gives what a person is to do next."""
    partner = work.partner(entry.partner or "")
    bank, by_hand = (
        partner.bank_account(gateway.vault),
        "Ask the supplier for its details, and load its profile.",
    )
    if not notice.corrected or bank is None:
        return f"It changes no routing number, account number or type of account. {by_hand}"
    if nacha.payee_of(bank) != paying.payee_then(work, entry):
        return "Its account has been changed since that entry, so nothing more was asked for."
    if partner.record.new_bank_sealed:
        return f"Another change of its account awaits approval, so this one was not asked for. {by_hand}"
    try:
        corrected = BankAccount.model_validate(bank.model_dump() | notice.corrected)
    except ValidationError as error:
        return f"The corrected data cannot be used ({explain(error)}). {by_hand}"
    add_partner(gateway, partner.profile.model_copy(update={"bank": corrected}))
    return (
        f"Confirm {corrected.masked()} with the supplier. Someone other than {gateway.actor} then approves it "
        f"with `partner approve-bank {partner.id}`. Until then the old account is paid."
    )
