"""E-mail over SMTP: the `[mail]` settings, and sending one message."""

import mimetypes
import os
from collections.abc import Sequence
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from edi_gateway.basics.errors import GatewayError
from partners.profile import Email
from partners.strict import Strict

if TYPE_CHECKING:
    from email.message import EmailMessage

PASSWORD_VARIABLE = "EDI_GATEWAY_MAIL_PASSWORD"


class Mail(Strict):
    """The SMTP server. Its password comes from EDI_GATEWAY_MAIL_PASSWORD, never from this file."""

    host: str = Field(default="", description="Blank: no e-mail is sent.")
    port: int = Field(default=587, ge=1, le=65535)
    security: Literal["starttls", "tls", "none"] = Field(
        default="starttls", description="starttls, tls or none."
    )
    sender: Email = Field(default="edi-gateway@localhost", description="The From address.")
    username: str = Field(default="", description="Blank: the server needs no login.")
    timeout_seconds: float = Field(default=20, gt=0, le=600)


class MailError(GatewayError):
    """A message was not sent, or not to everyone."""


class MessageRefusedError(MailError):
    """The server works, but would not take this message or one of its addresses."""


def send_mail(
    settings: Mail,
    to: str | Sequence[str],
    subject: str,
    body: str,
    attachments: Sequence[tuple[str, bytes]] = (),
) -> None:
    """Send one message, or raise `MailError`. Each attachment is a file name and its content."""
    import smtplib  # here, because every command loads the settings and few send mail
    import ssl

    if not settings.host:
        raise MailError("no mail server is set: give `host` under [mail] in gateway.toml")
    password = _password(settings)
    where = f"mail server {settings.host}:{settings.port}"
    try:
        message = _message(settings.sender, [to] if isinstance(to, str) else to, subject, body, attachments)
        host, port, timeout = settings.host, settings.port, settings.timeout_seconds
        name = settings.sender.partition("@")[2]
        server = (
            smtplib.SMTP_SSL(host, port, name, timeout=timeout, context=ssl.create_default_context())
            if settings.security == "tls"
            else smtplib.SMTP(host, port, name, timeout=timeout)
        )
        with closing(server):
            if settings.security == "starttls":
                server.starttls(context=ssl.create_default_context())
            if settings.username:
                server.login(settings.username, password)
            refused = server.send_message(message)
            with suppress(OSError):  # the message has gone: a rude goodbye must not have it sent again
                server.quit()
    except smtplib.SMTPRecipientsRefused as error:
        refused = error.recipients
    except smtplib.SMTPDataError as error:
        raise MessageRefusedError(f"{where} rejected the message: {error}") from None
    except (OSError, ValueError) as error:
        raise MailError(f"{where}: {error}") from None
    if refused:
        raise MessageRefusedError(f"{where} rejected the address {', '.join(refused)}")


def _password(settings: Mail) -> str:
    if not settings.username:
        return ""
    if settings.security == "none":
        raise MailError('[mail] has a username, but security = "none" would send its password in the clear')
    if not (password := os.environ.get(PASSWORD_VARIABLE)):
        raise MailError(f"[mail] has a username, but {PASSWORD_VARIABLE} is not set")
    return password


def _message(
    sender: str, to: Sequence[str], subject: str, body: str, attachments: Sequence[tuple[str, bytes]]
) -> "EmailMessage":
    from email.message import EmailMessage
    from email.utils import formatdate, make_msgid

    message = EmailMessage()
    message["From"], message["To"] = sender, ", ".join(to)
    message["Subject"] = " ".join(subject.split())
    message["Date"], message["Message-ID"] = formatdate(), make_msgid(domain=sender.partition("@")[2])
    message.set_content(body, cte="quoted-printable")
    for name, content in attachments:
        kind, _, subtype = (mimetypes.guess_type(name)[0] or "application/octet-stream").partition("/")
        message.add_attachment(content, maintype=kind, subtype=subtype, filename=" ".join(name.split()))
    return message
