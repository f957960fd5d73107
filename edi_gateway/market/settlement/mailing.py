"""Reports by e-mail, for those who asked. A message waits until the mail server has taken it."""

from typing import NamedTuple

from sqlalchemy import text

from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.mail import MailError, MessageRefusedError, send_mail
from edi_gateway.home.sections.settlement import OPERATORS
from edi_gateway.home.work import Work
from edi_gateway.market.settlement.reports import report_files
from edi_gateway.market.settlement.runs import Run, load_hours, load_run
from edi_gateway.market.settlement.tables import SettlementMail

_WAITING = text("sent_at IS NULL")
_UNSENT = "settlement-mail"
_SERVER = "mail server"
_FIX = "Check [mail] in gateway.toml, and the address. The next run sends what is waiting."


class Mailed(NamedTuple):
    sent: int
    problems: list[str]


def send_waiting_mail(gateway: Gateway) -> Mailed:
    """A refused address holds up nobody else, and a server that cannot be used is tried once."""
    with gateway.database.lock("settlement-mail", wait=False) as had:
        with gateway.read() as work:
            waiting = work.all(SettlementMail, _WAITING) if had else []
        sent = 0
        troubles: dict[str, Trouble] = {}
        for mail in waiting:
            with gateway.read() as work:
                run = load_run(work, mail.run_id)
                address, recipient = (
                    _address(work, run, mail.partner),
                    mail.partner or OPERATORS[run.district],
                )
                if recipient in troubles or _SERVER in troubles:
                    continue
                files = report_files(run, load_hours(work, run, mail.partner))
            try:
                if address:
                    send_mail(gateway.settings.mail, address, *_wording(gateway, run), files)
                    sent += 1
            except MessageRefusedError as error:
                cause = f"settlement e-mail for {recipient} is waiting: {error}"
                troubles[recipient] = Trouble(_UNSENT, recipient, cause, _FIX, partner=mail.partner)
            except MailError as error:
                troubles[_SERVER] = Trouble(_UNSENT, _SERVER, f"settlement e-mail is waiting: {error}", _FIX)
            else:
                with gateway.write() as work:
                    work.update(
                        SettlementMail, SettlementMail.id == mail.id, sent_at=work.now, address=address
                    )
                    work.clear(_UNSENT, [recipient, _SERVER], "sent" if address else "no longer asked for")
        for trouble in troubles.values():
            with gateway.write() as work:
                work.flag(trouble)
    return Mailed(sent, [trouble.cause for trouble in troubles.values()])


def _address(work: Work, run: Run, partner: str | None) -> str | None:
    """As it stands now, so that correcting an address frees the mail that it held up."""
    if partner is None:
        return work.settings.settlement.district(run.district).operator_email
    return work.partners[partner].profile.settlement_email if partner in work.partners else None


def _wording(gateway: Gateway, run: Run) -> tuple[str, str]:
    subject = f"{run.district} {run.kind} settlement for {run.period}, version {run.version}"
    body = f"Attached are hourly loads in MWh for {run.period}, from {gateway.settings.utility.name}.\n"
    return subject, body + ("They replace every earlier version.\n" if run.version > 1 else "")
