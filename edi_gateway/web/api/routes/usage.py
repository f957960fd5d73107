from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Literal

from fastapi import Response
from pydantic import Field

from edi_gateway.desk.words import counted, day_name, dollars
from edi_gateway.feeds.feed import Options
from edi_gateway.imports.importing import Imported, import_feed
from edi_gateway.market.settlement import sampling, telemetering
from edi_gateway.market.settlement.telemetering import Telemetered
from edi_gateway.market.usage.interval_history import interval_history
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Day, Key, Kwh, Upload, uploaded
from edi_gateway.web.api.operation import Form
from edi_gateway.web.api.paging import Cursor, Limit, Page, part_of
from edi_gateway.web.api.replies import CSV, download
from edi_gateway.web.api.routing import Routes
from partners.profile import District

routes = Routes("Intervals, telemetering and profiles")


class IntervalOrder(Body):
    partner: Key
    start: Day | None = None
    """Default: twelve months before the end."""
    end: Day | None = None
    """This day is not included. Default: today."""


class TelemeteringStop(Body):
    meter: Key | None = None
    """Needed if the account has more than one."""
    on: Day | None = None
    """Default: today."""


class TelemeteringStart(TelemeteringStop):
    partner: Key
    """The supplier that asks, and pays."""
    line: Literal["company", "customer"]
    """Who provides the telephone line."""


class Sample(Body):
    district: District
    start: Day
    end: Day
    """The day after the sample's last."""
    weights: dict[Key, Annotated[Kwh, Field(gt=0)]] | None = None
    """How many customers each account stands for. Otherwise every profiled account with intervals, as one."""
    effective: Day | None = None


@dataclass(frozen=True)
class IntervalsSent:
    file: str | None
    intervals: int
    fee: Decimal


@dataclass(frozen=True)
class BuiltProfiles:
    csv: str
    services: dict[str, int]
    warnings: list[str]


@routes.get("/accounts/{account}/intervals", gives=CSV)
def export_intervals(call: Call, account: Key, start: Day | None = None, end: Day | None = None) -> Response:
    """An account's interval history, which is free to the customer"""
    found = interval_history(call.gateway, account, start=start, end=end)
    return download(f"intervals-{account}.csv", found.csv, CSV)


@routes.change(
    "/accounts/{account}/intervals/send",
    "intervals export",
    key="required",
    form=Form(
        "account",
        "Send interval history",
        lambda sent: (
            f"The next run sends {counted(sent.intervals, 'interval')}. The fee is {dollars(sent.fee)}."
        ),
    ),
)
def send_intervals(call: Call, account: Key, body: IntervalOrder) -> IntervalsSent:
    """Send interval history to a supplier with the next run, and charge its fee"""
    sent = interval_history(call.gateway, account, **dict(body))
    return IntervalsSent(sent.file, sent.intervals, sent.fee)


@routes.change(
    "/accounts/{account}/intervals",
    "intervals import",
    one_commit=False,
    form=Form(
        "account", "Load a Green Button file", hints={"meter": "Needed if the account has more than one."}
    ),
)
def load_green_button(call: Call, account: Key, file: Upload, meter: Key | None = None) -> Imported:
    """Load Green Button XML, a customer portal's CSV, or a zip of either, for this account"""
    content, name = uploaded(file)
    call.noted["file"] = name
    return import_feed(
        call.gateway, "intervals", content, name, options=Options(account=account, meter=meter)
    )


@routes.get("/telemetering")
def list_telemetering(call: Call, limit: Limit = 100, cursor: Cursor = None) -> Page[Telemetered]:
    """List voluntary telemetering, past and present"""
    return part_of(telemetering.list_telemetering(call.gateway), limit, cursor)


@routes.change(
    "/accounts/{account}/telemetering",
    "telemetering start",
    key="required",
    form=Form(
        "account",
        "Start telemetering",
        lambda service: f"Meter {service.meter} is telemetered from {day_name(service.start)}.",
    ),
)
def start_telemetering(call: Call, account: Key, body: TelemeteringStart) -> Telemetered:
    """Settle a service on its intervals from a given day

    The equipment is charged once, and the line each month (Terms and Conditions 28).
    """
    return telemetering.start_telemetering(
        call.gateway, account, body.partner, body.line, meter=body.meter, start=body.on
    )


@routes.change(
    "/accounts/{account}/telemetering/stop",
    "telemetering stop",
    form=Form(
        "account",
        "Stop telemetering",
        lambda service: f"Meter {service.meter} is profiled again from {day_name(service.end)}.",
    ),
)
def stop_telemetering(call: Call, account: Key, body: TelemeteringStop) -> Telemetered:
    """Go back to settling a service by load profile, from a given day"""
    return telemetering.stop_telemetering(call.gateway, account, meter=body.meter, end=body.on)


@routes.get("/profiles", gives=CSV)
def export_profiles(call: Call, district: District | None = None, on: Day | None = None) -> Response:
    """The class load profiles in force"""
    return download(
        "profiles.csv", sampling.profiles_csv(sampling.export_profiles(call.gateway, district, on)), CSV
    )


@routes.work_out("/profiles/build")
def build_profiles(call: Call, body: Sample) -> BuiltProfiles:
    """Build profiles from interval meters, to review and then load as the `profiles` feed"""
    built = sampling.build_profiles(call.gateway, body.district, body.start, body.end, body.weights)
    return BuiltProfiles(sampling.profiles_csv(built.rows, body.effective), built.services, built.warnings)
