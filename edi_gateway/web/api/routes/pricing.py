from datetime import date
from decimal import Decimal
from typing import Annotated, Any

from fastapi import Query, Response
from pydantic import Field, create_model

from edi_gateway.basics.errors import InputError
from edi_gateway.pricing import (
    QUANTITIES,
    SERVICE_COLUMN_KINDS,
    SERVICE_COLUMNS,
    ServiceTerms,
    Usage,
    check_usage,
    net_usage,
    whole,
)
from edi_gateway.pricing.catalog import Catalog
from edi_gateway.pricing.tariff import Sheet
from edi_gateway.pricing.toml_table import read_text
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Day, Key, Line, Quantity
from edi_gateway.web.api.paging import Cursor, Limit, Page, part_of
from edi_gateway.web.api.replies import Reply, download
from edi_gateway.web.api.routing import Routes
from partners.profile import District

routes = Routes("Quotes and tariffs")

_TEXT = "text/plain"


class _Period(Body):
    rate: Key
    start: Day
    end: Day
    """The day of the read, which is not included."""
    district: District = "BHD"
    generated_kwh: Quantity | None = None
    """Netted against energy, never below zero."""


_KINDS: dict[str, Any] = {"text": Line, "number": Quantity, "date": Day, "flag": bool}
_COLUMNS: dict[str, Any] = {
    name: (
        _KINDS[SERVICE_COLUMN_KINDS.get(name, "number")] | None,
        Field(None, description=SERVICE_COLUMNS.get(name)),
    )
    for name in (*QUANTITIES, *SERVICE_COLUMNS)
}
_Read: Any = create_model("Read", __base__=_Period, **_COLUMNS)


class PricedLine(Reply):
    component: str
    description: str
    quantity: Decimal
    unit: str
    rate: Decimal
    amount: Decimal
    start: date
    end: date
    source: str


class Priced(Reply):
    lines: list[PricedLine]
    total: Decimal


class TariffVersion(Reply):
    district: str
    rate: str
    effective: date
    name: str
    source: str


@routes.get("/quotes/delivery")
def quote_delivery(call: Call, read: Annotated[_Read, Query()]) -> Priced:
    """Price delivery for one read, before tax

    It takes each quantity column of the `reads` feed, and each service column of `accounts`.
    """
    given = {name: value for name, value in read if value is not None}
    service = ServiceTerms.from_columns(
        {name: _cell(given[name]) for name in SERVICE_COLUMNS if name in given}
    )
    usage = Usage(read.start, read.end, {name: given[name] for name in QUANTITIES if name in given})
    if read.generated_kwh is not None:
        check_usage(usage)
        if (gross := whole(usage).measured("kwh")) is None:
            raise InputError("generated_kwh needs kwh to be netted against", field="kwh")
        usage = net_usage(usage, max(gross - read.generated_kwh, Decimal(0)))
    return Priced.model_validate(call.gateway.tariffs.price(read.district, read.rate, usage, service))


def _cell(value: object) -> str:
    return ("yes" if value else "no") if isinstance(value, bool) else str(value)


@routes.get("/quotes/line-extension")
def quote_line_extension(
    call: Call, feet: Quantity, polyphase: bool = False, on: Day | None = None, district: District = "BHD"
) -> Priced:
    """Price an overhead line extension by the foot, before tree trimming, ledge and taxes"""
    day = on or call.gateway.clock.today()
    return Priced.model_validate(
        call.gateway.tariffs.line_extension(district, day, feet, polyphase=polyphase)
    )


@routes.get("/tariffs")
def list_tariffs(call: Call, limit: Limit = 100, cursor: Cursor = None) -> Page[TariffVersion]:
    """List every version of every delivery tariff"""
    sheets = Catalog.load(call.gateway.home / "tariffs").sheets
    return part_of([TariffVersion.model_validate(sheet) for sheet in sheets], limit, cursor)


@routes.get("/tariffs/{district}/{rate}", gives=_TEXT)
def show_tariff(call: Call, district: District, rate: Key, on: Day | None = None) -> Response:
    """A tariff's file: the latest version, or the one in force on a day"""
    day = on or date.max
    sheet = Catalog.load(call.gateway.home / "tariffs").in_force(Sheet, district, rate, day, day)[0]
    return download(sheet.path.name, read_text(sheet.path), _TEXT)
