"""Logs: a JSON object a line, on standard error.

Nothing logs a secret on purpose. Libraries and error messages are less careful, so each line is also scrubbed.
"""

import json
import logging
import os
import re
import sys
import traceback
from datetime import UTC, datetime

from edi_gateway.basics.errors import GatewayError
from edi_gateway.basics.progress import Progress, now_and_then
from edi_gateway.home.faults import describe
from edi_gateway.home.mail import PASSWORD_VARIABLE
from edi_gateway.home.sections.alerts import WEBHOOK_VARIABLE

LEVEL_VARIABLE = "EDI_GATEWAY_LOG_LEVEL"

_HIDDEN = "[hidden]"
_SECRET_VARIABLES = (PASSWORD_VARIABLE, WEBHOOK_VARIABLE, "PGPASSWORD")
_SECRETS = re.compile(
    r"-----BEGIN [A-Z ]*PRIVATE KEY-----.*?(?:-----END [A-Z ]*PRIVATE KEY-----|\Z)"
    r"|(://[^/\s:@]*:)\S*(?=@)"
    r"|(\bBearer\s+|(?:password|passphrase|token|secret)=)[^\s&]+",
    re.DOTALL | re.IGNORECASE,
)
_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}

log = logging.getLogger(__name__)


def configure_logging() -> None:
    """For a process that runs unattended. Calling it again changes nothing."""
    level = os.environ.get(LEVEL_VARIABLE, "info").upper()
    if level not in ("DEBUG", "INFO", "WARNING", "ERROR"):
        raise GatewayError(f"{LEVEL_VARIABLE} must be debug, info, warning or error")
    root = logging.getLogger()
    if not any(isinstance(handler.formatter, JsonLines) for handler in root.handlers):
        handler = logging.StreamHandler(sys.stderr)
        handler.setFormatter(JsonLines())
        root.addHandler(handler)
    root.setLevel(logging.WARNING)  # below this, libraries tell of statements and packets
    for name in ("edi_gateway", "outbound", "partners"):
        logging.getLogger(name).setLevel(level)
    logging.getLogger("paramiko").setLevel(logging.CRITICAL)  # it has a traceback for every port scan
    logging.captureWarnings(True)


def logged_progress() -> Progress:
    return now_and_then(
        lambda job, done, total: log.info("progress", extra={"work": job, "done": done, "total": total})
    )


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "event": record.getMessage(),
        } | {name: value for name, value in vars(record).items() if name not in _STANDARD}
        if record.exc_info and (error := record.exc_info[1]):
            frames = traceback.extract_tb(error.__traceback__)
            line |= {"error": describe(error), "where": [f"{f.filename}:{f.lineno} {f.name}" for f in frames]}
        return json.dumps(_scrubbed(line))


def _scrubbed(value: object) -> object:
    if isinstance(value, dict):
        return {str(name): _scrubbed(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_scrubbed(each) for each in value]
    if value is None or isinstance(value, int | float):
        return value
    text = str(value)[:10_000]
    for secret in filter(None, map(os.environ.get, _SECRET_VARIABLES)):
        text = text.replace(secret, _HIDDEN)
    return _SECRETS.sub(lambda match: (match[1] or match[2] or "") + _HIDDEN, text)
