"""Telling people of new exceptions, by e-mail and webhook. A failed run and an overdue 997 are exceptions too.

Each message sums up all that is new, so a bad night is one message. One that could not go is tried again.
"""

import json
import logging
import os
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any

from sqlalchemy import func, or_, select

from edi_gateway.basics.errors import GatewayError, InputError
from edi_gateway.daily.runs import RUN_FAILED
from edi_gateway.daily.tables import AlertMark
from edi_gateway.home.exceptions import OPEN, Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.mail import send_mail
from edi_gateway.home.sections.alerts import WEBHOOK_VARIABLE
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work
from stored import col

_MOST_CAUSES = 20
_WEBHOOK_SECONDS = 15
_UNSENT = "alert-failed"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Alert:
    subject: str
    counts: dict[str, int] = field(default_factory=dict)  # by kind
    exceptions: list[dict[str, Any]] = field(default_factory=list)  # the first few

    @property
    def text(self) -> str:
        counts = "".join(f"\n{kind}: {count:,}" for kind, count in self.counts.items())
        causes = "".join(f"\n\n{each['id']}. {each['cause']}\n{each['fix']}" for each in self.exceptions)
        return f"{self.subject}{counts}{causes}\n"


def send_alerts(gateway: Gateway) -> int:
    """Say how many messages went."""
    channels = _channels(gateway)
    if not channels:
        return 0
    with gateway.database.lock("alerts"):
        return sum(_catch_up(gateway, channel, send) for channel, send in channels.items())


def announce_outage(gateway: Gateway, cause: str) -> bool:
    """It needs no database. Says whether every channel has been told."""
    return not any(_send_everywhere(gateway, Alert(f"EDI Gateway is stopped: {cause}")).values())


def send_test_alert(gateway: Gateway) -> dict[str, str | None]:
    """Each channel, with what went wrong there."""
    if not _channels(gateway):
        raise InputError(f"no alerts are set up: give `email` under [alerts], or set {WEBHOOK_VARIABLE}")
    return _send_everywhere(gateway, Alert("EDI Gateway: this is a test of its alerts"))


def _channels(gateway: Gateway) -> dict[str, Callable[[Alert], None]]:
    settings, channels = gateway.settings, dict[str, Callable[[Alert], None]]()
    for address in settings.alerts.email:  # each apart, so that a bad address has nobody else told twice
        channels[address] = partial(_mail, gateway, address)
    if url := os.environ.get(WEBHOOK_VARIABLE):
        channels["webhook"] = partial(_post, url)
    return channels


def _send_everywhere(gateway: Gateway, alert: Alert) -> dict[str, str | None]:
    return {channel: _fault_of(channel, send, alert) for channel, send in _channels(gateway).items()}


def _fault_of(channel: str, send: Callable[[Alert], None], alert: Alert) -> str | None:
    try:
        send(alert)
    except GatewayError as error:
        log.error("alert failed", extra={"channel": channel, "error": str(error)})
        return str(error)
    return None


def _catch_up(gateway: Gateway, channel: str, send: Callable[[Alert], None]) -> bool:
    with gateway.read() as work:
        mark = work.get(AlertMark, channel)
        told = mark.last_exception if mark else 0
        if _newest(work) <= told:
            return False
    with gateway.write() as work:  # no other writer is at work now, so no lower id can turn up later
        newest = _newest(work)
        alert = _alert(work, channel, told)
    fault = alert and _fault_of(channel, send, alert)
    with gateway.write() as work:
        if fault:
            fix = "Fix the cause, and check with `alerts test`. The missed alerts are then sent."
            work.flag(Trouble(_UNSENT, channel, f"an alert to {channel} could not be sent: {fault}", fix))
            return False
        work.clear(_UNSENT, [channel], "sent" if alert else "nothing is left to tell")
        work.delete(AlertMark, AlertMark.channel == channel)
        work.add(AlertMark, channel=channel, last_exception=newest)
    return alert is not None


def _newest(work: Work) -> int:
    return work.rows(select(func.max(col(ExceptionItem.id))))[0][0] or 0


def _alert(work: Work, channel: str, after: int) -> Alert | None:
    """What has put itself right meanwhile is left out, except a failed run."""
    item: Any = ExceptionItem
    settings = work.settings.alerts
    new = (
        item.id > after,
        or_(OPEN, item.kind == RUN_FAILED),
        item.kind.not_in(settings.quiet_kinds),
        or_(item.kind != _UNSENT, item.subject != channel),
    )
    counts = dict(sorted(work.rows(select(item.kind, func.count()).where(*new).group_by(item.kind))))
    if not (total := sum(counts.values())):
        return None
    each_kind = max(1, _MOST_CAUSES // len(counts))
    shown = [
        e
        for kind in counts
        if settings.causes
        for e in work.all(item, *new, item.kind == kind, limit=each_kind)
    ]
    subject = f"EDI Gateway: {total:,} new exception{'s' if total > 1 else ''}"
    return Alert(
        subject + (", and a run failed" if RUN_FAILED in counts else ""),
        counts,
        [{name: getattr(each, name) for name in ("id", "kind", "partner", "cause", "fix")} for each in shown],
    )


def _mail(gateway: Gateway, address: str, alert: Alert) -> None:
    send_mail(gateway.settings.mail, address, alert.subject, alert.text)


def _post(url: str, alert: Alert) -> None:
    """No error repeats the URL, and no redirect is followed."""
    import html
    from http.client import HTTPException
    from urllib.error import HTTPError, URLError
    from urllib.request import HTTPRedirectHandler, Request, build_opener

    class NoRedirects(HTTPRedirectHandler):
        def redirect_request(self, *args: Any) -> None:
            return None

    if not url.startswith(("https://", "http://")):
        raise GatewayError(f"{WEBHOOK_VARIABLE} must start with https:// or http://")
    # Chat services show `text`, and would read a partner's <...> in it as a link or a mention.
    body = json.dumps(asdict(alert) | {"text": html.escape(alert.text, quote=False)}).encode()
    try:
        request = Request(url, body, {"Content-Type": "application/json"})
        build_opener(NoRedirects).open(request, timeout=_WEBHOOK_SECONDS).close()
    except HTTPError as error:
        error.close()
        raise GatewayError(f"the webhook answered {error.code}") from None
    except OSError as error:
        why = error.reason if isinstance(error, URLError) else error
        raise GatewayError(f"the webhook could not be reached: {why}") from None
    except (HTTPException, ValueError):
        raise GatewayError(f"{WEBHOOK_VARIABLE} is not the URL of a web server") from None
