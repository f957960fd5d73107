"""What routes give back: JSON as the command line's `--json` writes it, or a file."""

import json
import re
from collections.abc import Mapping

from pydantic import BaseModel, ConfigDict
from starlette.responses import Response

from edi_gateway.basics.plain import to_plain

BYTES = "application/octet-stream"
CSV = "text/csv"
HTML = "text/html"


class Reply(BaseModel):
    """Made from a row or another object, it takes the fields it names and leaves the rest behind."""

    model_config = ConfigDict(from_attributes=True)


def as_json(value: object, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    return Response(json.dumps(value, default=to_plain), status, headers, "application/json")


def download(name: str, content: bytes | str, media_type: str = BYTES) -> Response:
    safe = re.sub(r"[^A-Za-z0-9._-]", "_", name)[-120:]
    return Response(content, 200, {"Content-Disposition": f'attachment; filename="{safe}"'}, media_type)


def page_of_html(html: str) -> Response:
    """Our pages carry their own style, and need nothing else."""
    policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
    return Response(html, 200, {"Content-Security-Policy": policy}, HTML)
