import hashlib
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from typing import Annotated

from fastapi import Query, Response

from edi_gateway.feeds import columns
from edi_gateway.feeds.feed import Options
from edi_gateway.imports import mappings
from edi_gateway.imports import prices as prices_feed
from edi_gateway.imports.control_totals import Expected
from edi_gateway.imports.importing import KINDS, Imported, feed_of, import_feed
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Key, Upload, uploaded
from edi_gateway.web.api.operation import Form
from edi_gateway.web.api.paging import Cursor, Limit, Page, part_of
from edi_gateway.web.api.replies import BYTES, CSV, download
from edi_gateway.web.api.routing import Routes

routes = Routes("Feeds")

FeedKind = StrEnum("FeedKind", {kind: kind for kind in KINDS})  # type: ignore[misc]
Rows = Annotated[int | None, Query(ge=0, le=10**9, description="Load nothing unless it has this many rows.")]
Total = Annotated[
    Decimal | None,
    Query(ge=-(10**15), le=10**15, description="Load nothing unless its amounts or kWh add up to this."),
]
MappingName = Annotated[Key | None, Query(description="Read another system's export by this mapping.")]
Cents = Annotated[bool, Query(description="Amounts are whole cents: 0000005000 is $50.00.")]
Whose = Annotated[Key | None, Query(description="Whose intervals they are, if the file does not say.")]


@dataclass(frozen=True)
class FeedColumn:
    name: str
    required: bool
    meaning: str


@dataclass(frozen=True)
class FeedLayout:
    description: str
    columns: list[FeedColumn]


@routes.get("/feeds/{kind}")
def describe_feed(call: Call, kind: FeedKind) -> FeedLayout:
    """What each column of a feed means"""
    feed = feed_of(kind)
    return FeedLayout(feed.description, [FeedColumn(c.name, c.required, c.help) for c in feed.columns])


@routes.get("/feeds/{kind}/template", gives=CSV)
def feed_template(call: Call, kind: FeedKind) -> Response:
    """CSV to start a feed from: its header and an example row"""
    return download(f"{kind}.csv", columns.template(feed_of(kind).columns), CSV)


@routes.change("/feeds/{kind}", "import", one_commit=False)
def load_feed(
    call: Call,
    kind: FeedKind,
    file: Upload,
    rows: Rows = None,
    total: Total = None,
    mapping: MappingName = None,
    cents: Cents = False,
    account: Whose = None,
    meter: Whose = None,
) -> Imported:
    """Load a feed, as CSV or xlsx

    The good rows load, so look at `refused`: `refused_rows` holds the others, ready to fix and load again.
    Loading the same rows again changes nothing.
    """
    content, name = uploaded(file)
    options = Options(mapping, cents, account, meter)
    result = import_feed(call.gateway, kind, content, name, expected=Expected(rows, total), options=options)
    call.noted |= options.given
    call.noted |= {"file": name, "sha256": hashlib.sha256(content).hexdigest()}
    call.noted |= {
        "load": result.load,
        "loaded": result.loaded,
        "unchanged": result.unchanged,
        "refused": result.refused,
    }
    return result


@routes.work_out("/feeds/{kind}/check")
def check_feed(
    call: Call,
    kind: FeedKind,
    file: Upload,
    rows: Rows = None,
    total: Total = None,
    mapping: MappingName = None,
    cents: Cents = False,
    account: Whose = None,
    meter: Whose = None,
) -> Imported:
    """Check every row of a feed, and store nothing"""
    expected, options = Expected(rows, total), Options(mapping, cents, account, meter)
    return import_feed(call.gateway, kind, *uploaded(file), dry_run=True, expected=expected, options=options)


@routes.get("/mappings")
def list_mappings(call: Call, limit: Limit = 100, cursor: Cursor = None) -> Page[mappings.MappingView]:
    """List the mappings by which other systems' exports are loaded"""
    return part_of(mappings.list_mappings(call.gateway), limit, cursor)


@routes.get("/mappings/{mapping}", gives=BYTES)
def download_mapping(call: Call, mapping: Key) -> Response:
    """A mapping's file, to change and add again"""
    return download(f"{mapping}.toml", mappings.mapping_file(call.gateway, mapping))


@routes.change(
    "/mappings",
    "mapping add",
    one_commit=False,
    form=Form("feeds", "Add a mapping", lambda added: f"Mapping {added.name} is ready for {added.kind}."),
)
def add_mapping(call: Call, file: Upload) -> mappings.MappingView:
    """Check a mapping's TOML file and keep it

    It replaces one of the same name. Earlier loads are not affected.
    """
    content, name = uploaded(file)
    added = mappings.add_mapping(call.gateway, content, name)
    call.noted |= {"mapping": added.name, "sha256": hashlib.sha256(content).hexdigest()}
    return added


@routes.change(
    "/mappings/{mapping}/remove",
    "mapping remove",
    form=Form(
        "feeds", "Remove a mapping", lambda gone: f"Mapping {gone['name']} is removed.", at="remove-mapping"
    ),
)
def remove_mapping(call: Call, mapping: Key) -> dict[str, str]:
    """Remove a mapping

    What it loaded stays loaded.
    """
    mappings.remove_mapping(call.gateway, mapping)
    return {"name": mapping}


@routes.work_out("/prices/preview")
def preview_prices(call: Call, file: Upload) -> prices_feed.PricePreview:
    """Show which accounts a price file would affect, and when"""
    return prices_feed.preview_prices(call.gateway, *uploaded(file))
