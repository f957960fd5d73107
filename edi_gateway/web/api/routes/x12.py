from typing import Any, Literal

from fastapi import Response

import transactions
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Key, Upload, uploaded
from edi_gateway.web.api.replies import BYTES, Reply, download
from edi_gateway.web.api.routing import Routes

routes = Routes("X12 files")


class Finding(Reply):
    level: Literal["interchange", "group", "set"]
    severity: Literal["error", "warning"]
    kind: Literal["syntax", "profile"]
    segment: str
    message: str
    line: int | None
    set_control: str | None
    position: int | None
    element: str | None
    text: str | None


class SetVerdict(Reply):
    type: str
    control: str
    accepted: bool


class Validation(Reply):
    ok: bool
    sets: list[SetVerdict]
    findings: list[Finding]
    truncated: bool


@routes.work_out("/x12/validate", suppliers=True)
def validate_x12(call: Call, file: Upload, partner: Key | None = None) -> Validation:
    """Check a file's syntax and its fit with the Maine profile

    A faulty file is still a 200: look at `ok`. With a `partner`, its own codes are used. Nothing is stored.
    """
    return Validation.model_validate(transactions.validate(file.file, _codes(call, partner)))


@routes.work_out("/x12/to-json")
def x12_to_json(call: Call, file: Upload, partner: Key | None = None) -> dict[str, Any]:
    """A file as typed JSON

    Rejected sets are left out, and `errors` says why. `warnings` names what the documents leave out.
    """
    return transactions.to_json(file.file, _codes(call, partner))


@routes.work_out("/x12/from-json", gives=BYTES)
def x12_from_json(call: Call, file: Upload, partner: Key | None = None) -> Response:
    """The X12 for a file of typed JSON"""
    content, _ = uploaded(file)
    return download("interchange.x12", transactions.from_json(content, _codes(call, partner)))


def _codes(call: Call, partner: str | None) -> transactions.Profile:
    if partner := call.whose(partner):
        with call.gateway.read() as work:
            return work.codes(partner)
    return transactions.load_profile(call.gateway.settings.codes)
